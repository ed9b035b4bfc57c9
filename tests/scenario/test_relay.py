"""The agent's socket, and what it relays from origins. The test plays nginx."""
import http.client
import itertools
import resource
import signal
import stat
import threading

import pytest

from edge import group, noise
from harness import PATIENCE, wait_until
from relaying import CLOSE, STALL, Wire, ask, chunk, connect, head, receive, send, whole
from secure import Identity

BODY = noise(1, 700_000)
CHUNKED = head(200, Transfer_Encoding="chunked")
PAGE = "https://player.example"


@pytest.fixture
def wire(start_origin):
    return start_origin(kind=Wire)


@pytest.fixture
def agent(start_agent):
    return start_agent()


def test_the_socket_is_there_while_the_agent_runs(agent, wire):
    path = agent.directory / ".ggap/index.sock"
    assert stat.filemode(path.stat().st_mode) == "srw-rw-rw-"
    agent.stop(signal.SIGKILL)
    moved = agent.directory.with_name("long" * 40)
    agent.directory = agent.directory.rename(moved)
    agent.start()
    assert ask(agent, "route", wire, "/a").headers["X-Accel-Redirect"] == "@ggap_unplanned"
    agent.stop()
    assert not (moved / ".ggap/index.sock").exists()


def test_without_a_socket_it_still_fills(daemon, agent, origin):
    agent.stop()
    (agent.directory / ".ggap/index.sock").mkdir()
    agent.start()
    item = origin.item("a.m4s", b"bytes")
    daemon.update(contents=[group("film", item)], nodes=[{"id": "a", "demand": {"film": 1}}])
    agent.wait_for(item)
    assert "index.sock: Address already in use; nginx will send every miss" in agent.log()


@pytest.mark.parametrize("step, target, headers, cause", [
    ("dance", "/a", {}, "GGAP-Step"),
    ("origin", "/a", {"GGAP_Site": "ftp://127.0.0.1"}, "GGAP-Site"),
    ("origin", "/a", {"GGAP_Site": "http://127.0.0.1/path"}, "GGAP-Site"),
    ("fetch", "/a", {"GGAP_Origin": "nonsense"}, "GGAP-Origin"),
    ("fetch", "/a", {"GGAP_Query": "a b"}, "target"),
    ("origin", "a", {}, "target")])
def test_a_bad_request_is_told_why(agent, wire, step, target, headers, cause):
    reply = ask(agent, step, wire, target, **headers)
    assert (reply.status, wire.seen) == (400, [])
    assert cause in reply.body.decode()


def test_the_origin_gets_the_viewers_request(agent, wire):
    target = "//a/../b%2f%zz/./c;d?x=%20+&CMCD=br%3D1&"
    passed = {"Cookie": "a=1", "Authorization": "Bearer t", "Range": "bytes=1-", "X-Empty": "",
              "Accept-Encoding": "gzip", "User-Agent": "player"}
    ask(agent, "origin", wire, target, **passed, Connection="close, X-Hop", X_Hop="1",
        TE="trailers", GGAP_Query="x=%20+", Upgrade="h2c", Proxy_Authorization="Basic eA==")
    [seen] = wire.seen
    assert seen.target == target
    assert dict(seen.headers) == {**passed, "Host": f"127.0.0.1:{wire.port}"}


def test_the_viewer_gets_the_origins_reply(agent, wire):
    wire.script = [head(103, Link="</early>"), head(
        200, len(BODY), "Set-Cookie: a=1", "Set-Cookie: b=2", "X-Folded: one", "\ttwo", "X-Empty:",
        Content_Encoding="gzip", X_Cache="HIT", Cache_Status="cdn; hit", Connection="X-Hop",
        X_Hop="1", x_accel_redirect="/.ggap/index", X_Accel_Buffering="no", GGAP_Head="x"), BODY]
    reply = ask(agent, "fetch", wire, "/a")
    assert (reply.status, reply.body, reply.is_whole) == (200, BODY, True)
    assert reply.headers.items() == [
        ("Set-Cookie", "a=1"), ("Set-Cookie", "b=2"), ("X-Folded", "one two"), ("X-Empty", ""),
        ("Content-Encoding", "gzip"),
        ("Cache-Status", "cdn; hit, ggap; fwd=uri-miss; detail=origin"), ("X-Cache", "MISS"),
        ("Content-Length", str(len(BODY))), ("Connection", "close")]


