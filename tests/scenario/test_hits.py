"""What a hit says, and which requests a stored file answers."""
import gzip
import signal
import sqlite3
from contextlib import closing
from urllib.parse import quote

import pytest

from edge import group, noise
from harness import wait_until

FILM = noise(1, 9000)
PAGE, OTHER_PAGE = "https://player.example", "https://other.example"
DATE = "Tue, 03 Mar 2026 10:00:00 GMT"
HEADERS = {
    "Content-Type": 'video/mp4; codecs="avc1.64001f"', "Cache-Control": "public, max-age=60",
    "Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "Date, Server",
    "Timing-Allow-Origin": "*", "Cross-Origin-Resource-Policy": "cross-origin",
    "X-Content-Type-Options": "nosniff", "Content-Disposition": 'inline; filename="a $uri.mp4"',
    "Vary": "Accept-Encoding", "ETag": '"v1"', "Last-Modified": DATE}
LONG_QUERY = "?acl=/vod/*&sig=" + "s" * 300  # nginx cannot look it up, so the agent answers
through_both = pytest.mark.parametrize("query", ["", LONG_QUERY], ids=["nginx", "agent"])


def fill(daemon, origin, edge, *items):
    daemon.place(contents=[group("film", *items)])
    edge.agent.wait_for(*items)
    origin.requests.clear()


def said(edge, *names):
    return {name: ", ".join(edge.headers.get_all(name, ["absent"])) for name in names}


def state(edge):
    """The links and the files that they lead to."""
    return sorted(path for path in (edge.agent.directory / ".ggap/index").rglob("*")
                  if not path.is_dir())


@through_both
def test_a_hit_has_the_headers_of_the_origin(daemon, origin, edge, query):
    origin.describe = lambda path, request: {**HEADERS, "Set-Cookie": "who=agent"}
    fill(daemon, origin, edge, origin.item("vod/a.bin" + query, FILM, id="a"))
    path = "/vod/a.bin" + query
    for headers, status, body in ({}, 200, FILM), ({"Range": "bytes=5-9"}, 206, FILM[5:10]):
        assert edge.get(path, Origin=PAGE, **headers) == (status, "HIT", body)
        assert said(edge, *HEADERS, "Cache-Status", "Set-Cookie", "GGAP-Head") == {
            **HEADERS, "Cache-Status": "ggap; hit", "Set-Cookie": "absent", "GGAP-Head": "absent"}
    assert edge.request("HEAD", path) == (200, "HIT", b"")
    assert edge.headers["Content-Length"] == "9000" and not origin.requests


@through_both
def test_conditions_and_ranges_use_the_validators_of_the_origin(daemon, origin, edge, query):
    origin.describe = lambda path, request: HEADERS
    fill(daemon, origin, edge, origin.item("a" + query, FILM, id="a"))
    earlier, part = "Mon, 02 Mar 2026 10:00:00 GMT", {"Range": "bytes=-10"}
    for headers, status in [
            ({"If-None-Match": '"v1"'}, 304), ({"If-None-Match": '"v0", W/"v1"'}, 304),
            ({"If-None-Match": "*"}, 304), ({"If-None-Match": '"v10"'}, 200),
            ({"If-None-Match": '"v0"', "If-Modified-Since": DATE}, 200),
            ({"If-Modified-Since": DATE}, 304), ({"If-Modified-Since": earlier}, 200),
            ({"If-Match": '"v1"'}, 200), ({"If-Match": '"v0"'}, 412),
            ({"If-Unmodified-Since": DATE}, 200), ({"If-Unmodified-Since": earlier}, 412),
            ({**part, "If-Range": '"v1"'}, 206), ({**part, "If-Range": DATE}, 206),
            ({**part, "If-Range": '"v0"'}, 200), ({"Range": "bytes=9000-"}, 416)]:
        reply = edge.get("/a" + query, **headers)
        assert reply[0] == status, headers
        if status < 400:
            assert reply[2] == {200: FILM, 206: FILM[-10:], 304: b""}[status]
            assert edge.headers["ETag"] == '"v1"'
    assert not origin.requests


