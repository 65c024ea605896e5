"""Runs the compiled parts of the benchmarks: ours, and lib60870's."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any


def workload_command(*arguments: object) -> list[str]:
    """benches/workload, which benches/run has built."""
    return [os.environ["OPMETER_WORKLOAD"], *map(str, arguments)]


def ours(*arguments: object, stdin: bytes = b"") -> dict[str, Any]:
    return _findings(workload_command(*arguments), stdin)


def lib60870(*arguments: object, stdin: bytes = b"") -> dict[str, Any]:
    script = Path(__file__).with_name("lib60870_main.py")
    return _findings([sys.executable, "-P", str(script), *map(str, arguments)], stdin)


def _findings(command: list[str], stdin: bytes) -> dict[str, Any]:
    result = subprocess.run(command, input=stdin, stdout=subprocess.PIPE, timeout=120, check=False)
    if result.returncode:
        sys.exit(f"{' '.join(command)} failed, with status {result.returncode}")
    return dict(json.loads(result.stdout))
