"""The MILP solvers: finding them, running them to a deadline, and reading their logs."""
import math
import os
import re
import resource
import select
import shutil
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterable, Optional

from bench.workbench import Json, say

HIGHS_PACKAGE = "highs@1.15.4"
GRACE = 3  # seconds past its limit in which a peer may still report
READING = 30  # seconds for reading the model, beyond which it uses up its solving time
NUMBER = r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)"

Log = list[tuple[float, str]]  # each line, with the seconds since the launch


@dataclass(frozen=True)
class Dialect:
    """Patterns for the line that follows reading, for the version, and for solutions' values."""
    began: str
    version: str
    solutions: tuple[str, ...]


HIGHS = Dialect(r"^MIP .*has \d+ rows|^Presolving model", r"Running HiGHS (\d[\d.]*)", (
    rf"^ *[A-Za-z]? +(?:\d\S* +){{3}}[\d.]+% +\S+ +{NUMBER} ",
    rf"^ *Primal bound +{NUMBER}"))
CBC = Dialect(r"^seconds was changed", r"^Version: (\S+)", (
    rf"^Cbc00(?:04|12|16)I Integer solution of {NUMBER}",
    rf"^Cbc0038I (?:Solution found of|Rounding solution of) {NUMBER}",
    rf"^Cbc0038I Mini branch and bound improved solution from \S+ to {NUMBER}",
    rf"^Objective value: +{NUMBER}"))
GLPK = Dialect(r"^\d+ lines were read", r"^GLPSOL.* v?(\d[\d.]*)", (
    rf"^\+ *\d+: (?:mip =|>>>>>) +{NUMBER}",
    rf"^Solution found by heuristic: {NUMBER}"))


@dataclass(frozen=True)
class Peer:
    name: str
    build: str
    dialect: Dialect
    command: Callable[[str, str], list[str]]  # from the model's path and the seconds


def find_highs(directory: Path) -> Optional[Peer]:
    if shutil.which("highs"):
        options = directory / "highs.options"
        options.write_text("threads = 1\n")
        return Peer("HiGHS", "native", HIGHS, lambda model, seconds: [
            "highs", "--options_file", str(options), "--time_limit", seconds, model])
    prefix = directory / HIGHS_PACKAGE.replace("@", "-")
    package = prefix / "node_modules/highs"
    if not package.exists() and shutil.which("npm"):
        say(f"Installing the npm package {HIGHS_PACKAGE} in {prefix}")
        subprocess.run(["npm", "install", "--prefix", prefix, "--no-save", "--no-package-lock",
                        "--ignore-scripts", "--no-audit", "--no-fund", HIGHS_PACKAGE],
                       stdout=subprocess.DEVNULL)
    if not package.exists() or not shutil.which("node"):
        return None
    script = str(Path(__file__).with_name("highs.js"))
    return Peer("HiGHS", "the WebAssembly build", HIGHS,
                lambda model, seconds: ["node", script, str(package), model, seconds])


def find_peers(directory: Path) -> dict[str, Optional[Peer]]:
    """Each peer by name; None for one that is not installed."""
    cbc = Peer("CBC", "native", CBC, lambda model, seconds: [
        "cbc", model, "sec", seconds, "timeMode", "elapsed", "solve"])
    glpk = Peer("GLPK", "native", GLPK, lambda model, seconds: [
        "glpsol", "--lp", model, "--tmlim", seconds])
    return {"HiGHS": find_highs(directory), "CBC": cbc if shutil.which("cbc") else None,
            "GLPK": glpk if shutil.which("glpsol") else None}


def follow(command: list[str], dialect: Dialect, seconds: float, memory: int,
           stop: threading.Event) -> tuple[Log, str]:
    """Runs a peer and times its lines. Also says how it ended: finished, killed or failed.

    Peers check their clocks only between steps, and one step can take minutes.
    """
    log: Log = []
    launch, deadline, pending = time.monotonic(), READING + seconds + GRACE, b""
    with subprocess.Popen(["stdbuf", "-oL", *command], stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout
        try:
            resource.prlimit(process.pid, resource.RLIMIT_DATA, (memory, memory))
            resource.prlimit(process.pid, resource.RLIMIT_CORE, (0, 0))
            while time.monotonic() - launch < deadline and not stop.is_set():
                if not select.select([process.stdout], [], [], 0.1)[0]:
                    continue
                chunk, now = os.read(process.stdout.fileno(), 65536), time.monotonic() - launch
                if not chunk:
                    return log, "failed" if process.wait() else "finished"
                *lines, pending = (pending + chunk).split(b"\n")
                for line in lines:
                    log.append((now, line.decode(errors="replace")))
                    if re.search(dialect.began, log[-1][1]):
                        deadline = min(deadline, now + seconds + GRACE)
            return log, "killed"
        finally:
            process.kill()


def read_log(log: Iterable[tuple[float, str]], dialect: Dialect, bound: float) -> Json:
    """The improving solutions, timed from the end of reading.

    No placement passes `bound`, so a value beyond it, by more than the log's rounding, is listed
    under `rejected`. An empty placement counts as none.
    """
    began, version, best = math.inf, None, 0.0
    curve, rejected = [], []
    for at, line in log:
        if match := re.search(dialect.version, line):
            version = match[1]
        if re.search(dialect.began, line):
            began = min(began, at)
        for match in filter(None, (re.search(pattern, line) for pattern in dialect.solutions)):
            value = abs(float(match[1]))  # CBC minimises the negative
            if value > bound * (1 + 1e-5):
                rejected.append(value)
            elif min(value, bound) > best * (1 + 1e-5):
                best = min(value, bound)
                curve.append([at - min(began, at), best])
            elif curve and value > best * (1 - 1e-5):  # the same one, perhaps with more digits
                best = curve[-1][1] = min(value, bound)
    return {"version": version, "curve": curve, "rejected": rejected, "read": began < math.inf}
