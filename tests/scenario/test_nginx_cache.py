"""ggap-site --cache: nginx's proxy_cache for what the catalogue lacks."""
import http.client

import pytest

from harness import PATIENCE, wait_until


@pytest.fixture
def cached(echo, start_station, tmp_path):
    echo.headers["Cache-Control"] = "max-age=600"
    return start_station("a", echo, site=["--cache", "1MB", "--cache-dir", tmp_path / "kept",
                                          "--ignore", "token"])


def sources(station, *targets, **headers):
    return " ".join(station.get(target, **headers)[1] for target in targets)


def test_nothing_is_kept_by_default(echo, start_station):
    echo.headers["Cache-Control"] = "max-age=600"
    assert sources(start_station("a", echo), "/a", "/a") == "MISS MISS"


@pytest.mark.parametrize("path", ["/a.m4s", "/a.m3u8"])
def test_a_reply_says_where_it_came_from(echo, cached, path):
    echo.headers["Cache-Status"] = "cdn; hit"
    for source, status in [("MISS", "fwd=uri-miss; detail=origin"),
                           ("HIT", "hit; detail=proxy-cache")]:
        assert cached.get(path) == (200, source, path.encode())
        assert cached.headers.get_all("X-Cache") == [source]
        assert cached.headers.get_all("Cache-Status") == [f"cdn; hit, ggap; {status}"]
        assert len(cached.headers.get_all("Date")) == 1
    assert len(echo.seen) == 1


@pytest.mark.parametrize("headers", [
    {}, {"Cache-Control": "no-store"}, {"Cache-Control": "private, max-age=600"},
    {"Cache-Control": "no-store", "X-Accel-Expires": "600"},
    {"Cache-Control": "max-age=600", "Vary": "*"},
    {"Cache-Control": "max-age=600", "Set-Cookie": "a=1"}])
def test_only_what_the_origin_allows_is_kept(echo, cached, headers):
    echo.headers = headers
    assert sources(cached, "/a", "/a") == "MISS MISS"


def test_a_stale_reply_is_revalidated(echo, cached):
    echo.headers = {"Cache-Control": "max-age=1", "ETag": '"1"'}
    echo.answer = lambda seen: (304, b"") if seen.headers["If-None-Match"] else (200, b"a")
    wait_until(lambda: cached.get("/a")[2] == b"a" and len(echo.seen) == 2)
    assert cached.headers["Cache-Status"] == "ggap; fwd=stale; fwd-status=304; detail=origin"


def test_only_telemetry_is_left_out_of_the_key(echo, cached):
    assert sources(cached, "/a?CMCD=1", "/a", "/a?CMCD=2") == "MISS HIT HIT"
    assert sources(cached, "/a?v=1&w", "/a?CMCD=1&v=1&w", "/a?v=1&CMCD=1&w", "/a?v=1&w&CMCD=1") == (
        "MISS HIT HIT HIT")
    for target in "/a?token=1", "/a?token=2", "/a&CMCD=1", "/b/../a", "/a?xCMCD=1", "/A":
        assert cached.get(target) == (200, "MISS", target.encode())
    assert sources(cached, "/a", "/a", Origin="http://page.example") == "MISS HIT"
    echo.headers["Vary"] = "Accept-Language"
    assert [sources(cached, "/c", Accept_Language=name) for name in ("de", "fr", "de")] == [
        "MISS", "MISS", "HIT"]


def test_ranges_and_credentials_go_past_it(echo, cached):
    assert sources(cached, "/a", "/a") == "MISS HIT"
    for name, value in ("Range", "bytes=0-0"), ("Authorization", "Bearer a"), ("Cookie", "a=1"):
        assert sources(cached, "/a", "/b", **{name: value}) == "MISS MISS"
        assert echo.seen[-1].headers[name] == value
    assert cached.request("HEAD", "/b")[1] == "MISS" and echo.seen[-1].method == "HEAD"
    assert sources(cached, "/b") == "MISS"


def test_it_never_answers_a_neighbour(echo, cached):
    assert sources(cached, "/a", "/a") == "MISS HIT"
    for headers in ({"GGAP-Neighbor": "relay"}, {"GGAP-Origin": echo.url},
                    {"Cache-Control": "only-if-cached"}):
        assert cached.get("/a", **headers)[0] == 504


def test_origins_do_not_share_replies(echo, origin, start_station):
    echo.headers["Cache-Control"], origin.files["/a"] = "max-age=600", b"other"
    edge = start_station("a", echo, site=["--cache", "1MB", "--origin", origin.url,
                                          "--name", "other.example", "--neighbors", "::1"])
    assert sources(edge, "/a", "/a") == "MISS HIT"
    assert edge.get("/a", Host="other.example") == (200, "MISS", b"other")


def ask_at_once(station, path, cleanup):
    viewers = [http.client.HTTPConnection("127.0.0.1", station.port, timeout=PATIENCE)
               for _ in range(5)]
    for viewer in viewers:
        cleanup.callback(viewer.close)
        viewer.request("GET", path)
    return viewers


def test_viewers_share_a_fetch_but_do_not_queue_for_a_manifest(echo, cached, cleanup):
    echo.flowing.clear()
    viewers = ask_at_once(cached, "/a.m4s", cleanup) + ask_at_once(cached, "/a.mpd", cleanup)
    wait_until(lambda: len(echo.seen) >= 6)
    echo.flowing.set()
    assert [viewer.getresponse().read() for viewer in viewers] == [b"/a.m4s"] * 5 + [b"/a.mpd"] * 5
    assert [seen.target for seen in echo.seen].count("/a.m4s") == 1


def test_it_keeps_to_its_size(echo, cached, tmp_path):
    echo.answer = lambda seen: (200, bytes(1_000_000 if seen.target == "/large" else 300_000))
    assert sources(cached, "/large", "/large") == "MISS MISS"
    assert sources(cached, *(f"/{number}" for number in range(8)), "/7").endswith("MISS HIT")
    wait_until(lambda: len(list(tmp_path.glob("kept/*/*/*"))) == 3)
