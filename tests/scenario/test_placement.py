"""From updates to placements and plans."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import PATIENCE, on_both_stores, plan_items, wait_until
from problems import content, content_for, node
from support import checker, families

# Nothing but a cancellation ends a solve of a hard problem under these settings.
ENDLESS = {"time_limit": "1000s", "gap": 0}


# Gaps that the first rounds of search reach. test_engine.py has the tighter floors.
GAPS = {"vod-s": 0.01, "edge-s": 0.02, "vr-s": 0.01, "d2d-s": 0.01, "dense-s": 0.02,
        "lumpy-s": 0.15, "giant-s": 0.02}


@pytest.mark.parametrize("name", GAPS)
def test_placement_is_valid_and_plans_match_it(start_daemon, name):
    daemon = start_daemon(placement={"time_limit": "1000s", "gap": GAPS[name], "threads": 2})
    problem = families.generate(name)
    placement = daemon.place(**problem)
    checker.verify(problem, placement)
    assert placement["utility"] >= (1 - GAPS[name]) * placement["bound"]
    assert placement["moved"] == sum(row["used"] for row in placement["nodes"])
    for row in placement["nodes"]:
        plan = daemon.plan(row["id"])
        assert plan_items(plan) == checker.held({"nodes": [row]})
        assert plan["used"] == row["used"] == sum(item["size"] for item in plan["items"])


EDGES = {
    "no nodes": ([], [content("c", 1)], 0),
    "no contents": ([node("a")], [], 0),
    "zero capacity": ([node("a", 0)], [content("c", 1)], 0),
    "zero utility": ([node("a")], [content("c", 1, utility=0)], 0),
    "too large for every node": ([node("a"), node("b")],
                                 [content("big", 1, 101, utility=9), content("c", 1)], 1),
    "past 2^32": ([node("a", 2**33)], [content("c", 2**32 + 1, utility=2), content("d", 2**32)], 2),
    "at 2^53": ([node("a", 2**53)], [content("c", 2**53, utility=2), content("d", 1)], 2),
    "drained": ([node("a", 10**9, drain=True, demand={"c": 4}, neighbors={"b": 0.5}),
                 node("b", 10**9)], [content("c", 10**9, utility=0)], 2),
    "max_per_node": ([node("a")], [content("c", 1, 1, max_per_node=1)], 0),
    "only_on": ([node("a"), node("b")], [content("c", 1, utility={"a": 5, "b": 2}, only_on=["b"]),
                                         content("d", 1, only_on=["absent"])], 2),
    "pinned": ([node("a")], [content("c", 100, utility=9), content("d", 100, pinned=True)], 1),
}


@pytest.mark.parametrize("case", EDGES)
def test_edge_case_comes_out_optimal(daemon, case):
    nodes, contents, utility = EDGES[case]
    placement = daemon.place(nodes=nodes, contents=contents)
    checker.verify({"nodes": nodes, "contents": contents}, placement)
    assert placement["utility"] == pytest.approx(utility)


def test_pin_that_does_not_fit_is_listed(daemon):
    placement = daemon.place(nodes=[node("a")], contents=[content("c", 101, pinned=True)])
    assert "c" in placement["unplaced_pins"]


@on_both_stores
def test_each_zone_is_its_own_problem(daemon):
    placement = daemon.place(nodes=[node("a", zone="east"), node("b", zone="west / 2")],
                             contents=[content("c", 60, max_copies=1)])
    assert checker.held(placement) == {("a", "c", "0"), ("b", "c", "0")}
    west = daemon.get("/v1/placement?zone=west%20%2F%202")
    assert (checker.held(west), west["utility"]) == ({("b", "c", "0")}, 1)

    placement = daemon.place(nodes=[{"id": "b", "zone": "east"}])
    checker.verify(daemon.get("/v1/problem"), placement)
    assert placement["utility"] == 1
    assert len(daemon.plan("a")["items"] + daemon.plan("b")["items"]) == 1


@on_both_stores
def test_plan_version_rises_only_with_its_items(daemon):
    daemon.place(nodes=[node("a"), node("b")], contents=[content_for("a", "first")])
    before = {name: daemon.plan(name)["version"] for name in "ab"}
    placement = daemon.place(contents=[content_for("b", "second", 7)])
    assert placement["moved"] == 7
    assert daemon.plan("a")["version"] == before["a"]
    assert daemon.plan("b")["version"] > before["b"]


@on_both_stores
def test_plan_says_where_to_fetch(daemon):
    source = {"url": "http://127.0.0.1/film.mp4", "range": [10, 14], "sha256": "ab" * 32}
    film = {"id": "film", "items": [{"id": "1", "size": 5, "utility": 1, **source}]}
    daemon.place(nodes=[node("a")], contents=[film])
    assert daemon.plan("a")["items"] == [{"content": "film", "item": "1", "size": 5, **source}]


@on_both_stores
def test_future_revision_is_awaited_or_refused(daemon):
    future = daemon.update(nodes=[node("a")]) + 1
    for query in (f"revision={future}", f"revision={future}&wait=0.05"):
        reply = daemon.request("GET", f"/v1/placement?{query}")
        assert reply.status == 503 and int(reply.headers["Retry-After"]) >= 0
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(daemon.placement, future)
        daemon.placement(future - 1)
        assert not waiting.done()
        daemon.update(contents=[content("c", 1)])
        assert waiting.result(PATIENCE)["utility"] == 1


def test_burst_waits_to_settle(start_daemon):
    daemon = start_daemon(placement={"settle": "1000s", "max_delay": "1000s"})
    revision = daemon.update(nodes=[node("a")], contents=[content("c", 1)])
    daemon.expect(503, "GET", f"/v1/placement?revision={revision}&wait=0.3")


@on_both_stores
def test_steady_stream_cannot_starve_the_solver(start_daemon):
    daemon = start_daemon(placement={"settle": "200ms", "max_delay": "300ms"})
    capacities = iter(range(1, 10**6))

    def write_then_look():
        daemon.update(nodes=[node("a", next(capacities))], contents=[content("c", 1)])
        return daemon.get("/v1/placement")["utility"] == 1
    wait_until(write_then_look)


@on_both_stores
def test_api_answers_during_a_solve_and_stopping_cancels_it(start_daemon):
    daemon = start_daemon(placement=ENDLESS)
    revision = daemon.update(**families.generate("lumpy-m"))
    wait_until(lambda: daemon.get("/v1/status")["solver"]["running"])
    assert daemon.request("GET", "/healthz").status == 200
    assert daemon.update(nodes=[node("late")]) == revision + 1
    assert daemon.get("/v1/nodes/late")["capacity"] == 100
    daemon.expect(503, "GET", f"/v1/placement?revision={revision + 1}")
    daemon.stop()
