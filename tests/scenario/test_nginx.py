"""conf/nginx.conf on real nginx, as serve.sh runs it, with and without its agent."""
import http.client
import signal
import ssl

import pytest

from edge import group, noise
from harness import PATIENCE
from pages import blocks, reserve_port, section
from websites import Echo, self_signed, start_resolver, write_lines

FILM = noise(1, 9000)


@pytest.fixture(params=["agent", "no agent"])
def relay(request, echo, start_station):
    """A station whose misses go to `echo`, by either way."""
    station = start_station("a", echo)
    if request.param == "no agent":
        station.agent.stop()
    return station


@pytest.fixture
def no_dns(cleanup):
    return "--resolver", f"127.0.0.1:{reserve_port(cleanup)}"


def fill(daemon, origin, edge, *items):
    daemon.place(contents=[group("film", *items)])
    edge.agent.wait_for(*items)
    origin.requests.clear()


def test_a_hit_comes_from_the_node_and_a_miss_from_the_origin(daemon, origin, edge):
    item = origin.item("vod/a b.m4s", FILM, url=origin.url + "/vod/a%20b.m4s")
    fill(daemon, origin, edge, item)
    assert edge.get("/vod/a%20b.m4s") == (200, "HIT", FILM)
    assert edge.get("/vod/a%20b.m4s", Range="bytes=5-9") == (206, "HIT", FILM[5:10])
    assert edge.get("/other", **{"Cache-Control": "only-if-cached"})[0] == 504
    assert not origin.requests

    origin.files.update({"/other": b"other", "/vod/a b.m4s?v=2": b"second"})
    assert edge.get("/other") == (200, "MISS", b"other")
    assert edge.get("/vod/a%20b.m4s?v=2") == (200, "MISS", b"second")
    daemon.place(remove={"contents": ["film"]})
    edge.agent.wait_for()
    assert edge.get("/vod/a%20b.m4s") == (200, "MISS", FILM)


def test_a_piece_answers_only_ranges_inside_it(daemon, origin, edge):
    fill(daemon, origin, edge, origin.item("film.mp4", FILM, 0, 999),
         origin.item("film.mp4", FILM, 1000, 4999))
    for first, last, source in [(0, 999, "HIT"), (1000, 4999, "HIT"), (0, 99, "HIT"),
                                (0, 4999, "MISS"), (1001, 4999, "HIT"), (5000, 8999, "MISS")]:
        reply = edge.get("/film.mp4", Range=f"bytes={first}-{last}")
        assert reply == (206, source, FILM[first:last + 1])
        content_range, = edge.headers.get_all("Content-Range")
        assert content_range.startswith(f"bytes {first}-{last}/")
    assert edge.get("/film.mp4") == (200, "MISS", FILM)
    assert edge.get("/film.mp4", Range="bytes=0-") == (206, "MISS", FILM)
    assert edge.get("/film.mp4", Range="bytes=0-999", **{"If-Range": '"x"'})[1] == "MISS"
    assert edge.get("/.ggap/pieces/0-999/film.mp4")[0] == 404


def test_a_second_agent_fills_from_the_first(daemon, origin, edge, start_agent):
    items = [origin.item("init.mp4", b"init"), origin.item("film.mp4", FILM, 1000, 4999)]
    fill(daemon, origin, edge, *items)
    second = start_agent("b")
    daemon.place(nodes=[{"id": "a", "drain": True}])
    second.wait_for(*items)
    assert second.files() == edge.agent.files() and not origin.requests


def test_nothing_outside_the_stored_files_is_served(daemon, origin, edge):
    fill(daemon, origin, edge, origin.item("vod/a", FILM), origin.item("vod/b", FILM, 0, 9))
    (edge.agent.directory.parent / "secret").write_text("secret")
    (edge.agent.directory / "stray").write_text("stray")
    host = origin.url.removeprefix("http://")
    for path in ("/.ggap/index.db", "/vod/../.ggap/index.db", "/%2eggap/partial/", "//.GGAP",
                 "/vod%2f..%2f.ggap/pieces/0-9/vod/b", f"/.ggap/index/{host}/vod/a"):
        assert edge.get(path)[:2] == (404, None), path
    assert edge.get("/../secret")[0] == edge.get("/vod/a%00")[0] == 400
    assert not origin.requests
    for path in ("/stray", "/vod/", "/vod/a/", "/vod/b%230-9", "/vod/a%3f", "/vod/a?/../a",
                 "/vod/a?/../../../../../secret", "/" + "a" * 5000):
        assert edge.get(path)[:2] == (404, "MISS"), path
    for named in "http://..", "http://../../..", f"http://x/../{host}", f"http://{host}/vod":
        for path in "/secret", "/index.db", "/vod/a", "/a":
            assert edge.get(path, GGAP_Origin=named)[0] in (400, 504), (named, path)


