"""Starting, stopping, crashing and restarting."""
import contextlib
import sqlite3

import pytest

from harness import Daemon, on_both_stores, run, wait_until
from problems import content, content_for, node, pushing_to
from support import checker, families


def start_and_fail(state, *flags):
    result = run("ggapd", "--listen", "127.0.0.1:0", "--state", state, *flags)
    assert result.returncode == 1
    return result.stderr


@pytest.mark.parametrize("end", [Daemon.kill, Daemon.stop])
@on_both_stores
def test_restart_changes_nothing(start_daemon, mock, end):
    daemon = start_daemon(placement={"time_limit": "300ms", "idle_limit": "0s"})
    problem = pushing_to(mock, families.generate("vr-s"))
    daemon.place(**problem)

    def snapshot():
        return (daemon.get("/v1/problem"), daemon.placement(),
                [daemon.plan(entry["id"]) for entry in problem["nodes"]])
    before = snapshot()
    end(daemon)
    daemon.start()
    assert snapshot() == before
    wait_until(lambda: mock.held() == checker.held(before[1]))


@on_both_stores
def test_acknowledged_write_is_placed_after_a_crash(start_daemon):
    daemon = start_daemon(placement={"settle": "1000s", "max_delay": "1000s"})
    revision = daemon.update(nodes=[node("a")], contents=[content("c", 1)])
    daemon.kill()
    daemon.start(placement={"settle": "1ms"})
    assert checker.held(daemon.placement(revision)) == {("a", "c", "0")}
    assert daemon.update(nodes=[node("b")]) == revision + 1


@on_both_stores
def test_unaccepted_plan_is_pushed_after_a_crash(daemon, mock):
    mock.status = 503
    daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content_for("a", "c")])
    refused = wait_until(lambda: mock.plans("a"))[0]
    daemon.kill()
    mock.status = 204
    daemon.start()
    wait_until(mock.held)
    assert mock.plans("a")[-1] == refused


@on_both_stores
def test_plan_version_never_repeats(daemon):
    versions = []
    for k in range(3):
        daemon.place(nodes=[node("a")], contents=[content(f"c{k}", 1)])
        versions.append(daemon.plan("a")["version"])
        daemon.place(remove={"nodes": ["a"]})
        if k > 0:
            daemon.kill()
            daemon.start()
    assert versions == sorted(set(versions))


def test_second_daemon_on_the_directory_is_refused(daemon):
    assert "in use" in start_and_fail(daemon.state)
    assert daemon.place(nodes=[node("a")], contents=[content("c", 1)])["utility"] == 1


def test_taken_port_is_named(daemon, tmp_path):
    address = f"127.0.0.1:{daemon.port}"
    result = run("ggapd", "--listen", address, "--state", tmp_path / "other")
    assert result.returncode == 1 and address in result.stderr


def test_newer_store_is_refused_untouched(daemon):
    daemon.update(nodes=[node("a")])
    daemon.stop()
    database = max(daemon.state.iterdir(), key=lambda path: path.stat().st_size)
    with contextlib.closing(sqlite3.connect(database)) as connection:
        connection.execute("PRAGMA user_version = 9999")
    before = database.read_bytes()
    assert "newer" in start_and_fail(daemon.state)
    assert database.read_bytes() == before


def test_configuration_is_checked(tmp_path):
    path = tmp_path / "ggapd.yaml"
    path.write_text("placement:\n  settle: 20ms\n  time_limit: 2s\n")
    assert run("ggapd", "--config", path, "--check-config", cwd=tmp_path).returncode == 0
    path.write_text("placement:\n  settle: 20ms\n  time_limt: 2s\n")
    result = run("ggapd", "--config", path, "--check-config", cwd=tmp_path)
    assert result.returncode == 2
    assert f"{path}:3" in result.stderr and "time_limt" in result.stderr
    assert list(tmp_path.iterdir()) == [path]


def test_flags_override_the_file(daemon, tmp_path):
    daemon.stop()
    daemon.start(listen="127.0.0.1:1", state=str(tmp_path / "unused"))
    assert daemon.port != 1 and daemon.state.exists() and not (tmp_path / "unused").exists()


def test_wrong_usage_exits_with_2():
    result = run("ggapd", "--no-such-flag")
    assert result.returncode == 2 and "no-such-flag" in result.stderr
