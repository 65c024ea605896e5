"""Measures the bridge while 700 analogues change every second and go to both uplinks.

The source is an IEC 101 outstation on a pseudo-terminal; the receivers are mosquitto (JSON over TLS) and c104.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Sequence

from peers.receiver import Receiver, Sample
from peers.rig import Rig
from peers.site import Analogue
from peers.values import Value, scaled
from support.scratch import scratch_rig
from support.verdict import Verdict, between

ADDRESSES = range(1000, 1700)
MW_A_COUNT = 0.0075
CPU_TARGET_PERCENT = 1
MEMORY_TARGET_MB = 16
WARM_UP_SECONDS = 3
MOST_SECONDS_LATE = 5  # N1
# Each point cycles through counts of its own, so a value tells both its point and its second.
CYCLE = 28


def counts(address: int, second: int) -> int:
    return (address - ADDRESSES.start) * CYCLE + second % CYCLE


def values_at(second: int) -> dict[int, Value]:
    return {address: scaled(counts(address, second)) for address in ADDRESSES}


def age(sample: Sample, unit: float, set_at: Sequence[float]) -> float:
    """Seconds since the outstation took this value; infinite if it never did, or the value is not Good."""
    phase = round(sample.value / unit) - counts(sample.address, 0)
    if sample.quality != "good" or not 0 <= phase < CYCLE:
        return float("inf")
    return min((sample.arrived - at for at in set_at[phase::CYCLE] if at <= sample.arrived), default=float("inf"))


def check_delivery(
    verdict: Verdict, name: str, receiver: Receiver, unit: float, set_at: Sequence[float], end: float
) -> None:
    start = set_at[WARM_UP_SECONDS]
    samples = [sample for sample in receiver.samples if start <= sample.arrived < end]
    ages = [age(sample, unit, set_at) for sample in samples]
    by_address = Counter(sample.address for sample in samples)

    seconds = len(set_at) - WARM_UP_SECONDS
    # The window's edges can fall either side of one report.
    off_schedule = sum(abs(by_address[address] - seconds) > 1 for address in ADDRESSES)
    verdict.note(name, f"{len(samples):,} values, the oldest {max(ages, default=0):.2f} s")
    verdict.at_most("Wrong or late", sum(each > MOST_SECONDS_LATE for each in ages), 0)
    verdict.at_most("Not once a second", off_schedule, 0, "points")


def measure(verdict: Verdict, rig: Rig, seconds: int) -> None:
    # 700 scaled values a second need a line this fast.
    outstation = rig.add_outstation(values_at(0), baud=115_200)
    broker, client = rig.add_mqtt(), rig.add_iec104()
    bridge = rig.start([Analogue(address, f"U{address} ACTIVE POWER") for address in ADDRESSES])
    for receiver in (broker, client):
        receiver.wait_for_sample(ADDRESSES[-1])

    set_at: list[float] = []
    began = time.monotonic()
    cpu_before = 0.0
    for second in range(WARM_UP_SECONDS + seconds):
        if second == WARM_UP_SECONDS:
            cpu_before = bridge.cpu_seconds()
        set_at.append(time.time())
        outstation.set(values_at(second))
        time.sleep(max(0, began + second + 1 - time.monotonic()))
    cpu = bridge.cpu_seconds() - cpu_before
    end = time.time()

    print(f"{len(ADDRESSES)} analogues, each changing every second, for {seconds} s")
    verdict.at_most("CPU", 100 * cpu / (end - set_at[WARM_UP_SECONDS]), CPU_TARGET_PERCENT, "% of a core", places=2)
    verdict.at_most("Peak resident", bridge.peak_resident_bytes() / 1e6, MEMORY_TARGET_MB, "MB", places=1)
    check_delivery(verdict, "MQTT", broker, MW_A_COUNT, set_at, end)
    check_delivery(verdict, "IEC 104", client, 1, set_at, end)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run full_load", description=__doc__)
    parser.add_argument("--seconds", type=between(5, 900), default=60, help="how long to measure (default: 60)")
    seconds = parser.parse_args().seconds

    verdict = Verdict()
    with scratch_rig(verdict) as rig:
        measure(verdict, rig, seconds)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
