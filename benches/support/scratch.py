"""A site that lasts for one measurement."""

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from peers.rig import Rig
from support.verdict import Verdict

LOG_LINES = 10


@contextlib.contextmanager
def scratch_rig(verdict: Verdict) -> Iterator[Rig]:
    """If anything goes wrong in it, the bridge's first warnings and errors are shown."""
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        misses, went_well = verdict.misses, False
        try:
            yield rig
            went_well = verdict.misses == misses
        finally:
            log = rig.folder / "bridge.log"
            if not went_well and log.exists():
                problems = [line for line in log.read_text().splitlines() if " INFO " not in line]
                for line in problems[:LOG_LINES]:
                    print(f"bridge: {line}", file=sys.stderr)
