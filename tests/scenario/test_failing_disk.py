"""Writes, syncs and truncations of a SQLite store that fail: 507 must mean no effect."""
import itertools
import os
import subprocess

import pytest

from harness import PATIENCE, ROOT, run
from problems import content, node

FROZEN = {"settle": "1000s", "max_delay": "1000s"}
LOG, DATABASE, DIRECTORY = "ggapd.db-wal", "ggapd.db", "/state"
ALWAYS = 10**9


class Disk:
    """Its rules hold for programs that are started through its `launcher`."""

    def __init__(self, library, rule):
        self.rule = rule
        options = os.environ.get("ASAN_OPTIONS", "")
        self.launcher = ["env", f"LD_PRELOAD={library}", f"GGAP_FAULTS={rule}",
                         f"ASAN_OPTIONS={options}:verify_asan_link_order=0"]

    def fail(self, calls, suffix, count=ALWAYS, after=0):
        self.rule.write_text(f"{calls} {suffix} {after} {count}")

    def mend(self):
        """Returns how many calls have failed."""
        failures = self.rule.read_text().count("!")
        self.rule.unlink()
        return failures


@pytest.fixture(scope="session")
def fault_library(tmp_path_factory):
    library = tmp_path_factory.mktemp("faults") / "disk_faults.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, ROOT / "tests/support/disk_faults.c"],
                   check=True, timeout=PATIENCE)
    return library


@pytest.fixture
def disk(fault_library, tmp_path):
    return Disk(fault_library, tmp_path / "faults")


@pytest.fixture
def daemon(start_daemon, disk):
    daemon = start_daemon(launcher=disk.launcher, placement=FROZEN)
    daemon.update(nodes=[node("a")])
    return daemon


def put(daemon, status, name):
    return daemon.expect(status, "PUT", f"/v1/nodes/{name}", node(name))


def list_nodes(daemon):
    return [entry["id"] for entry in daemon.get("/v1/problem")["nodes"]]


def fill_log(daemon):
    """Enough for a checkpoint."""
    items = [{"id": str(k), "size": 1, "url": f"https://origin.example/{k}/{'x' * 1500}"}
             for k in range(3000)]
    return daemon.update(contents=[{"id": "large", "items": items}])


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_write_whose_sync_fails_has_no_effect(daemon, disk, end):
    disk.fail("sync", LOG, 1)
    assert "Input/output error" in put(daemon, 507, "refused")["detail"]
    getattr(daemon, end)()
    assert disk.mend() == 1 and list_nodes(daemon.start()) == ["a"]
    assert put(daemon, 201, "b") == {"revision": 2}


@pytest.mark.parametrize("is_log_new", [False, True])
def test_any_call_of_a_commit_may_fail(daemon, disk, is_log_new):
    for place in itertools.count():
        if is_log_new:
            daemon.stop()
            daemon.start()
        disk.fail("sync,write,truncate", LOG, 1, after=place)
        status = daemon.request("PUT", "/v1/nodes/b", node("b")).status
        daemon.kill()
        if not disk.mend():
            break
        assert status == 507 and list_nodes(daemon.start()) == ["a"]
    assert place > 6 and status == 201 and list_nodes(daemon.start()) == ["a", "b"]


def test_nothing_is_confirmed_while_syncs_fail(daemon, disk):
    disk.fail("sync", LOG)
    for name in "unsure", "unsure", "a":  # the last changes nothing
        assert "not confirmed" in put(daemon, 503, name)["detail"]
    assert list_nodes(daemon) == ["a"] and daemon.get("/v1/backup")
    assert "Input/output error" in daemon.get("/v1/status")["store"]["error"]
    disk.mend()
    assert put(daemon, 200, "a") == {"revision": 1}
    assert daemon.get("/v1/status")["store"]["error"] is None
    daemon.kill()
    assert list_nodes(daemon.start()) == ["a"] and put(daemon, 201, "b") == {"revision": 2}


@pytest.mark.parametrize("call", ["sync", "write"])
def test_start_writes_again_what_may_not_have_been_synced(daemon, disk, call):
    """The first run ends as if it were killed between a commit's writes and its sync."""
    sync_point = (daemon.state / "ggapd.db-synced").read_bytes()
    put(daemon, 201, "b")
    daemon.kill()
    (daemon.state / "ggapd.db-synced").write_bytes(sync_point)
    disk.fail(call, LOG)
    put(daemon.start(), 503, "b")
    disk.mend()
    assert put(daemon, 200, "b") == {"revision": 2}


def test_start_does_not_build_on_a_page_whose_sync_failed(daemon, disk):
    disk.fail("sync", LOG)
    put(daemon, 503, "unsure")
    daemon.kill()
    put(daemon.start(), 503, "a")
    disk.mend()
    put(daemon, 200, "a")


def test_nothing_goes_to_a_log_whose_name_is_not_synced(daemon, disk):
    daemon.stop()
    disk.fail("sync", DIRECTORY)
    assert "cannot sync the directory" in put(daemon.start(), 507, "refused")["detail"]
    disk.mend()
    put(daemon, 201, "b")
    daemon.kill()
    assert list_nodes(daemon.start()) == ["a", "b"]


@pytest.mark.parametrize("call", ["sync", "write", "truncate"])
def test_failed_checkpoint_loses_nothing_even_if_its_pages_are_lost(daemon, disk, call):
    database = (daemon.state / DATABASE).read_bytes()
    disk.fail(call, DATABASE)
    fill_log(daemon)
    put(daemon, 201, "b")
    assert disk.mend() >= 2 and daemon.log().count("ggapd.db-wal will grow") == 1
    (daemon.state / DATABASE).write_bytes(database)
    put(daemon, 201, "c")
    disk.fail("sync", LOG, 1, after=1)  # past the header of the log, which now starts again
    put(daemon, 507, "refused")
    daemon.kill()
    assert list_nodes(daemon.start()) == ["a", "b", "c"] and daemon.revision() == 4


def test_restore_whose_sync_fails_can_be_repeated(daemon, disk, tmp_path):
    daemon.update(contents=[content("film", 1)])
    (tmp_path / "backup").write_bytes(daemon.get("/v1/backup"))
    problem = daemon.get("/v1/problem")
    daemon.stop()
    daemon.state = tmp_path / "restored"
    command = ["ggap", "restore", tmp_path / "backup", "--state", daemon.state]
    for suffix in tmp_path.name, "ggapd.db.new", "restored", LOG:
        disk.fail("sync", suffix)
        assert run(*command, launcher=disk.launcher).returncode == 1 and disk.mend()
    assert run(*command).returncode == 0 and daemon.start().get("/v1/problem") == problem
