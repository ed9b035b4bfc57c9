"""What it costs the daemon to keep every node's routes up to date, and how large they are."""
import asyncio
import gzip
import json
import random
import resource
import time
from typing import Iterator, Optional

from bench import live, part_catalogue
from bench.tables import duration, megabytes, table
from bench.workbench import Failure, Json, Part, Workbench, say

# By step: zones, the nodes of each, and the contents that a node holds. All reach each other.
NETWORKS = {"routes-crowd": (1, 500, 200), "routes-fleet": (200, 50, 10)}
STEPS = ["routes-films", *NETWORKS]
CONTENTS, ITEMS, FILMS = 1000, 12, 500
REPORTS, REPORTS_A_SECOND = 2000, 200
PACE = 0.25  # seconds between the polls of a node under churn, as ggap-agent keeps them


class Follower:
    """Polls as an agent does, and counts the bytes on the wire."""

    def __init__(self, node: str) -> None:
        self.node, self.tag, self.bytes, self.deltas = node, "", 0, 0
        self.streams: Optional[tuple[asyncio.StreamReader, asyncio.StreamWriter]] = None
        self.task: Optional[asyncio.Task[None]] = None

    async def poll(self, port: int, wait: int) -> int:
        self.streams = self.streams or await asyncio.open_connection("127.0.0.1", port)
        reader, writer = self.streams
        writer.write(f"GET /v1/nodes/{self.node}/routes?wait={wait} HTTP/1.1\r\nHost: localhost\r\n"
                     f"Accept-Encoding: gzip\r\nA-IM: ggap-delta\r\n"
                     f"If-None-Match: {self.tag or 'none'}\r\n\r\n".encode())
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        status, fields = int(head.split()[1]), dict(
            line.split(": ", 1) for line in head.splitlines()[1:-1])
        if status not in ((226, 304) if self.tag else (200,)):
            raise Failure(f"the routes of {self.node} gave {status}")
        body = await reader.readexactly(int(fields.get("Content-Length", 0)))
        self.bytes += len(head) + len(body)
        self.deltas += status == 226
        self.tag = fields["ETag"]
        return len(gzip.decompress(body) if "Content-Encoding" in fields else body)

    async def follow(self, port: int) -> None:
        while True:
            await self.poll(port, 300)
            await asyncio.sleep(PACE)


def make_holds(draw: random.Random, count: int) -> dict[str, list[str]]:
    """The first contents are on most nodes, and the last on few."""
    chosen = {int(CONTENTS * draw.random() ** 2) for _ in range(count)}
    return {f"c{k}": [str(item) for item in range(ITEMS)] for k in chosen}


def load_network(daemon: live.Daemon, draw: random.Random, step: str) -> dict[str, Json]:
    """Returns each node's inventory. Nothing is in demand, so the solver has no part in this."""
    zones, size, held = NETWORKS[step]
    daemon.write({"contents": [{"id": f"c{k}", "items": [
        {"id": str(item), "size": 10**6,
         "files": {"url": f"/c{k}/$Number$.m4s", "first": 150 * item, "count": 150}}
        for item in range(ITEMS)]} for k in range(CONTENTS)]})
    holds = {f"n{k}": make_holds(draw, held) for k in range(zones * size)}
    nodes = [{"id": name, "zone": f"z{k // size}", "capacity": 10**12, "neighbors": {"*": 0.5},
              "serve_url": f"http://{name}.example", "holds": holds[name]}
             for k, name in enumerate(holds)]
    for first in range(0, len(nodes), 1000):
        daemon.settle(daemon.write({"nodes": nodes[first:first + 1000]})[0])
    return holds


