"""The status page, in Chromium."""

import contextlib
import json
import re
import signal
import statistics
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from peers.bridge import opmeter, with_host_clock
from peers.ports import LOOPBACK
from peers.site import BMU, Analogue, Binary
from peers.values import double, scaled
from peers.waiting import wait_for

ROWS = [
    Analogue(1000, "ACTIVE POWER", "total", low=-300, high=300),
    Analogue(1001, "NORTH ACTIVE POWER", "north:1", scale=0.01),
    Analogue(1002, "SOUTH ACTIVE POWER", "south:1", scale=0.01),
    Binary(1700, "NORTH BREAKER", "north:2"),
]
NORTH, SOUTH = {1: scaled(1000), 2: double(2), 77: scaled(5)}, {1: scaled(2000)}


class Site:
    def __init__(self, rig, rows=ROWS, north=NORTH):
        self.north, self.south = rig.add_outstation(north), rig.add_outstation(SOUTH, "south")
        self.broker, self.client = rig.add_mqtt(), rig.add_iec104()
        port = rig.reserve_port()
        self.url, self.environment = f"http://{port}/", {"OPMETER__HTTP__LISTEN": str(port)}
        self.bridge = rig.start(rows, environment=self.environment, wrapper=with_host_clock())
        self.bridge.wait_for(port.is_listening, "the HTTP server")


@pytest.fixture
def site(rig, browser):
    """A healthy site, with its page open."""
    site = Site(rig)
    browser.open(site.url)
    browser.wait_for_text("h1", "Is NESO getting good data? Yes. All 4 points are Good on uplinks neso and vpn.")
    browser.wait_for_text("tbody", "BREAKER")
    return site


def through_proxy(rig, site, edit):
    """The address of the page under a proxy's path. `edit` changes each status on its way."""
    http = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/plant/"):
                self.send_error(404)
                return
            with contextlib.suppress(OSError), http.open(site.url + self.path.removeprefix("/plant/")) as answer:
                body = answer.read()
                if "api/status" in self.path:
                    edit(status := json.loads(body))
                    body = json.dumps(status).encode()
                self.send_response(200)
                self.send_header("Content-Type", answer.headers["Content-Type"])
                self.end_headers()
                self.wfile.write(body)

    server = rig.enter_context(ThreadingHTTPServer((LOOPBACK, 0), Proxy))
    threading.Thread(target=server.serve_forever).start()
    rig.callback(server.shutdown)
    return f"http://{LOOPBACK}:{server.server_port}/plant/"


def draw_times_ms(browser, count):
    """Of the next updates, each with the layout that follows it."""
    script = """const times = [];
        return new Promise((resolve) => new PerformanceObserver((list, observer) => {
            const started = performance.now();
            document.body.offsetHeight;
            times.push(list.getEntries()[0].duration + performance.now() - started);
            if (times.length === arguments[0]) { observer.disconnect(); resolve(times); }
        }).observe({type: "measure"}))"""
    return browser.run(script, count)


def test_a_healthy_site_updates_itself_and_keeps_the_filter_selection_and_scroll(site, browser):
    assert browser.texts("td.value") == ["30.000", "Closed", "10.000", "20.000"]
    assert browser.texts(".test .badge") == ["Running", "Running"]
    assert "north:77 scaled 5" in browser.text("#extras")

    browser.type("#filter", "power north")
    assert browser.texts("td.name") == [f"{BMU} NORTH ACTIVE POWER"]
    browser.run("getSelection().selectAllChildren(document.querySelector('td.name span')); scrollTo(0, 200)")
    site.north.set({1: scaled(1125)})

    browser.wait_for_text("td.value", "11.250")
    assert browser.texts("td.value") == ["11.250"]
    assert browser.run("return [String(getSelection()), scrollY]") == [f"{BMU} NORTH ACTIVE POWER", 200]
    assert browser.complaints() == []


