"""ggap-agent follows its plan: the real daemon, real agents and an origin on loopback."""
import os
import signal
import time

import pytest

from edge import group, noise
from harness import on_both_stores, run, wait_until


@on_both_stores
def test_agent_registers_fills_and_makes_a_content_live(daemon, origin, start_agent):
    agent = start_agent("cell/7 ..?é", "1MB", "--zone", "north", "--kind", "d2d", "--ttl", "1h")
    stored, = daemon.get("/v1/problem")["nodes"]
    assert stored == {**stored, "id": "cell/7 ..?é", "capacity": 10**6, "zone": "north",
                      "kind": "d2d", "ttl": 3600}
    items = [origin.item(f"film/{i}.m4s", noise(i, 100_000)) for i in range(6)]
    origin.flowing.clear()
    daemon.place(contents=[group("film", *items)])
    wait_until(agent.partial_bytes)
    assert all(path.startswith(".ggap/partial/") for path in agent.sizes())
    assert daemon.get("/v1/contents/film/placement")["zones"][0]["state"] == "filling"
    origin.flowing.set()
    agent.wait_for(*items)
    assert agent.files() == {path[1:]: data for path, data in origin.files.items()}
    assert daemon.get("/v1/contents/film/placement")["zones"][0]["state"] == "live"
    assert len(origin.requests) == len(items)


def test_kill_9_resumes_where_it_stopped(daemon, origin, start_agent):
    agent = start_agent()
    done, begun = origin.item("done", noise(1, 1000)), origin.item("begun", noise(2, 200_000))
    daemon.place(contents=[group("done", done)])
    agent.wait_for(done)
    origin.flowing.clear()
    daemon.place(contents=[group("begun", begun)])
    wait_until(lambda: agent.partial_bytes() == 100_000)
    agent.stop(signal.SIGKILL)
    origin.flowing.set()
    agent.start().wait_for(done, begun)
    assert [request[:2] for request in origin.requests] == [
        ("/done", None), ("/begun", None), ("/begun", "bytes=100000-199999")]
    assert agent.files() == {"done": noise(1, 1000), "begun": noise(2, 200_000)}


def test_files_stay_while_the_daemon_is_away(daemon, origin, start_agent):
    agent = start_agent()
    first, second = origin.item("first", b"one"), origin.item("second", b"two")
    daemon.place(contents=[group("first", first)])
    agent.wait_for(first)
    daemon.kill()
    wait_until(lambda: agent.log().count("cannot get the plan") >= 2)
    agent.stop()
    agent.launch()
    wait_until(lambda: agent.log().count("cannot register") >= 2)
    assert agent.files() == {"first": b"one"}
    daemon.start(port=daemon.port).place(contents=[group("second", second)])
    agent.wait_for(first, second)
    assert len(origin.requests) == 2


def test_a_daemon_that_lost_its_state_is_told_the_inventory(daemon, origin, start_agent):
    agent = start_agent()
    item = origin.item("film", b"bytes")
    daemon.place(contents=[group("film", item)])
    agent.wait_for(item)
    daemon.stop()
    daemon.state = daemon.state.with_name("empty")
    daemon.start(port=daemon.port)
    wait_until(lambda: daemon.get("/v1/problem")["nodes"])
    agent.wait_for(item)
    assert agent.files() == {"film": b"bytes"} and len(origin.requests) == 1


@pytest.mark.parametrize("beside_a_failure", [False, True])
def test_a_replaced_item_is_fetched_again(daemon, origin, start_agent, beside_a_failure):
    agent = start_agent()
    if beside_a_failure:  # so that no report has a version
        daemon.place(contents=[group("lost", origin.item("lost", b"x", url=origin.url + "/no"))])
    for data in b"old", b"new", b"longer":
        daemon.place(contents=[group("film", origin.item("film", data))])
        wait_until(lambda: daemon.get("/v1/contents/film/placement")["zones"][0]["state"] == "live")
        assert (agent.directory / "film").read_bytes() == data


