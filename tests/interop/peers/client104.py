"""c104, playing NESO's IEC 104 client from a process of its own."""

import json
import signal
import sys
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from peers.ports import LOOPBACK, ReservedPort
from peers.process import Process
from peers.receiver import Quality, Receiver, Sample
from peers.site import CASDU
from peers.tap import Tap
from peers.waiting import wait_for

SPONTANEOUS = 3
INITIALISED = 4
CONFIRMATION = 7
TERMINATION = 10
INTERROGATED = 20

Command = Literal["interrogate", "group", "counters", "clock", "test"]
# The type of each command, and the cause that ends its answer.
LAST_ANSWER: dict[Command, tuple[int, int]] = {
    "interrogate": (100, TERMINATION),
    "group": (100, TERMINATION),
    "counters": (101, TERMINATION),
    "clock": (103, CONFIRMATION),
    "test": (107, CONFIRMATION),
}


@dataclass(frozen=True, slots=True)
class Header:
    """Of a received ASDU. The cause keeps its negative and test bits, so neither passes unnoticed."""

    type_id: int
    cause: int


class Client104(Receiver):
    """It reaches `server` through `tap`. `states` has the names of c104's connection states, in order."""

    def __init__(self, log_file: Path, server: ReservedPort) -> None:
        super().__init__()
        self.server = server
        self.tap = Tap(server)
        self.headers: list[Header] = []
        self.states: list[str] = []
        self.initialisations = 0
        self._log_file = log_file
        self._process: Process | None = None
        self._reader: threading.Thread | None = None

    def connect(self) -> None:
        """Opens TCP and sends STARTDT."""
        self.tap.open()
        script = Path(__file__).with_name("c104_main.py")
        # -P keeps this folder, whose site.py would hide Python's, off the module path.
        command: list[str | Path] = [sys.executable, "-P", script, LOOPBACK, str(self.tap.port.number), str(CASDU)]
        self._process = Process(command, self._log_file, {"TZ": "UTC"}, piped=True)
        self._reader = threading.Thread(target=self._read, args=(self._process.child.stdout,), daemon=True)
        self._reader.start()
        self._process.wait_for(lambda: "OPEN_MUTED" in self.states, "c104 to connect")
        self._write("start").wait_for(lambda: "OPEN" in self.states, "STARTDT con")

    def start_again(self) -> None:
        """After a lost connection c104 opens another by itself, but sends no STARTDT."""
        before = self.initialisations
        wait_for(lambda: self.states[-1] == "OPEN_MUTED", lambda: f"c104 to connect again: {self.states}")
        self._write("start").wait_for(lambda: self.initialisations > before, "an end of initialisation")

    def request(self, command: Command) -> list[Header]:
        """Returns the headers of all that came from then until the end of the answer."""
        start = len(self.headers)
        last = Header(*LAST_ANSWER[command])
        self._write(command).wait_for(lambda: last in self.headers[start:], f"the answer to {command}")
        return self.headers[start : self.headers.index(last, start) + 1]

    def interrogate(self) -> dict[int, Sample]:
        """The answer to a general interrogation, by address."""
        asked = time.time()
        self.request("interrogate")
        return {each.address: each for each in self.samples if each.cause == INTERROGATED and each.arrived >= asked}

    def close(self) -> None:
        if self._process and self._reader:
            self._process.stop(signal.SIGKILL)
            self._reader.join()
            self._process.child.communicate()
        self.tap.close()

    def _write(self, command: str) -> Process:
        if not self._process:
            raise ConnectionError("call connect() first")
        print(command, file=self._process.child.stdin, flush=True)
        return self._process

    def _read(self, lines: Iterable[str]) -> None:
        for line in lines:
            if not line.endswith("\n"):
                return  # cut short by close()
            details = json.loads(line)
            match details.pop("event"):
                case "sample":
                    flags = frozenset(details.pop("flags"))
                    quality: Quality = "invalid" if "IV" in flags else "suspect" if flags else "good"
                    self.samples.append(Sample(quality=quality, flags=flags, **details))
                case "frame":
                    frame = bytes.fromhex(details["hex"])
                    if frame[2] & 1 == 0:
                        self.headers.append(Header(type_id=frame[6], cause=frame[8]))
                case "state":
                    self.states.append(details["name"])
                case "initialised":
                    self.initialisations += 1
