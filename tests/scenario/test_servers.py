"""The agent and ggap with several --server addresses."""
import http.client
import json
import signal
import socket
import threading
from contextlib import contextmanager

import pytest

from edge import Agent, group, noise
from harness import PATIENCE, run, wait_until
from problems import content, node
from support.serving import MockHandler, MockServer
from test_commands import address, call, refusal, show

UPDATE = json.dumps({"nodes": [node("a")], "contents": [content("film", 10)]})


class FrontHandler(MockHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        self.server.requests.append((self.command, self.path))
        reply = self.server.rule(self.command, self.path)
        try:
            if reply == "hang up":
                self.close_connection = True
            elif reply:
                self.answer(reply[0], json.dumps(reply[1]).encode())
            else:
                self.forward(body)
        except (OSError, http.client.HTTPException):  # either end has gone
            self.close_connection = True

    do_HEAD = do_POST = do_PATCH = do_GET

    def forward(self, body):
        connection = self.server.daemon.connect()
        known = {name: value for name, value in self.headers.items() if name.startswith("If-")}
        connection.request(self.command, self.path, body or None, known)
        response = connection.getresponse()
        self.answer(response.status, response.read(), response.headers["ETag"])
        connection.close()

    def answer(self, status, data, tag=None):
        self.server.statuses.append(status)
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        if tag:
            self.send_header("ETag", tag)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(data)


class Front(MockServer):
    """Plays one more daemon on the same state.

    `rule(method, path)` may give a status and a document, or "hang up", in place of the real reply.
    """

    def __init__(self, daemon, rule):
        self.daemon, self.rule, self.requests, self.statuses = daemon, rule, [], []
        super().__init__(FrontHandler)

    def count(self, method, part=""):
        return sum(method == used and part in path for used, path in self.requests)


@pytest.fixture
def start_front(daemon, cleanup):
    def start(rule=lambda *_: None):
        front = Front(daemon, rule)
        cleanup.callback(front.close)
        return front
    return start


@pytest.fixture
def nobody():
    """An address that refuses connections."""
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unused.getsockname()[1]}"


@pytest.fixture
def agent_of(daemon, tmp_path, cleanup):
    def start(*servers):
        agent = Agent(daemon, tmp_path / "agent", "a", "1MB", ["--heartbeat", "0.5s"])
        agent.servers = servers
        cleanup.callback(lambda: agent.process and agent.stop())
        return agent.start()
    return start


def listing(*servers):
    return ",".join(server if isinstance(server, str) else address(server) for server in servers)


def away(*_):
    return 503, {"detail": "the database is away"}


def on_writes(reply):
    return lambda method, _: reply if method in ("POST", "PATCH") else None


