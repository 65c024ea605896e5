"""A child process whose output goes to a log file."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from peers.waiting import PATIENCE, wait_for

T = TypeVar("T")


class Process:
    def __init__(
        self,
        command: Sequence[str | Path],
        log_file: Path,
        environment: Mapping[str, str] | None = None,
        *,
        piped: bool = False,
    ) -> None:
        """With `piped`, standard input and output are pipes and only standard error is logged."""
        self.log_file = log_file
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("OPMETER_")}
        with log_file.open("ab") as log:
            self._log_start = log.tell()
            self.child = subprocess.Popen(
                command,
                stdin=subprocess.PIPE if piped else subprocess.DEVNULL,
                stdout=subprocess.PIPE if piped else log,
                stderr=log,
                env={**inherited, **(environment or {})},
                text=True,
                process_group=0,
            )

    @property
    def running(self) -> bool:
        return self.child.poll() is None

    def log(self) -> str:
        """This run's output, without the folder: its name is the test's, and could satisfy a search by itself."""
        text = self.log_file.read_bytes()[self._log_start :].decode(errors="replace")
        return text.replace(f"{self.log_file.parent}/", "")

    def wait_for(self, probe: Callable[[], T | None], what: str) -> T:
        """Gives up at once if the process has ended."""

        def checked() -> T | None:
            running = self.running
            result = probe()
            if not (result or running):
                raise ChildProcessError(f"exit status {self.child.returncode} before {what}:\n{self.log()}")
            return result

        return wait_for(checked, what)

    def wait_for_line(self, *words: str) -> str:
        """The first line of the log that has all the words, in any case."""

        def find() -> str | None:
            lines = self.log().splitlines()
            return next((line for line in lines if all(word.lower() in line.lower() for word in words)), None)

        return self.wait_for(find, f"a line with {words} in {self.log_file.name}")

    def wait_for_exit(self) -> int:
        return self.child.wait(PATIENCE)

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        """Signals the process and its children, and returns the exit status."""
        if self.running:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.child.pid, how)
        try:
            return self.wait_for_exit()
        except subprocess.TimeoutExpired:
            os.killpg(self.child.pid, signal.SIGKILL)
            self.child.wait()
            raise
