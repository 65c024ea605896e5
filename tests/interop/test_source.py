"""hat-drivers' IEC 101 outstation as the source."""

import time

import pytest

from peers.battery import BREAKER, BREAKER_IOA, ON_104, POWER, POWER_IOA, ROWS, SOURCE_VALUES, wait_until_good
from peers.codec import Widths
from peers.site import Analogue, Binary, tap_position
from peers.values import double, scaled, single, step


@pytest.mark.parametrize(
    "line",
    [
        pytest.param({"profile": "ofto"}, id="ofto-2-1-2-3"),
        pytest.param({"profile": "enel"}, id="enel-2-1-2-2"),
        pytest.param({"profile": "endesa"}, id="endesa-2-1-2-2"),
        pytest.param({"profile": "eskom"}, id="eskom-1-1-2-2"),
        pytest.param({"widths": Widths(1, 2, 1, 2)}, id="overridden-1-2-1-2"),
        pytest.param({"profile": "eskom", "over_tcp": True}, id="terminal-server"),
    ],
)
def test_interrogated_and_spontaneous_values_reach_both_receivers(rig, line):
    outstation = rig.add_outstation(SOURCE_VALUES, **line)
    broker, client = rig.add_mqtt(), rig.add_iec104()
    rig.start(ROWS)

    wait_until_good(broker, client)
    assert {address: sample.value for address, sample in client.interrogate().items()} == ON_104

    changed = time.time()
    outstation.set({POWER_IOA: scaled(-12_000)})
    assert broker.wait_for_sample(POWER, -30).arrived - changed <= 5
    assert client.wait_for_sample(POWER, -4000).arrived - changed <= 5


def test_wrong_field_widths_give_no_good_value(rig):
    outstation = rig.add_outstation(SOURCE_VALUES, widths=Widths(2, 1, 2, 2), ioa_size=3)
    broker = rig.add_mqtt()
    bridge = rig.start(ROWS)

    broker.wait_for_samples(POWER, 3)
    assert {sample.quality for sample in broker.samples} == {"invalid"}
    assert outstation.interrogations > 0
    bridge.wait_for_line("WARN", "north", "field widths")


def test_ofto_addresses_and_scaling_examples(rig):
    def ioa(item):
        return 2 + 256 * item

    rig.add_outstation({ioa(6000): scaled(12_000), ioa(6001): scaled(63_536 - 65_536)})
    broker = rig.add_mqtt()
    rig.start(
        [
            Analogue(1000, "VOLTAGE", "north:2/6000", scale=0.005, offset=340, low=0, high=500, units="KV"),
            Analogue(1001, "REACTIVE POWER", "north:2/6001", scale=0.05, units="MVAR"),
        ]
    )

    assert [broker.wait_for_sample(address).value for address in (1000, 1001)] == [400, -100]


def test_a_plain_neso_csv_reads_the_same_addresses_in_neso_conventions(rig):
    rig.add_outstation({1000: scaled(700), 1700: single(True), 1701: single(False), 1900: step(4)})
    broker, client = rig.add_mqtt(), rig.add_iec104()
    rig.start(
        [
            Analogue(1000, "ACTIVE POWER"),
            Binary(1700, "NORTH BREAKER"),
            Binary(1701, "SOUTH BREAKER"),
            tap_position(1900, "TAP POSITION"),
        ]
    )

    assert "Source" not in rig.points_file.read_text()
    assert [broker.wait_for_sample(address).value for address in (1000, 1700, 1701, 1900)] == [5.25, 0, 1, 4]
    answer = client.interrogate()
    assert {address: sample.value for address, sample in answer.items()} == {1000: 700, 1700: 1, 1701: 0, 1900: 4}


def test_n1_a_steady_analogue_is_sent_once_a_second_with_a_fresh_stamp(battery):
    since = time.time()
    for receiver in (battery.broker, battery.client):
        samples = receiver.wait_for_samples(POWER, 7, since)[1:]
        assert samples[-1].arrived - samples[0].arrived == pytest.approx(5, abs=0.7)
        assert all(sample.quality == "good" and 0 <= sample.arrived - sample.stamp <= 5 for sample in samples)


def test_n2_d7_each_change_of_a_binary_is_sent_once_and_in_order(battery):
    since = battery.broker.wait_for_samples(POWER, 2, time.time())[-1].arrived
    for state in (1, 2, 1, 2, 1):
        battery.outstation.set({BREAKER_IOA: double(state)})

    for receiver, expected in ((battery.broker, [0, 1, 0, 1, 0]), (battery.client, [1, 0, 1, 0, 1])):
        last = receiver.wait_for_samples(BREAKER, 5, since)[-1]
        receiver.wait_for_samples(POWER, 2, last.arrived)
        assert [sample.value for sample in receiver.history(BREAKER, since)] == expected


def test_n3_the_source_time_tag_arrives_to_the_millisecond(battery):
    since = battery.broker.wait_for_samples(POWER, 3, time.time())[-1].arrived
    tag = round(time.time() - 0.5, 3)
    battery.outstation.set({BREAKER_IOA: double(1)}, tag=tag)

    assert battery.broker.wait_for_sample(BREAKER, 0, since=since).stamp == pytest.approx(tag, abs=0.0005)
    assert battery.client.wait_for_sample(BREAKER, 1, since=since).stamp == pytest.approx(tag, abs=0.0005)


def test_d5_source_quality_reaches_both_receivers(battery):
    since = time.time()
    battery.outstation.set({POWER_IOA: scaled(2100, substituted=True), BREAKER_IOA: double(3)})
    assert battery.broker.wait_for_sample(POWER, quality="suspect").value == 5.25
    assert battery.client.wait_for_sample(POWER, quality="suspect").flags == {"NT"}
    assert battery.broker.wait_for_sample(BREAKER, quality="invalid", since=since).value == 1
    assert battery.client.wait_for_sample(BREAKER, quality="invalid", since=since).value == 0

    battery.outstation.set({POWER_IOA: scaled(2100, invalid=True)})
    assert battery.broker.wait_for_sample(POWER, quality="invalid", since=since).value == 5.25
    assert battery.client.wait_for_sample(POWER, quality="invalid", since=since).value == 700


def test_d6_a_value_out_of_range_is_clamped_and_suspect(rig):
    rig.add_outstation({1000: scaled(-25_000)})
    broker, client = rig.add_mqtt(), rig.add_iec104()
    rig.start([Analogue(1000, "ACTIVE POWER")])

    assert broker.wait_for_sample(1000, quality="suspect").value == -150
    sample = client.wait_for_sample(1000, quality="suspect")
    assert (sample.value, sample.flags) == (-20_000, {"OV", "NT"})