def send_reports(daemon: live.Daemon, draw: random.Random, holds: dict[str, Json]) -> float:
    """Each gains or loses one item. Returns the daemon's processor time for each."""
    names, before, began = list(holds), daemon.processor_seconds(), time.monotonic()
    for k in range(REPORTS):
        time.sleep(max(0, began + k / REPORTS_A_SECOND - time.monotonic()))
        name = draw.choice(names)
        content = draw.choice(list(holds[name]))
        holds[name][content] = list(set(holds[name][content]) ^ {str(draw.randrange(ITEMS))})
        daemon.request("POST", f"/v1/nodes/{name}/report",
                       json.dumps({"holds": holds[name]}).encode())
    time.sleep(2)
    return (daemon.processor_seconds() - before) / REPORTS


async def start_followers(daemon: live.Daemon, followers: list[Follower]) -> Json:
    """Each takes its whole table, and then follows it."""
    before, sizes = daemon.processor_seconds(), []
    for first in range(0, len(followers), 500):
        batch = followers[first:first + 500]
        sizes += await asyncio.gather(*(follower.poll(daemon.port, 0) for follower in batch))
        for follower in batch:
            follower.task = asyncio.create_task(follower.follow(daemon.port))
    return {"nodes": len(followers), "text": sum(sizes) / len(followers),
            "wire": sum(follower.bytes for follower in followers) / len(followers),
            "whole": (daemon.processor_seconds() - before) / len(followers)}


async def measure_network(daemon: live.Daemon, draw: random.Random, step: str) -> Json:
    holds = load_network(daemon, draw, step)
    alone, peak = send_reports(daemon, draw, holds), daemon.peak_bytes()
    followers = [Follower(name) for name in holds]
    figures = await start_followers(daemon, followers)
    followed = await asyncio.to_thread(send_reports, daemon, draw, holds)
    for follower in followers:
        if follower.task and follower.task.done():
            follower.task.result()  # raises what ended it
    sent = sum(follower.bytes for follower in followers) - figures["wire"] * len(followers)
    return {**figures, "alone": alone, "followed": followed, "sent": sent / REPORTS,
            "deltas": sum(follower.deltas for follower in followers) / REPORTS,
            "peaks": [peak, daemon.peak_bytes()]}


async def measure_films(daemon: live.Daemon, draw: random.Random) -> Json:
    _, placement = part_catalogue.load_and_place(
        daemon, part_catalogue.make_bodies(draw, FILMS, listed=True))
    part_catalogue.report_all_held(daemon, placement)
    names, peak = [node["id"] for node in placement["nodes"]], daemon.peak_bytes()
    daemon.settle(daemon.write({"nodes": [{"id": name, "serve_url": f"http://{name}.example"}
                                          for name in names]})[0])
    figures = await start_followers(daemon, [Follower(name) for name in names])
    return {**figures, "peaks": [peak, daemon.peak_bytes()]}


def measure(bench: Workbench) -> Iterator[Json]:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    results: Json = {"runs": {}}
    for step in (step for step in STEPS if step in bench.options.steps):
        say(f"routes: {step}")
        draw = random.Random(bench.options.seed)
        with live.running(bench, flags=part_catalogue.FLAGS) as daemon:
            results["runs"][step] = asyncio.run(
                measure_network(daemon, draw, step) if step in NETWORKS
                else measure_films(daemon, draw))
        yield results


def describe_reports(run: Json) -> list[str]:
    if "alone" not in run:
        return [""] * 3
    return [f"{run['alone'] * 1e3:.2f} ms, {run['followed'] * 1e3:.2f} ms", f"{run['deltas']:.1f}",
            f"{run['sent'] / 1e3:.1f} kB"]


def report(results: Json) -> dict[str, str]:
    heading = ["step", "nodes", "a table: text, in gzip", "time for it",
               "time for a report: without, with routes", "deltas for it", "their bytes",
               "peak memory: without, with"]
    return {"routes": table(heading, (
        [f"`{step}`", f"{run['nodes']:,}",
         f"{run['text'] / 1e3:,.0f} kB, {run['wire'] / 1e3:,.0f} kB",
         duration(run["whole"]), *describe_reports(run), ", ".join(map(megabytes, run["peaks"]))]
        for step, run in results["runs"].items()))}


PART = Part(measure, report)
