"""Measures the CPU time of decoding a full type 35 ASDU, beside lib60870.

hat-drivers encodes the ASDU. Each decoder adds up what it reads, and the sum must be that of the values put in.
"""

import argparse
import statistics
import sys

from hat.drivers import iec101

from peers.codec import Codec, Widths
from peers.values import cp56, scaled
from support import programs
from support.verdict import Verdict, between

TARGET_NS = 150
OBJECTS = 18
TIMES = 2_000_000
VALUES = {1000 + 37 * place: 2000 * place - 15_000 for place in range(OBJECTS)}
A_WHOLE_MINUTE = 1_768_478_400
MILLISECONDS = 41_250


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run decode", description=__doc__)
    parser.add_argument("--runs", type=between(1, 100), default=5, help="runs to take the median of (default: 5)")
    runs = parser.parse_args().runs

    [asdu] = Codec(Widths(0, cause_size=2, common_address_size=2, ioa_size=3), 1, OBJECTS).pack(
        {address: scaled(counts) for address, counts in VALUES.items()},
        iec101.DataResCause.SPONTANEOUS,
        cp56(A_WHOLE_MINUTE + MILLISECONDS / 1000),
    )
    expected = TIMES * sum(address + counts + MILLISECONDS for address, counts in VALUES.items())
    pairs = [[run("decode", TIMES, stdin=asdu) for run in (programs.ours, programs.lib60870)] for _ in range(runs)]
    ours, theirs = (statistics.median(pair[side]["seconds"] for pair in pairs) / TIMES * 1e9 for side in (0, 1))

    print(f"Type {asdu[0]}, {OBJECTS} objects in {len(asdu)} octets; the median of {runs} runs of {TIMES:,}")
    verdict = Verdict()
    verdict.at_most("opmeter", ours, TARGET_NS, "ns")
    verdict.note("lib60870", f"{theirs:.0f} ns")
    verdict.at_most("Allocations", sum(found["allocations"] for found, _ in pairs), 0)
    verdict.at_most("Wrong sums", sum(found["sum"] != expected for pair in pairs for found in pair), 0)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
