"""/metrics as promtool sees it, and the alerts and dashboard that rest on it."""

import json
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from peers.battery import BREAKER, BREAKER_IOA, POWER, POWER_IOA, ROWS, SOURCE_VALUES
from peers.bridge import opmeter
from peers.site import BMU, Analogue
from peers.values import double, scaled
from peers.waiting import wait_for
from peers.web import Web

ROOT = Path(__file__).parents[2]
ALERTS = ROOT / "deploy/prometheus/alerts.yml"
LABEL = r'(\w+)="((?:[^"\\]|\\.)*)"'


def promtool(*arguments, stdin=None):
    result = subprocess.run(["promtool", *arguments], input=stdin, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


def values(text, name, **labels):
    """Of the series that have these labels."""
    return [
        float(value)
        for written, value in re.findall(rf"^{name}(\{{.*\}})? (\S+)$", text, re.MULTILINE)
        if labels.items() <= {key: json.loads(f'"{quoted}"') for key, quoted in re.findall(LABEL, written)}.items()
    ]


def scrape_when(web, name, holds, **labels):
    def probe():
        text = web.get("/metrics")[1]
        return text if any(map(holds, values(text, name, **labels))) else None

    return wait_for(probe, f"{name} {labels}")


def dashboard_queries():
    dashboard = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())
    return [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]


def test_each_alert_has_a_unit_test_and_passes_it():
    tests = ALERTS.with_name("alerts.test.yml")
    promtool("test", "rules", tests)
    alerts = set(re.findall(r"alert: (\w+)", ALERTS.read_text()))
    assert alerts == set(re.findall(r'alertname="(\w+)"', tests.read_text()))
    assert alerts == set(re.findall(r"`(Opmeter\w+)`", (ROOT / "docs/monitoring.md").read_text()))


