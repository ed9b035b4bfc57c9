"""A ggapd, and a receiver for its pushes, both on loopback.

It has default settings but no idle work, which would be counted as the effect of some event.
"""
import http.client
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator, Optional, Sequence

from bench.workbench import Failure, Json, Workbench
from support.serving import MockHandler, MockServer
from support.waiting import PATIENCE, wait_until

PLAN_HEAD = re.compile(rb'\{"node":("(?:[^"\\]|\\.)*"),"version":\d+,"revision":(\d+)')


class Daemon:
    def __init__(self, program: Path, state: Path, log: Path, url: str = "",
                 processor: Optional[int] = None, flags: Sequence[str] = ()) -> None:
        """With `url` the store is there, and `state` is not used."""
        self.state = state
        launcher = [] if processor is None else ["taskset", "-c", str(processor)]
        self.command = [*launcher, str(program), "--listen", "127.0.0.1:0", "--state",
                        url or str(state), "--idle-limit", "0s", *flags]
        self.log = log
        self.port = 0
        self.process = self.launch()

    def launch(self) -> "subprocess.Popen[bytes]":
        with self.log.open("w") as output:
            return subprocess.Popen(self.command, stderr=output)

    def restart(self) -> float:
        """Kills it first. Returns the time at which it was started again."""
        self.process.kill()
        self.process.wait()
        began = time.monotonic()
        self.process = self.launch()
        self.await_start()
        return began

    def await_start(self) -> None:
        def announced() -> Optional[re.Match[str]]:
            if self.process.poll() is not None:
                raise Failure(f"ggapd did not start: {self.log.read_text()}")
            return re.search(r"listening on \S+:(\d+)\D", self.log.read_text())
        # The traffic of a large network takes minutes to read.
        self.port = int(wait_until(announced, "ggapd to listen", 10 * PATIENCE)[1])

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def request(self, method: str, path: str, body: Optional[bytes] = None) -> bytes:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=2 * PATIENCE)
        try:
            connection.request(method, path, body)
            response = connection.getresponse()
            data = response.read()
        finally:
            connection.close()
        if response.status != 200:
            raise Failure(f"{method} {path} gave {response.status}: {data[:500]!r}")
        return data

    def write(self, update: Json) -> tuple[int, float]:
        """Returns the revision, and the time at which the request set out."""
        body = json.dumps(update).encode()
        began = time.monotonic()
        return json.loads(self.request("POST", "/v1/updates", body))["revision"], began

    def read_placement(self, revision: int, method: str = "GET") -> bytes:
        return self.request(method, f"/v1/placement?revision={revision}&wait={PATIENCE}")

    def settle(self, revision: int) -> Json:
        """The status once the revision is placed, at little cost to the daemon."""
        since = ""
        while True:
            commit = json.loads(self.request("GET", f"/v1/changes{since}"))["commit"]
            status: Json = json.loads(self.request("GET", "/v1/status"))
            if status["placement_revision"] >= revision:
                return status
            if failures := status["solver"]["failures"]:
                raise Failure(f"the daemon cannot solve: {failures}")
            since = f"?since={commit}&wait={PATIENCE}"

    def processor_seconds(self) -> float:
        """Of all its threads, past ones too, in whole clock ticks."""
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_bytes(self) -> int:
        """The largest that its resident set has been."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024

    def place(self, update: Json) -> Json:
        """The placement after an update; `whole` is the time from the write to having it."""
        revision, began = self.write(update)
        text = self.read_placement(revision)
        return {"whole": time.monotonic() - began, **json.loads(text)}


@contextmanager
def running(bench: Workbench, copy_of: Optional[Path] = None,
            flags: Sequence[str] = ()) -> Iterator[Daemon]:
    """A daemon on an empty state, or on a copy of a stopped daemon's."""
    with tempfile.TemporaryDirectory(dir=bench.directory) as directory:
        state = Path(directory) / "state"
        if copy_of:
            shutil.copytree(copy_of, state)
        daemon = Daemon(bench.ggap.with_name("ggapd"), state, bench.directory / "logs/ggapd.log",
                        flags=flags)
        try:
            daemon.await_start()
            yield daemon
        finally:
            daemon.stop()


class PushHandler(MockHandler):
    protocol_version = "HTTP/1.1"
    server: "Receiver"

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["Content-Length"]))
        arrived = time.monotonic()
        # Decoding whole plans would take the processors from the daemon.
        if head := PLAN_HEAD.match(body):
            self.server.latest[json.loads(head[1])] = (int(head[2]), arrived, body)
        self.send_response(204)
        self.end_headers()


class Receiver(MockServer):
    """Accepts every push. `latest` has each node's last: its revision, arrival and body."""

    def __init__(self) -> None:
        self.latest: dict[str, tuple[int, float, bytes]] = {}
        super().__init__(PushHandler, path="/plan")

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A stopping daemon drops its connections."""
