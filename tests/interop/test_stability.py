"""D16 against real peers: each way to lose a link is one disconnect, never shorter than the true one."""

import signal
import time
from datetime import datetime

import pytest

from peers.battery import POWER, ROWS, SOURCE_VALUES

# The record is in whole milliseconds, on two clocks.
ROUNDING = 0.005


def verdict(bridge, name):
    return bridge.ask("stability", "--uplink", name)["uplinks"][0]


def wait_for_reconnect(bridge, name):
    def closed():
        gaps = verdict(bridge, name)["gaps"]
        return gaps if gaps and gaps[-1]["end"] else None

    return bridge.wait_for(closed, f"{name} to be up again")


def assert_covers(gap, start, end):
    assert datetime.fromisoformat(gap["start"]).timestamp() <= start + ROUNDING
    assert datetime.fromisoformat(gap["end"]).timestamp() >= end - ROUNDING
    # At worst it also counts a heartbeat's wait and a slow start.
    assert end - start - ROUNDING <= gap["length_ms"] / 1000 < end - start + 15


@pytest.fixture
def flowing(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    bridge = rig.start(ROWS)
    broker.wait_for_samples(POWER, 3)
    assert verdict(bridge, "neso")["disconnects"] == 0
    return bridge


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["kill", "clean"])
def test_d16_a_restart_is_one_disconnect_never_shorter_than_the_true_one(rig, flowing, how):
    flowing.stop(how)
    stopped = time.time()

    offline = flowing.ask("stability")
    assert offline["source"] == "store"
    assert [gap["end"] for gap in offline["uplinks"][0]["gaps"]] == [None]

    launched = time.time()
    bridge = rig.launch()
    [gap] = wait_for_reconnect(bridge, "neso")
    assert_covers(gap, stopped, launched)
    assert ("crash" in gap["cause"]) == (how == signal.SIGKILL)
    assert bridge.ask("stability")["source"] == "bridge"


def test_d16_a_suspended_bridge_is_one_disconnect(flowing):
    flowing.child.send_signal(signal.SIGSTOP)
    frozen = time.time()
    time.sleep(9)
    thawed = time.time()
    flowing.child.send_signal(signal.SIGCONT)

    [gap] = wait_for_reconnect(flowing, "neso")
    # The signal takes a moment to land.
    assert_covers(gap, frozen + 0.1, thawed)


def test_d16_a_takeover_is_one_disconnect_of_that_uplink_alone(rig, battery):
    second = rig.new_client(battery.client.server, "second")
    second.connect()

    assert len(wait_for_reconnect(battery.bridge, "vpn")) == 1
    assert verdict(battery.bridge, "neso")["disconnects"] == 0
