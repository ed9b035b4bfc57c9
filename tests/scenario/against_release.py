"""Today's programs beside those of the release that is built in GGAP_RELEASE.

.ci/release runs this file; its name keeps it out of `./run check`.
"""
import json
import os
import signal
from pathlib import Path

import pytest

import released
from fleet import everything, insist, owners, place
from edge import Agent, Station, group
from harness import BUILD, ROOT, Daemon, on_both_stores, run, wait_until
from pages import reserve_port
from problems import content, node
from released import check_answers, read_answers, read_json
from terminal import Session, applying

RELEASE = Path(os.environ["GGAP_RELEASE"]).resolve()
FORMAT = int(os.environ["GGAP_RELEASE_FORMAT"])
FOLDER = ROOT / f"tests/release/format-{FORMAT}"
NEWER = f"has format {released.FORMAT}, from a newer ggapd; this one reads up to format {FORMAT}"
if_format_is_older = pytest.mark.skipif(FORMAT == released.FORMAT, reason="the format is today's")
PROBLEM = {"nodes": [node("a"), node("b", 10, zone="west")],
           "contents": [content("film", 10, 20), content("clip", 5, utility=3)]}
UPDATE = json.dumps({"contents": [content("news", 1)]})
COMMANDS = [["status"], ["nodes"], ["plan", "a"], ["why", "film"], ["why", "film", "--from", "b"],
            ["apply", "-", "--dry-run"], ["apply", "-"], ["drain", "a", "--dry-run"],
            ["drain", "a"], ["drain", "a", "--undo"]]


@pytest.fixture
def start_released(tmp_path, cleanup):
    def start(state=None, **config):
        daemon = Daemon(tmp_path / "released-daemon", state)
        daemon.program = RELEASE / "ggapd"
        cleanup.callback(lambda: daemon.process and daemon.stop())
        return daemon.start(**config)
    return start


@pytest.fixture
def released_agent(daemon, tmp_path, cleanup):
    agent = Agent(daemon, tmp_path / "released-agent", "a", "1MB", ())
    agent.program = RELEASE / "ggap-agent"
    cleanup.callback(lambda: agent.process and agent.stop())
    return agent.start()


def read_document(build, *arguments, text):
    result = run(build / "ggap", *arguments, input=text)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def read_documents(build, daemon):
    """What one build's `ggap --json` prints for each command."""
    daemon.place(**PROBLEM)
    flags = ["--json", "--server", f"127.0.0.1:{daemon.port}"]
    return {" ".join(command): read_document(build, *command, *flags, text=UPDATE)
            for command in COMMANDS}


def list_fields(value, where=""):
    """The path of each field, at any depth."""
    if isinstance(value, list):
        return {field for entry in value for field in list_fields(entry, where)}
    members = value.items() if isinstance(value, dict) else []
    return {where}.union(*(list_fields(entry, f"{where}/{key}") for key, entry in members))


def test_no_route_or_field_is_gone():
    released.check_openapi(RELEASE / "openapi.json")


def test_no_flag_or_metric_is_gone(start_released, daemon):
    released.check_names(released.read_names(RELEASE, start_released()), daemon)


def test_released_agent_is_named_too_old_for_files_and_estimates(daemon, origin, released_agent):
    plain = origin.item("part", b"1234", sha256=None)
    daemon.place(contents=[group("film", plain)])
    released_agent.wait_for(plain)
    files = {"url": f"{origin.url}/seg-$Number$", "first": 1, "count": 2}
    guesses = [origin.item(f"guess-{size}", b"12345", size=size, estimated=True, sha256=None)
               for size in (4, 6)]
    daemon.place(contents=[group("film", {"id": "part", "size": 4, "utility": 1, "files": files}),
                           group("clip", *guesses)])
    wait_until(lambda: len(released_agent.failures()) == 3)
    for reason in released_agent.failures().values():
        assert "too old" in reason and "upgrade ggap-agent" in reason
    assert released_agent.holds() == set() and not any(released_agent.files().values())


@pytest.mark.parametrize("is_failing", [False, True])
def test_released_agent_replaces_a_version_of_equal_size(daemon, origin, released_agent,
                                                         is_failing):
    if is_failing:  # it then reports no versions
        daemon.place(contents=[content("nowhere", 1)])
    for version in ("first", "again", "third"):
        item = origin.item("seg", version.encode(), sha256=None, version=version)
        daemon.place(contents=[group("film", item)])
        wait_until(lambda: released_agent.holds() == {"seg"})
        assert released_agent.files() == {"seg": version.encode()}


