"""A station with two channels. Each holds its own power here, so that a value tells which way it came."""

import time

import pytest

from peers.battery import POWER, POWER_IOA, ROWS, SOURCE_VALUES
from peers.outstation104 import Point104
from peers.values import scaled

ON_MAIN, ON_BACKUP = 5.25, 15
BACKUP_VALUES = SOURCE_VALUES | {POWER_IOA: scaled(6000)}


def assert_taken_over_with_no_flag(broker, cut, value):
    since = broker.wait_for_samples(POWER, 2, time.time())[-1].arrived
    cut()
    taken_over = broker.wait_for_sample(POWER, value, since=since)
    assert taken_over.arrived - since <= 5
    # Long enough for a failure of the first channel to show, if it were going to.
    broker.wait_for_samples(POWER, 6, since)
    assert {sample.quality for sample in broker.samples if sample.arrived >= since} == {"good"}


@pytest.mark.parametrize(
    ("cut", "balanced"),
    [("silence", False), ("unplug", False), ("silence", True)],
    ids=["silenced", "unplugged", "balanced"],
)
def test_the_backup_takes_over_with_no_flag_and_gives_way_in_its_turn(rig, cut, balanced):
    main = rig.add_outstation(SOURCE_VALUES, balanced=balanced)
    backup = rig.add_backup(main, BACKUP_VALUES)
    broker = rig.add_mqtt()
    rig.start(ROWS)
    assert broker.wait_for_sample(POWER).value == ON_MAIN
    assert backup.interrogations == 0

    assert_taken_over_with_no_flag(broker, getattr(main, cut), ON_BACKUP)
    main.resume() if cut == "silence" else main.plug(restarted=False)
    assert_taken_over_with_no_flag(broker, getattr(backup, cut), ON_MAIN)


def test_n4_with_both_channels_cut_the_flag_still_comes_within_5_s(rig):
    main = rig.add_outstation(SOURCE_VALUES)
    backup = rig.add_backup(main, BACKUP_VALUES)
    broker = rig.add_mqtt()
    rig.start(ROWS)
    broker.wait_for_sample(POWER, ON_MAIN)

    backup.silence()
    main.silence()
    cut = time.time()
    assert broker.wait_for_sample(POWER, quality="invalid", since=cut).arrived - cut <= 5

    since = time.time()
    backup.resume()
    assert broker.wait_for_sample(POWER, since=since).value == ON_BACKUP


def test_a_second_iec104_address_takes_over_with_no_flag(rig):
    backup = rig.add_outstation104({POWER_IOA: Point104("M_ME_NB_1", 6000)}, "backup")
    del rig.outstations["backup"]
    main = rig.add_outstation104({POWER_IOA: Point104("M_ME_NB_1", 2100)}, backup_tcp=str(backup.port))
    broker = rig.add_mqtt()
    rig.start([row for row in ROWS if row.address == POWER])
    assert broker.wait_for_sample(POWER).value == ON_MAIN

    assert_taken_over_with_no_flag(broker, main.freeze, ON_BACKUP)
