"""The promise: a Good value is one that its station held in the last few seconds, and a healthy station is Good."""

import collections
import contextlib
import itertools
import time

import pytest

from peers.outstation104 import Point104
from peers.plant import Ramp, every
from peers.site import Analogue, Binary
from peers.tap import Tap
from peers.values import double, scaled
from peers.waiting import wait_for

POWER, BREAKER = 1000, 1700
POWER_IOA, BREAKER_IOA = 601, 201
OPEN, CLOSED = 1, 2
# NESO receives the power as the station's own count, and the breaker as 0 for open and 1 for closed.
ROWS = [
    Analogue(POWER, "ACTIVE POWER", f"north:{POWER_IOA}", scale=1, low=0, high=20_000),
    Binary(BREAKER, "BREAKER", f"north:{BREAKER_IOA}"),
]
ON_MQTT = {OPEN: 0, CLOSED: 1}
NESO_LIMIT = 5
HOUR = 3600


def points_104(*, tagged):
    return {
        POWER_IOA: Point104("M_ME_TE_1" if tagged else "M_ME_NB_1", 0),
        BREAKER_IOA: Point104("M_DP_TB_1" if tagged else "M_DP_NA_1", CLOSED),
    }


def wait_for_status(bridge, **expected):
    """The outstation's part of `status --json`, once it has these fields."""
    seen = {}

    def probe():
        seen.update(bridge.ask("status")["outstations"][0])
        return expected.items() <= seen.items()

    wait_for(probe, lambda: f"{expected} in {seen}")
    return seen


def assert_none_is_good_and_stale(samples, ramp):
    good = [sample for sample in samples if sample.quality == "good"]
    stalest = max(ramp.staleness(round(sample.value), sample.arrived) for sample in good)
    assert stalest <= NESO_LIMIT, f"a Good value was {stalest:.1f} s stale"


@pytest.mark.parametrize(("tagged", "pause"), [(False, 0.4), (True, 1.5)], ids=["untagged", "tagged"])
def test_f4_a_growing_queue_that_replies_overtake_is_good_by_interrogation_and_never_stale(rig, tagged, pause):
    outstation = rig.add_outstation({POWER_IOA: scaled(0), BREAKER_IOA: double(CLOSED)}, balanced=True)
    broker = rig.add_mqtt()
    bridge = rig.start(ROWS)
    broker.wait_for_samples(POWER, 4, broker.wait_for_sample(POWER).arrived)
    ramp, queue = Ramp(), collections.deque()

    def change():
        count = ramp.rise()
        outstation.hold({POWER_IOA: scaled(count)})
        queue.append(count)

    def send_the_oldest():
        if queue:
            count = queue.popleft()
            outstation.report({POWER_IOA: scaled(count)}, tag=ramp.began[count] if tagged else None)

    with every(0.1, change), every(pause, send_the_oldest):
        samples = broker.wait_for_samples(POWER, 16, time.time())
        assert ramp.staleness(queue[0], time.time()) > 1.5 * NESO_LIMIT, "the queue is too short to test anything"
        assert_none_is_good_and_stale(samples, ramp)
        assert {sample.quality for sample in samples[-10:]} == {"good"}
        status = wait_for_status(bridge, proof="snapshot", unproved=None)

    assert 8 <= status["interrogations"] <= outstation.interrogations + 1