def test_a_source_is_shown_and_found_as_the_csv_writes_it(rig, browser):
    rows = [*ROWS, Analogue(1003, "EAST VOLTAGE", "North:2/6000", scale=1)]
    site = Site(rig, rows, {**NORTH, 2 + 256 * 6000: scaled(7), 2 + 256 * 6001: scaled(8)})
    browser.open(site.url)
    browser.wait_for_text("#extras", "north:2/6001 scaled 8")
    browser.wait_for_text("tbody", "EAST VOLTAGE")
    browser.type("#filter", "north:2/6000")
    assert browser.texts("td.source") == ["north:2/6000"]

    assert [point["address"] for point in site.bridge.ask("status", "north:2/6000")["lists"][0]["points"]] == [1003]
    assert "north:2/6001" in opmeter("status", "north:2/6001", "--config", rig.config_file).stdout


def test_an_outstation_that_is_down_is_named_with_the_reason_and_the_held_member(site, browser):
    site.south.silence()

    browser.wait_for_text("h1", f"Partly. 1 of 4 points is Invalid. Total {BMU} ACTIVE POWER has a failed sub-unit.")
    assert browser.text("#findings") == "Outstation south has failed."
    assert f"Counts in {BMU} ACTIVE POWER as 20.000 MW, its last good value" in browser.text("#extras")
    browser.click("#problems")
    assert browser.texts("td.quality") == ["Good", "Invalid"]
    assert browser.texts("td.value") == ["30.000", "–"]  # noqa: RUF001 - a dash
    assert "its outstation has failed" in browser.texts(".reason")[1]

    site.bridge.ask("override", "set", f"{BMU} SOUTH ACTIVE POWER", "2.5", "--reason", "by telephone")
    browser.wait_for_text("#extras", "In use 2.500 MW until cleared: by telephone")
    site.north.silence()
    browser.wait_for_text("h1", "No. No point is Good.")
    assert "Counts in" not in browser.text("#extras")


def test_one_uplink_down_is_partly_and_both_is_no(site, browser):
    site.broker.stop()
    browser.wait_for_text("h1", "Partly. Uplink neso is down.")
    browser.wait_for_text("summary", "1 disconnect")
    assert len(browser.texts(".timeline .gap")) == 1
    browser.wait_for_text(".allowance", "22 left")

    site.client.close()
    browser.wait_for_text("h1", "No. Uplinks neso and vpn are down.")


def test_a_bridge_that_hangs_or_goes_is_never_shown_as_live_and_is_found_again(rig, site, browser):
    site.bridge.child.send_signal(signal.SIGSTOP)
    try:
        browser.wait_for_text("h1", "Unknown. This page has lost the bridge.")
    finally:
        site.bridge.child.send_signal(signal.SIGCONT)
    browser.wait_for_text("#clock", "Live at")

    site.bridge.stop()
    browser.wait_for_text("h1", "Unknown. This page has lost the bridge.")
    assert browser.text("#clock").startswith("Not live")
    assert browser.run("return document.title").startswith("Unknown")
    browser.run("scrollTo(0, document.body.scrollHeight)")
    assert browser.run("return [scrollY > 0, verdict.getBoundingClientRect().top]") == [True, 0]

    rig.launch(environment=site.environment)
    browser.wait_for_text("#clock", "Live at")


def test_markup_in_a_name_stays_text_and_a_phone_never_scrolls_sideways(rig, browser):
    names = ["<script>", "<script>document.title=1</script><img src=x onerror=alert(1)>", "W" * 150]
    rows = [*ROWS, *(Analogue(1003 + n, name, f"north:{10 + n}", scale=1) for n, name in enumerate(names))]
    site = Site(rig, rows)
    site.bridge.ask("override", "set", f"{BMU} SOUTH ACTIVE POWER", "1", "--reason", names[1])
    browser.open(site.url)

    browser.wait_for_text("tbody", "<script>")
    assert browser.texts("td.name span")[-3:] == [f"{BMU} {name}" for name in names]
    assert names[1] in browser.text("#extras")
    assert browser.run("return document.querySelectorAll('body script, img').length") == 0
    assert browser.complaints() == []
    for width in (320, 390, 820, 1000):
        browser.emulate(width, 700)
        assert browser.run("const page = document.documentElement; return page.scrollWidth - page.clientWidth") == 0


