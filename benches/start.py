"""Measures the time from starting the bridge to the first Good value at the broker, with 700 points over TCP.

The source is hat-drivers' IEC 101 outstation behind a terminal server, and the broker is mosquitto (JSON over TLS).
Each run has a new state folder. The time includes the peers' own.
"""

import argparse
import statistics
import sys
import time

from peers.rig import Rig
from peers.site import Analogue
from peers.values import scaled
from support.scratch import scratch_rig
from support.verdict import Verdict, between

TARGET_SECONDS = 1
COUNTS = {address: 20 * (address - 999) for address in range(1000, 1700)}
MW_A_COUNT = 0.0075


def measure(rig: Rig) -> tuple[float, float, int]:
    """Seconds to the first Good value and to the last point's, and how many values were wrong."""
    rig.add_outstation({address: scaled(counts) for address, counts in COUNTS.items()}, over_tcp=True)
    broker = rig.add_mqtt()
    rig.write_site([Analogue(address, f"U{address} ACTIVE POWER") for address in COUNTS])
    began = time.time()
    bridge = rig.launch()
    bridge.wait_for(
        lambda: {sample.address for sample in broker.samples if sample.quality == "good"} >= COUNTS.keys(),
        "every point to be Good",
    )
    good = [sample for sample in broker.samples if sample.quality == "good"]
    first_arrivals = {sample.address: sample.arrived - began for sample in reversed(good)}.values()
    wrong = sum(abs(sample.value - COUNTS[sample.address] * MW_A_COUNT) > 1e-9 for sample in good)
    return min(first_arrivals), max(first_arrivals), wrong


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run start", description=__doc__)
    parser.add_argument("--runs", type=between(1, 100), default=5, help="how many starts to time (default: 5)")
    runs = parser.parse_args().runs

    verdict, results = Verdict(), []
    for _ in range(runs):
        with scratch_rig(verdict) as rig:
            results.append(measure(rig))
    first, last, wrong = zip(*results, strict=True)
    print(f"{len(COUNTS)} analogues, {runs} starts")
    verdict.note("First Good, median", f"{statistics.median(first):.3f} s")
    verdict.at_most("First Good, slowest", max(first), TARGET_SECONDS, "s", places=3)
    verdict.note("All Good, slowest", f"{max(last):.3f} s")
    verdict.at_most("Wrong values", sum(wrong), 0)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
