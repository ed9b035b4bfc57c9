"""ggap replay on a million requests, with its defaults."""
import json
import subprocess
from typing import Iterator

from bench.tables import duration, megabytes, table
from bench.workbench import Failure, Json, Part, Workbench, say
from support import traces

REQUESTS = 1_000_000
# Nodes, contents and days.
SHAPES = [(16, 20_000, 30), (200, 500_000, 365)]


def replay(bench: Workbench, nodes: int, contents: int, days: int) -> Json:
    log, usage = bench.directory / "problems" / "replay.csv", bench.directory / "usage"
    traces.write(log, traces.generate(REQUESTS, nodes, contents, days * traces.DAY,
                                      bench.options.seed))
    result = subprocess.run(["time", "-f", "%e %M", "-o", usage, bench.ggap, "replay", log,
                             "--capacity", "1%", "--json"], capture_output=True, text=True)
    if result.returncode:
        raise Failure(f"ggap replay failed: {result.stderr[-500:].strip()}")
    seconds, kilobytes = map(float, usage.read_text().split())
    document = json.loads(result.stdout)
    run = document["runs"][0]
    return {"name": f"{nodes} nodes, {document['files']:,} files, {days} days", "seconds": seconds,
            "peak_bytes": kilobytes * 1024, "solving": run["solving"], "replans": run["replans"],
            "skipped": run["skipped"],
            "saved": [run["policies"][name]["saved"]
                      for name in ("ggapd", "lru_alone", run["best_other"])]}


def measure(bench: Workbench) -> Iterator[Json]:
    logs = []
    for shape in SHAPES:
        say("replay: {} nodes, {} contents, {} days".format(*shape))
        logs.append(replay(bench, *shape))
        yield {"logs": logs}


def report(results: Json) -> dict[str, str]:
    return {"replay": table(
        ["log", "time", "of which solving", "peak memory", "replans", "ggapd", "LRU alone",
         "best other"],
        ([log["name"], duration(log["seconds"]), duration(log["solving"]),
          megabytes(log["peak_bytes"]), f"{log['replans']} of {log['replans'] + log['skipped']}",
          *(f"{share:.1%}" for share in log["saved"])] for log in results["logs"]))}


PART = Part(measure, report)
