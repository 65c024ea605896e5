"""An outstation or its line fails, and comes back."""

import socket
import time

import pytest

from peers.battery import ANALOGUES, ON_104, ON_MQTT, POWER, POWER_IOA, ROWS, SOURCE_VALUES, wait_until_good
from peers.ports import LOOPBACK
from peers.site import Analogue
from peers.values import scaled


def assert_all_invalid_within_5_s(broker, client, failed):
    for receiver, last_known in ((broker, ON_MQTT), (client, ON_104)):
        for address, value in last_known.items():
            sample = receiver.wait_for_sample(address, quality="invalid", since=failed - 1)
            assert sample.value == value
            assert sample.arrived - failed <= 5
            # The failure may be seen while the call that causes it is still returning.
            assert failed - 1 <= sample.stamp <= sample.arrived


def test_n4_n5_a_silenced_outstation_is_invalid_at_both_receivers_within_5_s_and_recovers(battery):
    broker, client = battery.broker, battery.client
    broker.wait_for_samples(POWER, 2, time.time())
    battery.outstation.silence()
    assert_all_invalid_within_5_s(broker, client, time.time())

    since = time.time()
    for receiver in (broker, client):
        assert {sample.quality for sample in receiver.wait_for_samples(POWER, 2, since)} == {"invalid"}

    # The station cannot report this change, so only a new interrogation finds it (F5).
    battery.outstation.set({POWER_IOA: scaled(6000)})
    battery.outstation.resume()
    assert broker.wait_for_sample(POWER, since=since).value == 15
    assert client.wait_for_sample(POWER, since=since).value == 2000
    recovered = {address: broker.wait_for_sample(address, since=since).value for address in ON_MQTT}
    assert recovered == ON_MQTT | {POWER: 15}


@pytest.mark.parametrize("over_tcp", [False, True], ids=["serial", "terminal-server"])
def test_d4_a_port_that_is_missing_at_start_gives_invalid_zeros_until_it_appears(rig, over_tcp):
    outstation = rig.add_outstation(SOURCE_VALUES, over_tcp=over_tcp, plugged=False)
    broker, client = rig.add_mqtt(), rig.add_iec104()
    bridge = rig.start(ROWS)

    for receiver in (broker, client):
        receiver.wait_for_samples(POWER, 2)
        assert {sample.quality for sample in receiver.samples} == {"invalid"}
        assert {sample.value for sample in receiver.samples if sample.address in ANALOGUES} == {0}
    assert {sample.quality for sample in client.interrogate().values()} == {"invalid"}
    bridge.wait_for_line("WARN", outstation.cable.settings()["tcp"] if over_tcp else outstation.cable.bridge_end.name)

    outstation.plug()
    wait_until_good(broker, client)


@pytest.mark.parametrize("over_tcp", [False, True], ids=["serial", "terminal-server"])
def test_n4_a_port_that_goes_away_is_flagged_and_reopened(rig, over_tcp):
    outstation = rig.add_outstation(SOURCE_VALUES, over_tcp=over_tcp)
    broker, client = rig.add_mqtt(), rig.add_iec104()
    bridge = rig.start(ROWS)
    wait_until_good(broker, client)
    broker.wait_for_samples(POWER, 2, time.time())

    started, cpu = time.time(), bridge.cpu_seconds()
    outstation.unplug()
    assert_all_invalid_within_5_s(broker, client, time.time())
    broker.wait_for_samples(POWER, 2, time.time())
    assert bridge.cpu_seconds() - cpu < 0.2 * (time.time() - started), "it spins on the dead port"

    since = time.time()
    outstation.plug()
    wait_until_good(broker, client, since)


def test_a_silent_outstation_leaves_another_good(rig):
    north = rig.add_outstation({1: scaled(1000)})
    rig.add_outstation({1: scaled(2000)}, "south", profile="eskom", over_tcp=True)
    broker = rig.add_mqtt()
    rig.start(
        [
            Analogue(1000, "NORTH ACTIVE POWER", "north:1", scale=0.001),
            Analogue(1001, "SOUTH ACTIVE POWER", "south:1", scale=0.001),
        ]
    )
    broker.wait_for_sample(1000, 1)
    since = broker.wait_for_sample(1001, 2).arrived

    north.silence()
    flagged = broker.wait_for_sample(1000, quality="invalid", since=time.time())
    broker.wait_for_samples(1001, 2, flagged.arrived)
    assert {(sample.value, sample.quality) for sample in broker.history(1001, since)} == {(2, "good")}


def test_a_value_that_its_outstation_flags_is_logged_with_the_reason_and_so_is_its_recovery(battery):
    battery.outstation.set({POWER_IOA: scaled(2100, invalid=True)})
    battery.bridge.wait_for_line("quality is now Invalid", "ACTIVE POWER", "points=1", "outstation marks it")

    def recoveries():
        return battery.bridge.log().count("quality is now Good")

    before = recoveries()
    battery.outstation.set({POWER_IOA: scaled(2100)})
    battery.bridge.wait_for(lambda: recoveries() > before, "the recovery in the log")


def test_an_iec_104_station_that_breaks_the_protocol_is_not_blamed_on_the_cable(rig):
    server = rig.enter_context(socket.create_server((LOOPBACK, 0)))
    rig.outstations["north"] = {
        "protocol": "iec104",
        "tcp": f"{LOOPBACK}:{server.getsockname()[1]}",
        "common_address": 1,
    }
    rig.add_mqtt()
    bridge = rig.start(ROWS)
    connection = rig.enter_context(server.accept()[0])
    connection.recv(6)
    # STARTDT con, then an end of initialisation that is numbered 5.
    connection.sendall(bytes.fromhex("68040b000000 680e0a000000 46010400010000000000"))
    bridge.wait_for_line("check the outstation's IEC 104 settings")
