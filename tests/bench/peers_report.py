"""The tables and the plot of the comparison with other solvers."""
import math
import statistics
from typing import Iterator, Optional

from bench import plot
from bench.plot import Curve
from bench.tables import duration, median, table, times
from bench.workbench import Json

PEERS = ("HiGHS", "CBC", "GLPK")
MOMENTS = (0.01, 0.1, 1)


def value_at(curve: Curve, moment: float) -> float:
    return max((value for at, value in curve if at <= moment), default=0)


def time_to(curve: Curve, target: float) -> float:
    """When the curve reaches the target, up to the rounding of a log; infinity if never."""
    return next((at for at, value in curve if value >= target * (1 - 1e-7)), math.inf)


def share(value: float, entry: Json) -> str:
    return f"{100 * value / entry['bound']:.2f}%" if value else "none"


def peer_share(run: Optional[Json], entry: Json) -> str:
    if not run:
        return "not run"
    notes = (["failed"] if run["ending"] == "failed" else [] if run["read"] else ["still reading"])
    notes += ["claimed more than the bound"] if run["rejected"] else []
    text = share(value_at(run["curve"], math.inf), entry)
    return f"{text} ({', '.join(notes)})" if notes else text


def quality_row(name: str, entry: Json) -> list[str]:
    ours = median(entry["ggap"], "utility")
    early = [statistics.median(value_at(run["curve"], moment) for run in entry["ggap"])
             for moment in MOMENTS]
    others = [(value_at(entry["peers"].get(peer, {}).get("curve", []), math.inf),
               peer_share(entry["peers"].get(peer), entry)) for peer in PEERS]
    others += [(value, share(value, entry)) for value in (entry["paper"]["utility"], entry["rule"])]
    return [f"`{name}`", f"{entry['bound']:,.0f}", *(share(v, entry) for v in [*early, ours]),
            *(f"**{text}**" if value > ours * (1 + 1e-7) else text for value, text in others)]


def sooner_rows(name: str, entry: Json, seconds: float) -> Iterator[list[str]]:
    """A row for each peer that found something, the best first."""
    found = [(run["curve"][-1], peer) for peer, run in entry["peers"].items() if run["curve"]]
    if not found:
        yield [f"`{name}`", "none has a solution" if entry["peers"] else "not run", *[""] * 5]
    for (at, value), peer in sorted(found, key=lambda pair: -float(pair[0][1])):
        reached = [time_to(run["curve"], value) for run in entry["ggap"]]
        ours = statistics.median(reached)
        whole = statistics.median(moment + run["whole"] - run["solving"]
                                  for moment, run in zip(reached, entry["ggap"]))
        row = [f"`{name}`", peer, duration(at)]
        if ours == math.inf:
            yield [*row, "**not reached**", "", "", ""]
        else:
            yield [*row, duration(ours), duration(whole), times(seconds / ours),
                   times(at / ours) if at >= ours else f"**{times(at / ours)}**"]


def describe_peers(results: Json) -> str:
    builds = {peer: f"{peer} {run['version']} ({run['build']})"
              for entry in results["problems"].values()
              for peer, run in entry["peers"].items() if run["version"]}
    names = ", ".join(builds[peer] for peer in PEERS if peer in builds) or "none"
    return f"Peers: {names}; {results['seconds']} s each, {results['jobs']} at a time."


def panel(name: str, entry: Json, seconds: float) -> plot.Panel:
    runs = sorted(entry["ggap"], key=lambda run: float(run["utility"]))
    ours, paper = runs[(len(runs) - 1) // 2], entry["paper"]
    curves = {"ggap": (ours["curve"], ours["solving"]),
              **{peer: (run["curve"], seconds) for peer, run in entry["peers"].items()},
              "paper": ([[paper["solving"], paper["utility"]]], paper["solving"]),
              "most requested": ([[0, entry["rule"]]], seconds)}
    return plot.Panel(name, {
        label: plot.Line([[at, value / entry["bound"]] for at, value in curve if value], end)
        for label, (curve, end) in curves.items()})


def report(results: Json) -> dict[str, str]:
    problems, seconds = results["problems"], results["seconds"]
    quality = table(["problem", "bound", *(f"ggap, {duration(at)}" for at in MOMENTS), "ggap, end",
                     *PEERS, "`paper`", "most requested"],
                    (quality_row(name, entry) for name, entry in problems.items()))
    sooner = table(["problem", "peer", "peer found it at", "ggap reached it at", "whole command",
                    f"{seconds} s ÷ ggap", "peer ÷ ggap"],
                   (row for name, entry in problems.items()
                    for row in sooner_rows(name, entry, seconds)))
    panels = [panel(name, entry, seconds) for name, entry in problems.items()]
    return {"quality": f"{describe_peers(results)}\n\n{quality}", "sooner": sooner,
            "performance.svg": plot.draw(panels, seconds)}
