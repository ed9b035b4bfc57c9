"""The vector kernels against the portable one."""
import statistics
import subprocess
from typing import Iterator

from bench.tables import duration, median, table, times
from bench.workbench import Json, Part, Workbench, say

PROBLEMS = ["dense-m", "vod-m", "vr-m", "dense-l"]
KERNELS = ("portable", "avx2", "avx512")
FLAGS = ("--threads", 1, "--gap", 0.01, "--time-limit", 10)


def runs_here(bench: Workbench, kernel: str) -> bool:
    return subprocess.run([bench.ggap, "solve", "-", "--kernel", kernel], input=b"{}",
                          capture_output=True).returncode == 0


def pricing_time(run: Json) -> float:
    """When the bound came within 0.1% of where it ended."""
    return float(next(at for at, bound in run["bounds"] if bound <= run["bound"] * 1.001))


def measure(bench: Workbench) -> Iterator[Json]:
    kernels = [kernel for kernel in KERNELS if runs_here(bench, kernel)]
    results: Json = {"problems": {}}
    for name in bench.options.problems or PROBLEMS:
        say(f"kernels: {name}")
        runs: dict[str, list[Json]] = {kernel: [] for kernel in kernels}
        for seed in range(1, bench.options.repeats + 1):  # in turns, so that noise hits all alike
            for kernel in kernels:
                runs[kernel].append(bench.solve(name, "--kernel", kernel, "--seed", seed, *FLAGS))
        results["problems"][name] = {
            kernel: {"bound": statistics.median(map(pricing_time, each)),
                     "solving": median(each, "solving")} for kernel, each in runs.items()}
        yield results


def cell(entry: Json, kernel: str, key: str) -> str:
    if kernel not in entry:
        return "not on this processor"
    seconds = entry[kernel][key]
    gain = "" if kernel == "portable" else f" ({times(entry['portable'][key] / seconds)})"
    return duration(seconds) + gain


def report(results: Json) -> dict[str, str]:
    return {"kernels": table(["problem", "time to", *KERNELS], (
        [f"`{name}`", label, *(cell(entry, kernel, key) for kernel in KERNELS)]
        for name, entry in results["problems"].items()
        for key, label in (("bound", "the bound"), ("solving", "the answer"))))}


PART = Part(measure, report)
