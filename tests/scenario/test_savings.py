"""Requests drawn from the demand, through real agents and nginx, save what the plan promised."""
import random
from collections import Counter
from contextlib import closing

import pytest

from support import checker, families, viewers
from support.relay import Relay

REQUESTS = 600


@pytest.fixture
def items(cleanup):
    return cleanup.enter_context(closing(viewers.ItemOrigin()))


@pytest.fixture
def problem(items):
    """Six stations with room for a quarter of the catalogue. Some contents may have two copies."""
    rng = random.Random(1)
    nodes, contents = families.edge(rng, 6, 16, 4)
    for content in contents:
        content["max_copies"] = rng.choice((1, 2))
        for item in content["items"]:
            item["weight"] = rng.uniform(0.1, 1)
    return viewers.shrink(nodes, contents, items)


def test_requests_follow_demand_and_weights(problem):
    hours, requests = viewers.draw(problem, REQUESTS, 1)
    counts = Counter(request[:3] for request in requests)
    assert len(requests) == REQUESTS and requests != viewers.draw(problem, REQUESTS, 2)[1]
    for node in problem["nodes"]:
        for content in problem["contents"]:
            for item in content["items"]:
                due = hours * node["demand"].get(content["id"], 0) * item["weight"]
                assert abs(counts[node["id"], content["id"], item["id"]] - due) < 1


@pytest.mark.parametrize("fill", ["now", "on_demand"])
def test_stations_save_the_planned_utility(daemon, start_station, cleanup, items, problem, fill):
    stations, logs = {}, {}
    for node in problem["nodes"]:
        station = start_station(node["id"], items, node["capacity"])
        link = cleanup.enter_context(closing(Relay(station.port)))
        node.update(fill=fill, serve_url=link.url)
        stations[node["id"]] = viewers.Station(station.port, link)
        logs[node["id"]] = station.agent.log_file
    placement = daemon.place(**problem)
    viewers.await_routes(daemon.port, logs)
    if fill == "on_demand":
        assert not items.take_bytes()
        viewers.replay(problem, viewers.draw(problem, REQUESTS, 2)[1], stations, items)

    hours, requests = viewers.draw(problem, REQUESTS, 1)
    tally = viewers.replay(problem, requests, stations, items)
    planned = checker.utility(problem, placement) * checker.GB * hours
    assert checker.held(daemon.placement()) == checker.held(placement)
    assert tally.saved >= 0.97 * planned
    assert tally.local < 0.7 * planned, "the problem hardly needs routing"
    if fill == "now":
        assert tally.saved == pytest.approx(viewers.count_promised(problem, placement, requests))
        placed = {(content, item) for _, content, item in checker.held(placement)}
        assert tally.origin == sum(request.size for request in requests
                                   if (request.content, request.item) not in placed)