def test_ignored_parameters_are_dropped_wherever_they_stand(daemon, origin, start_station):
    edge = start_station("a", origin, site=["--ignore", "s.id", "--ignore", "t"])
    fill(daemon, origin, edge, origin.item("plain", b"plain"), origin.item("own?a=1&b=2&c", b"own"))
    edge.agent.stop()
    for target in ("/plain?CMCD=br%3D1", "/plain?t&s.id=&CMCD=1", "/own?CMCD=1&a=1&b=2&c",
                   "/own?a=1&t=1&b=2&c", "/own?t=1&a=1&CMCD=1&s.id=2&b=2&t=3&c&t=4"):
        assert edge.get(target)[:2] == (200, "HIT"), target
    for target in ("/plain?sxid=1", "/plain?tt=1", "/plain?a=t", "/plain?xCMCD=1", "/own?t=1",
                   "/own?a=1&b=2&c&t=1&d", "/own?a=1&t=&b=2&t=&c&t=&d", "/plain?t=1&v=2"):
        assert edge.get(target)[:2] == (404, "MISS"), target


def test_a_miss_reaches_the_origin_as_it_was_sent(echo, relay):
    for target in "/a%20b/%0d%0aX:%201", "/a//b/../c%2fd?x=%0d%0a&CMCD=1&y", "/a%3fb%23c?":
        assert relay.get(target) == (200, "MISS", target.encode())
    assert {seen.headers["Host"] for seen in echo.seen} == {f"127.0.0.1:{echo.port}"}
    assert relay.headers.get_all("Cache-Status") == ["ggap; fwd=uri-miss; detail=origin"]


def test_a_viewer_cannot_choose_where_a_miss_goes(echo, relay, origin):
    forged = {"GGAP-Site": origin.url, "GGAP-Step": "cors", "Host": origin.url[len("http://"):]}
    assert relay.get("/a", **forged) == (200, "MISS", b"/a")
    assert relay.get(origin.url + "/b") == (200, "MISS", b"/b")
    assert relay.get("/a", GGAP_Origin=origin.url)[0] == 504
    assert not origin.requests


def test_a_body_is_never_taken_for_a_request(echo, relay):
    inner = b"GET /inner HTTP/1.1\r\nHost: x\r\nGGAP-Step: origin\r\nGGAP-Site: %b\r\n\r\n"
    assert relay.request("GET", "/outer", inner % echo.url.encode())[2] == b"/outer"
    assert relay.get("/next")[2] == b"/next"
    assert [seen.target for seen in echo.seen] == ["/outer", "/next"]


def test_the_origin_cannot_steer_nginx(echo, relay):
    echo.headers = {"X-Accel-Redirect": "/elsewhere", "X-Cache": "HIT"}
    assert relay.get("/a") == (200, "MISS", b"/a")
    assert relay.headers.get_all("X-Cache") == ["MISS"]


def test_the_origins_errors_and_redirects_are_passed_on(echo, relay):
    echo.headers = {"Location": echo.url + "/b"}
    for status in 302, 404, 418, 500, 502:
        echo.answer = lambda seen: (status, b"why")
        assert relay.get("/a") == (status, "MISS", b"why")
        assert relay.headers["Location"] == "/b"
    assert len(echo.seen) == 5


def test_a_miss_fails_while_the_origin_is_down(echo, relay):
    echo.close()
    assert relay.get("/a")[:2] == (502, "MISS")


def test_other_methods_go_to_the_origin(daemon, echo, start_station):
    edge = start_station("a", echo)
    item = {"id": "a", "url": echo.url + "/a", "size": 2, "utility": 1}
    daemon.place(contents=[group("film", item)])
    edge.agent.wait_for(item)
    for method, body in ("POST", b"licence"), ("OPTIONS", b""), ("DELETE", b""):
        assert edge.request(method, "/a?x", body)[:2] == (200, "MISS")
        assert (echo.seen[-1].method, echo.seen[-1].target, echo.seen[-1].body) == (
            method, "/a?x", body)
    assert edge.request("POST", "/a", b"licence", GGAP_Neighbor="fill")[0] == 504
    assert edge.request("HEAD", "/a") == (200, "HIT", b"")


@pytest.mark.parametrize("fate", [signal.SIGTERM, signal.SIGKILL, signal.SIGSTOP],
                         ids=lambda fate: fate.name)
def test_nginx_serves_without_the_agent(daemon, origin, edge, cleanup, fate):
    fill(daemon, origin, edge, origin.item("a", FILM), origin.item("b", FILM, 0, 99))
    if fate == signal.SIGSTOP:
        edge.agent.process.send_signal(fate)
        cleanup.callback(edge.agent.process.send_signal, signal.SIGCONT)
    else:
        edge.agent.stop(fate)
    assert edge.get("/a?CMCD=1") == (200, "HIT", FILM)
    assert edge.get("/a", If_None_Match=edge.headers["ETag"]) == (304, "HIT", b"")
    assert edge.get("/b", Range="bytes=0-99") == (206, "HIT", FILM[:100])
    assert edge.get("/b", GGAP_Neighbor="relay")[0] == 504
    assert not origin.requests
    assert edge.get("/b") == (200, "MISS", FILM)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_an_origin_that_needs_no_dns_keeps_its_connection(echo, start_station, no_dns, host):
    edge = start_station("a", f"http://{host}:{echo.port}", site=no_dns)
    edge.agent.stop()
    assert [edge.get("/a")[0] for _ in range(3)] == [200] * 3
    assert len({seen.port for seen in echo.seen}) == 1
    assert echo.seen[0].headers["Host"] == f"{host}:{echo.port}"


