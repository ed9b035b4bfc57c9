"""A library of two-hour films on fifty nodes of 1 TB: loading, placing, searching, restarting."""
import json
import random
import statistics
import time
from typing import Iterator
from urllib.parse import quote

from bench import live
from bench.tables import duration, figure, megabytes, table
from bench.workbench import Failure, Json, Part, Workbench, say
from support import families

# By step: the number of films, and whether their files are listed one by one.
STEPS = {"films-500": (500, False), "listed-500": (500, True), "films-5000": (5000, False)}
NODES, PARTS, SEGMENTS = 50, 12, 150
# Each rendition's bytes a part, and its share of a film's views.
LADDER = {"audio": (10e6, 1), "240p": (30e6, 0.03), "360p": (60e6, 0.07), "480p": (100e6, 0.15),
          "720p": (200e6, 0.35), "1080p": (375e6, 0.4)}
BATCH_BYTES = 16 << 20
FLAGS = ["--time-limit", "10s"]
LOOKUPS = 200


def locate(film: int, rendition: str, number: object) -> str:
    return f"https://origin.example/film-{film}/{rendition}/seg-{number}.m4s"


def make_part(draw: random.Random, film: int, rendition: str, part: int, listed: bool) -> Json:
    size, first = int(LADDER[rendition][0] * draw.uniform(0.8, 1.2)), part * SEGMENTS + 1
    files: object = {"url": locate(film, rendition, "$Number$"), "first": first, "count": SEGMENTS}
    if listed:
        size -= size % SEGMENTS
        files = [{"url": locate(film, rendition, first + k), "size": size // SEGMENTS}
                 for k in range(SEGMENTS)]
    return {"id": f"part-{part + 1}", "size": size, "version": f"{draw.getrandbits(64):016x}",
            "files": files}


def make_film(draw: random.Random, film: int, listed: bool) -> list[Json]:
    title = f"film-{film}"
    return [{"id": f"{title}/{name}", "title": title, "share": share,
             "needs": None if name == "audio" else [f"{title}/audio"],
             "items": [make_part(draw, film, name, part, listed) for part in range(PARTS)]}
            for name, (_, share) in LADDER.items()]


def make_bodies(draw: random.Random, films: int, listed: bool) -> list[bytes]:
    """The catalogue in batches, and then the nodes."""
    batches: list[list[str]] = [[]]
    for film in range(films):
        text = json.dumps(make_film(draw, film, listed), separators=(",", ":"))[1:-1]
        if len(text) * len(batches[-1]) > BATCH_BYTES:
            batches.append([])
        batches[-1].append(text)
    nodes = [{"id": f"n{j}", "capacity": 10**12, "neighbors": {"*": 0.5},
              "demand": {f"film-{film}": round(families.zipf_rate(draw, film, 0.5), 5)
                         for film in range(films)}} for j in range(NODES)]
    return [*(f'{{"contents":[{",".join(batch)}]}}'.encode() for batch in batches),
            json.dumps({"nodes": nodes}).encode()]


def load_and_place(daemon: live.Daemon, bodies: list[bytes]) -> tuple[Json, Json]:
    """Returns the figures, and the placement."""
    began = time.monotonic()
    receipts = [json.loads(daemon.request("POST", "/v1/updates", body)) for body in bodies]
    loaded = time.monotonic()
    placement = json.loads(daemon.read_placement(receipts[-1]["revision"]))
    return {"loading": loaded - began, "whole": time.monotonic() - began,
            "gap": placement["gap"]}, placement


def report_all_held(daemon: live.Daemon, placement: Json) -> None:
    for node in placement["nodes"]:
        version = json.loads(daemon.request("GET", f"/v1/nodes/{node['id']}/plan"))["version"]
        daemon.request("POST", f"/v1/nodes/{node['id']}/report",
                       json.dumps({"version": version, "holds": node["items"]}).encode())


def time_lookups(daemon: live.Daemon, draw: random.Random, films: int) -> float:
    """The median time to find a URL's item, over that of a search that looks at one content."""
    def clock(query: str) -> tuple[float, Json]:
        began = time.monotonic()
        text = daemon.request("GET", f"/v1/search?{query}")
        return time.monotonic() - began, json.loads(text)

    lookups, plain = [], []
    for _ in range(LOOKUPS):
        film, number = draw.randrange(films), draw.randrange(PARTS * SEGMENTS)
        seconds, page = clock(f"url={quote(locate(film, '720p', number + 1), safe='')}")
        if [entry["matches"] for entry in page["contents"]] != [[f"part-{number // SEGMENTS + 1}"]]:
            raise Failure(f"segment {number + 1} of film {film} was not found: {page}")
        lookups.append(seconds)
        plain.append(clock("limit=1")[0])
    return statistics.median(lookups) / statistics.median(plain)


def time_restart(daemon: live.Daemon) -> float:
    """From the start of a daemon that was killed until it has served a plan."""
    before = daemon.request("GET", "/v1/nodes/n0/plan")
    began = daemon.restart()
    if daemon.request("GET", "/v1/nodes/n0/plan") != before:
        raise Failure("the restart changed a plan")
    return time.monotonic() - began


def measure_step(bench: Workbench, films: int, listed: bool) -> Json:
    draw = random.Random(bench.options.seed)
    bodies = make_bodies(draw, films, listed)
    with live.running(bench, flags=FLAGS) as daemon:
        figures, placement = load_and_place(daemon, bodies)
        report_all_held(daemon, placement)
        return {"films": films, "listed": listed, "sent": sum(map(len, bodies)), **figures,
                "lookup": time_lookups(daemon, draw, films), "peak": daemon.peak_bytes(),
                "restart": time_restart(daemon)}


def measure(bench: Workbench) -> Iterator[Json]:
    results: Json = {"runs": []}
    for name, step in STEPS.items():
        if name in bench.options.steps:
            say(f"catalogue: {name}")
            results["runs"].append(measure_step(bench, *step))
            yield results


def report(results: Json) -> dict[str, str]:
    heading = ["films", "files", "sent", "loaded", "loaded and placed", "gap", "peak memory",
               "restart", "finding a URL"]
    return {"catalogue": table(heading, (
        [f"{run['films']:,}, as {'lists' if run['listed'] else 'templates'}",
         f"{figure(run['films'] * len(LADDER) * PARTS * SEGMENTS / 1e6)} million",
         megabytes(run["sent"]), duration(run["loading"]), duration(run["whole"]),
         f"{run['gap']:.2%}", megabytes(run["peak"]), duration(run["restart"]),
         f"{run['lookup']:.2f}×"] for run in results["runs"]))}


PART = Part(measure, report)