def test_every_kind_of_reply_passes_over_one_connection(agent, wire):
    for method, script, status, body in [
            ("HEAD", [head(200, 5000)], 200, b""),
            ("HEAD", [CHUNKED], 200, b""),
            ("GET", [head(304, 5000)], 304, b""),
            ("GET", [head(204)], 204, b""),
            ("GET", whole(b""), 200, b""),
            ("GET", whole(b"moved", 302, Location="/b"), 302, b"moved"),
            ("GET", whole(b"no", 416, Content_Range="bytes */9"), 416, b"no"),
            ("GET", whole(b"bc", 206, Content_Range="bytes 1-2/9"), 206, b"bc"),
            ("GET", whole(b"busy", 503, Retry_After="9"), 503, b"busy"),
            ("GET", [CHUNKED, chunk(BODY), b"0\r\nX-Trailer: 1\r\n\r\n"], 200, BODY),
            ("GET", [head(200, Connection="close"), BODY, CLOSE], 200, BODY)]:
        wire.script, wire.seen = script, []
        reply = ask(agent, "origin", wire, "/a", method)
        assert (reply.status, reply.body, reply.is_whole) == (status, body, True)
        assert [seen.method for seen in wire.seen] == [method]
        assert (reply.headers["Content-Length"] == "5000") == (b"5000" in script[0][:60])
    assert wire.connections == 1


@pytest.mark.parametrize("start", [head(200, 9) + b"half", CHUNKED + chunk(b"half"),
                                   CHUNKED + chunk(b"half") + b"junk\r\n"],
                         ids=["sized", "chunked", "malformed"])
def test_a_cut_reply_is_cut_for_the_viewer(agent, wire, start):
    wire.script = [start, CLOSE]
    reply = ask(agent, "origin", wire, "/a")
    assert (reply.status, reply.body, reply.is_whole) == (200, b"half", False)


@pytest.mark.parametrize("script", [[], [b"nonsense\r\n\r\n"], [b"HTTP/1.1 200 OK\r\nA: b\r\n"],
                                    [head(200, 0, *["A: " + "b" * 1000] * 100)]])
def test_an_origin_without_a_reply_gives_502(agent, wire, script):
    wire.script = [*script, CLOSE]
    reply = ask(agent, "origin", wire, "/a")
    assert (reply.status, reply.headers["X-Cache"]) == (502, "MISS")
    assert reply.body.startswith(b"no reply from the origin: ")


@pytest.mark.parametrize("start", [b"", head(200, 900_000) + b"some"], ids=["head", "body"])
def test_a_viewer_who_leaves_ends_the_transfer(agent, wire, start):
    wire.script = [start, STALL]
    connection = send(agent, "origin", wire, "/a")
    wait_until(lambda: wire.seen)
    connection.close()
    assert wire.hang_ups.get(timeout=PATIENCE).target == "/a"


