"""Viewers who ask as a problem's demand says, and what real stations save them.

A saving is read off the wire, not from the stations' headers: the origin counts what it sends,
and each station's `serve_url` is a Relay, which shows the neighbour that answered.
"""
import http.client
import json
import random
import re
import statistics
from contextlib import closing
from dataclasses import dataclass
from email.message import Message
from pathlib import Path
from typing import Any, NamedTuple, Optional
from urllib.parse import quote, urlsplit

from support import checker
from support.relay import Relay
from support.serving import MockHandler, MockServer
from support.waiting import PATIENCE, wait_until

Json = dict[str, Any]
MEAN_BYTES = 20_000
LEAST_BYTES = 16  # so that no two files are alike
NODE_FIELDS = ("id", "neighbors", "drain")
CONTENT_FIELDS = ("id", "max_copies", "max_per_node", "only_on", "pinned", "needs")


class Request(NamedTuple):
    node: str
    content: str
    item: str
    path: str
    size: int


@dataclass
class Station:
    port: int  # of its nginx
    link: Relay  # to that port, for its neighbours


@dataclass
class Tally:
    """In bytes."""
    asked: int = 0
    local: int = 0
    neighbor: int = 0
    origin: int = 0  # all that it sent, asked for or not
    saved: float = 0  # with a neighbour's bytes times its reach


def make_file(path: str, size: int) -> bytes:
    return random.Random(path).randbytes(size)


class ItemHandler(MockHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "ItemOrigin"

    def do_HEAD(self) -> None:
        self.send_response(200)
        self.send_header("Content-Length", str(self.server.sizes[self.path]))
        self.end_headers()

    def do_GET(self) -> None:
        self.server.sent.append(self.server.sizes[self.path])
        self.do_HEAD()
        self.wfile.write(make_file(self.path, self.server.sizes[self.path]))


class ItemOrigin(MockServer):
    """Makes up the files of the items that it has been given."""

    block_on_close = False

    def __init__(self) -> None:
        self.sizes: dict[str, int] = {}
        self.sent: list[int] = []
        super().__init__(ItemHandler)

    def add(self, item: Json, scale: float) -> Json:
        path, size = f"/items/{len(self.sizes)}.m4s", max(round(item["size"] * scale), LEAST_BYTES)
        self.sizes[path] = size
        return {"id": item["id"], "size": size, "weight": item.get("weight", 1),
                "url": self.url + path}

    def take_bytes(self) -> int:
        """Those sent since the last call."""
        return sum(self.sent.pop() for _ in range(len(self.sent)))


def shrink(nodes: list[Json], contents: list[Json], origin: ItemOrigin) -> Json:
    """A zone as a problem of small files at `origin`. Sizes must be plain integers.

    A stated `utility` is left out, as no request earns it, and a title's demand goes to its
    contents.
    """
    def keep(fields: tuple[str, ...], given: Json) -> Json:
        return {name: given[name] for name in fields if name in given}

    def find_rate(demand: Json, content: Json) -> float:
        return float(demand.get(content["id"], 0)
                     + demand.get(content.get("title", ""), 0) * content.get("share", 1))

    scale = MEAN_BYTES / statistics.mean(item["size"] for c in contents for item in c["items"])
    return {"nodes": [{**keep(NODE_FIELDS, node), "capacity": round(node["capacity"] * scale),
                       "demand": {content["id"]: rate for content in contents
                                  if (rate := find_rate(node.get("demand", {}), content))}}
                      for node in nodes],
            "contents": [{**keep(CONTENT_FIELDS, content),
                          "items": [origin.add(item, scale) for item in content["items"]]}
                         for content in contents]}


def draw(problem: Json, count: int, seed: int) -> tuple[float, list[Request]]:
    """That many requests in random order, and the hours that they stand for.

    The sample is systematic: each node asks for each item as often as its demand and the item's
    weight say, rounded up or down at random. Independent draws would need far more requests to
    come as near to the planned utility.
    """
    rates = [(Request(node["id"], content["id"], item["id"], urlsplit(item["url"]).path,
                      item["size"]), node["demand"][content["id"]] * item["weight"])
             for content in problem["contents"] for item in content["items"]
             for node in problem["nodes"] if content["id"] in node["demand"]]
    rng, hours = random.Random(seed), count / sum(rate for _, rate in rates)
    due, requests = rng.random(), list[Request]()
    for request, rate in rates:
        due += rate * hours
        requests += [request] * (int(due) - len(requests))
    rng.shuffle(requests)
    return hours, requests


def count_promised(problem: Json, placement: Json, requests: list[Request]) -> float:
    """The bytes that the placement saves on these very requests, by the model."""
    nodes = {node["id"]: node for node in problem["nodes"]}
    holders: dict[tuple[str, str], frozenset[str]] = {}
    for node, content, item in checker.held(placement):
        holders[content, item] = holders.get((content, item), frozenset()) | {node}
    return sum(asked.size * checker.best_reach(nodes[asked.node], found) for asked in requests
               if (found := holders.get((asked.content, asked.item))))


def get(port: int, path: str, headers: Optional[Json] = None) -> tuple[Message, bytes]:
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as connection:
        connection.request("GET", path, headers=headers or {})
        reply = connection.getresponse()
        assert reply.status == 200, f"{path} at port {port} gave {reply.status}"
        return reply.headers, reply.read()


def await_routes(daemon_port: int, logs: dict[str, Path]) -> None:
    """Until these nodes have stored their plans, and each has the routes that follow from that.

    `logs` has each agent's log, which must be verbose.
    """
    def is_stored(node: str) -> bool:
        status = json.loads(get(daemon_port, f"/v1/nodes/{quote(node, safe='')}/status")[1])
        return bool(status["stored"] == status["planned"])

    def has_routes(node: str) -> bool:
        tag = get(daemon_port, f"/v1/nodes/{quote(node, safe='')}/routes")[0]["ETag"]
        return re.findall(r"routes (\S+), for ", logs[node].read_text())[-1:] == [tag]

    for node in logs:
        wait_until(lambda: is_stored(node), f"{node} to store its plan")
    for node in logs:
        wait_until(lambda: has_routes(node), f"{node} to have its routes")


def replay(problem: Json, requests: list[Request], stations: dict[str, Station],
           origin: ItemOrigin) -> Tally:
    """One at a time, so that all traffic belongs to the request in hand."""
    nodes, tally = {node["id"]: node for node in problem["nodes"]}, Tally()
    origin.take_bytes()
    for station in stations.values():
        station.link.take()
    for request in requests:
        headers, body = get(stations[request.node].port, request.path)
        assert body == make_file(request.path, request.size), f"{request} got other bytes"
        is_hit = headers["X-Cache"] == "HIT"
        sent = origin.take_bytes()
        senders = [name for name, station in stations.items()
                   if station.link.received and body in station.link.take()[1]]
        assert not (is_hit and (sent or senders)), f"{request} was called a hit, but was none"
        assert len(senders) <= 1, f"{request} passed through {senders}"
        tally.asked += request.size
        tally.origin += sent
        if sent:
            tally.saved += request.size - sent
        elif senders:
            tally.neighbor += request.size
            tally.saved += request.size * checker.reach(nodes[request.node], senders[0])
        else:
            tally.local += request.size
            tally.saved += request.size
    return tally
