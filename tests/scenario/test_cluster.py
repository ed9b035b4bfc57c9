"""Several daemons on one database that stays up: one order of writes, and shared zones."""
import re
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleet import LONG_LEASE, SHORT_LEASE, Fleet, insist, owners, place, zoned_problem
from harness import plan_items, wait_until
from problems import content, content_for, node


@pytest.fixture
def fleet(postgres, start_daemon):
    return Fleet(start_daemon, postgres, LONG_LEASE)


def start_poll(pool, daemon, name):
    """Returns once the daemon holds a long poll for the node's next plan."""
    path = f"/v1/nodes/{name}/plan"
    known = {"If-None-Match": daemon.request("GET", path).headers["ETag"]}
    poll = pool.submit(daemon.request, "GET", path + "?wait=50", None, known)
    wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"])
    return poll


def test_writes_to_any_daemon_have_one_order(fleet):
    daemons = fleet.start("abc")
    with ThreadPoolExecutor(6) as pool:
        revisions = list(pool.map(lambda k: daemons[k % 3].update(nodes=[node(f"n{k}")]),
                                  range(30)))
        assert sorted(revisions) == list(range(1, 31))
        statuses = list(pool.map(lambda k: daemons[k % 3].request(
            "PATCH", "/v1/nodes/n0", {"capacity": k}, {"If-Match": '"30"'}).status, range(6)))
    assert sorted(statuses) == [200] + [412] * 5
    assert [daemon.get("/v1/nodes/n0")["capacity"] for daemon in daemons] == [
        statuses.index(200)] * 3
    for seq in range(1, 7):
        daemons[seq % 3].expect(200, "PATCH", "/v1/nodes/n0", {"seq": seq})
        daemons[seq % 3 - 1].expect(409, "PATCH", "/v1/nodes/n0", {"seq": seq - 1})
    fleet.assert_alike()


def test_read_sees_what_another_daemon_acknowledged(fleet):
    daemons = fleet.start("ab")
    daemons[0].update(contents=[content("c", 1)])
    for size in range(1, 21):
        writer, reader = daemons[size % 2], daemons[size % 2 - 1]
        revision = writer.update(nodes=[node("n", size)], contents=[content("c", size)])
        if size % 4 < 2:
            assert reader.get("/v1/nodes/n")["capacity"] == size
        else:
            assert reader.placement(revision)["revision"] == revision
            assert writer.plan("n")["used"] == size


def test_long_poll_wakes_for_a_plan_of_another_daemon(fleet):
    daemons = fleet.start("ab")
    daemons[0].place(nodes=[node("n")])
    owner, other = sorted(daemons, key=lambda each: each.name not in owners(each).values())
    with ThreadPoolExecutor(1) as pool:
        poll = start_poll(pool, other, "n")
        owner.update(contents=[content("c", 7)])
        assert poll.result().body["used"] == 7
    assert other.metrics()["ggapd_solve_seconds_count"] == 0


@pytest.mark.parametrize("is_behind_horizon", [False, True])
def test_daemon_catches_up_on_what_it_was_not_told(fleet, is_behind_horizon):
    a = fleet.add("a")
    a.place(nodes=[node("kept"), node("gone")], contents=[content_for("kept", "old")])
    b = fleet.add("b")
    assert fleet.wait_until_even() == {"default": "a"}
    with ThreadPoolExecutor(1) as pool:
        poll = start_poll(pool, b, "kept")
        with fleet.pausing(b):
            fleet.end_sessions(b)
            a.place(nodes=[node("brief")])
            a.place(contents=[content_for("kept", "new")],
                    remove={"nodes": ["gone", "brief"], "contents": ["old"]})
            if is_behind_horizon:
                fleet.sql("UPDATE ggapd_head SET horizon = last_commit;"
                          "DELETE FROM ggapd_records WHERE value IS NULL")
        assert plan_items(poll.result().body) == {("kept", "new", "0")}
    b.expect(404, "GET", "/v1/nodes/gone")
    fleet.assert_alike()
    b.place(nodes=[node("gone")])
    fleet.assert_alike()


