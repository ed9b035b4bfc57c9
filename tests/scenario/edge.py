"""Real agents, and a web server to play their origin or a neighbour, on loopback."""
import hashlib
import http.client
import os
import random
import re
import signal
import socket
import subprocess
import threading
from collections import namedtuple
from urllib.parse import unquote

from harness import BUILD, PATIENCE, ROOT, SANITIZER_REPORT, path_of, wait_until
from support.serving import MockHandler, MockServer

Request = namedtuple("Request", "path range authorization", defaults=[None])


def noise(seed, size):
    return random.Random(seed).randbytes(size)


def group(name, *items, **fields):
    """A content made of these items."""
    return {"id": name, "items": list(items), **fields}


class OriginHandler(MockHandler):
    def setup(self):
        super().setup()
        self.server.connections += 1
        if self.server.keeps_alive:
            self.protocol_version = "HTTP/1.1"
            self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def do_GET(self):
        origin, path = self.server, unquote(self.path)
        origin.requests.append(Request(path, self.headers["Range"], self.headers["Authorization"]))
        data = origin.files.get(path, origin.fallback)
        if data is None:
            self.send_error(404)
            return
        asked = origin.ranges and re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")
        self.send_response(206 if asked else 200)
        if origin.tells_etag:
            self.send_header("ETag", f'"{hashlib.sha256(data).hexdigest()}"')
        if asked:
            first, last = int(asked[1]), min(int(asked[2] or len(data)), len(data) - 1)
            self.send_header("Content-Range", f"bytes {first}-{last}/{len(data)}")
            data = data[first:last + 1]
        for name, value in origin.describe(path, self.headers).items():
            self.send_header(name, value)
        if origin.tells_length:
            self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        if self.command == "HEAD":
            return
        try:
            self.wfile.write(data[:len(data) // 2])
            if path in origin.cut_once:
                origin.cut_once.remove(path)
                return
            if origin.stalling is None or path in origin.stalling:
                origin.flowing.wait()
            self.wfile.write(data[len(data) // 2:])
        except OSError:  # the agent hung up
            pass

    do_HEAD = do_GET


class Origin(MockServer):
    """Serves `files` and records `requests`. Clear `flowing` to stall each body halfway."""

    def __init__(self, tls=None):
        self.files, self.requests = {}, []
        self.fallback = None  # the bytes for any other path
        self.describe = lambda path, request: {}  # further headers, given those of the request
        self.ranges = self.tells_length = True
        self.tells_etag = False
        self.keeps_alive, self.connections = False, 0
        self.stalling = None  # the only paths that `flowing` stalls
        self.cut_once = set()  # paths whose next body ends halfway
        self.flowing = threading.Event()
        self.flowing.set()
        super().__init__(OriginHandler, tls=tls)

    def close(self):
        self.flowing.set()
        super().close()

    def item(self, path, data, first=None, last=None, **fields):
        """Publishes a file, and returns the catalogue's entry for it or for a range of it."""
        self.files["/" + path] = data
        entry = {"id": path, "url": f"{self.url}/{path}", "utility": 1}
        if first is not None:
            data = data[first:last + 1]
            entry.update(id=f"{path}@{first}", range=[first, last])
        entry.update(size=len(data), sha256=hashlib.sha256(data).hexdigest())
        return {name: value for name, value in {**entry, **fields}.items() if value is not None}

    def run(self, folder, count, first=1, size=1000, seed=0, **fields):
        """Publishes numbered files, and returns an item that has them as a template."""
        for number in range(first, first + count):
            self.files[f"/{folder}/{number}.m4s"] = noise(f"{folder}{number}/{seed}", size)
        files = {"url": f"{self.url}/{folder}/$Number$.m4s", "first": first, "count": count}
        return {"id": f"{folder}@{first}", "size": count * size, "utility": 1, "files": files,
                **fields}

    def listed(self, name, *paths, facts=(), **fields):
        """An item that lists published files, with any of their "size" and "sha256"."""
        def describe(path):
            data = self.files["/" + path]
            known = {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()}
            return {"url": f"{self.url}/{path}", **{fact: known[fact] for fact in facts}}

        return {"id": name, "size": sum(len(self.files["/" + path]) for path in paths),
                "utility": 1, "files": [describe(path) for path in paths], **fields}

    def as_stored(self):
        return {path[1:]: data for path, data in self.files.items()}

    def take_paths(self):
        """Those asked for since the last call, sorted."""
        requests, self.requests = self.requests, []
        return sorted(request.path for request in requests)


class Agent:
    """A ggap-agent. It can be stopped and started again on the same directory."""

    def __init__(self, daemon, home, node, capacity, flags):
        home.mkdir()
        self.daemon, self.node, self.capacity, self.flags = daemon, node, capacity, flags
        self.directory = home / "cache"
        self.log_file = home / "log"
        self.process = None
        self.program = BUILD / "ggap-agent"
        self.servers = [] if "--server" in flags else [f"http://127.0.0.1:{daemon.port}"]

    def launch(self):
        with self.log_file.open("w") as log:
            self.process = subprocess.Popen(
                [self.program, *(f"--server={server}" for server in self.servers),
                 "--node", self.node, "--dir", self.directory, "--capacity", str(self.capacity),
                 "--verbose", *self.flags], stdin=subprocess.DEVNULL, stderr=log)

    def start(self):
        self.launch()
        wait_until(self._has_registered)
        return self

    def _has_registered(self):
        assert self.process.poll() is None, self.log()
        return "registered as" in self.log()

    def log(self):
        return self.log_file.read_text(errors="replace")

    def stop(self, signal_number=signal.SIGTERM):
        process, self.process = self.process, None
        process.send_signal(signal_number)
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()
            print(self.log())
        assert process.returncode == (0 if signal_number == signal.SIGTERM else -signal_number)
        assert not SANITIZER_REPORT.search(self.log())

    def sizes(self):
        """Of every file but the index, by its path in the directory."""
        found = {}
        for folder, _, names in os.walk(self.directory):
            for path in (os.path.join(folder, name) for name in names):
                try:
                    found[os.path.relpath(path, self.directory)] = os.lstat(path).st_size
                except FileNotFoundError:
                    pass
        return {path: size for path, size in found.items() if not path.startswith(".ggap/index")}

    def files(self):
        """For an agent at rest."""
        return {path: (self.directory / path).read_bytes() for path in self.sizes()}

    def frozen_usage(self):
        """A walk of a changing directory could count a file twice, or it and its successor."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(self.process.pid, os.WUNTRACED)
            return sum(self.sizes().values())
        finally:
            self.process.send_signal(signal.SIGCONT)

    def partial_bytes(self):
        return sum(size for path, size in self.sizes().items() if path.startswith(".ggap/partial"))

    def status(self):
        return self.daemon.get(path_of("nodes", self.node) + "/status")

    def holds(self):
        holds = self.daemon.get(path_of("nodes", self.node)).get("holds", {})
        return {item for items in holds.values() for item in items}

    def failures(self):
        return {entry["item"]: entry["reason"] for entry in self.status()["failed"]}

    def wait_for(self, *items):
        """Until the daemon knows that it holds exactly these, and has stored its plan."""
        wanted = {item["id"] for item in items}
        wait_until(lambda: self.holds() == wanted and self.status()["state"] == "stored")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Station:
    """An agent and the nginx that docs/examples/serve.sh runs in front of it."""

    script = ROOT / "docs/examples/serve.sh"

    def __init__(self, agent, port):
        self.agent, self.port = agent, port
        self.url = f"http://127.0.0.1:{port}"
        self.headers = None  # of the last reply
        self.viewer = "127.0.0.1"  # the address that requests come from
        self.nginx = None

    def start_nginx(self, origin, *options):
        """`origin` is an Origin or a URL, and `options` are those of ggap-site."""
        self.nginx = subprocess.Popen(
            [self.script, self.agent.directory, str(self.port),
             getattr(origin, "url", origin), *options], stdin=subprocess.DEVNULL)
        wait_until(lambda: self.nginx.poll() is not None or accepts(self.port))
        assert self.nginx.poll() is None
        return self

    def stop_nginx(self):
        process, self.nginx = self.nginx, None
        if process:
            process.terminate()
            process.wait(PATIENCE)

    def request(self, method, path, body=None, **headers):
        """The status, X-Cache and body of the reply. In a header's name, "_" stands for "-"."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE, (self.viewer, 0))
        try:
            connection.request(method, path, body,
                               {name.replace("_", "-"): value for name, value in headers.items()})
            reply = connection.getresponse()
            self.headers = reply.headers
            return reply.status, reply.headers["X-Cache"], reply.read()
        finally:
            connection.close()

    def get(self, path, **headers):
        return self.request("GET", path, **headers)
