"""A store of the first format is brought to today's in one commit, whatever goes wrong."""
import resource
import shutil
import socket

import pytest

from harness import limiting_files, on_both_stores, run, wait_until
from problems import content, node
from released import (FOLDERS, FORMAT, before_raising_format, check_answers, copy_store,
                      read_answers, read_format, read_json, read_store)

FOLDER = FOLDERS[0]
SETTINGS = read_json(FOLDER / "settings.json")
LOG_HEADER, FRAME = 32, 24 + 4096
DONE, PUT_OFF = "the store now has format", "the store keeps format 1"


@pytest.fixture
def state(backend, tmp_path, request):
    server = request.getfixturevalue("postgres") if backend == "postgresql" else None
    return copy_store(FOLDER, backend, tmp_path, server)


@pytest.fixture
def check_whole(backend):
    answers = read_json(FOLDER / f"{backend}.json")
    del answers["retired"]
    return lambda daemon: check_answers(answers, read_answers(daemon))


def wait_for_log(daemon, text):
    wait_until(lambda: text in daemon.log())


@on_both_stores
def test_start_upgrades_once_and_changes_no_answer(start_daemon, state, check_whole, postgres):
    daemon = start_daemon(state=state, **SETTINGS)
    wait_for_log(daemon, DONE)
    check_whole(daemon)
    daemon.stop()
    assert read_format(state, postgres) == FORMAT
    check_whole(daemon.start())
    assert "upgrading" not in daemon.log()


@on_both_stores
def test_daemon_that_cannot_start_upgrades_nothing(state, postgres, tmp_path):
    config = tmp_path / "ggapd.yaml"
    shutil.copyfile(FOLDER / "settings.json", config)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("ggapd", "--config", config, "--state", state,
                     "--listen", f"127.0.0.1:{taken.getsockname()[1]}")
    assert result.returncode == 1 and read_format(state, postgres) == 1


def test_migrate_leaves_its_source_in_the_old_format(state, tmp_path):
    before = read_store(state, None)
    assert run("ggap", "migrate", state, tmp_path / "copy").returncode == 0
    assert read_store(state, None) == before and read_format(tmp_path / "copy", None) == FORMAT


def test_kill_at_any_write_leaves_one_format_or_the_other(start_daemon, state, check_whole,
                                                          tmp_path):
    """The upgrade only appends to the log, so a kill leaves some first part of that."""
    database = (state / "ggapd.db").read_bytes()
    daemon = start_daemon(state=state, **SETTINGS)
    wait_for_log(daemon, DONE)
    daemon.kill()
    (state / "ggapd.db-synced").unlink()  # which is written after the log
    log = (state / "ggapd.db-wal").read_bytes()
    assert (state / "ggapd.db").read_bytes() == database and len(log) > 3 * FRAME
    for size in [*range(LOG_HEADER, len(log), FRAME), len(log) - 1, len(log)]:
        (state / "ggapd.db").write_bytes(database)
        (state / "ggapd.db-wal").write_bytes(log[:size])
        assert read_format(state, None) == (FORMAT if size == len(log) else 1)
        check_whole(daemon.start())
        daemon.stop()
        assert read_format(state, None) == FORMAT


@pytest.mark.parametrize("backend", ["postgresql"])
def test_kill_during_the_transaction_changes_nothing(start_daemon, state, check_whole, postgres):
    before = read_store(state, postgres)
    before_raising_format(postgres, state, "PERFORM pg_sleep(600)")
    daemon = start_daemon(state=state, **SETTINGS)
    sleeper = "FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
    wait_until(lambda: postgres.sql(f"SELECT pid {sleeper}", state))
    daemon.kill()
    postgres.sql(f"SELECT pg_terminate_backend(pid) {sleeper}; DROP FUNCTION fault CASCADE", state)
    assert read_store(state, postgres) == before
    wait_for_log(daemon.start(), DONE)
    check_whole(daemon)


@pytest.mark.parametrize("backend", ["postgresql"])
def test_daemon_that_has_read_the_old_format_follows_the_upgrade(start_daemon, state, check_whole,
                                                                 postgres):
    before_raising_format(postgres, state, "RAISE disk_full")
    daemons = [start_daemon(state=state, **SETTINGS) for _ in range(2)]
    postgres.sql("DROP FUNCTION fault CASCADE", state)
    wait_until(lambda: read_format(state, postgres) == FORMAT)
    for daemon in daemons:
        check_whole(daemon)
    for k, daemon in enumerate(daemons):
        daemon.update(contents=[content(f"new-{k}", 1)])
    assert daemons[0].get("/v1/problem") == daemons[1].get("/v1/problem")
    assert not any("damaged" in daemon.log() for daemon in daemons)


@on_both_stores
def test_upgraded_records_have_checksums(start_daemon, state, postgres):
    daemon = start_daemon(state=state, **SETTINGS)
    wait_for_log(daemon, DONE)
    daemon.stop()
    if isinstance(state, str):
        postgres.sql("UPDATE ggapd_records SET value = replace(value, 'capacity', 'bapacity')",
                     state)
    else:
        path = state / "ggapd.db"
        path.write_bytes(path.read_bytes().replace(b"capacity", b"bapacity"))
    result = run("ggapd", "--listen", "127.0.0.1:0", "--state", state)
    assert result.returncode == 1 and "does not match its checksum" in result.stderr


@pytest.mark.parametrize("room", [4096, 3 * FRAME], ids=["no room", "room for a part"])
def test_full_disk_serves_the_old_format_until_there_is_room(start_daemon, state, check_whole,
                                                             room):
    daemon = start_daemon(state=state, launcher=limiting_files(room), **SETTINGS)
    wait_for_log(daemon, PUT_OFF)
    check_whole(daemon)
    daemon.expect(507, "PUT", "/v1/nodes/new", node("new"))
    daemon.expect(200, "POST", "/v1/nodes/market/report", {"holds": {}})  # which it has said
    daemon.kill()
    assert read_format(state, None) == 1

    wait_for_log(daemon.start(), PUT_OFF)
    check_whole(daemon)
    hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)[1]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (hard, hard))
    daemon.update(contents=[content("new", 1)])
    answers = read_answers(daemon)
    daemon.kill()
    daemon.launcher = []
    assert read_format(state, None) == FORMAT and read_answers(daemon.start()) == answers


@pytest.mark.parametrize("backend", ["postgresql"])
def test_full_database_keeps_the_old_format_until_there_is_room(start_daemon, state, check_whole,
                                                                postgres):
    before = read_store(state, postgres)
    before_raising_format(postgres, state, "RAISE disk_full")
    daemon = start_daemon(state=state, **SETTINGS)
    wait_for_log(daemon, PUT_OFF)
    check_whole(daemon)
    assert read_store(state, postgres) == before
    postgres.sql("DROP FUNCTION fault CASCADE", state)
    wait_for_log(daemon, DONE)  # as it takes its leases
    assert read_format(state, postgres) == FORMAT
    check_whole(daemon)
