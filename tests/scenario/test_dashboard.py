"""The dashboard in headless Chromium."""
import json
import re
from urllib.parse import urlencode

import pytest
from selenium.webdriver.common.keys import Keys

from harness import ROOT, path_of, wait_until
from problems import content, content_for, node
from secure import TOKENS, write_tokens
from test_idle_work import ENDLESS_TURNS, NO_TURNS, OWN_SESSION, PROBLEM, RUSHED
from test_owners import HERE, THERE, share_two_zones

NODE = '<img src=x onerror="alert(1)">'
ZONE = "</h1><b>west & #1"
FILM = "<script>alert(2)</script>/?%+ü"
GB = 10**9

pytestmark = pytest.mark.xdist_group("browser")  # one worker, and so one browser


def test_the_files_are_served_as_written_under_a_strict_policy(daemon):
    for file in (ROOT / "src/web/page").iterdir():
        if file.name != "types.js":
            assert daemon.get(f"/assets/{file.name}") == file.read_bytes(), file.name
    policy = daemon.request("GET", "/").headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none';") and not re.search(r"unsafe|\*|:", policy)
    daemon.expect(404, "GET", "/assets/absent.js")


def test_an_empty_daemon_s_example_works_and_appears(daemon, page):
    page.open(daemon)
    page.see("#welcome", "No nodes yet")
    daemon.update(**json.loads(page.texts("pre")[0].split("'")[1]))
    page.see("#heading", "1 node · 4 GB of 64 GB planned")
    assert page.texts(".reading strong")[::2] == ["48", "4 GB"]
    assert not page.texts("#welcome, #daemons, #zones small, #outage p")
    assert "own" not in page.texts("#heading")[0].lower()


def test_it_shows_a_node_s_fill_and_lack_of_trust(daemon, page):
    daemon.place(nodes=[node("phone", kind="d2d", fill="22:00-06:00", serve_url="http://phone/"),
                        node("asker", 0, neighbors={"phone": 1})], contents=[content("film", 10)])
    page.open(daemon, "#zone=default&node=phone")
    page.see("#alerts", "1 node untrusted")
    page.see("#node", "22:00-06:00, and as viewers ask")
    page.see("#node", "Not yet stored" + "10 B")
    assert "To fetch" not in page.texts("#node")[0]


def test_it_shows_who_owns_a_zone_and_when_the_database_is_away(own_postgres, start_daemon, mock,
                                                                page):
    mock.status = 500
    here, _, zones = share_two_zones(start_daemon, own_postgres.url, mock)
    page.open(here, f"#zone={zones[THERE]}&node={zones[THERE]}-1")
    page.see("#heading", f"Owned by {THERE}, which alone shows its failed solves and pushes.")
    page.see("#node", f"pending; only {THERE} knows if it fails")
    assert sorted(page.texts("#zones .entry")) == sorted(f"{zones[name]}1{name}" for name in zones)
    assert sorted(page.texts("#daemons .entry")) == [f"{THERE}1 zone", f"{HERE}1 zonethis one"]
    assert not page.texts("#network img, #outage p")
    page.open(here, f"#zone={zones[HERE]}&node={zones[HERE]}-1")
    page.see("#heading", f"Owned by {HERE}, this daemon.")
    page.see("#node .bad", "500")

    own_postgres.stop()
    page.see("#outage", "The database is away.")
    page.see("#connection", "No database")
    own_postgres.start()
    page.see("#connection", "Live")
    assert not page.texts("#outage p")


def test_it_warns_of_a_zone_that_is_short_of_time_until_the_gap_closes(start_daemon, page):
    daemon = start_daemon(launcher=OWN_SESSION, placement=NO_TURNS)
    gap = daemon.place(**PROBLEM)["gap"]
    assert daemon.reload(placement=ENDLESS_TURNS)
    page.open(daemon)
    page.see("#alerts", "1 zone cut short by time_limit" + "default")
    page.see("#heading .bad", f"a gap of {gap:.1%}; raise placement.time_limit")
    page.see("#heading .badge", "improving")
    assert daemon.reload(placement=RUSHED)
    wait_until(lambda: not page.texts("#heading .bad"))
    assert "time_limit" not in "".join(page.texts("#alerts"))


