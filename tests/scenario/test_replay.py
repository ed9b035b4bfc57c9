"""ggap replay, on synthetic logs."""
import gzip
import json
import os
import pty
import random
import select
import signal
import subprocess

import pytest

import simulation
from browser import Browser
from harness import BUILD, PATIENCE, run
from problems import node
from support import traces
from support.traces import DAY, HOUR, START


@pytest.fixture
def replay(tmp_path):
    """Returns the document for requests whose times count from START, or for a file."""
    def play(log, *flags, problem=None):
        if isinstance(log, list):
            log = traces.write(tmp_path / "log.csv", [(START + at, *rest) for at, *rest in log])
        if problem:
            (tmp_path / "problem.json").write_text(json.dumps(problem))
            flags += ("--problem", tmp_path / "problem.json")
        result = run("ggap", "replay", log, "--json", "--interval", "1h", *flags)
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)
    return play


def policy(document, name="ggapd"):
    return document["runs"][0]["policies"][name]


def hourly(hours, *requests):
    """The same (node, content, bytes), one a minute, in each hour."""
    return [(hour * HOUR + 60 * k, *request) for hour in range(hours)
            for k, request in enumerate(requests)]


def film(name, size, **fields):
    return {"id": name, "items": [{"id": "0", "size": size}], **fields}


@pytest.mark.parametrize("reach", [[0.5], [0.9, 0.6, 0], [1, 0, 0.3]])
def test_the_other_caches_save_exactly_what_independent_ones_do(tmp_path, replay, reach):
    requests = traces.generate(2500, nodes=7, contents=120, seconds=600)
    document = replay(traces.write(tmp_path / "log.csv", requests), "--capacity", "7%",
                      "--reach", ",".join(map(str, reach)))
    capacity = int(0.07 * sum({request.content: request.size for request in requests}.values()))
    assert document["runs"][0]["capacity"] == capacity
    ring = simulation.Ring(requests, capacity, reach)
    for kind in simulation.Lru, simulation.S3Fifo:
        for sharing in "alone", "ask", "once", "hash":
            assert policy(document, f"{kind.__name__.lower()}_{sharing}")["saved"] == pytest.approx(
                simulation.play_caches(ring, kind, sharing), abs=1e-9)


@pytest.mark.parametrize("fill", ["on_demand", "now"])
def test_it_agrees_with_a_real_daemon(start_daemon, tmp_path, replay, fill):
    """Both have ample time, so that a busy machine does not change their placements."""
    daemon = start_daemon(placement={"time_limit": "20s"})
    requests = traces.generate(6000, nodes=4, contents=14, seconds=8 * HOUR)
    ring = simulation.Ring(requests, 70_000_000, [0.7, 0.2])
    expected = simulation.PlannedNodes(ring, daemon, fill).play(HOUR)
    assert expected["local"] > 0.05 and expected["neighbor"] > 0.05
    ours = policy(replay(traces.write(tmp_path / "log.csv", requests), "--capacity", "70MB",
                         "--reach", "0.7,0.2", "--fill", fill, "--time-limit", "20s"))
    assert ours["saved"] == pytest.approx(
        expected["local"] + expected["neighbor"] - expected["fill"], abs=0.01)
    assert ours["fill"] == pytest.approx(expected["fill"], abs=0.005)


@pytest.mark.parametrize("fill", ["on_demand", "now"])
@pytest.mark.parametrize("has_catalogue", [False, True])
def test_it_cannot_see_the_future(replay, fill, has_catalogue):
    """Each hour has a hit of its own, from its very first second."""
    log = [(hour * HOUR + 60 * k, "a", f"hit-{hour}", 100) for hour in range(12) for k in range(50)]
    catalogue = {"contents": [film(f"hit-{hour}", 100) for hour in range(12)]}
    document = replay(log, "--capacity", 1000, "--fill", fill, "--warm-up", 0,
                      problem=catalogue if has_catalogue else None)
    assert policy(document)["local"] == 0 and policy(document, "lru_alone")["saved"] == 0.98


