"""Judges metering by what the receivers got and what the plant did, and by nothing that the bridge says of itself."""

import itertools
import time
from collections.abc import Iterable, Sequence

from endurance.plant import BREAKER, MEMBERS, TOTAL, Plant
from peers.receiver import Receiver, Sample

MOST_SECONDS_OLD = 5  # N1
# A report that is further than this from its second is nearer to another.
HALF_A_SECOND = 0.5


def between(receiver: Receiver, start: float, end: float) -> dict[int, list[Sample]]:
    """What arrived then, by address."""
    found: dict[int, list[Sample]] = {address: [] for address in (TOTAL, *MEMBERS, BREAKER)}
    for sample in receiver.samples:
        if start <= sample.arrived < end:
            found[sample.address].append(sample)
    return found


def gaps(times: Iterable[float]) -> list[float]:
    return [later - earlier for earlier, later in itertools.pairwise(times)]


def assert_unbroken(plant: Plant, start: float, end: float) -> None:
    """Every analogue came each second, Good and fresh, and so did every edge of the breaker, on both protocols."""
    # Lets the last edges arrive.
    time.sleep(max(0, end + 2 - time.time()))
    faults = [
        f"{name}: {fault}"
        for name, receiver in plant.receivers.items()
        for fault in _analogue_faults(name, plant, between(receiver, start, end), start, end)
        + _breaker_faults(name, plant, receiver.history(BREAKER), start, end)
    ]
    assert not faults, "\n".join(faults)


def _analogue_faults(name: str, plant: Plant, found: dict[int, list[Sample]], start: float, end: float) -> list[str]:
    series = [found[address] for address in (TOTAL, *MEMBERS)]
    arrivals = [[sample.arrived for sample in samples] for samples in series]
    longest = max(max(gaps([start, *times, end])) for times in arrivals)
    # The window's edges can fall either side of one report.
    miscounted = sum(abs(len(times) - (end - start)) > 1.1 for times in arrivals)
    flagged = sum(sample.quality != "good" for samples in series for sample in samples)
    oldest = max((plant.age(sample) for address in MEMBERS for sample in found[address]), default=float("inf"))
    by_bridge = max(gaps(sample.stamp or 0 for sample in found[TOTAL]), default=float("inf"))
    print(
        f"{name}: {sum(map(len, series)):,} values of {len(series)} analogues in {end - start:.0f} s, "
        f"{flagged} not Good, the oldest {oldest:.2f} s; the longest wait for one was {longest:.3f} s, "
        f"and {by_bridge:.3f} s by the bridge's stamps"
    )
    late = "the bridge" if by_bridge > 1 + HALF_A_SECOND else "the way to the receiver"
    checks = {
        f"a second was missed, and {late} was late": longest > 1 + HALF_A_SECOND,
        f"{miscounted} points did not come once a second": miscounted,
        "values were flagged": flagged,
        "a value was wrong or stale": oldest > MOST_SECONDS_OLD,
        "a total was wrong or stale": not all(plant.could_sum_to(each, MOST_SECONDS_OLD) for each in found[TOTAL]),
    }
    return [fault for fault, is_found in checks.items() if is_found]


def _breaker_faults(name: str, plant: Plant, samples: Sequence[Sample], start: float, end: float) -> list[str]:
    """The breaker moves each second, so each move must be followed by a report of it before the next but one."""
    # 1 is closed on MQTT (M9), and open on IEC 104 (I6).
    reports = [(each.arrived, each.value == (0 if each.type_id else 1)) for each in samples if each.quality == "good"]
    moves = [(at, second % 2 == 1) for second, at in enumerate(plant.set_at) if start <= at < end]
    lost = sum(not any(0 <= came - at < 2 and state == closed for came, state in reports) for at, closed in moves)
    print(f"{name}: {len(moves) - lost:,} of {len(moves):,} breaker edges")
    return [f"{lost} edges were lost"] if lost else []
