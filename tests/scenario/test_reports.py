"""What nodes say, and what follows when they say nothing."""
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import on_both_stores, path_of, wait_until
from problems import content, content_for, node
from support import checker, families


def report(daemon, name, **parts):
    return daemon.expect(200, "POST", path_of("nodes", name) + "/report", parts)


def status(daemon, name):
    return daemon.get(path_of("nodes", name) + "/status")


def pairs(entries):
    return [(entry["content"], entry["item"]) for entry in entries]


def inventory(entries):
    holds = {}
    for name, item in pairs(entries):
        holds.setdefault(name, []).append(item)
    return holds


def store(daemon, name):
    """Reports the node's plan as stored, and returns it."""
    plan = daemon.plan(name)
    report(daemon, name, version=plan["version"], holds=inventory(plan["items"]))
    return plan


def failure(name, reason, item="0"):
    return {"content": name, "item": item, "reason": reason}


def content_state(daemon, name):
    return daemon.get(path_of("contents", name) + "/placement")["zones"][0]["state"]


def shares(daemon):
    return {entry["id"]: sorted(entry["items"]) for entry in daemon.placement()["nodes"]}


@on_both_stores
def test_report_is_durable_and_keeps_the_revision(daemon):
    revision = daemon.place(nodes=[node("a")], contents=[content("c", 10, 10)])["revision"]
    failed = [failure("c", "HTTP 404", "1")]
    reply = report(daemon, "a", version=1, holds={"c": ["0"]}, failed=failed)
    assert reply == {"revision": revision}
    daemon.kill()
    daemon.start()
    assert daemon.get("/v1/nodes/a")["holds"] == {"c": ["0"]}
    assert pairs(daemon.plan("a")["fetch"]) == [("c", "1")]
    found = status(daemon, "a")
    assert (found["planned"], found["stored"], found["failed"]) == (1, 1, failed)
    assert daemon.get("/v1/status")["reports"]["failing_nodes"][0]["reason"] == "HTTP 404"
    report(daemon, "a", holds={"c": ["0", "1"]})
    found = status(daemon, "a")
    assert (found["state"], found["failed"], daemon.revision()) == ("stored", [], revision)


@on_both_stores
def test_heartbeat_and_repeated_report_write_nothing(daemon, backend, request):
    def written():
        if backend == "sqlite":
            return (daemon.state / "ggapd.db-wal").read_bytes()
        return request.getfixturevalue("postgres").sql("TABLE ggapd_head", daemon.state)
    daemon.place(nodes=[node("a", ttl=600)], contents=[content("c", 10)])
    store(daemon, "a")
    before = written()
    report(daemon, "a")
    daemon.expect(200, "POST", "/v1/nodes/a/report", b"")
    store(daemon, "a")
    assert written() == before


def test_bad_reports_are_refused_with_their_place(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10)])
    for body, pointer in [({"verson": 1}, "/verson"), ({"version": -1}, "/version"),
                          ({"version": 1, "holds": {"c": "0"}}, "/holds/c"),
                          ({"failed": {}}, "/failed"),
                          ({"failed": [{"content": "c"}]}, "/failed/0/item"),
                          ({"failed": [failure("c", 5)]}, "/failed/0/reason"),
                          ({"failed": [{**failure("c", ""), "x": 1}]}, "/failed/0/x")]:
        assert daemon.expect(422, "POST", "/v1/nodes/a/report", body)["pointer"] == pointer
    daemon.expect(400, "POST", "/v1/nodes/a/report", b"{")
    daemon.expect(404, "POST", "/v1/nodes/b/report", {})
    assert daemon.request("POST", "/v1/nodes/a/report", {"version": 1},
                          {"If-Match": '"9"'}).status == 412
    assert report(daemon, "a", version=2, failed=[failure("c", "x" + "é" * 500)])["warnings"] == 1
    found = status(daemon, "a")
    assert (found["stored"], found["failed"][0]["reason"]) == (0, "x" + "é" * 149)