def test_a_different_future_leaves_the_past_as_it_was(replay):
    past = hourly(6, *[("a", "old", 100)] * 9, ("a", "new", 100))
    series = []
    for favourite in "old", "new":
        future = [(6 * HOUR + 60 * k, "a", favourite, 100) for k in range(360)]
        document = replay(past + future, "--capacity", 100)
        series.append(policy(document)["series"])
    steps = 6 * HOUR // document["series"]["step"]
    assert series[0][:steps] == series[1][:steps] and sum(series[0][:steps]) == 100 * (5 * 9 - 1)
    assert series[0][steps] > series[1][steps]


def test_order_gzip_and_the_split_into_files_change_nothing(tmp_path, replay):
    requests = traces.generate(600, nodes=3, contents=12, seconds=1200)
    whole = replay(traces.write(tmp_path / "whole.csv", requests), "--capacity", "20%")
    random.Random(1).shuffle(requests)
    zipped = tmp_path / "b.csv.gz"
    zipped.write_bytes(gzip.compress(traces.write(tmp_path / "b", requests[300:]).read_bytes()))
    parts = replay(traces.write(tmp_path / "a.csv", requests[:300]), zipped, "--capacity", "0.2")
    assert parts["runs"][0]["policies"] == whole["runs"][0]["policies"]


def test_logs_without_nodes_are_one_cache_for_each_name(tmp_path, replay):
    for name in "east.log", "east.log.1", "west.log":
        (tmp_path / name).write_text(f"time,path,bytes\n{START},/{'long' * 100},10\n")
    logs = sorted(tmp_path.iterdir())
    assert replay(*logs, "--capacity", 10)["nodes"] == 2
    assert replay(*logs, "--capacity", 10, "--node", "one")["nodes"] == 1
    alone = replay(*logs, problem={"nodes": [node("the only one", 10)]})
    assert policy(alone, "lru_alone")["bytes"]["local"] == 20


def test_storing_a_file_of_which_only_a_part_passed_costs_the_rest(tmp_path, replay):
    log = tmp_path / "log.csv"
    log.write_text("time,path,status,bytes\n" + "".join(
        f"{START + k * HOUR},{line}\n" for k, line in enumerate(
            ["/a,200,100", "/a,206,300", "/a,200,1000", "/a,206,50", "/b,206,40"])))
    document = replay(log, "--capacity", 2000, "--warm-up", 0)
    assert (document["distinct_bytes"], document["unsized"]) == (1040, 40)
    assert "ranges of files whose size" in document["warnings"][0]
    assert policy(document, "lru_alone")["bytes"] == {
        "asked": 1490, "local": 1350, "neighbor": 0, "origin": 140, "filled": 900,
        "fill_cost": 900, "saved": 450}
    assert policy(document)["bytes"].items() >= {"local": 1050, "filled": 700}.items()


def test_a_problem_gives_zones_reach_and_disks(replay):
    problem = {"nodes": [
        node("phone", 0, neighbors={"mast": 0.25, "far": 1}), node("mast", 100, fill="on_demand"),
        node("far", 50, zone="away", neighbors={"*": 1}, holds={"x": ["file"]})]}
    document = replay(hourly(10, *[("phone", "x", 100)] * 5, ("far", "x", 100)), "--warm-up", "2h",
                      problem=problem)
    assert document["runs"][0].items() >= {"capacity": 75, "total_capacity": 150}.items()
    assert policy(document)["bytes"].items() >= {
        "asked": 4800, "local": 0, "neighbor": 4000, "saved": 1000}.items()
    assert policy(document, "lru_hash")["bytes"]["saved"] == 1000
    assert policy(document, "lru_ask")["saved"] == 0
    resized = replay(hourly(1, ("far", "x", 1)), "--capacity", 7, problem=problem)
    assert resized["runs"][0]["total_capacity"] == 14


