"""The bytes that the daemon moves: on noise, on losing a node, and as demand drifts."""
import json
import random
import re
import subprocess
from pathlib import Path
from typing import Iterator

from bench import live
from bench.workbench import Failure, Json, Workbench, say

NOISE, NOISE_ROUNDS, WEEKS = 0.01, 3, 5


def new_bytes(problem: Json, before: Json, after: Json) -> int:
    """Counted from the two placements, not taken from the daemon's `moved`."""
    def copies(placement: Json) -> set[tuple[str, str, str]]:
        return {(node["id"], content, item) for node in placement["nodes"]
                for content, items in node["items"].items() for item in items}

    sizes: dict[tuple[str, str], int] = {
        (content["id"], item["id"]): item["size"]
        for content in problem["contents"] for item in content["items"]}
    return sum(sizes[copy[1:]] for copy in copies(after) - copies(before))


def share(placement: Json) -> float:
    return float(1 - placement["gap"])


def add_noise(problem: Json, rng: random.Random) -> Json:
    return {"nodes": [{"id": node["id"], "demand": {
        content: rate * (1 + rng.uniform(-NOISE, NOISE))
        for content, rate in node.get("demand", {}).items()}} for node in problem["nodes"]]}


def measure_noise(bench: Workbench, problem: Json, state: Path, first: Json) -> Json:
    rng, moved, last = random.Random(bench.options.seed), 0, first
    with live.running(bench, state) as daemon:
        for _ in range(NOISE_ROUNDS):
            placement = daemon.place(add_noise(problem, rng))
            moved, last = moved + new_bytes(problem, last, placement), placement
    return {"moved": moved, "share": share(last)}


def measure_losses(bench: Workbench, problem: Json, state: Path, first: Json) -> Iterator[Json]:
    """Each loss starts from the first placement."""
    by_size = sorted(problem["nodes"], key=lambda node: -int(node["capacity"]))
    price = {node["id"]: float(node["price"]) for node in first["nodes"]}
    for role, node in (("largest", by_size[0]), ("median", by_size[len(by_size) // 2]),
                       ("smallest", by_size[-1]),
                       ("dearest", max(by_size, key=lambda node: price[node["id"]]))):
        with live.running(bench, state) as daemon:
            placement = daemon.place({"remove": {"nodes": [node["id"]]}})
        yield {"role": role, "capacity": node["capacity"], "share": share(placement),
               "moved": new_bytes(problem, first, placement)}


def measure_stability(bench: Workbench, name: str) -> Json:
    say(f"replanning: noise and lost nodes on {name}")
    problem = json.loads(bench.problem(name).read_text())
    with live.running(bench) as daemon:
        first = daemon.place(problem)
        daemon.stop()
        return {"name": name, "share": share(first),
                "noise": measure_noise(bench, problem, daemon.state, first),
                "losses": list(measure_losses(bench, problem, daemon.state, first))}


def drifting_weeks(problem: Json, seed: int) -> Iterator[Json]:
    """Each week every content's popularity takes a random step, and one in 50 a leap."""
    rng, nodes = random.Random(seed), problem["nodes"]
    yield problem
    for _ in range(WEEKS - 1):
        step = {content["id"]: rng.lognormvariate(0, 1.5 if rng.random() < 0.02 else 0.2)
                for content in problem["contents"]}
        nodes = [{"id": node["id"], "demand": {
            content: rate * step[content] for content, rate in node.get("demand", {}).items()}}
            for node in nodes]
        yield {"nodes": nodes}


def read_weeks(directory: Path) -> Iterator[Json]:
    """In order of name, with 2 before 10."""
    paths = sorted(directory.glob("*.json"),
                   key=lambda path: re.sub(r"\d+", lambda run: run[0].zfill(20), path.name))
    if len(paths) < 2:
        raise Failure(f"{directory} must hold at least two .json files")
    for path in paths:
        try:
            yield json.loads(path.read_bytes())
        except (OSError, ValueError) as error:
            raise Failure(f"cannot read {path}: {error}") from error


def solve_cold(bench: Workbench, problem: bytes) -> Json:
    result = subprocess.run([bench.ggap, "solve", "-"], input=problem, capture_output=True)
    if result.returncode:
        raise Failure(f"ggap solve failed: {result.stderr[-500:]!r}")
    placement: Json = json.loads(result.stdout)
    return placement


def measure_drift(bench: Workbench, name: str) -> Json:
    directory = bench.options.weeks
    weeks = read_weeks(directory) if directory else drifting_weeks(
        json.loads(bench.problem(name).read_text()), bench.options.seed)
    name = directory.resolve().name if directory else name
    say(f"replanning: drift on {name}")
    rows = []
    last: dict[str, Json] = {"warm": {"nodes": []}, "cold": {"nodes": []}}
    with live.running(bench) as daemon:
        for update in weeks:
            warm = daemon.place(update)
            text = daemon.request("GET", "/v1/problem")
            now, problem = {"warm": warm, "cold": solve_cold(bench, text)}, json.loads(text)
            bound = min(placement["bound"] for placement in now.values())
            rows.append({kind: {"moved": new_bytes(problem, last[kind], placement),
                                "share": placement["utility"] / bound if bound else 1}
                         for kind, placement in now.items()})
            last = now
    return {"name": name, "weeks": rows}