@on_both_stores
def test_lower_seq_is_refused_after_reports_and_a_restart(daemon):
    daemon.place(nodes=[node("a", seq=5)])
    report(daemon, "a", holds={})
    daemon.stop()
    daemon.start()
    daemon.expect(409, "PATCH", "/v1/nodes/a", {"seq": 4, "capacity": 1})
    daemon.expect(200, "PATCH", "/v1/nodes/a", {"seq": 5, "capacity": 1})


@on_both_stores
def test_few_reports_after_a_restart_evict_and_move_nothing(start_daemon):
    daemon = start_daemon(placement={"time_limit": "200ms", "idle_limit": "0s"})
    problem = families.generate("vod-s")
    names = [entry["id"] for entry in problem["nodes"]]
    before = daemon.place(nodes=[{**entry, "ttl": 600} for entry in problem["nodes"]],
                          contents=problem["contents"])
    versions = {name: store(daemon, name)["version"] for name in names}
    daemon.kill()
    daemon.start()
    for name in names[::10]:
        store(daemon, name)
    after = daemon.placement()
    assert (after["revision"], checker.held(after)) == (before["revision"], checker.held(before))
    for name in names:
        plan = daemon.plan(name)
        assert (plan["version"], plan["fetch"], plan["evict"]) == (versions[name], [], [])


def test_report_of_an_older_version_leaves_the_newer_pending(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10)])
    daemon.place(contents=[content("d", 10)])
    report(daemon, "a", version=1, holds={"c": ["0"]})
    found = status(daemon, "a")
    assert (found["planned"], found["stored"], found["state"]) == (2, 1, "pending")
    store(daemon, "a")
    report(daemon, "a", version=1)
    found = status(daemon, "a")
    assert (found["stored"], found["state"]) == (2, "stored")


@on_both_stores
def test_refusal_shows_on_the_node_and_in_status(start_daemon, mock):
    daemon = start_daemon(push={"retry_min": "5ms"})
    mock.status = 403
    daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content("c", 10)])
    wait_until(lambda: status(daemon, "a")["push"]["attempts"] >= 3)
    found = status(daemon, "a")
    assert (found["push"]["last_error"], found["accepted"]) == ("HTTP 403", 0)
    assert daemon.get("/v1/status")["push"]["failures"][0]["error"] == "HTTP 403"


def test_node_that_accepts_but_never_stores_is_lagging(start_daemon, mock):
    daemon = start_daemon(nodes={"lag_after": "100ms"})
    daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("c", 10)])
    assert status(daemon, "a")["pending"]
    wait_until(lambda: status(daemon, "a")["accepted"] and status(daemon, "a")["lagging"])
    [lagging] = daemon.get("/v1/status")["reports"]["lagging_nodes"]
    assert (lagging["node"], lagging["accepted"], lagging["stored"]) == ("a", 1, 0)
    assert content_state(daemon, "c") == "filling"
    store(daemon, "a")
    assert content_state(daemon, "c") == "live"
    assert daemon.get("/v1/status")["reports"]["lagging"] == 0


@on_both_stores
def test_node_that_comes_back_empty_is_told_to_fetch_everything(daemon, mock):
    daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("c", 10, 10)])
    wait_until(lambda: status(daemon, "a")["accepted"])
    first = store(daemon, "a")
    tag = daemon.request("GET", "/v1/nodes/a/plan").headers["ETag"]
    with ThreadPoolExecutor() as pool:
        poll = pool.submit(daemon.request, "GET", "/v1/nodes/a/plan?wait=30", None,
                           {"If-None-Match": tag})
        report(daemon, "a", holds={})
        assert poll.result().body == first
    assert pairs(first["fetch"]) == pairs(first["items"])
    wait_until(lambda: mock.plans("a") == [first, first])
    assert status(daemon, "a")["stored"] == 0


def fill_up(daemon, reason, **fields):
    """Node a stores one of its two contents and fails the better one, which b could take."""
    daemon.place(nodes=[node("a"), node("b")],
                 contents=[content(name, 40, utility={"a": worth, "b": 3}, max_copies=1)
                           for name, worth in [("c", 6), ("d", 9)]])
    assert shares(daemon) == {"a": ["c", "d"], "b": []}
    failed = [{**failure("d", reason), **fields}]
    return report(daemon, "a", holds={"c": ["0"]}, failed=failed)["revision"]


