"""Acknowledged reports outlast crashes, backups, migration and failover, and cost by their size."""
import json
import random

import pytest

from fleet import LONG_LEASE, SHORT_LEASE, Fleet, insist, owners
from harness import on_both_stores, run
from problems import content, node
from reporting import report, send

FILMS = [content(f"film-{k}", 10, utility=0) for k in range(30)]
NODES = [node(name, 30, fill="on_demand", neighbors={"*": 0.3}) for name in "ab"]
FROZEN = {"settle": "1000s", "max_delay": "1000s"}


def make_minutes(first, last):
    """With enough unknown contents that the log is now and then replaced by a snapshot."""
    draw = random.Random(first)
    return [report(name, 60 * k, 60 * k + 60, paths={f"/{k % 7}": k}, served={"neighbor": 999},
                   asked={f"film-{i}": draw.randrange(10**9 // (1 + i))
                          for i in draw.sample(range(1000), 400)})
            for k in range(first, last) for name in "ab"]


def send_each(daemons, reports):
    for k, entry in enumerate(reports):
        send(daemons[k % len(daemons)], entry)


def learned(daemon):
    """The forecast, and the savings without `predicted`, which depends on when the solver ran."""
    savings = daemon.get("/v1/savings")
    for totals in savings, *savings["zones"], *savings["series"]:
        del totals["predicted"]
    lines = daemon.get("/v1/backup").splitlines()
    snapshot = next(value for label, value in zip(lines, lines[1:])
                    if label.startswith(b'{"kind":"traffic"'))
    return savings, json.loads(snapshot)["forecast"]


@pytest.fixture
def expected(start_daemon):
    """What a daemon that nothing happens to has learned after 33 minutes, and after 35."""
    daemon = start_daemon()
    daemon.update(nodes=NODES, contents=FILMS)
    send_each([daemon], make_minutes(0, 33))
    before = learned(daemon)
    send_each([daemon], make_minutes(33, 35))
    assert before[1] != learned(daemon)[1]
    return before, learned(daemon)


def assert_goes_on(daemon, expected):
    """Three minutes were waiting for their renewal."""
    assert learned(daemon) == expected[0]
    assert send(daemon, *make_minutes(0, 33))["repeats"] == 66
    send_each([daemon], make_minutes(33, 35))
    assert learned(daemon) == expected[1]


@on_both_stores
def test_reports_survive_a_kill(daemon, expected):
    daemon.update(nodes=NODES, contents=FILMS)
    minutes = make_minutes(0, 33)
    for first in range(0, 66, 22):
        send_each([daemon], minutes[first:first + 22])
        daemon.kill()
        daemon.start()
    assert_goes_on(daemon, expected)


def test_reports_survive_a_backup_and_a_migration(daemon, expected, database, tmp_path):
    daemon.update(nodes=NODES, contents=FILMS)
    minutes = make_minutes(0, 33)
    send_each([daemon], minutes[:47])
    server = f"http://127.0.0.1:{daemon.port}"
    assert run("ggap", "backup", tmp_path / "saved", "--server", server).returncode == 0
    daemon.stop()
    daemon.state = tmp_path / "restored"
    assert run("ggap", "restore", tmp_path / "saved", "--state", daemon.state).returncode == 0
    send_each([daemon.start()], minutes[47:])
    daemon.kill()
    assert run("ggap", "migrate", daemon.state, database).returncode == 0
    daemon.state = database
    assert_goes_on(daemon.start(), expected)


def test_daemons_of_a_cluster_learn_the_same(postgres, start_daemon, expected):
    fleet = Fleet(start_daemon, postgres, LONG_LEASE)
    one, other, sleeper = fleet.start("xyz")
    one.update(nodes=NODES, contents=FILMS)
    minutes = make_minutes(0, 33)
    send_each([one, other, sleeper], minutes[:9])
    fleet.assert_alike()
    with fleet.pausing(sleeper):
        send_each([one, other], minutes[9:])
    assert learned(one) == learned(other) == expected[0]
    assert_goes_on(sleeper, expected)
    fleet.assert_alike()


def test_a_new_owner_solves_for_the_forecast(postgres, start_daemon):
    daemons = Fleet(start_daemon, postgres, SHORT_LEASE).start("xy")
    insist(daemons[0], "POST", "/v1/updates", {"nodes": NODES[:1], "contents": FILMS})
    insist(daemons[0], "GET", "/v1/placement?revision=1&wait=10")
    owner, other = sorted(daemons, key=lambda each: each.name not in owners(each).values())
    insist(owner, "POST", "/v1/traffic", {"reports": [report("a", 0, 60, asked={"film-7": 90})]})
    owner.kill()
    revision = insist(other, "POST", "/v1/traffic", {"reports": [report("a", 60, 300)]})["revision"]
    placement = insist(other, "GET", f"/v1/placement?revision={revision}&wait=10")
    assert list(placement["nodes"][0]["items"]) == ["film-7"]


def test_a_report_costs_the_store_by_its_own_size(postgres, database, start_daemon):
    daemon = start_daemon(state=database, placement=FROZEN)
    daemon.update(nodes=[node(f"n{k}") for k in range(40)])
    send(daemon, *[report(f"n{k}", 0, 300, asked={f"film-{i}": 10**9 + i for i in range(500)})
                   for k in range(40)])

    def count_bytes(reports):
        last = postgres.sql("SELECT last_commit FROM ggapd_head", database)
        send_each([daemon], reports)
        return int(postgres.sql("SELECT sum(octet_length(key || coalesce(value, '')))"
                                f" FROM ggapd_records WHERE written > {last}", database))

    assert int(postgres.sql("SELECT sum(length(value)) FROM ggapd_records", database)) > 100_000
    assert count_bytes([report("n0", 300, 360, asked={"film-1": 5})]) < 300
    renewing = [report("n1", 300 * k, 300 * k + 300, asked={"film-1": 5}) for k in range(1, 21)]
    assert count_bytes(renewing) < 20 * 300 and daemon.revision() == 22
    asked = {f"film-{i}": 10**9 for i in range(200)}
    assert count_bytes([report("n2", 0, 60, asked=asked)]) < len(str(asked))
