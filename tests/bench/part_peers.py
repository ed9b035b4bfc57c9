"""Our engine beside the MILP solvers, the published algorithm and the rule of thumb."""
import json
import math
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Iterator

from bench import baseline, peers, peers_report
from bench.workbench import Failure, Json, Part, Workbench, memory_bytes, say, write_whole
from support import checker

PROBLEMS = ["edge-m", "vod-m", "vr-m", "d2d-m", "dense-m", "lumpy-m", "giant-m"]
OWN_SECONDS = 2
PAPER_SECONDS = 5


def measure_own(bench: Workbench, name: str) -> Json:
    problem = json.loads(bench.problem(name).read_text())

    def check(run: Json) -> None:
        earned = checker.utility(problem, json.loads(bench.placement.read_text()))
        if not math.isclose(earned, run["utility"], rel_tol=1e-6):
            raise Failure(f"{name}: the placement earns {earned}, not {run['utility']}")

    runs = []
    for seed in range(1, bench.options.repeats + 1):
        runs.append(bench.solve(name, "--gap", 0, "--seed", seed,
                                "--time-limit", min(OWN_SECONDS, bench.options.seconds)))
        check(runs[-1])
    paper = bench.solve(name, "--algorithm", "paper",
                        "--time-limit", min(PAPER_SECONDS, bench.options.seconds))
    check(paper)
    return {"file": bench.problem(name).name, "bound": min(run["bound"] for run in runs),
            "ggap": runs, "paper": paper, "peers": {},
            "rule": checker.utility(problem, baseline.most_requested(problem))}


def run_peer(bench: Workbench, peer: peers.Peer, model: Path, bound: float,
             stop: threading.Event) -> Json:
    seconds, memory = bench.options.seconds, int(0.8 * memory_bytes() / bench.options.jobs)
    log, ending = peers.follow(peer.command(str(model), str(seconds)), peer.dialect, seconds,
                               memory, stop)
    (bench.directory / "logs" / f"{model.stem}-{peer.name}.log").write_text(
        "".join(f"{at:8.3f} {line}\n" for at, line in log))
    return {"build": peer.build, "ending": ending, **peers.read_log(log, peer.dialect, bound)}


def export(bench: Workbench, name: str) -> Path:
    model = bench.directory / "problems" / f"{name}.lp"
    write_whole(model, [bench.ggap, "export", "--lp", bench.problem(name)])
    return model


def measure_peers(bench: Workbench, problems: Json) -> Iterator[None]:
    """Fills in each problem's missing peers, yielding after each."""
    found, tasks = peers.find_peers(bench.directory), []
    for absent in (name for name, peer in found.items() if not peer):
        say(f"{absent} is not installed, and is left out")
    for name, entry in problems.items():
        due = [peer for peer in found.values() if peer and peer.name not in entry["peers"]]
        try:
            if due:
                model = export(bench, name)
                tasks += [(name, peer, model) for peer in due]
        except Failure as failure:
            entry["no_model"] = "too large" if "too many to write" in str(failure) else "no model"
            say(f"{name} is not given to the peers: {failure}")
    stop, pool = threading.Event(), ThreadPoolExecutor(bench.options.jobs)
    try:
        running = {pool.submit(run_peer, bench, peer, model, problems[name]["bound"], stop):
                   (name, peer.name) for name, peer, model in tasks}
        for count, future in enumerate(as_completed(running), 1):
            name, peer_name = running[future]
            run = problems[name]["peers"][peer_name] = future.result()
            say(f"peers {count}/{len(tasks)}: {peer_name} on {name} {run['ending']}, with "
                f"{run['curve'][-1][1] if run['curve'] else 'no solution'}")
            yield
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
        for _, _, model in tasks:
            model.unlink(missing_ok=True)


def saved_problems(bench: Workbench) -> Json:
    saved = bench.load("peers")
    if not saved or saved["seconds"] != bench.options.seconds:
        raise Failure(f"--keep-peers: no saved runs of {bench.options.seconds} s")
    return dict(saved["problems"])


def measure(bench: Workbench) -> Iterator[Json]:
    options = bench.options
    problems = saved_problems(bench) if options.keep_peers else {}
    kept = {entry["file"]: entry["peers"] for entry in problems.values()}
    results = {"seconds": options.seconds, "jobs": options.jobs, "problems": problems}
    for name in options.problems or PROBLEMS:
        say(f"peers: ggap, paper and the rule on {name}")
        problems[name] = measure_own(bench, name)
        problems[name]["peers"] = kept.get(problems[name]["file"], {})
    yield results
    for _ in measure_peers(bench, problems):
        yield results


PART = Part(measure, peers_report.report)
