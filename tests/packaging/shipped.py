"""Where the shipped files are, and how to run the tools that judge them."""

import os
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped]

PROJECT = Path(__file__).resolve().parents[2]
DEPLOY = PROJECT / "deploy"
COMPOSE = DEPLOY / "compose/compose.yaml"
KUBERNETES = DEPLOY / "kubernetes/opmeter.yaml"


def output(*command: str | Path, environment: Mapping[str, str] | None = None) -> str:
    """Both streams of a command that must succeed."""
    variables = {**os.environ, **(environment or {})}
    result = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=variables, check=False
    )
    if result.returncode:
        raise ChildProcessError(f"{command} gave {result.returncode}:\n{result.stdout}")
    return result.stdout


def documents(path: Path) -> list[Any]:
    return list(yaml.safe_load_all(path.read_text()))
