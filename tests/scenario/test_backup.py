"""ggap backup from a running daemon, and ggap restore."""
import hashlib
import json
import os
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from edge import group, noise
from harness import limiting_files, run, wait_until
from problems import content, content_for, node
from support import checker, families


def back_up(daemon, path, *flags, **options):
    return run("ggap", "backup", path, "--server", f"http://127.0.0.1:{daemon.port}", *flags,
               **options)


def save(daemon, path):
    result = back_up(daemon, path)
    assert result.returncode == 0, result.stderr
    return path


def restore(daemon, path, *flags):
    """Replaces the daemon's store, and starts it again on its port."""
    daemon.stop()
    shutil.rmtree(daemon.state)
    result = run("ggap", "restore", path, "--state", daemon.state, *flags)
    assert result.returncode == 0, result.stderr
    daemon.start(port=daemon.port)


def reseal(data):
    records = data[:data.rindex(b'{"sha256"')]
    return records + b'{"sha256":"%s"}\n' % hashlib.sha256(records).hexdigest().encode()


@pytest.fixture
def saved(daemon, tmp_path):
    daemon.place(nodes=[node("a")], contents=[content("film", 10)])
    return save(daemon, tmp_path / "saved")


def test_restore_brings_back_everything_but_the_numbers(start_daemon, tmp_path):
    daemon = start_daemon(placement={"time_limit": "100ms", "idle_limit": "0s"})
    odd = 'cell "7"\\/é'
    daemon.update(**families.generate("vr-s"))
    daemon.update(nodes=[node(odd, zone="z", holds={"old": ["0"]}), node("x", 0, ttl="1ms")],
                  contents=[content("old", 1), content_for(odd, "new")])
    daemon.place(remove={"contents": ["old"]})
    wait_until(lambda: daemon.get("/v1/nodes/x/status")["silent"])

    def snapshot():
        problem, placement = daemon.get("/v1/problem"), daemon.placement()
        plans = {entry["id"]: {**daemon.plan(entry["id"]), "version": 0, "revision": 0}
                 for entry in problem["nodes"]}
        return problem, {**placement, "revision": 0}, plans
    before = snapshot()
    restore(daemon, save(daemon, tmp_path / "saved"))
    assert snapshot() == before
    assert before[2][odd]["purge"] and daemon.get("/v1/nodes/x/status")["silent"]
    assert daemon.get("/v1/status")["solver"]["solves"] == 0


def test_strict_node_accepts_plans_after_the_same_backup_is_restored_twice(daemon, mock, tmp_path):
    mock.strict = True
    tags, revisions = [], []

    def expect(*contents):
        revisions.append(daemon.placement()["revision"])
        reply = daemon.request("GET", "/v1/nodes/a/plan")
        tags.append(reply.headers["ETag"])
        wait_until(lambda: daemon.get("/v1/nodes/a/status")["accepted"] == reply.body["version"])
        assert mock.held() == {("a", name, "0") for name in contents}

    daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content("old", 1)])
    expect("old")
    path = save(daemon, tmp_path / "saved")
    late_versions = []
    for k in range(3):
        if k:
            restore(daemon, path)
            expect("old")
        daemon.update(contents=[content(f"new-{k}", 1)])
        expect("old", f"new-{k}")
        daemon.place(nodes=[node("late", zone="z")])  # which the backup has never heard of
        late_versions.append(daemon.plan("late")["version"])
    assert all(push.status == 204 for push in mock.pushes)
    assert len(set(tags)) == len(tags)
    for numbers in revisions, late_versions, [plan["version"] for plan in mock.plans("a")]:
        assert numbers == sorted(set(numbers)) and numbers[-1] < 2**53


def test_agent_follows_a_restored_daemon(daemon, origin, start_agent, tmp_path):
    agent = start_agent("a", 1500)
    old, new = origin.item("old", noise(1, 1000)), origin.item("new", noise(2, 1000))
    daemon.place(contents=[group("old", old)])
    agent.wait_for(old)
    path = save(daemon, tmp_path / "saved")
    daemon.place(contents=[group("new", new)], remove={"contents": ["old"]})
    agent.wait_for(new)
    restore(daemon, path)
    wait_until(lambda: agent.status()["stored"] == daemon.plan("a")["version"])
    agent.wait_for(old)
    assert agent.files() == {"old": noise(1, 1000)}


def test_owed_placement_is_made_after_a_restore(start_daemon, tmp_path):
    daemon = start_daemon(placement={"settle": "1000s", "max_delay": "1000s"})
    daemon.update(nodes=[node("a")], contents=[content("c", 1)])
    path = save(daemon, tmp_path / "saved")
    daemon.config_file.unlink()
    restore(daemon, path)
    assert checker.held(daemon.placement()) == {("a", "c", "0")}


