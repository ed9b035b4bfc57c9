"""The daemon moves bytes only when it must."""
from harness import on_both_stores, path_of
from problems import content, node
from support import checker


def film(name, size=40, **fields):
    return content(name, size, utility=0, **fields)


@on_both_stores
def test_the_first_placement_starts_from_what_nodes_hold(daemon):
    holds = {name: {f"c{k}": ["0"], f"c{7 - k}": ["0"]} for k, name in enumerate("dbac")}
    daemon.place(nodes=[node(name, holds=held) for name, held in holds.items()])
    placement = daemon.place(contents=[content(f"c{k}", 50) for k in range(12)])
    assert {entry["id"]: entry["items"] for entry in placement["nodes"]} == holds
    assert all(daemon.plan(name)["fetch"] == [] for name in holds)


@on_both_stores
def test_a_placement_stays_until_it_falls_behind(daemon):
    def place(rate):
        return daemon.place(nodes=[{"id": "a", "demand": {"old": 1000, "new": rate}}])

    daemon.place(nodes=[node("a", 50, demand={"old": 1000})], contents=[film("old"), film("new")])
    version = daemon.plan("a")["version"]
    assert place(1005)["moved"] == 0
    assert daemon.plan("a")["version"] == version
    assert checker.held(place(1020)) == {("a", "new", "0")}


def test_stability_can_be_turned_off(start_daemon):
    daemon = start_daemon(placement={"stability": 0})
    daemon.place(nodes=[node("a", 50)], contents=[content("old", 40, utility=1000)])
    placement = daemon.place(contents=[content("new", 40, utility=1001)])
    assert checker.held(placement) == {("a", "new", "0")}


def test_idle_room_is_used_however_little_it_earns(daemon):
    small = [content(f"small-{k}", 40, utility=1 + k) for k in range(3)]
    first = daemon.place(nodes=[node("a")], contents=[content("hit", 60, utility=1e6), *small])
    grown = daemon.place(nodes=[node("b", 40)])
    assert checker.held(grown) == checker.held(first) | {("b", "small-1", "0")}
    daemon.expect(200, "DELETE", path_of("contents", "small-2"))
    assert checker.held(daemon.placement()) == {
        ("a", "hit", "0"), ("a", "small-0", "0"), ("b", "small-1", "0")}


def test_a_content_that_loses_its_demand_stays_until_the_room_is_wanted(daemon):
    first = daemon.place(nodes=[node("a", 50, demand={"old": 5})],
                         contents=[film("old"), film("new")])
    assert checker.held(daemon.place(nodes=[{"id": "a", "demand": {}}])) == checker.held(first)
    placement = daemon.place(nodes=[{"id": "a", "demand": {"new": 1}}])
    assert checker.held(placement) == {("a", "new", "0")}


@on_both_stores
def test_a_rule_moves_only_what_breaks_it(daemon):
    first = daemon.place(nodes=[node(name) for name in "abcdef"],
                         contents=[content(f"c{k}", 10, 10) for k in range(20)])
    drained = max(first["nodes"], key=lambda entry: entry["used"])
    placement = daemon.place(nodes=[{"id": drained["id"], "drain": True}])
    assert placement["utility"] == first["utility"]
    assert placement["moved"] == drained["used"]
