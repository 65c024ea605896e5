"""A site whose every value changes each second, and tells when the plant took it."""

import bisect
import threading
import time
from collections.abc import Sequence

from peers.bridge import Bridge
from peers.outstation104 import Point104
from peers.receiver import Receiver, Sample
from peers.rig import Rig
from peers.site import BMU, COUNTS_AT_DISPLAY_MAX, Analogue, Binary, Row
from peers.values import Value, scaled, single

# A total is stamped when the bridge samples, so it shows the bridge's own schedule.
TOTAL = 1000
NORTH, SOUTH = range(1001, 1101), range(1101, 1201)
MEMBERS = [*NORTH, *SOUTH]
BREAKER = 1700
MW_A_COUNT = 0.0075
TOTAL_MW = 30_000
ROWS: list[Row] = [
    Analogue(TOTAL, "ACTIVE POWER", "total", low=-TOTAL_MW, high=TOTAL_MW),
    *(Analogue(each, f"U{each} ACTIVE POWER", f"north:{each}", scale=MW_A_COUNT) for each in NORTH),
    *(Analogue(each, f"U{each} ACTIVE POWER", f"south:{each}", scale=MW_A_COUNT) for each in SOUTH),
    Binary(BREAKER, "BREAKER", f"north:{BREAKER}"),
]


def member_name(address: int) -> str:
    return f"{BMU} U{address} ACTIVE POWER"


def _counts(address: int, second: int) -> int:
    """Neighbours are far apart, so a value on the wrong point looks very old."""
    return (address * 97 + second) % COUNTS_AT_DISPLAY_MAX


def _north_at(second: int) -> dict[int, Value]:
    return {each: scaled(_counts(each, second)) for each in NORTH} | {BREAKER: single(second % 2 == 1)}


class Plant:
    """North is IEC 101 without time tags, and south is IEC 104 with them. Both go to mosquitto and to c104."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.set_at = [time.time()]
        self.north = rig.add_outstation(_north_at(0), baud=115_200)
        self.south = rig.add_outstation104({each: Point104("M_ME_TE_1", _counts(each, 0)) for each in SOUTH}, "south")
        self.broker, self.client = rig.add_mqtt(), rig.add_iec104()
        self.receivers: dict[str, Receiver] = {"MQTT": self.broker, "IEC 104": self.client}
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._change_each_second, daemon=True)
        self._thread.start()

    def start(self, wrapper: Sequence[str] = ()) -> Bridge:
        launched = time.time()
        bridge = self.rig.start(ROWS, wrapper=wrapper)
        self.wait_until_good(launched)
        return bridge

    def wait_until_good(self, since: float) -> None:
        for receiver in self.receivers.values():
            for address in (NORTH[-1], SOUTH[-1], TOTAL):
                receiver.wait_for_sample(address, since=since)

    def age(self, sample: Sample) -> float:
        """Seconds from when the plant took a member's value to its arrival; infinite if the plant never had it."""
        counts = round(sample.value if sample.type_id else sample.value / MW_A_COUNT)
        second = (counts - _counts(sample.address, 0)) % COUNTS_AT_DISPLAY_MAX
        had_it = second < len(self.set_at) and self.set_at[second] <= sample.arrived
        return sample.arrived - self.set_at[second] if had_it else float("inf")

    def could_sum_to(self, total: Sample, within: float) -> bool:
        """Whether a total lies between the sums of its members' least and greatest values in that many seconds."""
        first, last = (bisect.bisect(self.set_at, at) - 1 for at in (total.arrived - within, total.arrived))
        lately = [[_counts(each, second) for second in range(max(first, 0), last + 1)] for each in MEMBERS]
        step = TOTAL_MW / COUNTS_AT_DISPLAY_MAX if total.type_id else MW_A_COUNT
        mw = total.value * step if total.type_id else total.value
        return sum(map(min, lately)) * MW_A_COUNT - step <= mw <= sum(map(max, lately)) * MW_A_COUNT + step

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _change_each_second(self) -> None:
        began = time.monotonic()
        while not self._closed.wait(began + len(self.set_at) - time.monotonic()):
            second = len(self.set_at)
            self.set_at.append(time.time())
            self.north.set(_north_at(second))
            self.south.set({each: _counts(each, second) for each in SOUTH})
