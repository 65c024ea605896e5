"""An aggregated unit as mosquitto sees it (N8 to N10, D8)."""

import signal
import time

import pytest

from peers.bridge import opmeter
from peers.site import BMU, Analogue
from peers.values import scaled

TOTAL, NORTH, SOUTH = 1000, 1001, 1002
SOUTH_NAME = f"{BMU} SOUTH ACTIVE POWER"
ROWS = [
    Analogue(TOTAL, "ACTIVE POWER", "total", low=-300, high=300),
    Analogue(NORTH, "NORTH ACTIVE POWER", "north:1", scale=0.01),
    Analogue(SOUTH, "SOUTH ACTIVE POWER", "south:1", scale=0.01),
]


@pytest.fixture
def unit(rig):
    """10 MW in the north, and a southern sub-unit that was at 20 MW when it fell silent."""
    north, south = rig.add_outstation({1: scaled(1000)}), rig.add_outstation({1: scaled(2000)}, "south")
    broker, bridge = rig.add_mqtt(), rig.start(ROWS)
    began = broker.wait_for_sample(TOTAL, 30).arrived
    south.silence()
    broker.wait_for_sample(SOUTH, 20, "invalid", since=began)
    return north, south, broker, bridge


def test_a_total_holds_a_failed_member_takes_an_override_and_keeps_it_through_kill_9(rig, unit):
    north, south, broker, bridge = unit
    north.set({1: scaled(1100)})
    broker.wait_for_sample(TOTAL, 31)
    (total,) = bridge.ask("status")["lists"][0]["totals"]
    assert [(held["name"], held["using"], held["value"]) for held in total["holding"]] == [
        (SOUTH_NAME, "last_good", 20)
    ]

    bridge.ask("override", "set", SOUTH_NAME, "-2.5", "--reason", "charging, by telephone")
    bridge.wait_for_line("override set", "charging, by telephone")
    overridden = broker.wait_for_sample(TOTAL, 8.5).arrived
    bridge.stop(signal.SIGKILL)
    assert {sample.quality for sample in broker.history(TOTAL)} == {"good"}

    restarted = time.time()
    rig.launch()
    broker.wait_for_samples(TOTAL, 3, restarted)
    assert {(sample.value, sample.quality) for sample in broker.history(TOTAL, restarted)} == {(8.5, "good")}
    assert {sample.quality for sample in broker.history(SOUTH, overridden)} == {"invalid"}

    south.resume()
    broker.wait_for_sample(TOTAL, 31, since=restarted)


@pytest.mark.parametrize(("max_age", "quality"), [("1h", "good"), ("1s", "suspect")])
def test_a_last_good_value_outlives_a_restart_and_is_suspect_if_it_was_old(rig, unit, max_age, quality):
    _, _, broker, bridge = unit
    assert bridge.stop() == 0

    restarted = time.time()
    rig.launch(environment={"OPMETER__RESTORED_VALUE_MAX_AGE": max_age})

    broker.wait_for_sample(TOTAL, 30, quality, since=restarted)


def test_a_total_is_invalid_within_5_s_of_its_last_member(unit):
    north, _, broker, _ = unit
    north.silence()
    silenced = time.time()
    assert broker.wait_for_sample(TOTAL, 30, "invalid").arrived - silenced < 5


def test_a_second_bridge_on_the_same_folder_is_refused_and_the_first_is_undisturbed(rig, battery):
    second = opmeter("run", "--config", rig.config_file)

    assert second.returncode == 1
    assert "another bridge" in second.stderr
    assert [uplink["connects"] for uplink in battery.bridge.ask("status")["uplinks"]] == [1, 1]