def test_a_content_goes_live_and_ids_stay_text(daemon, page):
    daemon.place(nodes=[node(NODE, 2 * GB, zone=ZONE), node("b", zone=ZONE), node("c", 0)],
                 contents=[content(FILM, GB, GB, utility=5), content_for(NODE, "loser", GB)])
    page.open(daemon)
    page.see("h1", ZONE)
    page.find("#search").send_keys("SCRIPT>/?%+")
    wait_until(lambda: page.texts("#results bdi") == [FILM])
    page.find("#results a").click()
    page.see("#content header", FILM + "filling")
    page.see("#content .why", "It earns 10")
    page.see("#content .chip", "defaultunplaced")
    assert page.marks() == {NODE: "step-4", "b": "step-0 dim"}
    assert page.texts("#capacity .entry bdi") == [NODE]

    page.find("#content .entry").click()
    page.see("#node .entry", FILM + "2 GB0 of 2 held")
    report = path_of("nodes", NODE) + "/report"
    daemon.expect(200, "POST", report,
                  {"failed": [{"content": FILM, "item": "0", "reason": "<i>no</i>"}]})
    page.see("#node", "<i>no</i>")
    page.see("#alerts", "1 node failing to fetch" + NODE)
    assert not page.texts("main img, main i, h1 b")

    page.find("#search").click()
    page.run("document.activeElement.setSelectionRange(1, 4)")
    daemon.expect(200, "POST", report,
                  {"version": daemon.plan(NODE)["version"], "holds": {FILM: ["0", "1"]}})
    page.see("#content header", FILM + "live")
    assert page.run("const box = document.activeElement; return [box.id, box.selectionEnd]") == [
        "search", 4]
    page.driver.refresh()
    page.see("#node header", NODE + "stored")
    page.see("#content .entry", "2 of 2 held")
    assert page.find("#search").get_attribute("value") == "SCRIPT>/?%+"


def test_a_title_stands_for_its_contents(daemon, page):
    contents = [content(f"{FILM}/{name}", 60, utility=0, title=FILM, share=share)
                for name, share in (("high", 0.75), ("low", 0.25))]
    daemon.place(nodes=[node("a", demand={FILM: 8})], contents=contents)
    page.open(daemon)
    page.see("#results a", "2 contents, 2 items")
    assert page.texts("#results bdi") == [FILM]
    page.find("#results a").click()
    page.see("#content .why", "Of its 2 contents, 1 is placed")
    page.see("#content", "8 requests an hour")
    page.see("#content .entry", f"{FILM}/high60 Bfilling 75% of its views")
    page.find("#content .entry").click()
    page.see("#content", f"It is part of {FILM}.")


def test_the_keyboard_works_and_updates_keep_focus_and_selection(daemon, page):
    def asking(name, demand, **fields):
        return node(name, GB, demand={"x": demand, "y": demand}, **fields)
    daemon.place(nodes=[asking("east", 1, position=[0, -179.9]),
                        asking("west", 9, position=[0, 179.9])],
                 contents=[content(name, GB, utility=0) for name in "xy"])
    page.open(daemon, "#colour=price")
    page.see("#legend", "Utility per extra GB")
    assert page.marks() == {"east": "step-0", "west": "step-4"}
    page.find("#mark-east").click()
    page.see("#node h2", "east")
    page.find("#colours a").send_keys(Keys.TAB * 3, Keys.LEFT, Keys.ENTER)
    page.see("#node h2", "west")
    page.press("+", "+")
    assert list(page.marks()) == ["west"]
    page.press(Keys.RIGHT)
    assert list(page.marks()) == ["east"]

    page.run("""getSelection().selectAllChildren(document.querySelector("#node h2 bdi"));
                document.querySelector("#capacity [data-key=east]").focus()""")
    daemon.update(nodes=[asking("east", 50)])
    wait_until(lambda: page.texts("#capacity bdi") == ["east", "west"])
    assert page.run("return [document.activeElement.dataset.key, String(getSelection())]") == [
        "east", "west"]


def test_looking_at_a_silent_node_does_not_revive_it(daemon, page):
    daemon.place(nodes=[node("a", ttl=0.05)])
    wait_until(lambda: daemon.get("/v1/nodes/a/status")["silent"])
    revision = daemon.placement()["revision"]
    page.open(daemon, "#node=a")
    page.see("#node", "Nothing is placed on it")
    daemon.update(contents=[content("film", 1, utility=0)])  # so the same plan is read again
    page.see("#results", "film")
    assert page.marks() == {"a": "silent"}
    assert daemon.revision() == revision + 1


def test_it_says_what_is_missing_and_outlasts_a_restart(daemon, page):
    daemon.place(nodes=[node("a")])
    page.open(daemon, "#zone=gone")
    page.see("#heading", 'There is no zone "gone".')
    page.open(daemon, "#node=b&content=film&q=zz")
    page.see("#node", 'There is no node "b".')
    page.see("#content", 'There is no content "film".')
    page.see("#results", "No content has “zz”")
    daemon.stop()
    page.see("#outage", "may be out of date")
    assert list(page.marks()) == ["a"]
    daemon.start(daemon.port).update(nodes=[node("b")])
    page.see("#node", "Last heard")
    page.see("#connection", "Live")
    assert page.texts("#outage p") == []


