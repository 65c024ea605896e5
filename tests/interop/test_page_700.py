"""The status page of an aggregator with 700 points, in Chromium. Screenshots go to each test's folder."""

import pytest

from peers.bridge import with_host_clock
from peers.site import BMU, Analogue, write_points
from peers.values import scaled
from peers.waiting import wait_for
from peers.web import Web

UNITS = 699
TOTAL = f"{BMU} ACTIVE POWER"
ROWS = [
    *(Analogue(1000 + n, f"U{n} ACTIVE POWER", f"north:{n + 1}", scale=0.001) for n in range(UNITS)),
    Analogue(1000 + UNITS, "ACTIVE POWER", "total", low=-300, high=300),
]
# Each header and caption that the page shows in this many milliseconds.
WATCH = """const seen = new Set();
    const timer = setInterval(() => seen.add(`${verdict.innerText} ${count.innerText}`), 50);
    return new Promise((resolve) => setTimeout(() => { clearInterval(timer); resolve([...seen]); }, arguments[0]))"""


class Aggregator:
    def __init__(self, rig, browser, lists=1):
        self.outstation = rig.add_outstation({n + 1: scaled(n) for n in range(UNITS)})
        self.broker = rig.add_mqtt()
        if lists == 2:
            write_points(rig.folder / "other.csv", ROWS)
            rig.add_mqtt("other", points="other.csv")
        web = Web(rig)
        self.bridge = web.start(ROWS, with_host_clock())
        browser.open(f"http://{web.port}/")
        browser.wait_for_text("h1", f"Yes. All {700 * lists:,} points are Good")
        browser.wait_for_text("#count", f"{700 * lists:,} points")


def test_totals_come_first_and_the_filter_puts_the_exact_name_before_the_phrase(rig, browser):
    Aggregator(rig, browser)
    assert browser.texts("td.name span")[0] == TOTAL

    browser.type("#filter", "u1 active power")
    assert browser.texts("td.name span")[0] == f"{BMU} U1 ACTIVE POWER"
    browser.run("filter.value = ''")
    browser.type("#filter", TOTAL.lower())
    assert browser.texts("td.name span")[0] == TOTAL
    browser.run("filter.value = ''")
    browser.type("#filter", f"{BMU} U69")
    assert browser.texts("td.name span")[:2] == [f"{BMU} U69 ACTIVE POWER", f"{BMU} U690 ACTIVE POWER"]
    browser.screenshot(rig.folder / "filter.png")


@pytest.mark.parametrize("lists", [1, 2])
def test_at_600_kbit_a_second_it_stays_live(rig, browser, lists):
    site = Aggregator(rig, browser, lists)
    browser.limit_speed(600_000)

    seen = browser.run(WATCH, 12_000)

    assert len(seen) > 6
    assert [text for text in seen if "Live at" not in text or "not live" in text] == []
    site.outstation.set({1: scaled(12_345)})
    browser.wait_for_text("tbody tr:nth-child(-n + 3)", "12.345")
    browser.screenshot(rig.folder / "slow.png")


def test_scrolled_down_it_shows_an_outage_and_the_headings(rig, browser):
    site = Aggregator(rig, browser)
    browser.run("scrollTo(0, document.body.scrollHeight / 2)")

    site.broker.stop()

    browser.wait_for_text("h1", "No. Uplink neso is down.")
    is_in_view = """const element = document.querySelector(arguments[0]), box = element.getBoundingClientRect();
        return scrollY > 5000 && element.contains(document.elementFromPoint(box.left + 5, box.top + box.height / 2))"""
    wait_for(lambda: browser.run(is_in_view, "h1") and browser.run(is_in_view, "th.name"), "the verdict and headings")
    browser.screenshot(rig.folder / "outage.png")
