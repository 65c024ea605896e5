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
    # At worst it also counts a heartbeat's wait, on a busy host.
    assert end - start - ROUNDING <= gap["length_ms"] / 1000 < end - start + 10


def last_connack(broker):
    """When the broker sent it: under TLS 1.2, that is its first record of application data."""
    chunks = broker.tap.recordings[-1]
    return next(chunk.arrived for chunk in chunks if chunk.from_server and chunk.data.startswith(b"\x17\x03\x03"))


@pytest.fixture
def broker(rig):
    return rig.add_mqtt()


@pytest.fixture
def flowing(rig, broker):
    rig.add_outstation(SOURCE_VALUES)
    bridge = rig.start(ROWS)
    broker.wait_for_samples(POWER, 3)
    assert verdict(bridge, "neso")["disconnects"] == 0
    return bridge


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["kill", "clean"])
def test_d16_a_restart_is_one_disconnect_never_shorter_than_the_true_one(rig, broker, flowing, how):
    flowing.stop(how)
    stopped = time.time()

    offline = flowing.ask("stability")
    assert offline["source"] == "store"
    assert [gap["end"] for gap in offline["uplinks"][0]["gaps"]] == [None]

    bridge = rig.launch()
    [gap] = wait_for_reconnect(bridge, "neso")
    assert_covers(gap, stopped, last_connack(broker))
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


def test_d16_another_broker_starts_the_test_again_and_a_return_shows_the_detour(rig, broker, flowing):
    before, home = verdict(flowing, "neso"), rig.uplinks["neso"]
    bench = rig.add_mqtt("bench")
    rig.uplinks["neso"] = rig.uplinks.pop("bench")
    rig.write_site(ROWS)
    flowing.reload()
    bench.wait_for_samples(POWER, 3)

    away = verdict(flowing, "neso")
    assert (away["disconnects"], away["far_end"]["port"]) == (0, bench.tap.port.number)
    assert datetime.fromisoformat(away["start"]).timestamp() >= last_connack(bench) - ROUNDING
    assert f"not that with MQTT server 127.0.0.1 port {home['port']}" in away["notes"][0]
    assert flowing.ask("status")["uplinks"][0]["stability"]["disconnects"] == 0

    rig.uplinks["neso"] = home
    rig.write_site(ROWS)
    flowing.reload()
    [gap] = wait_for_reconnect(flowing, "neso")
    assert_covers(gap, last_connack(bench), last_connack(broker))
    assert gap["cause"] == "the uplink's settings changed; then the uplink was connected elsewhere"
    starts = [datetime.fromisoformat(each["start"]).timestamp() for each in (before, verdict(flowing, "neso"))]
    assert starts[0] == pytest.approx(starts[1], abs=ROUNDING)


def test_a_reload_that_ends_a_connection_is_its_cause_and_not_that_of_a_later_one(rig, battery):
    rig.uplinks["vpn"]["t3"] = "25s"
    mqtt = rig.uplinks.pop("neso")
    rig.write_site(ROWS)
    battery.bridge.reload()
    assert verdict(battery.bridge, "vpn")["gaps"][0]["cause"] == "the uplink's settings changed"
    assert verdict(battery.bridge, "vpn")["clients"] == ["127.0.0.1"]

    rig.uplinks["neso"] = mqtt
    rig.write_site(ROWS)
    battery.bridge.reload()
    wait_for_reconnect(battery.bridge, "neso")
    battery.bridge.stop()
    causes = [gap["cause"] for gap in verdict(battery.bridge, "neso")["gaps"]]
    assert causes == ["the uplink was removed from the site", "the bridge is stopping"]
