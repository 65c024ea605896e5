"""Measures a binary event through the bridge, from its last byte in to its first byte out, beside a socat relay.

The event answers an IEC 101 poll over TCP, and leaves by IEC 104 or by MQTT (JSON over TLS). The same bytes go through
the bridge and through socat by turns, each after a pause in which both fall asleep. Every event is checked.
"""

import argparse
import random
import socket
import ssl
import statistics
import sys
import time
from collections.abc import Callable

from peers import certificates
from peers.ports import LOOPBACK
from peers.process import Process
from peers.rig import Rig
from peers.site import Binary
from peers.waiting import PATIENCE
from support.probe import ADDRESS, SOURCE_IOA, Iec104Receiver, MqttReceiver, Station, Wire
from support.scratch import scratch_rig
from support.verdict import Verdict, between

P99_TARGET_US = 1000
MOST_TIMES_SOCAT = 3
WARM_UP_EVENTS = 20
PAUSE_SECONDS = (0.001, 0.002)

Receiver = Iec104Receiver | MqttReceiver


def listen(rig: Rig) -> tuple[int, Callable[[], Wire]]:
    """A port, and how to take its first connection."""
    listener = rig.enter_context(socket.create_server((LOOPBACK, 0)))
    listener.settimeout(PATIENCE)
    return listener.getsockname()[1], lambda: Wire(rig.enter_context(listener.accept()[0]))


def add_iec104(rig: Rig) -> Callable[[], Receiver]:
    port = rig.reserve_port()
    rig.uplinks["neso"] = {"protocol": "iec104", "points": "points.csv", "listen": str(port), "allow": [LOOPBACK]}
    return lambda: Iec104Receiver(Wire(rig.enter_context(socket.create_connection((LOOPBACK, port.number)))))


def add_mqtt(rig: Rig) -> Callable[[], Receiver]:
    certificates.write_authority(rig.folder / "ca.pem", "Test CA")
    certificates.write_server(rig.folder / "server.pem", rig.folder / "server.key", "Test CA")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.maximum_version = ssl.TLSVersion.TLSv1_2
    tls.load_cert_chain(rig.folder / "server.pem", rig.folder / "server.key")
    (rig.folder / "password").write_text("p" * 56)
    port, accept = listen(rig)
    files = {"points": "points.csv", "password_file": "password", "ca_file": "ca.pem"}
    rig.uplinks["neso"] = {"protocol": "mqtt", "host": LOOPBACK, "port": port, **files}
    return lambda: MqttReceiver(accept(), tls)


UPLINKS = {"IEC 104": add_iec104, "MQTT": add_mqtt}


def start_socat(rig: Rig) -> tuple[Wire, Wire]:
    ends = [listen(rig), listen(rig)]
    socat = Process(["socat", *(f"tcp:{LOOPBACK}:{port},nodelay" for port, _ in ends)], rig.folder / "socat.log")
    rig.callback(socat.stop)
    near, far = (accept() for _, accept in ends)
    return near, far


def start_bridge(rig: Rig, uplink: str) -> tuple[Station, Receiver]:
    port, accept = listen(rig)
    addresses = {"link_address": 1, "common_address": 1}
    rig.outstations["north"] = {"protocol": "iec101", "tcp": f"{LOOPBACK}:{port}", **addresses}
    connect = UPLINKS[uplink](rig)
    rig.start([Binary(ADDRESS, "BREAKER", f"north:{SOURCE_IOA}")])
    station = Station(accept())
    station.serve_until_polled()
    return station, connect()


def time_through(frame: bytes, near: Wire, far: Wire, receive: Callable[[], object]) -> tuple[float, object]:
    """Microseconds, and what arrived."""
    time.sleep(random.uniform(*PAUSE_SECONDS))
    sent_ns = time.time_ns()
    near.send(frame)
    arrived = receive()
    if far.arrived_ns < sent_ns:
        raise ValueError(f"{arrived!r} came before the event was sent, or the clock was stepped")
    return (far.arrived_ns - sent_ns) / 1000, arrived


def measure(verdict: Verdict, rig: Rig, uplink: str, events: int) -> None:
    near, far = start_socat(rig)
    station, receiver = start_bridge(rig, uplink)
    ours, socats, wrong = [], [], 0
    for number in range(WARM_UP_EVENTS + events):
        closed = number % 2 == 0
        frame = station.edge(closed)
        our_time, state = time_through(frame, station.wire, receiver.wire, receiver.next_state)
        station.serve_until_polled()
        socat_time, copy = time_through(frame, near, far, far.receive)
        wrong += (state, copy) != (closed, frame)
        if number >= WARM_UP_EVENTS:
            ours.append(our_time)
            socats.append(socat_time)

    (median, p99), (socat_median, socat_p99) = (
        (statistics.median(times), statistics.quantiles(times, n=100)[98]) for times in (ours, socats)
    )
    print(f"To {uplink}, {events:,} events")
    verdict.note("socat", f"median {socat_median:.0f} µs, p99 {socat_p99:,.0f} µs")
    verdict.note("Median", f"{median:.0f} µs")
    verdict.at_most("Median over socat's", median / socat_median, MOST_TIMES_SOCAT, "times", places=2)
    verdict.at_most("p99", p99, P99_TARGET_US, "µs")
    verdict.at_most("Wrong events", wrong, 0)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run latency", description=__doc__)
    parser.add_argument("--events", type=between(100, 100_000), default=3000, help="for each uplink (default: 3000)")
    events = parser.parse_args().events

    verdict = Verdict()
    for uplink in UPLINKS:
        with scratch_rig(verdict) as rig:
            measure(verdict, rig, uplink, events)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
