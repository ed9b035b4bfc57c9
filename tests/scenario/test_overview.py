"""The light reads: the overview of nodes, recent placements, the search, and changes."""
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

from harness import wait_until
from problems import content, content_for, node
from secure import TOKENS, write_tokens


def collect(daemon, path, kind):
    """The ids on each page."""
    pages = []
    while path:
        page = daemon.get(path)
        pages.append([entry["id"] for entry in page[kind]])
        path = page["next"]
    return pages


def test_a_row_agrees_with_the_placement_and_the_node_s_status(daemon, mock):
    mock.status = 500
    placement = daemon.place(
        nodes=[node("a", 15, kind="d2d", position=[1.5, -2], push_url=mock.url),
               node("b", drain=True)],
        contents=[content_for("a", "film"), content_for("a", "clip")])
    wait_until(lambda: daemon.get("/v1/overview")["nodes"][0]["push"] == "failing")
    first, second = daemon.get("/v1/overview")["nodes"]
    status = daemon.get("/v1/nodes/a/status")
    for field in "zone state used missing usable_capacity planned accepted stored silent".split():
        assert first[field] == status[field], field
    assert (first["kind"], first["position"], first["capacity"]) == ("d2d", [1.5, -2], 15)
    assert first["price"] == placement["nodes"][0]["price"] > 0
    assert 0 < first["lag"] <= status["lag"]
    assert (second["position"], second["push"], second["drain"]) == (None, None, True)
    mock.status = 204
    wait_until(lambda: daemon.get("/v1/overview")["nodes"][0]["push"] == "accepted")


