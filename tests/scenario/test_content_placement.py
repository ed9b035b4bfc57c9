"""Where a content is, and why."""
import itertools
from collections import defaultdict

import pytest

from harness import path_of, wait_until
from problems import content, node
from support import checker, families

GB = 10**9
NEVER = {"settle": "1h", "max_delay": "1h"}


def ask(daemon, name, query=""):
    [zone] = daemon.get(f"{path_of('contents', name)}/placement{query}")["zones"]
    return zone


def holders(zone, item=0):
    return [(entry["node"], entry["planned"], entry["confirmed"])
            for entry in zone["items"][item]["holders"]]


def test_a_content_is_live_only_when_every_item_is_confirmed(daemon):
    daemon.place(nodes=[node("a")], contents=[content("film/1 ?", 10, 20)])
    for held, state in ((None, "filling"), (["0"], "filling"), (["0", "1"], "live"),
                        (["1"], "filling")):
        daemon.place(nodes=[{"id": "a", "holds": held and {"film/1 ?": held}}])
        zone = ask(daemon, "film/1 ?")
        assert zone["state"] == state and f"confirm {len(held or [])} of 2 items" in zone["why"]
    assert [holders(zone, k) for k in (0, 1)] == [[("a", True, False)], [("a", True, True)]]


def test_a_replaced_item_is_not_confirmed_by_the_old_one(daemon):
    daemon.place(nodes=[node("a", holds={"c": ["0"]})], contents=[content("c", 10)])
    assert ask(daemon, "c")["state"] == "live"
    daemon.place(contents=[content("c", 11)])
    assert ask(daemon, "c")["state"] == "filling"


def test_a_silent_node_confirms_nothing(daemon):
    daemon.place(nodes=[node("a", holds={"c": ["0"]}, ttl=0.05)], contents=[content("c", 10)])
    wait_until(lambda: ask(daemon, "c")["reason"] == "silent")
    assert holders(ask(daemon, "c")) == []


def test_a_full_disk_is_named(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10)])
    failure = {"content": "c", "item": "0", "reason": "disk full"}
    daemon.expect(200, "POST", "/v1/nodes/a/report", {"holds": {}, "failed": [failure]})
    wait_until(lambda: ask(daemon, "c")["state"] == "unplaced")
    assert "a full disk limits 1 node" in ask(daemon, "c")["why"]


def test_holders_come_best_first_and_include_those_that_are_to_evict(daemon):
    holds = {"holds": {"c": ["0"]}}
    daemon.place(contents=[content("c", 10, utility=0, only_on=["far", "near", "empty", "old"])],
                 nodes=[node("asker", 0, neighbors={"near": 0.5, "empty": 0.9, "old": 0.7,
                                                    "banned": 1, "*": 0.1}),
                        node("far", demand={"c": 1}, **holds), node("empty", demand={"c": 1}),
                        node("near", demand={"c": 1}, serve_url="http://near.example/", **holds),
                        node("old", drain=True, **holds), node("banned", **holds),
                        node("abroad", zone="a-zone", neighbors={"*": 1})])
    zone = ask(daemon, "c", "?from=asker")
    assert holders(zone) == [("old", False, True), ("near", True, True), ("far", True, True),
                             ("empty", True, False)]
    entries = zone["items"][0]["holders"]
    assert [entry["reach"] for entry in entries] == [0.7, 0.5, 0.1, 0.9]
    assert [entry["serve_url"] for entry in entries[:2]] == [None, "http://near.example/"]
    assert holders(ask(daemon, "c", "?from=far"))[0][0] == "far"
    abroad = ask(daemon, "c", "?from=abroad&zone=default")
    assert {entry["reach"] for entry in abroad["items"][0]["holders"]} == {0}


def test_rules_are_named_with_their_figures(daemon):
    cases = [(content("only_on", 1, only_on=["absent"]), "only_on"),
             (content("drain", 1, only_on=["drained"]), "1 set to drain"),
             (content("no_capacity", 1, only_on=["asker"]), "1 without room"),
             (content("item_too_large", 1, 101), 'Item "1" fits no node: it takes 101 B'),
             (content("too_large", 90, 90, 90), "270 B, and the nodes that may hold it have 200"),
             (content("max_per_node", 1, 1, 1, max_per_node=1), "3 items, and the nodes can"),
             (content("no_demand", 1, utility=0), "no demand"),
             (content("out_of_reach", 1, utility=0), "7 requests an hour"),
             (content("no_packing", 60, 60, 60, utility=1e6), "3 items among 2 nodes"),
             (content("pin_does_not_fit", 61, 61, 61, pinned=True), "183 B"),
             (content("pinned", 1, utility=0, pinned=True), "earns 0")]
    daemon.place(nodes=[node("a"), node("b"), node("drained", 1000, drain=True),
                        node("asker", 0, demand={"out_of_reach": 7})],
                 contents=[entry for entry, _ in cases])
    for entry, phrase in cases:
        zone = ask(daemon, entry["id"])
        assert zone["reason"] == entry["id"] and phrase in zone["why"], zone["why"]
        assert (zone["state"] == "unplaced") == (entry["id"] != "pinned")


