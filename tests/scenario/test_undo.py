"""The log of changes, and undo: their routes and commands."""
import json
import re
import time

from fleet import LONG_LEASE, Fleet
from harness import run
from problems import content, node
from secure import ENTRIES, TOKENS, bearing, write_tokens
from terminal import Session, applying
from test_commands import call

FROZEN = {"settle": "1000s", "max_delay": "1000s"}
PROBLEM = {"nodes": [node("a", demand={"film": 1}), node("far", zone="far")],
           "contents": [content("film", 10, 20), content("show", 5)]}


def entries(daemon, query=""):
    return {entry["revision"]: entry for entry in daemon.get(f"/v1/log?{query}")["entries"]}


def figures(daemon, *keys):
    return {revision: tuple(entry[key] for key in keys)
            for revision, entry in entries(daemon).items()}


def undo(daemon, revision, query="", status=200):
    """The new revision, or the refusal's text."""
    reply = daemon.expect(status, "POST", f"/v1/log/{revision}/undo?{query}")
    return reply["revision" if status == 200 else "detail"]


def test_it_says_who_changed_what_and_what_that_moved(start_daemon, tmp_path):
    named = [{**ENTRIES[0], "name": "maria"}, ENTRIES[1], {**ENTRIES[2], "name": "west"}]
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path, named))
    start = int(time.time())
    daemon.place(**PROBLEM)
    daemon.place(nodes=[{"id": "a", "capacity": 99, "ttl": 1000}], remove={"contents": ["film"]})
    reply = daemon.request("PATCH", "/v1/nodes/a", {"capacity": 98}, bearing("controller"))
    assert "GGAP-Undo" not in reply.headers
    daemon.placement()
    assert figures(daemon, "token", "summary", "routine", "fetched", "dropped", "pending") == {
        3: ("west", "changed capacity of node a", True, 0, 0, False),
        2: ("maria", "removed content film; changed capacity, ttl of node a", False, 0, 60, False),
        1: ("maria", "added 2 nodes (a, far); added 2 contents (film, show)", False, 70, 0, False)}
    assert start <= entries(daemon)[1]["time"] <= time.time()
    lines = call(daemon, "log", token=TOKENS["reader"]).stdout.splitlines()
    assert lines[0].split() == ["REVISION", "TIME", "TOKEN", "FETCHED", "DROPPED", "CHANGE"]
    assert re.fullmatch(r" +2  [-\d]{10} [:\d]{8}  maria +0 B +60 B  removed content .*", lines[2])
    refused = call(daemon, "undo", 2, token=TOKENS["reader"], status=1)
    assert "not allowed" in refused.stderr and daemon.revision() == 3
    assert b"secret-of" not in daemon.get("/v1/backup")


def test_a_shared_solve_is_counted_once_with_its_likeliest_cause(daemon):
    daemon.place(**PROBLEM)
    daemon.stop()
    daemon.start(placement=FROZEN)
    daemon.update(nodes=[{"id": "a", "demand": {"film": 2}}])
    daemon.update(remove={"contents": ["film"]})
    daemon.update(nodes=[{"id": "a", "capacity": 99}])
    daemon.update(nodes=[{"id": "a", "serve_url": "http://a.example/"}])
    assert figures(daemon, "pending", "forced_drop") == {
        5: (False, 0), 4: (True, 0), 3: (True, 60), 2: (True, 0), 1: (False, 0)}
    assert "pending" in call(daemon, "log").stdout
    daemon.kill()
    daemon.start(placement={"settle": "20ms"}).placement()
    assert figures(daemon, "pending", "dropped", "shared", "counted_in") == {
        5: (False, 0, False, None), 4: (False, 0, True, 3), 3: (False, 60, True, None),
        2: (False, 0, True, 3), 1: (False, 0, False, None)}
    shown = call(daemon, "log").stdout
    assert "*60 B" in shown and "in 3" in shown and "One solve covered several" in shown


def test_undo_puts_back_its_fields_and_leaves_the_rest(daemon):
    daemon.place(**PROBLEM)
    placed, before = daemon.plan("a")["items"], daemon.get("/v1/problem")
    slip = daemon.place(nodes=[{"id": "a", "drain": True, "seq": 1}, node("new")],
                        contents=[{"id": "show", "only_on": ["typo"]}],
                        remove={"contents": ["film"], "nodes": ["far"]})["revision"]
    later = {"demand": {"film": 7}, "holds": {"other": ["0"]}, "seq": 2}
    daemon.place(nodes=[{"id": "a", **later}, {"id": "new", "holds": {}}])
    tried = daemon.expect(200, "POST", f"/v1/log/{slip}/undo?dry_run=1")
    assert tried["moves"]["added"]["bytes"] == 70 and daemon.revision() == slip + 1
    undone = undo(daemon, slip)
    daemon.placement()
    before["nodes"][0].update(later)
    assert daemon.get("/v1/problem") == before
    assert daemon.plan("a")["items"] == placed and not daemon.plan("a")["purge"]
    assert entries(daemon)[undone]["undoes"] == slip == undone - 2
    assert entries(daemon)[slip]["undone_by"] == undone

    # A repeat changes nothing, even if the same fields have been written meanwhile.
    drained = daemon.update(nodes=[{"id": "a", "drain": True}])
    assert undo(daemon, slip) == undo(daemon, slip, "override=1") == drained
    undo(daemon, drained)
    undo(daemon, undone)
    assert daemon.get("/v1/status")["contents"] == 1 and not entries(daemon)[slip]["undone_by"]
    undo(daemon, slip)
    assert daemon.get("/v1/problem") == before


