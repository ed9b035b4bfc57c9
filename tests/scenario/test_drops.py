"""Dropped bytes: where they show, the daemon's limit on them, and ggap's question."""
import json
import os

import pytest

from harness import on_both_stores, run, wait_until
from packaging_site import dash_manifest, numbered
from problems import content, content_for, node
from secure import TOKENS, bearing, write_tokens
from terminal import Session, applying

# All of it is placed: 60 B on a, 35 B on b and 5 B on w.
NETWORK = {"nodes": [node("a"), node("b"), node("w", zone="west")],
           "contents": [content_for("a", "film", 60), content_for("b", "show", 35),
                        content_for("w", "clip", 5)]}
WIPE = {"remove": {"contents": ["film", "show", "clip"]}}
LARGE_DROPS = [
    ("POST", "/v1/updates", WIPE, 100),
    ("POST", "/v1/updates", {"nodes": [node("a", 1), node("b", 1)]}, 93),
    ("DELETE", "/v1/contents/film", None, 60),
    ("PUT", "/v1/contents/film", content_for("a", "film", 61), 60),
    ("PATCH", "/v1/contents/film", {"only_on": ["A"]}, 60),
    ("DELETE", "/v1/nodes/a", None, 60),
    ("PUT", "/v1/nodes/a", node("a", drain=True), 60),
    ("PATCH", "/v1/nodes/a", {"zone": "west"}, 60),
]


def ggap(daemon, *arguments, update=None):
    return run("ggap", *arguments, input=json.dumps(update),
               env={**os.environ, "GGAP_SERVER": f"127.0.0.1:{daemon.port}"})


@pytest.fixture
def daemon(start_daemon):
    """With a configuration file, so that a reload can set limits."""
    return start_daemon(log_level="info")


@pytest.fixture
def guarded(start_daemon):
    daemon = start_daemon(limits={"drop_share": 0.5})
    daemon.place(**NETWORK)
    return daemon


@pytest.fixture
def person(daemon, cleanup):
    daemon.place(**NETWORK)
    return lambda line: Session(cleanup, daemon, line)


@on_both_stores
def test_dropped_bytes_show_beside_moved_ones_and_are_stored(daemon):
    assert daemon.place(**NETWORK)["dropped"] == 0
    update = {"contents": [content_for("a", "film", 70)], "remove": {"contents": ["clip"]}}
    tried = daemon.expect(200, "POST", "/v1/updates?dry_run=1", update)
    assert "70 B to fetch and 65 B to drop\n" in ggap(daemon, "apply", "-", update=update).stdout
    for placement in tried, daemon.placement():
        assert (placement["moved"], placement["dropped"]) == (70, 65)
        assert [zone["dropped"] for zone in placement["zones"]] == [60, 5]
    history = daemon.get("/v1/history?zone=west")["placements"]
    assert [entry["dropped"] for entry in history] == [0, 5]
    metrics = daemon.metrics()
    assert (metrics["ggapd_dropped_bytes_total"], metrics["ggapd_placed_bytes"]) == (65, 105)
    assert "; 60 B dropped" in daemon.log()
    daemon.stop()
    zones = daemon.start().get("/v1/status")["zones"]
    assert [(zone["dropped"], zone["used"]) for zone in zones] == [(60, 105), (5, 0)]
    assert "70 B 60 B" in " ".join(ggap(daemon, "status").stdout.split())
    assert daemon.expect(200, "POST", "/v1/updates?dry_run=1", {})["dropped"] == 0


def test_a_zone_that_loses_its_last_node_counts(daemon):
    daemon.place(**NETWORK)
    update = {"remove": {"nodes": ["w", "b"]}}
    tried = daemon.expect(200, "POST", "/v1/updates?dry_run=1", update)
    assert tried["dropped"] == tried["moves"]["removed"]["bytes"] == 40
    assert "0 B to fetch and 40 B to drop" in ggap(daemon, "apply", "-", update=update).stdout
    assert daemon.metrics()["ggapd_dropped_bytes_total"] == 40


def test_what_only_a_solve_drops_shows_in_a_dry_run(guarded):
    pin = {"contents": [content("news", 50, pinned=True, only_on=["a"])]}
    tried = guarded.expect(200, "POST", "/v1/updates?dry_run=1", pin)
    assert (tried["dropped"], tried["needs_force"]) == (60, False)
    assert guarded.place(**pin)["dropped"] == 60


@on_both_stores
def test_every_route_refuses_a_large_drop_unless_forced(guarded):
    for method, path, body, dropped in LARGE_DROPS:
        before = guarded.get("/v1/problem"), guarded.revision(), guarded.plan("a")
        problem = guarded.expect(409, method, path, body)
        assert (problem["dropped"], problem["placed"]) == (dropped, 100) and problem["needs_force"]
        for words in f"{dropped} B", "limits.drop_share allows 50%", "?force=1", "--force":
            assert words in problem["detail"]
        assert guarded.expect(200, method, path + "?dry_run=1", body)["needs_force"]
        assert (guarded.get("/v1/problem"), guarded.revision(), guarded.plan("a")) == before
        assert guarded.expect(200, method, path + "?force=1", body)["revision"] == before[1] + 1
        guarded.placement()
        guarded.expect(200, "POST", "/v1/updates?force=1",
                       {**NETWORK, "nodes": [node("a", zone=None, drain=None), node("b")]})
        guarded.placement()
    guarded.expect(200, "DELETE", "/v1/contents/show")


