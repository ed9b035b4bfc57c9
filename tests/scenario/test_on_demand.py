"""Nodes that store their plan as viewers ask for it, or prefetch in a window."""
import http.client
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from edge import group, noise
from harness import PATIENCE, wait_until

FILM = noise(1, 600_000)
ON_DEMAND = "--fill", "on_demand"


@pytest.fixture
def edge(origin, start_station):
    return start_station("a", origin, "20MB", *ON_DEMAND)


def plan(daemon, origin, stations, *contents, **update):
    """Also waits until each station routes by it: it then stores a file that is added last."""
    marks = [origin.item(f"mark-{station.port}", b"mark", utility={station.agent.node: 1})
             for station in stations]
    daemon.place(contents=contents, **update)
    daemon.place(contents=[group(mark["id"], mark, only_on=[*mark["utility"]]) for mark in marks])
    for station, mark in zip(stations, marks):
        wait_until(lambda: station.get("/" + mark["id"])[1] == "HIT")
    origin.requests.clear()


def stored(edge):
    return {path for path in edge.agent.sizes() if not path.startswith("mark")}


def begin(edge, path, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", edge.port, timeout=PATIENCE)
    connection.request("GET", path, headers=headers)
    return connection.getresponse()


def test_only_pins_are_prefetched_and_the_rest_is_stored_as_it_passes(daemon, origin, edge):
    run = origin.run("film", 3)
    plan(daemon, origin, [edge], group("film", run), group("pin", origin.item("pin", b"pin"),
                                                           pinned=True))
    wait_until(lambda: edge.agent.status()["state"] == "stored")
    assert stored(edge) == {"pin"}
    origin.requests.clear()
    for number in 2, 3, 1:
        path = f"/film/{number}.m4s"
        assert run["id"] not in edge.agent.holds()
        assert edge.get(path + "?CMCD=a") == (200, "MISS", origin.files[path])
        assert edge.headers["Cache-Status"] == "ggap; fwd=uri-miss; stored; detail=origin"
        assert edge.get(path) == (200, "HIT", origin.files[path])
    wait_until(lambda: run["id"] in edge.agent.holds())
    assert origin.take_paths() == [f"/film/{number}.m4s" for number in (1, 2, 3)]


@pytest.mark.parametrize("tells_length", [True, False])
def test_a_file_crosses_once_however_many_ask(daemon, origin, edge, tells_length):
    origin.tells_length = tells_length
    plan(daemon, origin, [edge], group("film", origin.item("film", FILM)))
    origin.flowing.clear()
    replies = [begin(edge, "/film") for _ in range(12)]
    assert all(reply.read(1000) == FILM[:1000] for reply in replies)
    assert edge.get("/film", Range="bytes=5-9") == (206, "MISS", FILM[5:10])
    assert "collapsed" in edge.headers["Cache-Status"]
    late = begin(edge, "/film", Range="bytes=250000-")
    replies.pop(0).close()
    origin.flowing.set()
    assert all(reply.read() == FILM[1000:] for reply in replies) and late.read() == FILM[250000:]
    assert edge.get("/film") == (200, "HIT", FILM) and len(origin.requests) == 1


def test_files_of_one_item_are_fetched_side_by_side_within_the_capacity(daemon, origin,
                                                                        start_station):
    edge = start_station("a", origin, 40 * 5000 + 4, *ON_DEMAND)
    run = origin.run("film", 40, size=5000)
    plan(daemon, origin, [edge], group("film", run))
    paths = [f"/film/{number}.m4s" for number in range(1, 41)]
    with ThreadPoolExecutor(16) as pool:
        bodies = list(pool.map(lambda path: edge.get(path)[2], sorted(paths * 3)))
    assert bodies == [origin.files[path] for path in sorted(paths * 3)]
    wait_until(lambda: run["id"] in edge.agent.holds())
    assert origin.take_paths() == sorted(paths)


def test_a_range_is_stored_whole_for_a_part_of_it(daemon, origin, edge):
    item = origin.item("film", FILM, 1000, 4999)
    plan(daemon, origin, [edge], group("film", item))
    assert edge.get("/film", Range="bytes=2000-2999") == (206, "MISS", FILM[2000:3000])
    assert edge.headers["Content-Range"] == "bytes 2000-2999/600000"
    wait_until(lambda: item["id"] in edge.agent.holds())
    assert edge.get("/film", Range="bytes=1000-4999") == (206, "HIT", FILM[1000:5000])
    assert [request.range for request in origin.requests] == ["bytes=1000-4999"]


def test_a_shared_file_counts_for_each_of_its_items(daemon, origin, edge):
    origin.files.update({"/init": b"init", "/one": b"one", "/two": b"two"})
    items = [origin.listed("one", "init", "one"), origin.listed("two", "two", "init"),
             origin.listed("init", "init")]
    plan(daemon, origin, [edge], group("film", *items))
    for path in "/two", "/init", "/one":
        assert edge.get(path) == (200, "MISS", path[1:].encode())
    wait_until(lambda: edge.agent.holds() >= {"one", "two", "init"})


def test_wrong_bytes_are_neither_stored_nor_sent_whole(daemon, origin, edge):
    items = [origin.item(name, FILM) for name in ("altered", "short", "absent")]
    plan(daemon, origin, [edge], group("film", *items))
    good = dict(origin.files)
    origin.files.update({"/altered": FILM[::-1], "/short": b"short", "/absent": None})
    origin.flowing.clear()
    reply = begin(edge, "/altered")
    origin.flowing.set()
    with pytest.raises(http.client.IncompleteRead):
        reply.read()
    assert edge.get("/short") == (200, "MISS", b"short") and edge.get("/absent")[0] == 404
    wait_until(lambda: len(edge.agent.failures()) == 3)
    assert "wrong digest" in edge.agent.failures()["altered"] and not stored(edge)
    origin.files = good
    for item in items:
        wait_until(lambda: edge.get("/" + item["id"]) == (200, "HIT", FILM))
    wait_until(lambda: not edge.agent.failures())


def test_a_purge_cuts_the_download_and_leaves_nothing(daemon, origin, edge):
    plan(daemon, origin, [edge], group("film", origin.item("film", FILM), origin.run("run", 2)))
    assert edge.get("/run/1.m4s")[0] == 200
    origin.flowing.clear()
    reply = begin(edge, "/film")
    daemon.place(remove={"contents": ["film"]})
    with pytest.raises(http.client.IncompleteRead):
        reply.read()
    wait_until(lambda: not stored(edge))


def test_an_unfinished_item_survives_a_restart_and_the_daemon(daemon, origin, edge):
    plan(daemon, origin, [edge], group("film", origin.run("film", 3), origin.item("big", FILM)))
    assert edge.get("/film/1.m4s")[1] == "MISS"
    origin.flowing.clear()
    reply = begin(edge, "/big")
    edge.agent.stop()
    reply.close()
    origin.flowing.set()
    edge.agent.start()
    wait_until(lambda: edge.get("/big")[1] == "HIT")
    daemon.kill()
    assert [edge.get(f"/film/{number}.m4s")[1] for number in (1, 2, 2)] == ["HIT", "MISS", "HIT"]


def test_a_request_goes_through_the_nearest_planned_node(daemon, origin, edge, start_station):
    asker, holder = start_station("asker", origin, 4, *ON_DEMAND), start_station("holder", origin)
    run = origin.run("film", 2)
    nodes = [{"id": "asker", "neighbors": {"a": 0.9, "holder": 0.2}, "demand": {"film": 1e6}},
             {"id": "a", "neighbors": {"holder": 0.2}, "demand": {"film": 1e6}},
             {"id": "holder", "demand": {"film": 1e6}}]
    daemon.place(nodes=nodes, contents=[group("film", run)])
    holder.agent.wait_for(run)
    plan(daemon, origin, [edge, asker])
    for _ in range(2):
        assert asker.get("/film/1.m4s") == (200, "MISS", origin.files["/film/1.m4s"])
    assert asker.headers["Cache-Status"].startswith("ggap; hit, ")
    assert stored(edge) == {"film/1.m4s"} and not stored(asker)
    assert origin.take_paths() == ["/film/1.m4s"]  # from the holder, that would be a second hop

    assert edge.get("/film/2.m4s") == (200, "MISS", origin.files["/film/2.m4s"])
    assert edge.headers["Cache-Status"] == "ggap; fwd=uri-miss; stored; detail=neighbor"
    assert not origin.requests


def test_only_a_trusted_holder_of_this_version_supplies_a_file(daemon, origin, start_origin, edge):
    others = {"phone": {"kind": "d2d", "holds": {"film": ["film"]}, "drain": True},
              "behind": {"fill": "on_demand", "demand": {"film": 1e6}}}
    servers = {name: start_origin() for name in others}
    for server in servers.values():
        server.files["/film"] = b"wrong"
    nodes = [{"id": name, "capacity": 5, "serve_url": servers[name].url, **fields}
             for name, fields in others.items()]
    plan(daemon, origin, [edge], group("film", origin.item("film", b"right", sha256=None)),
         nodes=[*nodes, {"id": "a", "neighbors": {"*": 0.5}, "demand": {"film": 1e6}}])
    assert daemon.plan("behind")["items"]
    for source in "MISS", "HIT":
        assert edge.get("/film") == (200, source, b"right")


def test_a_dead_holder_does_not_keep_a_file_from_being_stored(daemon, origin, start_origin, edge):
    holder = start_origin()
    holder.close()
    plan(daemon, origin, [edge], group("film", origin.item("film", FILM)),
         nodes=[{"id": "a", "neighbors": {"*": 0.5}},
                {"id": "b", "capacity": 0, "serve_url": holder.url, "holds": {"film": ["film"]}}])
    assert [edge.get("/film") for _ in range(2)] == [(200, "MISS", FILM), (200, "HIT", FILM)]
    assert "passing over the neighbour" in edge.agent.log()


def test_neither_head_nor_a_filling_neighbour_starts_a_download(daemon, origin, edge):
    plan(daemon, origin, [edge], group("film", origin.item("film", FILM)))
    assert edge.get("/film", Cache_Control="only-if-cached")[0] == 504 and not origin.requests
    assert edge.request("HEAD", "/film") == (200, "MISS", b"")
    assert len(origin.requests) == 1 and not stored(edge)


def test_viewers_get_right_bytes_while_plans_and_modes_change(daemon, origin, start_station):
    stations = [start_station(name, origin, 60_000) for name in "ab"]
    chance, is_over = random.Random(1), threading.Event()
    paths = [f"/{film}/{number}.m4s" for film in range(4) for number in range(1, 6)]
    published = {path: set() for path in paths}

    def publish(film, version):
        for number in range(1, 6):
            published[f"/{film}/{number}.m4s"].add(noise(f"{film}{number}/{version}", 5000))
        run = origin.run(str(film), 5, size=5000, seed=version, version=str(version))
        return group(str(film), run, pinned=chance.random() < 0.2)

    def watch(seed):
        viewer = random.Random(seed)
        while not is_over.is_set():
            path = viewer.choice(paths)
            with suppress(http.client.IncompleteRead):  # a purge cuts a download
                assert viewer.choice(stations).get(path)[2] in published[path]

    daemon.place(contents=[publish(film, 0) for film in range(4)],
                 nodes=[{"id": name, "neighbors": {"*": 0.5}} for name in "ab"])
    with ThreadPoolExecutor(4) as pool:
        viewers = [pool.submit(watch, seed) for seed in range(4)]
        try:
            for version in range(1, 40):
                node = {"id": chance.choice("ab"), "fill": chance.choice(["now", "on_demand"]),
                        "demand": {str(film): chance.random() * 1e6 for film in range(4)}}
                daemon.place(nodes=[node], contents=[publish(chance.randrange(4), version)])
        finally:
            is_over.set()
    for viewer in viewers:
        viewer.result()
    for station in stations:
        wait_until(lambda: all(station.get(path)[2] == origin.files[path] for path in paths)
                   and not daemon.plan(station.agent.node)["fetch"])
        assert station.agent.frozen_usage() <= 60_000


def window(start, end):
    """In minutes from now."""
    return "-".join(time.strftime("%H:%M", time.localtime(time.time() + 60 * minutes))
                    for minutes in (start, end))


def test_a_window_prefetches_only_while_it_is_open(daemon, origin, start_station):
    edge = start_station("a", origin, "2MB", "--fill", window(120, 180))
    origin.describe = lambda path, request: {"ETag": '"1"'}
    plan(daemon, origin, [edge], group("film", origin.item("film", FILM)))
    assert not stored(edge)
    origin.flowing.clear()
    daemon.place(nodes=[{"id": "a", "fill": window(-60, 60)}])
    wait_until(lambda: edge.agent.partial_bytes() >= len(FILM) // 2)

    daemon.place(nodes=[{"id": "a", "fill": window(-120, -60)}])
    wait_until(lambda: begin(edge, "/film").headers["Cache-Status"].count("stored"))
    origin.flowing.set()
    wait_until(lambda: edge.get("/film") == (200, "HIT", FILM))
    assert "bytes=300000-599999" in [request.range for request in origin.requests]
    assert not edge.agent.failures()

    later = origin.item("later", b"later")
    daemon.place(nodes=[{"id": "a", "fill": None}], contents=[group("later", later)])
    wait_until(lambda: "later" in edge.agent.holds())
