"""Solves by counted work, through tests/bench/engine-trial, so that results do not need a clock."""
import json
import subprocess
from pathlib import Path
from typing import NamedTuple

from support import families

PROGRAM = "tests/bench/engine-trial"  # in a build directory


class Refused(Exception):
    """What the program said as it failed."""


class Trial(NamedTuple):
    utility: float
    bound: float
    moved: float  # the share of the placement's bytes that must be fetched

    @property
    def share(self) -> float:
        return self.utility / self.bound if self.bound else 1


def problem_text(name: str) -> str:
    """A family's problem. `packing-SIZE` is `lumpy-SIZE` with each item worth the same anywhere."""
    problem = families.generate(name.replace("packing", "lumpy"))
    if name.startswith("packing"):
        for content in problem["contents"]:
            for item in content["items"]:
                item["utility"] = item["utility"]["n0"]
    return json.dumps(problem)


def run(build: Path, text: str, *flags: object) -> Trial:
    result = subprocess.run([build / PROGRAM, *map(str, flags)], input=text, capture_output=True,
                            text=True)
    if result.returncode:
        raise Refused(result.stderr.strip())
    return Trial(**json.loads(result.stdout))
