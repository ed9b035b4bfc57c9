"""Dense demand, where every node asks for the popular contents: gain, growth, limits and gaps."""
import json
import random
import statistics
from typing import Iterator

from bench import baseline, live, part_growth, part_peers, peers_report
from bench.replanning_latency import REPLANS, new_demand
from bench.steps import Step, stepped_part
from bench.tables import duration, median, megabytes, times
from bench.workbench import Json, Workbench, say
from support import checker, families

PROBLEMS = ["city-s", "city-m", "city-l", "city-xl", "tail-m", "tail-l", "uneven-m", "uneven-l",
            "library-l"]
GROWTH_GAP, GROWTH_LIMIT = 0.02, 20
LIMITED_PROBLEMS = ["city-l", "city-xl", "tail-l", "library-l", "edge-xl", "vod-xl"]
NO_TIME, SHORT_LIMITS = 0.001, (0.05, 0.3, 0.5, 1)
PROOF_SEEDS = range(1, 21)


def solve_by_default(bench: Workbench, name: str) -> Json:
    runs = bench.solve_repeatedly(name)
    return {"name": name, "bound": min(run["bound"] for run in runs),
            **{key: median(runs, key) for key in ("utility", "gap", "solving", "peak_bytes")}}


def measure_gain(bench: Workbench, name: str) -> Json:
    say(f"demand: ggap and the rule on {name}")
    problem = json.loads(bench.problem(name).read_text())
    return {**solve_by_default(bench, name), "nodes": len(problem["nodes"]),
            "entries": sum(len(node.get("demand", ())) for node in problem["nodes"]),
            "rule": checker.utility(problem, baseline.most_requested(problem))}


def gain_rows(run: Json) -> Iterator[list[str]]:
    gain = f"{run['utility'] / run['rule'] - 1:+.1%}" if run["rule"] else ""
    yield [f"`{run['name']}`", f"{run['nodes']:,}", f"{run['entries']:,}", f"{run['rule']:,.0f}",
           f"{run['utility']:,.0f}", gain, f"{run['gap']:.2%}", duration(run["solving"]),
           megabytes(run["peak_bytes"])]


def measure_rivals(bench: Workbench, name: str) -> Json:
    say(f"demand: the peers on {name}")
    entry = {**solve_by_default(bench, name), "seconds": bench.options.seconds, "peers": {}}
    for _ in part_peers.measure_peers(bench, {name: entry}):
        pass
    return entry


def rivals_rows(run: Json) -> Iterator[list[str]]:
    shares = [run.get("no_model") or peers_report.peer_share(run["peers"].get(peer), run)
              for peer in peers_report.PEERS]
    yield [f"`{run['name']}`", peers_report.share(run["utility"], run), duration(run["solving"]),
           *shares, duration(run["seconds"]) if run["peers"] else ""]


def measure_askers(bench: Workbench, name: str) -> Json:
    flags = "--gap", GROWTH_GAP, "--time-limit", GROWTH_LIMIT
    return {"pair": [part_growth.measure_one(bench, each, *flags)
                     for each in (name + families.TENTH, name)]}


def askers_rows(run: Json) -> Iterator[list[str]]:
    small, large = run["pair"]
    yield [f"`{large['name']}`", *part_growth.pair_row(small, large, GROWTH_LIMIT)[1:]]


def measure_limits(bench: Workbench, name: str) -> Json:
    """By the placement's `seconds`: the trace's clock also counts what comes before the limit."""
    say(f"demand: short limits on {name}")
    first, *runs = (bench.solve_repeatedly(name, "--gap", 0, "--time-limit", limit)
                    for limit in (NO_TIME, *SHORT_LIMITS))
    return {"name": name, "first": median(first, "seconds"),
            "longest": [max(run["seconds"] for run in each) for each in runs]}


def limits_rows(run: Json) -> Iterator[list[str]]:
    yield [f"`{run['name']}`", duration(run["first"]),
           *(f"{round(1000 * (took - limit)):+,} ms" if limit > run["first"] else ""
             for took, limit in zip(run["longest"], SHORT_LIMITS))]


def measure_proof(bench: Workbench, name: str) -> Json:
    say(f"demand: gaps on {len(PROOF_SEEDS)} seeds of {name}")
    runs = [bench.with_seed(seed).solve(name) for seed in PROOF_SEEDS]
    return {"name": name, "gaps": [run["gap"] for run in runs], "solving": median(runs, "solving")}


def proof_rows(run: Json) -> Iterator[list[str]]:
    gaps = run["gaps"]
    yield [f"`{run['name']}`", str(len(gaps)), f"{statistics.mean(gaps):.2%}",
           f"{statistics.median(gaps):.2%}", f"{max(gaps):.2%}", duration(run["solving"])]


def measure_local(bench: Workbench, name: str) -> Json:
    say(f"demand: the daemon's processor time on {name}")
    problem, rng = json.loads(bench.problem(name).read_text()), random.Random(bench.options.seed)
    with live.running(bench) as daemon:
        def cost(update: Json) -> Json:
            before = daemon.processor_seconds()
            zones = daemon.settle(daemon.write(update)[0])["zones"]
            return {"processor": daemon.processor_seconds() - before,
                    "gap": max(zone["gap"] for zone in zones)}
        return {"name": name, "cold": cost(problem),
                "replans": [cost(new_demand(problem, rng)) for _ in range(REPLANS)]}


def local_rows(run: Json) -> Iterator[list[str]]:
    cold, warm = run["cold"]["processor"], median(run["replans"], "processor")
    yield [f"`{run['name']}`", duration(cold), duration(warm),
           duration(max(each["processor"] for each in run["replans"])),
           times(cold / warm) if warm else "",
           f"{run['cold']['gap']:.2%} → {run['replans'][-1]['gap']:.2%}"]


STEPS = {
    "gain": Step(measure_gain, PROBLEMS, gain_rows,
                 ["nodes", "demand entries", "most requested", "ggap", "gain", "gap", "solving",
                  "peak memory"]),
    "rivals": Step(measure_rivals, PROBLEMS, rivals_rows,
                   ["ggap", "in", *peers_report.PEERS, "in"]),
    "askers": Step(measure_askers, ["city-xl", "tail-l", "uneven-l"], askers_rows,
                   part_growth.COLUMNS),
    "limits": Step(measure_limits, LIMITED_PROBLEMS, limits_rows,
                   ["first placement", *(f"past {duration(limit)}" for limit in SHORT_LIMITS)]),
    "proof": Step(measure_proof, ["mixed-s"], proof_rows,
                  ["seeds", "mean gap", "median", "worst", "solving"]),
    "local": Step(measure_local, ["tail-l"], local_rows,
                  ["cold start", "one node's new demand", "worst", "ratio", "gap"]),
}
PART = stepped_part("demand", STEPS)
