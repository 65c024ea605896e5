"""Figures beside their targets, and the exit status that they add up to."""

import argparse
from collections.abc import Callable


class Verdict:
    def __init__(self) -> None:
        self.misses = 0

    def note(self, name: str, figure: str) -> None:
        print(f"  {name:<22} {figure}", flush=True)

    def require(self, name: str, figure: str, target: str, is_met: bool) -> None:
        self.note(name, f"{figure} (target {target}: {'met' if is_met else 'MISSED'})")
        self.misses += not is_met

    def at_most(self, name: str, figure: float, target: float, unit: str = "", places: int = 0) -> None:
        self.require(name, f"{figure:,.{places}f} {unit}".rstrip(), f"at most {target:,}", figure <= target)

    def at_least(self, name: str, figure: float, target: float, unit: str = "", places: int = 0) -> None:
        self.require(name, f"{figure:,.{places}f} {unit}".rstrip(), f"at least {target:,}", figure >= target)

    def status(self) -> int:
        return int(self.misses > 0)


def between(low: int, high: int) -> Callable[[str], int]:
    """An option's type."""

    def whole_number(text: str) -> int:
        if not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"must be from {low:,} to {high:,}")
        return int(text)

    return whole_number
