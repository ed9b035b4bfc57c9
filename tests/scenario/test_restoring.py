"""A mistake in the catalogue that is taken back costs no fetch. All data is synthetic."""
import random

import pytest

from harness import on_both_stores, path_of
from support import checker


def make_problem():
    """Tiled videos with one copy in a zone, of which the stations have room for two thirds."""
    rng = random.Random(1)
    contents = [{"id": f"video-{v}", "max_copies": 1,
                 "items": [{"id": f"view-{k}", "size": rng.randrange(1000, 5000),
                            "weight": round(rng.uniform(0.1, 0.9), 2)} for k in range(4)]}
                for v in range(9)]
    nodes = [{"id": f"{zone}-{n}", "zone": zone, "capacity": rng.randrange(12_000, 18_000),
              "neighbors": {"*": 0.2, f"{zone}-{(n + 1) % 5}": 0.6},
              "demand": {entry["id"]: rng.randrange(1, 400) for entry in rng.sample(contents, 5)}}
             for zone in ("east", "west") for n in range(5)]
    return nodes, contents


NODES, CONTENTS = make_problem()
NAMES = [entry["id"] for entry in NODES]


def with_items(change):
    return {"contents": [{**entry, "items": change(entry["items"])} for entry in CONTENTS]}


MISTAKES = {
    "removed": {"remove": {"contents": [entry["id"] for entry in CONTENTS]}},
    "only_on": {"contents": [{"id": entry["id"], "only_on": ["eats-0"]} for entry in CONTENTS]},
    "size": with_items(lambda items: [{**item, "size": item["size"] * 1000} for item in items]),
    "sha256": with_items(lambda items: [{**item, "sha256": "ab" * 32} for item in items]),
    "items": with_items(lambda items: items[:1]),
    "half": {"remove": {"contents": [entry["id"] for entry in CONTENTS[::2]]}},
}
CORRECTION = {"contents": [{**entry, "only_on": None} for entry in CONTENTS]}


def report(daemon, name, entries):
    holds = {}
    for entry in entries:
        holds.setdefault(entry["content"], []).append(entry["item"])
    daemon.expect(200, "POST", path_of("nodes", name) + "/report",
                  {"version": daemon.plan(name)["version"], "holds": holds})


def store_plans(daemon):
    for name in NAMES:
        report(daemon, name, daemon.plan(name)["items"])


def count(daemon, part):
    return sum(len(daemon.plan(name)[part]) for name in NAMES)


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(placement={"time_limit": "30s", "idle_limit": "0s"})


@pytest.fixture
def placed(daemon):
    return checker.held(daemon.place(nodes=NODES, contents=CONTENTS))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_correction_cancels_the_purge(daemon, placed, mistake):
    store_plans(daemon)
    daemon.place(**MISTAKES[mistake])
    assert count(daemon, "purge") > len(placed) / 3
    daemon.place(**CORRECTION)
    assert count(daemon, "purge") == 0
    # Where other contents have taken the room, the solver weighs them against those that return.
    assert count(daemon, "fetch") <= (len(placed) / 10 if mistake in ("half", "items") else 0)


@pytest.mark.parametrize("inventories", ["purged", "unknown"])
@on_both_stores
def test_the_placement_returns_whatever_nodes_report_and_after_a_kill(daemon, placed, inventories):
    if inventories == "purged":
        store_plans(daemon)
    assert not checker.held(daemon.place(**MISTAKES["removed"]))
    if inventories == "purged":
        store_plans(daemon)
    daemon.kill()
    daemon.start()
    assert checker.held(daemon.place(**CORRECTION)) == placed


@pytest.mark.parametrize("mistake", ["removed", "only_on"])
def test_an_undo_is_such_a_correction(daemon, placed, mistake):
    store_plans(daemon)
    revision = daemon.place(**MISTAKES[mistake])["revision"]
    daemon.expect(200, "POST", f"/v1/log/{revision}/undo")
    assert checker.held(daemon.placement()) == placed
    assert count(daemon, "purge") == count(daemon, "fetch") == 0


def test_other_bytes_that_come_in_their_place_are_fetched(daemon, placed):
    store_plans(daemon)
    daemon.place(**MISTAKES["removed"])
    after = checker.held(daemon.place(**MISTAKES["sha256"]))
    assert (count(daemon, "purge"), count(daemon, "fetch")) == (len(placed), len(after))
