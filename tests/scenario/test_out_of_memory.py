"""A body that does not fit in memory gets 503, and the daemon goes on."""
import gzip
import re
import resource
from pathlib import Path

import pytest

from harness import BUILD, run
from problems import node

MIB = 1 << 20
# Under 5 MB of text, and over 300 MB as a tree.
EMPTY_OBJECTS = b"{}," * 1500000 + b"{}"

pytestmark = pytest.mark.skipif(
    re.search(rb"__[at]san_init", (BUILD / "ggapd").read_bytes()) is not None,
    reason="a sanitizer's allocator cannot run under a limit; see allocation_test.c")


def leave_room(daemon, size):
    pid = daemon.process.pid
    used = int(re.search(r"VmData:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024
    hard = resource.prlimit(pid, resource.RLIMIT_DATA)[1]
    resource.prlimit(pid, resource.RLIMIT_DATA, (used + size, hard))


def test_each_kind_of_body_gets_503(start_daemon):
    # With several arenas, glibc spends seconds on failed system calls near the limit.
    daemon = start_daemon(launcher=["env", "MALLOC_ARENA_MAX=1"], limits={"body": "1GiB"})
    daemon.place(nodes=[node("a")])
    leave_room(daemon, 20 * MIB)
    spaces = gzip.compress(b" " * MIB) * 512
    for number, (method, path, body) in enumerate([
            ("POST", "/v1/updates", b'{"nodes": [{"id": "b", "capacity": 1}], '
                                    b'"contents": [{"id": "a", "items": [%b]}]}' % EMPTY_OBJECTS),
            ("PUT", "/v1/contents/a?dry_run=1", gzip.compress(b'{"items": [%b]}' % EMPTY_OBJECTS)),
            ("POST", "/v1/nodes/a/report", b'{"failed": [%b]}' % EMPTY_OBJECTS),
            ("POST", "/v1/traffic", b'{"reports": [{"node": [%b]}]}' % EMPTY_OBJECTS),
            ("POST", "/v1/updates", gzip.compress(b"{}") + spaces)], 1):
        reply = daemon.request(method, path, body)
        assert reply.status == 503 and "out of memory" in reply.body["detail"], (path, reply.body)
        assert reply.headers["Retry-After"] and daemon.log().count("out of memory") == number
    assert daemon.update(nodes=[node("c")]) == 2
    assert [entry["id"] for entry in daemon.get("/v1/nodes")["nodes"]] == ["a", "c"]
    assert "not JSON" in daemon.expect(400, "POST", "/v1/updates", b"{,")["detail"]


def test_a_command_says_what_it_lacks(tmp_path):
    path = tmp_path / "problem.json"
    path.write_bytes(b'{"contents": [{"id": "a", "items": [%b]}]}' % EMPTY_OBJECTS)
    result = run("ggap", "solve", path, launcher=["prlimit", f"--data={100 * MIB}"])
    assert (result.returncode, result.stderr) == (1, "out of memory\n")
