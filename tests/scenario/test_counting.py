"""What agents report of the requests that their nginx has served. All traffic is synthetic."""
import gzip
import http.client
import json
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from email.utils import formatdate

import pytest

from edge import Agent, Station, group, noise
from harness import PATIENCE, wait_until
from pages import reserve_port
from relaying import CLOSE, Wire, head
from support.serving import MockHandler, MockServer
from test_on_demand import FILM, ON_DEMAND, begin, plan
from websites import write_lines

LOG = ".ggap/index.log"


class RecorderHandler(MockHandler):
    def do_POST(self):
        recorder = self.server
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        with suppress(OSError, http.client.HTTPException):
            if self.path == "/v1/traffic":
                is_packed = self.headers["Content-Encoding"] == "gzip"
                self.reply(*recorder.take(gzip.decompress(body) if is_packed else body))
                return
            with closing(recorder.daemon.connect()) as connection:
                connection.request(self.command, self.path, body or None, dict(self.headers))
                reply = connection.getresponse()
                self.reply(reply.status, reply.read(), reply.getheaders())

    do_GET = do_POST

    def reply(self, status, body, headers=()):
        self.send_response_only(status)
        for name, value in {**dict(headers), "Content-Length": len(body),
                            "Date": formatdate(self.server.now(), usegmt=True)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


class Recorder(MockServer):
    """Stands before a daemon, and takes the traffic reports itself, by a clock that may be off."""

    def __init__(self, daemon):
        self.daemon, self.bodies, self.reports = daemon, [], []
        self.status, self.pointer, self.lead = 200, "", 0
        super().__init__(RecorderHandler)

    def now(self):
        return time.time() + self.lead

    def take(self, body):
        status, pointer = self.status, self.pointer
        report, = json.loads(body)["reports"]
        if report["end"] > self.now() + 30:
            status, pointer = 422, "/reports/0/end"
        if status == 200 and report not in self.reports:
            self.reports.append(report)
        self.bodies.append(body)
        return status, json.dumps({"pointer": pointer, "detail": "synthetic"}).encode()

    def sum(self, node, *names):
        total = Counter()
        for part in (report for report in self.reports if report["node"] == node):
            for name in names:
                part = part.get(name, {})
            total.update({key: value for key, value in part.items() if key != "neighbors"})
        return +total

    def expect(self, node, **parts):
        """Waits until these add up so. In a name, "_" leads into a member."""
        def sums():
            return {name: self.sum(node, *name.split("_")) for name in parts}
        with suppress(AssertionError):
            wait_until(lambda: sums() == parts)
        assert sums() == parts

    def reset(self, station):
        """Forgets all that a station has served and downloaded so far."""
        origin = station.origin
        origin.files["/reset"] = b"."
        assert station.get("/reset")[0] == 200
        node = station.agent.node
        wait_until(lambda: self.sum(node, "paths")[origin.url + "/reset"])
        self.reports = [report for report in self.reports if report["node"] != node]


@pytest.fixture
def recorder(daemon, cleanup):
    return cleanup.enter_context(closing(Recorder(daemon)))


@pytest.fixture
def start(start_station, origin, recorder):
    def start(name="a", *flags, site=()):
        station = start_station(name, origin, "20MB", "--server", recorder.url,
                                "--heartbeat", "50ms", *flags, site=site)
        station.origin = origin
        return station
    return start


def hold(daemon, station, *items):
    daemon.place(contents=[group("film", *items, only_on=[station.agent.node])])
    station.agent.wait_for(*items)


def test_only_the_bytes_sent_to_viewers_count_and_nothing_names_them(daemon, origin, recorder,
                                                                     start):
    edge = start(site=("--ignore", "token", "--cache", "10MB"))
    edge.viewer = "127.0.0.9"
    hold(daemon, edge, origin.item("film", FILM), origin.item("own?v=3", b"12345"),
         origin.item("piece", FILM, 100, 199))
    origin.fallback = b"1234567"
    origin.describe = lambda path, _: {"Cache-Control": "max-age=99"} if path == "/kept" else {}
    etag = edge.request("HEAD", "/film") and edge.headers["ETag"]
    assert edge.get("/film", If_None_Match=etag)[0] == 304
    assert edge.get("/film", Range="bytes=9999999-")[0] == 416
    assert edge.get("/.ggap/index.db")[0] == 404
    assert edge.request("POST", "/film", b"x")[0] == 501
    for mark in ({"GGAP_Neighbor": "relay"}, {"GGAP_Neighbor": "fill"},
                 {"Cache_Control": "only-if-cached"}):
        assert edge.get("/film", **mark)[0] == 200
    for path, cache, headers in [
            ("/film?CMCD=sid%3Dsecret&token=secret", "HIT", {"Cookie": "secret"}),
            ("/film", "HIT", {"Range": "bytes=0-9", "X_Forwarded_For": "secret"}),
            ("/film", "HIT", {"Range": "bytes=0-9", "Origin": "https://secret.example"}),
            ("/own?v=3&token=secret", "HIT", {}),
            ("/piece", "HIT", {"Range": "bytes=100-199"}),
            ("/piece", "HIT", {"Range": "bytes=110-119"}),
            ("/film?session=secret", "MISS", {}),
            ("/kept", "MISS", {}), ("/kept", "HIT", {}), ("/list.m3u8?user=secret", "MISS", {}),
            ("/a%20b%09%22%5Cx41%3F%25%C3%A9%FF", "MISS", {})]:
        assert edge.get(path, **headers)[1] == cache and "GGAP-Source" not in edge.headers
    paths = {"/film": len(FILM) + 27, "/own?v=3": 5, "/piece": 110, "/kept": 14, "/list.m3u8": 7,
             '/a%20b%09%22%5Cx41%3F%25%C3%A9%FF': 7}
    recorder.expect("a", paths={origin.url + path: size for path, size in paths.items()},
                    served={"local": len(FILM) + 142, "origin": 28},
                    filled={"origin": len(FILM) + 105})
    logged = b"".join(file.read_bytes() for file in (edge.agent.directory / LOG).iterdir())
    for text in logged, b"".join(recorder.bodies):
        assert b"/own" in text and b"secret" not in text and edge.viewer.encode() not in text


def test_parallel_viewers_are_counted_exactly_across_restarts(daemon, origin, recorder, start,
                                                              capfd):
    edge = start()
    hold(daemon, edge, origin.run("film", 10, size=100))

    def watch(_):
        with closing(http.client.HTTPConnection("127.0.0.1", edge.port, PATIENCE)) as connection:
            for number in range(50):
                connection.request("GET", f"/film/{number % 10 + 1}.m4s")
                assert len(connection.getresponse().read()) == 100

    for turn, ending in enumerate((signal.SIGTERM, signal.SIGKILL), 1):
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(watch, range(16)))
            recorder.expect("a", served={"local": turn * 160_000 - 80_000})
            edge.agent.stop(ending)
            list(pool.map(watch, range(16)))
            watched = time.time()
        earlier = len(recorder.reports)
        edge.agent.start()
        recorder.expect("a", served={"local": turn * 160_000})
        assert recorder.reports[earlier]["start"] < watched
    assert set(recorder.sum("a", "paths").values()) == {32_000}
    assert "nginx" not in capfd.readouterr().err


