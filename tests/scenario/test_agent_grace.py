"""ggap-agent keeps the files of a large purge for a while, and takes them back if they return."""
import signal
import time

import pytest

from edge import group, noise
from harness import PATIENCE, run, wait_until


def kept_bytes(agent):
    """For an agent that is not moving or deleting files."""
    return sum(path.stat().st_size for path in agent.directory.glob(".ggap/index.kept/*"))


def keeps_nothing(agent):
    return not (agent.directory / ".ggap/index.kept").exists()


def fill(daemon, origin, agent, *items):
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    return origin.take_paths()


def remove(daemon, agent):
    daemon.place(remove={"contents": ["film"]})
    agent.wait_for()
    assert not agent.sizes()


def test_kept_files_are_not_served_until_they_return(daemon, origin, edge):
    agent = edge.agent
    origin.describe = lambda path, request: {"Content-Type": "video/mp4"}
    origin.files["/init"] = b"init"
    parts = [origin.run("vod", 3), origin.item("all.mp4", noise(1, 2000), 100, 199)]
    items = [*parts, origin.listed("one", "init", "vod/1.m4s"), origin.listed("two", "init")]
    fill(daemon, origin, agent, *items)
    before = agent.files()
    remove(daemon, agent)
    assert kept_bytes(agent) == 3104 and "purges 3.1 kB of 3.1 kB: keeping those 5" in agent.log()
    assert edge.get("/init") == (200, "MISS", b"init")
    assert edge.get("/init", Cache_Control="only-if-cached", GGAP_Neighbor="fill")[0] == 504
    for path in agent.directory.glob(".ggap/index.kept/*"):
        assert edge.get(f"/{path.relative_to(agent.directory)}")[0] == 404
    assert daemon.get("/v1/nodes/a/routes")["holders"] == []
    origin.take_paths()

    assert fill(daemon, origin, agent, *items) == []
    assert agent.files() == before and keeps_nothing(agent)
    assert edge.get("/init") == (200, "HIT", b"init")
    assert edge.headers["Content-Type"] == "video/mp4"


@pytest.mark.parametrize("mistake", ["removed", "only_on"])
def test_a_zone_fetches_nothing_again_even_after_restarts(daemon, origin, start_agent, mistake):
    agents = [start_agent(name, 4000) for name in "abc"]
    contents = [group(str(v), *(origin.item(f"{v}/{k}", noise(f"{v}{k}", 900 + v + k))
                                for k in range(3)), max_copies=1) for v in range(4)]

    def place(**parts):
        shares = {entry["id"]: [{"id": item} for items in entry["items"].values() for item in items]
                  for entry in daemon.place(**parts)["nodes"]}
        for agent in agents:
            agent.wait_for(*shares[agent.node])
        return [agent.files() for agent in agents]

    before = place(contents=contents)
    assert len(origin.take_paths()) == 12
    if mistake == "removed":
        assert place(remove={"contents": list("0123")}) == [{}] * 3
    else:
        assert place(contents=[{"id": name, "only_on": ["x"]} for name in "0123"]) == [{}] * 3
    agents[0].stop(signal.SIGKILL)
    assert "it also keeps 4 purged files" in agents[0].start().log()
    assert place(contents=[{**entry, "only_on": None} for entry in contents]) == before
    assert origin.take_paths() == []


def test_only_the_same_bytes_come_back(daemon, origin, start_agent):
    agent = start_agent()
    fill(daemon, origin, agent, origin.run("vod", 2))
    for seed, fields in enumerate([{"version": "1"}, {"version": "2"},
                                   {"version": "2", "size": 999}], start=1):
        remove(daemon, agent)
        assert len(fill(daemon, origin, agent, origin.run("vod", 2, seed=seed, **fields))) == 2
        assert agent.files() == origin.as_stored()


def test_a_mistyped_digest_or_version_costs_nothing_to_correct(daemon, origin, start_agent):
    agent = start_agent()
    item = origin.item("film", b"bytes", version="1")
    fill(daemon, origin, agent, item)
    daemon.place(contents=[group("film", {**item, "sha256": "ab" * 32})])
    wait_until(agent.failures)
    origin.files.clear()
    fill(daemon, origin, agent, item)
    assert agent.files() == {"film": b"bytes"}

    fill(daemon, origin, agent, origin.item("film", b"other", version="2"))
    assert agent.files() == {"film": b"other"}
    assert fill(daemon, origin, agent, item) == []
    assert agent.files() == {"film": b"bytes"}