def test_undo_cancels_the_purge(daemon):
    daemon.place(**PROBLEM)
    daemon.expect(200, "POST", "/v1/nodes/a/report", {"holds": {"film": ["0", "1"], "show": ["0"]}})
    slip = daemon.place(remove={"contents": ["film", "show"]})["revision"]
    assert len(daemon.plan("a")["purge"]) == 3
    daemon.placement(undo(daemon, slip))
    plan = daemon.plan("a")
    assert len(plan["items"]) == 3 and not plan["purge"] and not plan["fetch"]


def test_a_later_write_is_in_the_way_after_it_has_expired(start_daemon):
    daemon = start_daemon(change_log={"entries": 1})
    daemon.update(nodes=[node("a"), node("b")])
    slip = daemon.update(nodes=[node("a", 1, demand={"film": 1})])
    for name in "ab":
        daemon.update(nodes=[{"id": name, "demand": {"film": 2}}])
    assert 'let go has since changed demand of node "a"' in undo(daemon, slip, status=409)


def test_a_later_write_to_the_same_field_is_named(daemon):
    daemon.update(**PROBLEM)
    for first, second, cause, overridden in [
            ({"nodes": [node("a", 1)]}, {"nodes": [node("a", 2)]},
             'changed capacity of node "a"', ("nodes/a", "capacity", 100)),
            ({"remove": {"contents": ["show"]}}, {"contents": [content("show", 5, pinned=True)]},
             'changed pinned of content "show"', ("contents/show", "pinned", None)),
            ({"nodes": [node("b")]}, {"nodes": [node("b", demand={"film": 1})]},
             'changed demand of node "b"', ("nodes/b", "status", 404)),
            ({"nodes": [node("far", 1)]}, {"remove": {"nodes": ["far"]}},
             'removed node "far"', ("nodes/far", "status", 404))]:
        slip, later = daemon.update(**first), daemon.update(**second)
        last = daemon.update(nodes=[{"id": "a", "ttl": 1000 + later}])
        for query in ("", "dry_run=1"):
            assert f"revision {later} has since {cause}" in undo(daemon, slip, query, 409)
        assert daemon.revision() == last
        undo(daemon, slip, "override=1")
        path, field, value = overridden
        assert daemon.request("GET", f"/v1/{path}").body.get(field) == value


def test_overriding_a_small_edit_leaves_the_other_entries(daemon):
    demand = dict.fromkeys("abcde", 1)
    daemon.update(nodes=[node("a", demand=demand)], contents=[content("film", 1, 2, 3, 4, 5)])
    slip = daemon.update(nodes=[node("a", demand={**demand, "a": 2, "f": 2})],
                         contents=[content("film", 9, 2, 3, 4, 5, 6)])
    daemon.update(nodes=[node("a", demand={**demand, "a": 3, "b": 3})],
                  contents=[content("film", 8, 2, 3, 4, 7, 6)])
    assert "and 1 more of its objects" in undo(daemon, slip, status=409)
    undo(daemon, slip, "override=1")
    assert daemon.get("/v1/nodes/a")["demand"] == {**demand, "b": 3}
    assert daemon.get("/v1/contents/film") == content("film", 1, 2, 3, 4, 7)


def test_measured_sizes_are_no_later_write(daemon):
    items = [{"id": str(k), "size": 10, "url": f"/{k}", "estimated": True} for k in range(4)]
    daemon.place(nodes=[node("a")], contents=[{"id": "film", "pinned": True, "items": items[:3]}])
    daemon.place(contents=[{"id": "film", "items": items}])
    daemon.expect(200, "POST", "/v1/nodes/a/report", {"sizes": {"film": {"0": 12, "3": 13}}})
    assert "changed no input" in undo(daemon, 3, status=404)
    undo(daemon, 2)
    assert [item["size"] for item in daemon.get("/v1/contents/film")["items"]] == [12, 10, 10]
    undo(daemon, 1)
    assert daemon.get("/v1/problem") == {"nodes": [], "contents": []}


