"""How promptly the daemon answers while it holds long polls and takes in a large problem."""
import http.client
import json
import resource
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from bench import live
from bench.workbench import Failure, Json, Workbench, say

POLLS, NODES_PER_ZONE = 5000, 50
PAUSE = 0.002  # between probes
PROBES = {"/healthz": "/healthz", "a plan": "/v1/nodes/idle-0/plan"}


def idle_network() -> Json:
    """Nodes in zones of their own, which the large problem leaves alone."""
    items = [{"id": str(k), "size": 10**6} for k in range(20)]
    return {"contents": [{"id": "idle", "items": items}],
            "nodes": [{"id": f"idle-{k}", "zone": f"idle-{k // NODES_PER_ZONE}",
                       "capacity": 10**8, "demand": {"idle": 1}} for k in range(POLLS)]}


def open_polls(daemon: live.Daemon, stack: ExitStack) -> list[socket.socket]:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    polls = []
    for k in range(POLLS):
        connection = http.client.HTTPConnection("127.0.0.1", daemon.port)
        stack.callback(connection.close)
        connection.request("GET", f"/v1/nodes/idle-{k}/plan")
        response = connection.getresponse()
        response.read()
        connection.request("GET", f"/v1/nodes/idle-{k}/plan?wait=300",
                           headers={"If-None-Match": response.headers["ETag"]})
        polls.append(connection.sock)
    return polls


def is_waiting(poll: socket.socket) -> bool:
    try:
        poll.recv(1, socket.MSG_DONTWAIT)
    except BlockingIOError:
        return True
    return False


def time_request(connection: http.client.HTTPConnection, path: str) -> float:
    began = time.monotonic()
    connection.request("GET", path)
    response = connection.getresponse()
    response.read()
    if response.status != 200:
        raise Failure(f"GET {path} gave {response.status}")
    return time.monotonic() - began


def measure(bench: Workbench, name: str) -> Json:
    say(f"load: {POLLS} long polls and {name}")
    body = bench.problem(name).read_bytes()
    waits: dict[str, list[float]] = {label: [] for label in PROBES}
    with live.running(bench) as daemon, ExitStack() as stack, ThreadPoolExecutor(1) as pool:
        daemon.place(idle_network())
        polls = open_polls(daemon, stack)
        prober = http.client.HTTPConnection("127.0.0.1", daemon.port)
        stack.callback(prober.close)

        def place() -> None:
            revision = json.loads(daemon.request("POST", "/v1/updates", body))["revision"]
            daemon.read_placement(revision, "HEAD")

        began, placing = time.monotonic(), pool.submit(place)
        while not placing.done():
            for label, path in PROBES.items():
                waits[label].append(time_request(prober, path))
            time.sleep(PAUSE)
        placing.result()
        seconds, still_open = time.monotonic() - began, sum(map(is_waiting, polls))
    return {"name": name, "seconds": seconds, "waits": waits, "polls": still_open}
