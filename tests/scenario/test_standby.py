"""A database with a synchronous standby: nothing counts until the standby has it."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleet import LONG_LEASE, Fleet, everything, insist, place
from harness import run, wait_until
from problems import content, node
from support.postgres import Replicated

NO_STANDBY = "no synchronous standby confirms"
LATE = {"nodes": [node("late")], "contents": [content("late", 1)]}


@pytest.fixture
def servers(cleanup):
    return cleanup.enter_context(Replicated())


def start_fleet(start_daemon, servers, names, **parts):
    fleet = Fleet(start_daemon, None, LONG_LEASE, servers.url())
    first, *_ = fleet.start(names)
    place(first, **parts)
    fleet.assert_alike()
    return fleet


def wait_for_commit(servers):
    """Until a commit of records waits for the standby."""
    wait_until(lambda: servers.count_backends("wait_event = 'SyncRep' AND query = 'COMMIT'"))


def keep_cancelling(servers, task):
    """Saves the time that a daemon would wait."""
    wait_until(lambda: task.done() or servers.end_waits("pg_cancel_backend"))
    return task.result()


def test_commit_that_only_the_primary_has_counts_for_nothing(servers, start_daemon, witness):
    for setting in "synchronous_commit = local", "client_min_messages = error":
        servers.primary.sql(f"ALTER ROLE {servers.ROLE} SET {setting}")
    fleet = start_fleet(start_daemon, servers, "ab", nodes=[node("n", push_url=witness.url)])
    a, b = fleet.daemons
    witness.wait_for_plans(a, ["n"])
    wait_until(lambda: a.get("/v1/nodes/n/status")["accepted"])
    before, revision = everything(a), a.revision()
    servers.standby.stop()
    with ThreadPoolExecutor(1) as pool:
        def attempt(function, *arguments):
            return keep_cancelling(servers, pool.submit(function, *arguments))

        assert attempt(a.request, "POST", "/v1/updates", LATE).status == 503
        assert servers.primary.sql("SELECT count(*) FROM ggapd_records WHERE key = 'late'") != "0"
        servers.primary.crash()
        servers.primary.start()
        outdated = {"If-Match": f'"{revision}"'}
        for daemon in a, b:
            assert attempt(daemon.request, "POST", "/v1/updates", LATE).status == 503
            assert attempt(daemon.request, "PATCH", "/v1/nodes/n", {}, outdated).status == 503
            assert attempt(everything, daemon) == before
            assert b"late" not in attempt(daemon.get, "/v1/backup")
        started = attempt(run, "ggapd", "--listen", "127.0.0.1:0", "--state", servers.url())
        assert started.returncode == 1 and "synchronous standby" in started.stderr
    assert witness.versions["n"] == [1]

    servers.primary.crash()
    servers.standby.start()
    servers.remove(servers.promote())
    servers.add_standby()
    assert place(b, contents=[content("other", 1)])["revision"] == revision + 1
    fleet.assert_alike()
    a.expect(404, "GET", "/v1/nodes/late")
    witness.wait_for_plans(a, ["n"])


def test_daemons_outlast_the_standby(servers, start_daemon):
    fleet = start_fleet(start_daemon, servers, "abc", nodes=[node("n")])
    a, b, c = fleet.daemons
    plan = a.request("GET", "/v1/nodes/n/plan")
    heavy = b" " * (2 << 20) + b"{}"  # such bodies take turns
    with ThreadPoolExecutor(40) as pool:
        poll = pool.submit(b.request, "GET", "/v1/nodes/n/plan?wait=55", None,
                           {"If-None-Match": plan.headers["ETag"]})
        wait_until(lambda: b.metrics()["ggapd_http_long_polls"])
        servers.standby.stop()
        writes = [pool.submit(a.request, "POST", "/v1/updates", LATE)]
        wait_for_commit(servers)
        writes += [pool.submit(daemon.request, "POST", "/v1/updates", body)
                   for daemon in (a, b) for body in [LATE, {}, *[heavy] * 12]]
        stopping = pool.submit(c.stop)
        for write in writes:
            assert write.result().status == 503 and NO_STANDBY in write.result().body["detail"]
        stopping.result()
        for daemon in a, b:
            wait_until(lambda: NO_STANDBY in daemon.expect(503, "GET", "/readyz")["detail"])
            assert NO_STANDBY in daemon.get("/v1/status")["store"]["error"]
            daemon.expect(200, "GET", "/healthz")
            assert daemon.plan("n") == plan.body
        # Those that gave up have ended their backends: at most two for each daemon still wait.
        wait_until(lambda: servers.count_backends("state = 'active'") <= 4)
        assert not poll.done()

        servers.standby.start()
        insist(a, "POST", "/v1/updates", LATE)
        servers.primary.sql("UPDATE ggapd_members SET expires = '-infinity' WHERE name = 'c'")
        assert poll.result().body["version"] > plan.body["version"]
    fleet.assert_alike()


def test_daemon_does_not_go_back_with_its_database(servers, start_daemon):
    """The standby is not synchronous, so promoting it loses a write."""
    servers.configure(synchronous_standby_names="")
    # This would let libpq settle on the standby.
    url = servers.url() + "?target_session_attrs=any"
    daemon = start_daemon(state=url)
    daemon.place(nodes=[node("n")])
    wait_until(lambda: servers.standby.sql("SELECT to_regclass('ggapd_head')"))
    servers.standby.stop()
    daemon.place(**LATE)
    before = everything(daemon)

    def wait_for_cause(cause):
        wait_until(lambda: cause in str(daemon.request("GET", "/readyz").body))
        daemon.expect(503, "PUT", "/v1/nodes/other", node("other"))
        assert everything(daemon) == before

    servers.primary.stop()
    servers.standby.start()
    wait_for_cause("during recovery")
    old = servers.promote()
    servers.configure(synchronous_standby_names="")
    wait_for_cause("has gone back from commit")
    assert "has gone back" in daemon.log() and b"late" in daemon.get("/v1/backup")
    servers.remove(servers.primary)
    old.start()
    place(daemon, nodes=[node("other")])
    daemon.get("/v1/nodes/late")
