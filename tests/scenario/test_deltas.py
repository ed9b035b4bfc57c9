"""Plans and reports that carry only what has changed."""
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleet import LONG_LEASE, Fleet, place, raw
from follower import DELTAS, Follower, as_inventory, key_of, keys_of
from harness import wait_until
from problems import content, node

PLAN, REPORT = "/v1/nodes/a/plan", "/v1/nodes/a/report"


def report(daemon, **parts):
    return daemon.request("POST", REPORT, parts)


def tag_after(daemon, **parts):
    reply = report(daemon, **parts)
    assert reply.status == 200, reply.body
    return reply.headers["GGAP-Inventory"]


def follow(daemon, name="a"):
    follower = Follower(name)
    follower.store(daemon)
    return follower


def start_poll(pool, daemon, follower):
    poll = pool.submit(follower.poll, daemon, "?wait=50")
    wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"])
    return poll


def test_delta_has_only_what_changed(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10, 10, 10), content("d", 5)])
    follower = follow(daemon)
    revision = daemon.place(contents=[content("c", 10, 11), content("e", 7)],
                            remove={"contents": ["d"]})["revision"]
    reply = follower.poll(daemon)
    assert (reply.status, reply.headers["IM"]) == (226, "ggap-delta")
    assert reply.headers["ETag"] == daemon.request("GET", PLAN).headers["ETag"]
    assert reply.body == {
        "node": "a", "version": daemon.plan("a")["version"], "revision": revision, "used": 28,
        "base": 1, "count": 3, "evict_first": [], "evict_last": [],
        "add": [{"content": "c", "item": "1", "size": 11},
                {"content": "e", "item": "0", "size": 7}],
        "remove": [{"content": "c", "item": "2"}, {"content": "d", "item": "0"}],
        "purge": [{"content": "c", "item": "1"}, {"content": "c", "item": "2"},
                  {"content": "d", "item": "0"}]}
    assert follower.poll(daemon).status == 304


def test_own_reports_wake_only_a_poll_for_the_whole_plan(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10, 10)])
    follower = Follower("a")
    follower.poll(daemon)
    with ThreadPoolExecutor(1) as pool:
        poll = start_poll(pool, daemon, follower)
        report(daemon, holds={"c": ["0"], "stray": ["0"]})
        report(daemon, version=1, holds={"c": ["0", "1"]})
        assert daemon.request("GET", PLAN, None, {"If-None-Match": follower.plan_tag}).status == 200
        daemon.update(contents=[content("d", 1)])
        assert keys_of(poll.result().body["add"]) == [("d", "0")]


def test_order_of_eviction_follows_what_others_await(daemon):
    items = [("c", str(k)) for k in range(40)]
    daemon.place(nodes=[node("a", drain=True), node("b")], contents=[content("c", *[1] * 40)])
    a, b = follow(daemon), Follower("b")
    a.held = set(items)
    a.report(daemon)
    assert set(keys_of(a.poll(daemon).body["evict_last"])) == set(items)
    for item in items[2:]:  # more states than a plan remembers
        a.held.remove(item)
        a.report(daemon)
        reply = a.poll(daemon)
        assert (reply.status, reply.headers["ETag"]) == (304, a.plan_tag)
    with ThreadPoolExecutor(1) as pool:
        poll = start_poll(pool, daemon, a)
        b.held = {items[1]}
        b.report(daemon)
        delta = poll.result().body
    assert (delta["base"], delta["version"], keys_of(delta["evict_first"])) == (1, 1, [items[1]])
    assert a.evictions() == keys_of(daemon.plan("a")["evict"]) == [items[1], items[0]]


def test_whole_plan_is_not_sent_again_for_an_order_that_does_not_show(daemon):
    daemon.place(nodes=[node("a", drain=True, holds={"c": ["0"]}), node("b")],
                 contents=[content("c", 1)])
    known = {"If-None-Match": daemon.request("GET", PLAN).headers["ETag"]}
    follow(daemon, "b")
    assert daemon.request("GET", PLAN, None, known).status == 304


def test_unknown_base_gets_the_whole_plan(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 1)])
    follower, behind = follow(daemon), Follower("a")
    behind.poll(daemon)
    for tag in ['"1-0123456789abcdef"', '"1-0-0"', '"-"', "1-", '"99999999999999999999-1-1"', ""]:
        assert daemon.request("GET", PLAN, None, {**DELTAS, "If-None-Match": tag}).status == 200
    daemon.place(contents=[content("d", 1)])
    for headers, status in [({"A-IM": "vcdiff, GGAP-Delta;q=0.5"}, 226), ({"A-IM": "feed"}, 200),
                            ({"A-IM": "ggap-delta;q=0"}, 200), ({}, 200)]:
        known = {"If-None-Match": f'"other", W/{behind.plan_tag}'}
        assert daemon.request("GET", PLAN, None, {**headers, **known}).status == status
    follower.store(daemon)
    assert behind.ask(daemon).status == 200  # older than the stored version
    daemon.kill()
    daemon.start()
    assert follower.poll(daemon).status == 304
    daemon.place(contents=[content("e", 1)])
    assert follower.poll(daemon).status == 226


