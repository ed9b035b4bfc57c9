"""What it costs the daemon to learn from every node's traffic, and to replan for it."""
import itertools
import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Iterator

from bench import live
from bench.tables import duration, megabytes, table
from bench.workbench import Failure, Json, Part, Workbench, say

# By step: zones, and the nodes of each.
NETWORKS = {"traffic-small": (10, 50), "traffic-fleet": (200, 50)}
STEPS = list(NETWORKS)
CONTENTS, PARTS, FILES, FILE_BYTES = 5000, 4, 150, 2 * 10**6
CAPACITY = 100 * PARTS * FILES * FILE_BYTES
ASKED = 200  # contents in a report
BY_PATH = 2  # one node in so many reports paths
INTERVAL = 5  # minutes, as the daemon has by default
WARM_MINUTES, MINUTES = 10, 20
START = 1_700_000_100  # a multiple of the interval
SENDERS = 2  # so that few reports share a commit, as in real time
POPULARITY = list(itertools.accumulate(1 / rank ** 0.8 for rank in range(1, CONTENTS + 1)))


def load_network(daemon: live.Daemon, zones: int, size: int) -> None:
    """Half of the zones prefetch, and half fill on demand."""
    daemon.write({"contents": [{"id": f"film-{k}/1080p", "items": [
        {"id": f"part-{part}", "size": FILES * FILE_BYTES,
         "files": {"url": f"https://origin.example/film-{k}/1080p/seg-$Number$.m4s",
                   "first": FILES * part, "count": FILES}}
        for part in range(PARTS)]} for k in range(CONTENTS)]})
    daemon.settle(daemon.write({"nodes": [
        {"id": f"n{k}", "zone": f"z{k // size}", "capacity": CAPACITY, "neighbors": {"*": 0.5},
         "fill": "on_demand" if k // size % 2 else "now"} for k in range(zones * size)]})[0])


def make_report(draw: random.Random, node: int, minute: int) -> tuple[bytes, int]:
    """Also returns the bytes that it asks for. A viewer reads 15 files a minute."""
    viewers: Counter[int] = Counter()
    while len(viewers) < ASKED:
        viewers.update(draw.choices(range(CONTENTS), cum_weights=POPULARITY,
                                    k=ASKED - len(viewers)))
    asked = {k: count * 15 * FILE_BYTES - draw.getrandbits(20) for k, count in viewers.items()}
    total = sum(asked.values())
    start = START + 60 * minute + node % 60
    report: Json = {"node": f"n{node}", "start": start, "end": start + 60,
                    "served": {"local": total // 4, "neighbor": total // 2,
                               "origin": total - total // 4 - total // 2}}
    if node % BY_PATH:
        report["asked"] = {f"film-{k}/1080p": size for k, size in asked.items()}
    else:
        report["paths"] = {f"/film-{k}/1080p/seg-{size % (PARTS * FILES)}.m4s": size
                           for k, size in asked.items()}
    return json.dumps({"reports": [report]}, separators=(",", ":")).encode(), total


def send_minutes(daemon: live.Daemon, draw: random.Random, nodes: int,
                 minutes: range) -> tuple[int, int]:
    """Each is placed before the next is sent. Returns the bytes of the bodies, and those asked."""
    sent = asked = 0
    with ThreadPoolExecutor(SENDERS) as pool:
        for minute in minutes:
            say(f"traffic: minute {minute + 1} of {WARM_MINUTES + MINUTES}")
            bodies, totals = zip(*(make_report(draw, node, minute) for node in range(nodes)))
            replies = pool.map(lambda body: daemon.request("POST", "/v1/traffic", body), bodies)
            daemon.settle(max(json.loads(reply)["revision"] for reply in replies))
            sent += sum(map(len, bodies))
            asked += sum(totals)
    return sent, asked


def read_counters(daemon: live.Daemon) -> Counter[str]:
    metrics = dict(line.rsplit(" ", 1) for line in
                   daemon.request("GET", "/metrics").decode().splitlines() if line[0] != "#")
    written = Path(f"/proc/{daemon.process.pid}/io").read_text().split("wchar:")[1].split()[0]
    return Counter(milliseconds=round(1000 * daemon.processor_seconds()), written=int(written),
                   solves=int(metrics["ggapd_solve_seconds_count"]),
                   renewals=int(metrics["ggapd_forecast_renewals_total"]))


def measure_network(daemon: live.Daemon, draw: random.Random, zones: int, size: int) -> Json:
    load_network(daemon, zones, size)
    nodes = zones * size
    _, asked_first = send_minutes(daemon, draw, nodes, range(WARM_MINUTES))
    before = read_counters(daemon)
    sent, asked = send_minutes(daemon, draw, nodes, range(WARM_MINUTES, WARM_MINUTES + MINUTES))
    used = read_counters(daemon) - before
    if not used["solves"] >= used["renewals"] == zones * MINUTES // INTERVAL:
        raise Failure(f"{used['renewals']} renewals gave {used['solves']} solves")
    peak = daemon.peak_bytes()
    stored = sum(path.stat().st_size for path in daemon.state.iterdir())
    began = daemon.restart()
    restart = time.monotonic() - began
    if json.loads(daemon.request("GET", "/v1/savings"))["asked"] != asked_first + asked:
        raise Failure("/v1/savings does not have the bytes that were reported")
    return {"nodes": nodes, "zones": zones, "cores": used["milliseconds"] / 1000 / (60 * MINUTES),
            "solves": used["solves"], "report": sent / nodes / MINUTES,
            "written": used["written"] / sent, "stored": stored, "peak": peak, "restart": restart}


def measure(bench: Workbench) -> Iterator[Json]:
    results: Json = {"runs": {}}
    for step in (step for step in STEPS if step in bench.options.steps):
        say(f"traffic: {step}")
        with live.running(bench) as daemon:
            results["runs"][step] = measure_network(daemon, random.Random(bench.options.seed),
                                                    *NETWORKS[step])
        yield results


def report(results: Json) -> dict[str, str]:
    heading = ["step", "nodes", "zones", "solves", "cores", "peak memory", "a report",
               "bytes written for each of its bytes", "store", "restart"]
    return {"traffic": table(heading, (
        [f"`{step}`", f"{run['nodes']:,}", f"{run['zones']:,}", f"{run['solves']:,}",
         f"{run['cores']:.3f}", megabytes(run["peak"]), f"{run['report'] / 1e3:.1f} kB",
         f"{run['written']:.1f}", megabytes(run["stored"]), duration(run["restart"])]
        for step, run in results["runs"].items()))}


PART = Part(measure, report)
