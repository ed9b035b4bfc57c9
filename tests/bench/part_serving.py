"""Real agents behind nginx: how fast they serve, and how much of the plan they save."""
import statistics
from typing import Iterator

from bench import serving_savings, serving_speed
from bench.steps import Step, stepped_part
from bench.tables import duration, figure, median, times
from bench.workbench import Json


def median_of(run: Json, server: str, key: str) -> float:
    return median([turn[server] for turn in run["rounds"]], key)


def hits_rows(run: Json) -> Iterator[list[str]]:
    ratios = [turn["station"]["rate"] / turn["plain"]["rate"] for turn in run["rounds"]]
    yield [run["name"],
           *(figure(median_of(run, server, "rate")) for server in ("station", "plain")),
           times(statistics.median(ratios)), f"{min(ratios):.2f} to {max(ratios):.2f}"]


def misses_rows(run: Json) -> Iterator[list[str]]:
    added = statistics.median(turn["station"]["p50"] - turn["plain"]["p50"]
                              for turn in run["rounds"])
    yield [run["name"], *(duration(median_of(run, server, key)) for key in ("p50", "p99")
                          for server in ("station", "plain")), duration(added)]


def savings_rows(run: Json) -> Iterator[list[str]]:
    def share(part: float, whole: float) -> str:
        return f"{part / whole:.1%}" if whole else "none"

    for label, rates in run["passes"].items():
        yield [f"`{run['name']}`", f"{run['nodes']:,}", label,
               *(share(rates[key], rates["asked"]) for key in ("local", "neighbor", "origin")),
               *(share(rates[key], rates["planned"]) for key in ("saved", "local"))]


STEPS = {
    "hits": Step(serving_speed.measure_hits, list(serving_speed.HITS), hits_rows,
                 ["station, per second", "plain nginx, per second", "ratio", "in single rounds"],
                 lambda _: True, "file"),
    "misses": Step(serving_speed.measure_misses, list(serving_speed.MISSES), misses_rows,
                   ["station, median", "plain proxy, median", "station, 99th percentile",
                    "plain proxy, 99th percentile", "added at the median"], lambda _: True, "file"),
    "savings": Step(serving_savings.measure, ["vod-s"], savings_rows,
                    ["nodes", "fill", "own disk", "neighbour", "origin", "saved, of planned",
                     "without routing"], lambda bench: bool(bench.options.problem_file)),
}

PART = stepped_part("serving", STEPS)