def test_each_file_has_its_own_encoding_also_without_the_agent(daemon, origin, edge):
    packed = gzip.compress(b"WEBVTT")
    origin.describe = lambda path, request: {"Content-Encoding": "gzip"} if "en" in path else {}
    fill(daemon, origin, edge, origin.item("en.vtt", packed), origin.item("fr.vtt", b"WEBVTT"))
    edge.agent.stop(signal.SIGKILL)
    for path, body, encoding in ("/en.vtt", packed, "gzip"), ("/fr.vtt", b"WEBVTT", None):
        assert edge.get(path) == (200, "HIT", body)
        assert edge.headers["Content-Encoding"] == encoding and not edge.headers["Content-Type"]


def test_odd_headers_neither_break_a_hit_nor_leave_the_directory(daemon, origin, edge):
    odd = {"Content-Type": "video/mp4; profile=http://a/../../../b", "ETag": 'W/"../../weak"',
           "Cache-Control": "max-age=5, " + "x" * 400, "Content-Disposition": "a|b",
           "Access-Control-Expose-Headers": ", ".join(f"X-Header-{n}" for n in range(15)),
           "Vary": ", ".join(f"X-Variant-{n}" for n in range(12)), "Last-Modified": "../..",
           "Access-Control-Allow-Origin": "*"}
    origin.describe = lambda path, request: odd
    fill(daemon, origin, edge, origin.item("a", FILM))
    assert edge.get("/a") == (200, "HIT", FILM)
    assert edge.headers["ETag"].startswith('"ggap-')
    del odd["ETag"]
    assert said(edge, *odd) == {**odd, "Content-Type": "video/mp4", "Cache-Control": "max-age=5",
                                "Content-Disposition": "absent", "Last-Modified": "absent"}
    daemon.place(remove={"contents": ["film"]})
    edge.agent.wait_for()
    assert not state(edge) and not edge.agent.sizes()


ALLOWANCES = {
    "any, if asked": (lambda page: page and {"Access-Control-Allow-Origin": "*"}, 0),
    "echo": (lambda page: page and {"Access-Control-Allow-Origin": page, "Vary": "Origin",
                                    "Access-Control-Allow-Credentials": "true"}, 0),
    "fixed": (lambda page: {"Access-Control-Allow-Origin": PAGE}, 0),
    "list": (lambda page: page == PAGE and {"Access-Control-Allow-Origin": page,
                                            "Access-Control-Allow-Credentials": "true"}, 2),
    "none": (lambda page: {}, 2),
}


@pytest.mark.parametrize("policy", ALLOWANCES)
def test_a_page_is_allowed_what_the_origin_allows_it(daemon, origin, edge, policy):
    allow, questions = ALLOWANCES[policy]
    origin.describe = lambda path, request: {"Content-Type": "video/mp4",
                                             **(allow(request["Origin"]) or {})}
    fill(daemon, origin, edge, origin.item("a", FILM), origin.item("b", FILM, 0, 99),
         origin.item("c" + LONG_QUERY, FILM, id="c"))
    names = "Content-Type", "Access-Control-Allow-Origin", "Access-Control-Allow-Credentials"
    for page in PAGE, OTHER_PAGE, PAGE:
        for path in "/a", "/b", "/c" + LONG_QUERY:
            assert edge.get(path, Origin=page, Range="bytes=0-99") == (206, "HIT", FILM[:100])
            wanted = origin.describe(path, {"Origin": page})
            assert said(edge, *names) == {name: wanted.get(name, "absent") for name in names}
    assert len(origin.requests) == questions