def test_a_slow_viewer_holds_the_origin_back(agent, wire):
    """The origin gets no further ahead than the buffers of the sockets allow."""
    count, ahead, received = 150, 0, 0
    wire.script = [head(200, count * len(BODY)), *[BODY] * count]
    with send(agent, "origin", wire, "/a").getresponse() as reply:
        for _ in range(count):
            assert b"".join(reply.read(1000) for _ in range(len(BODY) // 1000)) == BODY
            received += len(BODY)
            ahead = max(ahead, wire.written - received)
    assert ahead < 45_000_000


def test_stopping_lets_a_reply_end_and_cuts_one_that_does_not(agent, wire):
    release = threading.Event()
    wire.script = lambda seen: [head(200, 4), b"ab",
                                *([release, b"cd"] if seen.target == "/ends" else [STALL])]
    ending, stalled = (send(agent, "origin", wire, path) for path in ("/ends", "/stalls"))
    wait_until(lambda: len(wire.seen) == 2)
    with connect(agent):
        agent.process.terminate()
        wait_until(lambda: not (agent.directory / ".ggap/index.sock").exists())
        release.set()
        assert receive(ending).body == b"abcd"
        assert not receive(stalled).is_whole
        agent.stop()


def test_past_the_limit_nginx_goes_to_the_origin_by_itself(start_station, wire, tmp_path):
    station = start_station("a", wire)
    agent = station.agent
    agent.stop()
    wrapper = tmp_path / "limited"
    wrapper.write_text(f'#!/bin/sh\nulimit -Sn 40; ulimit -Hn 120; exec "{agent.program}" "$@"\n')
    wrapper.chmod(0o755)
    agent.program = wrapper
    agent.start()
    assert resource.prlimit(agent.process.pid, resource.RLIMIT_NOFILE) == (120, 120)
    release = threading.Event()
    wire.script = lambda seen: [release, *whole(b"ok")] if seen.target == "/a" else whole(b"direct")
    held = [send(agent, "origin", wire, "/a") for _ in range(30)]
    wait_until(lambda: len(wire.seen) == 30)
    assert station.get("/b") == (200, "MISS", b"direct")
    assert "30 relays are open" in agent.log()
    release.set()
    assert {receive(connection).body for connection in held} == {b"ok"}
    assert ask(agent, "origin", wire, "/a").body == b"ok"


@pytest.mark.parametrize("mark", [{"GGAP_Neighbor": "relay"}, {"GGAP_Neighbor": "fill"},
                                  {"Cache_Control": "max-age=0, Only-If-Cached"}, {}])
def test_a_neighbours_request_goes_nowhere(agent, wire, mark):
    mark = mark or {"GGAP_Origin": wire.url}
    assert ask(agent, "route", wire, "/a", **mark).headers["X-Accel-Redirect"] == "@ggap_fetch"
    for step in "fetch", "origin":
        assert ask(agent, step, wire, "/a", **mark).status == 504
    assert not wire.seen


def test_origins_are_reached_through_the_proxy(start_agent, wire):
    agent = start_agent("a", "1MB", "--proxy", wire.url)
    wire.script = whole(b"proxied")
    assert ask(agent, "origin", "http://origin.invalid", "/a?b").body == b"proxied"
    assert [(seen.target, seen.headers["Host"]) for seen in wire.seen] == [
        ("http://origin.invalid/a?b", "origin.invalid")]


def test_an_https_origin_needs_a_trusted_certificate(agent, start_agent, start_origin, tmp_path):
    identity = Identity(tmp_path, "origin")
    wire = start_origin(identity.serving(), Wire)
    wire.script = whole(BODY)
    trusting = start_agent("b", "1MB", "--origin-ca", identity.certificate)
    assert [ask(trusting, "origin", wire, "/a").body for _ in range(2)] == [BODY] * 2
    refused = ask(agent, "origin", wire, "/a")
    assert (refused.status, b"certificate" in refused.body, wire.connections) == (502, True, 1)


def test_nginx_passes_replies_on_whole_or_cut(start_station, wire):
    station = start_station("a", wire)
    wire.script = [CHUNKED, chunk(BODY), chunk(b"")]
    for target in "/a%2Fb?c=%20&CMCD=d", "//e/./f":
        assert station.get(target) == (200, "MISS", BODY)
        assert wire.seen.pop().target == target
    assert wire.connections == 1
    assert station.get("//e:f/g") == (200, "MISS", BODY)
    wire.seen.clear()
    wire.script = [CHUNKED, chunk(BODY), CLOSE]
    with pytest.raises(http.client.IncompleteRead):
        station.get("/a")
    wire.script = whole(b"down", 502)
    assert (station.get("/a"), len(wire.seen)) == ((502, "MISS", b"down"), 2)


def test_the_operators_headers_go_only_to_known_origins(start_agent, start_origin, tmp_path):
    given, named, stranger = (start_origin(kind=Wire) for _ in range(3))
    (tmp_path / "headers").write_text(f"{named.url}\nX-Key: named\n")
    agent = start_agent("a", "1MB", "--origin", given.url + "/base/", "--origin-header",
                        "X-Key: secret", "--origin-header-file", tmp_path / "headers")
    for server, expected in [(given, "secret"), (named, "named"), (stranger, "viewer")]:
        ask(agent, "origin", server, "/a", x_key="viewer")
        assert server.seen[0].headers.get_all("X-Key") == [expected]


def verdict_of(reply):
    assert reply.headers["X-Accel-Redirect"] == "@ggap_cors_hit"
    return [reply.headers["Access-Control-" + name]
            for name in ("Allow-Origin", "Allow-Credentials", "Expose-Headers")]


def allow_page(seen):
    if seen.headers["Origin"] != PAGE:
        return whole(b"")
    return [head(200, 0, "Access-Control-Expose-Headers: A", Access_Control_Expose_Headers="B",
                 Access_Control_Allow_Origin=PAGE, Access_Control_Allow_Credentials="true")]


def test_the_origin_is_asked_once_for_a_folder_and_page(agent, wire):
    release = threading.Event()
    wire.script = lambda seen: [release, *allow_page(seen)]
    waiting = [send(agent, "cors", wire, f"/film/{n}.m4s", Origin=PAGE, Cookie="a=1")
               for n in range(5)]
    waiting.pop().close()
    release.set()
    for connection in waiting:
        assert verdict_of(receive(connection)) == [PAGE, "true", "A, B"]
    for path, page in itertools.product(["/film/9.m4s?a=/", "/other/1.m4s"] * 2, [PAGE, "null"]):
        assert verdict_of(ask(agent, "cors", wire, path, Origin=page))[0] == {PAGE: PAGE}.get(page)
    assert [(seen.method, seen.headers["Cookie"]) for seen in wire.seen] == [("HEAD", None)] * 4


def test_an_origin_that_refuses_head_is_asked_with_get(agent, wire):
    wire.script = lambda seen: [head(405, 0)] if seen.method == "HEAD" else allow_page(seen)
    assert verdict_of(ask(agent, "cors", wire, "/a", Origin=PAGE))[0] == PAGE
    assert wire.seen[1].headers["Range"] == "bytes=0-0"


def test_a_silent_origin_allows_nothing_and_is_waited_for_once(agent, wire):
    wire.script = [STALL]
    for _ in range(2):
        assert verdict_of(ask(agent, "cors", wire, "/a", Origin=PAGE)) == [None] * 3
    assert len(wire.seen) == 1


def test_an_origin_that_a_neighbour_names_is_not_asked(agent, wire, start_origin):
    named = start_origin(kind=Wire)
    reply = ask(agent, "cors", wire, "/a", Origin=PAGE, GGAP_Origin=named.url)
    assert (verdict_of(reply), wire.seen, named.seen) == ([None] * 3, [], [])


def test_a_neighbour_does_not_wait_for_the_origin(agent, wire):
    release = threading.Event()
    wire.script = lambda seen: [release, *allow_page(seen)]
    assert verdict_of(ask(agent, "cors", wire, "/a", Origin=PAGE, GGAP_Origin=wire.url))[0] is None
    release.set()
    assert verdict_of(ask(agent, "cors", wire, "/a", Origin=PAGE))[0] == PAGE
    assert len(wire.seen) == 1
