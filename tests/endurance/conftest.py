import contextlib
import os
from collections.abc import Iterator

import pytest

from endurance.plant import Plant
from peers.rig import Rig

NICENESS = -10


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--soak-minutes", type=int, default=30, choices=range(1, 241), metavar="1..240")
    parser.addoption("--seed", type=int, default=1)


def pytest_configure() -> None:
    """The bridge and the peers inherit this, so that other work on the machine does not make them late."""
    with contextlib.suppress(PermissionError):
        os.setpriority(os.PRIO_PROCESS, 0, NICENESS)


def pytest_report_header(config: pytest.Config) -> str:
    return f"seed {config.getoption('seed')}, niceness {os.getpriority(os.PRIO_PROCESS, 0)}, {os.cpu_count()} cores"


@pytest.fixture(autouse=True)
def _figures_start_on_a_new_line() -> None:
    print()


@pytest.fixture
def plant(rig: Rig) -> Iterator[Plant]:
    with contextlib.closing(Plant(rig)) as plant:
        yield plant
