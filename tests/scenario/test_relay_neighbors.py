"""Where a miss goes: to scripted neighbours through the socket, and to real ones through nginx."""
import re
import signal
import threading

import pytest

from edge import group, noise
from harness import PATIENCE, wait_until
from pages import reserve_port
from relaying import CLOSE, STALL, Wire, ask, chunk, head, receive, send, whole

FILM = noise(1, 300_000)
HALF = len(FILM) // 2
TAG = {"ETag": '"v1"'}
DATE = {"Last_Modified": "Thu, 01 Jan 2026 00:00:00 GMT"}
PAGE = "https://player.example"


def serving(data=FILM, until=None, then=CLOSE, **headers):
    """A script that honours Range. It fails once it has come to the offset `until`."""
    def script(seen):
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", seen.headers["Range"] or "")
        first, end, status, extra = 0, len(data), 200, {}
        if asked:
            first, end = int(asked[1]), min(int(asked[2] or end) + 1, end)
            status, extra = 206, {"Content_Range": f"bytes {first}-{end - 1}/{len(data)}"}
        start = head(status, end - first, **headers, **extra)
        if seen.method == "HEAD":
            return [start]
        return [start + data[first:end]] if until is None else [start + data[first:until], then]
    return script


class Zone:
    """An agent without room, an origin, and four neighbours that hold /film, the nearest first."""

    def __init__(self, daemon, agent, servers):
        self.daemon, self.agent = daemon, agent
        self.origin, *self.neighbors = servers
        self.near, self.far = self.neighbors[:2]
        self.origin.script = serving(**TAG)

    def publish(self, path="/film", size=len(FILM), **nearest):
        nodes = [{"id": f"n{rank}", "capacity": "1GB", "serve_url": server.url,
                  "holds": {"film": ["all"]}} for rank, server in enumerate(self.neighbors)]
        nodes[0].update(nearest)
        reach = {node["id"]: 0.9 - rank / 10 for rank, node in enumerate(nodes)}
        item = {"id": "all", "url": self.origin.url + path, "size": size, "utility": 1}
        self.daemon.update(nodes=[*nodes, {"id": "a", "neighbors": reach}],
                           contents=[group("film", item)])
        query = path.partition("?")[2]
        wait_until(lambda: ask(self.agent, "route", self.origin, path, GGAP_Query=query)
                   .headers["X-Accel-Redirect"] == "@ggap_fetch")
        return self

    def get(self, target="/film", method="GET", **headers):
        return ask(self.agent, "fetch", self.origin, target, method, **headers)

    def count_asked(self):
        """Viewers' requests at each neighbour and then at the origin. Probes do not count."""
        return [sum(seen.headers["GGAP-Neighbor"] != "fill" for seen in server.seen)
                for server in (*self.neighbors, self.origin)]


@pytest.fixture
def unpublished(daemon, start_agent, start_origin):
    return Zone(daemon, start_agent("a", 1), [start_origin(kind=Wire) for _ in range(5)])


@pytest.fixture
def zone(unpublished):
    return unpublished.publish()


def source_of(reply):
    return reply.headers["Cache-Status"].rpartition("detail=")[2]


def test_a_neighbour_learns_nothing_of_the_viewer_and_sets_no_cookie(unpublished):
    zone = unpublished.publish("/film?v=3", serve_url=unpublished.near.url + "/files/")
    zone.near.script = serving(Set_Cookie="a=1", X_Accel_Redirect="/x", X_Cache="HIT",
                               Cache_Status="ggap; hit", Content_Type="video/mp4")
    for _ in range(3):
        reply = zone.get("/film?CMCD=sid&v=3", GGAP_Query="v=3", Range="bytes=5-9", If_Range='"v1"',
                         Cookie="a=1", Authorization="Bearer t", User_Agent="me", Referer=PAGE)
    assert (reply.status, reply.body) == (206, FILM[5:10])
    assert dict(reply.headers) == {
        "Content-Type": "video/mp4", "Content-Range": f"bytes 5-9/{len(FILM)}", "X-Cache": "MISS",
        "Cache-Status": "ggap; hit, ggap; fwd=uri-miss; detail=neighbor", "Content-Length": "5",
        "GGAP-Source": "node=n0", "Connection": "close"}
    assert zone.near.seen[0].target == "/files/film?v=3"
    assert dict(zone.near.seen[0].headers) == {
        "Host": f"127.0.0.1:{zone.near.port}", "Cache-Control": "only-if-cached",
        "GGAP-Origin": zone.origin.url, "GGAP-Neighbor": "relay", "User-Agent": "ggap-agent",
        "Range": "bytes=5-9", "If-Range": '"v1"'}
    assert (zone.count_asked(), zone.near.connections) == ([3, 0, 0, 0, 0], 1)


def test_three_refusals_lead_to_the_origin_and_cost_no_connection(zone):
    for _ in range(3):
        reply = zone.get()
        assert (reply.body, source_of(reply)) == (FILM, "origin")
    assert zone.count_asked() == [3, 3, 3, 0, 3]
    assert [server.connections for server in zone.neighbors] == [1, 1, 1, 0]


