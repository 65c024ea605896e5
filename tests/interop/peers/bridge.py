"""The program under test."""

import os
import signal
from collections.abc import Mapping, Sequence
from pathlib import Path

from peers.process import Process


class Bridge(Process):
    """`opmeter run`."""

    def __init__(self, config: Path, arguments: Sequence[str], environment: Mapping[str, str]) -> None:
        command: list[str | Path] = [os.environ["OPMETER_BIN"], "run", "--config", config, *arguments]
        # A zone far from UTC shows up any use of the host's local time.
        super().__init__(command, config.with_name("bridge.log"), {"TZ": "Asia/Kathmandu", **environment})

    def close(self) -> None:
        """Fails if the bridge crashed, whether or not the test noticed."""
        # A bridge that is still starting has no handler for SIGTERM yet.
        if self.stop() not in (0, 1, -signal.SIGTERM, -signal.SIGKILL) or "panicked" in self.log():
            raise ChildProcessError(f"the bridge crashed, with status {self.child.returncode}")

    def cpu_seconds(self) -> float:
        """User and system time of all threads so far."""
        after_name = Path(f"/proc/{self.child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(after_name[11]) + int(after_name[12])) / os.sysconf("SC_CLK_TCK")

    def peak_resident_bytes(self) -> int:
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024
