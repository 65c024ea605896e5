"""What the kernel says that a process holds."""

from dataclasses import dataclass
from pathlib import Path

from peers.process import Process


@dataclass(frozen=True)
class Usage:
    """`heap_kib` is resident memory that no file backs, so it leaves out code that is merely paged in."""

    heap_kib: int
    resident_kib: int
    descriptors: int
    threads: int

    @classmethod
    def of(cls, process: Process) -> "Usage":
        folder = Path(f"/proc/{process.child.pid}")
        # The counters in `status` lag, while this file walks the page tables.
        memory = (folder / "smaps_rollup").read_text()
        heap, resident = (int(memory.partition(f"\n{key}:")[2].split()[0]) for key in ("Anonymous", "Rss"))
        return cls(heap, resident, len(list((folder / "fd").iterdir())), len(list((folder / "task").iterdir())))

    def __str__(self) -> str:
        return (
            f"heap {self.heap_kib:,} KiB of {self.resident_kib:,} resident, "
            f"{self.descriptors} descriptors, {self.threads} threads"
        )
