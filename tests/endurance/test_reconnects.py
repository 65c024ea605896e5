"""5,000 reconnects on each side. Each one counts only once it has carried a value."""

import contextlib
import time

import pytest

from endurance.flapping import IOA, FlappingStation, interrogate, reset
from endurance.usage import Usage
from peers.battery import POWER, ROWS, SOURCE_VALUES
from peers.payloads import INTEGRITY
from peers.site import Binary, write_points
from peers.waiting import wait_for

RECONNECTS = 5_000
# 26 bytes a reconnect, which is less than the smallest block that malloc gives.
FLAT_KIB = 128
# What the stability record may take for each connection, until an uplink has its 10,000.
RECORD_BYTES = 600

pytestmark = pytest.mark.timeout(1200)


def assert_flat(bridge, reconnect, *, at_once, warm_up, most_kib=FLAT_KIB):
    """`reconnect` makes `at_once` of them. The first `warm_up` let buffers and pools reach their size."""

    def usage_after(count):
        for _ in range(count // at_once):
            reconnect()
        return Usage.of(bridge)

    print(f"at the start: {Usage.of(bridge)}")
    before = usage_after(warm_up)
    print(f"after {warm_up:,} to warm up: {before}")
    began, growths = time.monotonic(), []
    for fifth in range(1, 6):
        after = usage_after(RECONNECTS // 5)
        growths.append(after.heap_kib - before.heap_kib)
        print(f"after {RECONNECTS * fifth // 5:,} more: {after}")
    print(f"{growths[-1] * 1024 / RECONNECTS:.0f} bytes a reconnect, in {time.monotonic() - began:.0f} s")

    # One reading can catch a save in progress.
    assert min(growths[-2:]) <= most_kib
    # The last connection may still be closing.
    wait_for(lambda: Usage.of(bridge).descriptors <= before.descriptors, f"{before.descriptors} descriptors again")
    wait_for(lambda: Usage.of(bridge).threads <= before.threads, f"{before.threads} threads again")


@pytest.mark.parametrize("protocol", ["iec101", "iec104"])
def test_outstations_over_tcp(rig, protocol):
    stations = {each: rig.enter_context(contextlib.closing(FlappingStation(protocol))) for each in range(1700, 1800)}
    rig.outstations = {f"s{address}": station.settings() for address, station in stations.items()}
    broker = rig.add_mqtt()
    bridge = rig.start([Binary(address, f"U{address} BREAKER", f"s{address}:{IOA}") for address in stations])
    connections = 1

    def wait_for_values():
        def missing():
            good = {each.address for each in broker.samples if (each.value, each.quality) == (connections % 2, "good")}
            return stations.keys() - good

        wait_for(lambda: not missing(), lambda: f"the values of connection {connections} from {missing()}")
        assert {station.connections for station in stations.values()} == {connections}
        broker.samples.clear()

    def reconnect():
        nonlocal connections
        connections += 1
        for station in stations.values():
            station.hang_up()
        wait_for_values()

    wait_for_values()
    threads = Usage.of(bridge).threads
    assert_flat(bridge, reconnect, at_once=len(stations), warm_up=2_000)
    assert Usage.of(bridge).threads <= threads


def test_mqtt_uplinks(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    template, clients = rig.uplinks.pop("neso"), [f"rtu{number}" for number in range(101, 201)]
    broker.stop()
    for client in clients:
        broker.add_user(client)
        write_points(rig.folder / f"{client}.csv", ROWS, client)
        rig.uplinks[client] = template | {"points": f"{client}.csv"}
    broker.start()
    bridge = rig.start(ROWS)

    def wait_for_values():
        def missing():
            # Only a new session sends Integrity (M8).
            fresh = (each for each in broker.messages if is_good_integrity(each))
            return set(clients) - {each.topic.split("/")[2] for each in fresh}

        wait_for(lambda: not missing(), lambda: f"new sessions from {missing()}")

    def reconnect():
        broker.tap.shut()
        for kept in (broker.messages, broker.samples, broker.tap.recordings):
            kept.clear()
        broker.tap.open()
        wait_for_values()

    wait_for_values()
    # The pause between short sessions is 5 s, so it would take half a day to fill the record.
    assert_flat(bridge, reconnect, at_once=len(clients), warm_up=1_000, most_kib=RECONNECTS * RECORD_BYTES / 1024)
    assert broker.process.log().count("CONNACK to rtu") >= 1_000 + RECONNECTS


def is_good_integrity(message):
    return any((each.address, each.quality, each.cause) == (POWER, "good", INTEGRITY) for each in message.samples)


def test_the_iec104_uplink(rig):
    rig.add_outstation(SOURCE_VALUES)
    server = rig.add_iec104().server
    rig.write_site(ROWS)
    bridge = rig.launch()
    bridge.wait_for(server.is_listening, "the bridge to listen")
    held = [interrogate(server.number)[0]]

    def reconnect():
        """Four times: twice by a takeover (D15), then after a reset, and after an orderly close."""
        for ending in ("takeover", "takeover", "reset", "close"):
            old = held.pop()
            with old:
                if ending == "reset":
                    reset(old)
                if ending != "takeover":
                    old.close()
                new, objects = interrogate(server.number)
            held.append(new)
            assert objects == len(ROWS)

    # Long enough to fill the record and to go once round its buffer, so that nothing at all may grow.
    assert_flat(bridge, reconnect, at_once=4, warm_up=25_000)
    held.pop().close()
    assert bridge.ask("status")["uplinks"][0]["connects"] == 1 + 25_000 + RECONNECTS
