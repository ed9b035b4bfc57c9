"""Conditional requests, long polls and writes that cannot be stored."""
import resource
from concurrent.futures import ThreadPoolExecutor

from harness import on_both_stores, wait_until
from secure import ENTRIES, TOKENS, write_tokens

NODE = {"id": "a", "capacity": 10}
FILM = {"id": "film", "items": [{"id": "1", "size": 6, "utility": 1}]}
PLAN = "/v1/nodes/a/plan"


def test_a_star_tests_whether_the_object_exists(daemon):
    exists, is_new = {"If-Match": "*"}, {"If-None-Match": "*"}

    def status(method, path, body, condition):
        before = daemon.revision()
        tried = daemon.request(method, path + "?dry_run=1", body, condition).status
        reply = daemon.request(method, path, body, condition)
        assert (tried == 412) == (reply.status == 412)
        assert reply.status < 300 or daemon.revision() == before
        return reply.status
    for path, body in ("/v1/nodes/a", NODE), ("/v1/contents/a", {"items": FILM["items"]}):
        writes = [("PUT", path, body), ("PATCH", path, {}), ("DELETE", path, None)]
        assert [status(*write, exists) for write in writes] == [412] * 3
        assert [status(*write, is_new) for write in writes[1:]] == [404] * 2
        assert status(*writes[0], is_new) == 201
        assert [status(*write, is_new) for write in writes] == [412] * 3
        assert status(*writes[0], {**exists, **is_new}) == 412
        assert status(*writes[0], {"If-None-Match": f'"{daemon.revision()}"'}) == 412
        assert status(*writes[0], {"If-None-Match": '"0"'}) == 200
        assert [status(*write, exists) for write in writes] == [200] * 3
    assert daemon.request("POST", "/v1/nodes/a/report", {}, exists).status == 412
    assert [status("POST", "/v1/updates", {"nodes": [NODE]}, condition)
            for condition in (is_new, exists)] == [412, 200]
    assert [daemon.request("POST", "/v1/nodes/a/report", {}, condition).status
            for condition in (is_new, exists)] == [412, 200]


@on_both_stores
def test_one_of_many_creations_wins(daemon):
    def create(capacity):
        return daemon.request("PUT", "/v1/nodes/a", {"capacity": capacity},
                              {"If-None-Match": "*"}).status

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(create, range(8)))
    assert sorted(statuses) == [201] + [412] * 7
    assert daemon.get("/v1/nodes/a")["capacity"] == statuses.index(201)


READS_OF_NODES = ["/v1/nodes/a", "/v1/nodes", "/v1/nodes?limit=1", "/v1/problem",
                  "/v1/problem?effective=1"]


def read_unless(daemon, path, tag, method="GET", **headers):
    return daemon.request(method, path, None, {"If-None-Match": tag, **headers})


def test_a_read_with_its_own_tag_gets_304(daemon):
    daemon.place(nodes=[NODE, {**NODE, "id": "b"}], contents=[FILM])
    paths = [*READS_OF_NODES, "/v1/contents", "/v1/contents/film"]
    for path in *paths, PLAN, "/v1/nodes/a/routes":
        tag = daemon.request("GET", path).headers["ETag"]
        assert path not in paths or tag == '"1"'
        for known in tag, f"W/{tag}", f'"0", {tag}', "*":
            for method in "GET", "HEAD":
                reply = read_unless(daemon, path, known, method, **{"Accept-Encoding": "gzip"})
                assert (reply.status, reply.headers["ETag"], reply.body) == (304, tag, b"")
                assert reply.headers["Vary"] == "Accept-Encoding"
        assert read_unless(daemon, path, '"11", "1.0"').status == 200
    assert read_unless(daemon, "/v1/nodes/absent", "*").status == 404
    daemon.update(nodes=[{**NODE, "capacity": 11}])
    assert {read_unless(daemon, path, '"1"').status for path in paths} == {200}


@on_both_stores
def test_a_report_changes_the_tag_of_what_shows_its_inventory(daemon):
    daemon.place(nodes=[{**NODE, "holds": {}}, {**NODE, "id": "b"}], contents=[FILM])
    tags = dict.fromkeys(READS_OF_NODES, '"1"')
    assert {read_unless(daemon, path, tag).status for path, tag in tags.items()} == {304}
    for holds in {"film": ["1"]}, {"film": ["1"], "old": ["1"]}:
        assert daemon.expect(200, "POST", "/v1/nodes/a/report", {"holds": holds})["revision"] == 1
        for path, tag in tags.items():
            reply = read_unless(daemon, path, tag)
            assert reply.status == 200
            assert reply.body.get("nodes", [reply.body])[0]["holds"] == holds
            tags[path] = reply.headers["ETag"]
            assert daemon.request("GET", path).headers["ETag"] == '"1"'
    daemon.stop()
    daemon.start()
    for path, tag in tags.items():
        assert [read_unless(daemon, path, known).status for known in (tag, '"1"')] == [304, 200]
    for path in "/v1/nodes/b", "/v1/nodes?after=a", "/v1/contents":
        assert read_unless(daemon, path, '"1"').status == 304
    condition = {"If-Match": tags["/v1/nodes/a"]}
    assert [daemon.request("PATCH", "/v1/nodes/a", {"capacity": 9}, condition).status
            for _ in range(2)] == [200, 412]
    assert daemon.request("GET", "/v1/problem").headers["ETag"] == '"2"'


def test_a_list_s_tag_changes_with_what_its_token_covers(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    daemon.update(nodes=[NODE, {**NODE, "id": "b"}])
    daemon.token = TOKENS["controller"]
    assert daemon.request("GET", "/v1/nodes").headers["ETag"] == '"1"'
    tag = read_unless(daemon, "/v1/nodes", '"1"').headers["ETag"]
    assert read_unless(daemon, "/v1/nodes", tag).status == 304
    write_tokens(tmp_path, [{**ENTRIES[2], "nodes": ["a", "b"]}])
    assert daemon.reload()
    assert len(read_unless(daemon, "/v1/nodes", tag).body["nodes"]) == 2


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