def test_without_an_agent_nginx_logs_nothing_and_does_not_complain(daemon, origin, recorder, start,
                                                                   capfd):
    edge = start()
    hold(daemon, edge, origin.item("film", b"film"))
    edge.agent.stop()
    folder = edge.agent.directory / LOG
    for file in list(folder.iterdir()):  # as if an hour had passed
        file.rename(folder / str(int(file.name) - 36))
    assert edge.get("/film")[1] == edge.get("/film")[1] == "HIT"
    edge.stop_nginx()
    assert not any(file.read_bytes() for file in folder.iterdir())
    assert "[crit]" not in (errors := capfd.readouterr().err) and "[error]" not in errors
    old = set(folder.iterdir())
    edge.agent.start()
    wait_until(lambda: not old & set(folder.iterdir()))


def test_a_clean_stop_reports_the_rest(origin, recorder, start):
    edge = start("a", "--heartbeat", "1h")
    origin.files["/film"] = b"film"
    edge.get("/film")
    edge.stop_nginx()
    edge.agent.stop()
    assert [report["served"]["origin"] for report in recorder.reports] == [4]


def test_quiet_time_is_reported_only_after_viewers_and_ever_less_often(daemon, origin, recorder,
                                                                       start):
    edge = start()
    hold(daemon, edge, origin.item("film", b"film"))
    recorder.expect("a", filled={"origin": 4})
    edge.get("/film")
    wait_until(lambda: len(recorder.reports) >= 6)
    fill, viewed, *quiet = recorder.reports
    assert "paths" not in fill and "paths" in viewed
    for number, (last, report) in enumerate(zip([viewed, *quiet], quiet)):
        assert set(report) == {"node", "start", "end"} and report["start"] == last["end"]
        assert report["end"] - report["start"] >= 0.049 * 2 ** number


