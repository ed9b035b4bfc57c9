"""Runs the benchmarks, saving raw results under BUILD/bench, and reports on them."""
import argparse
import os
import sys
from pathlib import Path

from bench import (part_agent, part_catalogue, part_cluster, part_demand, part_growth, part_kernels,
                   part_load, part_peers, part_replanning, part_replay, part_routes, part_serving,
                   part_traffic, report)
from bench.workbench import ROOT, Failure, Part, Workbench
from support import families
from support.waiting import WaitedInVain

PARTS: dict[str, Part] = {
    "demand": part_demand.PART,
    "peers": part_peers.PART,
    "growth": part_growth.PART,
    "catalogue": part_catalogue.PART,
    "kernels": part_kernels.PART,
    "replanning": part_replanning.PART,
    "load": part_load.PART,
    "agent": part_agent.PART,
    "routes": part_routes.PART,
    "serving": part_serving.PART,
    "traffic": part_traffic.PART,
    "replay": part_replay.PART,
    "cluster": part_cluster.PART,
}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    add = parser.add_argument
    add("--build", type=Path, default=ROOT / "build", help="the build directory")
    add("--parts", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART",
        help=f"any of: {', '.join(PARTS)} (default: all)")
    add("--problems", nargs="+", choices=families.SUITE, metavar="NAME",
        help="such as vod-s, in place of each part's own")
    add("--seed", type=int, default=1, help="of the problems (default: %(default)s)")
    add("--seconds", type=positive, default=60, help="for each peer (default: %(default)s)")
    add("--repeats", type=positive, default=3, help="runs of ggap (default: %(default)s)")
    add("--jobs", type=positive, default=len(os.sched_getaffinity(0)),
        help="peers run side by side (default: %(default)s)")
    steps = [*part_demand.STEPS, *part_catalogue.STEPS, *part_replanning.STEPS, *part_load.STEPS,
             *part_agent.STEPS, *part_routes.STEPS, *part_serving.STEPS, *part_traffic.STEPS]
    add("--steps", nargs="+", choices=steps, metavar="STEP",
        default=[step for step in steps if step not in part_agent.SLOW_STEPS],
        help=f"any of: {', '.join(steps)} "
             f"(default: all but {', '.join(sorted(part_agent.SLOW_STEPS))})")
    add("--events", type=positive, default=210,
        help="that change a plan, for latency (default: %(default)s)")
    add("--weeks", type=Path, metavar="DIR",
        help="for drift: send this directory's .json files in order, not synthetic weeks")
    add("--problem-file", type=Path, metavar="FILE",
        help="for savings: this problem, not a synthetic one")
    add("--keep-peers", action="store_true", help="reuse the peers' saved runs; repeat only ggap's")
    add("--report-only", action="store_true", help="run nothing; report the saved results")
    add("--write-docs", action="store_true", help="put the tables and the plot in docs/")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    bench = Workbench(options)
    parts = {name: PARTS[name] for name in options.parts}
    if not options.report_only:
        for name, part in parts.items():
            for results in part.measure(bench):
                bench.save(name, results)
    report.publish(bench, parts)


if __name__ == "__main__":
    try:
        main()
    except (Failure, WaitedInVain) as failure:
        sys.exit(f"bench: {failure}")
    except KeyboardInterrupt:
        sys.exit("bench: interrupted; --report-only shows what was measured")