def test_f3_a_frozen_application_whose_link_answers_is_flagged_within_5_s_and_good_after_it_thaws(rig):
    outstation = rig.add_outstation({POWER_IOA: scaled(21), BREAKER_IOA: double(CLOSED)}, balanced=True)
    broker = rig.add_mqtt()
    bridge = rig.start(ROWS)
    broker.wait_for_samples(POWER, 5, broker.wait_for_sample(POWER, 21).arrived)

    outstation.freeze()
    frozen = time.time()
    outstation.hold({POWER_IOA: scaled(60), BREAKER_IOA: double(OPEN)})
    broker.wait_for_samples(POWER, 7, frozen)
    for address, last_known in ((POWER, 21), (BREAKER, ON_MQTT[CLOSED])):
        flagged = list(itertools.dropwhile(lambda sample: sample.quality == "good", broker.history(address, frozen)))
        assert flagged, f"{address} is still Good"
        assert flagged[0].arrived - frozen <= NESO_LIMIT
        assert all(sample.quality != "good" and sample.value == last_known for sample in flagged)
    assert wait_for_status(bridge, state="up", proof="none")["unproved"]

    thawed = time.time()
    outstation.thaw()
    assert broker.wait_for_sample(POWER, since=thawed).value == 60
    assert broker.wait_for_sample(BREAKER, since=thawed).value == ON_MQTT[OPEN]
    wait_for_status(bridge, proof="snapshot", unproved=None)


@pytest.mark.parametrize(("tagged", "proof"), [(False, "snapshot"), (True, "tag")], ids=["untagged", "tagged"])
def test_f1_a_station_with_a_round_trip_of_600_ms_is_good_throughout(rig, tagged, proof):
    outstation = rig.add_outstation104(points_104(tagged=tagged))
    relay = rig.enter_context(contextlib.closing(Tap(outstation.port, delay=0.3)))
    relay.open()
    rig.outstations["north"]["tcp"] = str(relay.port)
    broker, ramp = rig.add_mqtt(), Ramp()

    with every(0.5, lambda: outstation.set({POWER_IOA: ramp.rise()})):
        bridge = rig.start(ROWS)
        since = max(broker.wait_for_sample(address).arrived for address in (POWER, BREAKER))
        samples = broker.wait_for_samples(POWER, 16, since)
        assert [sample.quality for sample in samples] == ["good"] * 16
        assert all(sample.quality == "good" for sample in broker.history(BREAKER, since))
        assert_none_is_good_and_stale(samples, ramp)
        wait_for_status(bridge, proof=proof, unproved=None)


@pytest.mark.parametrize("clock_ahead", [HOUR, -HOUR], ids=["ahead", "behind"])
def test_f7_a_busy_station_whose_clock_is_an_hour_out_loses_no_breaker_change(rig, clock_ahead):
    outstation = rig.add_outstation104(points_104(tagged=True), clock_ahead=clock_ahead)
    broker, ramp = rig.add_mqtt(), Ramp()
    states, to_come = [OPEN, CLOSED] * 10, collections.deque()

    def change():
        count = ramp.rise()
        outstation.set({POWER_IOA: count})
        if to_come and count % 5 == 0:
            outstation.set({BREAKER_IOA: to_come.popleft()})

    with every(0.1, change):
        bridge = rig.start(ROWS)
        # What follows a connect may be history, until there has been no change of state for 2 s.
        since = broker.wait_for_sample(BREAKER, ON_MQTT[CLOSED]).arrived
        broker.wait_for_samples(POWER, 5, since)
        to_come.extend(states)
        wait_for(lambda: not to_come, "the breaker's last change")
        broker.wait_for_samples(POWER, 4, time.time())

        # A change may go as Suspect, and again as Good once an interrogation confirms it.
        received = broker.history(BREAKER, since)
        changes = [value for value, _ in itertools.groupby(sample.value for sample in received)]
        assert changes == [ON_MQTT[state] for state in (CLOSED, *states)]
        assert received[-1].quality == "good"
        assert all(-1 <= sample.arrived - sample.stamp <= NESO_LIMIT for sample in received)
        assert {sample.quality for sample in broker.history(POWER, since)} == {"good"}
        assert_none_is_good_and_stale(broker.history(POWER, since), ramp)
        status = wait_for_status(bridge, proof="snapshot", clock="wrong")

    bridge.wait_for_line("outstation's clock and this host's disagree", "outstation_clock=", "host_clock=")
    assert status["clock_offset_ms"] / 1000 == pytest.approx(clock_ahead, abs=NESO_LIMIT)
