"""The role `node`, and tokens that are limited by zone, demand, capacity and push URL."""
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from edge import group
from harness import on_both_stores, path_of, wait_until
from problems import content, node
from secure import ENTRIES, TOKENS, bearing, write_tokens

LIMITED = "secret-of-the-limited"


def entries(role="controller", nodes="p*", **limits):
    return [ENTRIES[0], {"role": role, "token": LIMITED, "nodes": nodes, **limits}]


@pytest.fixture
def limit(start_daemon, tmp_path):
    """Starts a daemon with an admin, as whom the harness calls, and one limited token."""
    def start(*arguments, **limits):
        auth = write_tokens(tmp_path, entries(*arguments, **limits))
        return start_daemon(token=TOKENS["admin"], auth=auth)
    return start


def ask(daemon, method, path, body=None):
    return daemon.request(method, path, body, bearing(LIMITED))


def take(daemon, *nodes, **parts):
    reply = ask(daemon, "POST", "/v1/updates", {"nodes": nodes, **parts})
    assert reply.status == 200, reply.body


def refuse(daemon, pointer, method, path, body=None):
    """Returns the refusal's detail."""
    before = daemon.get("/v1/problem")
    reply = ask(daemon, method, path, body)
    assert (reply.status, reply.body.get("pointer")) == (403, pointer), reply.body
    assert daemon.get("/v1/problem") == before
    return reply.body["detail"]


def refuse_node(daemon, field, entry):
    """In an update, a PUT and, if the node exists, a PATCH."""
    path = path_of("nodes", entry["id"])
    refuse(daemon, f"/{field}", "PUT", path, {"capacity": 1, **entry})
    if daemon.request("GET", path).status == 200:
        refuse(daemon, f"/{field}", "PATCH", path, entry)
    return refuse(daemon, f"/nodes/0/{field}", "POST", "/v1/updates", {"nodes": [entry]})


def test_a_node_sets_only_its_room(limit, mock):
    daemon = limit("node")
    room = node("p", 5, zone="north", kind="d2d", fill="on_demand", ttl=600, holds={"film": ["0"]},
                serve_url=mock.url)
    take(daemon, room)
    assert daemon.get("/v1/nodes/p") == room
    others = {"demand": {"film": 1e15}, "push_url": mock.url, "trusted": True, "drain": True,
              "neighbors": {"*": 1}, "seq": 9, "position": [1, 2]}
    for field, value in others.items():
        refuse_node(daemon, field, {**room, field: value})
        refuse_node(daemon, field, {**room, "id": "p-new", field: value})
    for zone in "south", None:
        assert "cannot move" in refuse_node(daemon, "zone", {**room, "zone": zone})
    refuse(daemon, "/zone", "PUT", "/v1/nodes/p", {"capacity": 5})
    refuse(daemon, None, "DELETE", "/v1/nodes/p")
    refuse(daemon, "/remove/nodes", "POST", "/v1/updates", {"remove": {"nodes": ["p"]}})
    refuse(daemon, "/contents", "POST", "/v1/updates", {"contents": [content("film", 1)]})
    refuse(daemon, "/nodes/0/id", "POST", "/v1/updates", {"nodes": [node("other")]})
    refuse(daemon, None, "POST", "/v1/traffic?renew=1", {"reports": []})
    take(daemon, {"id": "p", "kind": "sbs"})
    assert daemon.get("/v1/nodes/p")["trusted"] is False


def test_a_node_keeps_what_an_operator_has_set(limit):
    daemon = limit("node")
    daemon.update(nodes=[node("p", demand={"film": 2}, drain=True, trusted=True)])
    take(daemon, node("p", 7))
    stored = ask(daemon, "GET", "/v1/nodes/p").body
    assert stored == node("p", 7, demand={"film": 2}, drain=True, trusted=True)
    assert ask(daemon, "PUT", "/v1/nodes/p", {**stored, "capacity": 8}).status == 200
    assert "use PATCH" in refuse(daemon, "/demand", "PUT", "/v1/nodes/p", {"capacity": 9})
    for field, value in ("demand", None), ("drain", False), ("trusted", None):
        refuse(daemon, f"/{field}", "PATCH", "/v1/nodes/p", {field: value})