def test_routine_writes_push_out_only_each_other(start_daemon):
    daemon = start_daemon(change_log={"entries": 4, "size": "4kB"})
    daemon.update(nodes=[node("a")], contents=[content(f"film-{k}", *[1] * 200) for k in range(9)])
    before = daemon.get("/v1/contents")["contents"]
    removal = daemon.update(remove={"contents": [film["id"] for film in before]})
    for k in range(1, 21):
        daemon.update(nodes=[{"id": "a", "demand": {"film-0": k}}])
    holds = daemon.update(nodes=[{"id": "a", "holds": {}}])
    small = daemon.update(nodes=[node("a", 99)])
    assert list(entries(daemon)) == [small, 22, 21, 20, 19, removal, 1]
    assert entries(daemon)[removal]["summary"] == (
        "removed 9 contents (film-0, film-1, film-2 and 6 more)")
    pages, path = [], "/v1/log?limit=2&routine=2"
    while path:
        page = daemon.get(path)
        pages.append(([entry["revision"] for entry in page["entries"]], page["left_out"]))
        path = page["next"]
    assert pages == [([small, 22], 0), ([21, removal], 2), ([1], 0)]
    for revision, status, cause in [
            (holds, 404, "changed no input"), (99, 404, "newest is 24"),
            (18, 410, "18 has expired"), (9, 410, "not in the log"),
            *((text, 404, "whole number") for text in (0, -1, "1x", 10**30))]:
        assert cause in undo(daemon, revision, status=status)
    undo(daemon, removal)
    assert daemon.get("/v1/contents")["contents"] == before

    daemon.update(remove={"contents": ["film-0"]})
    assert not entries(daemon)[removal]["undoable"]
    replaced = daemon.update(contents=[content("film-1", 1)])
    assert "change_log.size" in undo(daemon, replaced - 1, status=410)
    assert "[too old to undo]" in call(daemon, "log").stdout
    assert daemon.reload(change_log={"entries": 0})
    assert "GGAP-Undo" not in daemon.request("PATCH", "/v1/nodes/a", {"capacity": 5}).headers
    assert not entries(daemon) and b"inverse" not in daemon.get("/v1/backup")


def test_every_daemon_and_backup_has_the_same_log(start_daemon, postgres, tmp_path):
    fleet = Fleet(start_daemon, postgres, LONG_LEASE)
    writer, follower = (fleet.add(name, change_log={"entries": 3}) for name in ("one", "two"))
    writer.place(nodes=[node("a", 10**6)], contents=[content("film", *[1] * 600)])
    for k in range(1, 5):
        writer.place(nodes=[node("a", 10**6 + k, demand={"film": k})])
        follower.place(nodes=[{"id": "a", "demand": {"film": 9}}])
        assert entries(writer) == entries(follower)
    before = writer.get("/v1/problem")
    removal = writer.place(remove={"contents": ["film"]})["revision"]
    (tmp_path / "backup").write_bytes(follower.get("/v1/backup"))
    assert run("ggap", "restore", tmp_path / "backup", "--state", tmp_path / "new").returncode == 0
    restored = start_daemon(state=tmp_path / "new")
    assert entries(restored) == entries(writer) and len(entries(writer)) == 6
    assert undo(follower, removal) == undo(writer, removal) == removal + 1
    undo(restored, removal)
    assert writer.get("/v1/problem") == restored.get("/v1/problem") == before


def test_apply_ends_with_its_undo(daemon):
    assert "no changes" in call(daemon, "log").stdout
    daemon.place(**PROBLEM)
    before = daemon.get("/v1/problem")
    slip = json.dumps({"contents": [{"id": "film", "only_on": ["typo"]}]})
    assert call(daemon, "apply", "-", input=slip).stdout.endswith("To undo: ggap undo 2\n")
    assert "undo" not in call(daemon, "apply", "-", input=slip).stdout
    tried = call(daemon, "undo", 2, "--dry-run").stdout
    assert "Revision 2: changed only_on of content film" in tried and "60 B to fetch" in tried
    assert "not at revision" in call(daemon, "undo", 2, "--if-revision", 1, status=1).stderr
    assert "override" in call(daemon, "undo", 1, status=1).stderr
    assert "newest is 2" in call(daemon, "undo", 3, status=2).stderr
    assert "whole number" in call(daemon, "undo", "last", status=2).stderr
    done = json.loads(call(daemon, "undo", 2, "--json").stdout)
    assert (done["revision"], done["changes_input"]) == (3, True)
    assert daemon.get("/v1/problem") == before
    assert "Revision 3 has undone it already" in call(daemon, "undo", 2).stdout
    assert "film [undone by 3]" in call(daemon, "log").stdout
    daemon.update(nodes=[node("a", 1), node("\u202eb")])
    call(daemon, "undo", 1, "--override")
    assert daemon.get("/v1/status")["nodes"] == 1 and "\u202e" not in call(daemon, "log").stdout
    assert json.loads(call(daemon, "log", "--all", "--json").stdout)["entries"] == list(
        entries(daemon).values())


def test_an_undo_that_drops_much_is_guarded(start_daemon, cleanup):
    daemon = start_daemon(limits={"drop": 50})
    assert "To undo: ggap undo 1" in Session(cleanup, daemon, applying(PROBLEM)).finish()
    assert daemon.expect(409, "POST", "/v1/log/1/undo")["needs_force"]
    assert list(entries(daemon)) == [1]
    assert "To undo: ggap undo 2" in call(daemon, "undo", 1, "--force").stdout
