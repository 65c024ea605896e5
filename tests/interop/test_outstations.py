"""What the bridge asks of an outstation, and the other kinds of link: balanced IEC 101, and IEC 104."""

import itertools
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hat.drivers import iec101

from peers.battery import BREAKER, BREAKER_IOA, ON_MQTT, POWER, POWER_IOA, ROWS, SOURCE_VALUES
from peers.codec import Widths
from peers.outstation import BALANCED_STATUS_SECONDS
from peers.outstation104 import Point104
from peers.site import Analogue, Binary
from peers.values import bit_string, counter, double, scaled
from peers.waiting import wait_for

ENERGY = Analogue(1000, "ENERGY", "north:801", scale=0.001, low=0, high=1000, units="MWH")
ROWS_104 = [row for row in ROWS if row.address in (POWER, BREAKER)]
TESTFR_ACT = bytes.fromhex("680443000000")
# The type that follows the six octets of an APCI.
INTERROGATION = bytes([100])


def points_104(*, tagged=False):
    return {
        POWER_IOA: Point104("M_ME_TE_1" if tagged else "M_ME_NB_1", 2100),
        BREAKER_IOA: Point104("M_DP_TB_1" if tagged else "M_DP_NA_1", 2),
    }


def wait_for_requests(outstation, kind, count=1):
    wait_for(lambda: len(outstation.received(kind)) >= count, f"{count} of {kind.__name__}")
    return outstation.received(kind)


def assert_steady(broker, seconds):
    """Nothing changes at the source for this long."""
    samples = broker.wait_for_samples(POWER, seconds + 1, time.time())
    assert {(sample.value, sample.quality) for sample in samples} == {(5.25, "good")}


def assert_each_change_arrives(broker, set_breaker, *, tagged=False):
    """With no tag to prove it recent, a change may go as Suspect, and again once an interrogation confirms it (F7)."""
    since = time.time()
    for state in (1, 2, 1):
        set_breaker(state)
    samples = broker.wait_for_samples(BREAKER, 3, since)
    assert [sample.value for sample in samples] == [0, 1, 0]
    assert {sample.quality for sample in samples} <= ({"good"} if tagged else {"good", "suspect"})
    wait_for(lambda: broker.history(BREAKER)[-1].quality == "good", "the last change to be confirmed")
    assert broker.history(BREAKER)[-1].value == 0


@pytest.mark.parametrize(
    ("profile", "zone"),
    # At any time of year, one of Rome and Sydney is on summer time.
    [("enel", None), ("endesa", None), ("enel", "Europe/Rome"), ("endesa", "Australia/Sydney")],
)
def test_the_clock_is_set_to_local_time_right_after_the_first_interrogation(rig, profile, zone):
    outstation = rig.add_outstation(SOURCE_VALUES, profile=profile, timezone=zone)
    rig.add_mqtt()
    rig.start(ROWS)

    [request] = wait_for_requests(outstation, iec101.ClockSyncMsg)
    assert isinstance(outstation.requests[0].message, iec101.InterrogationMsg)
    assert request.arrived - outstation.requests[0].arrived <= 5
    tag, local = request.message.time, datetime.fromtimestamp(request.arrived, ZoneInfo(zone or "Europe/London"))
    minute = datetime(2000 + tag.years, tag.months, tag.day_of_month, tag.hours, tag.minutes, tzinfo=local.tzinfo)
    minute = minute.replace(fold=local.fold)
    assert minute.timestamp() + tag.milliseconds / 1000 == pytest.approx(request.arrived, abs=1)
    assert (tag.summer_time, tag.invalid) == (bool(local.dst()), False)


@pytest.mark.parametrize("profile", ["ofto", "eskom"])
def test_a_station_with_gps_gets_test_commands_but_its_clock_is_left_alone(rig, profile):
    outstation = rig.add_outstation(SOURCE_VALUES, profile=profile, test_every="1s")
    rig.add_mqtt()
    rig.start(ROWS)

    tests = wait_for_requests(outstation, iec101.TestMsg, 3)
    assert tests[2].arrived - tests[0].arrived == pytest.approx(2, abs=0.7)
    assert {request.message.cause for request in tests} == {iec101.ActivationReqCause.ACTIVATION}
    assert {type(request.message) for request in outstation.requests} == {iec101.InterrogationMsg, iec101.TestMsg}


@pytest.mark.parametrize(("mode", "code"), [("read", iec101.FreezeCode.READ), ("freeze", iec101.FreezeCode.FREEZE)])
def test_a_counter_is_a_source_and_is_never_reset(rig, mode, code):
    outstation = rig.add_outstation({801: counter(123_000)}, profile="eskom", counters_every="1s", counter_mode=mode)
    broker = rig.add_mqtt()
    rig.start([ENERGY])

    assert broker.wait_for_sample(ENERGY.address).value == 123
    outstation.set({801: counter(124_500)})
    broker.wait_for_sample(ENERGY.address, 124.5)
    asked = {
        (each.message.request, each.message.freeze) for each in outstation.received(iec101.CounterInterrogationMsg)
    }
    assert asked == {(5, code)}


