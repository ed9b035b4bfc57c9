"""Many small requests: plan reads beside nginx, durable writes, and memory over a long run."""
import http.client
import json
import os
import random
import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import Iterator

from bench import live, wrk
from bench.workbench import Failure, Json, Workbench, say

SECONDS = 3
EVENTS, STRETCHES, SENDERS = 100_000, 10, 16


def write_script(nodes: int, body: str, value: str) -> str:
    """For wrk: PATCHes each node in turn. `count` rises, so every write must reach the disk."""
    return f"""local count = 0
request = function()
  count = count + 1
  return wrk.format("PATCH", "/v1/nodes/n" .. count % {nodes}, nil,
                    string.format('{body}', {value}))
end
"""


def measure_reads(bench: Workbench, name: str) -> Json:
    """The node with the median plan; the two servers take turns."""
    say(f"load: plan reads on {name}")
    with live.running(bench) as daemon:
        nodes = daemon.place(json.loads(bench.problem(name).read_text()))["nodes"]
        nodes.sort(key=lambda node: sum(map(len, node["items"].values())))
        path = f"/v1/nodes/{nodes[len(nodes) // 2]['id']}/plan"
        body = daemon.request("GET", path)
        with wrk.nginx_serving(body) as nginx:
            urls = {"ggapd": f"http://127.0.0.1:{daemon.port}{path}", "nginx": nginx}
            turns = [{server: wrk.run(url, SECONDS)["rate"] for server, url in urls.items()}
                     for _ in range(bench.options.repeats)]
    return {"name": name, "bytes": len(body), "turns": turns}


def measure_syncs(directory: Path) -> float:
    """How many small appends a second the disk takes if each is synced by itself."""
    with tempfile.TemporaryFile(dir=directory, buffering=0) as file:
        began, count = time.monotonic(), 0
        while time.monotonic() < began + 1:
            file.write(bytes(4096))
            os.fdatasync(file.fileno())
            count += 1
        return count / (time.monotonic() - began)


def count_commits(daemon: live.Daemon) -> float:
    found = re.search(rb"^ggapd_store_commit_seconds_count (\S+)",
                      daemon.request("GET", "/metrics"), re.MULTILINE)
    if not found:
        raise Failure("/metrics does not count commits")
    return float(found[1])


def measure_writes(bench: Workbench, name: str) -> Json:
    say(f"load: small writes on {name}")
    problem, script = json.loads(bench.problem(name).read_text()), bench.directory / "write.lua"
    script.write_text(write_script(len(problem["nodes"]), '{"demand": {"c0": %.6f}}',
                                   "100 + count / 1e6"))
    with live.running(bench) as daemon:
        first = daemon.place(problem)["revision"]
        result = wrk.run(f"http://127.0.0.1:{daemon.port}", 2 * SECONDS, script)
        if daemon.write({})[0] - first < result["count"]:
            raise Failure("some writes changed nothing")
        commits = count_commits(daemon)
    return {"name": name, **result, "commits": commits, "syncs": measure_syncs(bench.directory)}


def draw_event(problem: Json, number: int, rng: random.Random) -> tuple[str, Json]:
    """New demand, an inventory, a device that comes or goes, or a content that is replaced."""
    node, content = rng.choice(problem["nodes"]), rng.choice(problem["contents"])
    demand = {id: rate * rng.uniform(0.5, 2) for id, rate in node["demand"].items()}
    device = f"device-{rng.randrange(20)}"
    holds = {content["id"]: [item["id"] for item in content["items"]]}
    items = [{**item, "size": item["size"] + number % 1000} for item in content["items"]]
    events: list[tuple[str, Json]] = [
        ("/v1/updates", {"nodes": [{"id": node["id"], "demand": demand}]}),
        (f"/v1/nodes/{node['id']}/report", {"holds": holds}),
        ("/v1/updates", {"nodes": [{"id": device, "capacity": 10**9 + number, "ttl": 3600}]}),
        ("/v1/updates", {"remove": {"nodes": [device]}}),
        ("/v1/updates", {"contents": [{"id": content["id"], "items": items}]})]
    return events[number % len(events)]


def send_events(port: int, problem: Json, numbers: range) -> None:
    rng, connection = random.Random(numbers.start), http.client.HTTPConnection("127.0.0.1", port)
    for number in numbers:
        path, body = draw_event(problem, number, rng)
        connection.request("POST", path, json.dumps(body).encode())
        response = connection.getresponse()
        if (text := response.read()) and response.status != 200:
            raise Failure(f"POST {path} gave {response.status}: {text[:500]!r}")
    connection.close()


def resident_bytes(daemon: live.Daemon) -> int:
    pages = Path(f"/proc/{daemon.process.pid}/statm").read_text().split()[1]
    return int(pages) * os.sysconf("SC_PAGE_SIZE")


def sample_memory(daemon: live.Daemon, problem: Json) -> Iterator[int]:
    stretch = EVENTS // STRETCHES
    with ThreadPoolExecutor(SENDERS) as pool:
        for start in range(0, EVENTS, stretch):
            shares = [range(start + k, start + stretch, SENDERS) for k in range(SENDERS)]
            list(pool.map(lambda share: send_events(daemon.port, problem, share), shares))
            yield resident_bytes(daemon)


def measure_memory(bench: Workbench, name: str) -> Json:
    say(f"load: {EVENTS} events on {name}")
    problem = json.loads(bench.problem(name).read_text())
    with closing(live.Receiver()) as receiver, live.running(bench) as daemon:
        daemon.place({**problem,
                      "nodes": [{**node, "push_url": receiver.url} for node in problem["nodes"]]})
        return {"name": name, "resident": list(sample_memory(daemon, problem))}