def test_zones_spread_as_daemons_come_and_go_and_each_is_worked_once(fleet, witness):
    problem = zoned_problem(10, push_url=witness.url)
    names = [entry["id"] for entry in problem["nodes"]]

    def count_work(daemon):
        solved = Counter(re.findall(r'zone "(\w+)" placed', daemon.log()))
        return solved, daemon.get("/v1/status")["push"]["accepted"]

    def wait_for_receipts(daemon):
        for name in names:
            version = daemon.plan(name)["version"]
            wait_until(lambda: daemon.get(f"/v1/nodes/{name}/status")["accepted"] == version)

    def check_shares(film_size, shares):
        owned = fleet.wait_until_even()
        assert sorted(Counter(owned.values()).values()) == shares
        before = [count_work(daemon) for daemon in fleet.living()]
        fleet.living()[-1].place(contents=[content("film", *[1] * film_size)])
        wait_for_receipts(fleet.living()[0])
        for daemon, (solved, pushed) in zip(fleet.living(), before):
            own = Counter(zone for zone, owner in owned.items() if owner == daemon.name)
            assert count_work(daemon) == (solved + own, pushed + len(own))

    a = fleet.add("a")
    a.place(**problem)
    wait_for_receipts(a)
    fleet.add("b")
    check_shares(2, [5, 5])
    fleet.add("c")
    check_shares(3, [3, 3, 4])
    a.stop()  # its lease would outlast the test's patience
    check_shares(4, [5, 5])
    assert witness.versions == {name: [1, 2, 3, 4] for name in names}
    fleet.assert_alike()


def test_daemon_takes_the_lease_of_the_others_until_it_is_alone(start_daemon, database):
    def start(lease):
        daemon = start_daemon(state=database, cluster={"lease": lease})
        wait_until(lambda: daemon.get("/v1/status")["cluster"]["daemons"])
        return daemon

    def get_lease(daemon):
        return daemon.get("/v1/status")["cluster"]["lease"]

    first, second = start("10m"), start("5m")
    assert get_lease(first) == get_lease(second) == 600
    assert "cluster.lease is 300 s here, but the other daemons use 600 s" in second.log()
    assert first.reload(cluster={"lease": "5m"}) and get_lease(first) == 600
    assert "cluster.lease keeps its value until a restart" in first.log()
    first.stop()
    wait_until(lambda: get_lease(second) == 300)
    assert get_lease(start("10m")) == 300


def test_zone_that_cannot_be_solved_counts_as_failing_only_at_its_owner(fleet):
    a = fleet.add("a", placement={"algorithm": "exact"})
    a.update(nodes=[node(f"{zone}{k}", 100 + k, zone=zone) for zone in "xy" for k in range(1000)],
             contents=[content(f"c{k}", 30 + k % 50) for k in range(3000)])
    wait_until(lambda: a.metrics()["ggapd_zones_failing"] == 2)
    b = fleet.add("b", placement={"algorithm": "exact"})
    wait_until(lambda: b.metrics()["ggapd_zones_failing"] == 1)
    assert a.metrics()["ggapd_zones_failing"] == 1


def test_node_that_moves_between_owners_is_pushed_the_right_plan(postgres, start_daemon, witness):
    fleet = Fleet(start_daemon, postgres, SHORT_LEASE)
    a, b = fleet.start("ab")
    place(a, nodes=[node(f"mast-{zone}", 0, zone=zone, demand={zone: 5}, neighbors={"mover": 1})
                    for zone in "xy"] + [node("mover", zone="x", push_url=witness.url)],
          contents=[content(zone, 10, utility=0) for zone in "xy"])
    assert sorted(fleet.wait_until_even().values()) == ["a", "b"]
    for daemon, zone in zip((a, b, a), "yxy"):
        place(daemon, nodes=[{"id": "mover", "zone": zone}])
        for reader in (a, b):
            plan = insist(reader, "GET", "/v1/nodes/mover/plan")
            assert plan_items(plan) == {("mover", zone, "0")}
    witness.wait_for_plans(b, ["mover"])
    fleet.assert_alike()


def test_moved_node_is_not_pushed_while_its_last_owner_may_be_pushing(fleet, witness):
    a, b = fleet.start("ab")
    a.place(**zoned_problem(2))
    zone_of = {owner: zone for zone, owner in fleet.wait_until_even().items()}
    a.place(nodes=[node("mover", zone=zone_of["a"], push_url=witness.url)],
            contents=[content_for("mover", "own")])
    witness.wait_for_plans(a, ["mover"])
    a.place(nodes=[{"id": "mover", "zone": zone_of["b"], "capacity": 0}])
    c, = fleet.start("c")  # it never saw the move
    b.stop()
    assert fleet.wait_until_even()[zone_of["b"]] == "c"
    c.place(nodes=[node("later", zone=zone_of["b"], push_url=witness.url)])
    witness.wait_for_plans(c, ["later"])
    assert c.plan("mover")["version"] > 1 and witness.versions["mover"] == [1]
