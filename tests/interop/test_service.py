"""`opmeter run` as a process: its configuration, its log and its end."""

import json
import resource
import select
import signal
import socket
import time

import pytest

from peers.battery import POWER, POWER_IOA, ROWS, SOURCE_VALUES, wait_until_good
from peers.ports import LOOPBACK
from peers.values import scaled
from peers.waiting import wait_for


@pytest.mark.parametrize(
    ("file", "right", "wrong", "remedy"),
    [
        pytest.param("opmeter.toml", "link_address =", "link_adress =", "link_address", id="misspelt-key"),
        pytest.param("opmeter.toml", '"ofto"', '"otfo"', "ofto", id="unknown-profile"),
        pytest.param("points.csv", "150,0.0075,MW", "150,0.075,MW", "0.0075", id="wrong-display-scale"),
        pytest.param("points.csv", "north:601", "nroth:601", "north", id="unknown-outstation"),
    ],
)
def test_a_bad_configuration_stops_run_before_any_port_is_opened(rig, file, right, wrong, remedy):
    terminal_server = rig.enter_context(socket.create_server((LOOPBACK, 0)))
    rig.add_outstation({}, over_tcp=True, plugged=False, tcp=f"{LOOPBACK}:{terminal_server.getsockname()[1]}")
    broker, client = rig.add_mqtt(), rig.add_iec104()
    # With the port taken, any attempt to listen would end in a different complaint.
    rig.enter_context(socket.create_server((LOOPBACK, client.server.number)))
    rig.write_site(ROWS)
    path = rig.folder / file
    text = path.read_text()
    line = text[: text.index(right)].count("\n") + 1
    path.write_text(text.replace(right, wrong, 1))

    bridge = rig.launch()

    assert bridge.wait_for_exit() == 1
    bridge.wait_for_line(f"{file}:{line}:", remedy)
    assert str(client.server) not in bridge.log()
    assert select.select([terminal_server], [], [], 0)[0] == []
    assert broker.tap.recordings == []


def test_a_listening_port_that_is_taken_stops_run_and_is_named(rig):
    rig.add_outstation(SOURCE_VALUES)
    server = rig.add_iec104().server
    rig.enter_context(socket.create_server((LOOPBACK, server.number)))
    rig.write_site(ROWS)

    bridge = rig.launch()

    assert bridge.wait_for_exit() == 1
    assert str(server) in bridge.log()


def test_a_low_soft_limit_on_open_files_does_not_stop_metering(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker, client = rig.add_mqtt(), rig.add_iec104()
    bridge = rig.start(ROWS, wrapper=["prlimit", "--nofile=8:512"])
    wait_until_good(broker, client)
    assert resource.prlimit(bridge.child.pid, resource.RLIMIT_NOFILE) == (512, 512)


@pytest.mark.parametrize("given_by", ["file", "environment"])
def test_json_logs_are_an_object_a_line_and_never_hold_the_password(rig, given_by):
    rig.add_outstation(SOURCE_VALUES)
    broker, client = rig.add_mqtt(), rig.add_iec104()
    environment = {}
    if given_by == "environment":
        del rig.uplinks["neso"]["password_file"]
        environment["OPMETER__UPLINK__NESO__PASSWORD"] = broker.password
    bridge = rig.start(ROWS, "--log-format", "json", "--log-level", "trace", environment=environment)
    wait_until_good(broker, client)
    broker.stop()
    bridge.wait_for_line("WARN", "neso")
    bridge.stop()

    log = bridge.log()
    records = [json.loads(line) for line in log.splitlines()]
    assert all({"time", "level", "message"} <= record.keys() for record in records)
    assert {"neso", "vpn"} <= {record.get("uplink") for record in records}
    secret = broker.password.encode()[:16]
    for form in (secret.decode(), secret.hex(), secret.hex(" "), ", ".join(map(str, secret))):
        assert form not in log.lower()


def test_changing_values_add_nothing_to_the_log(battery):
    battery.broker.wait_for_samples(POWER, 2, time.time())
    before = battery.bridge.log()
    for counts in (400, 800, 1200):
        battery.outstation.set({POWER_IOA: scaled(counts)})
        battery.broker.wait_for_sample(POWER, counts / 400)

    assert before != ""
    assert battery.bridge.log() == before


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=lambda how: how.name)
def test_a_signal_ends_the_bridge_cleanly(battery, how):
    started = time.monotonic()
    assert battery.bridge.stop(how) == 0
    assert time.monotonic() - started < 3

    battery.broker.process.wait_for_line("Received DISCONNECT from rtu5")
    wait_for(lambda: battery.client.states[-1] != "OPEN", "the client to see the connection close")


def test_sigterm_ends_a_bridge_that_can_reach_nothing(rig):
    rig.add_outstation(SOURCE_VALUES, plugged=False)
    rig.add_mqtt().stop()
    bridge = rig.start(ROWS)
    bridge.wait_for_line("neso", "TCP")

    started = time.monotonic()
    assert bridge.stop() == 0
    assert time.monotonic() - started < 3