def test_the_queries_of_the_dashboard_are_valid(tmp_path):
    queries = [query.replace("$__rate_interval", "1m") for query in dashboard_queries()]
    rules = [{"record": f"query{n}", "expr": query} for n, query in enumerate(queries)]
    (tmp_path / "rules.yml").write_text(json.dumps({"groups": [{"name": "dashboard", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "rules.yml")


def test_promtool_passes_the_live_metrics_which_have_all_that_alerts_dashboard_and_manual_name(rig):
    outstation, web = rig.add_outstation(SOURCE_VALUES), Web(rig)
    rig.add_backup(outstation, SOURCE_VALUES)
    rig.add_mqtt()
    bridge = web.start(ROWS, point_metrics=True)
    web.wait_until_ready()
    bridge.reload()

    def has_judged_the_clock():
        # A tag in a link's first second may be a backlog, and tells nothing.
        outstation.set({POWER_IOA: SOURCE_VALUES[POWER_IOA], BREAKER_IOA: double(1)}, tag=time.time())
        return values(web.get("/metrics")[1], "opmeter_outstation_clock_offset_seconds")

    wait_for(has_judged_the_clock, "a verdict on the clock")
    scrape_when(web, "opmeter_outstation_standby_up", bool)
    scrape_when(web, "opmeter_uplink_acknowledgement_seconds_count", bool, uplink="neso")
    scrape_when(web, "opmeter_uplink_value_age_seconds_count", bool, uplink="neso")
    text = scrape_when(web, "opmeter_outstation_clock_offset_seconds", lambda offset: abs(offset) < 5)

    promtool("check", "metrics", stdin=text)
    selectors = re.findall(r"(opmeter_\w+)(\{.*?\})?", "\n".join([ALERTS.read_text(), *dashboard_queries()]))
    assert len(selectors) > 30
    for name, written in selectors:
        labels = {key: value for key, value in re.findall(LABEL, written) if key != "instance"}
        assert values(text, name, **labels), f"{name}{written}"
    assert values(text, "opmeter_uplink_value_age_seconds_bucket", le="3")
    documented = re.findall(r"`(opmeter_\w+)`", (ROOT / "docs/monitoring.md").read_text())
    assert set(documented) == set(re.findall(r"# TYPE (\w+)", text))

    assert values(text, "opmeter_points", quality="good") == [len(ROWS)]
    assert values(text, "opmeter_point_value", address=str(POWER)) == pytest.approx([5.25])
    (resident,) = values(text, "opmeter_process_resident_memory_bytes")
    assert resident == pytest.approx(bridge.peak_resident_bytes(), rel=0.3)


def test_failures_show_in_the_metrics(rig):
    rig.add_outstation({1: scaled(1000)})
    south, broker, web = rig.add_outstation({1: scaled(2000)}, "south"), rig.add_mqtt(), Web(rig)
    members = [
        Analogue(1001 + n, f"{name.upper()} ACTIVE POWER", f"{name}:1", scale=0.01)
        for n, name in enumerate(("north", "south"))
    ]
    bridge = web.start([Analogue(1000, "ACTIVE POWER", "total"), *members])
    broker.wait_for_sample(1000, 30)

    south.silence()
    broker.stop()
    scrape_when(web, "opmeter_uplink_state", bool, state="down")
    broker.start()
    scrape_when(web, "opmeter_uplink_reconnects_total", lambda count: count == 1)
    scrape_when(web, "opmeter_held_members", bool, using="last_good")
    bridge.ask("override", "set", f"{BMU} SOUTH ACTIVE POWER", "5")
    rig.config_file.write_text("broken")
    bridge.child.send_signal(signal.SIGHUP)
    scrape_when(web, "opmeter_last_reload_successful", lambda succeeded: not succeeded)
    text = scrape_when(web, "opmeter_outstation_state", bool, outstation="south", state="failed")

    assert values(text, "opmeter_outstation_timeouts_total", outstation="south") > [0]
    assert values(text, "opmeter_points", quality="invalid") == [1]
    assert values(text, "opmeter_held_members", using="override") == [1]
    assert values(text, "opmeter_overrides", state="in_use") == [1]
    assert values(text, "opmeter_stability_allowance_used_ratio", allowance="disconnects") == pytest.approx([1 / 23])
    assert "opmeter_point_" not in text


def test_a_server_that_rejects_every_message_is_not_ready_until_it_accepts_again(rig):
    outstation, broker, web = rig.add_outstation(SOURCE_VALUES), rig.add_mqtt(version="5.0"), Web(rig)
    bridge = web.start(ROWS)
    broker.wait_for_sample(BREAKER, 1)

    broker.authorise(publishing=False)
    scrape_when(web, "opmeter_uplink_rejecting", bool)
    outstation.set({BREAKER_IOA: double(1)})
    text = scrape_when(web, "opmeter_uplink_messages_rejected_total", lambda count: count >= 4, uplink="neso")
    assert values(text, "opmeter_ready") == [0]
    assert web.get("/readyz") == (503, "uplink neso is having its messages rejected\n")
    assert opmeter("health", "--ready", "--config", rig.config_file).returncode == 1
    assert "NotAuthorized" in bridge.ask("status")["uplinks"][0]["problem"]
    assert re.search(r"neso +rejected", opmeter("status", "--config", rig.config_file).stdout)

    broker.authorise(publishing=True)
    web.wait_until_ready()
    [uplink] = bridge.ask("status")["uplinks"]
    assert (uplink["problem"], uplink["rejecting"], uplink["connects"]) == (None, False, 1)
    broker.wait_for_sample(BREAKER, 0)


def test_names_stay_whole_in_labels_and_a_reload_leaves_no_series_behind(rig):
    name = r'<script> "},x="\" \\ \n é'
    rig.add_outstation(SOURCE_VALUES)
    rig.add_outstation({1: scaled(1)}, "south")
    rig.add_mqtt()
    rig.add_iec104("spare")
    web = Web(rig)
    bridge = web.start([*ROWS, Analogue(1004, name, "south:1", scale=1)], point_metrics=True)
    text = scrape_when(web, "opmeter_point_good", bool, point=f"{BMU} {name}")
    promtool("check", "metrics", stdin=text)
    removed = ("<script>", 'outstation="south"', 'uplink="spare"')
    assert all(word in text for word in removed)

    del rig.outstations["south"], rig.uplinks["spare"]
    web.write_site(ROWS, point_metrics=True)
    assert bridge.reload()["succeeded"]

    scrape_when(web, "opmeter_last_reload_timestamp_seconds", bool)
    text = scrape_when(web, "opmeter_uplink_value_age_seconds_count", bool, uplink="neso")
    assert not any(word in text for word in removed)
