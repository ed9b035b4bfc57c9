"""GET /v1/locate and `ggap locate`, and that an agent routes as they say. All is synthetic."""
import json
import random
from collections import Counter
from urllib.parse import urlencode

import pytest

from harness import run, wait_until
from relaying import Wire, ask, connect, whole
from secure import TOKENS, bearing, write_tokens

SITE = "https://video.example"
ITEMS = [
    {"id": "whole", "size": 10, "url": f"{SITE}/film/whole.mp4"},
    {"id": "signed", "size": 10, "url": f"{SITE}/film/paid.m4s?sig=good"},
    {"id": "path", "size": 10, "url": "film/ü b.m4s"},
    {"id": "run", "size": 10, "files": {"url": f"{SITE}/film/$Number$.m4s", "count": 99}},
    {"id": "ranges", "size": 20, "files": [
        {"url": f"{SITE}/film/big.mp4", "range": [first, first + 9]} for first in (0, 10)]}]
ALL = {"film": [item["id"] for item in ITEMS]}


def station(name, **fields):
    return {"id": name, "capacity": 0, "serve_url": f"http://{name}.example/", **fields}


def locate(daemon, url, headers=None, asker="a", **query):
    return daemon.request("GET", "/v1/locate?" + urlencode({"from": asker, "url": url, **query}),
                          None, headers)


def order(daemon, url, **query):
    return [holder["node"] for holder in locate(daemon, url, **query).body["holders"]]


@pytest.fixture
def zone(start_daemon):
    daemon = start_daemon(placement={"time_limit": "20ms"})
    daemon.place(contents=[{"id": "film", "items": ITEMS}], nodes=[
        station("a", neighbors={"near": 0.9, "far": 0.2, "phone": 1}), station("alone"),
        station("near", holds=ALL), station("far", holds=ALL), station("beyond", holds=ALL),
        station("phone", kind="d2d", holds=ALL)])
    return daemon


def test_holders_come_best_first_and_the_asker_before_all(zone):
    assert locate(zone, f"{SITE}/film/7.m4s?CMCD=br%3D9").body == {
        "from": "a", "origin": f"{SITE}/film/7.m4s?CMCD=br%3D9",
        "items": [{"content": "film", "item": "run"}],
        "holders": [{"node": name, "serve_url": f"http://{name}.example/", "reach": reach,
                     "url": f"http://{name}.example/film/7.m4s", "confirmed": True, "trusted": True}
                    for name, reach in [("near", 0.9), ("far", 0.2)]]}
    assert zone.reload(nodes={"untrusted_serve_viewers": True})
    zone.update(nodes=[{"id": "a", "holds": {"film": ["run"]}, "serve_url": None}])
    assert order(zone, "/film/7.m4s") == ["a", "phone", "near", "far"]
    redirect = locate(zone, "/film/7.m4s", redirect=1)
    assert redirect.headers["Location"] == "http://phone.example/film/7.m4s"
    assert redirect.headers["Cache-Control"] == "no-store"


def test_only_the_file_s_own_origin_query_and_range_match(zone):
    for url, wanted, item in [
            ("http://VIDEO.example:80/film//wh%6Fle.mp4?#top", None, "whole"),
            ("/film/whole.mp4", "5-", "whole"), ("/film/whole.mp4?v=2", None, None),
            ("https://video.example:8443/film/whole.mp4", None, None),
            ("/film/paid.m4s?CMCD=a&sig=good", None, "signed"), ("/film/paid.m4s", None, None),
            ("/film/paid.m4s?sig=good&CMCDX=1", None, None), ("/film/100.m4s", None, None),
            ("http://any.example/film/%C3%BC%20b.m4s", None, "path"),
            ("/film/big.mp4", "12-19", "ranges"), ("/film/big.mp4", "5-14", None),
            ("/film/big.mp4", "12-", None), ("/film/big.mp4", None, None)]:
        ways = [locate(zone, url, range=wanted), locate(zone, url, {"Range": f"bytes={wanted}"})
                ] if wanted else [locate(zone, url)]
        for reply in ways:
            assert [entry["item"] for entry in reply.body["items"]] == [item] * bool(item), url
            assert len(reply.body["holders"]) == 2 * bool(item)


def test_a_redirect_goes_only_to_a_node_or_to_an_origin_of_the_catalogue(zone):
    for asker, url, location in [
            ("a", "/film/paid.m4s?sig=good&CMCD=x", "http://near.example/film/paid.m4s?sig=good"),
            ("a", "/film/ü b.m4s", "http://near.example/film/%C3%BC%20b.m4s"),
            ("alone", "/film/7.m4s", f"{SITE}/film/7.m4s"),
            ("a", "/film/big.mp4", f"{SITE}/film/big.mp4"),
            ("a", f"{SITE}/film/master.m3u8?t=1", f"{SITE}/film/master.m3u8?t=1"),
            ("a", "https://other.example@video.example/x\\y", f"{SITE}/x%5Cy"),
            ("a", "https://video.example@other.example/film/7.m4s", None),
            ("a", "https://video.example.other.example/", None), ("a", "/film/master.m3u8", None),
            ("alone", "https://other.example/film/%C3%BC%20b.m4s", None)]:
        reply = locate(zone, url, asker=asker, redirect=1)
        assert (reply.status, reply.headers["Location"]) == (302 if location else 404, location)