@pytest.mark.parametrize("role", ["controller", "node"])
def test_a_token_stays_in_its_zones(limit, role):
    daemon = limit(role, "*", zones=["north", "n-*"])
    daemon.place(nodes=[node("far", zone="south")], contents=[content("film", 1)])
    take(daemon, node("p", zone="north"), node("q", zone="n-2"))
    take(daemon, {"id": "p", "capacity": 3})
    for zone in {"zone": "south"}, {"zone": None}, {}:
        assert '"north", "n-*"' in refuse_node(daemon, "zone", node("new", **zone))
    refuse_node(daemon, "zone", node("p", zone="south"))
    refuse(daemon, "/zone", "PUT", "/v1/nodes/p", {"capacity": 1})

    refuse(daemon, "/nodes/0/id", "POST", "/v1/updates", {"nodes": [node("far", zone="north")]})
    refuse(daemon, "/remove/nodes", "POST", "/v1/updates", {"remove": {"nodes": ["far"]}})
    refuse(daemon, "/reports/0/node", "POST", "/v1/traffic",
           {"reports": [{"node": "far", "start": 0, "end": 1}]})
    for method, path, body in [
            ("PATCH", "", {"zone": "north"}), ("DELETE", "", None), ("POST", "/report", {}),
            ("POST", "/report", {"holds": {}}), ("GET", "", None), ("GET", "/plan?wait=0", None),
            ("GET", "/routes", None), ("GET", "/status", None)]:
        refuse(daemon, None, method, "/v1/nodes/far" + path, body)
    refuse(daemon, None, "GET", "/v1/contents/film/placement?from=far")
    refuse(daemon, None, "GET", "/v1/locate?from=far&url=/film")
    if role == "controller":
        take(daemon, {"id": "p", "zone": "n-2"})
        for path in "/v1/nodes", "/v1/overview":
            assert [entry["id"] for entry in ask(daemon, "GET", path).body["nodes"]] == ["p", "q"]


def test_demand_is_limited_over_all_the_token_s_nodes(limit):
    daemon = limit("controller", ["p*", "p1", "?x", "q\\*"], max_demand=10)
    daemon.update(nodes=[node("other", demand={"film": 1e9}), node("qq", demand={"film": 1e9})],
                  contents=[content("film/hd", 1, title="film")])
    take(daemon, node("p", demand={"film": 1}), node("p1", demand={"film/hd": 2, "absent": 1}),
         node("px", demand={"film": 2}), node("ax", demand={"film": 1}, zone="far"),
         node("q*", demand={str(k): 0.1 for k in range(30)}))
    assert "10.5 requests" in refuse_node(daemon, "demand", node("p2", demand={"film": 0.5}))
    refuse_node(daemon, "demand", node("p", demand={"film": 1, "more": 0.5}))
    refuse(daemon, "/nodes/1/demand", "POST", "/v1/updates",
           {"nodes": [node("p3"), node("p4", demand={"film": 1e15})]})
    take(daemon, node("p2", demand={"film": 3}), {"id": "p", "demand": None},
         remove={"nodes": ["px"]})


def test_a_total_that_is_too_high_can_only_fall(limit, tmp_path):
    daemon = limit()
    take(daemon, node("p", 100, demand={"film": 100}))
    poll = daemon.connect()
    known = {"If-None-Match": daemon.request("GET", "/v1/nodes/p/plan").headers["ETag"]}
    poll.request("GET", "/v1/nodes/p/plan?wait=300", headers={**bearing(LIMITED), **known})
    wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"])
    write_tokens(tmp_path, entries(max_demand=10, max_capacity=10))
    assert daemon.reload() and poll.getresponse().status == 304
    poll.close()
    take(daemon, node("p", 100, demand={"film": 100}, ttl=600))
    take(daemon, node("p", 50, demand={"film": 50}))
    refuse_node(daemon, "demand", node("p", 50, demand={"other": 40}))
    refuse(daemon, "/demand", "PATCH", "/v1/nodes/p", {"zone": "elsewhere"})
    refuse(daemon, "/capacity", "PATCH", "/v1/nodes/p", {"capacity": 51})