@pytest.mark.parametrize("headers", [{}, HEADERS], ids=["no validator", "validators"])
def test_the_validator_is_the_same_on_every_node(daemon, origin, edge, start_station, headers):
    origin.describe = lambda path, request: headers
    items = [origin.item("a", FILM, sha256=None), origin.item("b", FILM, 10, 19)]
    fill(daemon, origin, edge, *items)
    far = start_station("far", origin, "1MB", "--zone", "far")
    far.agent.wait_for(*items)
    origin.requests.clear()
    near = start_station("near", origin)
    daemon.place(nodes=[{"id": "a", "drain": True}])
    near.agent.wait_for(*items)
    for path in "/a", "/b":
        replies = []
        for station in edge, far, near:
            assert station.get(path, Range="bytes=10-19") == (206, "HIT", FILM[10:20])
            replies.append(said(station, *HEADERS, "Content-Range"))
        assert replies[0] == replies[1] == replies[2] and replies[0]["ETag"] != "absent"
        assert replies[0]["Content-Range"] == "bytes 10-19/9000"
    assert not origin.requests


def test_other_bytes_have_another_validator(daemon, origin, edge):
    tags = set()
    for version in "first", "other":
        daemon.place(contents=[group("film", origin.item("a", version.encode(), sha256=None,
                                                         version=version))])
        wait_until(lambda: edge.get("/a") == (200, "HIT", version.encode()))
        tags.add(edge.headers["ETag"])
    assert len(tags) == 2 and len(state(edge)) == 2


def test_a_file_answers_only_for_its_own_query(daemon, origin, edge):
    fill(daemon, origin, edge, origin.item("plain", b"plain"), origin.item("v?v=3", b"three"),
         origin.item("paid?sig=good", b"paid"), origin.item("long" + LONG_QUERY, b"long", id="l"),
         origin.item("twin?n=1", b"one"), origin.item("twin?n=2", b"two"))
    origin.fallback = b"origin"
    cmcd = "CMCD=bl%3D4000%2Cot%3Dv"
    for path, body in [("/plain?" + cmcd, b"plain"), ("/plain?", b"plain"), ("/v?v=3", b"three"),
                       (f"/v?v=3&{cmcd}", b"three"), (f"/v?{cmcd}&v=3", b"three"),
                       ("/paid?sig=good", b"paid"), ("/twin?n=1", b"one"), ("/twin?n=2", b"two"),
                       (f"/long{LONG_QUERY}&{cmcd}", b"long")]:
        assert edge.get(path) == (200, "HIT", body), path
    for path in ["/plain?v=2", "/plain?xCMCD=1", "/v", "/v?v=4", "/v?v=3&v=4", "/v?v=33", "/paid",
                 "/paid?sig=bad", "/paid?" + cmcd, "/long", f"/long{LONG_QUERY}x", "/twin",
                 "/v%3Fv=3?" + cmcd, "/v?/../plain"]:
        assert edge.get(path) == (200, "MISS", b"origin"), path


def test_nginx_finds_each_path_by_itself_and_takes_none_for_another(daemon, origin, edge):
    paths = ["a/b", "a|b/c", "a/b|c/d", "c/a|b", "1/2/3/4/5/6/7/8", "1/2/3/4/5|6/7",
             "l" * 41 + "/a/b", "a b/é.m4s", "x/" + "n" * 255]
    fill(daemon, origin, edge, *(origin.item(path, path.encode(), id=str(number),
                                             url=f"{origin.url}/{quote(path)}")
                                 for number, path in enumerate(paths)))
    edge.agent.stop()
    for path in paths:
        assert edge.get("/" + quote(path)) == (200, "HIT", path.encode())
    for path in "a%7Cb", "a/b/c", "a/b/", "a%7C%7C%7C%7C/b", "1/2/3/4/5/6/7", "a", "":
        assert edge.get("/" + path)[:2] == (404, "MISS")
    assert edge.get("/b", GGAP_Origin=origin.url + "/a")[0] in (400, 504)


