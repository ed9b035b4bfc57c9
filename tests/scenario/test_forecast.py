"""What the daemon makes of traffic: effective demand, item weights, and prefetching that pays."""
import random

import pytest

from harness import run
from problems import node
from reporting import DAY, HOUR, report, send
from support import checker

GB = 10**9


def film(name, parts=1, **fields):
    return {"id": name, **fields, "items": [
        {"id": str(k), "size": GB, "url": f"/{name}/{k}.mp4"} for k in range(parts)]}


def learn(daemon, *reports):
    """Returns each node's contents afterwards."""
    placement = daemon.placement(send(daemon, *reports)["revision"])
    checker.verify(effective(daemon), placement)
    return held(placement)


def held(placement):
    return {row["id"]: sorted(row["items"]) for row in placement["nodes"]}


def effective(daemon):
    return daemon.get("/v1/problem?effective=1")


def rates(daemon, name):
    return next(row for row in effective(daemon)["nodes"] if row["id"] == name).get("demand", {})


def why(daemon, name):
    return daemon.get(f"/v1/contents/{name}/placement")["zones"][0]


def test_stated_demand_is_a_floor_and_the_input_stays_as_it_was(daemon):
    daemon.place(nodes=[node("a", 2 * GB, demand={"premiere": 90, "hit": 1, "later": 2})],
                 contents=[film("premiere"), film("hit"), film("dull")])
    stated = daemon.get("/v1/problem")
    assert effective(daemon) == stated
    asked = {"hit": 40 * GB, "dull": 10 * GB, "premiere": GB}
    assert learn(daemon, report("a", 0, HOUR, asked=asked)) == {"a": ["hit", "premiere"]}
    assert rates(daemon, "a") == pytest.approx(
        {"premiere": 90, "hit": 40, "dull": 10, "later": 2}, rel=0.01)
    assert daemon.get("/v1/problem") == stated == daemon.get("/v1/problem?effective=0")
    daemon.expect(400, "GET", "/v1/problem?effective=maybe")


def test_a_title_s_stated_rate_is_not_added_to_the_forecast(daemon):
    daemon.place(nodes=[node("a", 2 * GB, demand={"film": 20})], contents=[
        film("high", title="film", share=0.5), film("low", title="film", share=0.5)])
    send(daemon, report("a", 0, HOUR, asked={"high": 30 * GB, "low": 4 * GB}))
    assert why(daemon, "high")["figures"]["demand"] == pytest.approx(30, rel=0.01)
    assert why(daemon, "low")["figures"]["demand"] == pytest.approx(10)
    assert why(daemon, "low")["forecast"] == pytest.approx(4, rel=0.01)
    assert why(daemon, "film")["forecast"] == pytest.approx(34, rel=0.01)
    assert daemon.placement()["utility"] == pytest.approx(40, rel=0.01)


def test_parts_that_viewers_leave_before_get_fewer_copies(daemon):
    daemon.place(nodes=[node(name, 3 * GB, neighbors={"*": 0.5}) for name in "ab"],
                 contents=[film("long", 4)])
    views = dict(enumerate((1000, 500, 100, 0)))
    paths = {f"/long/{k}.mp4": count * GB for k, count in views.items() if count}
    learn(daemon, *(report(name, 0, HOUR, paths=paths) for name in "ab"))
    weights = [item.get("weight", 1) for item in effective(daemon)["contents"][0]["items"]]
    assert weights == pytest.approx([1, 0.5, 0.1, 0], abs=0.01)
    assert rates(daemon, "a")["long"] == pytest.approx(1000, rel=0.01)
    copies = [item for _, _, item in checker.held(daemon.placement())]
    assert sorted(copies) == ["0", "0", "1", "1", "2", "3"]


def test_stated_weights_above_1_stay_if_traffic_bears_them_out(daemon):
    looped = film("looped", 2)
    looped["items"][0]["weight"] = 3
    daemon.place(nodes=[node("a", 2 * GB)], contents=[looped])
    paths = {"/looped/0.mp4": 30 * GB, "/looped/1.mp4": 10 * GB}
    learn(daemon, report("a", 0, HOUR, paths=paths))
    items = effective(daemon)["contents"][0]["items"]
    assert [item.get("weight", 1) for item in items] == pytest.approx([3, 1], rel=0.01)


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_one_request_pays_for_no_fetch_but_a_cheaper_fill_takes_it(start_daemon, algorithm):
    daemon = start_daemon(placement={"algorithm": algorithm})
    daemon.place(nodes=[node("a", 9 * GB)], contents=[film("hit"), film("once"), film("never")])
    for day in range(5):
        asked = {"hit": 20 * GB, "once": GB} if day == 4 else {"hit": 20 * GB}
        placed = learn(daemon, report("a", day * DAY, (day + 1) * DAY, asked=asked))
    assert placed == {"a": ["hit"]}
    zone = why(daemon, "once")
    assert zone["reason"] == "fetch_would_not_pay" and zone["forecast"] > 0
    assert zone["figures"]["saves"] <= zone["figures"]["fetch_cost"] == pytest.approx(1)
    shown = run("ggap", "why", "once", "--server", f"127.0.0.1:{daemon.port}").stdout
    assert "a fetch would not pay" in shown and "The forecast from traffic is" in shown
    assert why(daemon, "never")["reason"] == "no_demand"
    for fill in ("on_demand", "02:00-06:00"):
        assert held(daemon.place(nodes=[{"id": "a", "fill": fill}])) == {"a": ["hit", "once"]}


