"""A full disk and a damaged store."""
import contextlib
import os
import random
import resource
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import limiting_files, run, wait_until
from problems import content, node
from support import checker

PAGE = 4096  # as a limit on file size, it has room for the daemon's log but not for a commit
FRAME = 24 + PAGE


def limit_files(daemon, size):
    hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)[1]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size or hard, hard))


def test_full_disk_refuses_writes_serves_reads_and_recovers(daemon, mock):
    placement = daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("c", 1)])
    wait_until(lambda: daemon.get("/v1/nodes/a/status")["accepted"])
    report = {"version": 1, "holds": {"c": ["0"]}}
    daemon.expect(200, "POST", "/v1/nodes/a/report", report)
    problem, plan = daemon.get("/v1/problem"), daemon.request("GET", "/v1/nodes/a/plan")
    known = {"If-None-Match": plan.headers["ETag"]}

    limit_files(daemon, PAGE)
    daemon.expect(507, "POST", "/v1/updates", {"contents": [content("d", 1)]})
    daemon.expect(507, "PUT", "/v1/nodes/b", node("b"))
    daemon.expect(507, "DELETE", "/v1/nodes/a")
    daemon.expect(507, "POST", "/v1/nodes/a/report", {"holds": {}})
    assert (daemon.get("/v1/problem"), daemon.placement()) == (problem, placement)
    assert daemon.plan("a") == plan.body
    assert daemon.request("GET", "/v1/nodes/a/plan?wait=0.01", None, known).status == 304
    assert daemon.get("/v1/backup") and daemon.get("/readyz")
    assert "too large" in daemon.get("/v1/status")["store"]["error"]
    metrics = daemon.metrics()
    assert (metrics["ggapd_store_failing"], metrics["ggapd_store_failures_total"]) == (1, 4)

    with ThreadPoolExecutor() as pool:
        poll = pool.submit(daemon.request, "GET", "/v1/nodes/a/plan?wait=50", None, known)
        wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"])
        limit_files(daemon, None)
        assert daemon.update(contents=[content("e", 1)]) == placement["revision"] + 1
        assert poll.result().body["version"] == 2
    wait_until(lambda: mock.held() == {("a", "c", "0"), ("a", "e", "0")})
    assert daemon.get("/v1/status")["store"]["error"] is None
    assert daemon.metrics()["ggapd_store_failing"] == 0
    problem = daemon.get("/v1/problem")
    daemon.kill()
    assert daemon.start().get("/v1/problem") == problem


def test_reports_that_need_no_room_pass_among_refused_writes(daemon):
    daemon.place(nodes=[node("a", ttl="1h")], contents=[content("c", 1)])
    report = {"version": 1, "holds": {"c": ["0"]}}
    daemon.expect(200, "POST", "/v1/nodes/a/report", report)
    limit_files(daemon, PAGE)
    done = threading.Event()

    def write():
        while not done.is_set():
            daemon.expect(507, "POST", "/v1/updates", {"contents": [content("d", *[1] * 150)]})
    with ThreadPoolExecutor(6) as pool:
        writers = [pool.submit(write) for _ in range(6)]
        try:
            wait_until(lambda: daemon.get("/v1/status")["store"]["error"])
            for body in [report, {}] * 40:
                daemon.expect(200, "POST", "/v1/nodes/a/report", body)
        finally:
            done.set()
        for writer in writers:
            writer.result()
    limit_files(daemon, None)


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_start_on_a_full_disk_makes_the_owed_placement_once_there_is_room(start_daemon, mock, end):
    daemon = start_daemon(placement={"settle": "1000s", "max_delay": "1000s"})
    revision = daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content("c", 1)])
    getattr(daemon, end)()
    daemon.launcher = limiting_files(PAGE)
    daemon.start(placement={"settle": "1ms"})
    wait_until(lambda: daemon.metrics()["ggapd_zones_failing"] == 1)
    assert "too large" in daemon.expect(503, "GET", f"/v1/placement?revision={revision}")["detail"]
    assert not mock.pushes

    limit_files(daemon, None)
    assert checker.held(daemon.placement(revision)) == {("a", "c", "0")}
    wait_until(lambda: mock.held() == {("a", "c", "0")})
    assert daemon.metrics()["ggapd_zones_failing"] == 0