def test_the_limit_is_off_until_a_reload_sets_it(daemon):
    daemon.place(**NETWORK)
    assert not daemon.expect(200, "POST", "/v1/updates?dry_run=1", WIPE)["needs_force"]
    assert daemon.reload(limits={"drop": "5B"})
    problem = daemon.expect(409, "DELETE", "/v1/contents/show")
    assert "limits.drop allows 5 B" in problem["detail"]
    daemon.expect(200, "DELETE", "/v1/contents/clip")
    assert not daemon.reload(limits={"drop_share": 25})
    assert daemon.reload(limits={"drop": 0})
    daemon.update(**WIPE)


def test_a_request_may_set_its_own_limit(guarded):
    for query in "max_drop=34", "max_drop_share=0.3", "force=1&max_drop=34B":
        problem = guarded.expect(409, "DELETE", f"/v1/contents/show?{query}")
        assert not problem["needs_force"] and "max_drop" in problem["detail"]
    assert guarded.expect(409, "DELETE", "/v1/contents/film?max_drop=1TB")["needs_force"]
    for query in "max_drop=-1", "max_drop=", "max_drop_share=25", "max_drop_share=x", "force=yes":
        problem = guarded.expect(400, "DELETE", f"/v1/contents/show?{query}")
        assert f'"{query.split("=")[0]}"' in problem["detail"]
    guarded.expect(200, "DELETE", "/v1/contents/show?max_drop=35&max_drop_share=0.4")


def test_an_agent_may_return_with_less_room_in_another_zone(daemon, start_agent):
    daemon.place(**NETWORK)
    assert daemon.reload(limits={"drop_share": 0})
    daemon.expect(409, "PATCH", "/v1/nodes/w", {"drain": True})
    start_agent("a", "10B")
    start_agent("b", "100B", "--zone", "east")
    wait_until(lambda: [(entry["capacity"], entry.get("zone"))
                        for entry in daemon.get("/v1/nodes")["nodes"][:2]]
               == [(10, None), (100, "east")])
    daemon.expect(200, "PATCH", "/v1/nodes/w", {"capacity": 0})


def test_whoever_may_write_may_force_but_no_more(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path), limits={"drop": 1})
    daemon.place(**NETWORK)
    for status, path in (409, "a"), (403, "b?force=1"), (200, "a?force=1"):
        reply = daemon.request("DELETE", f"/v1/nodes/{path}", None, bearing("controller"))
        assert reply.status == status


def test_ggap_says_how_to_force_and_does_not_ask_in_vain(guarded, cleanup):
    assert "needs --force" in ggap(guarded, "apply", "-", "--dry-run", update=WIPE).stdout
    for flags in "", "--yes":
        assert "--force" in Session(cleanup, guarded, applying(WIPE, flags)).finish(1)
    assert guarded.revision() == 1
    assert "100 B to drop" in Session(cleanup, guarded, applying(WIPE, "--force")).finish()


def test_a_person_is_asked_and_only_yes_goes_ahead(daemon, person, tmp_path):
    path = tmp_path / "wipe.json"
    path.write_text(json.dumps(WIPE))
    for line, keys in [(applying(WIPE), "n\n"), (f"ggap apply {path}", "\n"),
                       (f"ggap apply - <{path} >/dev/null", "\x04"),
                       ("ggap drain a", "yesterday\n")]:
        assert "not confirmed" in person(line).answer(keys).finish(1)
    assert daemon.revision() == 1
    session = person(applying(WIPE))
    assert "drops at least 100 B from the nodes, which have 100 B placed" in session.question()
    assert "0 B to fetch and 100 B to drop" in session.answer(" Yes\n").finish()
    assert not daemon.get("/v1/contents")["contents"]


def test_a_small_drop_is_one_request_without_a_question(daemon, person):
    assert "5 B to drop" in person(applying({"remove": {"contents": ["clip"]}})).finish()
    counts = {name: value for name, value in daemon.metrics().items()
              if name.startswith('ggapd_http_requests_total{method="POST"')}
    assert list(counts.values()) == [2]


def test_a_script_is_never_asked(daemon, person, tmp_path):
    path = tmp_path / "wipe.json"
    path.write_text(json.dumps(WIPE))
    for line in (applying(WIPE, "--yes"), applying(WIPE, "--json"), applying(WIPE, "2>&1 | cat"),
                 f"ggap apply {path} </dev/null", f"set -m; ggap apply {path} & wait $!"):
        person(line).finish()
        assert not daemon.get("/v1/contents")["contents"], line
        daemon.place(**NETWORK)


def test_a_yes_covers_only_the_bytes_that_were_shown(daemon, person):
    session = person(applying({"remove": {"nodes": ["a"]}}))
    assert "60 B from" in session.question()
    daemon.place(contents=[content_for("a", "news", 20)])
    assert "80 B from" in session.answer("y\n").question()
    daemon.place(nodes=[node("bystander")])
    assert "80 B to drop" in session.answer("y\n").finish()


def test_publish_asks_before_it_drops_a_rendition(daemon, site, cleanup):
    line = f"ggap publish {site.root} --base-url {site.url} --prune"
    site.write("film/manifest.mpd", dash_manifest({720: numbered(4)}))
    Session(cleanup, daemon, line).finish()
    daemon.place(nodes=[node("a", "1GB", demand={"film": 1})])
    site.write("film/manifest.mpd", dash_manifest({360: numbered(4)}))
    assert "Published 0 titles" in Session(cleanup, daemon, line).answer("n\n").finish(1)
    daemon.get("/v1/contents/film%2F720p")
    assert "to drop" in Session(cleanup, daemon, line).answer("y\n").finish()
    daemon.expect(404, "GET", "/v1/contents/film%2F720p")
