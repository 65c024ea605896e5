"""The disconnects that `opmeter stability` lists."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

# The record is in whole milliseconds, on two clocks.
ROUNDING = 0.005


def covers(gap: Mapping[str, Any], start: float, end: float) -> bool:
    began = datetime.fromisoformat(gap["start"]).timestamp()
    ended = datetime.fromisoformat(gap["end"]).timestamp() if gap["end"] else float("inf")
    return began <= start + ROUNDING and ended >= end - ROUNDING
