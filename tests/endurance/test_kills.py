"""`kill -9` loses nothing that was acknowledged or recorded. strace lands the kills that must fall inside a write."""

import itertools
import json
import random
import shutil
import signal
import threading
import time
from collections import Counter

import pytest

from endurance.gaps import covers
from endurance.operators import Operators
from endurance.plant import MW_A_COUNT, TOTAL, member_name
from endurance.stored import Stored
from peers.bridge import opmeter
from peers.site import Analogue
from peers.values import scaled
from peers.waiting import wait_for

MEMBERS = range(1001, 1041)
ROWS = [
    Analogue(TOTAL, "ACTIVE POWER", "total", low=-6000, high=6000),
    *(Analogue(each, f"U{each} ACTIVE POWER", f"north:{each}", scale=MW_A_COUNT) for each in MEMBERS),
]
AT_ANY_TIME = "at any time"
# The system call that is never made, its file, and the latest such call to choose.
INSIDE = {
    "in a commit": ("pwrite64", "opmeter.db-wal", 600),
    "before a flush": ("fsync", "opmeter.db-wal", 150),
    "in a checkpoint": ("pwrite64", "opmeter.db", 3),
}
KILLS = {AT_ANY_TIME: 50, "in a commit": 30, "before a flush": 10, "in a checkpoint": 10}
# Past the first heartbeat, which is at 5 s.
LONGEST_LIFE = 7


@pytest.fixture
def broker(rig):
    rig.add_outstation({each: scaled(each) for each in MEMBERS})
    broker = rig.add_mqtt()
    rig.write_site(ROWS)
    return broker


def killer(rig, call, number, file=None):
    """A wrapper that sends SIGKILL in place of that call."""
    only = [f"--trace-path={rig.folder / 'state' / file}"] if file else []
    inject = f"--inject={call}:signal=KILL:when={number}"
    return ["strace", "-Df", f"--output={rig.folder / 'strace.txt'}", f"--trace={call}", *only, inject]


def launch_doomed(rig, kind, chance):
    if kind in INSIDE:
        call, file, latest = INSIDE[kind]
        return rig.launch(wrapper=killer(rig, call, chance.randint(1, latest), file))
    bridge = rig.launch()
    # Cubed, so that some fall in the first milliseconds, while the store is being recovered.
    threading.Timer(LONGEST_LIFE * chance.random() ** 3, bridge.child.kill).start()
    return bridge


def shows_every_override(bridge, operators):
    """False if it died before it could."""
    lost = ["no answer"]

    def is_settled():
        listed = opmeter("override", "list", "--json", "--config", bridge.config)
        if listed.returncode == 0:
            found = json.loads(listed.stdout)["overrides"]
            lost[:] = operators.lost({each["name"]: (each["value"], each["reason"]) for each in found})
        return not lost or not bridge.running

    wait_for(is_settled, lambda: f"the acknowledged overrides: {lost}")
    return not lost


@pytest.mark.timeout(1800)
def test_100_kills_lose_no_acknowledged_override_and_no_recorded_interval(rig, broker, pytestconfig):
    seed = pytestconfig.getoption("seed")
    chance, operators = random.Random(seed), Operators([member_name(each) for each in MEMBERS], seed)
    kinds = chance.sample(list(Counter(KILLS).elements()), sum(KILLS.values()))
    first = rig.launch()
    broker.wait_for_samples(TOTAL, 2)
    first.stop()
    stored, died, outages, read_back = Stored.read(rig.folder / "state"), time.time(), [], 0

    for number, kind in enumerate(kinds, 1):
        launched, where = time.time(), f"kill {number}, {kind}, seed {seed}"
        outages.append((died, launched))
        bridge = launch_doomed(rig, kind, chance)
        # Nothing is changed until this run has shown the old state, so no loss can be written over.
        if shows_every_override(bridge, operators):
            read_back += 1
            operators.work_until_it_dies(bridge)
        assert bridge.wait_for_exit() == -signal.SIGKILL, where
        died = time.time()

        before, stored = stored, Stored.read(rig.folder / "state")
        assert operators.lost(stored.overrides) == [], where
        assert all(stored.connections.get(key, -1) >= end for key, end in before.connections.items()), where
        if len(broker.history(TOTAL, launched)) > 2:
            assert len(stored.connections) > len(before.connections), f"{where}: its connection is not recorded"

    launched, bridge = time.time(), rig.launch()
    outages.append((died, launched))
    assert shows_every_override(bridge, operators)
    broker.wait_for_samples(TOTAL, 2, launched)
    [verdict] = json.loads(opmeter("stability", "--json", "--config", rig.config_file).stdout)["uplinks"]
    uncounted = [each for each in outages if not any(covers(gap, *each) for gap in verdict["gaps"])]
    print(f"{len(kinds)} kills: {KILLS}")
    print(f"{operators.acknowledged:,} changes were acknowledged; {read_back + 1} restarts lived to show them all")
    print(
        f"{len(stored.connections)} connections were recorded, of {broker.process.log().count('CONNACK to rtu') - 1} "
        f"that the broker accepted; {len(uncounted)} of {len(outages)} outages are not in `stability`"
    )
    assert operators.acknowledged > 10 * len(kinds)
    assert uncounted == []
    assert verdict["disconnects"] == len(stored.connections)
    assert bridge.ask("status")["store"] == {"problem": None, "set_aside": None, "errors": 0}
    assert list((rig.folder / "state").glob("*corrupt*")) == []


@pytest.mark.timeout(600)
def test_a_kill_at_each_write_of_the_first_start_leaves_a_store_that_works(rig, broker):
    def set_override():
        return opmeter("override", "set", member_name(MEMBERS[0]), "1", "--config", rig.config_file).returncode == 0

    for number in itertools.count(1):
        shutil.rmtree(rig.folder / "state", ignore_errors=True)
        doomed = rig.launch(wrapper=killer(rig, "pwrite64", number))
        if wait_for(lambda doomed=doomed: "dead" if not doomed.running else set_override(), "an end") != "dead":
            break
        assert doomed.wait_for_exit() == -signal.SIGKILL

        bridge = rig.launch()
        bridge.wait_for(set_override, f"an override to be saved after a kill at write {number}")
        assert bridge.ask("status")["store"] == {"problem": None, "set_aside": None, "errors": 0}, number
        bridge.stop(signal.SIGKILL)

    print(f"killed at each of the {number - 1} writes from an empty folder to the first saved override")
    assert number > 5