@pytest.mark.parametrize("status, pointer", [(503, ""), (404, ""), (403, ""),
                                             (422, "/reports/0/node")])
def test_a_report_is_repeated_unchanged_and_the_rest_waits(origin, recorder, start, status,
                                                           pointer):
    recorder.status, recorder.pointer = status, pointer
    edge = start()
    origin.fallback = b"film"
    edge.get("/first")
    wait_until(lambda: recorder.bodies)
    edge.get("/second")
    wait_until(lambda: len(recorder.bodies) > 1)
    assert len(set(recorder.bodies)) == 1
    recorder.status = 200
    recorder.expect("a", paths={origin.url + "/first": 4, origin.url + "/second": 4})
    assert edge.agent.log().count("warning") == (status in (403, 422))


def test_a_report_that_is_refused_for_good_holds_up_no_other(origin, recorder, start):
    recorder.status, recorder.pointer = 422, "/reports/0/paths"
    edge = start()
    origin.fallback = b"film"
    edge.get("/first")
    wait_until(lambda: "which is lost: HTTP 422 at /reports/0/paths" in edge.agent.log())
    recorder.status = 200
    edge.get("/second")
    recorder.expect("a", paths={origin.url + "/second": 4})


def test_reports_follow_the_daemons_clock(origin, recorder, start):
    recorder.lead = 86400
    edge = start()
    origin.fallback = b"film"
    for turn, lead in enumerate((86400, -3600), 1):
        recorder.lead = lead
        edge.get("/film")
        recorder.expect("a", served={"origin": 4 * turn})
        assert recorder.reports[-1]["end"] == pytest.approx(recorder.now(), abs=PATIENCE)
    assert "s behind the daemon's" in edge.agent.log()


def test_neighbors_are_named_and_one_that_had_to_fetch_saved_nothing(daemon, origin, recorder,
                                                                     start):
    name = 'b "é" %41'
    a, b = start("a", *ON_DEMAND), start(name, *ON_DEMAND)
    nodes = [{"id": "a", "neighbors": {name: 0.5}}]
    plan(daemon, origin, [a, b], group("far", origin.item("far", FILM), only_on=[name]),
         nodes=nodes)
    for station in a, b:
        recorder.reset(station)
    assert a.get("/far")[2] == FILM
    recorder.expect("a", served={"origin": len(FILM)})
    assert a.get("/far", Range="bytes=0-99")[0] == 206 and "GGAP-Source" not in a.headers
    recorder.expect("a", served={"origin": len(FILM), "neighbor": 100}, neighbors={name: 100})

    wait_until(lambda: "far" in b.agent.holds())
    daemon.place(contents=[{"id": "far", "only_on": ["a", name]}], nodes=[
        {"id": "a", "fill": "now", "demand": {"far": 1e6}}, {"id": name, "demand": {"far": 1e6}}])
    recorder.expect("a", filled={}, filled_neighbors={name: len(FILM)})
    b.stop_nginx()
    b.agent.stop()
    recorder.expect(name, served={}, filled={})


