"""ggap-agent on a directory that another release wrote, and when its index cannot be written."""
import hashlib
import resource
import sqlite3
from contextlib import closing

from edge import Agent, group, noise
from harness import run, wait_until

FORMAT_0 = """
PRAGMA journal_mode = WAL;
CREATE TABLE items (key TEXT PRIMARY KEY, path TEXT NOT NULL, url TEXT NOT NULL,
    sha256 TEXT NOT NULL, size INT, modified INT, inode INT, born INT) WITHOUT ROWID
"""


def write_format_0(directory, files):
    """As release 0.1.0 leaves it. `files` has the path, the bytes and the items of each."""
    (directory / ".ggap/partial").mkdir(parents=True)
    with closing(sqlite3.connect(directory / ".ggap/index.db")) as index, index:
        index.executescript(FORMAT_0)
        for name, data, items in files:
            path = directory / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            status = path.stat()
            for item in items:
                index.execute("INSERT INTO items VALUES (?, ?, ?, ?, ?, ?, ?, 0)", (
                    "film\t" + item["id"], name, item["url"], item.get("sha256", ""), len(data),
                    status.st_mtime_ns, status.st_ino))
        # A removal that a crash lost, for a path that has been used again.
        index.execute("INSERT INTO items VALUES ('film\tgone', ?, '', '', 1, 1, 1, 0)",
                      (files[0][0],))


def test_a_directory_of_format_0_opens_whole(daemon, origin, tmp_path, cleanup):
    agent = Agent(daemon, tmp_path / "agent", "a", "1MB", [])
    cleanup.callback(lambda: agent.process and agent.stop())
    data = noise(1, 2000)
    shared = [origin.item("vod/init.mp4", b"init", id=name) for name in ("one", "two")]
    plain = origin.item("vod/plain?token=1", b"plain", sha256=None)
    piece, begun = origin.item("all.mp4", data, 100, 199), origin.item("begun", data)
    write_format_0(agent.directory, [("vod/init.mp4", b"init", shared),
                                     ("vod/plain", b"plain", [plain]),
                                     (".ggap/pieces/100-199/all.mp4", data[100:200], [piece])])
    name = hashlib.sha256(f"begun\n{begun['url']}\n2000\n{begun['sha256']}".encode()).hexdigest()
    (agent.directory / ".ggap/partial" / name).write_bytes(data[:700])

    items = [*shared, plain, piece, begun]
    daemon.place(contents=[group("film", *items)])
    agent.start().wait_for(*items)
    assert [request[:2] for request in origin.requests] == [("/begun", "bytes=700-1999")]
    daemon.place(remove={"contents": ["film"]})
    wait_until(lambda: not agent.sizes())


def test_a_newer_index_is_refused_and_left_untouched(daemon, start_agent):
    agent = start_agent()
    agent.stop()
    state = agent.directory / ".ggap"
    with closing(sqlite3.connect(state / "index.db")) as index:
        index.execute("PRAGMA user_version = 3")

    def read_state():
        return {path.name: path.read_bytes() for path in state.iterdir() if path.is_file()}

    before = read_state()
    result = run("ggap-agent", "--server", f"127.0.0.1:{daemon.port}", "--node", "a",
                 "--dir", agent.directory, "--capacity", "1MB")
    assert result.returncode == 1 and "format 3, from a newer ggap-agent" in result.stderr
    assert read_state() == before


def test_nothing_is_lost_while_the_index_cannot_be_written(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--scan", "100ms")
    old, kept = origin.run("old", 3), origin.run("kept", 3)
    daemon.place(contents=[group("old", old), group("kept", kept)])
    agent.wait_for(old, kept)
    limit = resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE)
    log_size = (agent.directory / ".ggap/index.db-wal").stat().st_size
    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (log_size, limit[1]))

    new = origin.run("new", 3)
    daemon.place(contents=[group("new", new)], remove={"contents": ["old"]})
    assert "index.db" in wait_until(agent.failures)[new["id"]]
    assert agent.holds() == {kept["id"]} and not (agent.directory / "old").exists()
    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, limit)
    agent.wait_for(kept, new)
    agent.stop()
    assert "holds 2 items in 6 files, 6 kB" in agent.start().log()
    assert origin.take_paths().count("/kept/1.m4s") == 1