def test_a_copy_from_a_near_neighbor_is_cheaper(daemon):
    daemon.place(contents=[film("rare")], nodes=[
        node("holder", GB, holds={"rare": ["0"]}), node("near", GB, neighbors={"holder": 0.9}),
        node("far", GB), node("asker", 0, neighbors={"near": 0.5, "far": 0.6})])
    placed = learn(daemon, report("asker", 0, DAY, asked={"rare": GB}))
    assert placed["near"] == ["rare"] and placed["far"] == []


def test_pins_utilities_and_zones_without_traffic_need_no_payback(daemon):
    valued = {"id": "valued", "items": [{"id": "0", "size": GB, "utility": {"a": 1e-6}}]}
    daemon.place(nodes=[node("a", 9 * GB, demand={"rare": 1e-6}),
                        node("z", 9 * GB, zone="stated", demand={"rare": 1e-6})],
                 contents=[film("hit")])
    learn(daemon, report("a", 0, HOUR, asked={"hit": 9 * GB}))
    assert held(daemon.place(contents=[film("rare"), film("pin", pinned=True), valued])) == {
        "a": ["hit", "pin", "valued"], "z": ["pin", "rare"]}


def test_noise_among_equal_contents_is_not_chased(daemon):
    draw, names = random.Random(4), [f"film-{k}" for k in range(40)]
    daemon.place(nodes=[node(name, 5 * GB, neighbors={"*": 0.5}) for name in "abcd"],
                 contents=[film(name) for name in names])
    fetched, before = 0, set()
    for day in range(40):
        learn(daemon, *(report(name, day * DAY, (day + 1) * DAY,
                               asked=dict.fromkeys(draw.sample(names, 4), GB)) for name in "abcd"))
        after = checker.held(daemon.placement())
        fetched += len(after - before) * (day >= 15)
        before = after
    assert len(before) == 20 and fetched <= 10


def test_a_busy_node_s_prices_do_not_hold_back_a_quiet_one(daemon):
    daemon.place(nodes=[node("busy", GB, fill="on_demand"), node("quiet", GB, fill="on_demand")],
                 contents=[film(name) for name in ("first", "second", "old", "new")])
    busy = {"first": 6000 * GB, "second": 3000 * GB}
    learn(daemon, report("busy", 0, DAY, asked=busy))
    for day, taste in enumerate(["old", "old", "new", "new", "new"], 1):
        placed = learn(daemon, report("busy", day * DAY, (day + 1) * DAY, asked=busy),
                       report("quiet", day * DAY, (day + 1) * DAY, asked={taste: 100 * GB}))
        assert day == 3 or placed == {"busy": ["first"], "quiet": [taste]}


def test_a_false_report_leaves_the_others_their_contents(daemon):
    honest, junk = "abcdef", [f"junk-{k}" for k in range(3)]
    daemon.place(nodes=[node(name, GB, neighbors={"*": 0.5}) for name in [*honest, "liar"]],
                 contents=[film(name) for name in ["hit", *junk]])
    placed = learn(daemon, *(report(name, 0, HOUR, asked={"hit": 50 * GB}) for name in honest),
                   report("liar", 0, HOUR, asked=dict.fromkeys(junk, 10**15)))
    assert sum(placed[name] == ["hit"] for name in honest) == 4
    assert sum(rates(daemon, "liar").values()) < 30 * 300


def test_a_long_tail_is_cut_but_not_a_quiet_node_s_own_taste(daemon):
    names = [f"film-{k}" for k in range(3000)]
    daemon.place(nodes=[node(f"n{k}", 2 * GB, fill="on_demand") for k in range(20)],
                 contents=[film(name) for name in [*names, "local"]])
    asked = {name: 10**5 * GB // (rank + 1) for rank, name in enumerate(names)}
    placed = learn(daemon, report("n0", 0, DAY, asked={"local": 100 * GB}),
                   *(report(f"n{k}", 0, DAY, asked=asked) for k in range(1, 20)))
    assert "local" in placed["n0"] and placed["n1"] == ["film-0", "film-1"]
    assert 500 < len(rates(daemon, "n1")) < 1500
