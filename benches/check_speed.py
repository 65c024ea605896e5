"""Measures `opmeter check` on an aggregator's list of 10,000 rows and of 100,000.

The exit status is 1 if a report is wrong. A missed target is only printed, as it depends on the machine.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SMALL, LARGE = 10_000, 100_000
TARGET_SECONDS = 1
# Linear growth is 10 times. The rest allows for caches and noise.
MOST_GROWTH = 13
BMUS = 100
ROWS_AN_OUTSTATION = 100
# Each form's options, and what it prints once for each point.
FORMS = {"text": ([], b"\n  value "), "json": (["--json"], b'"formula":')}


def write_site(folder: Path, rows: int) -> None:
    """Each BMU has a total, and every other row is a member. Outstations grow in number with the rows."""
    with (folder / "opmeter.toml").open("w") as toml:
        for station in range((rows - BMUS) // ROWS_AN_OUTSTATION):
            toml.write(f'[outstation.s{station}]\nprotocol = "iec101"\ntcp = "127.0.0.1:{10_000 + station}"\n')
            toml.write("link_address = 1\ncommon_address = 1\n")
        toml.write('[uplink.neso]\nprotocol = "iec104"\npoints = "points.csv"\n')
        toml.write('listen = "127.0.0.1:2404"\nallow = ["127.0.0.1"]\n')
    with (folder / "points.csv").open("w") as csv:
        csv.write("MP Config Version,1\nMP Company Name,Example Flex Ltd\nCASDU,5\nAnalogue Inputs\n")
        csv.write("IOA,Name,BMU ID,Display Min,Display Max,Display Scale,Units,Source,Source Scale\n")
        for bmu in range(BMUS):
            csv.write(f"{1000 + bmu},AG-{bmu} ACTIVE POWER,AG-{bmu},-150,150,0.0075,MW,total,\n")
        for asset in range(rows - BMUS):
            bmu, (station, ioa) = asset % BMUS, divmod(asset, ROWS_AN_OUTSTATION)
            csv.write(f",AG-{bmu} ASSET {asset} ACTIVE POWER,AG-{bmu},-0.1,0.1,,MW,s{station}:{ioa + 1},0.00001\n")


def run_once(folder: Path, form: str, rows: int) -> tuple[float, float]:
    """Seconds, and peak resident MB."""
    options, mark = FORMS[form]
    with tempfile.TemporaryFile() as report:
        began = time.perf_counter()
        with subprocess.Popen([os.environ["OPMETER_BIN"], "check", *options], cwd=folder, stdout=report) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        report.seek(0)
        # In pieces, since a child's peak starts from the size of the process that forked it.
        points, rest = 0, b""
        while piece := report.read(1 << 16):
            points += (rest + piece).count(mark)
            rest = (rest + piece)[1 - len(mark) :]
        if status != 0 or points != rows:
            report.seek(0)
            sys.exit(f"check described {points:,} of {rows:,} points:\n{report.read(1000).decode(errors='replace')}")
    return seconds, usage.ru_maxrss * 1024 / 1e6


def measure(form: str, rows: int, runs: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        write_site(Path(folder), rows)
        times, peaks = zip(*(run_once(Path(folder), form, rows) for _ in range(runs)), strict=True)
    seconds, peak = statistics.median(times), max(peaks)
    print(f"{form} {rows:>7,} rows  {seconds:6.3f} s  {peak:6.1f} MB")
    return seconds, peak


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run check_speed", description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="runs to take the median time of (default: 5)")
    runs = parser.parse_args().runs
    if runs < 1:
        parser.error("--runs must be 1 or more")
    for form in FORMS:
        (small_time, small_peak), (large_time, large_peak) = (measure(form, rows, runs) for rows in (SMALL, LARGE))
        slower, larger = large_time / small_time, large_peak / small_peak
        print(f"  under {TARGET_SECONDS} s: {verdict(large_time < TARGET_SECONDS)}")
        print(f"  time x{slower:.1f}, memory x{larger:.1f}; linear: {verdict(max(slower, larger) <= MOST_GROWTH)}")


if __name__ == "__main__":
    main()