def test_the_directory_of_a_killed_released_agent_opens_whole(daemon, origin, released_agent):
    items = [origin.item("vod/seg", b"bytes"), origin.item("vod/all", b"0123456789", 2, 5),
             origin.item("vod/plain", b"plain", sha256=None)]
    daemon.place(contents=[group("film", *items)])
    released_agent.wait_for(*items)
    released_agent.stop(signal.SIGKILL)
    released_agent.program = BUILD / "ggap-agent"
    released_agent.start()
    wait_until(lambda: "is stored: 3 items" in released_agent.log())
    assert len(origin.requests) == len(items)


def test_released_configuration_is_accepted():
    released.check_configuration(RELEASE.parent / "conf/ggapd.yaml")


@pytest.mark.parametrize("new_daemon", [False, True], ids=["released daemon", "today's daemon"])
def test_ggap_prints_every_field_that_it_did(start_released, start_daemon, tmp_path, new_daemon):
    old = start_released()
    expected = list_fields(read_documents(RELEASE, old))
    old.stop()
    old.state = tmp_path / "empty"
    daemon = start_daemon() if new_daemon else old.start()
    assert expected - list_fields(read_documents(BUILD, daemon)) == set()


def test_ggap_asks_before_a_large_drop_on_the_released_daemon(start_released, cleanup):
    old = start_released()
    old.place(**PROBLEM)
    wipe = {"remove": {"contents": ["film"]}}
    Session(cleanup, old, applying(json.loads(UPDATE))).finish()
    assert "not confirmed" in Session(cleanup, old, applying(wipe)).answer("n\n").finish(1)
    session = Session(cleanup, old, applying(wipe))
    assert "drops at least 30 B from the nodes, which have 42 B placed" in session.question()
    old.place(contents=[content("film", 10, 20, 30)])
    assert "60 B from" in session.answer("y\n").question()
    assert "Stored as revision 4" in session.answer("y\n").finish()
    assert "a is drained" in Session(cleanup, old, "ggap drain a --force").finish()


def test_placement_files_keep_their_fields_and_verify(tmp_path):
    problem = tmp_path / "problem.json"
    problem.write_text(json.dumps(PROBLEM))
    old, new = (read_document(build, "solve", problem, text="") for build in (RELEASE, BUILD))
    assert list_fields(old) - list_fields(new) == set()
    for build, placement in (BUILD, old), (RELEASE, new):
        result = run(build / "ggap", "verify", problem, "-", input=json.dumps(placement))
        assert result.returncode == 0, result.stderr


@on_both_stores
def test_store_of_a_killed_release_opens_whole(start_released, start_daemon, backend, postgres,
                                               tmp_path):
    """Also shows that the committed answers are the release's."""
    settings = {**read_json(FOLDER / "settings.json"), "cluster": {"lease": "1s"}}
    old = start_released(released.copy_store(FOLDER, backend, tmp_path, postgres), **settings)
    committed = read_json(FOLDER / f"{backend}.json")
    del committed["retired"]
    check_answers(committed, read_answers(old))
    old.update(contents=PROBLEM["contents"])  # on SQLite, it is only in the write-ahead log
    answers = read_answers(old)
    old.kill()
    check_answers(answers, read_answers(start_daemon(state=old.state, **settings)))


def test_large_store_is_upgraded_whole(start_released, start_daemon):
    """Its placement is behind its catalogue, and its records are large enough to be split."""
    old = start_released(placement={"time_limit": "100ms", "max_fill": 1000})
    films = [content(name, *[1] * 5000, pinned=True) for name in ("kept", "changed", "gone")]
    holds = {film["id"]: [str(k) for k in range(4000)] for film in films}
    old.place(nodes=[node("a", 10**6, holds=holds)], contents=films)
    old.stop()
    frozen = {"max_fill": 1000, "settle": "1h", "max_delay": "1h"}
    old.start(placement=frozen)
    old.update(contents=[content("changed", *[1, 2] * 2500)], remove={"contents": ["gone"]})
    answers = read_answers(old)
    old.stop()
    daemon = start_daemon(state=old.state, placement=frozen)
    daemon.stop()
    check_answers(answers, read_answers(daemon.start()))


@if_format_is_older
@on_both_stores
@pytest.mark.parametrize("end", ["stop", "kill"])
def test_release_refuses_an_upgraded_store_untouched(start_daemon, backend, postgres, tmp_path,
                                                     end):
    state = released.copy_store(FOLDER, backend, tmp_path, postgres)
    daemon = start_daemon(state=state, **read_json(FOLDER / "settings.json"))
    wait_until(lambda: "the store now has format" in daemon.log())
    getattr(daemon, end)()
    before = released.read_store(state, postgres)
    for result in (run(RELEASE / "ggapd", "--listen", "127.0.0.1:0", "--state", state),
                   run(RELEASE / "ggap", "migrate", state, tmp_path / "copy")):
        assert result.returncode == 1 and NEWER in result.stderr
    assert released.read_store(state, postgres) == before


