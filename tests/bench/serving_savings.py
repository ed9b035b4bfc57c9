"""What real stations save of the utility that was planned, zone by zone."""
import json
from collections import defaultdict
from contextlib import ExitStack, closing
from dataclasses import asdict

from bench import live
from bench.serving_zone import Zone
from bench.workbench import Failure, Json, Workbench, say
from support import checker, viewers
from support.relay import Relay

REQUESTS = 4000  # for each zone and pass
# By `fill`: the names of its passes. Each has requests of its own.
PASSES = {"now": ["`now`"], "on_demand": ["`on_demand`, from empty", "`on_demand`, warm"]}


def read_problem(bench: Workbench, name: str) -> Json:
    """As a daemon gives it back: checked, and with sizes as integers."""
    path = bench.options.problem_file or bench.problem(name)
    try:
        text = path.read_bytes()
    except OSError as error:
        raise Failure(f"cannot read {path}: {error.strerror}") from error
    with live.running(bench) as daemon:
        daemon.request("POST", "/v1/updates", text)
        problem: Json = json.loads(daemon.request("GET", "/v1/problem"))
    if not problem["contents"]:
        raise Failure(f"{path} has no contents")
    return problem


def measure_zone(bench: Workbench, problem: Json, origin: viewers.ItemOrigin, fill: str) -> Json:
    """By pass: the planned utility and a Tally, all in gigabytes an hour."""
    with ExitStack() as stack:
        zone, stations, results = Zone(bench, stack), {}, {}
        for node in problem["nodes"]:
            _, port = zone.start_station(node["id"], node["capacity"], origin.url)
            stations[node["id"]] = viewers.Station(port, stack.enter_context(closing(Relay(port))))
        placement = zone.place({**problem, "nodes": [
            {**node, "fill": fill, "serve_url": stations[node["id"]].link.url}
            for node in problem["nodes"]]})
        for number, name in enumerate(PASSES[fill]):
            hours, requests = viewers.draw(problem, REQUESTS, bench.options.seed + number)
            tally = asdict(viewers.replay(problem, requests, stations, origin))
            results[name] = {"planned": placement["utility"],
                             **{key: count / checker.GB / hours for key, count in tally.items()}}
        last = json.loads(zone.daemon.request("GET", "/v1/placement"))
        if checker.held(last) != checker.held(placement):
            raise Failure("the placement changed while it was being measured")
    return results


def measure(bench: Workbench, name: str) -> Json:
    whole, zones = read_problem(bench, name), defaultdict(list)
    name = bench.options.problem_file.stem if bench.options.problem_file else name
    for node in whole["nodes"]:
        zones[node.get("zone", "default")].append(node)
    totals: Json = defaultdict(lambda: defaultdict(float))
    for zone, nodes in zones.items():
        with closing(viewers.ItemOrigin()) as origin:
            problem = viewers.shrink(nodes, whole["contents"], origin)
            if not any(node["demand"] for node in problem["nodes"]):
                say(f"savings: {name} has no demand in the zone {zone}")
                continue
            for fill in PASSES:
                say(f"savings: {name}, zone {zone}, fill {fill}")
                for label, rates in measure_zone(bench, problem, origin, fill).items():
                    for key, rate in rates.items():
                        totals[label][key] += rate
    return {"name": name, "nodes": len(whole["nodes"]), "passes": totals}