def test_empty_daemon_is_backed_up_too(daemon, tmp_path):
    path = save(daemon, tmp_path / "saved")
    revision = daemon.update(nodes=[node("a")])
    restore(daemon, path)
    assert daemon.get("/v1/problem")["nodes"] == [] and daemon.revision() > revision


def test_backup_under_writes_is_one_commit(daemon):
    done = threading.Event()

    def write():
        count = 0
        while not done.is_set():
            count += 1
            daemon.update(nodes=[node("a", count)], contents=[content("c", count)])
    with ThreadPoolExecutor() as pool:
        writer = pool.submit(write)
        try:
            wait_until(daemon.revision)
            backups = [back_up(daemon, "-").stdout for _ in range(5)]
        finally:
            done.set()
        writer.result()
    for backup in backups:
        lines = [json.loads(line) for line in backup.splitlines()[1:-1]]
        records = {label["kind"]: value for label, value in zip(lines[::2], lines[1::2])}
        assert (records["counters"]["revision"] == records["node"]["capacity"]
                == records["content"]["items"][0]["size"])


def test_server_comes_from_the_environment_and_pipes_work(daemon, tmp_path):
    daemon.update(nodes=[node("a")])
    environment = {**os.environ, "GGAP_SERVER": f"http://127.0.0.1:{daemon.port}"}
    backup = run("ggap", "backup", "-", env=environment).stdout
    result = run("ggap", "restore", "-", "--state", tmp_path / "new", input=backup)
    assert result.returncode == 0 and "restored revision 1 " in result.stdout


def test_failed_backup_leaves_the_last_one(daemon, saved, origin):
    before = saved.read_bytes(), set(saved.parent.iterdir())
    assert saved.stat().st_mode & 0o077 == 0
    daemon.update(nodes=[node("b")])
    full = back_up(daemon, saved, launcher=limiting_files(100))
    origin.fallback = before[0][:-100]
    cut = run("ggap", "backup", saved, "--server", origin.url)
    origin.fallback = None
    absent = run("ggap", "backup", saved, "--server", origin.url)
    for result, cause in (full, "cannot write"), (cut, "cut short"), (absent, "404"):
        assert result.returncode == 1 and cause in result.stderr
    assert back_up(daemon, saved.parent).returncode == 2
    assert (saved.read_bytes(), set(saved.parent.iterdir())) == before


def test_restore_overwrites_no_store(daemon, saved):
    result = run("ggap", "restore", saved, "--state", daemon.state)
    assert result.returncode == 1 and "in use" in result.stderr
    for end in daemon.kill, daemon.stop:
        daemon.update(nodes=[node(end.__name__)])
        end()
        before = daemon.stored_bytes()
        result = run("ggap", "restore", saved, "--state", daemon.state)
        assert result.returncode == 1 and "holds a store already" in result.stderr
        assert daemon.stored_bytes() == before
        daemon.start()


def test_bad_backups_are_refused_and_make_no_store(saved, tmp_path):
    good = saved.read_bytes()
    for data, cause in [
        (b"", "not a backup"),
        (b'{"nodes": []}', "not a backup"),
        (good[:20], "damaged"),
        (good[:len(good) // 2], "cut short"),
        (good[:good.rindex(b'{"sha256"')], "cut short"),
        (good + good, "checksum does not match"),
        (good.replace(b'"capacity":100', b'"capacity":900'), "checksum does not match"),
        (good.replace(b'backup":2', b'backup":3'), "format 3, from a newer ggapd"),
        (reseal(good.replace(b'"kind":"plan"', b'"kind":"wish"')), '"wish" records, from a newer'),
        (reseal(good.replace(b'"capacity"', b'"kapacity"')), 'node record "a"'),
        (reseal(good.replace(b'"size":', b'"size":99999', 1)), "damaged in record 1"),
    ]:
        saved.write_bytes(data)
        result = run("ggap", "restore", saved, "--state", tmp_path / "new")
        assert result.returncode == 2 and cause in result.stderr and str(saved) in result.stderr
        assert not (tmp_path / "new").exists()


def test_clock_behind_the_backup_needs_a_number(daemon, saved, tmp_path):
    saved.write_bytes(reseal(re.sub(rb'"time":\d+', b'"time":8000000000', saved.read_bytes())))
    result = run("ggap", "restore", saved, "--state", tmp_path / "new")
    assert result.returncode == 1 and "clock" in result.stderr
    restore(daemon, saved, "--above", 8 * 10**15)
    assert daemon.plan("a")["version"] == daemon.revision() == 8 * 10**15 + 1
    restore(daemon, save(daemon, saved))
    assert daemon.plan("a")["version"] == 8 * 10**15 + 2
