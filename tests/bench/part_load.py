"""The running daemon, with default settings, under load."""
import statistics
from typing import Iterator

from bench import load_events, load_polls
from bench.steps import Step, stepped_part
from bench.tables import duration, figure, median, megabytes, percentile, times
from bench.workbench import Json


def polls_rows(run: Json) -> Iterator[list[str]]:
    for label, waits in run["waits"].items():
        yield [f"`{run['name']}`", f"{run['polls']:,}", duration(run["seconds"]), label,
               *(duration(percentile(waits, percent)) for percent in (50, 99, 100))]


def reads_rows(run: Json) -> Iterator[list[str]]:
    yield [f"`{run['name']}`", f"{figure(run['bytes'] / 1000)} kB",
           *(figure(median(run["turns"], server)) for server in ("ggapd", "nginx")),
           times(statistics.median(turn["ggapd"] / turn["nginx"] for turn in run["turns"]))]


def writes_rows(run: Json) -> Iterator[list[str]]:
    yield [f"`{run['name']}`", figure(run["rate"]), duration(run["p99"]),
           figure(run["count"] / run["commits"]), figure(run["syncs"]),
           times(run["rate"] / run["syncs"])]


def memory_rows(run: Json) -> Iterator[list[str]]:
    samples = run["resident"]
    shown = [samples[0], samples[len(samples) // 2 - 1], samples[-1]]
    yield [f"`{run['name']}`", *map(megabytes, shown), times(shown[2] / shown[1])]


STEPS = {
    "polls": Step(load_polls.measure, ["vod-xl"], polls_rows,
                  ["polls open", "upload to placement", "read", "median", "99th percentile",
                   "slowest"]),
    "reads": Step(load_events.measure_reads, ["vod-s", "vod-m"], reads_rows,
                  ["plan", "ggapd, per second", "nginx, per second", "ratio"]),
    "writes": Step(load_events.measure_writes, ["vod-m"], writes_rows,
                   ["writes per second", "99th percentile", "writes per commit",
                    "lone syncs per second", "ratio"]),
    "memory": Step(load_events.measure_memory, ["vod-s"], memory_rows,
                   ["after 10,000 events", "50,000", "100,000", "last ÷ middle"]),
}
PART = stepped_part("load", STEPS)