def test_a_catalogue_gives_items_files_and_pins(replay):
    problem = {"nodes": [node("a", 1000, fill="on_demand")], "contents": [
        {"id": "film", "items": [
            {"id": "start", "size": 300, "files": {"url": "/film/$Number$.m4s", "count": 3}},
            {"id": "end", "size": 200, "url": "https://origin.example/film/end.m4s"}]},
        {"id": "news", "pinned": True, "items": [{"id": "0", "size": 70, "url": "/news.mp4"}]}]}
    document = replay(hourly(4, ("a", "/film/1.m4s", 100), ("a", "/film/end.m4s", 200),
                             ("a", "/news.mp4", 70), ("a", "news", 70), ("a", "/other", 5)),
                      "--warm-up", 0, problem=problem)
    assert (document["files"], document["uncatalogued"]) == (4, 20)
    assert "The catalogue lacks" in document["warnings"][0]
    assert policy(document)["bytes"].items() >= {"local": 2 * 300 + 4 * 140, "filled": 70}.items()


def test_a_window_prefetches_only_once_it_opens(replay):
    """Stated demand has the premiere planned from the start, at midnight."""
    problem = {"nodes": [node("a", 100, demand={"premiere": 1000})],
               "contents": [film("premiere", 100)]}
    log = [(0, "a", "other", 1), (5 * HOUR, "a", "premiere", 100)]
    for fill, hits in ("now", 100), ("02:00-03:00", 100), ("06:00-07:00", 0), ("on_demand", 0):
        ours = policy(replay(log, "--fill", fill, "--warm-up", 0, problem=problem))["bytes"]
        assert (ours["local"], ours["filled"]) == (hits, hits), fill
    late = replay(log, "--fill", "02:00-03:00", "--warm-up", "1h", problem=problem)
    assert policy(late)["bytes"]["filled"] == 100


def test_the_table_says_who_is_ahead(tmp_path):
    def table(log, *flags):
        path = traces.write(tmp_path / "log.csv", [(START + at, *rest) for at, *rest in log])
        return run("ggap", "replay", path, "--period", "1h", *flags).stdout
    scan = [(hour * HOUR + k, "a", f"once-{hour}-{k}" if k % 2 else "hit", 100)
            for hour in range(12) for k in range(20)]
    assert "ggapd is ahead of a lone LRU" in table(scan, "--capacity", 100)
    bursts = table([(k * 600, "ab"[k % 2], f"x{k // 6}", 100) for k in range(72)],
                   "--capacity", "200,100")
    assert "ggapd is behind a lone LRU: it saves 0.0% against 66.7%" in bursts
    assert bursts.count("ggapd is behind the best other cache, LRU asking neighbours") == 2
    assert bursts.index("With 100 B") < bursts.index("With 200 B")