def test_inventory_tag_names_what_the_node_stated(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10, 10)])
    assert tag_after(daemon) is None and report(daemon, base="").status == 409
    empty, tag = tag_after(daemon, holds={}), tag_after(daemon, holds={"c": ["1", "0"]})
    assert tag_after(daemon, base=tag, removed={"c": ["0", "1"]}) == empty != tag
    assert tag_after(daemon, base=empty, added={"c": [0, 1]}, version=1) == tag
    daemon.place(contents=[content("c", 11, 10)])
    assert daemon.get("/v1/nodes/a")["holds"] == {"c": ["1"]}
    daemon.kill()
    daemon.start()
    stored = daemon.stored_bytes()
    assert tag_after(daemon) == tag and daemon.stored_bytes() == stored
    assert tag_after(daemon, version=daemon.plan("a")["version"]) == tag
    assert daemon.get("/v1/nodes/a")["holds"] == {"c": ["0", "1"]}


def test_report_on_another_base_changes_nothing(daemon):
    daemon.place(nodes=[node("a")], contents=[content("c", 10)])
    tag = tag_after(daemon, holds={})
    daemon.update(nodes=[node("a", holds={"d": ["0"]})])
    reply = report(daemon, base=tag, added={"c": ["0"]}, version=1,
                   failed=[{"content": "c", "item": "0"}])
    assert (reply.status, reply.body["pointer"]) == (409, "/base")
    status = daemon.get("/v1/nodes/a/status")
    assert (status["stored"], status["failed"], status["missing"]) == (0, [], 10)


def test_faulty_delta_report_is_refused_with_its_place(start_daemon):
    daemon = start_daemon(limits={"body": "1kB"})
    daemon.update(nodes=[node("a")])
    tag = tag_after(daemon, holds={"x" * 200: [], "c": [f"{k:030}" for k in range(20)]})
    for parts, status, pointer in [
            ({"base": tag, "holds": {}}, 422, "/base"), ({"base": 7}, 422, "/base"),
            ({"added": {}}, 422, "/added"), ({"removed": {}, "holds": {}}, 422, "/removed"),
            ({"base": tag, "added": {"c": ["0", "0"]}}, 422, "/added/c/1"),
            ({"base": tag, "removed": []}, 422, "/removed"),
            ({"base": tag, "added": {"d": [f"{k:030}" for k in range(20)]}}, 413, "/added")]:
        reply = report(daemon, **parts)
        assert (reply.status, reply.body["pointer"]) == (status, pointer)
    assert tag_after(daemon, base=tag, added=None, removed={"never": ["held"]}) == tag


def test_large_plan_is_rendered_on_request_and_for_a_push(daemon, mock):
    daemon.place(nodes=[node("a", 10000)], contents=[content("c", *[1] * 3000)])
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(lambda _: raw(daemon, PLAN), range(8)))) == 1
    follower = follow(daemon)
    assert len(follower.items) == 3000 and daemon.plan("a")["fetch"] == []
    daemon.update(nodes=[{"id": "a", "push_url": mock.url}])
    wait_until(lambda: daemon.get("/v1/nodes/a/status")["accepted"] == 1)
    follower.held.add(("stray", "0"))
    follower.report(daemon)
    follower.held.remove(("c", "7"))
    follower.report(daemon)  # a loss is the one report after which a plan is pushed again
    wait_until(lambda: daemon.get("/v1/nodes/a/status")["accepted"] == 1)
    assert [keys_of(plan["fetch"]) for plan in mock.plans("a")] == [[], [("c", "7")]]
    assert mock.pushes[1].body == raw(daemon, PLAN)[2]


def test_old_agent_is_told_to_purge_a_new_version_before_it_is_planned(daemon):
    def film(version):
        return {"id": "c", "items": [{"id": "0", "size": 4, "utility": 1, "version": version},
                                     {"id": "1", "size": 5, "utility": 1}]}

    def read(**headers):
        return daemon.request("GET", PLAN, None, {"User-Agent": "ggap-agent", **headers})
    daemon.place(nodes=[node("a")], contents=[film("old")])
    follow(daemon)
    daemon.place(contents=[film("new")])
    first = read()
    assert (keys_of(first.body["items"]), first.body["used"]) == ([("c", "1")], 5)
    assert (keys_of(first.body["purge"]), first.body["fetch"]) == ([("c", "0")], [])
    known = {"If-None-Match": first.headers["ETag"]}
    assert read(**known).status == 304
    assert read(**known, **DELTAS).body == daemon.plan("a") != first.body
    report(daemon, holds={"c": ["1"]})
    assert keys_of(read(**known).body["fetch"]) == [("c", "0")]