@pytest.mark.parametrize("reason", ["disk full", "write: No space left on device"])
def test_full_disk_sends_items_elsewhere_and_the_plan_stays(daemon, reason):
    revision = fill_up(daemon, reason)
    assert shares(daemon) == {"a": ["c"], "b": ["d"]}
    version = daemon.plan("a")["version"]
    report(daemon, "a", holds={"c": ["0"]}, failed=[failure("d", reason)])
    report(daemon, "a", version=version, failed=[])
    daemon.kill()
    daemon.start()
    assert daemon.update(nodes=[node("a")]) == revision
    daemon.update(contents=[content_for("b", "other")])
    assert shares(daemon) == {"a": ["c"], "b": ["d", "other"]}
    assert (daemon.plan("a")["version"], status(daemon, "a")["usable_capacity"]) == (version, 40)
    assert daemon.get("/v1/problem")["nodes"][0] == node("a", holds={"c": ["0"]})
    daemon.expect(200, "PATCH", "/v1/nodes/a", {"capacity": 100})
    assert shares(daemon)["a"] == ["c", "d"]


def test_full_disk_is_tried_again_after_its_pause(start_daemon):
    daemon = start_daemon(nodes={"full_pause": "100ms"})
    revision = fill_up(daemon, "ENOSPC")
    assert daemon.placement(revision + 1)["nodes"][0]["used"] == 80


@pytest.mark.parametrize("reason, shown", [("HTTP cache: Platte voll",) * 2, (None, "disk full")])
def test_disk_full_field_needs_no_phrase(daemon, reason, shown):
    fill_up(daemon, reason, disk_full=True)
    assert shares(daemon) == {"a": ["c"], "b": ["d"]}
    assert status(daemon, "a")["failed"] == [failure("d", shown)]


def test_other_failures_change_no_placement(daemon):
    assert fill_up(daemon, "disk full", disk_full=False) == 1
    for reason in ("wrong digest", "HTTP 429: quota exceeded",
                   "origin answered HTTP 500: No space left on device"):
        assert report(daemon, "a", failed=[failure("d", reason)])["revision"] == 1
    assert daemon.plan("a")["version"] == 1
    refusal = daemon.expect(422, "POST", "/v1/nodes/a/report",
                            {"failed": [{**failure("d", ""), "disk_full": 1}]})
    assert refusal["pointer"] == "/failed/0/disk_full"


@on_both_stores
def test_silent_node_loses_its_share_until_it_speaks(daemon):
    daemon.update(nodes=[node("phone", ttl=0.2, demand={"c": 5}, neighbors={"mast": 0.5}),
                         node("mast")], contents=[content("c", 10, utility=0)])
    wait_until(lambda: status(daemon, "phone")["silent"])
    assert shares(daemon) == {"mast": ["c"], "phone": []}
    assert daemon.plan("phone")["items"] == []
    daemon.kill()
    daemon.start()
    assert daemon.get("/v1/status")["reports"]["silent_nodes"] == [{"node": "phone"}]
    for speak in (lambda: report(daemon, "phone"), lambda: daemon.update(nodes=[{"id": "phone"}]),
                  lambda: daemon.get("/v1/nodes/phone/plan?wait=1")):
        revision = daemon.revision()
        speak()
        wait_until(lambda least=revision + 2: daemon.revision() >= least)  # back, and gone again
    daemon.update(nodes=[{"id": "phone", "ttl": 600}])
    assert shares(daemon)["phone"] == ["c"]


def test_restart_gives_a_node_its_whole_ttl(daemon):
    daemon.update(nodes=[node("a", ttl=0.6)])
    daemon.kill()
    expiry = time.monotonic() + 0.6
    wait_until(lambda: time.monotonic() > expiry)
    daemon.start()
    wait_until(lambda: status(daemon, "a")["silent"])
    assert time.monotonic() - expiry >= 0.6


@on_both_stores
def test_open_long_poll_counts_as_speaking(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10)])
    tag = daemon.request("GET", "/v1/nodes/a/plan").headers["ETag"]
    daemon.update(nodes=[{"id": "a", "ttl": 0.5}])
    reply = daemon.request("GET", "/v1/nodes/a/plan?wait=0.8", headers={"If-None-Match": tag})
    assert reply.status == 304


