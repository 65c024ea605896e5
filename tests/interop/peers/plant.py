"""Plant that keeps changing while a test waits."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def every(seconds: float, act: Callable[[], object]) -> Iterator[None]:
    """Calls `act` at that period, on a thread of its own."""
    stopped = threading.Event()

    def run() -> None:
        while not stopped.wait(seconds):
            act()

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()


class Ramp:
    """A count that rises by one from 0, so that each value tells when the plant held it. Times are POSIX seconds."""

    def __init__(self) -> None:
        self.began = [time.time()]

    def rise(self) -> int:
        self.began.append(time.time())
        return len(self.began) - 1

    def staleness(self, count: int, at: float) -> float:
        """For how long the plant had no longer held `count` at that time."""
        return max(0, at - self.began[count + 1]) if count + 1 < len(self.began) else 0