class Trial:
    """Each node has a twin in another zone that makes the same reports, but whole ones.

    Every content is for one node and its twin, so that both zones have one best placement. Two
    nodes hand contents to each other, and the catalogue replaces, removes and brings back items.
    """

    NAMES = ("a", "b")

    def __init__(self, daemons, seed):
        self.daemons, self.random = daemons, random.Random(seed)
        self.followers = {name: Follower(name) for name in self.NAMES}
        self.contents = set()
        place(daemons[0], nodes=[node(name + suffix, 1000, zone="z" + suffix, holds={})
                                 for name in self.NAMES for suffix in ("", "2")])

    def any_daemon(self):
        return self.random.choice(self.daemons)

    def change_catalogue(self):
        name, owner = self.random.choice("cdef"), self.random.choice(self.NAMES)
        if name in self.contents and self.random.random() < 0.2:
            self.contents.remove(name)
            place(self.any_daemon(), remove={"contents": [name]})
            return
        self.contents.add(name)
        items = [{"id": k, "size": 3 + (self.random.random() < 0.1),
                  "version": str(self.random.random() < 0.1), "utility": {owner: 1, owner + "2": 1}}
                 for k in range(self.random.choice([3, 4, 4]))]
        place(self.any_daemon(), contents=[{"id": name, "items": items}])

    def work(self, name):
        """Does some of the plan in hand, which may be old, and now and then loses an item."""
        follower, chance = self.followers[name], self.random.random
        follower.held -= set(follower.purge)
        follower.held -= {key for key in follower.evictions() if chance() < 0.2}
        follower.held |= {key for key in sorted(follower.items) if chance() < 0.7}
        follower.held -= {key for key in sorted(follower.held) if chance() < 0.02}
        is_done = follower.version and follower.held >= set(follower.items)
        parts = {"version": follower.version} if is_done else {}
        follower.report(self.any_daemon(), **parts)
        self.any_daemon().expect(200, "POST", f"/v1/nodes/{name}2/report",
                                 {**parts, "holds": as_inventory(follower.held)})

    def check_twins(self, name):
        def observe(which):
            daemon, path = self.any_daemon(), f"/v1/nodes/{which}"
            status = daemon.get(path + "/status")
            return ({**daemon.plan(which), "node": None}, daemon.get(path)["holds"],
                    [status[field] for field in ("stored", "missing", "deferred", "pending")])
        assert observe(name) == observe(name + "2")

    def check_follower(self, name):
        follower = self.followers[name]
        is_whole = follower.poll(self.any_daemon()).status == 200
        plan = self.any_daemon().plan(name)
        assert follower.version == plan["version"]
        assert follower.items == {key_of(entry): entry for entry in plan["items"]}
        assert set(keys_of(plan["purge"])) <= set(follower.purge)
        order = [key for key in follower.order if key in keys_of(plan["evict"])]
        wanted = self.awaited_by_others(name)
        assert wanted & set(keys_of(plan["evict"])) <= set(order)
        awaited = [key in wanted for key in order]
        assert awaited == sorted(awaited) and (not is_whole or order == keys_of(plan["evict"]))

    def awaited_by_others(self, name):
        daemon = self.any_daemon()
        other, = set(self.NAMES) - {name}
        share, = [entry["items"] for entry in daemon.get("/v1/placement?zone=z")["nodes"]
                  if entry["id"] == other]
        holds = daemon.get(f"/v1/nodes/{other}")["holds"]
        return {(each, item) for each, items in share.items() for item in items
                if item not in holds.get(each, [])}

    def step(self):
        name, choice = self.random.choice(self.NAMES), self.random.random()
        if choice < 0.3:
            self.change_catalogue()
        elif choice < 0.65:
            self.work(name)
            self.check_twins(name)
        else:
            self.check_follower(name)

    def count_statuses(self):
        return sum((follower.statuses for follower in self.followers.values()), Counter())


@pytest.mark.parametrize("seed, batches", [(11, {}), (12, {"max_fill": 7})])
def test_deltas_equal_whole_plans_and_reports_through_restarts(start_daemon, seed, batches):
    daemon = start_daemon(placement={"settle": "1ms", **batches})
    trial = Trial([daemon], seed)
    for _ in range(3):
        for _ in range(80):
            trial.step()
        daemon.kill()
        daemon.start()
    statuses = trial.count_statuses()
    assert statuses[226] > 2 * statuses[200] > 4 and statuses[304]
    assert statuses["evict_first"] and statuses["evict_last"]
    assert (statuses["whole report", 200], statuses["delta report", 409]) == (2, 0)


def test_any_daemon_of_a_cluster_takes_and_gives_deltas(postgres, start_daemon):
    fleet = Fleet(start_daemon, postgres, LONG_LEASE)
    trial = Trial(fleet.start("xy", placement={"settle": "1ms"}), 3)
    for _ in range(90):
        trial.step()
    statuses = trial.count_statuses()
    assert statuses[226] > 2 * statuses[200]
    assert (statuses["whole report", 200], statuses["delta report", 409]) == (2, 0)
    fleet.assert_alike()