def test_each_bit_of_a_bit_string_is_a_source(rig):
    outstation = rig.add_outstation({401: bit_string(1 << 0 | 1 << 9)})
    broker = rig.add_mqtt()
    rig.start([Binary(1700 + bit, f"B{bit} BREAKER", f"north:401.{bit}") for bit in (0, 9, 31)])

    assert [broker.wait_for_sample(address).value for address in (1700, 1709, 1731)] == [1, 1, 0]
    since = time.time()
    outstation.set({401: bit_string(1 << 0 | 1 << 31)})
    broker.wait_for_sample(1709, 0, since=since)
    broker.wait_for_sample(1731, 1, since=since)
    assert {sample.value for sample in broker.history(1700) if sample.quality == "good"} == {1}


def test_max_age_flags_a_point_that_stops_coming_though_the_link_answers(rig):
    outstation = rig.add_outstation({1000: scaled(700), 1001: scaled(700)}, max_age="2s")
    broker = rig.add_mqtt()
    rig.start([Analogue(1000, "NORTH ACTIVE POWER"), Analogue(1001, "SOUTH ACTIVE POWER")])
    wait_for(lambda: outstation.interrogations, "an interrogation")

    def cycle(addresses, seconds):
        for _ in range(4 * seconds):
            outstation.set(dict.fromkeys(addresses, scaled(700)))
            time.sleep(0.25)

    # The interrogations that follow a start renew every point, so they must be over first.
    def is_settled():
        cycle([1000, 1001], 1)
        return time.time() - outstation.requests[-1].arrived > 2

    wait_for(is_settled, "the last interrogation")
    stopped = time.time()
    cycle([1000], 4)
    flagged = next(sample for sample in broker.history(1001, stopped) if sample.quality != "good")
    assert flagged.value == 5.25
    # Samples are taken once a second.
    assert 1.5 <= flagged.arrived - stopped <= 3.5
    assert {sample.quality for sample in broker.history(1000, stopped)} == {"good"}

    resumed = time.time()
    cycle([1000, 1001], 1)
    broker.wait_for_sample(1001, 5.25, since=resumed)


@pytest.mark.parametrize("widths", [Widths(2, 1, 2, 3), Widths(0, 1, 1, 2)], ids=["addressed", "no-link-address"])
def test_a_balanced_station_is_read_flagged_within_5_s_and_read_again(rig, widths):
    outstation = rig.add_outstation(SOURCE_VALUES, widths=widths, balanced=True)
    broker = rig.add_mqtt()
    rig.start(ROWS)

    assert {address: broker.wait_for_sample(address).value for address in ON_MQTT} == ON_MQTT
    # hat counts its status requests as frames. After one more or one fewer, an event must still not look a repeat.
    assert_steady(broker, 5)
    assert_each_change_arrives(broker, lambda state: outstation.set({BREAKER_IOA: double(state)}))
    time.sleep(1.5 * BALANCED_STATUS_SECONDS)
    since = time.time()
    outstation.set({BREAKER_IOA: double(2)})
    broker.wait_for_sample(BREAKER, 1, since=since)

    outstation.silence()
    silenced = time.time()
    assert broker.wait_for_sample(POWER, quality="invalid", since=silenced).arrived - silenced <= 5

    outstation.set({POWER_IOA: scaled(6000)})
    since = time.time()
    outstation.resume()
    assert broker.wait_for_sample(POWER, since=since).value == 15


@pytest.mark.parametrize("tagged", [False, True], ids=["untagged", "tagged"])
def test_an_iec104_station_is_interrogated_to_keep_a_steady_value_good(rig, tagged):
    outstation = rig.add_outstation104(points_104(tagged=tagged))
    broker = rig.add_mqtt()
    rig.start(ROWS_104)

    assert [broker.wait_for_sample(address).value for address in (POWER, BREAKER)] == [5.25, 1]
    assert_steady(broker, 6)
    assert TESTFR_ACT in outstation.frames()
    assert sum(frame[6:7] == INTERROGATION for frame in outstation.frames()) >= 3
    assert_each_change_arrives(broker, lambda state: outstation.set({BREAKER_IOA: state}), tagged=tagged)

    # More than k, so they all come only if the bridge acknowledges.
    for counts in itertools.chain(range(40), [-12_000]):
        outstation.set({POWER_IOA: counts})
    broker.wait_for_sample(POWER, -30)


def test_n4_a_frozen_iec104_station_is_flagged_within_5_s_and_read_again_after_a_restart(rig):
    outstation = rig.add_outstation104(points_104())
    broker = rig.add_mqtt()
    rig.start(ROWS_104)
    broker.wait_for_sample(POWER, 5.25)

    outstation.freeze()
    frozen = time.time()
    for address in (POWER, BREAKER):
        sample = broker.wait_for_sample(address, quality="invalid", since=frozen)
        assert sample.value == ON_MQTT[address]
        assert sample.arrived - frozen <= 5

    outstation.stop()
    outstation.set({POWER_IOA: 6000, BREAKER_IOA: 1})
    since = time.time()
    outstation.start()
    assert [broker.wait_for_sample(address, since=since).value for address in (POWER, BREAKER)] == [15, 0]


def test_an_iec104_station_gives_its_counters(rig):
    outstation = rig.add_outstation104({801: Point104("M_IT_NA_1", 123_000)}, counters_every="1s")
    broker = rig.add_mqtt()
    rig.start([ENERGY])

    assert broker.wait_for_sample(ENERGY.address).value == 123
    outstation.set({801: 124_500})
    broker.wait_for_sample(ENERGY.address, 124.5)
