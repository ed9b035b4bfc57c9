"""Writes that are only tried, and writes that change nothing."""
import random
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

from harness import wait_until
from problems import content, content_for, node, pushing_to
from support import checker, families

DRY = "/v1/updates?dry_run=1"


def stored(daemon):
    return [daemon.get(path) for path in ("/v1/problem", "/v1/placement", "/v1/nodes/a/plan")]


def test_a_dry_run_foretells_the_write_and_stores_nothing(daemon, mock):
    daemon.place(nodes=[node("a", push_url=mock.url), node("b"), node("far", zone="other")],
                 contents=[content("old", 40, 50, only_on=["a"]), content_for("b", "kept"),
                           content_for("far", "apart")])
    wait_until(lambda: mock.pushes)
    before = stored(daemon)
    update = {"contents": [content("new", 70, utility=9, only_on=["a", "typo"])]}
    reply = daemon.request("POST", DRY, update)
    tried = reply.body
    assert reply.headers["ETag"] == '"1"' and tried["revision"] == 1
    assert (tried["utility_before"], tried["utility"], tried["moved"]) == (4, 11, 70)
    assert tried["warnings"] == 1 and "typo" in tried["first_warning"]
    assert tried["dry_run"] and tried["changes_input"] and tried["unsolved"] == []
    assert tried["moves"] == {
        "added": {"bytes": 70, "count": 1}, "removed": {"bytes": 90, "count": 2},
        "nodes": [{"id": "a", "zone": "default",
                   "added": {"bytes": 70, "count": 1, "items": {"new": ["0"]}},
                   "removed": {"bytes": 90, "count": 2, "items": {"old": ["0", "1"]}}}]}
    daemon.stop()
    assert stored(daemon.start()) == before
    assert {push.plan["version"] for push in mock.pushes} == {1}

    assert daemon.request("POST", "/v1/updates", update, {"If-Match": '"1"'}).status == 200
    assert checker.held(daemon.placement()) == checker.held(tried)


def test_a_dry_run_of_nothing_moves_nothing(daemon):
    placed = daemon.place(nodes=[node("a")], contents=[content("c", 10)])
    tried = daemon.expect(200, "POST", DRY, {})
    assert not tried["changes_input"] and tried["moved"] == 0 and tried["moves"]["nodes"] == []
    assert checker.held(tried) == checker.held(placed)


def test_zones_that_are_stale_already_are_solved_too(start_daemon):
    daemon = start_daemon(placement={"settle": "1h", "max_delay": "1h"})
    problem = families.generate("vod-s")
    daemon.update(**problem)
    problem["nodes"].append(node("apart", zone="other"))
    tried = daemon.expect(200, "POST", DRY, {"nodes": problem["nodes"][-1:]})
    checker.verify(problem, tried)
    assert tried["moved"] == tried["moves"]["added"]["bytes"] > 0
    assert daemon.get("/v1/placement")["nodes"] == []


def test_a_silent_node_would_return_but_does_not(daemon):
    daemon.update(nodes=[node("a", ttl=0.05)], contents=[content("c", 10)])
    wait_until(lambda: daemon.revision() > 1)
    assert not checker.held(daemon.placement())
    assert checker.held(daemon.expect(200, "POST", DRY, {"nodes": [{"id": "a"}]}))
    assert daemon.revision() == 2


def test_every_write_route_can_be_tried(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10)])
    before = stored(daemon)
    for method, path, body, added, removed in [
            ("DELETE", "nodes/a", None, 0, 10), ("DELETE", "contents/c", None, 0, 10),
            ("PATCH", "nodes/a", {"drain": True}, 0, 10), ("PUT", "nodes/a", node("a", 9), 0, 10),
            ("PATCH", "nodes/a", {"zone": "other"}, 10, 10),
            ("PATCH", "contents/c", content("c", 20), 20, 10),
            ("PUT", "contents/d", content("d", 5), 5, 0)]:
        moves = daemon.expect(200, method, f"/v1/{path}?dry_run=true", body)["moves"]
        assert (moves["added"]["bytes"], moves["removed"]["bytes"]) == (added, removed), path
    daemon.expect(404, "DELETE", "/v1/nodes/absent?dry_run=1")
    assert stored(daemon) == before


