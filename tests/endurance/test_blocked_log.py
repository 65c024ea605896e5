"""Standard error is a pipe that nobody reads, while every override adds a long line that is never left out."""

import json
import os
import time

import pytest

from endurance.delivery import assert_unbroken
from endurance.plant import NORTH, member_name
from endurance.usage import Usage
from peers.waiting import wait_for

# Each batch is more than the pipe and the bridge's 1,024 waiting lines can hold together.
BATCH = 2_000
REASON = "r" * 200
MOST_GROWTH_KIB = 128


@pytest.fixture
def pipe(rig):
    os.mkfifo(rig.folder / "pipe")
    with os.fdopen(os.open(rig.folder / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as reader:
        yield reader


@pytest.fixture
def bridge(rig, plant, pipe):
    return plant.start(["sh", "-c", 'OPMETER_LOG_FORMAT=json exec "$@" 2>"$0"', str(rig.folder / "pipe")])


def log_lines(bridge, count, reason=REASON):
    for _ in range(count):
        bridge.ask("override", "set", member_name(NORTH[0]), "1", "--reason", reason)


@pytest.mark.timeout(600)
def test_a_blocked_reader_delays_nothing_and_learns_how_much_it_missed(plant, bridge, pipe):
    start = time.time()
    log_lines(bridge, BATCH)
    before = Usage.of(bridge)
    log_lines(bridge, BATCH)
    after = Usage.of(bridge)
    print(f"after {BATCH:,} lines: {before}\nafter {2 * BATCH:,} lines: {after}")
    assert_unbroken(plant, start, time.time())
    assert after.heap_kib - before.heap_kib <= MOST_GROWTH_KIB

    text = bytearray()

    def has_read(words, times):
        text.extend(pipe.read() or b"")
        return text.count(words) >= times

    wait_for(lambda: has_read(REASON.encode(), 1024), "the waiting lines")
    log_lines(bridge, 1, "the last")
    wait_for(lambda: has_read(b"the last", 1), "the next line")
    lines = [json.loads(line) for line in text.splitlines()]
    written = sum(line.get("reason") == REASON for line in lines)
    dropped = sum(line.get("lines_dropped", 0) for line in lines)
    print(f"of {2 * BATCH:,} lines, {written:,} were read later and {dropped:,} were counted as dropped")
    assert dropped > BATCH
    assert written + dropped == 2 * BATCH


@pytest.mark.timeout(600)
def test_a_blocked_reader_does_not_hold_up_a_stop(plant, bridge):
    log_lines(bridge, BATCH)

    asked = time.time()
    assert bridge.stop() == 0
    took = time.time() - asked

    print(f"stopped in {took:.2f} s")
    assert took < 3
    plant.broker.process.wait_for_line("Received DISCONNECT from rtu5")


def test_a_reader_that_goes_away_stops_nothing(plant, bridge, pipe):
    start = time.time()
    pipe.close()
    log_lines(bridge, 100)

    assert_unbroken(plant, start, time.time() + 10)
    assert bridge.stop() == 0
