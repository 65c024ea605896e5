"""The kernel's view of the host's clock."""

import json

import pytest

from peers.battery import ROWS, SOURCE_VALUES
from peers.bridge import opmeter, with_host_clock
from peers.web import Web

# The returns of adjtimex(2).
TIME_OK, TIME_ERROR = "retval=0", "retval=5"


@pytest.mark.parametrize(("answer", "synchronised"), [(TIME_OK, True), (TIME_ERROR, False), ("error=EPERM", None)])
def test_status_and_the_metrics_say_whether_the_clock_is_synchronised(rig, answer, synchronised):
    rig.add_outstation(SOURCE_VALUES)
    rig.add_mqtt()
    web = Web(rig)
    web.start(ROWS, with_host_clock(answer))
    web.wait_until_ready()

    assert (json.loads(web.get("/api/status")[1])["host_clock"] or {}).get("synchronised") is synchronised
    values = [line.split()[1] for line in web.get("/metrics")[1].splitlines() if line.startswith("opmeter_host_clock")]
    assert values == {True: ["1"], False: ["0"], None: []}[synchronised]
    assert ("not synchronised" in opmeter("status", "--config", rig.config_file).stdout) is (synchronised is False)