@if_format_is_older
def test_released_ggap_refuses_a_newer_backup_and_keeps_its_last(daemon, tmp_path):
    daemon.place(**PROBLEM)
    path = tmp_path / "backup"
    path.write_text("the last one")
    result = run(RELEASE / "ggap", "backup", path, "--server", f"127.0.0.1:{daemon.port}")
    assert result.returncode == 1 and NEWER in result.stderr
    assert path.read_text() == "the last one"
    path.write_bytes(daemon.get("/v1/backup"))
    result = run(RELEASE / "ggap", "restore", path, "--state", tmp_path / "new")
    assert result.returncode == 2 and NEWER in result.stderr and not (tmp_path / "new").exists()


def test_way_back_is_the_backup_from_before(start_released, start_daemon, tmp_path):
    old = start_released()
    old.place(**PROBLEM)
    items = old.plan("a")["items"]
    result = run("ggap", "backup", tmp_path / "backup", "--server", f"127.0.0.1:{old.port}")
    assert result.returncode == 0, result.stderr
    old.stop()
    daemon = start_daemon(state=old.state)
    daemon.place(contents=[content("news", 1)])
    version = daemon.plan("a")["version"]
    daemon.stop()
    old.state = tmp_path / "back"
    result = run(RELEASE / "ggap", "restore", tmp_path / "backup", "--state", old.state)
    assert result.returncode == 0, result.stderr
    plan = old.start().plan("a")
    assert plan["items"] == items and plan["version"] > version


@if_format_is_older
def test_cluster_is_upgraded_one_daemon_at_a_time(start_released, start_daemon, postgres, database,
                                                  mock):
    mock.strict = True
    old = start_released(database, cluster={"name": "old", "lease": "1s"})
    place(old, nodes=[{**entry, "push_url": mock.url} for entry in PROBLEM["nodes"]],
          contents=PROBLEM["contents"])
    wait_until(lambda: all(old.get(f"/v1/nodes/{name}/status")["accepted"] for name in "ab"))
    before, plan = everything(old), old.plan("a")

    # Daemons end the session of a stranger that holds the write lock for longer than a lease.
    released.before_raising_format(postgres, database, "PERFORM pg_sleep(1.5)")
    new = start_daemon(state=database, cluster={"name": "new", "lease": "1s"})
    assert NEWER in wait_until(lambda: (reply := old.request("GET", "/readyz")).status == 503
                               and reply).body["detail"]
    wait_until(lambda: set(owners(new).values()) == {"new"})
    assert "cannot write" not in new.log()
    assert new.plan("a") == plan and len(mock.pushes) == 2
    run_of_files = {"id": "0", "size": 2, "files": {"url": "/$Number$", "first": 1, "count": 2}}
    place(new, contents=[{"id": "news", "pinned": True, "items": [run_of_files]}])
    wait_until(lambda: ("a", "news", "0") in mock.held())

    revision = new.revision()
    assert NEWER in old.expect(503, "POST", "/v1/updates", {"nodes": [node("lost")]})["detail"]
    assert everything(old) == before and new.revision() == revision
    old.stop()
    old.program = BUILD / "ggapd"
    insist(old.start(), "POST", "/v1/updates", {"nodes": [node("c", zone="east")]})
    assert new.revision() == revision + 1 and old.plan("a") == new.plan("a")
    assert all(push.status == 204 for push in mock.pushes)


def test_a_copy_of_its_nginx_site_serves_until_it_is_replaced(daemon, origin, nginx, cleanup):
    port = reserve_port(cleanup)
    agent = Agent(daemon, nginx.home / "agent", "a", "1MB", ()).start()
    cleanup.callback(agent.stop)
    site = (RELEASE.parent / "conf/nginx.conf").read_text()
    nginx.site.write_text(site.replace("listen 8080", f"listen 127.0.0.1:{port}")
                          .replace("/var/cache/ggap-agent", str(agent.directory))
                          .replace("http://origin.example", origin.url))
    nginx.start(port)
    items = [origin.item("a", b"whole"), origin.item("b", b"piece", 1, 2)]
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    station = Station(agent, port)

    def ask():
        return [station.get("/a"), station.get("/b", Range="bytes=1-2"), station.get("/b")]

    expected = [(200, "HIT", b"whole"), (206, "HIT", b"ie"), (200, "MISS", b"piece")]
    assert ask() == expected
    assert nginx.install("--force", "--origin", origin.url, "--dir", agent.directory,
                         "--listen", f"127.0.0.1:{port}").returncode == 0
    assert ask() == expected and "Cache-Status" in station.headers