def test_purges_go_at_once_and_evictions_when_room_is_needed(daemon, origin, start_agent):
    agent = start_agent("a", 3000)
    items = {name: origin.item(f"{name}/x", noise(name, 1000), utility=worth)
             for name, worth in {"withdrawn": 1, "poor": 1, "fair": 9}.items()}
    daemon.place(contents=[group(name, item) for name, item in items.items()])
    agent.wait_for(*items.values())
    daemon.place(nodes=[{"id": "a", "drain": True}], remove={"contents": ["withdrawn"]})
    agent.wait_for(items["poor"], items["fair"])
    assert sorted(os.listdir(agent.directory)) == [".ggap", "fair", "poor"]
    rich = origin.item("rich", noise(0, 2000), utility=99)
    daemon.place(nodes=[{"id": "a", "drain": False}], contents=[group("rich", rich)])
    agent.wait_for(items["fair"], rich)
    assert agent.sizes() == {"fair/x": 1000, "rich": 2000}


def test_withdrawing_an_item_ends_its_download(daemon, origin, start_agent):
    agent = start_agent()
    origin.flowing.clear()
    daemon.place(contents=[group("film", origin.item("film", noise(1, 9000)))])
    wait_until(agent.partial_bytes)
    daemon.place(remove={"contents": ["film"]})
    wait_until(lambda: not agent.sizes())


def test_two_nearly_full_nodes_swap_within_their_capacity(daemon, origin, start_agent):
    capacity = 200_000
    agents = [start_agent(name, capacity, "--rate", "500kB") for name in "ab"]

    def assign(*owners):
        halves = [[origin.item(f"{half}/{i}", noise(f"{half}{i}", 38_000), utility={owner: 1})
                   for i in range(5)] for half, owner in enumerate(owners)]
        daemon.place(contents=[group(str(half), *items) for half, items in enumerate(halves)])
        return halves

    for agent, items in zip(agents, assign("a", "b")):
        agent.wait_for(*items)
    assert [agent.frozen_usage() for agent in agents] == [0.95 * capacity] * 2
    origin.flowing.clear()
    wanted = [{item["id"] for item in items} for items in reversed(assign("b", "a"))]

    def within_capacity():
        assert max(agent.frozen_usage() for agent in agents) <= capacity
        return True

    wait_until(lambda: within_capacity() and all(agent.partial_bytes() for agent in agents))
    origin.flowing.set()
    wait_until(lambda: within_capacity() and [agent.holds() for agent in agents] == wanted)
    for agent, ids in zip(agents, wanted):
        assert agent.files() == {path: origin.files["/" + path] for path in ids}


def test_a_plan_beyond_the_capacity_is_not_obeyed(daemon, origin, start_agent):
    agent = start_agent("a", 2500)
    items = [origin.item(str(i), noise(i, 1000)) for i in range(3)]
    daemon.place(nodes=[{"id": "a", "capacity": "1MB"}], contents=[group("film", *items)])
    reason, = wait_until(agent.failures).values()
    assert "exceeds the agent's capacity" in reason
    wait_until(lambda: len(agent.holds()) == 2)
    assert agent.frozen_usage() == 2000


def test_the_rate_limit_covers_all_downloads_together(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--rate", "400kB/s")
    items = [origin.item(str(i), noise(i, 100_000)) for i in range(4)]
    start = time.monotonic()
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    assert time.monotonic() - start > 0.9  # a slow machine can only lengthen it


def test_a_file_deleted_by_something_else_comes_back(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--scan", "100ms")
    item = origin.item("film", b"bytes")
    daemon.place(contents=[group("film", item)])
    agent.wait_for(item)
    (agent.directory / "film").unlink()
    wait_until((agent.directory / "film").exists)
    assert agent.files() == {"film": b"bytes"}


def test_wrong_usage_is_named(daemon, start_agent, tmp_path):
    def attempt(*flags, directory=tmp_path / "other"):
        result = run("ggap-agent", "--server", f"http://127.0.0.1:{daemon.port}", "--node", "b",
                     "--dir", directory, *flags)
        return result.returncode, result.stderr

    for flags, cause in [([], "--capacity SIZE is required"), (["--capacity", "much"], "capacity"),
                         (["--capacity", "1", "--kind", "tower"], "kind")]:
        status, message = attempt(*flags)
        assert status == 2 and cause in message
    status, message = attempt("--capacity", "1", directory=start_agent().directory)
    assert status == 1 and "another agent" in message
