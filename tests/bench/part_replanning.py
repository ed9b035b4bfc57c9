"""The running daemon, with default settings: what an event moves, and how soon."""
from typing import Iterator

from bench import replanning_latency, replanning_moves
from bench.steps import Step, stepped_part
from bench.tables import duration, figure, median, percentile, times
from bench.workbench import Json


def gigabytes(count: float) -> str:
    return f"{figure(count / 1e9)} GB"


def stability_rows(run: Json) -> Iterator[list[str]]:
    name, noise = f"`{run['name']}`", run["noise"]
    yield [name, "cold start", "", "", f"{run['share']:.2%}"]
    yield [name, "±1% noise", gigabytes(noise["moved"]), "", f"{noise['share']:.2%}"]
    for loss in run["losses"]:
        yield [name, f"{loss['role']} node lost", gigabytes(loss["moved"]),
               times(loss["moved"] / max(loss["capacity"], 1)), f"{loss['share']:.2%}"]


def warm_rows(run: Json) -> Iterator[list[str]]:
    for key, label in (("seconds", "solving"), ("whole", "write to placement")):
        cold, warm = run["cold"][key], median(run["replans"], key)
        yield [f"`{run['name']}`", label, duration(cold), duration(warm),
               times(cold / warm) if warm else "", duration(median(run["piled"], key))]


def latency_rows(run: Json) -> Iterator[list[str]]:
    for key, label in (("first_push", "its first push"), ("last_push", "its last push"),
                       ("placement", "the placement, if no plan changes")):
        if run[key]:
            yield [f"`{run['name']}`", label, str(len(run[key])),
                   duration(percentile(run[key], 50)), duration(percentile(run[key], 99))]


def drift_rows(run: Json) -> Iterator[list[str]]:
    name, kinds = f"`{run['name']}`", ("warm", "cold")
    for number, week in enumerate(run["weeks"], 1):
        yield [name, str(number), *(gigabytes(week[kind]["moved"]) for kind in kinds),
               *(f"{week[kind]['share']:.2%}" for kind in kinds)]
    later = run["weeks"][1:]
    yield [name, "after the first",
           *(gigabytes(sum(week[kind]["moved"] for week in later)) for kind in kinds),
           *(f"≥ {min(week[kind]['share'] for week in later):.2%}" for kind in kinds)]


STEPS = {
    "stability": Step(replanning_moves.measure_stability, ["edge-m", "vod-m"], stability_rows,
                      ["event", "moved", "÷ its capacity", "share of the bound"]),
    "warm": Step(replanning_latency.measure_replans, ["edge-l"], warm_rows,
                 ["time", "cold start", "one node's new demand", "ratio", "piled up"]),
    "latency": Step(replanning_latency.measure_events, ["edge-l"], latency_rows,
                    ["from the event to", "events", "median", "99th percentile"]),
    "drift": Step(replanning_moves.measure_drift, ["vod-m"], drift_rows,
                  ["week", "moved", "moved, cold", "share of the bound", "share, cold"],
                  has_own_input=lambda bench: bool(bench.options.weeks)),
}
PART = stepped_part("replanning", STEPS)
