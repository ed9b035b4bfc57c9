"""ggap-agent with items that have a version, and with sizes that are only estimates."""
import signal

import pytest

from edge import group, noise
from harness import wait_until


def wait_for_bytes(agent, origin, *items):
    wait_until(lambda: agent.status()["state"] == "stored" and not agent.partial_bytes())
    agent.wait_for(*items)
    assert agent.files() == origin.as_stored()


def package(origin, seed, **fields):
    """A single file and a run, whose sizes do not depend on the seed."""
    return [origin.item("init.mp4", noise(seed, 100), sha256=None, **fields),
            origin.run("film", 3, seed=seed, **fields)]


@pytest.mark.parametrize("away", [False, True])
def test_a_version_is_remembered_and_another_replaces_the_bytes(daemon, origin, start_agent, away):
    agent = start_agent()

    def publish(items):
        if away:
            agent.stop(signal.SIGKILL)
        daemon.place(contents=[group("film", *items)])
        if away:
            agent.start()
        wait_for_bytes(agent, origin, *items)
        return len(origin.take_paths())

    assert publish(package(origin, 1)) == 4
    assert publish(package(origin, 1, version="one")) == 0
    assert publish(package(origin, 1)) == 0
    assert publish(package(origin, 2, version="two")) == 4
    assert publish(package(origin, 3, version="three")) == 4


def test_a_first_version_and_a_second_may_both_come_while_it_is_away(daemon, origin, start_agent):
    agent = start_agent()
    items = package(origin, 1)
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    agent.stop()
    for seed in 1, 2:
        daemon.place(contents=[group("film", *package(origin, seed, version=str(seed)))])
    wait_for_bytes(agent.start(), origin, *items)


@pytest.mark.parametrize("away", [False, True])
def test_nothing_of_an_old_version_is_served_or_resumed(daemon, origin, start_agent, away):
    agent = start_agent()
    origin.stalling = {"/film/2.m4s"}
    origin.flowing.clear()
    daemon.place(contents=[group("film", origin.run("film", 3, version="old"))])
    wait_until(lambda: "film/1.m4s" in agent.sizes() and agent.partial_bytes() == 500)
    if away:
        agent.stop(signal.SIGKILL)
    origin.stalling = None
    origin.requests.clear()
    item = origin.run("film", 3, seed=1, version="new")
    daemon.place(contents=[group("film", item)])
    if away:
        agent.start()
    wait_until(lambda: origin.requests)
    assert all(path.startswith(".ggap/partial/") for path in agent.sizes())
    origin.flowing.set()
    wait_for_bytes(agent, origin, item)
    assert not any(request.range for request in origin.requests)


def test_a_new_version_keeps_only_files_that_a_digest_proves(daemon, origin, start_agent):
    agent = start_agent()
    origin.files = {"/init": b"init", "/a": b"a1", "/b": b"b1", "/c": b"c1"}
    for version in "12":
        origin.files.update({"/init": b"ini" + version.encode(), "/b": b"b" + version.encode()})
        changing = origin.listed("changing", "a", "b", facts=["sha256"], version=version)
        changing["files"].append({"url": origin.url + "/init"})
        changing["size"] += 4
        items = [changing, origin.listed("other", "init", "c", version="1")]
        origin.take_paths()
        daemon.place(contents=[group("film", *items)])
        wait_for_bytes(agent, origin, *items)
    assert origin.take_paths() == ["/b", "/init"]


def get_item(daemon, content):
    item, = daemon.get(f"/v1/contents/{content}")["items"]
    return item


@pytest.mark.parametrize("tells_length", [True, False])
def test_an_estimate_gives_way_to_the_real_size(daemon, origin, start_agent, tells_length):
    origin.tells_length = origin.ranges = tells_length
    agent = start_agent()
    items = {"low": {**origin.run("film", 3), "size": 10, "estimated": True},
             "high": origin.item("clip", noise(1, 500), sha256=None, size=9000, estimated=True)}
    daemon.place(contents=[group(name, item) for name, item in items.items()])
    wait_until(lambda: [get_item(daemon, name)["size"] for name in items] == [3000, 500])
    daemon.placement(daemon.revision())
    wait_for_bytes(agent, origin, *items.values())
    # A body that only the end of its connection ends is read twice.
    assert len(origin.requests) == (4 if tells_length else 8)


@pytest.mark.parametrize("tells_length", [True, False])
def test_a_real_size_that_does_not_fit_moves_the_item(daemon, origin, start_agent, tells_length):
    origin.tells_length = origin.ranges = tells_length
    small, large = start_agent("small", 250_000), start_agent("large", "1MB")
    item = {**origin.run("film", 4, size=100_000), "size": 1000, "estimated": True,
            "utility": {"small": 2, "large": 1}}
    daemon.place(contents=[group("film", item)])

    def has_moved():
        assert small.frozen_usage() <= 250_000
        return large.holds()

    wait_until(has_moved)
    assert get_item(daemon, "film")["size"] == 400_000 and large.files() == origin.as_stored()
    wait_until(lambda: not small.sizes())
    assert small.status()["full_until"] is None


@pytest.mark.parametrize("tells_length", [True, False])
def test_no_cut_reply_or_neighbour_tells_the_size(daemon, origin, start_origin, start_agent,
                                                  tells_length):
    origin.tells_length = origin.ranges = tells_length
    neighbour = start_origin()
    neighbour.fallback = b"<p>Sorry</p>"
    item = {**origin.run("film", 2), "size": 10, "estimated": True}
    origin.cut_once = {"/film/2.m4s"}
    daemon.place(nodes=[{"id": "b", "capacity": 100, "serve_url": neighbour.url, "drain": True,
                         "holds": {"film": [item["id"]]}}], contents=[group("film", item)])
    agent = start_agent()
    assert wait_until(lambda: get_item(daemon, "film").get("measured"))
    assert get_item(daemon, "film")["size"] == 2000
    wait_for_bytes(agent, origin, item)