def test_a_mistyped_parameter_never_writes(daemon):
    for query in ("dryrun=1", "dry-run=1", "dry_run=yes%20please", "dry_run=", "dry_run",
                  "dry_run=2", "dry_run=1&dry_run=0"):
        daemon.expect(400, "POST", f"/v1/updates?{query}", {"nodes": [node("a")]})
    assert daemon.revision() == 0
    assert daemon.expect(200, "POST", "/v1/updates?dry_run=0", {"nodes": [node("a")]}) == {
        "revision": 1}


def test_a_dry_run_is_refused_as_the_write_would_be(daemon):
    daemon.update(nodes=[node("a", seq=5)])
    daemon.expect(409, "POST", DRY, {"nodes": [node("a", seq=4)]})
    assert daemon.expect(422, "POST", DRY, {"nodes": [{"id": "b"}]})["pointer"].startswith(
        "/nodes/0")
    daemon.expect(400, "POST", DRY, b"{")
    assert daemon.request("POST", DRY, {}, {"If-Match": '"0"'}).status == 412
    assert daemon.request("POST", DRY, {}, {"If-Match": '"1"'}).status == 200


def test_input_that_changes_after_a_dry_run_fails_the_conditional_write(daemon):
    daemon.update(nodes=[node("a")])
    update = {"contents": [content("c", 80)]}
    tag = daemon.request("POST", DRY, update).headers["ETag"]
    daemon.update(nodes=[node("a", 50)])
    assert daemon.request("POST", "/v1/updates", update, {"If-Match": tag}).status == 412
    daemon.expect(404, "GET", "/v1/contents/c")


def test_dry_runs_are_bounded_hold_up_nothing_and_end_on_stop(start_daemon):
    daemon = start_daemon(placement={"time_limit": "1h", "gap": 0, "threads": 1})
    problem = families.generate("lumpy-m")
    with ThreadPoolExecutor(9) as pool:
        runs = [pool.submit(daemon.request, "POST", DRY, problem) for _ in range(9)]
        try:
            refused = next(as_completed(runs)).result()
            assert "too many" in refused.body["detail"] and refused.headers["Retry-After"]
            assert daemon.get("/v1/problem")["nodes"] == []
        finally:
            daemon.stop()
        assert [run.result().status for run in runs] == [503] * 9


def shuffled(value, rng, key=None):
    """In another order, but for a content's items, whose order is part of the input."""
    if isinstance(value, dict):
        return {name: shuffled(value[name], rng, name)
                for name in rng.sample(list(value), len(value))}
    if isinstance(value, list):
        return [shuffled(entry, rng)
                for entry in (value if key == "items" else rng.sample(value, len(value)))]
    return value


@pytest.mark.parametrize("restart", [False, True])
def test_the_same_input_in_another_order_is_no_revision_and_no_push(start_daemon, mock, restart):
    daemon = start_daemon(placement={"time_limit": "100ms", "idle_limit": "0s"})
    problem = pushing_to(mock, families.generate("edge-s"))
    problem["contents"][0]["only_on"] = ["n1", "n2", "n3", "n4"]
    first = daemon.place(**problem)
    wait_until(lambda: all(daemon.get(f"/v1/nodes/{entry['id']}/status")["accepted"]
                           for entry in problem["nodes"]))
    if restart:
        daemon.stop()
        daemon.start()
    assert daemon.update(**shuffled(problem, random.Random(1))) == first["revision"]
    assert daemon.placement() == first

    # A later push has arrived, so any that the repeat caused would have too.
    daemon.update(nodes=[node("marker", 0, zone="other", push_url=mock.url)])
    wait_until(lambda: mock.plans("marker"))
    assert len(mock.pushes) == len(problem["nodes"]) + 1
