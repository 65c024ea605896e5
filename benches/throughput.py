"""Measures type 35 objects from an IEC 104 server to a client on loopback, k 12 and w 8, beside c104's lib60870.

The server encodes every object, and the client decodes it and checks its address, value and quality.
"""

import argparse
import contextlib
import statistics
import sys

from peers.ports import ReservedPort
from support import programs
from support.verdict import Verdict, between

TARGET_MILLIONS = 3
ASDUS = 100_000
OBJECTS = 18 * ASDUS


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run throughput", description=__doc__)
    parser.add_argument("--runs", type=between(1, 100), default=5, help="runs to take the median of (default: 5)")
    runs = parser.parse_args().runs

    pairs = []
    for _ in range(runs):
        with contextlib.closing(ReservedPort()) as port:
            pairs.append([programs.ours("throughput", ASDUS), programs.lib60870("throughput", ASDUS, port.number)])
    ours, theirs = (OBJECTS / statistics.median(pair[side]["seconds"] for pair in pairs) / 1e6 for side in (0, 1))

    print(f"The median of {runs} runs of {OBJECTS:,} objects")
    verdict = Verdict()
    verdict.at_least("opmeter", ours, TARGET_MILLIONS, "million a second", places=2)
    verdict.note("lib60870", f"{theirs:.2f} million a second")
    verdict.at_most("Lost or wrong", sum(abs(OBJECTS - found["objects"]) for pair in pairs for found in pair), 0)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
