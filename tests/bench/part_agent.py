"""An agent with very many files: its memory, its restart, and what one more file costs."""
import hashlib
import json
import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Iterator

from bench import live
from bench.edge_node import FILE_BYTES, Agent, Origin, make_file
from bench.tables import duration, figure, megabytes, table
from bench.workbench import Failure, Json, Part, Workbench, say
from support.relay import Relay
from support.waiting import wait_until

# By step: the number of items, and their form.
STEPS = {"single-5k": (5000, "single"), "runs-100k": (670, "template"),
         "single-200k": (200_000, "single"), "runs-1m": (6700, "template"),
         "listed-1m": (6700, "list")}
SLOW_STEPS = {"single-200k", "runs-1m", "listed-1m"}  # run only when named
FILES_PER_RUN = 150
FILES_PER_CONTENT = 1800
FILES_PER_UPDATE = 100_000
QUIET_SECONDS = 1


def count_files(form: str) -> int:
    return 1 if form == "single" else FILES_PER_RUN


def describe_file(origin: Origin, path: str) -> Json:
    digest = hashlib.sha256(make_file(path.encode())).hexdigest()
    return {"url": origin.url + path, "size": FILE_BYTES, "sha256": digest}


def make_item(origin: Origin, content: str, index: int, form: str) -> Json:
    stem, first = f"/library/{content}/1080p/segment-", index * count_files(form)
    item = {"id": f"part-{index}", "size": count_files(form) * FILE_BYTES, "utility": 1}
    if form == "single":
        return {**item, **describe_file(origin, f"{stem}{first}.m4s")}
    if form == "list":
        return {**item, "files": [describe_file(origin, f"{stem}{first + k}.m4s")
                                  for k in range(FILES_PER_RUN)]}
    return {**item, "files": {"url": f"{origin.url}{stem}$Number$.m4s", "first": first,
                              "count": FILES_PER_RUN}}


def publish(daemon: live.Daemon, origin: Origin, items: int, form: str) -> None:
    per_content = FILES_PER_CONTENT // count_files(form)
    starts, per_update = range(0, items, per_content), FILES_PER_UPDATE // FILES_PER_CONTENT
    for at in range(0, len(starts), per_update):
        daemon.write({"contents": [
            {"id": f"film-{start}", "items": [make_item(origin, f"film-{start}", index, form)
                                              for index in range(min(per_content, items - start))]}
            for start in starts[at:at + per_update]]})


def count_traffic(daemon: live.Daemon, relay: Relay) -> int:
    """Both ways, with headers, until the daemon knows the plan to be stored and all is quiet."""
    def is_stored() -> bool:
        return bool(json.loads(daemon.request("GET", "/v1/nodes/edge/status"))["state"] == "stored")

    wait_until(is_stored, "the agent's report")
    total = 0
    while passed := sum(map(len, relay.take())):
        total += passed
        time.sleep(QUIET_SECONDS)
    return total


def exercise(daemon: live.Daemon, relay: Relay, origin: Origin, agent: Agent, items: int) -> Json:
    began = time.monotonic()
    agent.start()
    agent.await_stored(items, origin)
    result: Json = {"fill": time.monotonic() - began, "files": origin.requests}
    count_traffic(daemon, relay)

    daemon.write({"contents": [{"id": "new", "items": [make_item(origin, "new", 0, "single")]}]})
    agent.await_stored(items + 1, origin)
    result.update(change_bytes=count_traffic(daemon, relay), peak=agent.read_peak_bytes())
    agent.stop()

    requests, began = origin.requests, time.monotonic()
    agent.start()
    agent.await_stored(items + 1, origin)
    result.update(restart=time.monotonic() - began, restart_bytes=count_traffic(daemon, relay))
    return {**result, "peak": max(result["peak"], agent.read_peak_bytes()),
            "refetched": origin.requests - requests}


def check_room(directory: Path, files: int) -> None:
    room = os.statvfs(directory)
    if min(room.f_bavail, room.f_favail if room.f_files else room.f_bavail) < 4 * files:
        raise Failure(f"{directory} needs {4 * files:,} free inodes and blocks")


def measure_step(bench: Workbench, items: int, form: str) -> Json:
    check_room(bench.directory, items * count_files(form))
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=bench.directory)))
        daemon = stack.enter_context(live.running(bench))
        origin, relay = Origin(), Relay(daemon.port)
        agent = Agent(bench.ggap.with_name("ggap-agent"), relay.url, directory,
                      bench.directory / "logs/ggap-agent.log")
        for close in origin.close, relay.close, agent.stop:
            stack.callback(close)
        publish(daemon, origin, items, form)
        result = exercise(daemon, relay, origin, agent, items)
        index = (directory / ".ggap/index.db").stat().st_size
    return {**result, "items": items, "index": index}


def measure(bench: Workbench) -> Iterator[Json]:
    """The saved results of steps that are not run stay."""
    saved = bench.load("agent") or {}
    results = {name: saved[name] for name in STEPS if name in saved}
    for name in filter(bench.options.steps.__contains__, STEPS):
        say(f"agent: {name}")
        results[name] = measure_step(bench, *STEPS[name])
        yield results


def make_row(name: str, run: Json) -> list[str]:
    return [f"`{name}`", f"{run['items']:,}", f"{run['files']:,}", duration(run["fill"]),
            megabytes(run["peak"]), megabytes(run["index"]),
            f"{figure(run['change_bytes'] / 1000)} kB", duration(run["restart"]),
            megabytes(run["restart_bytes"]), str(run["refetched"])]


def report(results: Json) -> dict[str, str]:
    heading = ["step", "items", "files", "fill", "peak memory", "index", "one new file", "restart",
               "its traffic", "fetched again"]
    return {"agent": table(heading, (make_row(name, results[name])
                                     for name in STEPS if name in results))}


PART = Part(measure, report)