def test_pages_keep_to_the_zone_and_to_a_controller_s_nodes(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    names = ["other", "own&1", "own+2", "own/3", "zed"]
    daemon.update(nodes=[node("far"), *(node(name, zone="x&y") for name in names)])
    path = "/v1/overview?zone=x%26y&limit=2"
    assert collect(daemon, path, "nodes") == [names[:2], names[2:4], names[4:]]
    daemon.expect(404, "GET", "/v1/overview?zone=none")
    daemon.expect(400, "GET", "/v1/overview?limit=0")
    daemon.token = TOKENS["controller"]
    assert collect(daemon, path, "nodes") == [names[1:3], names[3:4]]
    assert collect(daemon, "/v1/overview?zone=none", "nodes") == [[]]


def test_history_is_bounded_and_restarts_from_the_stored_placement(start_daemon):
    daemon = start_daemon(placement={"settle": "0ms"})
    daemon.update(nodes=[node("a")])
    for utility in range(1, 63):
        last = daemon.place(contents=[content("film", 10, utility=utility)])
    history = daemon.get("/v1/history?zone=default")["placements"]
    assert [entry["utility"] for entry in history] == list(range(3, 63))
    assert all(history[-1][key] == last[key] for key in ("revision", "bound", "gap", "moved"))
    assert history[0]["time"] < history[-1]["time"]
    daemon.stop()
    daemon.start()
    assert daemon.get("/v1/history?zone=default")["placements"] == [{**history[-1], "time": None}]

    daemon.place(remove={"nodes": ["a"]})
    daemon.expect(404, "GET", "/v1/history?zone=default")
    daemon.expect(400, "GET", "/v1/history")
    daemon.place(nodes=[node("a")])
    assert len(daemon.get("/v1/history?zone=default")["placements"]) == 1


def test_search_finds_part_of_an_id_in_any_case(daemon):
    daemon.update(contents=[content("A&b/1", 3, 4, pinned=True), content("a%", 1),
                            content("xa&B", 1), content("z", 1)])
    assert collect(daemon, "/v1/search?limit=1&q=" + quote("a&b"), "contents") == [
        ["A&b/1"], ["xa&B"]]
    assert collect(daemon, "/v1/search?q=%25", "contents") == [["a%"]]
    assert collect(daemon, "/v1/search?q=none", "contents") == [[]]
    assert daemon.get("/v1/search?limit=1")["contents"] == [
        {"id": "A&b/1", "items": 2, "size": 7, "pinned": True}]


def test_changes_waits_for_the_next_commit(daemon):
    before = daemon.get("/v1/changes")
    assert daemon.get(f"/v1/changes?since={before['commit']}&wait=0.01") == before
    assert daemon.get("/v1/changes?since=999&wait=300") == before
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(daemon.get, f"/v1/changes?since={before['commit']}&wait=300")
        wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"] == 1)
        revision = daemon.update(contents=[content("film", 1)])
        assert waiting.result() == {"commit": before["commit"] + 1, "revision": revision}


def ranking(daemon, query="", *fields):
    found = daemon.get(f"/v1/search?zone=default&sort=demand&{query}")["contents"]
    return [tuple(entry.get(key) for key in ("id", *fields)) for entry in found]


def test_search_ranks_by_the_demand_that_a_content_s_placement_gives(daemon):
    def asked(name, size=10, **fields):
        return content(name, size, utility=0, **fields)
    daemon.place(nodes=[node("a", demand={"video": 5, "audio": 1, "huge": 2, "show": 3},
                             holds={"audio": ["0"]}),
                        node("b", 0, demand={"audio": 4, "show": 4}),
                        node("far", zone="west", demand={"idle": 99})],
                 contents=[asked("video", needs=["audio"]), asked("audio"), asked("huge", 999),
                           asked("idle"), asked("also-idle"),
                           asked("show/high", title="show", share=0.75),
                           asked("show/low", title="show", share=0.25)])
    found = ranking(daemon, "titles=1", "demand", "state", "forecast")
    assert found == [("audio", 9, "live", None), ("show", 7, "filling", None),
                     ("video", 5, "filling", None), ("huge", 2, "unplaced", None),
                     ("also-idle", 0, "unplaced", None), ("idle", 0, "unplaced", None)]
    for name, demand, state, _ in found:
        [zone] = daemon.get(f"/v1/contents/{name}/placement?zone=default")["zones"]
        assert (zone["figures"]["demand"], zone["state"]) == (demand, state)
    assert ranking(daemon, "limit=2", "demand") == [("audio", 9), ("show/high", 5.25)]
    assert ranking(daemon, "q=nothing") == []
    page = daemon.get(daemon.get("/v1/search?zone=west&q=idle&limit=1")["next"])
    assert [(entry["id"], entry["demand"]) for entry in page["contents"]] == [("idle", 99)]


def test_search_in_a_zone_refuses_what_it_cannot_answer(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    daemon.update(nodes=[node("a")])
    for query, cause in [("sort=demand", '"zone"'), ("sort=size", '"id" or "demand"'),
                         ("zone=default&url=/a", '"url"'), ("zone=default&limit=101", "100")]:
        assert cause in daemon.expect(400, "GET", f"/v1/search?{query}")["detail"]
    daemon.expect(404, "GET", "/v1/search?zone=none")
    daemon.token = TOKENS["controller"]
    for zone in ("default", "none"):
        daemon.expect(403, "GET", f"/v1/search?zone={zone}")


def test_the_status_counts_troubles_by_zone_beyond_those_it_lists(daemon, mock):
    mock.status = 500
    zones = {"east": 21, 'w"est': 2}
    daemon.place(nodes=[node(f"{zone}-{kind}-{k}", zone=zone, **fields)
                        for zone, count in zones.items() for k in range(count)
                        for kind, fields in (("mute", {"ttl": 0.05}),
                                             ("deaf", {"push_url": mock.url}))])
    wait_until(lambda: daemon.get("/v1/status")["reports"]["silent_by_zone"] == zones)
    wait_until(lambda: daemon.get("/v1/status")["push"]["failing_by_zone"] == zones)
    status = daemon.get("/v1/status")
    assert len(status["push"]["failures"]) == len(status["reports"]["silent_nodes"]) == 20
    assert status["reports"]["full_by_zone"] == {}