def test_a_planned_node_counts_only_if_it_is_nearer_than_every_holder(zone):
    lazy = {"capacity": 100, "fill": "on_demand", "demand": {"film": 9}}
    zone.place(nodes=[station("nearer", **lazy), station("equal", **lazy),
                      {"id": "a", "neighbors": {"nearer": 0.6, "equal": 0.5, "near": 0.5}}])
    assert [(holder["node"], holder["confirmed"])
            for holder in locate(zone, "/film/7.m4s").body["holders"]] == [
                ("nearer", False), ("near", True)]
    assert order(zone, "/film/7.m4s", asker="equal") == ["equal"]


def test_equal_holders_share_the_load_and_askers_agree_on_a_planned_node(zone):
    urls = [f"/film/{k}.m4s" for k in range(1, 61)]
    reach = {"neighbors": {"near": 0.5, "far": 0.5, "beyond": 0.5}}
    zone.update(nodes=[{"id": "a", **reach}, {"id": "alone", **reach}])

    def choices(asker):
        return [order(zone, url, asker=asker)[0] for url in urls]
    assert len(Counter(choices("a"))) == 3 and max(Counter(choices("a")).values()) < 32
    assert choices("a") != choices("alone")
    zone.place(nodes=[{"id": name, "capacity": 100, "fill": "on_demand", "demand": {"film": 9},
                       "holds": {}} for name in reach["neighbors"]])
    assert choices("a") == choices("alone") and len(set(choices("a"))) == 3


def test_bad_questions_get_their_cause(zone):
    zone.update(contents=[{"id": "twin", "items": [
        {"id": "0", "size": 1, "url": "https://other.example/film/whole.mp4"}]}])
    for query, status, cause in [
            ("url=/a", 400, '"from"'), ("from=a", 400, "it is missing"),
            ("from=nobody&url=/a", 404, 'no node "nobody"'),
            ("from=a&url=ftp://video.example/a", 400, "http://"),
            ("from=a&url=//video.example/a", 400, "no scheme"),
            ("from=a&url=/" + "a" * 8000, 400, "longer"),
            ("from=a&url=/a&range=9-1", 400, "FIRST-LAST"),
            ("from=a&url=/a&redirect=yes", 400, '"redirect"'),
            ("from=a&url=/film/whole.mp4", 400, "several origins")]:
        assert cause in zone.expect(status, "GET", "/v1/locate?" + query)["detail"]


def test_a_controller_asks_only_from_its_own_nodes(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    daemon.place(nodes=[station("own"), station("other")])
    for asker, status in ("own", 200), ("other", 403), ("absent", 403):
        assert locate(daemon, "/a", bearing("controller"), asker).status == status


def test_the_command_prints_the_answer(zone):
    def call(*arguments):
        return run("ggap", "locate", "--server", f"127.0.0.1:{zone.port}", *arguments)
    assert [line.split() for line in call("a", "/film/big.mp4", "--range", "0-3").stdout.split("\n")
            ] == [["Item", "ranges", "of", "film"], ["NODE", "REACH", "COPY", "URL"],
                  ["near", "0.9", "stored", "http://near.example/film/big.mp4"],
                  ["far", "0.2", "stored", "http://far.example/film/big.mp4"],
                  ["Origin:", f"{SITE}/film/big.mp4"], []]
    assert "--range" in call("a", "/film/big.mp4").stdout
    assert json.loads(call("a", "/film/7.m4s", "--json").stdout) == locate(zone, "/film/7.m4s").body
    assert call("nobody", "/film/7.m4s").returncode == 2


def listens(agent):
    try:
        connect(agent).close()
    except OSError:
        return False
    return True


def test_an_agent_tries_the_nodes_that_locate_lists_even_after_a_restart_alone(
        daemon, start_agent, cleanup):
    """One server plays every node, by the path of its serve_url, and has no file."""
    wire, rng = Wire(), random.Random(2)
    cleanup.callback(wire.close)
    wire.script = whole(b"", 404)
    agent = start_agent("a", 0, "--origin", f"{wire.url}/origin")
    names, paths = [f"n{k}" for k in range(12)], [f"film/{k}.m4s" for k in range(60)]
    daemon.place(contents=[{"id": "film", "items": [
        {"id": str(k), "size": 20, "files": [{"url": path} for path in paths[20 * k:20 * k + 20]]}
        for k in range(3)]}])

    def tried(path):
        wire.seen.clear()
        assert ask(agent, "fetch", wire, f"/origin/{path}").status == 404
        return [seen.target.split("/")[1] for seen in wire.seen]

    for _ in range(3):
        for name in names:
            daemon.update(nodes=[station(name, serve_url=f"{wire.url}/{name}",
                                         trusted=rng.random() < 0.7,
                                         holds={"film": rng.sample("012", rng.randint(1, 3))})])
        daemon.update(nodes=[{"id": "a", "neighbors": {"*": 0.5, rng.choice(names): 0.8}}])
        tag = daemon.get("/v1/nodes/a/routes")["tag"]
        wait_until(lambda: f"routes {tag}" in agent.log())
        expected = {path: order(daemon, path)[:3] + ["origin"] for path in paths[::4]}
        assert {path: tried(path) for path in expected} == expected
    agent.stop()
    daemon.stop()
    agent.launch()
    wait_until(lambda: f"routes {tag}" in agent.log())
    wait_until(lambda: listens(agent))
    assert {path: tried(path) for path in expected} == expected
