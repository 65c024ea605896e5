"""`opmeter reload`, and files that are not ready for it."""

import concurrent.futures
import dataclasses
import itertools
import os
import signal
import time

from peers.battery import ON_MQTT, POWER, POWER_IOA, ROWS, SOURCE_VALUES, VOLTAGE
from peers.bridge import opmeter
from peers.payloads import INTEGRITY
from peers.site import BMU, Analogue
from peers.waiting import wait_for


def reload(rig):
    return opmeter("reload", "--config", rig.config_file)


def test_it_prints_and_logs_each_change_and_sends_no_extra_sample(rig, battery):
    # A connect has samples of its own.
    battery.broker.wait_for_samples(VOLTAGE, 2, time.time())
    began = time.time()
    added = Analogue(1004, "POWER AVAILABLE", f"north:{POWER_IOA}", scale=0.01)
    rig.write_site([dataclasses.replace(ROWS[0], scale=0.005, invert=True), *ROWS[1:5], ROWS[6], added])

    result = reload(rig)

    assert result.returncode == 0, result
    for words in (
        (f"changed point {BMU} ACTIVE POWER", "Source Scale from 0.0025 to 0.005", "Invert from No to Yes"),
        (f"added point {BMU} POWER AVAILABLE", "Address 1004", "Source Scale 0.01", "Invert No"),
        (f"dropped point {BMU} GRID BREAKER",),
    ):
        assert all(each in result.stdout for each in words), result.stdout
        battery.bridge.wait_for_line(*words)
    assert "Reloaded, with 3 changes." in result.stdout
    again = battery.bridge.ask("reload")
    assert (again["succeeded"], again["errors"], again["changes"]) == (True, [], [])
    assert "reads the same source" in again["warnings"][0]
    battery.broker.wait_for_samples(VOLTAGE, 2, time.time())
    samples = battery.broker.history(VOLTAGE, began)
    # Only the reload that has added and dropped points sends the whole list.
    assert [sample.cause for sample in samples].count(INTEGRITY) == 1
    arrivals = [sample.arrived for sample in samples if sample.cause != INTEGRITY]
    assert len(arrivals) <= arrivals[-1] - arrivals[0] + 1.5


def test_a_last_row_that_is_cut_short_anywhere_is_refused(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    bridge = rig.start([dataclasses.replace(ROWS[0], invert=True)])
    broker.wait_for_sample(POWER, -ON_MQTT[POWER])
    whole = rig.points_file.read_text()
    for lost in ("Yes\n", "5,,Yes\n"):
        assert whole.endswith(lost)
        rig.points_file.write_text(whole.removesuffix(lost))
        result = reload(rig)
        assert result.returncode == 1
        assert "points.csv" in result.stdout
        assert "cut short" in result.stdout
    assert not bridge.ask("status")["reload"]["succeeded"]
    assert {sample.value for sample in broker.history(POWER) if sample.quality == "good"} == {-ON_MQTT[POWER]}


def test_a_tool_that_never_ends_the_last_row_may_change_it_with_a_warning(rig):
    rig.add_outstation(SOURCE_VALUES)
    rig.add_mqtt()
    rig.write_site(ROWS[:1])
    rig.points_file.write_text(unended := rig.points_file.read_text().rstrip())
    bridge = rig.launch()
    bridge.wait_for_line("started")
    rig.points_file.write_text(unended.replace("0.0025", "0.005"))
    [warning] = bridge.ask("reload")["warnings"]
    assert "check that it is whole" in warning


def test_it_waits_for_a_list_that_is_being_copied(rig, battery):
    """Each part of this list is a valid one, with fewer points."""
    lines = rig.points_file.read_text().splitlines(keepends=True)
    with concurrent.futures.ThreadPoolExecutor() as pool, rig.points_file.open("w", buffering=1) as file:
        file.writelines(lines[:-4])
        reloaded = pool.submit(battery.bridge.ask, "reload")
        for line in lines[-4:]:
            time.sleep(0.4)
            file.write(line)
    assert reloaded.result()["changes"] == []


def test_a_read_that_hangs_is_refused_and_the_next_reload_works(rig, battery):
    began = time.time()
    rig.points_file.unlink()
    os.mkfifo(rig.points_file)
    battery.bridge.child.send_signal(signal.SIGHUP)

    outcome = wait_for(lambda: battery.bridge.ask("status")["reload"], "the reload to give up", timeout=40)

    assert not outcome["succeeded"]
    assert "pipe" in outcome["errors"][0]
    rig.points_file.unlink()
    rig.write_site(ROWS)
    assert reload(rig).returncode == 0
    samples = battery.broker.history(VOLTAGE, began)
    assert all(later.arrived - earlier.arrived < 2 for earlier, later in itertools.pairwise(samples))


def test_sighup_while_the_site_is_being_read_is_kept_for_later(rig):
    rig.add_outstation(SOURCE_VALUES)
    rig.add_mqtt()
    rig.write_site(ROWS)
    whole = rig.points_file.read_text()
    rig.points_file.unlink()
    os.mkfifo(rig.points_file)
    bridge = rig.launch()
    # This opens only once the bridge has, so its start is held up here.
    with rig.points_file.open("w") as pipe:
        bridge.child.send_signal(signal.SIGHUP)
        rig.points_file.unlink()
        rig.write_site(ROWS)
        pipe.write(whole)
    bridge.wait_for_line("reloaded")


def test_a_limit_on_the_size_of_files_stops_only_the_saving(rig):
    rig.add_outstation(SOURCE_VALUES)
    broker = rig.add_mqtt()
    bridge = rig.start(ROWS, wrapper=["prlimit", "--fsize=8192"])
    broker.wait_for_samples(POWER, 3)
    assert bridge.ask("status")["store"]["problem"]


def test_with_no_bridge_it_says_so(rig):
    rig.add_outstation(SOURCE_VALUES)
    rig.add_iec104()
    rig.write_site(ROWS)
    result = reload(rig)
    assert result.returncode == 1
    assert "no bridge is running" in result.stderr