def test_the_default_interval_suits_the_span(tmp_path):
    for span, interval in (0, 1), (600, 30), (10 * HOUR, 300), (17 * DAY, 2 * HOUR):
        log = traces.write(tmp_path / "log.csv",
                           [(START + span * k // 500, "a", "x", 1) for k in range(501)])
        document = json.loads(run("ggap", "replay", log, "--capacity", 1, "--json").stdout)
        assert document["interval"] == interval
        assert sum(document["series"]["asked"]) == 501 and len(document["series"]["asked"]) < 64


def test_the_page_has_both_plots_and_fetches_nothing(tmp_path, replay, cleanup):
    log = traces.write(tmp_path / "<img src=x onerror=alert(1)>&amp;.csv",
                       traces.generate(500, nodes=3, contents=12, seconds=5 * HOUR))
    page = tmp_path / "page.html"
    document = replay(log, "--capacity", "80MB", "--time-limit", "50ms", "--html", page)
    assert [each["capacity"] // 10**6 for each in document["runs"]] == [20, 40, 80, 160, 320]
    browser = Browser(tmp_path / "profile")
    cleanup.callback(browser.driver.quit)
    browser.emulate(width=400)
    browser.driver.get(page.as_uri())
    browser.see("bdi", log.name)
    browser.see("h2", "With 80 MB for each node")
    saved = document["runs"][2]["policies"]["ggapd"]["saved"]
    browser.see(".verdict", f"it saves {saved:.1%}")
    assert browser.run("""return [...document.querySelectorAll("svg")]
        .map((plot) => plot.querySelectorAll(".ggapd circle").length)""") == [
            len(document["series"]["asked"]), 5]
    assert browser.run("""return [document.querySelectorAll("img, script").length,
        performance.getEntriesByType("resource").length,
        document.documentElement.scrollWidth <= innerWidth]""") == [0, 0, True]
    assert browser.leave() == []


def test_bad_input_is_refused_with_its_cause(tmp_path):
    log = traces.write(tmp_path / "log.csv", [(START, "a", "x", 5), (START + 60, "b", "x", 5)])
    before = log.read_text()
    for name, text in {"empty": "", "junk": "junk\n", "bad.json": '{"nodes": [{"id": "a"}]}',
                       "a.json": json.dumps({"nodes": [node("a")]}),
                       "none.json": json.dumps({"nodes": [node("a", 0)]})}.items():
        (tmp_path / name).write_text(text)
    for words, cause in [
            ("log.csv", "give each node's disk"), ("missing --capacity 1%", "missing: No such"),
            ("empty --capacity 1%", "no requests"), ("junk --capacity 1%", "junk"),
            *[(f"log.csv --capacity={size}", "--capacity") for size in
              ["0", "0%", "-1", "1%,", "1,5TB", "lots", "nan", ",".join(map(str, range(1, 40)))]],
            *[(f"log.csv --capacity 1% --{option}={value}", f'--{option} "{value}"')
              for option, value in [("reach", "1.5"), ("reach", "0.5,,0"), ("fill", "later"),
                                    ("interval", "0"), ("time-limit", "0"), ("warm-up", "100%")]],
            ("log.csv --capacity 10G", "write GB for powers of 1000"),
            ("log.csv --capacity 1% --format json", "for JSON output, give --json"),
            ("log.csv --capacity 1% --warm-up 1d", "covers only 1m"),
            ("log.csv --problem bad.json", "/nodes/0"),
            ("log.csv --problem a.json", 'no node "b"'),
            ("log.csv --problem a.json --reach 1", "--reach cannot"),
            ("log.csv --problem none.json", "has a disk"),
            ("log.csv --capacity 1% --html no/page.html", "cannot write no/page.html"),
            ("log.csv --capacity 1% --html - --json", "standard output"),
            ("--capacity 1% --html log.csv junk", "not a page")]:
        result = run("ggap", "replay", *words.split(), cwd=tmp_path)
        assert (result.returncode, result.stdout) == (2, "") and cause in result.stderr, words
    assert log.read_text() == before


def test_it_shows_progress_and_stops_at_ctrl_c(tmp_path, cleanup):
    log = traces.write(tmp_path / "log.csv", traces.generate(20_000, 16, 2000, seconds=30 * DAY))
    screen, far_end = pty.openpty()
    cleanup.callback(os.close, screen)
    cleanup.callback(os.close, far_end)
    process = cleanup.enter_context(subprocess.Popen(
        ["env", "--default-signal=INT", "TERM=xterm", BUILD / "ggap", "replay", log, "--capacity",
         "1%", "--interval", "1m", "--html", tmp_path / "page.html"],
        stdout=subprocess.PIPE, stderr=far_end))
    cleanup.callback(process.kill)

    def read_until(text):
        shown = b""
        while text not in shown:
            assert select.select([screen], [], [], PATIENCE)[0], shown
            shown += os.read(screen, 4096)
    read_until(b"Replaying disk size 1 of 5: ggapd")
    process.send_signal(signal.SIGINT)
    read_until(b"interrupted, with 0 of 5 disk sizes done")
    assert process.wait(PATIENCE) == 1 and not process.stdout.read()
    assert not (tmp_path / "page.html").exists()
