"""A full disk is reported, costs no metering, and loses nothing once there is room."""

import contextlib
import signal
import time

import pytest

from endurance.delivery import assert_unbroken
from endurance.gaps import covers
from endurance.plant import NORTH, ROWS, TOTAL, member_name
from endurance.small_disk import SmallDisk
from endurance.stored import Stored
from peers.waiting import wait_for

EARLIER, MEANWHILE = member_name(NORTH[0]), member_name(NORTH[1])
# Several of the 5 s between saves.
FULL_SECONDS = 20


@pytest.fixture
def disk(rig):
    return rig.enter_context(contextlib.closing(SmallDisk(rig.folder / "state", rig.config_file)))


def problem(disk):
    return disk.ask("status")[1]["store"]["problem"]


def save_an_override(disk):
    wait_for(lambda: disk.ask("override", "set", EARLIER, "1", "--reason", "earlier")[0] == 0, "a saved override")


def ride_out(plant, disk, bridge, earlier):
    """From a full disk, through the return of room, to a kill that shows what was saved."""
    start = time.time()
    reported = wait_for(lambda: problem(disk), "the fault in `status`")
    print(f"`status` said after {time.time() - start:.1f} s: {reported.rpartition('opmeter.db: ')[2]}")
    assert "space" in reported.rpartition(";")[2]
    status, answer = disk.ask("override", "set", MEANWHILE, "2", "--reason", "meanwhile")
    assert (status, answer["unsaved"]) == (1, reported)
    expected = earlier | {MEANWHILE: (2, "meanwhile")}
    assert {each["name"] for each in disk.ask("override", "list")[1]["overrides"]} == expected.keys()
    time.sleep(start + FULL_SECONDS - time.time())

    assert problem(disk)
    disk.make_room()
    freed = time.time()
    wait_for(lambda: not problem(disk), "the fault to end")
    print(f"saving again {time.time() - freed:.1f} s after room returned")
    assert_unbroken(plant, start, time.time() + 3)

    # An outage while the disk is full again can be recorded only later.
    disk.fill()
    wait_for(lambda: problem(disk), "the fault to return")
    plant.broker.tap.shut()
    cut = time.time()
    time.sleep(1)
    plant.broker.tap.open()
    plant.broker.wait_for_samples(TOTAL, 3, cut)
    disk.make_room()
    wait_for(lambda: not problem(disk), "the fault to end again")

    bridge.stop(signal.SIGKILL)
    assert Stored.read(disk.from_outside).overrides == expected
    [verdict] = disk.ask("stability", "--uplink", "neso")[1]["uplinks"]
    *_, outage, kill = verdict["gaps"]
    assert covers(outage, cut, cut + 1)
    assert not covers(kill, cut, cut)


def test_a_disk_that_fills_under_a_running_bridge(plant, disk):
    bridge = plant.start(disk.wrapper)
    save_an_override(disk)
    disk.fill()

    ride_out(plant, disk, bridge, {EARLIER: (1, "earlier")})

    assert [bridge.log().count(words) for words in ("the disk is full", "saving again")] == [2, 2]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["kill", "clean"])
def test_a_restart_on_a_full_disk_that_holds_the_log_too(rig, plant, disk, how):
    rig.write_site(ROWS)
    first = rig.launch(wrapper=disk.wrapper)
    save_an_override(disk)
    first.stop(how)
    disk.fill()

    bridge = plant.start([*disk.wrapper, "sh", "-c", 'exec "$@" 2>"$0"', str(rig.folder / "state" / "log")])

    ride_out(plant, disk, bridge, {EARLIER: (1, "earlier")})
    assert "saving again" in (disk.from_outside / "log").read_text()


def test_a_first_start_on_a_full_disk(plant, disk):
    disk.fill()

    ride_out(plant, disk, plant.start(disk.wrapper), {})
