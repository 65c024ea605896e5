"""What a dead bridge left on disk, read by Python's SQLite as docs/state.md describes it."""

import contextlib
import shutil
import sqlite3
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Stored:
    """Each override's value and reason by its name, and each connection's end by its uplink and start."""

    overrides: dict[str, tuple[float, str]]
    connections: dict[tuple[str, int], int]

    @classmethod
    def read(cls, state_dir: Path) -> "Stored":
        """Reads a copy, since to open the files would repair them for the bridge."""
        with tempfile.TemporaryDirectory() as copy:
            for file in state_dir.glob("opmeter.db*"):
                shutil.copy(file, copy)
            with contextlib.closing(sqlite3.connect(Path(copy, "opmeter.db"))) as database:
                assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
                overrides = database.execute("SELECT name, value, reason FROM overrides")
                connections = database.execute("SELECT uplink, start_ms, end_ms FROM connections")
                return cls(
                    {name: (value, reason) for name, value, reason in overrides},
                    {(uplink, start): end for uplink, start, end in connections},
                )