@pytest.mark.parametrize("stability", [0, 0.01])
def test_a_content_worth_its_room_may_not_pack(start_daemon, stability):
    daemon = start_daemon(placement={"stability": stability})
    daemon.place(nodes=[node("a", 10 * GB)],
                 contents=[content("awkward", 6 * GB, utility=7), content("x", 5 * GB, utility=5),
                           content("y", 5 * GB, utility=5)])
    for _ in "first solve", "replan":
        zone = ask(daemon, "awkward")
        assert zone["reason"] == "no_packing" and "fit its 6 GB without losing" in zone["why"]
        assert (zone["figures"]["earns"], zone["figures"]["gap"]) == (7, 0)
        daemon.place(contents=[content("crumb", 5 * GB, utility=0.1)])


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_only_what_a_better_placement_has_is_called_stable(start_daemon, algorithm):
    settings = {"stability": 0.02, "algorithm": algorithm}
    daemon = start_daemon(placement=settings)
    daemon.place(nodes=[node("a")], contents=[content(name, 50, utility=50) for name in "xy"])
    daemon.place(contents=[content("awkward", 60, utility=90), content("better", 50, utility=51)])
    daemon.stop()
    daemon.start(placement=settings)
    assert ask(daemon, "awkward")["reason"] == "no_packing"
    zone = ask(daemon, "better")
    assert zone["reason"] == "stable" and "a better placement has it" in zone["why"]


def test_a_placement_near_its_bound_is_called_stable(start_daemon):
    daemon = start_daemon(placement={"stability": 0.2})
    daemon.place(nodes=[node("a")], contents=[content(name, 50, utility=50) for name in "xyz"])
    daemon.place(contents=[content("better", 50, utility=55)])
    daemon.stop()
    daemon.start()
    zone = ask(daemon, "better")
    assert zone["reason"] == "stable" and "none was sought" in zone["why"]


def test_a_zone_that_is_not_solved_says_so(start_daemon):
    daemon = start_daemon(placement=NEVER)
    daemon.update(nodes=[node("a")], contents=[content("c", 10, utility=3)])
    zone = ask(daemon, "c")
    assert (zone["state"], zone["reason"], zone["stale"]) == ("unplaced", "pending", True)
    assert zone["why"] == "It could earn 3 with its 10 B. The zone is not solved yet."


@pytest.mark.parametrize("name", ["edge-s", "vod-s", "vr-s", "d2d-s"])
def test_figures_follow_the_formula_and_add_up_to_the_utility(start_daemon, name):
    daemon = start_daemon(placement={"time_limit": "100ms", "idle_limit": "0s"})
    problem = families.generate(name)
    placement = daemon.place(**problem)
    [model] = checker.zones(problem)
    price = {entry["id"]: entry["price"] for entry in placement["nodes"]}
    earned, listed = defaultdict(float), set()
    for entry in problem["contents"]:
        zone = ask(daemon, entry["id"])
        sites = [row.get("priced_on") or [holder["node"] for holder in row["holders"]]
                 for row in zone["items"]]
        listed |= {(holder["node"], entry["id"], row["id"])
                   for row in zone["items"] for holder in row["holders"]}
        pairs, figures = list(zip(entry["items"], sites)), zone["figures"]
        assert figures["earns"] == pytest.approx(
            sum(model.earned(entry, item, nodes) for item, nodes in pairs))
        assert figures["costs"] == pytest.approx(
            sum(item["size"] / GB * price[site] for item, nodes in pairs for site in nodes))
        assert max(map(len, sites)) <= entry.get("max_copies", len(price))
        if zone["state"] == "unplaced":
            assert (zone["reason"] == "outbid") == (figures["earns"] <= figures["costs"])
        earned[zone["reason"]] += figures["earns"]
    assert listed == checker.held(placement) and earned["outbid"] > 0
    assert earned["placed"] == pytest.approx(placement["utility"])


def test_an_unplaced_content_is_priced_with_the_copies_that_pay(start_daemon):
    daemon = start_daemon(placement={"time_limit": "100ms", "idle_limit": "0s"})
    problem = families.generate("edge-s")
    price = {entry["id"]: entry["price"] for entry in daemon.place(**problem)["nodes"]}
    daemon.stop()
    daemon.start(placement=NEVER)
    for entry, factor in zip(problem["nodes"], (9, 0.1, 7, 0.2, 8)):
        entry["demand"]["new"] = factor * price[entry["id"]]
    new = content("new", GB, utility=0)
    daemon.update(nodes=problem["nodes"], contents=[new])
    [model] = checker.zones(problem)
    best = max(model.earned(new, new["items"][0], nodes) - sum(map(price.get, nodes))
               for count in range(1, 6) for nodes in itertools.combinations(price, count))
    zone = ask(daemon, "new")
    assert zone["reason"] == "pending" and zone["figures"]["copies"] > 1
    assert zone["figures"]["earns"] - zone["figures"]["costs"] == pytest.approx(best)


def test_zones_come_in_pages_and_unknown_names_are_refused(daemon):
    names = [f"z&{k:03}" for k in range(105)]
    daemon.update(nodes=[node(name, zone=name) for name in names], contents=[content("c/d", 1, 2)])
    path = "/v1/contents/c%2Fd/placement"
    first = daemon.get(path + "?item=1")
    second = daemon.get(first["next"])
    assert [zone["zone"] for zone in first["zones"] + second["zones"]] == names
    assert len(first["zones"]) == 100 and second["next"] is None
    assert [item["id"] for item in second["zones"][0]["items"]] == ["1"]
    for query in ("from=absent", "zone=absent", "item=absent"):
        assert "absent" in daemon.expect(404, "GET", f"{path}?{query}")["detail"]
    daemon.expect(404, "GET", "/v1/contents/absent/placement")
    daemon.expect(400, "GET", path + "?limit=0")
