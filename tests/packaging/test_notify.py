"""`run` as systemd sees it, with a socket in systemd's place."""

import contextlib
import itertools
import select
import socket
import time

import pytest

from peers.battery import POWER, ROWS, SOURCE_VALUES
from peers.process import Process
from peers.waiting import PATIENCE

WATCHDOG = "WATCHDOG=1\n"


@pytest.fixture
def systemd(rig):
    listener = rig.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    listener.bind(str(rig.folder / "notify"))
    listener.settimeout(PATIENCE)
    return listener


def start(rig, systemd, **variables):
    return rig.start(ROWS, environment={"NOTIFY_SOCKET": systemd.getsockname(), **variables})


def hear(systemd):
    return systemd.recv(4096).decode()


def drain(systemd):
    """All that is waiting."""
    waiting = []
    while select.select([systemd], [], [], 0)[0]:
        waiting.append(hear(systemd))
    return waiting


def test_it_tells_of_its_start_and_of_each_reload(rig, systemd):
    rig.add_outstation(SOURCE_VALUES)
    rig.add_mqtt()
    bridge = start(rig, systemd)
    assert hear(systemd) == "READY=1\n"
    for succeeds in (True, False):
        if not succeeds:
            rig.config_file.write_text("state_dir = 'state'")
        before = time.monotonic()
        assert bridge.reload()["succeeded"] is succeeds
        state, stamp = hear(systemd).split()
        assert state == "RELOADING=1"
        assert before < int(stamp.removeprefix("MONOTONIC_USEC=")) / 1e6 < time.monotonic()
        assert hear(systemd) == "READY=1\n"


def test_a_site_with_an_error_is_never_ready(rig, systemd):
    assert start(rig, systemd).wait_for_exit() == 1
    assert drain(systemd) == []


def test_peers_that_are_down_stop_neither_readiness_nor_the_watchdog(rig, systemd):
    rig.add_outstation(SOURCE_VALUES, plugged=False)
    rig.add_mqtt().stop()
    start(rig, systemd, WATCHDOG_USEC="200000")
    assert [hear(systemd) for _ in range(21)] == ["READY=1\n"] + [WATCHDOG] * 20


def test_the_watchdog_starves_while_the_metering_thread_alone_is_stuck(rig, systemd):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    bridge = start(rig, systemd, WATCHDOG_USEC="400000")
    broker.wait_for_sample(POWER)
    # Without -f, strace holds only the first thread, which is the metering loop.
    hold = ["-e", "inject=/epoll_p?wait:delay_enter=4s:when=1", "-e", "trace=/epoll_p?wait"]
    tracer = Process(["strace", *hold, "-p", str(bridge.child.pid)], rig.folder / "strace.log")
    rig.callback(tracer.stop)
    tracer.wait_for_line("epoll_")
    drain(systemd)
    arrivals = [time.monotonic()]
    while len(arrivals) < 10:
        assert hear(systemd) == WATCHDOG
        arrivals.append(time.monotonic())
    assert max(later - earlier for earlier, later in itertools.pairwise(arrivals)) > 2


def test_a_full_socket_delays_neither_metering_nor_the_stop(rig, systemd):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as filler, contextlib.suppress(BlockingIOError):
        filler.setblocking(False)
        while True:
            filler.sendto(b"filler", systemd.getsockname())
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    bridge = start(rig, systemd, WATCHDOG_USEC="40000")
    broker.wait_for_samples(POWER, 4)
    assert bridge.reload()["succeeded"]
    assert bridge.stop() == 0
    assert set(drain(systemd)) == {"filler"}


def test_a_missing_socket_is_logged_once(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    bridge = rig.start(ROWS, environment={"NOTIFY_SOCKET": str(rig.folder / "gone"), "WATCHDOG_USEC": "40000"})
    broker.wait_for_samples(POWER, 3)
    assert bridge.log().count("NOTIFY_SOCKET") == 1
