"""Daemons that are killed or paused, a database that is away, and who is then found silent."""
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from fleet import LONG_LEASE, SHORT_LEASE, Fleet, everything, insist, owners, place, zoned_problem
from harness import PATIENCE, wait_until
from problems import content, node
from support import families

SILENT = "has been silent for its ttl"


@pytest.fixture
def fleet(postgres, start_daemon):
    return Fleet(start_daemon, postgres, SHORT_LEASE)


def test_zones_of_a_killed_daemon_are_shared_out_and_solved(fleet, witness):
    a, b, c = fleet.start("abc")
    place(a, **zoned_problem(7, push_url=witness.url))
    fleet.wait_until_even()
    a.kill()
    place(b, contents=[content("film", 10, 10)])
    assert set(fleet.wait_until_even().values()) == {"b", "c"}
    witness.wait_for_plans(c, [f"z{z}-0" for z in range(7)])
    assert [c.plan(f"z{z}-0")["used"] for z in range(7)] == [20] * 7


def test_daemon_paused_in_a_solve_does_not_publish_it(fleet):
    a = fleet.add("a", placement={"time_limit": "2s", "gap": 0, "threads": 1})
    problem = families.generate("lumpy-m")
    insist(a, "POST", "/v1/updates", problem)
    wait_until(lambda: a.get("/v1/status")["solver"]["running"])
    with fleet.pausing(a):
        b = fleet.add("b", placement={"time_limit": "50ms"})
        place(b, contents=[content("new", 1)],
              remove={"contents": [entry["id"] for entry in problem["contents"]]})
        published = everything(b)
    wait_until(lambda: not a.get("/v1/status")["solver"]["running"])
    fleet.wait_until_even()
    assert everything(a) == everything(b) == published


def test_daemon_paused_in_its_pushes_sends_no_old_version(fleet, witness):
    witness.status = 500
    a = fleet.add("a", push={"retry_min": "1ms", "retry_max": "1ms"})
    place(a, **zoned_problem(1, 40, push_url=witness.url))
    names = [f"z0-{k}" for k in range(40)]
    wait_until(lambda: all(len(witness.versions.get(name, ())) > 1 for name in names))
    with fleet.pausing(a):
        witness.status = 204
        b = fleet.add("b")
        place(b, contents=[content("film", 10, 10)])
        witness.wait_for_plans(b, names)
        assert {witness.last(name) for name in names} == {2}
    fleet.wait_until_even()
    a.stop()
    place(b, contents=[content("film", 10, 10, 10)])  # pushed after all that the other has sent
    witness.wait_for_plans(b, names)


