"""The program under test."""

import json
import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from peers.process import Process
from peers.waiting import PATIENCE


def opmeter(
    *arguments: str | Path, stdin: str | None = None, wrapper: Sequence[str] = ()
) -> subprocess.CompletedProcess[str]:
    """Runs a command that ends by itself."""
    command = [*wrapper, os.environ["OPMETER_BIN"], *arguments]
    return subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=PATIENCE, check=False)


def with_host_clock(answer: str = "retval=0") -> list[str]:
    """A wrapper that gives this answer to adjtimex(2), so that no test sets the clock. 0 says it is synchronised."""
    calls = "/^(clock_)?adjtimex?$"
    return ["strace", "-D", "-f", "--seccomp-bpf", "-o", os.devnull, f"-etrace={calls}", f"-einject={calls}:{answer}"]


class Bridge(Process):
    """`opmeter run`. A `wrapper` is a command that becomes its arguments, as `nice` does."""

    def __init__(
        self, config: Path, arguments: Sequence[str], environment: Mapping[str, str], wrapper: Sequence[str] = ()
    ) -> None:
        command: list[str | Path] = [*wrapper, os.environ["OPMETER_BIN"], "run", "--config", config, *arguments]
        self.config = config
        # A zone far from UTC shows up any use of the host's local time.
        super().__init__(command, config.with_name("bridge.log"), {"TZ": "Asia/Kathmandu", **environment})

    def close(self) -> None:
        """Fails if the bridge crashed, whether or not the test noticed."""
        # A bridge that is still starting has no handler for SIGTERM yet.
        if self.stop() not in (0, 1, -signal.SIGTERM, -signal.SIGKILL) or "panicked" in self.log():
            raise ChildProcessError(f"the bridge crashed, with status {self.child.returncode}")

    def ask(self, *arguments: str) -> Any:  # noqa: ANN401 - JSON
        """The JSON answer of a command on the same site, which must succeed."""
        result = opmeter(*arguments, "--config", self.config, "--json")
        if result.returncode:
            raise ChildProcessError(f"{arguments} gave {result.returncode}: {result.stdout}{result.stderr}")
        return json.loads(result.stdout)

    def reload(self) -> Any:  # noqa: ANN401 - JSON
        """Sends SIGHUP, and gives the outcome as `status` shows it."""
        before = self.ask("status")["reload"]
        self.child.send_signal(signal.SIGHUP)
        self.wait_for(lambda: self.ask("status")["reload"] != before, "the reload")
        return self.ask("status")["reload"]

    def cpu_seconds(self) -> float:
        """User and system time of all threads so far."""
        after_name = Path(f"/proc/{self.child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(after_name[11]) + int(after_name[12])) / os.sysconf("SC_CLK_TCK")

    def peak_resident_bytes(self) -> int:
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024
