"""Measures how fully and how evenly the bridge uses a 9600 baud line on which data is always waiting.

The line is half duplex, and each octet in either direction takes 11 bits. The stations answer at once, so all idle
time is the bridge's, or this program's own lateness. "In use" is the time that octets take, over the time that passes.
The exit status is 1 if a live station was not Good, the line was shared unevenly, or both ends spoke at once.
A missed target for use is only printed, as it depends on the machine.
"""

import argparse
import contextlib
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from peers.broker import Broker
from peers.paced_line import OCTET_SECONDS, BusyStation, Exchange, PacedLine
from peers.rig import Rig
from peers.site import Analogue
from peers.waiting import wait_for

USE_TARGET_PERCENT = 95
# Scaled values with three-octet addresses.
POINTS_IN_A_FULL_FRAME = 41
MOST_SECONDS_TO_FLAG = 5  # N4


def neso_address(station: BusyStation) -> int:
    return 999 + station.address


def start(rig: Rig, count: int, points: int) -> tuple[list[BusyStation], PacedLine, Broker]:
    """Each station's first point goes to NESO, and its power in MW is the station's address."""
    stations = [BusyStation(address, points, counts=1000 * address) for address in range(1, count + 1)]
    line = rig.enter_context(contextlib.closing(PacedLine(stations)))
    for station in stations:
        rig.outstations[f"s{station.address}"] = {
            "protocol": "iec101",
            "serial": line.port,
            "parity": "none",
            "link_address": station.address,
            "common_address": station.address,
        }
    broker = rig.add_mqtt()
    rig.start([Analogue(neso_address(s), f"S{s.address} ACTIVE POWER", f"s{s.address}:1", 0.001) for s in stations])
    wait_for(lambda: all(station.polls_since_interrogation >= 2 for station in stations), "the interrogations", 60)
    for station in stations:
        broker.wait_for_sample(neso_address(station), station.address)
    return stations, line, broker


def percent_in_use(exchanges: Sequence[Exchange]) -> float:
    """From the start of the first exchange to the start of the last."""
    busy = sum(exchange.octets for exchange in exchanges[:-1]) * OCTET_SECONDS
    return 100 * busy / (exchanges[-1].began - exchanges[0].began)


def watch(title: str, stations: Sequence[BusyStation], line: PacedLine, broker: Broker, seconds: int) -> bool:
    first, since = len(line.exchanges), time.time()
    time.sleep(seconds)
    exchanges = line.exchanges[first:]
    print(f"{title}, for {seconds} s")
    if len(exchanges) < 2:
        print("  The bridge stopped polling")
        return False

    live = [station for station in stations if station.alive]
    use = percent_in_use(exchanges)
    verdict = f"target {USE_TARGET_PERCENT} %: {'met' if use >= USE_TARGET_PERCENT else 'MISSED'}"
    print(f"  In use       {use:.1f} % ({verdict if live == stations else 'the rest includes reply timeouts'})")

    by_address = Counter(exchange.address for exchange in exchanges)
    polls = [by_address[station.address] for station in live]
    print(f"  Polls        {min(polls)} to {max(polls)} for each live station; {line.collisions} collisions")

    samples = [(station, broker.history(neso_address(station), since)) for station in live]
    bad = sum((each.value, each.quality) != (s.address, "good") for s, history in samples for each in history)
    counts = [len(history) for _, history in samples]
    print(f"  Live points  {sum(counts)} values, {bad} wrong or not Good")
    # The window's edges can fall either side of one poll, or one report.
    holds = max(polls) - min(polls) <= 1 and line.collisions == 0 and bad == 0 and min(counts) >= seconds - 1

    for dead in (station for station in stations if not station.alive):
        flags = (each.arrived for each in broker.history(neso_address(dead), since) if each.quality == "invalid")
        after = min(flags, default=float("inf")) - since
        print(f"  Dead point   Invalid after {after:.1f} s")
        holds &= after <= MOST_SECONDS_TO_FLAG
    return holds


def measure(rig: Rig, count: int, points: int, seconds: int) -> bool:
    stations, line, broker = start(rig, count, points)
    holds = watch(f"Stations: {count}, with {points} values in each reply", stations, line, broker, seconds)
    if count > 1:
        stations[count // 2].alive = False
        holds &= watch("The same, with one dead", stations, line, broker, seconds)
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run line_use", description=__doc__)
    parser.add_argument("--seconds", type=int, default=20, help="how long to measure each case (default: 20)")
    parser.add_argument(
        "--points", type=int, default=POINTS_IN_A_FULL_FRAME, help="values in each reply (default: 41, a full frame)"
    )
    options = parser.parse_args()
    if not 6 <= options.seconds <= 900:
        parser.error("--seconds must be from 6 to 900")
    if not 1 <= options.points <= POINTS_IN_A_FULL_FRAME:
        parser.error(f"--points must be from 1 to {POINTS_IN_A_FULL_FRAME}")

    status = 0
    for count in (1, 8):
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
            holds = False
            try:
                holds = measure(rig, count, options.points, options.seconds)
            finally:
                log = rig.folder / "bridge.log"
                if not holds and log.exists():
                    print(f"A check failed. The bridge's log:\n{log.read_text()}", file=sys.stderr)
            status |= not holds
    return status


if __name__ == "__main__":
    sys.exit(main())
