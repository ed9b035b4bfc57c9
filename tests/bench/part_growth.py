"""How time and memory grow from one size of a family to the next, and the largest problem."""
from typing import Callable, Iterator

from bench.tables import duration, median, megabytes, table, times
from bench.workbench import Json, Part, Workbench, say
from support import families

PROBLEMS = ["edge-m", "vod-m", "vr-m", "d2d-m", "dense-m", "lumpy-m", "vod-xl"]
NEXT_SIZE = {"s": "m", "m": "l", "l": "xl"}
GAP, LIMIT, LARGEST_LIMIT = 0.01, 3, 3
COLUMNS = ["input", "solving", "whole command", "peak memory", "gap"]


def measure_one(bench: Workbench, name: str, *flags: object) -> Json:
    say(f"growth: {name}")
    runs = bench.solve_repeatedly(name, *flags)
    return {"name": name, "input_bytes": bench.problem(name).stat().st_size,
            **{key: median(runs, key) for key in ("solving", "whole", "peak_bytes", "gap")}}


def measure(bench: Workbench) -> Iterator[Json]:
    results: Json = {"pairs": [], "largest": []}
    for name in bench.options.problems or PROBLEMS:
        family, size = name.split("-")
        if size == "xl":
            results["largest"].append(measure_one(bench, name, "--time-limit", LARGEST_LIMIT))
        elif (larger := f"{family}-{NEXT_SIZE[size]}") in families.SUITE:
            results["pairs"].append([measure_one(bench, each, "--gap", GAP, "--time-limit", LIMIT)
                                     for each in (name, larger)])
        yield results


def pair_row(small: Json, large: Json, limit: float = LIMIT) -> list[str]:
    def change(key: str, show: Callable[[float], str]) -> str:
        return f"{show(small[key])} → {show(large[key])} ({times(large[key] / small[key])})"

    cut = ", cut by the limit" if max(small["solving"], large["solving"]) > 0.95 * limit else ""
    return [f"`{small['name']}` → `{large['name']}`",
            times(large["input_bytes"] / small["input_bytes"]), change("solving", duration) + cut,
            change("whole", duration), change("peak_bytes", megabytes),
            f"{small['gap']:.2%} → {large['gap']:.2%}"]


def report(results: Json) -> dict[str, str]:
    sections = {}
    if results["pairs"]:
        sections["growth"] = table(["problems", *COLUMNS],
                                   (pair_row(*pair) for pair in results["pairs"]))
    if results["largest"]:
        sections["largest"] = table(["problem", *COLUMNS], (
            [f"`{run['name']}`", megabytes(run["input_bytes"]), duration(run["solving"]),
             duration(run["whole"]), megabytes(run["peak_bytes"]), f"{run['gap']:.2%}"]
            for run in results["largest"]))
    return sections


PART = Part(measure, report)