def test_a_small_purge_deletes_at_once(daemon, origin, start_agent):
    agent = start_agent()
    items = [origin.item(str(i), noise(i, 1000)) for i in range(3)]
    fill(daemon, origin, agent, *items)
    fill(daemon, origin, agent, *items[1:])
    assert keeps_nothing(agent) and set(agent.sizes()) == {"1", "2"}


def test_kept_files_take_room_and_give_it_up_first(daemon, origin, start_agent):
    agent = start_agent("a", 5000)
    film, spare = origin.run("vod", 3), origin.item("spare", noise(0, 1000))
    daemon.place(contents=[group("film", film), group("spare", spare)])
    agent.wait_for(film, spare)
    daemon.place(nodes=[{"id": "a", "capacity": 0}], remove={"contents": ["film"]})
    agent.wait_for(spare)
    new = origin.item("new", noise(1, 2000), utility=9)
    daemon.place(nodes=[{"id": "a", "capacity": 2000}], contents=[group("new", new)])
    agent.wait_for(spare, new)
    assert kept_bytes(agent) == 2000
    origin.take_paths()
    daemon.place(nodes=[{"id": "a", "capacity": 5000}], contents=[group("film", film)],
                 remove={"contents": ["spare"]})
    agent.wait_for(film, new)
    assert origin.take_paths() == ["/vod/1.m4s"]


def test_a_kept_file_that_was_changed_is_fetched_again(daemon, origin, start_agent):
    agent = start_agent()
    film = origin.run("vod", 2)
    fill(daemon, origin, agent, film)
    remove(daemon, agent)
    min(agent.directory.glob(".ggap/index.kept/*")).write_bytes(b"changed")
    assert fill(daemon, origin, agent, film) == ["/vod/1.m4s"]
    assert agent.files() == origin.as_stored() and keeps_nothing(agent)


def test_a_node_that_fills_on_demand_keeps_unfinished_items(daemon, origin, start_station):
    edge = start_station("a", origin, "1MB", "--fill", "on_demand")
    film = origin.run("vod", 3)
    daemon.place(contents=[group("film", film)])
    wait_until(lambda: edge.get("/vod/2.m4s")[1] == "HIT")
    daemon.place(remove={"contents": ["film"]})
    wait_until(lambda: not edge.agent.sizes())
    origin.files.clear()
    daemon.place(contents=[group("film", film)])
    wait_until(lambda: edge.get("/vod/2.m4s")[:2] == (200, "HIT"))


def test_the_grace_period_ends_and_can_be_turned_off(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--purge-grace", "100ms")
    film = origin.run("vod", 2)
    fill(daemon, origin, agent, film)
    remove(daemon, agent)
    wait_until(lambda: "their grace period is over" in agent.log())
    assert keeps_nothing(agent)

    agent.stop()
    agent.flags = ()
    assert len(fill(daemon, origin, agent.start(), film)) == 2
    remove(daemon, agent)
    agent.stop()
    assert kept_bytes(agent) == 2000
    agent.flags = ("--purge-grace", "0")
    agent.start()
    wait_until(lambda: keeps_nothing(agent))
    fill(daemon, origin, agent, film)
    remove(daemon, agent)
    assert keeps_nothing(agent) and "keeping" not in agent.log()

    refused = run("ggap-agent", "--purge-grace", "-1h")
    assert refused.returncode == 2 and "--purge-grace" in refused.stderr


def test_a_kill_while_files_move_loses_none(daemon, origin, start_agent):
    origin.keeps_alive = True
    agent = start_agent()
    film = origin.run("vod", 200, size=10)
    fill(daemon, origin, agent, film)
    for change, moved in [({"remove": {"contents": ["film"]}}, "vod/1.m4s"),
                          ({"contents": [group("film", film)]}, ".ggap/index.kept/1")]:
        path = agent.directory / moved
        assert path.exists()
        daemon.update(**change)
        deadline = time.monotonic() + PATIENCE
        while path.exists():  # a pause would miss the moment
            assert time.monotonic() < deadline
        agent.stop(signal.SIGKILL)
        agent.start().wait_for(*[film] * ("contents" in change))
    assert agent.files() == origin.as_stored() and keeps_nothing(agent)
    assert origin.take_paths() == []
