"""SIGSTOP, while the plant goes on changing and its outstations queue what they cannot send."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from endurance.delivery import MOST_SECONDS_OLD, assert_unbroken, between
from endurance.gaps import covers
from endurance.plant import BREAKER, MEMBERS, TOTAL
from peers.bridge import opmeter

WATCHED_SECONDS = 15
# Beside one value a second, a point may come on connecting, and on each change of its quality.
MOST_EXTRA = 3


def judge_the_thaw(name, plant, found, thawed):
    good = [sample for address in MEMBERS for sample in found[address] if sample.quality == "good"]
    oldest = max(map(plant.age, good))
    oldest_stamp = max(sample.arrived - sample.stamp for sample in good)
    busiest = max(map(len, found.values()))
    back = max(next(each.arrived for each in found[address] if each.quality == "good") for address in MEMBERS)
    print(
        f"{name}: all Good {back - thawed:.1f} s after SIGCONT; the oldest of {len(good):,} Good values was "
        f"{oldest:.2f} s, and {oldest_stamp:.2f} s by its stamp; at most {busiest} of one point in "
        f"{WATCHED_SECONDS} s, and {len(found[BREAKER])} of the breaker"
    )
    assert max(oldest, oldest_stamp) <= MOST_SECONDS_OLD, name
    assert busiest <= WATCHED_SECONDS + MOST_EXTRA, name


def as_if_suspended(folder):
    library = folder / "suspend.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("suspend.c")], check=True)
    return ["env", f"LD_PRELOAD={library}"]


# The connections outlive the shorter one, so old bytes wait in their sockets.
@pytest.mark.timeout(240)
@pytest.mark.parametrize("seconds", [9, 61])
@pytest.mark.parametrize("what", ["process", "host"])
def test_a_frozen_bridge_sends_nothing_stale_and_counts_the_gap(rig, plant, what, seconds, monkeypatch):
    if what == "host":
        monkeypatch.setenv("OPMETER_BIN", os.environ["OPMETER_DYNAMIC_BIN"])
    bridge = plant.start(as_if_suspended(rig.folder) if what == "host" else [])
    plant.broker.wait_for_samples(TOTAL, 5)
    bridge.child.send_signal(signal.SIGSTOP)
    try:
        bridge.wait_for(lambda: os.waitid(os.P_PID, bridge.child.pid, os.WSTOPPED | os.WNOHANG), "it to stop")
        frozen = time.time()
        time.sleep(seconds)
    finally:
        thawed = time.time()
        bridge.child.send_signal(signal.SIGCONT)
    if plant.client.states.count("OPEN_MUTED") > 1:
        plant.client.start_again()
    time.sleep(thawed + WATCHED_SECONDS - time.time())

    assert ("the monotonic clock stood still" in bridge.log()) == (what == "host")
    for name, receiver in plant.receivers.items():
        judge_the_thaw(name, plant, between(receiver, thawed, thawed + WATCHED_SECONDS), thawed)
    assert_unbroken(plant, time.time(), time.time() + 10)

    verdicts = json.loads(opmeter("stability", "--json", "--config", bridge.config).stdout)["uplinks"]
    print(f"frozen for {thawed - frozen:.1f} s; counted: { {each['name']: each['total_s'] for each in verdicts} }")
    assert len(verdicts) == len(plant.receivers)
    for verdict in verdicts:
        [gap] = verdict["gaps"]
        assert covers(gap, frozen, thawed)
        assert gap["length_ms"] / 1000 < seconds + 15
        assert verdict["broken"] == (["S1"] if seconds > 60 else [])