@pytest.mark.parametrize("change", [{"size": 11}, {"sha256": "ab" * 32}])
@on_both_stores
def test_replaced_item_is_purged_and_fetched_again(daemon, change):
    film = content("c", 10, 10)
    daemon.place(nodes=[node("a")], contents=[film])
    old = store(daemon, "a")
    film["items"][0].update(change)
    daemon.place(contents=[film])
    report(daemon, "a", version=old["version"], holds={"c": ["0", "1"]})
    daemon.kill()
    daemon.start()
    plan = daemon.plan("a")
    assert plan["version"] == old["version"] + 1
    assert pairs(plan["purge"]) == pairs(plan["fetch"]) == [("c", "0")]
    assert daemon.get("/v1/nodes/a")["holds"] == {"c": ["1"]}
    assert content_state(daemon, "c") == "filling"
    store(daemon, "a")
    assert content_state(daemon, "c") == "live"
    assert daemon.plan("a") == {**plan, "purge": [], "fetch": []}


def test_old_bytes_that_arrive_after_a_replacement_do_not_count(daemon):
    daemon.place(nodes=[node("a", holds={})], contents=[content("c", 10)])
    daemon.place(contents=[content("c", 11)])
    report(daemon, "a", version=1, holds={"c": ["0"]})
    assert pairs(daemon.plan("a")["purge"]) == [("c", "0")]
    report(daemon, "a", holds={})
    report(daemon, "a", holds={"c": ["0"]})
    assert daemon.plan("a")["fetch"] == daemon.plan("a")["purge"] == []


def test_items_awaited_elsewhere_are_evicted_last(daemon):
    daemon.place(nodes=[node("a", drain=True, holds={"c": ["0", "1"], "d": ["0"]}), node("b")],
                 contents=[content("c", 10, 10), content("d", 10, utility=0)])
    assert pairs(daemon.plan("a")["evict"]) == [("d", "0"), ("c", "0"), ("c", "1")]
    report(daemon, "b", holds={"c": ["1"]})
    plan = daemon.plan("a")
    assert (plan["version"], pairs(plan["evict"])) == (1, [("c", "1"), ("d", "0"), ("c", "0")])


@on_both_stores
def test_max_fill_goes_on_in_batches_across_a_restart(start_daemon):
    daemon = start_daemon(placement={"max_fill": 25})
    placement = daemon.place(nodes=[node("a")], contents=[
        content("big", 30), content("long", 10, 10, 10), content("short", 10, 10)])
    assert placement["nodes"][0]["used"] == 80
    assert pairs(daemon.plan("a")["items"]) == [("short", "0"), ("short", "1")]
    report(daemon, "a", holds={"short": ["0"]})
    halfway = daemon.plan("a")
    daemon.kill()
    daemon.start()
    assert daemon.plan("a") == halfway and halfway["version"] == 1
    assert [store(daemon, "a")["used"] for _ in range(5)] == [20, 40, 50, 80, 80]
    assert (daemon.plan("a")["version"], daemon.revision()) == (4, placement["revision"])
    report(daemon, "a", holds={})
    assert daemon.plan("a")["used"] == 20
    daemon.stop()
    daemon.start(placement={"max_fill": 0})
    wait_until(lambda: daemon.plan("a")["used"] == 80)


def test_max_fill_is_not_held_up_by_a_failure_or_an_unknown_inventory(start_daemon):
    daemon = start_daemon(placement={"max_fill": 10})
    daemon.place(nodes=[node("a"), node("b")], contents=[content("c", 10, 10, 10, only_on=["a"]),
                                                         content("d", 10, 10, 10, only_on=["b"])])
    report(daemon, "a", holds={}, failed=[failure("c", "HTTP 404")])
    report(daemon, "a", failed=[])
    assert (daemon.plan("a")["version"], daemon.plan("a")["used"]) == (2, 20)
    for version in (1, 2):
        report(daemon, "b", version=version)
        assert daemon.plan("b")["used"] == 10 + 10 * version
