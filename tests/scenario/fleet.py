"""Several daemons on one PostgreSQL store, and nodes that watch the order of their plans."""
import json
import os
import re
import select
import signal
import socket
import threading
from collections import Counter, defaultdict
from contextlib import contextmanager, suppress

from harness import PATIENCE, path_of, plan_items, wait_until
from problems import content, node

# The first cannot lapse, however busy the machine. Tests with the second must allow that it does.
LONG_LEASE, SHORT_LEASE = "10m", "1s"


def zoned_problem(zones, nodes_each=1, **fields):
    """Zones z0, z1 and so on, whose nodes z0-0, z0-1 and so on ask for one film."""
    return {"nodes": [node(f"z{z}-{k}", zone=f"z{z}", demand={"film": 1}, **fields)
                      for z in range(zones) for k in range(nodes_each)],
            "contents": [content("film", 10)]}


def insist(daemon, method, path, body=None):
    """Repeats a request while it gets 503, as a client would, and returns the reply's body."""
    def attempt():
        reply = daemon.request(method, path, body)
        return reply.status != 503 and reply
    reply = wait_until(attempt)
    assert reply.status < 300, reply.body
    return reply.body


def place(daemon, **parts):
    revision = insist(daemon, "POST", "/v1/updates", parts)["revision"]
    return insist(daemon, "GET", f"/v1/placement?revision={revision}&wait=5")


def owners(daemon):
    return {zone["zone"]: zone["owner"] for zone in insist(daemon, "GET", "/v1/status")["zones"]}


def raw(daemon, path):
    """The status, the ETag and the very bytes."""
    connection = daemon.connect()
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return response.status, response.headers["ETag"], response.read()
    finally:
        connection.close()


def everything(daemon):
    names = [entry["id"] for entry in insist(daemon, "GET", "/v1/nodes")["nodes"]]
    plans = [path_of("nodes", name) + "/plan" for name in names]
    return {path: raw(daemon, path) for path in ["/v1/problem", "/v1/placement", *plans]}


class Fleet:
    """Its daemons have a `name`, by which the status knows them."""

    def __init__(self, start_daemon, server, lease, url=None):
        self.start_daemon, self.server, self.lease = start_daemon, server, lease
        self.url = url or server.create_schema()
        self.daemons = []
        self.asleep = set()

    def add(self, name, url=None, **config):
        cluster = {"name": name, **({"lease": self.lease} if self.lease else {})}
        daemon = self.start_daemon(state=url or self.url, cluster=cluster, **config)
        daemon.name = name
        self.daemons.append(daemon)
        return daemon

    def start(self, names, **config):
        daemons = [self.add(name, **config) for name in names]
        self.wait_until_even()
        return daemons

    def living(self):
        return [daemon for daemon in self.daemons if daemon.process and daemon not in self.asleep]

    def sql(self, statement):
        return self.server.sql(statement, self.url)

    @contextmanager
    def pausing(self, daemon):
        self.asleep.add(daemon)
        daemon.process.send_signal(signal.SIGSTOP)
        try:
            os.waitid(os.P_PID, daemon.process.pid, os.WSTOPPED)  # until then some threads run on
            yield
        finally:
            daemon.process.send_signal(signal.SIGCONT)
            self.asleep.remove(daemon)

    def end_sessions(self, daemon):
        sessions = ("FROM pg_stat_activity JOIN ggapd_members USING (application_name)"
                    f" WHERE name = '{daemon.name}'")
        assert self.sql(f"SELECT pg_terminate_backend(pid) {sessions}")

    def is_even(self):
        """Whether all who live know just each other, and share all zones to within one."""
        names = sorted(daemon.name for daemon in self.living())
        for daemon in self.living():
            status = insist(daemon, "GET", "/v1/status")
            members = status["cluster"]["daemons"]
            counts = [member["zones"] for member in members]
            if not (status["cluster"]["connected"]
                    and sorted(member["name"] for member in members) == names
                    and max(counts) - min(counts) <= 1
                    and Counter(zone["owner"] for zone in status["zones"])
                    == Counter({member["name"]: member["zones"] for member in members})):
                return False
        return True

    def wait_until_even(self):
        """Returns each zone's owner."""
        wait_until(self.is_even)
        return owners(self.living()[0])

    def assert_alike(self):
        """Once all is solved, every daemon gives the same bytes. Writers must have stopped."""
        first, *others = self.living()
        place(first)
        for daemon in self.living():
            wait_until(lambda: daemon.request("GET", "/readyz").status == 200)
            place(daemon)
        expected = everything(first)
        assert {status for status, _, _ in expected.values()} == {200}
        for daemon in others:
            assert everything(daemon) == expected


class Witness:
    """The plans that nodes have seen, in order. Several witnesses may share `items`."""

    def __init__(self, items=None):
        self.versions = defaultdict(list)
        self.items = {} if items is None else items
        self.faults = []

    def see(self, plan):
        name, version = plan["node"], plan["version"]
        if version < self.last(name):
            self.faults.append(f"{name} got version {version} after {self.last(name)}")
        if self.items.setdefault((name, version), plan_items(plan)) != plan_items(plan):
            self.faults.append(f"{name} got two plans as version {version}")
        self.versions[name].append(version)

    def last(self, name):
        return (self.versions.get(name) or [0])[-1]


class PushWitness(Witness):
    """Takes pushes on one thread, which unlike MockNode's many cannot change their order."""

    def __init__(self):
        super().__init__()
        self.listener = socket.create_server(("127.0.0.1", 0), backlog=1024)
        self.listener.setblocking(False)
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}/plan"
        self.status = 204
        self.received = {}  # by connection, oldest first
        self.closing = False
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.thread.start()

    def close(self):
        self.closing = True
        self.thread.join(PATIENCE)
        for each in (self.listener, *self.received):
            each.close()

    def _serve(self):
        while not self.closing:
            select.select([self.listener, *self.received], [], [], 0.05)
            with suppress(BlockingIOError):
                while True:
                    self.received[self.listener.accept()[0]] = b""
            for connection in list(self.received):
                if self._read(connection):
                    del self.received[connection]
                    connection.close()

    def _read(self, connection):
        """Returns whether the connection is done with."""
        try:
            data = connection.recv(1 << 20, socket.MSG_DONTWAIT)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
        self.received[connection] += data
        head, blank, body = self.received[connection].partition(b"\r\n\r\n")
        if not blank or len(body) < int(re.search(rb"(?i)content-length: (\d+)", head)[1]):
            return not data
        self.see(json.loads(body))
        with suppress(ConnectionError):
            connection.sendall(b"HTTP/1.1 %d -\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
                               % self.status)
        return True

    def wait_for_plans(self, daemon, names):
        """Until each of these nodes has been pushed the plan that the daemon serves."""
        def has_plan(name):
            plan = insist(daemon, "GET", path_of("nodes", name) + "/plan")
            return (self.last(name) == plan["version"]
                    and self.items[name, plan["version"]] == plan_items(plan))
        for name in names:
            wait_until(lambda: self.faults or has_plan(name))
        assert self.faults == []
