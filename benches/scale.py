"""Measures the bridge with 100,000 analogues from 1,000 outstations, beside the same with a tenth of each.

Every point changes every second, and is sent every second on one of as many uplinks as NESO's ranges need.
benches/workload plays both ends, and checks each value against what its outstation held.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Any

from peers.ports import LOOPBACK
from peers.process import Process
from peers.rig import Rig
from peers.site import Analogue, write_points
from support.programs import workload_command
from support.scratch import scratch_rig
from support.verdict import Verdict, between

SMALL, LARGE = 100, 1000
POINTS_A_STATION = 100
ADDRESSES = range(1000, 1700)
CPU_TARGET_PERCENT = 50
MEMORY_TARGET_MB = 100
# Linear growth is 10 times. The rest allows for noise.
MOST_GROWTH = 11
SOURCES = {"iec101": "IEC 101 over TCP", "iec104": "IEC 104"}
UPLINKS = {"mqtt": "MQTT", "iec104": "IEC 104"}
# The dearer protocol on each side, then the cheaper.
PAIRS = [("iec101", "mqtt"), ("iec104", "iec104")]


@dataclass(frozen=True)
class Cost:
    cpu_percent: float
    peak_mb: float


def analogue(point: int) -> Analogue:
    station, place = divmod(point, POINTS_A_STATION)
    return Analogue(ADDRESSES[point % len(ADDRESSES)], f"U{point} ACTIVE POWER", f"s{station}:{place + 1}", 0.0075)


def write_site(rig: Rig, stations: int, source: str, uplink: str) -> dict[str, Any]:
    """Gives the plan for benches/workload."""
    points = range(stations * POINTS_A_STATION)
    station_ports = [rig.reserve_port() for _ in range(stations)]
    uplink_ports = [rig.reserve_port() for _ in range(math.ceil(len(points) / len(ADDRESSES)))]
    for station, port in enumerate(station_ports):
        link = {"link_address": 1} if source == "iec101" else {}
        rig.outstations[f"s{station}"] = {"protocol": source, "tcp": str(port), "common_address": 1, **link}
    (rig.folder / "password").write_text("p" * 56)
    for number, port in enumerate(uplink_ports, start=1):
        own = points[(number - 1) * len(ADDRESSES) : number * len(ADDRESSES)]
        write_points(rig.folder / f"{number}.csv", [analogue(point) for point in own], f"rtu{number}")
        mqtt = {"host": LOOPBACK, "port": port.number, "password_file": "password", "ca_file": "ca.pem"}
        settings = mqtt if uplink == "mqtt" else {"listen": str(port), "allow": [LOOPBACK]}
        rig.uplinks[f"u{number}"] = {"protocol": uplink, "points": f"{number}.csv", **settings}
    rig.write_site([])
    return {
        "source": source,
        "station_ports": [port.number for port in station_ports],
        "points_a_station": POINTS_A_STATION,
        "uplink": uplink,
        "uplink_ports": [port.number for port in uplink_ports],
        "points_an_uplink": len(ADDRESSES),
        "ca_file": str(rig.folder / "ca.pem"),
    }


def next_line(fleet: Process) -> str:
    line: str = fleet.child.stdout.readline() if fleet.child.stdout else ""
    if not line:
        raise ChildProcessError(f"benches/workload gave up: {fleet.log()}")
    return line


def measure(verdict: Verdict, rig: Rig, plan: dict[str, Any], seconds: int) -> Cost:
    fleet = Process(workload_command("fleet"), rig.folder / "fleet.log", piped=True)
    rig.callback(fleet.stop)
    if fleet.child.stdin:
        with fleet.child.stdin as pipe:
            json.dump({**plan, "seconds": seconds}, pipe)
    next_line(fleet)
    bridge = rig.launch()
    next_line(fleet)
    began, cpu_before = time.monotonic(), bridge.cpu_seconds()
    found = json.loads(next_line(fleet))
    cpu = (bridge.cpu_seconds() - cpu_before) / (time.monotonic() - began)
    cost = Cost(100 * cpu, bridge.peak_resident_bytes() / 1e6)

    counts = found["counts"]
    verdict.note("Oldest value", f"{counts['oldest_ms']:,} ms")
    verdict.note("Longest gap", f"{counts['longest_gap_ms']:,} ms")
    verdict.note("Dated early", f"{counts['dated_early']:,}")
    # The window's edges can fall either side of one report.
    verdict.at_least("Values", counts["values"], len(plan["station_ports"]) * POINTS_A_STATION * (seconds - 1))
    verdict.at_most("Wrong or late", counts["wrong"], 0)
    verdict.at_most("Seconds missed", counts["missed_seconds"], 0)
    verdict.at_most("NESO's rules broken", len(found["breaches"]), 0)
    for example in filter(None, [counts["first_wrong"], *found["breaches"][:1]]):
        verdict.note("For example", example)
    return cost


def compare(verdict: Verdict, source: str, uplink: str, seconds: int) -> None:
    costs = []
    for stations in (SMALL, LARGE):
        with scratch_rig(verdict) as rig:
            plan = write_site(rig, stations, source, uplink)
            print(
                f"{stations * POINTS_A_STATION:,} points: {stations:,} outstations on {SOURCES[source]}, "
                f"{len(rig.uplinks)} uplinks on {UPLINKS[uplink]}, for {seconds} s"
            )
            costs.append(measure(verdict, rig, plan, seconds))
        verdict.at_most("CPU", costs[-1].cpu_percent, CPU_TARGET_PERCENT, "% of a core", places=1)
        verdict.at_most("Peak resident", costs[-1].peak_mb, MEMORY_TARGET_MB, "MB", places=1)
    if source == "iec101":
        bare = json.loads(subprocess.check_output(workload_command("polls", LARGE, seconds)))
        verdict.note("The polls alone", f"{bare['cpu_percent']:.1f} % of a core")
    small, large = costs
    verdict.at_most("Growth of CPU", large.cpu_percent / small.cpu_percent, MOST_GROWTH, "times", places=1)
    verdict.at_most("Growth of memory", large.peak_mb / small.peak_mb, MOST_GROWTH, "times", places=1)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run scale", description=__doc__)
    parser.add_argument("--seconds", type=between(5, 900), default=20, help="how long to measure (default: 20)")
    parser.add_argument("--source", choices=SOURCES, help="the outstations' protocol; needs --uplink")
    parser.add_argument("--uplink", choices=UPLINKS, help="NESO's protocol; needs --source")
    options = parser.parse_args()
    if bool(options.source) != bool(options.uplink):
        parser.error("give both --source and --uplink, or neither")
    # The usual soft limit is 1,024 files.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    verdict = Verdict()
    for source, uplink in [(options.source, options.uplink)] if options.source else PAIRS:
        compare(verdict, source, uplink, options.seconds)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
