"""Measures how fully and how evenly the bridge uses a 9600 baud line on which data is always waiting.

The line is half duplex, and each octet in either direction takes 11 bits. The stations answer at once, so all idle
time is the bridge's, or this program's own lateness. "In use" is the time that octets take, over the time that passes.
"""

import argparse
import contextlib
import math
import sys
import time
from collections import Counter
from collections.abc import Sequence

from peers.broker import Broker
from peers.paced_line import OCTET_SECONDS, BusyStation, Exchange, PacedLine
from peers.rig import Rig
from peers.site import Analogue
from peers.waiting import wait_for
from support.scratch import scratch_rig
from support.verdict import Verdict, between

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


def watch(verdict: Verdict, stations: Sequence[BusyStation], line: PacedLine, broker: Broker, seconds: int) -> None:
    first, since = len(line.exchanges), time.time()
    time.sleep(seconds)
    exchanges = line.exchanges[first:]
    if len(exchanges) < 2:
        raise TimeoutError("the bridge stopped polling")

    live = [station for station in stations if station.alive]
    if live == stations:
        verdict.at_least("In use", percent_in_use(exchanges), USE_TARGET_PERCENT, "%", places=1)
    else:
        verdict.note("In use", f"{percent_in_use(exchanges):.1f} % (the rest includes reply timeouts)")

    # The window's edges can fall either side of one poll, or one report.
    by_address = Counter(exchange.address for exchange in exchanges)
    polls = [by_address[station.address] for station in live]
    verdict.require("Polls of each station", f"{min(polls)} to {max(polls)}", "within 1", max(polls) - min(polls) <= 1)
    verdict.at_most("Collisions", line.collisions, 0)

    samples = [(station, broker.history(neso_address(station), since)) for station in live]
    verdict.at_least("Values of each point", min(len(history) for _, history in samples), seconds - 1)
    bad = sum((each.value, each.quality) != (s.address, "good") for s, history in samples for each in history)
    verdict.at_most("Wrong or not Good", bad, 0)

    for dead in (station for station in stations if not station.alive):
        flags = (each.arrived for each in broker.history(neso_address(dead), since) if each.quality == "invalid")
        verdict.at_most(
            "Dead point Invalid in", min(flags, default=math.inf) - since, MOST_SECONDS_TO_FLAG, "s", places=1
        )


def measure(verdict: Verdict, rig: Rig, count: int, points: int, seconds: int) -> None:
    stations, line, broker = start(rig, count, points)
    print(f"Stations: {count}, with {points} values in each reply, for {seconds} s")
    watch(verdict, stations, line, broker, seconds)
    if count > 1:
        stations[count // 2].alive = False
        print("The same, with one dead")
        watch(verdict, stations, line, broker, seconds)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run line_use", description=__doc__)
    parser.add_argument(
        "--seconds", type=between(6, 900), default=20, help="how long to measure each case (default: 20)"
    )
    parser.add_argument(
        "--points",
        type=between(1, POINTS_IN_A_FULL_FRAME),
        default=POINTS_IN_A_FULL_FRAME,
        help="values in each reply (default: 41, a full frame)",
    )
    options = parser.parse_args()

    verdict = Verdict()
    for count in (1, 8):
        with scratch_rig(verdict) as rig:
            measure(verdict, rig, count, options.points, options.seconds)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