@on_both_stores
def test_concurrent_writes_share_one_limit(limit):
    daemon = limit(max_demand=10)
    asking = {"capacity": 1, "demand": {"a": 3}}

    def add(number):
        return ask(daemon, "PUT", f"/v1/nodes/p{number}", asking).status
    with ThreadPoolExecutor(8) as pool:
        assert sorted(pool.map(add, range(16))) == [201] * 3 + [403] * 13


def test_capacity_is_limited_over_all_the_token_s_nodes(limit):
    daemon = limit("node", max_capacity="1kB", zones=["default", "d*"])
    daemon.update(nodes=[node("p0", 5000, zone="far"), node("other", 5000)])
    take(daemon, node("p1", 600), node("p2", 400, zone="docks"))
    assert "max_capacity is 1 kB" in refuse_node(daemon, "capacity", node("p3", 1))
    refuse_node(daemon, "capacity", node("p1", 601))
    take(daemon, node("p1", 300), node("p2", 700))


def test_a_limited_controller_pushes_only_where_it_is_told(limit, tmp_path, mock):
    daemon = limit(zones="default")
    assert "push_urls" in refuse_node(daemon, "push_url", node("p", push_url=mock.url))
    daemon.update(nodes=[node("p", push_url=mock.url)])
    take(daemon, node("p", push_url=mock.url))
    take(daemon, node("p", push_url=None))
    write_tokens(tmp_path, entries(push_urls=[mock.url]))
    assert daemon.reload()
    for url in mock.url + "/../admin", mock.url + "s", mock.url[:-1]:
        refuse_node(daemon, "push_url", node("p", push_url=url))
    take(daemon, node("p2", push_url=mock.url))
    wait_until(lambda: mock.plans("p2"))


def test_traffic_counts_for_no_more_than_the_limit(limit):
    daemon = limit("node", max_demand=20)
    daemon.update(contents=[content("film", 1000)])
    take(daemon, node("p1", zone="one"), node("p2", zone="two"))
    start = time.time() // 3600 * 3600 - 7200

    def report(name, first, last, **asked):
        return {"node": name, "start": start + first, "end": start + last, "asked": asked}

    def send(*reports):
        reply = ask(daemon, "POST", "/v1/traffic", {"reports": reports})
        assert reply.status == 200, reply.body
        return reply.body
    assert "warnings" not in send(report("p1", 0, 3600, film=4000))
    flood = [report("p2", 0, 3600 - k % 2, film=10**12 + k) for k in range(20)]
    assert "max_demand" in send(*flood[:10])["first_warning"]
    for each in flood[10:]:
        send(each)
    send(report("p2", 3600, 3601, later=10**12))
    daemon.update(contents=[content("later", 1)])
    daemon.expect(200, "POST", "/v1/traffic?renew=1", {"reports": []})
    effective = daemon.get("/v1/problem?effective=1")
    rates = {entry["id"]: entry["demand"] for entry in effective["nodes"]}
    assert rates == {"p1": {"film": pytest.approx(4, rel=0.02)},
                     "p2": {"film": pytest.approx(10, rel=0.02)}}
    assert daemon.get("/v1/savings?zone=two")["asked"] > 2e13


class TestRealAgents:
    @pytest.fixture
    def daemon(self, start_daemon, tmp_path, monkeypatch):
        monkeypatch.setenv("GGAP_TOKEN", LIMITED)
        limits = entries("node", ["a", "b"], zones="north", max_demand=1e6, max_capacity="2MB")
        return start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path, limits),
                            demand={"interval": "30d"})

    def test_they_need_no_more_than_the_role_node(self, daemon, origin, start_station):
        flags = ["--zone", "north", "--kind", "server", "--fill", "now", "--ttl", "60",
                 "--heartbeat", "0.1"]
        a, b = (start_station(name, origin, "1MB", *flags) for name in "ab")
        daemon.place(nodes=[{"id": "b", "neighbors": {"a": 1}}],
                     contents=[group("film", origin.item("1.m4s", b"x" * 1000), only_on=["a"])])
        wait_until(lambda: daemon.get("/v1/nodes/a").get("holds") == {"film": ["1.m4s"]})
        wait_until(lambda: b.get("/1.m4s") and daemon.get("/v1/savings")["neighbor"])
        b.agent.stop()
        b.agent.start()
        assert not [name for name in daemon.metrics() if '"403"' in name or '"401"' in name]