def test_an_unfit_reply_goes_on_to_the_next(zone):
    zone.far.script = serving()
    part = {"Range": "bytes=5-9"}
    for headers, script in [
            ({}, whole(b"gone", 504)),
            ({}, whole(b"", 302, Location=zone.origin.url)),
            ({}, [head(304)]),
            ({}, serving(FILM + b"x")),
            ({}, whole(FILM[:5], 206, Content_Range=f"bytes 0-4/{len(FILM)}")),
            (part, serving(FILM[1:])),
            (part, whole(FILM)),
            (part, whole(FILM[:5], 206, Content_Range=f"bytes 0-4/{len(FILM)}")),
            (part, whole(FILM[5:8], 206, Content_Range=f"bytes 5-7/{len(FILM)}")),
            (part, whole(FILM[5:8], 206, Content_Range=f"bytes 5-9/{len(FILM)}")),
            (part, whole(FILM[5:10], 206)),
            (part, whole(b"", 416, Content_Range="bytes */3"))]:
        zone.near.script, zone.near.seen, zone.far.seen = script, [], []
        assert zone.get(**headers).body == (FILM[5:10] if headers else FILM)
        assert zone.count_asked() == [1, 1, 0, 0, 0]


def test_a_neighbour_answers_heads_conditions_and_any_range(zone):
    total = len(FILM)
    for method, headers, script, status in [
            ("HEAD", {}, [head(200, total)], 200),
            ("GET", {"If_None_Match": '"v1"'}, [head(304)], 304),
            ("GET", {"Range": "bytes=5-"}, serving(), 206),
            ("GET", {"Range": "bytes=5-999999999"}, serving(), 206),
            ("GET", {"Range": "bytes=5-9", "If_Range": '"old"'}, whole(FILM), 200),
            ("GET", {"Range": "bytes=-1"},
             whole(FILM[-1:], 206, Content_Range=f"bytes {total - 1}-{total - 1}/{total}"), 206),
            ("GET", {"Range": f"bytes={total}-"},
             whole(b"", 416, Content_Range=f"bytes */{total}"), 416),
            ("GET", {}, [head(200, Transfer_Encoding="chunked"), chunk(FILM), chunk(b"")], 200)]:
        zone.near.script = script
        reply = zone.get("/film", method, **headers)
        assert (reply.status, reply.is_whole, source_of(reply)) == (status, True, "neighbor")
    assert zone.count_asked()[1:] == [0] * 4


def test_viewers_are_not_sent_to_an_untrusted_node(unpublished):
    zone = unpublished.publish(trusted=False)
    zone.near.script = zone.far.script = serving()
    assert (zone.get().body, zone.count_asked()) == (FILM, [0, 1, 0, 0, 0])


def test_a_neighbours_request_is_not_passed_to_a_third_node(zone):
    assert (zone.get(GGAP_Neighbor="relay").status, zone.count_asked()) == (504, [0] * 5)


@pytest.mark.parametrize("script", [[CLOSE], [STALL], [head(200, len(FILM)), STALL],
                                    serving(until=100, then=STALL, **TAG)],
                         ids=["closes", "silent", "no body", "slow body"])
def test_a_failing_neighbour_is_passed_over_until_a_probe_finds_it_well(zone, script):
    zone.near.script, zone.far.script = script, serving(**TAG)
    for _ in range(3):
        assert zone.get().body == FILM
    wait_until(lambda: len(zone.near.seen) > 1)
    assert (zone.get().body, zone.count_asked()) == (FILM, [1, 4, 0, 0, 0])
    zone.near.script = serving()
    wait_until(lambda: f"{zone.near.url} answers again" in zone.agent.log())
    assert (zone.get().body, zone.count_asked()) == (FILM, [2, 4, 0, 0, 0])
    assert zone.agent.log().count("passing over") == 1


def test_a_closed_port_is_passed_over(unpublished, cleanup):
    zone = unpublished.publish(serve_url=f"http://127.0.0.1:{reserve_port(cleanup)}")
    assert zone.get().body == FILM
    assert "passing over the neighbour" in zone.agent.log()
    assert zone.count_asked() == [0, 1, 1, 0, 1]


@pytest.mark.parametrize("first, second, is_joined", [
    (TAG, TAG, True), (DATE, DATE, True), ({}, {}, False), (TAG, {"ETag": '"v2"'}, False),
    ({"ETag": 'W/"v1"'}, {"ETag": 'W/"v1"'}, False),
    ({**TAG, **DATE}, {"ETag": '"v2"', **DATE}, False),
    (TAG, {**TAG, "Content_Encoding": "gzip"}, False),
    (DATE, {**DATE, "data": FILM + b"x"}, False)])