def test_nginx_starts_and_serves_hits_without_dns(daemon, origin, start_station, no_dns):
    edge = start_station("a", "http://video.example", "1MB", "--proxy", origin.url, site=no_dns)
    origin.fallback = FILM
    item = {"id": "a", "url": "http://video.example/a", "size": len(FILM), "utility": 1}
    fill(daemon, origin, edge, item)
    edge.agent.stop()
    assert edge.get("/a") == (200, "HIT", FILM)


@pytest.mark.parametrize("name, is_trusted, status", [
    ("localhost", True, 200), ("localhost", False, 502), ("other.example", True, 502)])
def test_a_tls_origin_is_verified(start_station, tmp_path, cleanup, name, is_trusted, status):
    certificate, _, tls = self_signed(tmp_path, name)
    echo = Echo(tls)
    cleanup.callback(echo.close)
    trust = ["--origin-ca", certificate] if is_trusted else []
    edge = start_station("a", f"https://localhost:{echo.port}", "1MB", *trust, site=trust)
    assert edge.get("/a")[0] == status
    edge.agent.stop()
    assert edge.get("/a")[0] == status


def test_a_named_origin_is_looked_up_and_told_its_name(start_station, tmp_path, cleanup):
    certificate, _, tls = self_signed(tmp_path, "video.example")
    names = []
    tls.sni_callback = lambda connection, name, context: names.append(name)
    echo = Echo(tls)
    cleanup.callback(echo.close)
    edge = start_station("a", f"https://video.example:{echo.port}",
                         site=["--resolver", start_resolver(cleanup), "--origin-ca", certificate])
    edge.agent.stop()
    assert edge.get("/a") == (200, "MISS", b"/a")
    assert names == ["video.example"]
    assert echo.seen[0].headers["Host"] == f"video.example:{echo.port}"


def test_each_name_has_its_own_origin(daemon, origin, start_origin, start_station):
    news = start_origin()
    edge = start_station("a", origin, site=[
        "--origin", news.url, "--name", "news.example", "--name", "*.news.example",
        "--neighbors", "127.0.0.1"])
    origin.files["/b"], news.files["/a"] = b"film b", b"news a"
    fill(daemon, origin, edge, origin.item("a", b"film a"), news.item("b", b"news b"))
    for _ in "with the agent", "without":
        assert edge.get("/a") == (200, "HIT", b"film a")
        assert edge.get("/b", Host="any.example") == (200, "MISS", b"film b")
        assert edge.get("/a", Host="news.example") == (200, "MISS", b"news a")
        assert edge.get("/b", Host="www.news.example:80") == (200, "HIT", b"news b")
        assert edge.get("/b", GGAP_Origin=news.url) == (200, "HIT", b"news b")
        if edge.agent.process:
            edge.agent.stop()


def test_misses_can_go_to_another_host_than_the_catalogues(daemon, origin, echo, start_station):
    edge = start_station("a", origin, site=["--via", echo.url])
    fill(daemon, origin, edge, origin.item("a", FILM))
    assert edge.get("/a") == (200, "HIT", FILM)
    assert edge.get("/b") == (200, "MISS", b"/b")
    edge.agent.stop()
    assert edge.get("/b") == (200, "MISS", b"/b") and not origin.requests


def test_the_manuals_own_lines(echo, start_station, tmp_path, cleanup):
    tls, secret = blocks(section("docs/serving.md", "Your own lines"), "nginx")
    certificate, key, _ = self_signed(tmp_path, "localhost")
    port, other = reserve_port(cleanup), Echo()
    cleanup.callback(other.close)
    write_lines(tmp_path, "server.conf", tls.replace("8443", f"127.0.0.1:{port}").replace(
        "/etc/ssl/node.pem", str(certificate)).replace("/etc/ssl/private/node.key", str(key)))
    edge = start_station("a", echo, site=[
        *write_lines(tmp_path, f"127.0.0.1:{echo.port}/origin.conf", secret),
        "--origin", other.url, "--name", "other.example", "--neighbors", "192.0.2.0/24"])
    edge.agent.stop()
    secure = http.client.HTTPSConnection("localhost", port, timeout=PATIENCE,
                                         context=ssl.create_default_context(cafile=certificate))
    cleanup.callback(secure.close)
    secure.request("GET", "/a")
    assert secure.getresponse().read() == b"/a"
    assert edge.request("DELETE", "/a")[0] == 405
    assert edge.get("/a", Host="other.example")[0] == 200
    assert [seen.headers["X-Origin-Key"] for seen in echo.seen + other.seen] == ["SECRET", None]
