"""Savings as the dashboard and `ggap status` show them. All traffic is synthetic."""
import json
import time

import pytest
from selenium.webdriver.common.keys import Keys

from harness import wait_until
from problems import content, node
from test_commands import rows, show

GB = 10**9
HOUR = 3600
NOON = 1_700_049_600  # 12:00 UTC on 15 November 2023
ZONE = "<b>west & #1"
PATH = "/<img src=x onerror=alert(1)>.m4s"

pytestmark = pytest.mark.xdist_group("browser")


def report(name, start, local=0, neighbor=0, origin=0, filled=0, **fields):
    """An hour's traffic, in GB."""
    served = {"local": local * GB, "neighbor": neighbor * GB, "origin": origin * GB}
    return {"node": name, "start": start, "end": start + HOUR, "served": served,
            "filled": {"origin": filled * GB}, **fields}


def send(daemon, *reports):
    return daemon.expect(200, "POST", "/v1/traffic", {"reports": reports})["revision"]


@pytest.fixture
def network(daemon):
    daemon.place(nodes=[node("a", 2 * GB, zone="east", neighbors={"b": 0.5}, demand={"film": 3}),
                        node("b", 0, zone="east"), node("c", zone=ZONE), node("d", zone="quiet")],
                 contents=[content("film", GB, utility=0)])
    return daemon


@pytest.fixture
def busy(network):
    """East saves 4 + 0 GB on one day and 6 + 1 - 1 on the next; the other zone loses 2."""
    send(network, report("a", NOON - 48 * HOUR, local=4, origin=4),
         report("a", NOON, local=6, neighbor=2, origin=2, filled=1),
         report("c", NOON, origin=2, filled=2, paths={PATH: 2 * GB}))
    return network


def figures(page):
    return dict(zip(page.texts(".tile h3"), page.texts(".tile strong")))


def test_it_waits_for_traffic_and_then_follows_every_report(network, page):
    page.open(network)
    page.see("#no-traffic", "predict 3 GB/h")
    page.see("#no-traffic", "ggap ingest")
    assert not page.texts("#savings, #zone-table")
    start = int(time.time()) // HOUR * HOUR - 2 * HOUR
    revision = send(network, report("a", start, local=1))
    page.see("h1", "Whole network")
    page.see(".tile", "Measured" + "1 GB" + "100% of the 1 GB asked for")
    assert not page.texts("#no-traffic, #zone, #uncatalogued")
    assert send(network, report("b", start, origin=3)) == revision
    page.see(".tile", "25% of the 4 GB asked for")


def test_figures_axes_and_zones_agree_with_the_reports(busy, page):
    busy.update(nodes=[node("d", ttl=0.05)])
    page.open(busy)
    page.see("#zone-table", "1 silent")
    assert figures(page).items() >= {"Measured": "8 GB", "Own disk": "10 GB", "Fill": "3 GB",
                                     "Neighbour": "2 GB", "Origin": "8 GB"}.items()
    page.see("#working", "10 GB from own disks + 1 GB spared by neighbours")
    page.see("#period", "days old")
    assert page.texts("#saved .rates text") == [f"{k} GB/h" for k in (0, 2, 4, 6)]
    assert len(page.texts("#sources .times text")) > 2
    assert page.texts("#zone-table tbody th") == ["quiet", "east", ZONE]
    assert page.texts("#zone-table td.bad") == ["−2 GB", "−100%"]
    page.see("#uncatalogued .entry", PATH + "2 GB")
    assert not page.texts("main img, main bdi b")


def test_a_span_ends_at_the_last_report_and_a_zone_shows_its_loss(busy, page):
    page.open(busy)
    page.find("#spans [href*=day]").send_keys(Keys.ENTER)
    page.see(".tile", "Measured" + "4 GB")
    page.find("#zone-table [href*=west]").send_keys(Keys.ENTER)
    page.see("h1", ZONE)
    page.see("#working .bad", "Prefetching cost 2 GB more backhaul")
    assert page.run("return document.activeElement.id") == "heading"
    assert page.texts("#spans [aria-current]") == ["day"] and list(page.marks()) == ["c"]
    assert page.texts("#saved .rates text")[0] == "−2 GB/h" and page.texts("#saved .lost")
    page.find("#zones [href*=quiet]").click()
    page.see("#tiles", "No traffic was reported")
    page.find("#home a").click()
    page.see(".tile", "Measured" + "4 GB")


def test_the_keyboard_reads_each_step_on_a_phone_in_the_dark(busy, page):
    page.emulate(360, 740, "dark")
    page.open(busy, "#span=unheard-of")
    page.see("#saved-keys", "On average" + "Measured 163 MB/h")
    page.find("#plots").send_keys(Keys.HOME)
    page.see("#sources-keys", "Own disk 4 GB/h")
    page.press(Keys.END)
    page.see("#sources-keys", "Own disk 6 GB/h" + "Neighbour 2 GB/h" + "Origin 4 GB/h")
    assert "Fill 3\xa0GB/h" in page.find("#plots").get_attribute("aria-valuetext")
    page.press(Keys.ESCAPE)
    page.see("#saved-keys", "On average")
    assert page.run("const root = document.documentElement;"
                    "return root.scrollWidth <= root.clientWidth")


def test_a_content_shows_demand_that_nobody_stated(daemon, page):
    daemon.place(nodes=[node("a", 2 * GB)],
                 contents=[content(name, GB, utility=0) for name in ("dull", "hit")])
    for hour in range(3):
        send(daemon, report("a", NOON + hour * HOUR, origin=50, asked={"hit": 50 * GB}))
    page.open(daemon, "#content=hit")
    wait_until(lambda: page.texts("#results bdi") == ["hit", "dull"])
    requests = page.texts("#results .figure")[0].split()[0]
    assert 25 < float(requests) < 75
    page.see("#content", f" {requests} requests an hour here, forecast from traffic")
    assert "no demand" not in page.texts("#content")[0].lower()


def test_status_says_how_to_get_traffic_reported(network):
    text = show(network, "status")
    assert "ggap ingest" in text and "SAVED" not in text


def test_status_shows_savings_in_all_and_by_zone(busy):
    text = show(busy, "status")
    assert "Backhaul saved: 8 GB, 40.0% of the 20 GB asked for" in text
    assert "own disk 10 GB, neighbour 2 GB, origin 8 GB; fill 3 GB" in text and PATH in text
    starts = [row[:4] for row in rows(text)]
    assert ["east", "2", "10 GB", "55.6%"] in starts and [ZONE, "1", "-2 GB", "-100.0%"] in starts
    savings = json.loads(show(busy, "status", "--json"))["savings"]
    assert savings["saved"] == 8 * GB and "series" not in savings


def test_status_does_without_savings_if_the_daemon_has_none(network, origin):
    origin.files["/v1/status"] = json.dumps(network.get("/v1/status")).encode()
    text = show(origin.url, "status")
    assert "east" in text and "traffic" not in text and "SAVED" not in text
    assert "savings" not in json.loads(show(origin.url, "status", "--json"))
