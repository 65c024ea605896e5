"""c104 as NESO's IEC 104 client."""

import contextlib
import random
import socket
import time

import pytest

from peers.battery import ANALOGUES, BREAKER, ISOLATOR, ON_104, POWER, ROWS, SOURCE_VALUES, TAP
from peers.client104 import CONFIRMATION, INITIALISED, INTERROGATED, SPONTANEOUS, TERMINATION, Header
from peers.ports import LOOPBACK
from peers.site import Analogue, Binary, tap_position
from peers.values import double, scaled, single, step
from peers.waiting import PATIENCE, wait_for

STARTDT = bytes.fromhex("680407000000")


def read_until_closed(connection):
    received = b""
    with contextlib.suppress(ConnectionResetError):
        while data := connection.recv(4096):
            received += data
    return received


def test_i2_end_of_initialisation_comes_first_and_once(battery):
    client = battery.client
    assert client.headers[0] == Header(70, INITIALISED)
    assert client.initialisations == 1


def test_i3_an_interrogation_gives_every_point_untagged_between_confirmation_and_termination(battery):
    since = time.time()
    headers = [header for header in battery.client.request("interrogate") if header.cause != SPONTANEOUS]

    assert (headers[0], headers[-1]) == (Header(100, CONFIRMATION), Header(100, TERMINATION))
    assert {header.cause for header in headers[1:-1]} == {INTERROGATED}
    types = dict.fromkeys(ANALOGUES, 11) | {BREAKER: 1, ISOLATOR: 1, TAP: 5}
    answer = [each for each in battery.client.samples if each.cause == INTERROGATED and each.arrived >= since]
    assert sorted((each.address, each.type_id, each.value, each.quality, each.stamp) for each in answer) == [
        (address, types[address], value, "good", None) for address, value in ON_104.items()
    ]


def test_i4_i6_changes_are_spontaneous_and_tagged_in_both_polarities(rig):
    outstation = rig.add_outstation({1: single(True), 2: double(2), 3: step(1), 4: scaled(0)})
    client = rig.add_iec104()
    rig.start(
        [
            Binary(1700, "A BREAKER", "north:1"),
            Binary(1701, "B BREAKER", "north:2"),
            Binary(1702, "C BREAKER", "north:1", invert=True),
            Binary(1800, "D BREAKER", "north:1"),
            Binary(1801, "E BREAKER", "north:2"),
            Binary(1802, "F BREAKER", "north:2", invert=True),
            tap_position(1900, "TAP POSITION", "north:3"),
            Analogue(1000, "ACTIVE POWER", "north:4", scale=0.0075),
        ]
    )
    client.wait_for_sample(1000)
    closed = {1700: 0, 1701: 0, 1702: 1, 1800: 2, 1801: 2, 1802: 1, 1900: 1, 1000: 0}
    opened = {1700: 1, 1701: 1, 1702: 0, 1800: 1, 1801: 1, 1802: 2, 1900: 16, 1000: -20_000}
    assert {address: sample.value for address, sample in client.interrogate().items()} == closed

    for changes, expected in (
        ({1: single(False), 2: double(1), 3: step(16), 4: scaled(-20_000)}, opened),
        ({1: single(True), 2: double(2), 3: step(1), 4: scaled(0)}, closed),
    ):
        since = time.time()
        outstation.set(changes)
        for address, value in expected.items():
            sample = client.wait_for_sample(address, value, since=since)
            assert (sample.type_id, sample.cause) == ({10: 35, 17: 30, 18: 31, 19: 32}[address // 100], SPONTANEOUS)
            # A slow answer is dated from its poll, which may have been sent before the change (F8).
            assert since - 1 <= sample.stamp <= sample.arrived


@pytest.mark.parametrize(("analogues", "types", "value"), [("normalised", (34, 9), 0.5), ("float", (36, 13), 75)])
def test_i4_the_other_kinds_of_analogue_are_understood(rig, analogues, types, value):
    rig.add_outstation({1000: scaled(10_000)})
    client = rig.add_iec104(analogues=analogues)
    rig.start([Analogue(1000, "ACTIVE POWER")])

    samples = (client.wait_for_sample(1000), client.interrogate()[1000])
    assert tuple(sample.type_id for sample in samples) == types
    assert [sample.value for sample in samples] == pytest.approx([value, value], rel=1e-4)


def test_i8_d14_the_other_commands_are_confirmed(battery):
    for command, expected in {
        "test": [Header(107, CONFIRMATION)],
        "clock": [Header(103, CONFIRMATION)],
        "counters": [Header(101, CONFIRMATION), Header(101, TERMINATION)],
        "group": [Header(100, CONFIRMATION), Header(100, TERMINATION)],
    }.items():
        assert [header for header in battery.client.request(command) if header.cause != SPONTANEOUS] == expected


def test_d15_the_latest_client_to_start_takes_over_and_the_other_is_closed(rig, battery):
    second = rig.new_client(battery.client.server, "second")
    second.connect()

    assert second.wait_for_sample(POWER).value == ON_104[POWER]
    assert second.headers[0] == Header(70, INITIALISED)
    states = battery.client.states
    wait_for(lambda: states[states.index("OPEN") + 1 :], "the first client to be closed")


def test_d15_an_address_that_is_not_allowed_gets_nothing(rig):
    rig.add_outstation(SOURCE_VALUES)
    server = rig.add_iec104(allow=["127.0.0.2/32"]).server
    rig.write_site(ROWS)
    rig.launch().wait_for(server.is_listening, "the bridge to listen")

    with socket.create_connection((LOOPBACK, server.number), PATIENCE) as refused:
        refused.sendall(STARTDT)
        assert read_until_closed(refused) == b""
    with socket.create_connection((LOOPBACK, server.number), PATIENCE, ("127.0.0.2", 0)) as allowed:
        allowed.sendall(STARTDT)
        assert allowed.recv(6) == bytes.fromhex("68040b000000")


@pytest.mark.parametrize(
    "garbage",
    [
        pytest.param(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", id="http"),
        pytest.param(random.Random(104).randbytes(4096), id="noise"),
        pytest.param(bytes.fromhex("6800") * 8, id="length-0"),
        pytest.param(bytes.fromhex("68ff") + bytes(255), id="length-255"),
        pytest.param(bytes.fromhex("68040100feff"), id="acknowledges-what-was-never-sent"),
    ],
)
def test_garbage_costs_only_the_connection_that_sent_it(battery, garbage):
    client = battery.client
    states = list(client.states)
    with socket.create_connection((LOOPBACK, client.server.number), PATIENCE) as connection:
        connection.sendall(garbage)
        assert read_until_closed(connection) == b""

    since = time.time()
    assert client.wait_for_sample(POWER, since=since).value == ON_104[POWER]
    battery.broker.wait_for_sample(POWER, since=since)
    assert client.states == states