def test_only_the_same_bytes_finish_a_cut_reply(zone, first, second, is_joined):
    zone.near.script, zone.origin.script = serving(until=HALF, **first), serving(**second)
    reply = zone.get()
    assert (reply.is_whole, reply.body) == (is_joined, FILM if is_joined else FILM[:HALF])


def test_a_range_is_finished_by_one_source_after_another(zone):
    for server, until in zip(zone.neighbors, (2000, 3000)):
        server.script = serving(until=until, **TAG)
    zone.neighbors[2].script = whole(FILM, **TAG)
    reply = zone.get(Range="bytes=1000-4999", If_Range='"v1"', Accept_Encoding="gzip")
    assert (reply.status, reply.body, reply.is_whole) == (206, FILM[1000:5000], True)
    assert dict(zone.origin.seen[0].headers) == {"Host": f"127.0.0.1:{zone.origin.port}",
                                                 "Range": "bytes=3000-4999"}


@pytest.mark.parametrize("data, headers, is_whole", [
    (FILM[:HALF], TAG, True), (FILM[:HALF], {}, False), (FILM + b"x", {}, False)],
    ids=["finished", "short", "long"])
def test_a_reply_without_a_length_is_held_to_the_catalogue(zone, data, headers, is_whole):
    zone.near.script = [head(200, Connection="close", **headers), data, CLOSE]
    reply = zone.get()
    assert (reply.is_whole, reply.body == FILM) == (is_whole, is_whole)


def test_waiting_for_a_viewer_does_not_count_against_a_neighbour(unpublished):
    """The viewer reads nothing for as long as it takes another neighbour to time out twice."""
    large = FILM * 100
    zone = unpublished.publish(size=len(large))
    zone.near.script = lambda seen: whole(large, 404 if seen.headers["Range"] else 200, **TAG)
    zone.far.script = [STALL]
    paused = send(zone.agent, "fetch", zone.origin, "/film")
    wait_until(lambda: zone.near.seen)
    zone.get(Range="bytes=0-0")
    for _ in range(2):
        zone.far.hang_ups.get(timeout=PATIENCE)
    assert receive(paused).body == large
    assert f"{zone.near.url}:" not in zone.agent.log()


@pytest.mark.parametrize("method", ["GET", "HEAD"])
def test_a_plain_web_server_gets_the_origins_cors_verdict(zone, method):
    release = threading.Event()
    zone.near.script = serving()
    zone.origin.script = [release, head(200, 0, Access_Control_Allow_Origin=PAGE)]
    leaving, staying = (send(zone.agent, "fetch", zone.origin, "/film", method, Origin=PAGE)
                        for _ in range(2))
    wait_until(lambda: zone.origin.seen and len(zone.near.seen) == 2)
    leaving.close()
    release.set()
    reply = receive(staying)
    assert reply.body == (FILM if method == "GET" else b"")
    assert (reply.headers["Access-Control-Allow-Origin"], reply.headers["Vary"]) == (PAGE, "Origin")
    zone.near.script = serving(Access_Control_Allow_Origin="*")
    assert zone.get(Origin="null").headers.get_all("Access-Control-Allow-Origin") == ["*"]
    assert [seen.method for seen in zone.origin.seen] == ["HEAD"]


def test_the_operators_headers_go_to_a_routed_origin_and_no_neighbour(unpublished):
    unpublished.agent.stop()
    unpublished.agent.flags += ("--origin-header", "X-Key: secret")
    unpublished.agent.start()
    zone = unpublished.publish()
    assert zone.get().body == FILM
    assert [server.seen[0].headers["X-Key"] for server in (zone.near, zone.origin)] == [
        None, "secret"]


def test_stations_serve_each_other_whatever_else_is_away(daemon, origin, start_station):
    stations = {name: start_station(name, origin) for name in "abc"}
    items = {name: origin.item(f"{name}.m4s", noise(name, 200_000), utility={name: 1})
             for name in stations}
    daemon.update(nodes=[{"id": name, "neighbors": {"*": 0.5}, "capacity": 200_000}
                         for name in stations], contents=[group("film", *items.values())])
    for name, station in stations.items():
        station.agent.wait_for(items[name])

    def fetch(viewer, name, **headers):
        status, _, body = stations[viewer].get(f"/{name}.m4s", **headers)
        data = origin.files[f"/{name}.m4s"]
        assert (status, body) == ((206, data[5:10]) if headers else (200, data))
        return stations[viewer].headers["Cache-Status"].rpartition(" ")[2]

    pairs = [(viewer, name) for viewer in stations for name in stations if viewer != name]
    wait_until(lambda: {fetch(*pair) for pair in pairs} == {"detail=neighbor"})
    daemon.kill()
    origin.take_paths()
    assert {fetch(*pair, Range="bytes=5-9") for pair in pairs} == {"detail=neighbor"}
    stations["b"].agent.stop(signal.SIGKILL)
    assert (fetch("a", "b"), origin.take_paths()) == ("detail=neighbor", [])
    stations["c"].stop_nginx()
    assert (fetch("a", "c"), fetch("b", "a")) == ("detail=origin", "detail=origin")
