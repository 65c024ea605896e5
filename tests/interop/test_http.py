"""The routes, the health checks, and the bounds on HTTP clients."""

import contextlib
import itertools
import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from peers.battery import ON_MQTT, POWER, POWER_IOA, ROWS, SOURCE_VALUES
from peers.bridge import opmeter
from peers.ports import LOOPBACK
from peers.site import Analogue
from peers.waiting import wait_for
from peers.web import Web


@pytest.fixture
def site(rig):
    return rig.add_outstation(SOURCE_VALUES), rig.add_mqtt(), Web(rig)


def health(rig, *flags):
    result = opmeter("health", *flags, "--config", rig.config_file)
    assert not result.stdout
    return result.returncode, result.stderr


def read_to_end(client):
    received = b""
    with contextlib.suppress(ConnectionResetError):
        while chunk := client.recv(65536):
            received += chunk
    return received


def test_the_api_gives_the_status_and_changes_nothing(site):
    *_, web = site
    bridge = web.start(ROWS)
    web.wait_until_ready()

    def values(status):
        return {point["address"]: point["value"] for point in status["lists"][0]["points"]}

    status = json.loads(web.get("/api/status")[1])
    assert status.keys() == bridge.ask("status").keys()
    assert values(status) == pytest.approx(ON_MQTT)
    assert status["http"] == {"address": str(web.port), "problem": None}
    assert not values(json.loads(web.get("/api/status?points=false")[1]))
    assert web.get("/api/status?points=no")[0] == 400
    assert "<html" in web.get("/")[1]
    assert web.get("/metric")[0] == 404
    assert web.get("/healthz", "HEAD") == (200, "")
    assert {web.get("/api/status", method)[0] for method in ("POST", "PUT", "DELETE")} == {405}


def test_on_loopback_only_hosts_that_cannot_be_rebound_are_answered(site):
    *_, web = site
    web.start(ROWS)
    for path in ("/", "/api/status", "/metrics"):
        for host in ("localhost", "LOCALHOST:8080", "127.0.0.1:1", "[::1]:9404"):
            assert web.get(path, Host=host)[0] == 200, host
        for host in ("site.example", "localhost.example:9404", "127.0.0.1.example", ""):
            assert web.get(path, Host=host)[0] == 403, host


def test_a_failed_peer_ends_readiness_but_not_health(rig, site):
    outstation, broker, web = site
    bridge = web.start(ROWS)
    web.wait_until_ready()
    assert health(rig, "--ready") == (0, "")

    outstation.silence()
    broker.stop()

    expected = (503, "no outstation is up\nuplink neso is down\n")
    wait_for(lambda: web.get("/readyz") == expected, lambda: str(web.get("/readyz")))
    assert health(rig, "--ready") == (1, "opmeter: no outstation is up; uplink neso is down\n")
    assert (web.get("/healthz")[0], health(rig)) == (200, (0, ""))
    bridge.stop()
    assert health(rig)[0] == 1


def test_a_reload_moves_and_stops_http_and_a_taken_port_costs_no_metering(rig, site):
    _, broker, first = site
    with socket.create_server((LOOPBACK, first.port.number)):
        bridge = first.start(ROWS)
        broker.wait_for_sample(POWER, ON_MQTT[POWER])
        bridge.wait_for_line("cannot listen for HTTP")
        assert str(first.port) in bridge.ask("status")["http"]["problem"]
    bridge.wait_for(first.port.is_listening, "the freed port to be taken up")
    first.wait_until_ready()

    second = Web(rig)
    second.write_site(ROWS)
    assert bridge.reload()["succeeded"]
    bridge.wait_for(lambda: second.port.is_listening() and not first.port.is_listening(), "the move")
    second.wait_until_ready()

    rig.write_site(ROWS)
    assert bridge.reload()["succeeded"]
    bridge.wait_for(lambda: not second.port.is_listening(), "the stop")
    assert health(rig, "--ready") == (0, "")
    assert len(broker.tap.recordings) == 1


def test_oversized_and_slow_requests_are_cut_off(site):
    *_, web = site
    web.start(ROWS)
    assert web.get("/healthz", Cookie="a" * 15_000)[0] == 200
    assert web.get("/healthz", Cookie="a" * 17_000)[0] == 431

    upload = web.connect()
    upload.sendall(b"POST /api/status HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\n")
    assert read_to_end(upload).startswith(b"HTTP/1.1 405")

    began, silent, dripping = time.monotonic(), web.connect(), web.connect()
    dripping.sendall(b"GET / HTTP/1.1\r\nCookie: ")

    def is_cut_off():
        try:
            dripping.sendall(b"a")
        except ConnectionError:
            return True
        return False

    wait_for(is_cut_off, "the bridge to hang up")
    assert b"200" not in read_to_end(silent)
    assert 3 <= time.monotonic() - began < 6


def test_under_a_crowd_of_clients_health_answers_and_metering_keeps_its_second(site):
    _, broker, web = site
    more = [Analogue(1004 + n, f"UNIT{n} ACTIVE POWER", f"north:{POWER_IOA}", scale=0.01) for n in range(200)]
    bridge = web.start([*ROWS, *more], point_metrics=True)
    web.wait_until_ready()
    descriptors = Path(f"/proc/{bridge.child.pid}/fd")
    at_rest, memory, began = len(list(descriptors.iterdir())), bridge.peak_resident_bytes(), time.time()

    def busy_client(path):
        codes = []
        while time.time() < began + 6:
            codes.append(web.get(path)[0])
        return codes

    with ThreadPoolExecutor() as pool:
        busy = [pool.submit(busy_client, path) for path in ("/metrics", "/api/status")]
        for _ in range(5):
            for n in range(100):
                # Some never finish asking, and the rest never read.
                web.connect().sendall(b"GET /metrics HTTP/1.1\r\n" + b"\r\n" * (n % 4 == 0))
            asked = time.monotonic()
            assert web.get("/healthz")[0] == 200
            # Sooner than any of the slow clients times out.
            assert time.monotonic() - asked < 2.5
            assert len(list(descriptors.iterdir())) <= at_rest + 64 + 4
        assert {code for client in busy for code in client.result()} == {200}

    samples = broker.history(POWER, began)
    assert len(samples) >= 5
    assert {sample.quality for sample in samples} == {"good"}
    assert max(b.arrived - a.arrived for a, b in itertools.pairwise(samples)) < 1.5
    assert bridge.peak_resident_bytes() - memory < 16 * 2**20
