"""Flipped bits in a store. GGAP_FLIPS sets how many for each case, GGAP_SEED which."""
import os
import random
import shutil
from collections import Counter

import pytest

from fleet import LONG_LEASE, Fleet
from harness import SANITIZER_REPORT, run, wait_until
from problems import content, node

FLIPS = int(os.environ.get("GGAP_FLIPS", 12))
SEED = int(os.environ.get("GGAP_SEED", 1))
FROZEN = {"settle": "1000s", "max_delay": "1000s", "idle_limit": "0s"}


def fill(daemon):
    """Synthetic, with most kinds of record, one in pieces, and some that are deleted."""
    names = [f"n{k}" for k in range(6)]
    films = [content(f"film-{k}", *range(1, 9), utility=k + 1) for k in range(12)]
    daemon.place(nodes=[node(name, 200, demand={"film-1": 2.5}) for name in names],
                 contents=[*films, content("long", *[1] * 600)])
    for name in names:
        daemon.expect(200, "POST", f"/v1/nodes/{name}/report", {"holds": {"film-1": ["0", "1"]}})
    for start in 1766311200, 1766311260:
        daemon.expect(200, "POST", "/v1/traffic", {"reports": [
            {"node": "n0", "start": start, "end": start + 60, "asked": {"film-2": 1000}}]})
    daemon.place(remove={"nodes": ["n5"], "contents": ["film-0"]})


def read_records(daemon):
    """All of its state, without the backup's date and digest."""
    return daemon.get("/v1/backup").splitlines()[1:-1]


def is_refused(daemon):
    """Otherwise it is running."""
    try:
        daemon.start()
    except AssertionError:
        if daemon.process.poll() is None:
            raise
        process, daemon.process = daemon.process, None
        assert process.returncode == 1 and not SANITIZER_REPORT.search(daemon.log()), daemon.log()
        assert "cannot use the state" in daemon.log()
    return daemon.process is None


def flip(data, draw):
    """Zeros are mostly unused space, so only other bytes are drawn."""
    while not data[place := draw.randrange(len(data))]:
        pass
    bit = draw.randrange(8)
    return data[:place] + bytes([data[place] ^ 1 << bit]) + data[place + 1:], (place, bit)


@pytest.mark.parametrize("end, name", [("stop", "ggapd.db"), ("kill", "ggapd.db-wal")])
def test_start_is_refused_or_has_the_same_state(start_daemon, end, name):
    daemon = start_daemon(placement={"idle_limit": "0s", "time_limit": "100ms"})
    fill(daemon)
    daemon.reload(placement=FROZEN)
    expected = read_records(daemon)
    getattr(daemon, end)()
    sound, draw, outcomes = daemon.stored_bytes(), random.Random(SEED), Counter()
    for _ in range(FLIPS):
        flipped, place = flip(sound[name], draw)
        files = {**sound, name: flipped}
        shutil.rmtree(daemon.state)
        daemon.state.mkdir()
        for file, data in files.items():
            (daemon.state / file).write_bytes(data)
        if is_refused(daemon):
            assert daemon.stored_bytes() == files, place
            outcomes["refused"] += 1
        else:
            assert read_records(daemon) == expected, place
            daemon.stop()
            outcomes["the same"] += 1
    assert outcomes["refused"]
    print(f"{FLIPS} flips in {name}: {dict(outcomes)}")


def test_start_on_postgresql_is_refused_after_a_flip_in_any_column(start_daemon, postgres,
                                                                   database):
    daemon = start_daemon(state=database, placement={"time_limit": "100ms"})
    fill(daemon)
    daemon.stop()
    rows = postgres.sql("CREATE TABLE sound AS SELECT row_number() OVER (ORDER BY kind, key) AS id,"
                        " * FROM ggapd_records WHERE value IS NOT NULL AND key <> '';"
                        "SELECT count(*) FROM sound", database)
    draw = random.Random(SEED)
    for k in range(FLIPS):
        column = ["kind", "key", "written", "value", "checksum"][k % 5]
        if column in ("written", "checksum"):
            flipped = f"{column} # (1::bigint << {draw.randrange(64)})"
        else:  # the server takes only UTF-8 without NULs
            place = f"1 + {draw.randrange(10**6)} % length({column})"
            flipped = (f"overlay({column} PLACING chr(coalesce(nullif(ascii(substr({column},"
                       f" {place})) # {1 << draw.randrange(7)}, 0), 1)) FROM {place})")
        columns = ", ".join(f"CASE id WHEN {1 + draw.randrange(int(rows))} THEN {flipped}"
                            f" ELSE {name} END" if name == column else name
                            for name in ("kind", "key", "written", "value", "checksum"))
        postgres.sql("DELETE FROM ggapd_records WHERE value IS NOT NULL AND key <> '';"
                     f"INSERT INTO ggapd_records SELECT {columns} FROM sound"
                     " ON CONFLICT DO NOTHING", database)
        assert is_refused(daemon) and "the store is damaged" in daemon.log(), columns
    print(f"{FLIPS} flips in PostgreSQL: all refused")


def test_follower_does_not_serve_damage_and_a_backup_from_memory_is_sound(start_daemon, postgres):
    fleet = Fleet(start_daemon, postgres, LONG_LEASE)
    writer, follower = fleet.start(["writer", "follower"], placement=FROZEN)
    writer.update(contents=[content("film", 10)])
    before = follower.get("/v1/problem")
    with fleet.pausing(follower):
        fleet.end_sessions(follower)
        writer.update(contents=[content("film", 20)])
        fleet.sql("UPDATE ggapd_records SET value = replace(value, '20', '30')"
                  " WHERE kind = 'content'")
    cause = 'the content record "film" does not match its checksum'
    wait_until(lambda: cause in str(follower.request("GET", "/readyz").body))
    assert follower.get("/v1/problem") == before and cause in follower.log()
    assert cause in follower.expect(503, "PUT", "/v1/nodes/a", node("a"))["detail"]
    assert b'"size":20' in writer.get("/v1/backup")

    writer.update(contents=[content("film", 40)])  # which replaces the damaged row
    wait_until(lambda: follower.request("GET", "/readyz").status == 200)
    assert follower.get("/v1/problem") == writer.get("/v1/problem") != before


def test_migrate_does_not_copy_damage(daemon, tmp_path):
    daemon.update(nodes=[node("a", 123456)])
    daemon.stop()
    path = daemon.state / "ggapd.db"
    path.write_bytes(path.read_bytes().replace(b"123456", b"123457"))
    before = daemon.stored_bytes()
    result = run("ggap", "migrate", daemon.state, tmp_path / "copy")
    assert result.returncode == 1 and "does not match its checksum" in result.stderr
    assert daemon.stored_bytes() == before and not (tmp_path / "copy").exists()