@contextmanager
def holding_the_write_lock(fleet):
    with subprocess.Popen([fleet.server.programs / "psql", "-XqAt", fleet.url], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as psql:
        print("BEGIN; LOCK ggapd_head IN EXCLUSIVE MODE; SELECT 'held';", file=psql.stdin,
              flush=True)
        assert psql.stdout.readline() == "held\n"
        yield


def test_daemon_paused_with_the_write_lock_loses_it(fleet):
    def locks(granted):
        return fleet.sql("SELECT pid FROM pg_locks WHERE relation = 'ggapd_head'::regclass"
                         f" AND mode = 'ExclusiveLock' AND granted = {granted}")
    a = fleet.add("a")
    place(a, nodes=[node("n", 1)])
    with ThreadPoolExecutor(1) as pool, ExitStack() as lock:
        lock.enter_context(holding_the_write_lock(fleet))
        write = pool.submit(a.request, "PATCH", "/v1/nodes/n", {"capacity": 2})
        waiter = wait_until(lambda: locks(False))
        with fleet.pausing(a):
            lock.close()
            wait_until(lambda: locks(True) == waiter)
            b = fleet.add("b")
            placement = place(b, nodes=[node("other", 3)])
            assert owners(b) == {"default": "b"}
            assert b.get("/v1/nodes/n")["capacity"] == 1
        # Its write is either refused or made anew, after the other's.
        reply = write.result()
    assert reply.status == 503 or reply.body["revision"] == placement["revision"] + 1
    fleet.wait_until_even()
    assert a.get("/v1/nodes/other")["capacity"] == 3
    assert a.get("/v1/nodes/n")["capacity"] == (2 if reply.status == 200 else 1)
    fleet.assert_alike()


class Talkers:
    """The node "beating" sends heartbeats to a daemon, and "polling" holds one long poll there."""

    TTL = 1
    OVERDUE = TTL + 1.7  # an outage this long also uses up the time allowed for passing word on

    def __init__(self, daemon):
        self.daemon = daemon
        self.longest_gap = 0
        self.ending = threading.Event()
        tag = daemon.request("GET", "/v1/nodes/polling/plan").headers["ETag"]
        self.poll = daemon.connect()
        self.poll.request("GET", "/v1/nodes/polling/plan?wait=300", None, {"If-None-Match": tag})
        wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"])
        self.thread = threading.Thread(target=self._beat, daemon=True)
        self.thread.start()

    def _beat(self):
        last = time.monotonic()
        while not self.ending.wait(0.05):
            self.daemon.request("POST", "/v1/nodes/beating/report", {})
            now = time.monotonic()
            self.longest_gap, last = max(self.longest_gap, now - last), now

    def end(self):
        self.ending.set()
        self.thread.join(PATIENCE)
        self.poll.close()

    def assert_never_silent(self, owner):
        """Waits until a node that says nothing from now on has been found silent."""
        place(owner, nodes=[node("mute", ttl=self.TTL)])
        wait_until(lambda: owner.get("/v1/nodes/mute/status")["silent"])
        assert f'"polling" {SILENT}' not in owner.log()
        # A machine that stalls the test itself does leave the node silent.
        assert f'"beating" {SILENT}' not in owner.log() or self.longest_gap > self.TTL
        owner.expect(200, "DELETE", "/v1/nodes/mute")


def start_talking(fleet, cleanup):
    """Returns the zone's owner, the daemon that the nodes talk to, and the talkers."""
    a = fleet.add("a")
    a.place(nodes=[node("beating"), node("polling")])
    b = fleet.add("b")
    assert fleet.wait_until_even() == {"default": "a"}
    talkers = Talkers(b)
    cleanup.callback(talkers.end)
    b.place(nodes=[{"id": name, "ttl": Talkers.TTL} for name in ("beating", "polling")])
    return a, b, talkers


def test_signs_of_life_count_at_a_daemon_that_is_not_the_owner(own_postgres, start_daemon, cleanup):
    a, b, talkers = start_talking(Fleet(start_daemon, own_postgres, LONG_LEASE), cleanup)
    with own_postgres.frozen():  # too briefly for a connection to be given up
        time.sleep(Talkers.OVERDUE)
    talkers.assert_never_silent(a)
    talkers.end()
    wait_until(lambda: b.get("/v1/nodes/beating/status")["silent"])
    b.expect(200, "POST", "/v1/nodes/beating/report", {})
    wait_until(lambda: '"beating" is no longer silent' in a.log())


def assert_away(daemon, plan):
    write = daemon.request("PUT", "/v1/contents/late", content("late", 1, utility=0))
    assert write.status == 503 and write.headers["Retry-After"]
    assert "database" in write.body["detail"]
    wait_until(lambda: daemon.request("GET", "/readyz").status == 503)
    assert "the database is unavailable" in daemon.expect(503, "GET", "/readyz")["detail"]
    daemon.expect(200, "GET", "/healthz")
    assert daemon.plan(plan["node"]) == plan
    assert not daemon.get("/v1/status")["cluster"]["connected"]


@contextmanager
def stopped(server):
    server.stop()
    yield
    server.start()


@pytest.mark.parametrize("outage", [stopped, lambda server: server.frozen()],
                         ids=["stopped", "frozen"])
def test_daemons_outlast_the_database(own_postgres, start_daemon, cleanup, outage):
    fleet = Fleet(start_daemon, own_postgres, LONG_LEASE)
    a, b, talkers = start_talking(fleet, cleanup)
    c = fleet.add("c")
    plan = a.plan("polling")
    with outage(own_postgres), ThreadPoolExecutor(3) as pool:
        start = time.monotonic()
        checks = [pool.submit(assert_away, a, plan), pool.submit(assert_away, b, plan),
                  pool.submit(c.stop)]
        for check in checks:
            check.result()
        time.sleep(max(0, start + Talkers.OVERDUE - time.monotonic()))
    for daemon in (a, b):
        wait_until(lambda: daemon.request("GET", "/readyz").status == 200)
    b.place(nodes=[node("new")])
    talkers.assert_never_silent(a)
    talkers.end()
    a.place(nodes=[{"id": name, "ttl": None} for name in ("beating", "polling")])
    fleet.assert_alike()


def test_daemon_that_is_behind_gives_a_node_no_older_plan(own_postgres, start_daemon):
    fleet = Fleet(start_daemon, own_postgres, LONG_LEASE)
    a = fleet.add("a")
    a.place(nodes=[node("n")])
    b = fleet.add("b")
    fleet.assert_alike()
    with fleet.pausing(b):
        fleet.end_sessions(b)
        a.place(contents=[content("c", 1)])
        known = {"If-None-Match": a.request("GET", "/v1/nodes/n/plan").headers["ETag"]}
        own_postgres.stop()
    assert b.plan("n")["version"] == 1
    assert b.request("GET", "/v1/nodes/n/plan", None, known).status == 304
    own_postgres.start()
    while b.plan("n")["version"] == 1:
        assert b.request("GET", "/v1/nodes/n/plan?wait=0.01", None, known).status == 304
