"""Measures `opmeter check` on an aggregator's list of 10,000 rows and of 100,000.

Growth is judged by instructions, which valgrind counts. Time grows faster, as only the smaller list fits the caches.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.verdict import Verdict, between

SMALL, LARGE = 10_000, 100_000
TARGET_SECONDS = 1
# Linear growth is 10 times. The rest allows for sorting, and for longer names.
MOST_GROWTH = 11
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


def count_instructions(folder: Path, form: str) -> int:
    valgrind = ["valgrind", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=counts"]
    command = [*valgrind, os.environ["OPMETER_BIN"], "check", *FORMS[form][0]]
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    [count] = re.findall(r"^summary: (\d+)", (folder / "counts").read_text(), re.MULTILINE)
    return int(count)


def measure(verdict: Verdict, form: str, rows: int, runs: int) -> tuple[int, float]:
    """Instructions, and peak resident MB."""
    with tempfile.TemporaryDirectory() as folder:
        write_site(Path(folder), rows)
        times, peaks = zip(*(run_once(Path(folder), form, rows) for _ in range(runs)), strict=True)
        instructions = count_instructions(Path(folder), form)
    print(f"{rows:,} rows, as {form}")
    verdict.at_most("Time", statistics.median(times), TARGET_SECONDS, "s", places=3)
    verdict.note("Peak resident", f"{max(peaks):.1f} MB")
    verdict.note("Instructions", f"{instructions / 1e6:,.0f} million")
    return instructions, max(peaks)


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run check_speed", description=__doc__)
    parser.add_argument("--runs", type=between(1, 100), default=5, help="runs to take the median time of (default: 5)")
    runs = parser.parse_args().runs
    verdict = Verdict()
    for form in FORMS:
        (small_count, small_peak), (large_count, large_peak) = (
            measure(verdict, form, rows, runs) for rows in (SMALL, LARGE)
        )
        verdict.at_most("Growth of instructions", large_count / small_count, MOST_GROWTH, "times", places=1)
        verdict.at_most("Growth of memory", large_peak / small_peak, MOST_GROWTH, "times", places=1)
    return verdict.status()


if __name__ == "__main__":
    sys.exit(main())
