"""Many zones on one daemon and on two, with SQLite and with PostgreSQL."""
import json
import os
import random
import re
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Iterator

from bench import live, load_events, wrk
from bench.tables import duration, figure, megabytes, table, times
from bench.workbench import Failure, Json, Part, Workbench, say
from support import families
from support.postgres import Postgres
from support.waiting import wait_until

ZONES, NODES_PER_ZONE, CONTENTS = 200, 50, 1000
SETUPS = [("SQLite", 1), ("PostgreSQL", 1), ("PostgreSQL", 2)]
PATIENCE = 600  # seconds for all zones


def make_network(seed: int) -> Json:
    """Each zone is an `edge` problem of its own, over one catalogue."""
    rng = random.Random(seed)
    zones = [families.edge(rng, NODES_PER_ZONE, CONTENTS) for _ in range(ZONES)]
    nodes = []
    for number, (members, _) in enumerate(zones):
        names = {"*": "*", **{f"n{k}": f"n{number * NODES_PER_ZONE + k}"
                              for k in range(NODES_PER_ZONE)}}
        nodes += [{**node, "id": names[node["id"]], "zone": f"z{number}",
                   "neighbors": {names[id]: reach for id, reach in node["neighbors"].items()}}
                  for node in members]
    return {"nodes": nodes, "contents": zones[0][1]}


def read_status(daemon: live.Daemon) -> Json:
    status: Json = json.loads(daemon.request("GET", "/v1/status"))
    return status


def count_members(daemon: live.Daemon) -> int:
    return len((read_status(daemon)["cluster"] or {"daemons": [daemon]})["daemons"])


def start_daemons(bench: Workbench, stack: ExitStack, store: str, count: int) -> list[live.Daemon]:
    """Each has one processor, as if it had a machine of that size."""
    state = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=bench.directory)))
    url = stack.enter_context(Postgres(fsync=True)).url if store == "PostgreSQL" else ""
    processors, daemons = sorted(os.sched_getaffinity(0)), []
    for k in range(count):
        daemon = live.Daemon(bench.ggap.with_name("ggapd"), state / "state",
                             bench.directory / f"logs/ggapd-{k}.log", url,
                             processors[k % len(processors)])
        stack.callback(daemon.stop)
        daemon.await_start()
        daemons.append(daemon)
    wait_until(lambda: all(count_members(daemon) == count for daemon in daemons),
               "the daemons to see each other")
    return daemons


def time_update(daemon: live.Daemon, update: Json) -> float:
    """From the write until every zone is placed."""
    revision, began = daemon.write(update)
    while read_status(daemon)["placement_revision"] < revision:
        if time.monotonic() > began + PATIENCE:
            raise Failure("the zones were not all placed in time")
        time.sleep(0.1)
    return time.monotonic() - began


def peak_bytes(daemon: live.Daemon) -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())
    return int(found[1]) * 1024 if found else 0


def measure_solves(daemons: list[live.Daemon], network: Json) -> Json:
    cold = time_update(daemons[0], network)
    statuses = list(map(read_status, daemons))
    return {"cold": cold, "solves": [status["solver"]["solves"] for status in statuses],
            "gap": max(zone["gap"] for zone in statuses[0]["zones"]),
            "withdrawal": time_update(daemons[0], {"remove": {"contents": ["c0"]}}),
            "peak": max(map(peak_bytes, daemons))}


def measure_requests(bench: Workbench, daemon: live.Daemon) -> Json:
    """The writes are `seq` alone, which no zone need be solved for."""
    script, address = bench.directory / "seq.lua", f"http://127.0.0.1:{daemon.port}"
    script.write_text(load_events.write_script(ZONES * NODES_PER_ZONE, '{"seq": %d}', "count"))
    return {"reads": wrk.run(f"{address}/v1/nodes/n0/plan", load_events.SECONDS)["rate"],
            "writes": wrk.run(address, load_events.SECONDS, script)["rate"]}


def time_takeover(victim: live.Daemon, survivor: live.Daemon) -> float:
    victim.process.kill()
    began, name = time.monotonic(), read_status(survivor)["cluster"]["name"]
    wait_until(lambda: all(zone["owner"] == name for zone in read_status(survivor)["zones"]),
               "the zones of a killed daemon to be taken over")
    return time.monotonic() - began


def measure(bench: Workbench) -> Iterator[Json]:
    network, runs = make_network(bench.options.seed), []
    for store, count in SETUPS:
        say(f"cluster: {count} on {store}")
        with ExitStack() as stack:
            daemons = start_daemons(bench, stack, store, count)
            runs.append({"store": store, "count": count, **measure_solves(daemons, network),
                         **measure_requests(bench, daemons[0]),
                         "takeover": time_takeover(*daemons) if count == 2 else None})
        yield {"runs": runs}


def report(results: Json) -> dict[str, str]:
    runs = results["runs"]
    alone = {run["store"]: run["cold"] for run in runs if run["count"] == 1}
    columns = [[
        duration(run["cold"]), times(alone[run["store"]] / run["cold"]),
        " + ".join(map(str, run["solves"])), f"{run['gap']:.2%}", duration(run["withdrawal"]),
        megabytes(run["peak"]), figure(run["reads"]), figure(run["writes"]),
        duration(run["takeover"]) if run["takeover"] else ""] for run in runs]
    labels = ["from upload to all zones placed", "speed, against one daemon", "solves",
              "widest gap of a zone", "replanning all zones", "peak memory of a daemon",
              "plan reads per second", "small writes per second", "from `kill -9` to new owners"]
    return {"cluster": table(["", *(f"{run['count']} on {run['store']}" for run in runs)],
                             zip(labels, *columns))}


PART = Part(measure, report)
