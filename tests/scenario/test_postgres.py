"""Reaching PostgreSQL, and moving a store to it and from it."""
import socket

import pytest

from harness import run, wait_until
from problems import content, node, pushing_to
from support import families
from support.postgres import PASSWORD


def refusal(*arguments, status=1):
    result = run(*arguments)
    assert result.returncode == status, result.stderr
    assert PASSWORD not in result.stdout + result.stderr
    return result.stderr


def migrate(source, destination):
    result = run("ggap", "migrate", source, destination)
    assert result.returncode == 0 and PASSWORD not in result.stdout, result.stderr
    return result.stdout


def tables(postgres, url):
    return postgres.sql("SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()", url)


def test_migration_there_and_back_changes_nothing(start_daemon, mock, postgres, database, tmp_path):
    daemon = start_daemon(placement={"time_limit": "100ms", "idle_limit": "0s"})
    odd = 'cell "7"\\/é'
    daemon.update(**pushing_to(mock, families.generate("vr-s")))
    daemon.place(nodes=[node(odd, zone="z", holds={"old": ["0"]}), node("gone", zone="z")],
                 contents=[content("old", 1)])
    retired = daemon.plan("gone")["version"]
    daemon.place(remove={"contents": ["old"], "nodes": ["gone"]})
    pushed = [entry["id"] for entry in daemon.get("/v1/problem")["nodes"] if "push_url" in entry]
    wait_until(lambda: all(daemon.get(f"/v1/nodes/{name}/status")["accepted"]
                           == daemon.plan(name)["version"] for name in pushed))

    def snapshot():
        return (daemon.revision(), daemon.get("/v1/problem"), daemon.placement(), daemon.plan(odd),
                [(daemon.plan(name), daemon.get(f"/v1/nodes/{name}/status")["accepted"],
                  daemon.request("GET", f"/v1/nodes/{name}/plan").headers["ETag"])
                 for name in pushed])

    def move(destination, read_source):
        daemon.stop()
        stored = read_source()
        assert f"copied revision {before[0]} " in migrate(daemon.state, destination)
        assert read_source() == stored
        daemon.state = destination
        daemon.start()
        assert snapshot() == before
        assert daemon.get("/v1/status")["solver"]["solves"] == 0 and len(mock.pushes) == pushes

    before, pushes = snapshot(), len(mock.pushes)
    move(database, daemon.stored_bytes)
    move(tmp_path / "back", lambda: postgres.sql("TABLE ggapd_records; TABLE ggapd_head", database))
    assert daemon.place(nodes=[node("gone", zone="z")])["revision"] == before[0] + 1
    assert daemon.plan("gone")["version"] > retired


def test_migration_takes_the_log_of_a_killed_daemon(daemon, database):
    daemon.place(nodes=[node("a")])
    daemon.kill()
    before = daemon.stored_bytes()
    assert "revision 1 " in migrate(daemon.state, database)
    assert daemon.stored_bytes() == before


def test_migration_refuses_stores_in_use_or_written_to(daemon, start_daemon, postgres, database,
                                                       tmp_path):
    shared = start_daemon(state=database)
    daemon.update(nodes=[node("a")])
    assert "in use" in refusal("ggap", "migrate", daemon.state, postgres.create_schema())
    assert "in use" in refusal("ggap", "migrate", database, tmp_path / "new")
    daemon.stop()
    assert "in use" in refusal("ggap", "migrate", daemon.state, database)
    shared.update(nodes=[node("b")])
    shared.stop()
    for source in daemon.state, database:
        for destination in daemon.state, database:
            assert "holds a store already" in refusal("ggap", "migrate", source, destination)
    assert not (tmp_path / "new").exists()
    for kept, name in (daemon, "a"), (shared, "b"):
        assert [entry["id"] for entry in kept.start().get("/v1/problem")["nodes"]] == [name]


def test_migration_creates_no_source(postgres, database, tmp_path):
    for source in tmp_path / "absent", tmp_path:
        assert "no store there" in refusal("ggap", "migrate", source, database)
    assert "no store there" in refusal("ggap", "migrate", database, tmp_path / "new")
    assert not list(tmp_path.iterdir()) and tables(postgres, database) == "0"


def test_backup_and_restore(start_daemon, postgres, database, tmp_path):
    daemon = start_daemon(state=database)
    daemon.place(nodes=[node("a")], contents=[content("film", 10)])
    problem, plan, path = daemon.get("/v1/problem"), daemon.plan("a"), tmp_path / "saved"
    assert run("ggap", "backup", path, "--server", f"127.0.0.1:{daemon.port}").returncode == 0
    daemon.stop()
    assert "holds a store already" in refusal("ggap", "restore", path, "--state", database)
    daemon.state = postgres.create_schema()
    result = run("ggap", "restore", path, "--state", daemon.state)
    assert result.returncode == 0 and PASSWORD not in result.stdout
    daemon.start()
    assert daemon.get("/v1/problem") == problem and daemon.plan("a")["items"] == plan["items"]
    assert daemon.plan("a")["version"] > plan["version"] and PASSWORD not in daemon.log()


@pytest.mark.parametrize("pattern", [
    "postgresql://u:{}%zz@{}/d", "postgresql://u:x@{}@{}/d", "postgresql://u:1/{}@{}/d",
    "postgresql://127.0.0.1:{}/{}", "postgresql://{1}/d?password={0}&what=1",
    "postgresql://{1}?password=x@{0}", "postgresql://{1}/d&password={0}",
    "postgresql://u:{}@[{}/d", "postgresql:/u:{}@{}/d", "postgres//u:{}@{}/d", "mysql://u:{}@{}/d",
    "password={} host={}"])
def test_malformed_url_is_refused_without_its_password(postgres, tmp_path, monkeypatch, pattern):
    monkeypatch.chdir(tmp_path)
    url = pattern.format(PASSWORD, f"127.0.0.1:{postgres.port}")
    assert "--state" in refusal("ggapd", "--state", url, status=2)
    assert "TO " in refusal("ggap", "migrate", "from", url, status=2)
    assert "--state" in refusal("ggap", "restore", "file", "--state", url, status=2)
    assert not list(tmp_path.iterdir())


def test_misplaced_url_is_not_repeated(postgres):
    for words in (["ggapd", postgres.url], ["ggapd", f"--store={postgres.url}"],
                  ["ggapd", "--listen", postgres.url], ["ggap", postgres.url],
                  ["ggap", "migrate", f"--to={postgres.url}"],
                  ["ggap", "restore", postgres.url, "--state", "unused"]):
        assert "not shown" in refusal(*words, status=2)


def test_unusable_database_is_explained(postgres):
    def start(url):
        return refusal("ggapd", "--listen", "127.0.0.1:0", "--state", url)
    assert "authentication failed" in start(postgres.url.replace(PASSWORD, PASSWORD + "x"))
    assert '"absent" does not exist' in start(postgres.url_of("absent"))
    assert "no schema" in start(postgres.url + "?options=-csearch_path%3Dabsent")
    assert "read-only" in start(postgres.url + "?options=-cdefault_transaction_read_only%3Don")
    assert "LATIN1" in start(postgres.create_database("TEMPLATE template0 ENCODING LATIN1"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}/d"
        message = start(f"postgres://u:{PASSWORD}@{place}")
    assert place in message and "refused" in message
