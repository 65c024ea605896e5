"""What an outstation can hold, in hat-drivers' types."""

from datetime import UTC, datetime
from typing import Any, NewType

from hat.drivers import iec101

# One of hat's `iec101.Data` tuples. That package has no type hints.
Value = NewType("Value", tuple[Any, ...])


def single(on: bool) -> Value:
    return Value(iec101.SingleData(iec101.SingleValue(int(on)), iec101.IndicationQuality(False, False, False, False)))


def double(state: int) -> Value:
    return Value(iec101.DoubleData(iec101.DoubleValue(state), iec101.IndicationQuality(False, False, False, False)))


def step(position: int) -> Value:
    return Value(iec101.StepPositionData(iec101.StepPositionValue(position, transient=False), _quality()))


def scaled(counts: int, *, invalid: bool = False, substituted: bool = False) -> Value:
    return Value(iec101.ScaledData(iec101.ScaledValue(counts), _quality(invalid=invalid, substituted=substituted)))


def normalised(counts: int) -> Value:
    # hat multiplies by 32,767 on the way to the wire.
    return Value(iec101.NormalizedData(iec101.NormalizedValue(counts / 0x7FFF), _quality()))


def short_float(value: float) -> Value:
    return Value(iec101.FloatingData(iec101.FloatingValue(value), _quality()))


def counter(count: int) -> Value:
    return Value(
        iec101.BinaryCounterData(iec101.BinaryCounterValue(count), iec101.CounterQuality(False, False, False, 0))
    )


def bit_string(bits: int) -> Value:
    return Value(iec101.BitstringData(iec101.BitstringValue(bits.to_bytes(4, "little")), _quality()))


def cp56(posix_seconds: float) -> object:
    """A tag in UTC. hat's own conversion uses the host's zone."""
    at = datetime.fromtimestamp(posix_seconds, UTC)
    return iec101.Time(
        size=iec101.TimeSize.SEVEN,
        milliseconds=at.second * 1000 + at.microsecond // 1000,
        invalid=False,
        substituted=False,
        minutes=at.minute,
        summer_time=False,
        hours=at.hour,
        day_of_week=at.isoweekday(),
        day_of_month=at.day,
        months=at.month,
        years=at.year % 100,
    )


def _quality(*, invalid: bool = False, substituted: bool = False) -> object:
    return iec101.MeasurementQuality(
        invalid=invalid, not_topical=False, substituted=substituted, blocked=False, overflow=False
    )