def test_a_file_answers_only_for_its_own_origin(daemon, origin, start_origin, edge):
    other = start_origin()
    origin.files["/a"] = b"of this origin"
    items = [other.item("a", b"of the other"), other.item("b", b"other"),
             origin.item("b", b"this", id="own b")]
    fill(daemon, origin, edge, *items)
    assert edge.get("/a") == (200, "MISS", b"of this origin")
    assert edge.get("/b") == (200, "HIT", b"this")
    edge.stop_nginx()
    edge.start_nginx(other)
    assert edge.get("/a") == (200, "HIT", b"of the other")
    assert edge.get("/b") == (200, "HIT", b"other")


def test_a_part_of_a_stored_range_is_a_hit(daemon, origin, edge):
    fill(daemon, origin, edge, origin.item("film", FILM, 1000, 4999))
    wait_until(lambda: edge.get("/film", Range="bytes=1500-1999") == (206, "HIT", FILM[1500:2000]))
    assert edge.headers["Content-Range"] == "bytes 1500-1999/9000"
    assert edge.get("/film", Range="bytes=1500-5000") == (206, "MISS", FILM[1500:5001])


@pytest.mark.parametrize("proof", ["digest", "version", "etag", "none", "other etag"])
def test_a_new_query_gets_the_old_bytes_only_if_they_are_its_own(daemon, origin, edge, proof):
    is_same = proof in ("digest", "version", "etag")
    origin.describe = lambda path, request: {"etag": {"ETag": '"same"'},
                                             "other etag": {"ETag": f'"{path[-1]}"'}}.get(proof, {})
    fields = {"id": "a", "version": "1" if proof == "version" else None,
              **({} if proof == "digest" else {"sha256": None})}
    fill(daemon, origin, edge, origin.item("a?t=1", b"old", **fields))
    new = b"old" if is_same else b"new"
    daemon.place(contents=[group("film", origin.item("a?t=2", new, **fields))])
    del origin.files["/a?t=1"]
    wait_until(lambda: edge.get("/a?t=1")[0] == 404)
    origin.requests.clear()

    def is_hit():
        status, source, body = edge.get("/a?t=2")
        assert (status, body) == (200, new)
        return source == "HIT"

    wait_until(is_hit)
    edge.agent.stop()
    assert is_hit() and len(state(edge)) == 2
    if proof in ("digest", "version"):
        assert not origin.requests


def test_files_from_before_headers_were_kept_learn_them_once(daemon, origin, edge):
    origin.describe = lambda path, request: HEADERS
    items = [origin.item("a", FILM), origin.item("changed", b"old", sha256=None)]
    fill(daemon, origin, edge, *items)
    edge.agent.stop()
    with closing(sqlite3.connect(edge.agent.directory / ".ggap/index.db")) as index, index:
        index.execute("UPDATE files SET head = NULL")
    edge.agent.start().stop()
    assert edge.get("/a") == (200, "HIT", FILM) and not origin.requests
    origin.files["/changed"] = b"longer"
    edge.agent.start()
    for _ in range(2):
        assert edge.get("/a", Origin=PAGE) == (200, "HIT", FILM)
        assert said(edge, *HEADERS) == HEADERS
        assert edge.get("/changed") == (200, "HIT", b"old")
        assert edge.headers["ETag"] != HEADERS["ETag"]
    assert [request.range for request in origin.requests] == ["bytes=0-0"] * 2


def test_lost_links_come_back_and_a_lost_file_is_a_miss(daemon, origin, start_station):
    edge = start_station("a", origin, "1MB", "--scan", "100ms")
    fill(daemon, origin, edge, origin.item("vod/a", FILM), origin.item("vod/b", FILM))
    before = state(edge)
    before[0].unlink()
    before[-1].unlink()
    wait_until(lambda: state(edge) == before)
    edge.agent.stop()
    (edge.agent.directory / "vod/a").unlink()
    assert edge.get("/vod/a") == (200, "MISS", FILM) and edge.get("/vod/b")[1] == "HIT"
