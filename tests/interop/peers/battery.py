"""The site that most tests use: a battery with one point of each common kind."""

from dataclasses import dataclass

from peers.bridge import Bridge
from peers.broker import Broker
from peers.client104 import Client104
from peers.outstation import Outstation
from peers.site import Analogue, Binary, Row, tap_position
from peers.values import double, normalised, scaled, short_float, single, step

# Addresses towards NESO.
POWER, REACTIVE, VOLTAGE, CHARGE, BREAKER, ISOLATOR, TAP = 1000, 1001, 1002, 1003, 1700, 1701, 1900
ANALOGUES = (POWER, REACTIVE, VOLTAGE, CHARGE)
# Addresses in the outstation.
POWER_IOA, REACTIVE_IOA, VOLTAGE_IOA, CHARGE_IOA, BREAKER_IOA, ISOLATOR_IOA, TAP_IOA = 601, 701, 602, 501, 201, 101, 301

ROWS: list[Row] = [
    Analogue(POWER, "ACTIVE POWER", f"north:{POWER_IOA}", scale=0.0025),
    Analogue(REACTIVE, "REACTIVE POWER", f"north:{REACTIVE_IOA}", scale=1, invert=True, units="MVAR"),
    Analogue(VOLTAGE, "VOLTAGE", f"north:{VOLTAGE_IOA}", scale=0.005, offset=340, low=0, high=500, units="KV"),
    Analogue(CHARGE, "STATE OF CHARGE", f"north:{CHARGE_IOA}", scale=0.004, low=0, high=100, units="%"),
    Binary(BREAKER, "BREAKER", f"north:{BREAKER_IOA}"),
    Binary(ISOLATOR, "GRID BREAKER", f"north:{ISOLATOR_IOA}"),
    tap_position(TAP, "TAP POSITION", f"north:{TAP_IOA}"),
]
SOURCE_VALUES = {
    POWER_IOA: scaled(2100),
    REACTIVE_IOA: short_float(5.1),
    VOLTAGE_IOA: scaled(12_000),
    CHARGE_IOA: normalised(16_000),
    BREAKER_IOA: double(2),
    ISOLATOR_IOA: single(False),
    TAP_IOA: step(9),
}
# The same values, worked out from the rules: in units with 1 for closed (M9), and in counts with 0 for closed (I5, I6).
ON_MQTT = {POWER: 5.25, REACTIVE: -5.1, VOLTAGE: 400, CHARGE: 64, BREAKER: 1, ISOLATOR: 0, TAP: 9}
ON_104 = {POWER: 700, REACTIVE: -680, VOLTAGE: 16_000, CHARGE: 12_800, BREAKER: 0, ISOLATOR: 1, TAP: 9}


def wait_until_good(broker: Broker, client: Client104, since: float = 0) -> None:
    """Waits for all of the values above on MQTT, and for the analogues on IEC 104, where the rest need not repeat."""
    for address, value in ON_MQTT.items():
        broker.wait_for_sample(address, value, since=since)
    for address in ANALOGUES:
        client.wait_for_sample(address, ON_104[address], since=since)


@dataclass(frozen=True)
class Battery:
    outstation: Outstation
    bridge: Bridge
    broker: Broker
    client: Client104
