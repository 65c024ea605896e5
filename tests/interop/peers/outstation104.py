"""c104, playing an IEC 104 outstation from a process of its own."""

import json
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from peers.outstation import COMMON_ADDRESS
from peers.ports import LOOPBACK, ReservedPort
from peers.process import Process


class Point104(NamedTuple):
    """`type` is the standard's name, such as M_ME_NB_1, and `value` is as on the wire."""

    type: str
    value: float


class Outstation104:
    """Answers interrogations from `points`, and reports changes by exception. `clock_ahead` is in seconds."""

    def __init__(
        self, log_file: Path, port: ReservedPort, points: Mapping[int, Point104], clock_ahead: float = 0
    ) -> None:
        self.port = port
        self._points = dict(points)
        self._clock_ahead = clock_ahead
        self._log_file = log_file
        self._process: Process | None = None

    def start(self) -> None:
        script = Path(__file__).with_name("c104_outstation_main.py")
        arguments = [
            LOOPBACK,
            str(self.port.number),
            str(COMMON_ADDRESS),
            json.dumps(self._points),
            str(self._clock_ahead),
        ]
        # -P keeps this folder, whose site.py would hide Python's, off the module path.
        self._process = Process([sys.executable, "-P", script, *arguments], self._log_file, {"TZ": "UTC"}, piped=True)
        self._process.wait_for(self.port.is_listening, "c104 to listen")

    def stop(self) -> None:
        if self._process:
            self._process.stop(signal.SIGKILL)
            self._process.child.communicate()
            self._process = None

    def freeze(self) -> None:
        """Stops answering, while the kernel keeps the connection open."""
        self._running().child.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._running().child.send_signal(signal.SIGCONT)

    def set(self, changes: Mapping[int, float]) -> None:
        """Changes values by IOA. They are reported if the station is running, but for counters."""
        for ioa, value in changes.items():
            self._points[ioa] = self._points[ioa]._replace(value=value)
            if self._process:
                print(json.dumps([ioa, value]), file=self._process.child.stdin, flush=True)

    def frames(self) -> list[bytes]:
        """The APDUs that it has received since it started."""
        lines = self._running().log().split("\n")[:-1]
        return [bytes.fromhex(line.removeprefix("received ")) for line in lines if line.startswith("received ")]

    def _running(self) -> Process:
        if not self._process:
            raise ConnectionError("call start() first")
        return self._process
