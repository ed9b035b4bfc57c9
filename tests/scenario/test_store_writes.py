"""What a change costs the store, in bytes, and that large records come back whole."""
import contextlib
import sqlite3

import pytest

from fleet import LONG_LEASE, Fleet, everything
from harness import on_both_stores, run
from problems import node

ITEMS = 20_000
QUIET = {"time_limit": "100ms", "idle_limit": "0s"}
FROZEN = {"settle": "1000s", "max_delay": "1000s"}
# For one step. Each record that the test makes large has over 250 kB.
MOST_BYTES = 100_000


def item(content, name, **fields):
    return {"id": name, "size": 1000, "url": f"https://origin.example/{content}/{name}", **fields}


def catalogue(contents, items_each):
    return [{"id": f"title-{k}", "pinned": True,
             "items": [item(f"title-{k}", f"segment-{i}") for i in range(items_each)]}
            for k in range(contents)]


def report(daemon, contents):
    holds = {entry["id"]: [part["id"] for part in entry["items"]] for entry in contents}
    daemon.expect(200, "POST", "/v1/nodes/a/report", {"holds": holds})


@pytest.fixture
def writing_little(backend, request):
    """Counts the pages in SQLite's log, which is too short here to be reused, or new rows."""
    def count(daemon, after):
        if backend == "sqlite":
            return (daemon.state / "ggapd.db-wal").stat().st_size - after
        return int(request.getfixturevalue("postgres").sql(
            "SELECT sum(octet_length(key || coalesce(value, ''))) FROM ggapd_records"
            f" WHERE written > {after}", daemon.state))

    @contextlib.contextmanager
    def check(daemon):
        before = count(daemon, 0) if backend == "sqlite" else int(
            request.getfixturevalue("postgres").sql("SELECT last_commit FROM ggapd_head",
                                                    daemon.state))
        yield
        assert 0 < count(daemon, before) < MOST_BYTES
    return check


def restart(daemon, **config):
    """Also empties SQLite's log."""
    before = everything(daemon)
    daemon.stop()
    assert everything(daemon.start(**config)) == before


@on_both_stores
@pytest.mark.parametrize("items_each", [4, ITEMS // 2])
def test_one_more_file_writes_little(start_daemon, writing_little, items_each):
    daemon = start_daemon(placement=QUIET)
    contents = catalogue(ITEMS // items_each, items_each)
    daemon.place(nodes=[node("a", 10**9)], contents=contents)
    report(daemon, contents)
    restart(daemon)
    grown = contents[1]
    grown["items"].insert(items_each // 2, item(grown["id"], "new"))
    with writing_little(daemon):
        daemon.place(contents=[grown])
    with writing_little(daemon):
        report(daemon, contents)
    grown["items"][0]["size"] += 1
    with writing_little(daemon):
        daemon.place(contents=[grown])
    restart(daemon)


def test_next_batch_of_max_fill_writes_little(start_daemon, writing_little):
    daemon = start_daemon(placement={**QUIET, "max_fill": 1000})
    contents = catalogue(2, ITEMS // 2)
    held = [{**entry, "items": entry["items"][:-2]} for entry in contents]
    daemon.update(nodes=[node("a", 10**9)])
    report(daemon, held)
    daemon.place(contents=contents)
    restart(daemon)
    plan = daemon.plan("a")
    [asked] = plan["fetch"]
    next(entry for entry in held if entry["id"] == asked["content"])["items"].append(
        {"id": asked["item"]})
    with writing_little(daemon):
        report(daemon, held)
    assert len(daemon.plan("a")["items"]) == len(plan["items"]) + 1 < ITEMS
    restart(daemon)


def test_one_title_of_demand_writes_little(start_daemon, writing_little):
    daemon = start_daemon(placement=FROZEN)
    demand = {f"title-{k}": k for k in range(ITEMS)}
    daemon.update(nodes=[node("a", demand=demand)])
    daemon.stop()
    with writing_little(daemon.start()):
        daemon.update(nodes=[node("a", demand={**demand, "title-77": 0.5})])


def film(name, version):
    files = [{"url": f"https://origin.example/{name}/listed-{k}"} for k in range(3)]
    return {"id": name, "pinned": True,
            "items": [{"id": "list", "size": 3, "files": files, "version": version},
                      {"id": "run", "size": 9, "estimated": True,
                       "files": {"url": f"/{name}/$Number$", "first": 1, "count": 9}}]}


def test_placement_does_not_repeat_the_catalogue(daemon):
    daemon.place(nodes=[node("a")], contents=[film("film", "1")])
    assert "listed-2" in str(daemon.plan("a")["items"])
    assert daemon.get("/v1/backup").count(b'"files":') == 2  # once for each item


def test_a_removed_item_is_stored_once_for_all_its_holders(daemon):
    asking = [node(f"n{k}", demand={"film": 1}) for k in range(9)]
    daemon.place(nodes=asking, contents=[film("film", "1")])
    assert all(len(daemon.plan(entry["id"])["items"]) == 2 for entry in asking)
    restart(daemon, placement=FROZEN)
    daemon.update(remove={"contents": ["film"]})
    assert daemon.get("/v1/backup").count(b"/film/$Number$") == 2  # for the plans, and for undo
    restart(daemon)


def test_placement_outlives_its_catalogue_on_every_daemon(start_daemon, postgres, tmp_path):
    fleet = Fleet(start_daemon, postgres, LONG_LEASE)
    writer = fleet.add("writer", placement=QUIET)
    contents = [film(name, "1") for name in ("gone", "renewed", "reordered", "cut")]
    writer.place(nodes=[node("a", 10**9)], contents=contents + catalogue(1, 3000))
    items = writer.plan("a")["items"]
    writer.stop()
    writer.start(placement=FROZEN)
    follower = fleet.add("follower", placement=FROZEN)
    reordered, cut = contents[2:]
    for change in [{"remove": {"contents": ["gone"]}}, {"contents": [film("renewed", "2")]},
                   {"contents": [{**reordered, "items": reordered["items"][::-1]}]},
                   {"contents": [{**cut, "items": cut["items"][1:]}]},
                   {"contents": [film("gone", "3"), film("renewed", "1")]}]:
        writer.update(**change)
        assert everything(follower) == everything(writer)
        restart(writer)
        writer, follower = follower, writer
    assert writer.plan("a")["items"] == items
    (tmp_path / "backup").write_bytes(writer.get("/v1/backup"))
    assert run("ggap", "restore", tmp_path / "backup", "--state", tmp_path / "new").returncode == 0
    assert start_daemon(state=tmp_path / "new", placement=FROZEN).plan("a")["items"] == items


def test_lost_piece_is_damage(daemon):
    daemon.update(contents=catalogue(1, 1000))
    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.state / "ggapd.db")) as connection, connection:
        assert connection.execute("DELETE FROM records WHERE key = 'title-0\t\t3'").rowcount == 1
    before = daemon.stored_bytes()
    result = run("ggapd", "--listen", "127.0.0.1:0", "--state", daemon.state)
    assert result.returncode == 1 and 'damaged: the content record "title-0"' in result.stderr
    assert daemon.stored_bytes() == before
