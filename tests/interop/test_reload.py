"""A reload: what changes takes effect, and what does not stays connected."""

import dataclasses
import itertools
import socket
import time

from peers.battery import ON_104, ON_MQTT, POWER, POWER_IOA, ROWS, SOURCE_VALUES, VOLTAGE
from peers.ports import LOOPBACK
from peers.site import Analogue
from peers.waiting import wait_for


def assert_undisturbed(battery, since):
    """No reconnect, no flag and no missed second on either uplink."""
    for receiver in (battery.broker, battery.client):
        receiver.wait_for_samples(VOLTAGE, 3, time.time())
        samples = receiver.history(VOLTAGE, since - 1)
        assert {sample.quality for sample in samples} == {"good"}
        assert max(b.arrived - a.arrived for a, b in itertools.pairwise(samples)) < 1.5
    assert len(battery.broker.tap.recordings) == 1
    assert battery.client.states.count("OPEN") == 1


def test_a_new_scale_causes_no_reconnect_and_no_missed_second(rig, battery):
    # Analogues that have not yet come unasked are interrogated throughout the first minute (F4).
    battery.outstation.set(SOURCE_VALUES)
    wait_for(lambda: time.time() - battery.outstation.requests[-1].arrived > 3, "the last interrogation")
    began, interrogations = time.time(), battery.outstation.interrogations
    rig.write_site([dataclasses.replace(ROWS[0], scale=0.005), *ROWS[1:]])

    assert battery.bridge.reload()["succeeded"]

    battery.broker.wait_for_sample(POWER, 2 * ON_MQTT[POWER])
    battery.client.wait_for_sample(POWER, 2 * ON_104[POWER])
    assert_undisturbed(battery, began)
    assert battery.outstation.interrogations == interrogations


def test_a_new_point_is_sent_on_the_connections_that_are_open(rig, battery):
    began = time.time()
    rig.write_site([*ROWS, Analogue(1004, "POWER AVAILABLE", f"north:{POWER_IOA}", scale=0.01)])

    assert battery.bridge.reload()["succeeded"]

    battery.broker.wait_for_sample(1004, 21)
    battery.client.wait_for_sample(1004, 2800)
    assert_undisturbed(battery, began)


def test_a_bad_file_or_a_taken_port_is_reported_and_the_old_site_runs_on(rig, battery):
    began = time.time()
    rig.points_file.write_text(rig.points_file.read_text().replace("150,0.0075,MW", "150,0.075,MW"))
    outcome = battery.bridge.reload()
    assert not outcome["succeeded"]
    assert "points.csv:" in outcome["errors"][0]

    taken = rig.enter_context(socket.create_server((LOOPBACK, 0)))
    rig.uplinks["vpn"]["listen"] = f"{LOOPBACK}:{taken.getsockname()[1]}"
    rig.write_site([dataclasses.replace(ROWS[0], scale=0.005), *ROWS[1:]])
    assert "cannot listen" in battery.bridge.reload()["errors"][0]

    assert_undisturbed(battery, began)
    assert {sample.value for sample in battery.broker.history(POWER)} == {ON_MQTT[POWER]}


def test_a_new_password_or_allow_list_waits_for_the_next_connect(rig, battery):
    began = time.time()
    battery.broker.password_file.write_text("x" * 60)
    rig.uplinks["vpn"]["allow"] = [f"{LOOPBACK}/32", "192.0.2.7"]
    rig.write_site(ROWS)

    assert battery.bridge.reload()["succeeded"]

    assert_undisturbed(battery, began)
    battery.broker.stop()
    battery.broker.start()
    battery.bridge.wait_for_line("cannot connect", "login", "password")

    battery.broker.password_file.write_text(battery.broker.password)
    rig.uplinks["vpn"]["allow"] = ["192.0.2.7"]
    rig.write_site(ROWS)
    mended = time.time()
    assert battery.bridge.reload()["succeeded"]
    battery.broker.wait_for_sample(POWER, since=mended)
    wait_for(lambda: battery.client.states[-1] != "OPEN", "the client to be closed")


def test_only_the_uplink_whose_settings_changed_reconnects(rig, battery):
    rig.uplinks["neso"]["encoding"] = "proto3"
    rig.write_site(ROWS)
    assert battery.bridge.reload()["succeeded"]
    wait_for(lambda: battery.broker.messages[-1].topic.endswith("proto3"), "proto3")
    assert battery.client.states.count("OPEN") == 1
    battery.broker.process.wait_for_line("Received DISCONNECT from rtu5")

    rig.uplinks["vpn"]["k"] = 20
    rig.write_site(ROWS)
    assert battery.bridge.reload()["succeeded"]
    client = rig.new_client(battery.client.server, "second")
    battery.client.close()
    client.connect()
    client.wait_for_sample(POWER, ON_104[POWER])
    assert len(battery.broker.tap.recordings) == 2


def test_status_gives_each_point_its_own_units_after_a_reload(rig, battery):
    rows = [*ROWS, Analogue(1004, "WIND SPEED", f"north:{POWER_IOA}", scale=0.001, low=0, high=50, units="M/S")]
    rig.write_site(rows)

    assert battery.bridge.reload()["succeeded"]

    [listed] = battery.bridge.ask("status")["lists"]
    units = {point["address"]: point["units"] for point in listed["points"]}
    assert units == {row.address: getattr(row, "units", "") for row in rows}