@contextmanager
def paused(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def test_ggap_passes_over_refusals_and_stays_with_what_works(daemon, start_front, nobody, tmp_path):
    busy = start_front(away)
    servers = f"{nobody} , {listing(busy, daemon)}"
    assert "Stored as revision 1" in show(servers, "apply", "-", input=UPDATE)
    assert len(busy.requests) == 1
    flags = ["--server", nobody, "--server", listing(busy, daemon)]
    assert f" at {address(daemon)}, revision 1" in show("", "status", *flags)
    assert f"--server {listing(nobody, busy, daemon)} a" in show("", "drain", "a", *flags)
    call(servers, "backup", tmp_path / "backup")
    assert run("ggap", "restore", tmp_path / "backup", "--state", tmp_path / "new").returncode == 0


def test_an_error_names_every_address_and_no_password(start_front, nobody):
    busy = start_front(away)
    for command in (["status"], ["backup", "-"], ["drain", "a"]):
        error = refusal(listing(f"http://me:secret@{nobody}", busy), *command, status=1)
        assert f"http://{nobody}: Failed to connect" in error and "secret" not in error
        assert f"; {address(busy)}: HTTP 503: the database is away" in error


def test_a_refusal_of_the_request_itself_is_final(daemon, start_front):
    second = start_front()
    assert "absent" in refusal(listing(daemon, second), "plan", "absent")
    assert not second.requests


def test_wrong_lists_are_refused(nobody):
    for servers in (f"{nobody},", f",{nobody}", f"{nobody},ftp://{nobody}", f"{nobody} {nobody}"):
        assert "GGAP_SERVER must be HOST:PORT" in refusal(servers, "status")
    for servers in (listing(*[nobody] * 17), f"{nobody}/{'x' * 2048}"):
        assert "at most 16 addresses" in refusal(servers, "status")
    assert refusal(listing(*[nobody] * 16), "status", status=1).count(f"{nobody}: ") == 16
    assert "https://" in refusal(f"https://{nobody},{nobody}", "status", "--ca-file", __file__)


@pytest.mark.parametrize("loss", ["hang up", (504, {})])
def test_a_write_that_may_have_arrived_is_not_repeated(daemon, start_front, loss):
    first = start_front(on_writes(loss))
    servers = listing(first, daemon)
    error = refusal(servers, "apply", "-", input=UPDATE, status=1)
    assert "may or may not have stored" in error and address(first) in error
    assert daemon.revision() == 0
    assert "Dry run on revision 0" in show(servers, "apply", "-", "--dry-run", input=UPDATE)


def test_a_write_that_got_503_goes_to_the_next(daemon, start_front):
    first = start_front(on_writes(away()))
    assert "Stored as revision 1" in show(listing(first, daemon), "apply", "-", input=UPDATE)
    assert first.count("POST") == 1


def test_ggap_leaves_a_paused_daemon_without_writing_to_it(daemon, start_daemon):
    first = start_daemon()
    with paused(first):
        assert "Stored as revision 1" in show(listing(first, daemon), "apply", "-", input=UPDATE)
    assert (first.revision(), daemon.revision()) == (0, 1)


def test_ggap_waits_for_a_daemon_that_is_only_busy(start_front):
    def be_slow(_, path):
        if path == "/v1/status":
            wait_until(lambda: slow.count("HEAD", "/healthz") == 2)
    slow, second = start_front(be_slow), start_front()
    assert f" at {address(slow)}," in show(listing(slow, second), "status")
    assert not second.requests


def test_the_agent_s_heartbeats_and_poll_leave_a_stalled_daemon(daemon, start_front, agent_of,
                                                                origin, nobody, cleanup):
    first, second = start_front(), start_front(away)
    agent = agent_of(nobody, listing(first, second))
    wait_until(lambda: first.count("GET", "/plan") >= 2)

    resumed = threading.Event()
    cleanup.callback(resumed.set)
    first.rule = lambda *_: resumed.wait(PATIENCE) and "hang up"
    second.rule, second.requests = lambda *_: None, []
    wait_until(lambda: second.count("GET", "/plan") and second.count("POST", "/report") >= 2)
    assert 304 not in first.statuses, "it sat out the poll"
    item = origin.item("film", noise(1, 100))
    daemon.update(contents=[group("film", item)])
    agent.wait_for(item)
    wait_until(lambda: f"now using the daemon at {address(second)}" in agent.log())


def test_the_agent_leaves_a_paused_daemon(daemon, start_daemon, agent_of, origin):
    first = start_daemon()
    item = origin.item("film", noise(1, 100))
    daemon.update(contents=[group("film", item)])
    agent = agent_of(listing(first, daemon))
    with paused(first):
        wait_until(lambda: daemon.get("/v1/status")["nodes"])
        agent.wait_for(item)


def test_the_agent_takes_no_older_plan_from_a_daemon_that_is_behind(daemon, start_front, agent_of,
                                                                    origin):
    first, behind = start_front(), start_front()
    agent = agent_of(listing(first, behind))
    old = daemon.plan("a")
    item = origin.item("film", noise(1, 100))
    daemon.update(contents=[group("film", item)])
    agent.wait_for(item)

    old["purge"] = [{"content": "film", "item": "film"}]
    behind.rule = lambda method, _: (200, old) if method == "GET" else away()
    first.rule = away
    daemon.update(contents=[group("other", origin.item("other", noise(2, 100)))])  # ends the poll
    wait_until(lambda: behind.count("POST", "/v1/updates") >= 2)
    assert f"version {old['version']} is older than" in agent.log()
    first.rule = lambda *_: None
    wait_until(lambda: agent.holds() == {"film", "other"})
    assert [request.path for request in origin.requests].count("/film") == 1


def test_the_agent_follows_a_wiped_daemon_that_knows_its_node_again(daemon, start_daemon,
                                                                    start_front, agent_of, origin):
    front = start_front()
    agent = agent_of(listing(front))
    items = [origin.item(name, noise(1, 100)) for name in ("one", "two", "new")]
    for count in (1, 2):
        daemon.update(contents=[group("film", *items[:count])])
        agent.wait_for(*items[:count])

    wiped = start_daemon()
    wiped.place(nodes=[node("a", 10**6)], contents=[group("new", items[2])])
    assert wiped.plan("a")["version"] < daemon.plan("a")["version"]
    front.daemon = agent.daemon = wiped
    daemon.stop()
    wait_until(lambda: "new" in agent.holds())


def test_the_agent_reads_ggap_server(daemon, agent_of, nobody, monkeypatch):
    monkeypatch.setenv("GGAP_SERVER", listing(nobody, daemon))
    assert agent_of().status()["node"] == "a"
