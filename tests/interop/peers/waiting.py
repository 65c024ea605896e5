"""Waiting for a condition, since a fixed sleep is either slow or too short on a busy machine."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Only a failing test waits this long. A test of a time limit compares recorded times instead.
PATIENCE = 20.0


def wait_for(probe: Callable[[], T | None], what: str | Callable[[], str], timeout: float = PATIENCE) -> T:
    """Returns the first true result of `probe`."""
    deadline = time.monotonic() + timeout
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout:g} s for {what if isinstance(what, str) else what()}")
        time.sleep(0.02)
    return result