def overwrite(name, offset, size):
    def damage(state):
        with (state / name).open("r+b") as file:
            file.seek(offset, os.SEEK_END if offset < 0 else os.SEEK_SET)
            file.write(random.Random(1).randbytes(size))
    return damage


def cut(size, name="ggapd.db"):
    def damage(state):
        (state / name).write_bytes((state / name).read_bytes()[:size])
    return damage


def execute(statement):
    def damage(state):
        with contextlib.closing(sqlite3.connect(state / "ggapd.db")) as connection, connection:
            connection.execute(statement)
    return damage


DAMAGES = {
    "garbage": ("stop", overwrite("ggapd.db", 0, 20 * PAGE), "damaged"),
    "cut at a page": ("stop", cut(5 * PAGE), "damaged"),
    "cut in the last page": ("stop", cut(-2000), "damaged"),
    "emptied": ("stop", cut(0), "damaged"),
    "bad page": ("stop", overwrite("ggapd.db", 6 * PAGE, PAGE), "damaged"),
    "bad record": ("stop", execute("UPDATE records SET value = '{' WHERE key = 'c7'"),
                   'damaged: the content record "c7"'),
    "changed record": ("stop", execute("UPDATE records SET value = replace(value, '19', '18')"
                                       " WHERE key = 'c7'"), '"c7" does not match its checksum'),
    "lost record": ("stop", execute("DELETE FROM records WHERE key = 'c7'"), "is missing"),
    "lost table": ("stop", execute("DROP TABLE records"), "damaged"),
    "lost head": ("stop", execute("DELETE FROM head"), "damaged"),
    "newer format": ("stop", execute("PRAGMA user_version = 3"), "format 3, from a newer ggapd"),
    "emptied, with a log": ("kill", cut(0), "damaged"),
    "bad page, with a log": ("kill", overwrite("ggapd.db", 6 * PAGE, PAGE), "damaged"),
    "gone, with a log": ("kill", lambda state: (state / "ggapd.db").unlink(), "damaged"),
    "bad log header": ("kill", overwrite("ggapd.db-wal", 16, 4), "damaged: ggapd.db-wal"),
    "bad log frame": ("kill", overwrite("ggapd.db-wal", FRAME + 200, 8), "damaged: ggapd.db-wal"),
    "bad last commit": ("kill", overwrite("ggapd.db-wal", -200, 8), "ends at commit 3"),
    "log cut short": ("kill", cut(-FRAME, "ggapd.db-wal"), "shows that 4 was acknowledged"),
    "lost log": ("kill", lambda state: (state / "ggapd.db-wal").unlink(), "ends at commit 1"),
}


@pytest.fixture
def filled(start_daemon):
    """A daemon with 60 contents in its database, and three commits in its log."""
    daemon = start_daemon(placement={"settle": "1000s", "max_delay": "1000s"})
    daemon.update(contents=[content(f"c{k}", *range(1, 20)) for k in range(60)])
    daemon.stop()
    daemon.start()
    for k in range(3):
        daemon.update(nodes=[node(f"n{k}")])
    return daemon


@pytest.mark.parametrize("name", DAMAGES)
def test_damaged_store_is_reported_and_left_untouched(filled, name):
    end, damage, cause = DAMAGES[name]
    getattr(filled, end)()
    damage(filled.state)
    before = filled.stored_bytes()
    result = run("ggapd", "--listen", "127.0.0.1:0", "--state", filled.state)
    assert result.returncode == 1
    assert cause in result.stderr and str(filled.state) in result.stderr
    assert filled.stored_bytes() == before


def test_commit_torn_by_a_power_cut_is_not_damage(filled):
    log = filled.state / "ggapd.db-wal"
    sync_point = filled.state / "ggapd.db-synced"
    start, synced = log.stat().st_size, sync_point.read_bytes()
    filled.update(contents=[content("torn", *range(1, 500))])
    filled.kill()
    overwrite(log.name, start + FRAME + 100, 512)(filled.state)
    sync_point.write_bytes(synced)  # the cut came before the sync had ended
    assert filled.start().revision() == 4
    filled.expect(404, "GET", "/v1/contents/torn")
    filled.update(nodes=[node("n3")])
    filled.kill()
    assert filled.start().revision() == 5