def test_it_asks_for_a_token_that_may_read(start_daemon, tmp_path, page):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    daemon.place(nodes=[node("a")])
    page.open(daemon)
    page.see("#sign-in", "needs a token")
    for token, refusal in [("wrong", "not known"), ("→", "only ASCII"),
                           (TOKENS["controller"], "needs the role admin or reader")]:
        page.press(token, Keys.ENTER)
        page.see("#refusal", refusal)
    page.press(TOKENS["reader"], Keys.ENTER)
    page.see("h1", "default")
    page.driver.refresh()
    page.see("h1", "default")
    assert "secret" not in page.driver.current_url + page.run(
        "return performance.getEntries().map(({name}) => name).join()")
    page.find("#sign-out").click()
    page.see("#sign-in")
    assert page.marks() == {}


def test_3000_nodes_and_many_zones_fit_a_phone_in_the_dark(daemon, page):
    long = "w" * 255
    daemon.place(nodes=[*(node(f"n{k}", zone="big") for k in range(2999)), node(long, zone="big"),
                        *(node(f"m{k}", zone=f"z{k}") for k in range(50))],
                 contents=[content_for(long, long)])
    page.emulate(360, 740, "dark")
    page.open(daemon, "#" + urlencode({"node": long, "content": long}))
    page.see("#content .entry", long)
    assert len(page.marks()) == 3000
    assert page.run("const root = document.documentElement;"
                    "return root.scrollWidth <= root.clientWidth")
    assert page.run("return getComputedStyle(document.body).backgroundColor") == "rgb(14, 19, 24)"
    page.see("#zones", "and 11 more")
    page.find("#zone-filter").send_keys("z49", Keys.TAB, Keys.ENTER)
    wait_until(lambda: list(page.marks()) == ["m49"])


def test_troubled_nodes_have_a_sign_in_every_colouring(start_daemon, mock, page):
    mock.status = 500
    daemon = start_daemon(nodes={"lag_after": "50ms"})
    daemon.place(nodes=[node("well"), node("mute", ttl=0.05), node("full"), node("failing"),
                        node("deaf", push_url=mock.url), node("slow", holds={})],
                 contents=[content_for(name, f"for-{name}")
                           for name in ("full", "failing", "slow")])
    for name, reason in ("full", "ENOSPC"), ("failing", "HTTP 404"):
        daemon.expect(200, "POST", f"/v1/nodes/{name}/report",
                      {"failed": [{"content": f"for-{name}", "item": "0", "reason": reason}]})

    def signs():
        return dict(page.run("""return [...document.querySelectorAll("#map .sign")].map(
            (sign) => [sign.classList[1], sign.querySelector("path").getAttribute("d")])"""))
    for fragment in ("colour=fill", "colour=price", "colour=lag", "content=for-slow"):
        page.open(daemon, f"#{fragment}")
        page.see("#colours [aria-current]", fragment[7:] if "colour" in fragment else "fill")
        wait_until(lambda: set(signs()) == {"silent", "full", "failing", "refusing", "lagging"})
        assert len(set(signs().values())) == len(page.texts("#map .sign")) == 5
        page.see("#legend", "1 silent" + "1 with a full disk")
    assert "with a full disk" in page.find("#mark-full").get_attribute("aria-label")


def test_contents_are_listed_by_demand_with_their_state(daemon, page):
    daemon.place(nodes=[node("a", demand={"b-big": 30, "c-hit": 1200}, holds={"c-hit": ["0"]})],
                 contents=[content("a-idle", 1, utility=0), content("b-big", 999, utility=0),
                           content("c-hit", 10, utility=0)])
    page.open(daemon, "#zone=default")
    page.see("#results a")
    assert page.texts("#results a") == ["c-hit" + "1,200 requests/h" + "live 10 B, 1 item",
                                        "b-big" + "30 requests/h" + "unplaced 999 B, 1 item",
                                        "a-idle" + "unplaced 1 B, 1 item"]


def test_it_lists_changes_as_text_even_when_no_node_is_left(start_daemon, page, tmp_path):
    admin = {"role": "admin", "token": TOKENS["admin"], "name": "<i>maria"}
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path, [admin]))
    daemon.place(nodes=[node(NODE, 9 * GB)], contents=[content(FILM, 4 * GB)])
    page.open(daemon)
    page.find("#token").send_keys(TOKENS["admin"], Keys.ENTER)
    page.see("#changes li", "by <i>maria" + "4 GB fetched")
    daemon.place(remove={"nodes": [NODE]})
    page.see("#welcome", "No nodes yet")
    page.see("#changes li", f"removed node {NODE}")
    daemon.expect(200, "POST", "/v1/log/2/undo")
    page.see("main #changes li", "undone by 3" + "4 GB dropped")
    assert not page.texts("#changes i, #changes img, #changes script")