def test_a_download_on_demand_counts_once(daemon, origin, recorder, start):
    edge = start("a", *ON_DEMAND)
    plan(daemon, origin, [edge],
         group("film", origin.item("whole", FILM), origin.item("part", FILM)))
    recorder.reset(edge)
    origin.flowing.clear()
    replies = [begin(edge, "/whole") for _ in range(3)]
    origin.flowing.set()
    assert [reply.read() for reply in replies] == [FILM] * 3
    assert edge.get("/part", Range="bytes=0-999")[:2] == (206, "MISS")
    recorder.expect("a", served={"origin": len(FILM) + 1000, "local": 2 * len(FILM)},
                    filled={"origin": len(FILM) - 1000})


def test_the_rest_of_a_reply_counts_for_the_source_that_sent_it(daemon, origin, recorder, start,
                                                                cleanup):
    edge, wire = start(), cleanup.enter_context(closing(Wire()))
    origin.tells_etag = True
    film = origin.item("film", FILM)
    wire.script = [head(200, len(FILM), ETag=f'"{film["sha256"]}"'), FILM[:250_000], CLOSE]
    plan(daemon, origin, [edge], group("film", film, only_on=["b"]), nodes=[
        {"id": "a", "neighbors": {"b": 0.5}},
        {"id": "b", "capacity": "1MB", "serve_url": wire.url, "holds": {"film": ["film"]}}])
    recorder.reset(edge)
    assert edge.get("/film")[2] == FILM
    recorder.expect("a", served={"neighbor": 250_000, "origin": 350_000}, neighbors={"b": 250_000})


def test_a_viewer_who_leaves_counts_for_what_was_sent(daemon, origin, recorder, start):
    edge, size = start(), 16_000_000
    hold(daemon, edge, origin.item("film", noise(2, size)))
    with begin(edge, "/film") as reply:
        reply.read(1000)
    assert 1000 <= wait_until(lambda: recorder.sum("a", "served"))["local"] < size


@pytest.mark.parametrize("main, name, lines, logs", [
    ("", "http.conf", "", {"access.log"}),
    ("access_log off;", "http.conf", "", set()),
    ("", "http.conf", "access_log 'off';", set()),
    ("", "http.conf", "server { access_log off; listen unix:HOME/s; } # access_log off;",
     {"access.log"}),
    ("", "server.conf", "access_log\n  HOME/own.log;", {"own.log"}),
    ("", "server.conf", 'location = /x { return 200 "}"; access_log off; }', {"access.log"}),
    ("", "server.conf", "access_log off;", set())])
def test_counting_goes_with_the_operators_own_logs(daemon, origin, recorder, nginx, cleanup, main,
                                                   name, lines, logs):
    port, settings = reserve_port(cleanup), nginx.home / "nginx.conf"
    settings.write_text(settings.read_text().replace("http {", "http {" + main))
    write_lines(nginx.home / "site", name, lines.replace("HOME", str(nginx.home)))
    agent = Agent(daemon, nginx.home / "a", "a", "1MB",
                  ("--server", recorder.url, "--heartbeat", "50ms"))
    result = nginx.install("--origin", origin.url, "--dir", agent.directory,
                           "--listen", f"127.0.0.1:{port}")
    assert (result.returncode, result.stderr) == (0, "")
    nginx.start(port)
    cleanup.callback(agent.start().stop)
    station = Station(agent, port)
    hold(daemon, station, origin.item("film", b"film"))
    origin.files["/other"] = b"other"
    assert (station.get("/film")[1], station.get("/other")[1]) == ("HIT", "MISS")
    recorder.expect("a", served={"local": 4, "origin": 5})
    nginx.stop()
    assert {log.name for log in nginx.home.glob("*.log") if log.read_text()} == logs
