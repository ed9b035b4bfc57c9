"""Compares the annealer's numbers with changed ones, on equal seeds and equal counted work."""
import argparse
import math
import os
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench.tables import table
from bench.workbench import ROOT, say
from support import families, trials

PROBLEMS = ["edge-m", "vod-m", "vr-m", "d2d-m", "dense-m", "lumpy-m", "giant-m", "packing-m"]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make tune", description=__doc__)
    add = parser.add_argument
    add("changes", nargs="+", metavar="NAME=VALUE", help=f"{trials.PROGRAM} --list has the names")
    add("--build", type=Path, default=ROOT / "build", help="the build directory")
    add("--problems", nargs="+", default=PROBLEMS, metavar="NAME",
        help="such as vod-s, or files of one zone each")
    add("--rounds", type=int, default=4, help="of search (default: %(default)s)")
    add("--seeds", type=int, default=8, help="runs on each side (default: %(default)s)")
    add("--replan", action="store_true", help="compare the bytes moved when nodes are lost")
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("--seeds must be at least 2, to measure the noise")
    return options


def read_problem(name: str) -> str:
    if name.replace("packing", "lumpy") in families.SUITE:
        return trials.problem_text(name)
    return Path(name).read_text(encoding="utf-8")


def measure(options: argparse.Namespace, text: str, changes: list[str]) -> list[trials.Trial]:
    flags = ["--rounds", options.rounds, *(f"--set={change}" for change in changes)]
    flags += ["--replan"] * options.replan
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(lambda seed: trials.run(options.build, text, "--seed", seed, *flags),
                             range(1, options.seeds + 1)))


def compare(before: list[float], after: list[float]) -> list[str]:
    """Both means, and their difference with two standard errors."""
    differences = [new - old for old, new in zip(before, after)]
    noise = 2 * statistics.stdev(differences) / math.sqrt(len(differences))
    return [f"{statistics.mean(before):.3%}", f"{statistics.mean(after):.3%}",
            f"{statistics.mean(differences):+.3%} ± {noise:.3%}"]


def compare_on(options: argparse.Namespace, name: str) -> list[str]:
    say(f"tune: {name}")
    text = read_problem(name)
    after, before = measure(options, text, options.changes), measure(options, text, [])
    bound = min(trial.bound for trial in before + after) or 1
    row = [name, *compare([trial.utility / bound for trial in before],
                          [trial.utility / bound for trial in after])]
    if options.replan:
        row += compare([trial.moved for trial in before], [trial.moved for trial in after])
    return row


def main() -> None:
    options = parse_options()
    heading = ["problem", "share of the bound", "changed", "difference"]
    heading += ["moved", "changed", "difference"] * options.replan
    print(table(heading, [compare_on(options, name) for name in options.problems]))


if __name__ == "__main__":
    try:
        main()
    except (trials.Refused, OSError) as failure:
        sys.exit(f"tune: {failure}")
