"""What the parts share: options, generated problems, timed runs of ggap, and saved results."""
import argparse
import hashlib
import json
import os
import platform
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Iterator, Optional

from support import families

Json = dict[str, Any]
ROOT = Path(__file__).resolve().parents[2]


class Failure(Exception):
    """The benchmark cannot go on, for the reason given."""


@dataclass(frozen=True)
class Part:
    """`measure` yields its results so far, as often as they are worth saving.

    `report` turns them into Markdown sections by name; a name ending in .svg is a picture.
    """
    measure: Callable[["Workbench"], Iterator[Json]]
    report: Callable[[Json], dict[str, str]]


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def memory_bytes() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def describe_machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} logical "
            f"processors, {memory_bytes() / 2**30:.0f} GiB, "
            f"{platform.freedesktop_os_release()['PRETTY_NAME']}")


def write_whole(path: Path, command: list[Any]) -> None:
    """Saves a command's output, leaving no file if it fails or is interrupted."""
    partial = path.with_suffix(".partial")
    with partial.open("w") as output:
        result = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
    if result.returncode:
        partial.unlink()
        raise Failure(f"cannot make {path.name}: {result.stderr.strip()}")
    partial.replace(path)


class Workbench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.ggap: Path = options.build.resolve() / "ggap"
        self.directory: Path = options.build.resolve() / "bench"
        self.placement = self.directory / "placement.json"  # of the latest solve()
        for name in ("problems", "logs", "results"):
            (self.directory / name).mkdir(parents=True, exist_ok=True)

    def with_seed(self, seed: int) -> "Workbench":
        """The same, for problems of another seed."""
        return Workbench(argparse.Namespace(**{**vars(self.options), "seed": seed}))

    def problem(self, name: str) -> Path:
        """The problem's file, generated unless this generator has made it before."""
        generator = Path(families.__file__)
        version = hashlib.sha256(generator.read_bytes()).hexdigest()[:8]
        path = self.directory / "problems" / f"{name}-{self.options.seed}-{version}.json"
        if not path.exists():
            write_whole(path, [sys.executable, generator, name, str(self.options.seed)])
        return path

    def solve(self, name: str, *flags: object) -> Json:
        """Runs ggap solve. Times are in seconds; `whole` includes reading and writing."""
        problem, usage = self.problem(name), self.directory / "usage"
        # A child of ours would inherit our peak memory; a child of time(1) does not.
        command = ["time", "-f", "%M", "-o", usage, self.ggap, "solve", problem, "--trace", *flags]
        with self.placement.open("w") as output:
            began = time.monotonic()
            result = subprocess.run(list(map(str, command)), stdout=output,
                                    stderr=subprocess.PIPE, text=True)
            whole = time.monotonic() - began
        if result.returncode:
            raise Failure(f"ggap solve failed on {name}: {result.stderr[-500:].strip()}")
        self.verify(name)
        placement = json.loads(self.placement.read_text())
        rows = [list(map(float, line.split())) for line in result.stderr.splitlines()]
        return {"utility": placement["utility"], "bound": placement["bound"],
                "gap": placement["gap"], "solving": max(placement["seconds"], rows[-1][0]),
                "seconds": placement["seconds"], "whole": whole,
                "peak_bytes": int(usage.read_text()) * 1024,
                "curve": [[at, utility] for at, utility, _ in rows if utility > 0],
                "bounds": [[at, bound] for at, _, bound in rows if bound < float("inf")]}

    def solve_repeatedly(self, name: str, *flags: object) -> list[Json]:
        """One run for each search seed."""
        return [self.solve(name, "--seed", seed, *flags)
                for seed in range(1, self.options.repeats + 1)]

    def verify(self, name: str) -> None:
        result = subprocess.run([self.ggap, "verify", self.problem(name), self.placement],
                                capture_output=True, text=True)
        if result.returncode:
            raise Failure(f"the placement of {name} is not valid: {result.stderr.strip()}")

    def save(self, part: str, results: Json) -> None:
        path = self.directory / "results" / f"{part}.json"
        partial = path.with_suffix(".partial")
        partial.write_text(json.dumps({"machine": describe_machine(), **results}))
        partial.replace(path)

    def load(self, part: str) -> Optional[Json]:
        path = self.directory / "results" / f"{part}.json"
        return json.loads(path.read_text()) if path.exists() else None
