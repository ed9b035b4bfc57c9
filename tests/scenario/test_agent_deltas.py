"""What passes between ggap-agent and the daemon: deltas, and whole documents after a doubt."""
import json
import queue

import pytest

from edge import Agent, group
from harness import PATIENCE, wait_until
from support.relay import Relay
from support.serving import MockHandler, MockServer

COUNT = 300


@pytest.fixture
def relay(daemon, cleanup):
    relay = Relay(daemon.port)
    cleanup.callback(relay.close)
    return relay


def fill(daemon, origin, agent):
    origin.keeps_alive = True
    items = [origin.item(f"film/{i}", b"%d" % i) for i in range(COUNT)]
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    return items


def count_wholes(relay):
    """Only whole plans and inventories are long enough to be sent in gzip."""
    return [side.count(b"Content-Encoding: gzip") for side in relay.take()]


def test_a_change_costs_its_size_and_a_restart_one_plan_and_one_inventory(daemon, origin,
                                                                          start_agent, relay):
    agent = start_agent("a", "1MB", "--server", relay.url)
    items = fill(daemon, origin, agent)
    relay.take()
    items[0] = origin.item("film/new", b"new")
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    sent, received = relay.take()
    assert b"HTTP/1.1 226" in received and len(sent) + len(received) < 8000
    assert sent.count(b"/placement?") == 1

    agent.stop()
    agent.start()
    wait_until(lambda: b'"version"' in b"".join(relay.sent))
    assert count_wholes(relay) == [1, 1]


def test_an_inventory_that_another_has_changed_is_sent_again(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--heartbeat", "100ms")
    items = [origin.item(name, b"bytes") for name in ("one", "two")]
    daemon.place(contents=[group("film", items[0])])
    agent.wait_for(items[0])
    daemon.update(nodes=[{"id": "a", "holds": {}}])
    agent.wait_for(items[0])

    agent.stop()
    agent.flags = []  # so that a delta, not a heartbeat, meets the change
    agent.start()
    wait_until(lambda: "is stored" in agent.log())
    daemon.place(nodes=[{"id": "a", "holds": {"other": ["x"]}}], contents=[group("film", *items)])
    agent.wait_for(*items)
    assert len(origin.requests) == 2


class ScriptHandler(MockHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.answer(200, {})

    def do_GET(self):
        if "/plan" not in self.path:
            return self.answer(404, {})
        self.server.tags.append(self.headers["If-None-Match"])
        self.answer(*self.server.plans.get(timeout=PATIENCE))

    def answer(self, status, document):
        body = json.dumps(document, indent=1).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("ETag", str(document.get("version")))
        self.end_headers()
        self.wfile.write(body)


class Script(MockServer):
    """A daemon that answers each poll with the next of `plans`, and notes the polls' tags."""

    def __init__(self):
        self.plans, self.tags = queue.Queue(), []
        super().__init__(ScriptHandler)

    def handle_error(self, request, client_address):
        """The agent hangs up on its last poll."""

    def send(self, status, **plan):
        """Returns the tag of the poll after."""
        polls = len(wait_until(lambda: self.tags))
        self.plans.put((status, plan))
        wait_until(lambda: len(self.tags) > polls)
        return self.tags[-1]


@pytest.fixture
def scripted(tmp_path, cleanup):
    script = Script()
    cleanup.callback(script.close)
    cleanup.callback(script.plans.put, (503, {}))
    agent = Agent(None, tmp_path / "agent", "a", 400, ["--server", script.url])
    cleanup.callback(lambda: agent.process and agent.stop())
    return script, agent.start()


def entries(origin, names):
    return [{**origin.item(name, name.encode() * 100), "content": "film", "item": name}
            for name in names]


def test_a_delta_that_does_not_fit_brings_the_whole_plan(origin, scripted):
    script, agent = scripted
    good = {"version": 2, "base": 1, "count": 2, "used": 200, "add": entries(origin, "b")}
    for fault in {"base": 0}, {"count": 3}, {"used": 201}, {"add": [{"content": "film"}]}:
        assert script.send(200, version=1, items=entries(origin, "a")) == "1"
        assert script.send(226, **{**good, **fault}) is None
    assert script.send(200, version=1, items=entries(origin, "a")) == "1"
    wait_until(lambda: set(agent.sizes()) == {"a"})
    assert script.send(226, **good) == "2"
    wait_until(lambda: set(agent.sizes()) == {"a", "b"})


def test_deltas_keep_the_order_of_eviction(origin, scripted):
    script, agent = scripted
    script.send(200, version=1, items=entries(origin, "abcd"))
    wait_until(lambda: set(agent.sizes()) == set("abcd"))
    script.send(200, version=2, items=entries(origin, "ab"), evict=entries(origin, "dc"))
    script.send(226, version=3, base=2, count=0, used=0, remove=entries(origin, "ab"),
                evict_first=entries(origin, "c"), evict_last=entries(origin, "a"))
    held = set("abcd")
    for count, (new, evicted) in enumerate(zip("wxyz", "cbda"), 1):
        script.send(226, version=3 + count, base=2 + count, count=count, used=100 * count,
                    add=entries(origin, new))
        held ^= {new, evicted}
        wait_until(lambda: set(agent.sizes()) == held)


def test_a_list_that_is_too_long_fails_alone(origin, scripted):
    script, agent = scripted
    long = {"content": "film", "item": "long", "size": 1,
            "files": [{"url": f"/{i}"} for i in range(100_001)]}
    assert script.send(200, version=1, items=[long, *entries(origin, "a")]) == "1"
    wait_until(lambda: set(agent.sizes()) == {"a"})
    assert 'item "long" of "film": too many files' in agent.log()
