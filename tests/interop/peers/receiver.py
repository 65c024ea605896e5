"""What NESO's end has received, in the same shape for both protocols."""

from dataclasses import dataclass
from typing import Literal

from peers.waiting import wait_for

Quality = Literal["good", "invalid", "suspect"]


@dataclass(frozen=True, slots=True)
class Sample:
    """Times are POSIX seconds. The value is as on the wire: units on MQTT, counts or a state on IEC 104."""

    address: int
    value: float
    quality: Quality
    stamp: float | None
    arrived: float
    cause: int
    type_id: int | None = None
    flags: frozenset[str] = frozenset()


class Receiver:
    def __init__(self) -> None:
        self.samples: list[Sample] = []

    def history(self, address: int, since: float = 0) -> list[Sample]:
        return [sample for sample in self.samples if sample.address == address and sample.arrived >= since]

    def wait_for_sample(
        self, address: int, value: float | None = None, quality: Quality = "good", since: float = 0
    ) -> Sample:
        """The first sample of that quality and, if one is given, of exactly that value."""

        def find() -> Sample | None:
            samples = self.history(address, since)
            return next((each for each in samples if each.quality == quality and value in (None, each.value)), None)

        def describe() -> str:
            wanted = quality if value is None else f"{value}, {quality}"
            return f"{address} to be {wanted} at the {type(self).__name__}; last came {self.history(address)[-1:]}"

        return wait_for(find, describe)

    def wait_for_samples(self, address: int, count: int, since: float = 0) -> list[Sample]:
        wait_for(lambda: len(self.history(address, since)) >= count, f"{count} samples of {address}")
        return self.history(address, since)[:count]
