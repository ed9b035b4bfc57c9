"""A node's table of routes: what is in it, its deltas, and the agent's copy. All is synthetic."""
import gzip
import json
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import PATIENCE, on_both_stores, wait_until
from routing import SAVED, RouteFollower, holders, merge, read_saved, read_whole

BEST = 5


def station(name, capacity=0, **fields):
    return {"id": name, "capacity": capacity, "serve_url": f"http://{name}.example", **fields}


def film(name, count=2, size=10, **fields):
    items = [{"id": str(k), "size": size, "url": f"/{name}/{k}.m4s"} for k in range(count)]
    return {"id": name, "items": items, **fields}


def hold(daemon, node, **holds):
    daemon.expect(200, "POST", f"/v1/nodes/{node}/report", {"holds": holds})


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(placement={"time_limit": "20ms", "settle": "0s"})


@pytest.fixture
def pair(daemon):
    """A follower of "a", which reaches "b", which holds half of a film."""
    daemon.place(nodes=[station("a", neighbors={"b": 0.5}), station("b", holds={"film": ["0"]}),
                        station("beyond")], contents=[film("film"), film("other")])
    follower = RouteFollower(daemon, "a")
    assert follower.poll().status == 200
    return follower


@pytest.fixture
def park(daemon, cleanup):
    """Starts a follower's long poll, and returns its future once the daemon holds it."""
    pool = cleanup.enter_context(ThreadPoolExecutor())

    def start(follower):
        before = daemon.metrics()["ggapd_http_long_polls"]
        future = pool.submit(follower.poll, PATIENCE // 2)
        wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"] > before)
        return future
    return start


def test_only_nodes_that_can_serve_the_asker_are_listed(daemon):
    whole = {"film": ["0", "1", "dropped"], "barred": ["0"], "unknown": ["0"]}
    daemon.place(contents=[film("film"), film("barred", only_on=["elsewhere"])], nodes=[
        station("a", neighbors={"*": 0.25, "near": 0.5, "cut": 0}, holds={"film": ["1"]}),
        station("near", holds=whole), station("phone", kind="d2d", holds={"film": ["0"]}),
        station("cut", holds=whole), station("abroad", zone="other", holds=whole),
        station("hidden", serve_url=None, holds=whole)])
    table = read_whole(daemon, "a")
    assert holders(table) == {"film": {"a": {"1"}, "near": {"0", "1"}, "phone": {"0"}}}
    items, nodes = table["film"]
    assert items[1] == {"id": "1", "files": [{"url": "/film/1.m4s", "size": 10}]}
    assert nodes["phone"][0] == {"id": "phone", "serve_url": "http://phone.example", "reach": 0.25,
                                 "trusted": False}
    assert nodes["near"][0]["reach"] == 0.5 and nodes["near"][0]["trusted"]
    assert daemon.request("GET", "/v1/nodes/absent/routes").status == 404
    assert "wait" in daemon.expect(400, "GET", "/v1/nodes/a/routes?wait=soon")["detail"]


def test_what_is_planned_counts_for_the_asker_and_for_nodes_that_fill_on_demand(daemon):
    fills = {"a": "now", "eager": "now", "lazy": "on_demand", "night": "02:00-06:00"}
    daemon.place(nodes=[station(name, 20, fill=fill, neighbors={"*": 0.1}, demand={"film": 9})
                        for name, fill in fills.items()], contents=[film("film")])
    hold(daemon, "lazy", film=["0"])
    table = read_whole(daemon, "a")
    assert holders(table) == {"film": {"lazy": {"0"}}}
    assert holders(table, planned=True) == {
        "film": {"a": {"0", "1"}, "lazy": {"1"}, "night": {"0", "1"}}}


def test_a_replaced_copy_and_a_silent_node_are_no_holders(daemon, pair, park):
    daemon.update(contents=[film("film", size=11)])
    assert pair.poll().status == 226 and pair.table == {}
    hold(daemon, "b", other=["1"])
    pair.poll()
    assert holders(pair.table) == {"other": {"b": {"1"}}}
    polled = park(pair)
    daemon.update(nodes=[{"id": "b", "ttl": "100ms"}])
    assert polled.result().status == 226 and pair.table == {}


@pytest.mark.parametrize("change", [
    {"id": "b", "holds": {"film": ["0", "1"]}}, {"id": "b", "serve_url": "http://new.example"},
    {"id": "b", "trusted": False}, {"id": "a", "neighbors": {"b": 0.7}}], ids=str)
def test_a_change_wakes_the_poll_and_sends_no_files_again(daemon, pair, park, change):
    before, polled = pair.table, park(pair)
    daemon.update(nodes=[change])
    reply = polled.result()
    assert reply.status == 226 and reply.body["contents"] == []
    assert before != pair.table == read_whole(daemon, "a")


def test_commits_that_do_not_concern_a_node_leave_its_poll_waiting(daemon, pair, park):
    polled = park(pair)
    hold(daemon, "beyond", film=["0", "1"])
    daemon.place(nodes=[{"id": "b", "demand": {"film": 3}}, station("new")],
                 contents=[film("other", 3), {"id": "film", "max_copies": 2}])
    assert read_whole(daemon, "a") == pair.table
    hold(daemon, "b", film=["0"], other=["2"])
    reply = polled.result().body
    assert [entry["content"] for entry in reply["holders"] + reply["contents"]] == ["other"] * 2


def test_a_node_that_moves_or_is_removed_ends_its_poll(daemon, pair, park):
    polled = park(pair)
    daemon.update(nodes=[{"id": "a", "zone": "other"}])
    assert polled.result().status == 200 and pair.table == {}
    polled = park(pair)
    daemon.update(remove={"nodes": ["a"]})
    with pytest.raises(AssertionError, match="there is no node"):
        polled.result()


def test_a_lost_reply_costs_no_whole_table(daemon, pair):
    hold(daemon, "b", film=["1"])
    assert pair.ask().status == 226
    hold(daemon, "b", other=["1"])
    assert pair.poll().status == 226 and pair.table == read_whole(daemon, "a")


@on_both_stores
def test_a_tag_outlasts_a_restart_and_an_unknown_one_gets_the_whole_table(daemon, pair):
    daemon.stop()
    daemon.start()
    assert pair.poll().status == 304
    hold(daemon, "b", film=["1"])
    assert pair.poll().status == 226
    pair.tag = '"r0123"'
    assert pair.poll().status == 200 and holders(pair.table) == {"film": {"b": {"1"}}}


def test_routes_follow_the_commits_of_another_daemon(start_daemon, database):
    one, other = start_daemon(state=database), start_daemon(state=database)
    one.place(nodes=[station("a", neighbors={"b": 1}), station("b")], contents=[film("film")])
    follower = RouteFollower(other, "a")
    follower.poll()
    hold(one, "b", film=["1"])
    assert follower.poll(PATIENCE // 2).status == 226
    assert holders(follower.table) == {"film": {"b": {"1"}}}
    follower.daemon = one
    assert follower.poll().status == 304


def test_a_reload_lets_untrusted_nodes_serve_viewers(daemon, pair, park):
    polled = park(pair)
    assert daemon.reload(nodes={"untrusted_serve_viewers": True})
    reply = polled.result().body
    assert reply["untrusted_serve_viewers"] and reply["holders"] == []


def test_a_poll_for_routes_neither_takes_a_plan_s_place_nor_counts_as_life(daemon, pair, park):
    assert daemon.reload(limits={"polls": 1})
    polled = park(pair)
    assert pair.ask(wait=1).status == 503
    tag = daemon.request("GET", "/v1/nodes/b/plan").headers["ETag"]
    assert daemon.request("GET", "/v1/nodes/b/plan?wait=10ms", None,
                          {"If-None-Match": tag}).status == 304
    daemon.update(nodes=[{"id": "a", "ttl": "100ms"}])
    wait_until(lambda: daemon.get("/v1/nodes/a/status")["state"] == "silent")
    daemon.stop()
    assert polled.result().status == 304


def test_a_crowded_zone_gives_each_item_its_best_few_and_spreads_the_askers(daemon):
    nodes = [station(f"s{k}", neighbors={"*": 0.5, "near": 0.9, **{f"p{i}": 1 for i in range(9)}},
                     holds={"film": ["0"]}) for k in range(60)]
    nodes += [station(f"p{k}", kind="d2d", holds={"film": ["0"]}) for k in range(9)]
    nodes += [station("near", holds={"film": ["0"]}), station("rare", holds={"film": ["1"]})]
    daemon.place(nodes=nodes, contents=[film("film")])
    chosen = Counter()
    for k in range(30):
        listed = set(holders(read_whole(daemon, f"s{k}"))["film"]) - {f"s{k}"}
        assert Counter(name[0] for name in listed) == {"p": BEST, "n": 1, "s": BEST - 1, "r": 1}
        chosen.update(name for name in listed if name[0] == "s")
    assert len(chosen) > 40


def test_numbered_files_are_sent_as_a_template(daemon):
    names = ["init.mp4", *(f"$-{k:03}.m4s?v=3" for k in range(95, 1095)), "$-7.m4s", "$-8.m4s"]
    files = [{"url": f"/film/{name}", "size": 10, "sha256": f"{k:064x}"}
             for k, name in enumerate(names)]
    daemon.place(nodes=[station("a", holds={"film": ["all"]})], contents=[
        {"id": "film", "items": [{"id": "all", "size": 10 * len(files), "files": files}]}])
    assert read_whole(daemon, "a")["film"][0] == [{"id": "all", "digests": True, "files": [
        {"url": "/film/init.mp4", "size": 10},
        {"url": "/film/$$-$Number%03d$.m4s?v=3", "first": 95, "count": 1000},
        {"url": "/film/$-7.m4s", "size": 10}, {"url": "/film/$-8.m4s", "size": 10}]}]


class Churn:
    """Makes seeded changes of every kind that bears on routes."""

    NODES = [f"n{k}" for k in range(14)]
    FILMS = [f"f{k}" for k in range(6)]

    def __init__(self, daemon, seed):
        self.daemon, self.random = daemon, random.Random(seed)
        daemon.place(nodes=[self.node(name) for name in self.NODES],
                     contents=[self.film(name) for name in self.FILMS])

    def some(self, values, share):
        return [value for value in values if self.random.random() < share]

    def holds(self):
        return {name: self.some("0123", 0.8) for name in self.some(self.FILMS, 0.8)}

    def reach(self):
        return {name: self.random.choice([0, 0.5, 0.5, 1])
                for name in self.some(self.NODES, 0.2) + self.some("*", 0.8)}

    def node(self, name):
        choice = self.random.choice
        return station(name, choice([0, 50]), holds=self.holds(), neighbors=self.reach(),
                       demand={name: 1 for name in self.some(self.FILMS, 0.5)},
                       fill=choice(["now", "on_demand"]), trusted=choice([True, True, False]),
                       zone=choice(["default"] * 9 + ["other"]))

    def film(self, name):
        made = film(name, self.random.randint(1, 4), self.random.choice([10, 10, 11]))
        self.random.shuffle(made["items"])
        return {**made, "only_on": self.random.choice([None, None, self.some(self.NODES, 0.7)])}

    def step(self, asker):
        node, name = self.random.choice(self.NODES), self.random.choice(self.FILMS)
        self.daemon.place(**self.random.choice([
            {"nodes": [{"id": node, "capacity": 50, "holds": self.holds()}]},
            {"nodes": [{"id": node, "capacity": 0, "serve_url": None}]},
            {"nodes": [self.node(node)]}, {"nodes": [self.node(node)]},
            {"nodes": [{"id": asker, "neighbors": self.reach()}]},
            {"remove": {"nodes": [node]}}, {"remove": {"contents": [name]}},
            {"contents": [self.film(name)]}, {"contents": [self.film(name)]},
            {"contents": [self.film(f"f{k}") for k in range(70)]}]))


def test_deltas_add_up_to_the_table_that_a_fresh_daemon_makes(daemon, start_agent):
    agent = start_agent("agent", 0)
    churn = Churn(daemon, seed=1)
    daemon.place(nodes=[station("a", 50, neighbors={"*": 0.5})])
    follower, statuses = RouteFollower(daemon, "a"), Counter()
    for step in range(1, 121):
        churn.step(churn.random.choice(["a", "agent"]))
        if churn.random.random() < 0.7:
            statuses[follower.poll().status] += 1
            assert follower.table == read_whole(daemon, "a"), step
        if step % 40 == 0:
            follower.poll()
            daemon.stop()
            daemon.start(daemon.port)
            assert follower.poll().status == 304
    assert statuses[200] == 1 and statuses[226] > 40
    daemon.place(nodes=[{"id": "agent", "neighbors": {"*": 0.5}}])
    whole = daemon.get("/v1/nodes/agent/routes")
    wait_until(lambda: f"routes {whole['tag']}" in agent.log())
    agent.stop()
    assert merge({}, read_saved(agent)) == merge({}, whole) != {}


def test_an_agent_ignores_a_saved_table_that_is_damaged_or_another_s(daemon, pair, start_agent):
    agent = start_agent("a", 0)
    wait_until(lambda: "for 1 contents" in agent.log())
    agent.stop()
    daemon.stop()
    saved, path = read_saved(agent), agent.directory / SAVED
    good = path.read_bytes()
    foreign = gzip.compress(json.dumps({**saved, "node": "b"}).encode())
    for data, is_used in [(good, True), (good[:-3], False), (b"", False), (foreign, False),
                          (good[:-6] + bytes([good[-6] ^ 1]) + good[-5:], False)]:
        path.write_bytes(data)
        agent.launch()
        wait_until(lambda: ("for 1 contents" if is_used else "are not used") in agent.log())
        agent.stop()
        assert ("for 1 contents" in agent.log()) == is_used


def test_deltas_stay_right_where_most_holders_are_left_out(daemon):
    """Most of these reports concern few askers, which the daemon tells without ranking again."""
    rng, names = random.Random(3), [f"n{k}" for k in range(40)]

    def describe(name):
        return station(name, rng.choice([0, 30]), trusted=rng.random() < 0.8, demand={"film": 1},
                       fill=rng.choice(["now", "on_demand"]),
                       holds={"film": [item for item in "012" if rng.random() < 0.7]},
                       neighbors={"*": 0.5, rng.choice(names): rng.choice([0, 0.2, 0.9])})
    daemon.place(nodes=[describe(name) for name in names], contents=[film("film", 3)])
    followers, statuses = [RouteFollower(daemon, name) for name in names[:4]], Counter()
    for _ in range(80):
        daemon.place(nodes=[describe(name) for name in rng.sample(names, rng.choice([1, 1, 3]))])
        statuses.update(follower.poll().status for follower in followers)
        assert all(follower.table == read_whole(daemon, follower.node) for follower in followers)
    assert statuses[304] > 50 and statuses[226] > 50
    daemon.stop()
    daemon.start()
    assert {follower.poll().status for follower in followers} == {304}
