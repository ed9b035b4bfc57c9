"""Films that are split over three real stations, played by dash.js and hls.js in Chromium.

The page has an origin of its own, so the browser insists on CORS, and both players send CMCD.
"""
import itertools
import signal
from contextlib import closing

import pytest

from browser import Browser
from films import FILMS, FilmOrigin, PlayerPage, make_films
from harness import run
from support import checker, viewers

NODES = ("a", "b", "c")


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    root = tmp_path_factory.mktemp("films")
    make_films(root)
    return root


@pytest.fixture
def page(tmp_path, cleanup):
    browser = Browser(tmp_path / "profile")
    cleanup.callback(browser.driver.quit)
    return cleanup.enter_context(closing(PlayerPage(browser)))


@pytest.fixture
def film_origin(films, page, cleanup):
    return cleanup.enter_context(closing(FilmOrigin(films, page.url)))


@pytest.fixture
def stations(start_station, film_origin):
    return {node: start_station(node, film_origin) for node in NODES}


def split_films(daemon, origin, stations, fill):
    """Publishes the films, and deals each one's items to the stations. Returns the placement."""
    result = run("ggap", "publish", origin.root, "--base-url", origin.url + "/",
                 "--server", f"http://127.0.0.1:{daemon.port}")
    assert result.returncode == 0, result.stderr
    contents, turns = daemon.get("/v1/problem")["contents"], itertools.cycle(NODES)
    for content in contents:
        content["max_copies"] = 1
        for item in content["items"]:
            item["utility"] = {next(turns): 1}
    placement = daemon.place(contents=contents, nodes=[
        {"id": node, "fill": fill, "neighbors": {"*": 0.5}} for node in NODES])
    titles = {content["id"]: content["title"] for content in contents}
    assert {(node, titles[content]) for node, content, _ in checker.held(placement)} == {
        (node, manifest.split("/")[1]) for node in NODES for manifest in FILMS}
    viewers.await_routes(daemon.port, {node: stations[node].agent.log_file for node in NODES})
    return placement


def play_films(page, origin, *stations):
    """Returns the segments that the origin sent meanwhile."""
    for manifest in FILMS:
        page.play(manifest, stations)
    return origin.take_segments()


def test_split_films_play_from_the_zone_whatever_is_killed(daemon, page, film_origin, stations):
    split_films(daemon, film_origin, stations, "now")
    a, b, c = stations.values()
    filled = film_origin.take_segments()
    assert not play_films(page, film_origin, a, b, c)

    daemon.kill()
    assert not play_films(page, film_origin, a, b, c)

    lost = sum(c.agent.sizes().values())
    c.agent.stop(signal.SIGKILL)
    c.stop_nginx()
    sent = play_films(page, film_origin, a, b)
    # What c held now comes from the origin, for each viewer, and nothing else does.
    assert sent.keys() < filled.keys() and set(sent.values()) == {2}
    assert sum(last + 1 - first for _, first, last in sent) == lost


def test_on_demand_each_segment_leaves_the_origin_once(daemon, page, film_origin, stations):
    placement = split_films(daemon, film_origin, stations, "on_demand")
    assert not film_origin.take_segments()
    sent = play_films(page, film_origin, *stations.values())
    assert set(sent.values()) == {1}
    assert sum(last + 1 - first for _, first, last in sent) == sum(
        node["used"] for node in placement["nodes"])
    assert not play_films(page, film_origin, *stations.values())
