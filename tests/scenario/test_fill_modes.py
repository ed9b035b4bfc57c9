"""What the daemon tells, and expects of, nodes that fill on demand or in a window."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from follower import Follower, keys_of
from harness import wait_until
from problems import content, node
from test_commands import rows, show

on_each_fill = pytest.mark.parametrize("fill", ["on_demand", "22:00-06:00"])


def status(daemon):
    return daemon.get("/v1/nodes/a/status")


def report(daemon, **parts):
    daemon.expect(200, "POST", "/v1/nodes/a/report", parts)


def take_plan(daemon, **holds):
    report(daemon, version=daemon.plan("a")["version"], holds=holds)


def test_a_node_that_fills_now_is_told_nothing_of_it(daemon):
    daemon.place(nodes=[node("a", fill="now")], contents=[content("c", 10, pinned=True)])
    assert not {"fill", "prefetch"} & {*daemon.plan("a"), *daemon.get("/v1/nodes/a")}


@on_each_fill
def test_the_first_push_has_the_fill_and_all_that_pins_need(daemon, mock, fill):
    daemon.place(nodes=[node("a", fill=fill, push_url=mock.url)],
                 contents=[content("film", 10), content("news", 10, pinned=True, needs=["audio"]),
                           content("audio", 5, needs=["key"]), content("key", 1, utility=0)])
    plan = wait_until(lambda: mock.plans("a"))[0]
    assert (plan["fill"], plan["prefetch"]) == (fill, ["audio", "key", "news"])
    assert len(plan["items"]) == len(plan["fetch"]) == 4


def test_a_change_of_fill_or_pins_wakes_a_poll_and_is_pushed_without_a_solve(start_daemon, mock):
    daemon = start_daemon(placement={"settle": "1ms"})
    daemon.place(nodes=[node("a", push_url=mock.url)],
                 contents=[content("film", 10, needs=["audio"]), content("audio", 5)])
    assert daemon.reload(placement={"settle": "1h", "max_delay": "1h"})
    follower = Follower("a")
    follower.poll(daemon)
    for change, expected in [
            ({"nodes": [{"id": "a", "fill": "on_demand"}]}, ("on_demand", [])),
            ({"contents": [{"id": "film", "pinned": True}]}, ("on_demand", ["audio", "film"])),
            ({"nodes": [{"id": "a", "fill": "2:00-6:00"}]}, ("02:00-06:00", ["audio", "film"])),
            ({"contents": [{"id": "film", "needs": None}]}, ("02:00-06:00", ["film"])),
            ({"nodes": [{"id": "a", "fill": None}]}, (None, None))]:
        with ThreadPoolExecutor() as pool:
            poll = pool.submit(follower.poll, daemon, "?wait=50")
            wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"])
            daemon.update(**change)
            delta = poll.result().body
        assert (delta.get("fill"), delta.get("prefetch")) == expected
        assert (delta["version"], delta["add"]) == (delta["base"] + 1, [])
        wait_until(lambda: status(daemon)["accepted"] == delta["version"])
        pushed = mock.plans("a")[-1]
        assert (pushed.get("fill"), pushed.get("prefetch")) == expected
    assert daemon.get("/v1/status")["zones"][0]["stale"]


def test_a_restart_keeps_the_plan_and_its_tag(daemon):
    daemon.place(nodes=[node("a", fill="on_demand")],
                 contents=[content("news", 10, pinned=True), content("film", 10)])
    follower = Follower("a")
    plan = follower.poll(daemon).body
    daemon.stop()
    assert follower.poll(daemon.start()).status == 304
    assert daemon.plan("a") == plan


@on_each_fill
def test_it_is_pending_only_for_its_plan_and_its_pins(daemon, fill):
    daemon.place(nodes=[node("a", fill=fill, holds={})], contents=[content("film", 10, 10)])
    assert status(daemon)["pending"]
    take_plan(daemon)
    assert [status(daemon)[key] for key in ("state", "missing", "due")] == ["stored", 20, 0]
    assert daemon.metrics()["ggapd_nodes_pending"] == 0
    daemon.place(contents=[content("news", 5, pinned=True)])
    take_plan(daemon)
    assert (status(daemon)["pending"], status(daemon)["due"]) == (True, 5)
    report(daemon, holds={"news": ["0"]})
    assert not status(daemon)["pending"]
    daemon.update(nodes=[{"id": "a", "fill": "now"}])
    take_plan(daemon, news=["0"])
    assert status(daemon)["pending"]


def test_an_accepted_push_stands_in_for_a_version(daemon, mock):
    daemon.place(nodes=[node("a", fill="on_demand", push_url=mock.url)],
                 contents=[content("film", 10)])
    wait_until(lambda: status(daemon)["accepted"])
    assert status(daemon)["state"] == "stored"


def test_a_first_inventory_without_what_nobody_asked_for_is_no_loss(daemon, mock):
    daemon.place(nodes=[node("a", fill="on_demand", push_url=mock.url)],
                 contents=[content("film", 10)])
    wait_until(lambda: status(daemon)["accepted"])
    report(daemon, version=1)
    report(daemon, holds={})
    assert (status(daemon)["stored"], status(daemon)["accepted"]) == (1, 1)
    assert len(mock.pushes) == 1


@on_each_fill
def test_batches_are_only_for_nodes_that_fill_now(start_daemon, fill):
    daemon = start_daemon(placement={"max_fill": 10})
    daemon.place(nodes=[node("a", fill=fill, holds={})], contents=[content("film", 10, 10, 10)])
    assert len(daemon.plan("a")["items"]) == 3
    take_plan(daemon, film=["2"])
    daemon.update(nodes=[{"id": "a", "fill": "now"}])
    assert keys_of(daemon.plan("a")["fetch"]) == [("film", "0")]
    daemon.update(nodes=[{"id": "a", "fill": fill}])
    assert len(daemon.plan("a")["items"]) == 3


def test_a_copy_that_viewers_may_yet_bring_to_another_node_is_evicted_last(daemon):
    daemon.place(nodes=[node("a", fill="on_demand", holds={}),
                        node("b", 0, holds={"film": ["0"], "old": ["0"]})],
                 contents=[content("film", 10), content("old", 10, utility=0)])
    assert keys_of(daemon.plan("b")["evict"]) == [("old", "0"), ("film", "0")]


@pytest.mark.parametrize("fill, note, action, reason", [
    ("on_demand", "fills on demand", "fetch on demand", "stored as viewers ask for it."),
    ("02:00-06:00", "fills 02:00-06:00", "fetch in window", "stored in a fill window")])
def test_ggap_says_why_items_are_missing(daemon, fill, note, action, reason):
    daemon.place(nodes=[node("a", fill=fill)],
                 contents=[content("film/hd", 10, 10, title="film"),
                           content("news", 5, pinned=True)])
    assert rows(show(daemon, "nodes"))[1][-1] == note
    plan = show(daemon, "plan", "a", "--items")
    assert "as viewers ask; 1 pinned content at once, with 5 B to go" in plan
    assert [row[-1] for row in rows(plan)[-3:]] == [action, action, "fetch"]
    for name in ("film/hd", "film"):
        assert f"2 copies are {reason}" in show(daemon, "why", name)
    assert "viewers" not in show(daemon, "why", "news")
