import contextlib
from collections.abc import Generator, Iterator
from pathlib import Path

import pytest

from peers.battery import ROWS, SOURCE_VALUES, Battery, wait_until_good
from peers.browser import Browser
from peers.rig import Rig

RIG_FOLDER = pytest.StashKey[Path]()


@pytest.fixture
def rig(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator[Rig]:
    request.node.stash[RIG_FOLDER] = tmp_path
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture
def battery(rig: Rig) -> Battery:
    """The usual site, with Good values already flowing on both uplinks."""
    outstation = rig.add_outstation(SOURCE_VALUES)
    broker, client = rig.add_mqtt(), rig.add_iec104()
    bridge = rig.start(ROWS)
    wait_until_good(broker, client)
    return Battery(outstation, bridge, broker, client)


@pytest.fixture
def browser(tmp_path: Path) -> Iterator[Browser]:
    with contextlib.closing(Browser(tmp_path)) as browser:
        browser.emulate(1280, 800)
        yield browser


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Adds the end of the bridge's log, and of each peer's, to the report of a failure."""
    report = yield
    if report.failed and RIG_FOLDER in item.stash:
        for log in sorted(item.stash[RIG_FOLDER].glob("*.log")):
            kept = 200 if log.name == "bridge.log" else 10
            if lines := log.read_text(errors="replace").splitlines():
                report.sections.append((str(log), "\n".join(lines[-kept:])))
    return report
