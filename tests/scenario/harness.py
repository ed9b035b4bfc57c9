"""The real daemon and mock nodes, on loopback ports that the system chooses."""
import http.client
import json
import os
import re
import signal
import subprocess
import threading
import time
from collections import namedtuple
from pathlib import Path
from urllib.parse import quote

import pytest

from reference import Reference
from support.serving import MockHandler, MockServer
from support.waiting import PATIENCE, wait_until

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("GGAP_BUILD", "build")
SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")
REFERENCE = Reference(BUILD / "openapi.json")

on_both_stores = pytest.mark.parametrize("backend", ["sqlite", "postgresql"])

Reply = namedtuple("Reply", "status headers body")
Push = namedtuple("Push", "plan headers status time body")


def run(program, *arguments, launcher=(), **options):
    """Runs one of the built programs to its end."""
    result = subprocess.run([*launcher, BUILD / program, *map(str, arguments)],
                            capture_output=True, text=True, timeout=PATIENCE, **options)
    assert not SANITIZER_REPORT.search(result.stderr), result.stderr
    return result


def limiting_files(size):
    """A launcher under which no file can grow past `size`."""
    return ["prlimit", f"--fsize={size}:"]


def path_of(kind, name):
    return f"/v1/{kind}/{quote(name, safe='')}"


class Daemon:
    """A ggapd with its own directory. It can be stopped and started again on the same state.

    `state` is the URL of a store in PostgreSQL; without it the store is in the directory.
    """

    def __init__(self, directory, state=None):
        directory.mkdir()
        self.state = state or directory / "state"
        self.config_file = directory / "ggapd.yaml"
        self.log_file = directory / "log"
        self.process = None
        self.port = None
        self.token = None  # these two are the client's: a bearer token and an ssl.SSLContext
        self.tls = None
        self.after_kill = lambda: None
        self.program = BUILD / "ggapd"
        self.launcher = []  # a command that sets something up and then becomes the daemon

    def start(self, port=0, **config):
        """Keywords are the configuration's sections; with none, the last ones stay."""
        if config:
            self.config_file.write_text(json.dumps(config))  # JSON is YAML
        flags = ["--config", self.config_file] if self.config_file.exists() else []
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(
                [*self.launcher, self.program, "--listen", f"127.0.0.1:{port}",
                 "--state", self.state, *flags],
                stdin=subprocess.DEVNULL, stderr=log)
        self.port = int(wait_until(self._announced_address)[1])
        wait_until(lambda: self.request("GET", "/readyz").status == 200)
        return self

    def _announced_address(self):
        assert self.process.poll() is None, self.log()
        return re.search(r"listening on 127\.0\.0\.1:(\d+)\D", self.log())

    def log(self):
        return self.log_file.read_text(errors="replace")

    def reload(self, **config):
        """Sends SIGHUP, with a new configuration if one is given. Returns whether it was taken."""
        def outcomes():
            return re.findall("the configuration is reloaded|the reload failed", self.log())
        if config:
            self.config_file.write_text(json.dumps(config))
        earlier = len(outcomes())
        self.process.send_signal(signal.SIGHUP)
        return "failed" not in wait_until(lambda: outcomes()[earlier:])[0]

    def stop(self):
        self._end(signal.SIGTERM, 0)

    def kill(self):
        self._end(signal.SIGKILL, -signal.SIGKILL)
        self.after_kill()

    def _end(self, signal_number, expected_status):
        process, self.process = self.process, None
        process.send_signal(signal_number)
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()
            print(self.log())
        assert process.returncode == expected_status
        assert not SANITIZER_REPORT.search(self.log())

    def connect(self):
        if self.tls:
            return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=PATIENCE,
                                               context=self.tls)
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def request(self, method, path, body=None, headers=None):
        """Sends bytes as they are and anything else as JSON. A JSON reply is decoded.

        A reply that /openapi.json does not describe fails the test.
        """
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body).encode()
        credentials = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        connection = self.connect()
        try:
            connection.request(method, path, body, {**credentials, **(headers or {})})
            response = connection.getresponse()
            data = response.read()
        finally:
            connection.close()
        REFERENCE.check_reply(method, path, response.status, response.headers, data)
        is_json = data and "json" in response.headers.get("Content-Type", "")
        return Reply(response.status, response.headers, json.loads(data) if is_json else data)

    def expect(self, status, method, path, body=None):
        reply = self.request(method, path, body)
        assert reply.status == status, reply.body
        return reply.body

    def get(self, path):
        return self.expect(200, "GET", path)

    def update(self, **parts):
        """Returns the revision."""
        return self.expect(200, "POST", "/v1/updates", parts)["revision"]

    def placement(self, revision=None):
        """The placement that covers a revision, by default the latest."""
        revision = self.revision() if revision is None else revision
        return self.get(f"/v1/placement?revision={revision}&wait={PATIENCE // 2}")

    def place(self, **parts):
        return self.placement(self.update(**parts))

    def revision(self):
        return self.get("/v1/status")["revision"]

    def metrics(self):
        """Each sample's value, by its name and labels."""
        lines = self.get("/metrics").decode().splitlines()
        samples = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {name: float(value) for name, value in samples}

    def stored_bytes(self):
        return {path.name: path.read_bytes() for path in self.state.iterdir()}

    def plan(self, node):
        return self.get(path_of("nodes", node) + "/plan")


def plan_items(plan):
    """Every (node, content, item) of a plan, as checker.held() gives them for a placement."""
    return {(plan["node"], entry["content"], entry["item"]) for entry in plan["items"]}


class PushHandler(MockHandler):
    def do_POST(self):
        node = self.server
        length = int(self.headers["Content-Length"])
        body = self.rfile.read(length)
        if len(body) < length:  # the daemon was stopped meanwhile
            return
        plan = json.loads(body)
        push = Push(plan, self.headers, node.judge(plan), time.monotonic(), body)
        node.pushes.append(push)
        node.answering.wait()
        try:
            self.send_response(push.status)
            for name, value in {"Content-Length": "0", **node.reply_headers}.items():
                self.send_header(name, value)
            self.end_headers()
        except ConnectionError:  # the daemon gave up waiting
            pass


class MockNode(MockServer):
    """Records every push as it arrives, for any number of nodes.

    Set `status` to refuse pushes, and clear `answering` to stall them. Set `strict` to refuse
    those whose version does not rise.
    """

    def __init__(self, host="127.0.0.1", port=0, tls=None):
        self.pushes = []
        self.status = 204
        self.strict = False
        self.reply_headers = {}
        self.answering = threading.Event()
        self.answering.set()
        super().__init__(PushHandler, host, port, tls, "/plan")

    def close(self):
        self.answering.set()
        super().close()

    def judge(self, plan):
        seen = self.plans(plan["node"]) if self.strict else []
        return 409 if any(old["version"] >= plan["version"] for old in seen) else self.status

    def plans(self, node):
        return [push.plan for push in self.pushes if push.plan["node"] == node]

    def held(self):
        """Every (node, content, item) of each node's last accepted plan."""
        last = {push.plan["node"]: push.plan for push in self.pushes if push.status < 300}
        return {entry for plan in last.values() for entry in plan_items(plan)}
