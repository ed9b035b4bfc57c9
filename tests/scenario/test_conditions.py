"""Conditional requests, long polls and writes that cannot be stored."""
import resource
from concurrent.futures import ThreadPoolExecutor

from harness import wait_until

NODE = {"id": "a", "capacity": 10}
FILM = {"id": "film", "items": [{"id": "1", "size": 6, "utility": 1}]}
PLAN = "/v1/nodes/a/plan"


def test_one_of_many_conditional_writes_wins(daemon):
    daemon.update(nodes=[NODE])
    condition = {"If-Match": daemon.request("GET", "/v1/nodes/a").headers["ETag"]}

    def resize(capacity):
        return daemon.request("PATCH", "/v1/nodes/a", {"capacity": capacity}, condition).status

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(resize, range(8)))
    assert sorted(statuses) == [200] + [412] * 7
    assert daemon.get("/v1/nodes/a")["capacity"] == statuses.index(200)


def test_lower_seq_is_a_conflict(daemon):
    daemon.update(nodes=[{**NODE, "seq": 5}])
    daemon.expect(409, "PATCH", "/v1/nodes/a", {"capacity": 1, "seq": 4})
    assert daemon.get("/v1/nodes/a")["capacity"] == 10


def test_plan_poll_ends_with_news_or_304(daemon):
    daemon.update(nodes=[NODE])
    known = {"If-None-Match": daemon.request("GET", PLAN).headers["ETag"]}
    assert daemon.request("GET", PLAN, None, known).status == 304
    assert daemon.request("GET", PLAN + "?wait=0.05", None, known).status == 304
    with ThreadPoolExecutor(4) as pool:
        polls = [pool.submit(daemon.request, "GET", PLAN + "?wait=30", None, known)
                 for _ in range(4)]
        daemon.update(contents=[FILM])
        assert [poll.result().body["used"] for poll in polls] == [6] * 4


def test_plan_poll_ends_when_the_node_is_removed(daemon):
    daemon.place(nodes=[NODE])
    known = {"If-None-Match": daemon.request("GET", PLAN).headers["ETag"]}
    with ThreadPoolExecutor(1) as pool:
        poll = pool.submit(daemon.request, "GET", PLAN + "?wait=30", None, known)
        daemon.expect(200, "DELETE", "/v1/nodes/a")
        assert poll.result().status == 404


def test_unplanned_node_is_never_told_to_hold_nothing(start_daemon):
    daemon = start_daemon(placement={"settle": "1h", "max_delay": "1h"})
    daemon.update(nodes=[NODE], contents=[FILM])
    reply = daemon.request("GET", PLAN + "?wait=0")
    assert (reply.status, reply.headers["Retry-After"]) == (503, "1")


def test_status_shows_a_refused_push_until_it_is_accepted(daemon, mock):
    mock.status = 500
    daemon.place(nodes=[{**NODE, "push_url": mock.url}], contents=[FILM])
    [failure] = wait_until(lambda: daemon.get("/v1/status")["push"]["failures"])
    assert failure["node"] == "a" and "500" in failure["error"]
    status = daemon.get("/v1/nodes/a/status")
    assert (status["planned"], status["accepted"]) == (1, 0)
    assert "500" in status["push"]["last_error"]
    mock.status = 204
    wait_until(lambda: daemon.get("/v1/nodes/a/status")["accepted"] == 1)
    assert daemon.get("/v1/status")["push"]["failures"] == []


def test_write_that_is_not_stored_leaves_nothing(daemon):
    placement = daemon.place(nodes=[NODE], contents=[FILM])
    large = {"id": "large", "items": [{"id": i, "size": 1} for i in range(50000)]}
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (500000, limits[1]))
    daemon.expect(507, "POST", "/v1/updates", {"contents": [large], "remove": {"nodes": ["a"]}})
    assert daemon.get("/v1/status")["store"]["error"]
    assert daemon.placement() == placement
    daemon.expect(404, "GET", "/v1/contents/large")

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    assert daemon.update(contents=[large]) == placement["revision"] + 1
    assert daemon.get("/v1/status")["store"]["error"] is None
    assert daemon.plan("a")["version"] == 1