def test_the_first_line_weighs_each_kind_of_trouble_behind_a_proxy(rig, site, browser):
    def suspect(status):
        status["lists"][0]["qualities"].update(good=3, suspect=1)

    def held_but_not_sent(status):
        status["lists"][0]["totals"][0]["holding"] = [{"name": "X", "using": "override", "value": 1, "time": None}]

    def uplink(**fields):
        return lambda status: status["uplinks"][0].update(fields)

    def outstation(**fields):
        return lambda status: status["outstations"][0].update(fields)

    def only_uplink_rejected(status):
        status["uplinks"] = [{**status["uplinks"][0], "rejecting": True}]

    cases = [
        (uplink(state="congested"), "h1", "Partly. Uplink neso is congested."),
        (uplink(rejecting=True), "h1", "Partly. Uplink neso is having its messages rejected."),
        (only_uplink_rejected, "h1", "No. Uplink neso is having its messages rejected."),
        (outstation(proof="tag"), ".card", "proved by time tags"),
        (outstation(interrogations=1234), ".card", "1,234 interrogations"),
        (outstation(proof="none"), "#findings", "Outstation north answers, but nothing proves its values current."),
        (outstation(proof="none", unproved="add time tags"), ".card .problem", "Add time tags."),
        (lambda status: status["host_clock"].update(synchronised=False), "#findings", "clock is not synchronised"),
        (suspect, "h1", "Partly. 1 of 4 points is Suspect."),
        (held_but_not_sent, "h1", f"Partly. Total {BMU} ACTIVE POWER has a failed sub-unit."),
        (lambda status: status["store"].update(problem="disk full"), "#findings", "Nothing is being saved: disk full."),
        (lambda status: status["uplinks"][0]["stability"].update(broken=["S1"]), ".allowance", "Broken"),
        (lambda status: status.update(time="2026-01-01T00:00:00Z"), "h1", "lost the bridge. Its answers are old"),
    ]
    edits = [lambda _: None]
    browser.open(through_proxy(rig, site, lambda status: edits[-1](status)))
    rig.points_file.write_text("not a point list")
    site.bridge.reload()
    browser.wait_for_text("h1", "Yes. All 4 points are Good on uplinks neso and vpn, but 1 thing below needs attention")
    assert "reload failed" in browser.text("#findings")
    assert "points.csv" in browser.text(".error")

    for edit, selector, words in cases:
        edits.append(edit)
        browser.wait_for_text(selector, words)


def test_700_changing_points_are_all_shown_and_drawn_well_within_their_second(rig, browser):
    rows = [Analogue(1000 + n, f"U{n} ACTIVE POWER", f"north:{n + 1}", scale=0.01) for n in range(700)]
    site = Site(rig, rows, {n + 1: scaled(n) for n in range(700)})

    def change(status):
        for point in status["lists"][0]["points"]:
            point["value"] += status["uplinks"][0]["values_sent"]

    browser.open(through_proxy(rig, site, change))
    wait_for(lambda: browser.texts("td.quality") == ["Good"] * 700, "700 Good rows")

    times = draw_times_ms(browser, 5)
    assert statistics.median(times) < 750, times


def test_a_huge_site_shows_its_problems_first_and_says_that_its_table_is_not_live(rig, site, browser):
    def enlarge(status):
        (points,), station = status["lists"], status["outstations"][0]
        status["outstations"] = [{**station, "name": f"s{n}"} for n in range(1000)]
        status["outstations"][900]["state"] = "failed"
        points["qualities"].update(good=99_999, invalid=1)
        if points["points"]:
            points["points"] = [{**points["points"][2], "name": f"P{n}"} for n in range(100_000)]
            points["points"][90_000]["quality"] = "invalid"

    browser.open(through_proxy(rig, site, enlarge))

    browser.wait_for_text("h1", "Partly. 1 of 100,000 points is Invalid.")
    browser.wait_for_text("#count", "100,000 points")
    assert re.search(r"not live: as at \d\d:\d\d:\d\d", browser.text("#count"))
    assert (browser.texts(".card h3")[0], browser.texts("td.name")[0]) == ("s900", "P90000")
    browser.click("#table button")
    assert browser.run("return document.querySelectorAll('tbody tr').length") == 1700
    browser.click(".stage button")
    assert len(browser.texts(".stage:first-child .card")) == 1000
    browser.type("#filter", "p99999")
    assert browser.texts("td.name") == ["P99999"]
