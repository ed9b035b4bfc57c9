"""The examples of docs/model.md have the optima that it states."""
import json

import pytest

from harness import ROOT, run
from support import checker


def load(name):
    return json.loads((ROOT / "docs/examples" / f"{name}.json").read_text())


def solve(problem, algorithm="auto"):
    result = run("ggap", "solve", "-", "--algorithm", algorithm, "--time-limit", 50,
                 input=json.dumps(problem))
    placement = json.loads(result.stdout)
    checker.verify(problem, placement)
    return placement


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_all_or_nothing(algorithm):
    placement = solve(load("all-or-nothing"), algorithm)
    assert placement["utility"] == 38
    assert {content for _, content, _ in checker.held(placement)} == {"cars", "soap"}


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_time_windows(algorithm):
    placement = solve(load("time-windows"), algorithm)
    assert placement["utility"] == 25
    assert {(slot, job) for slot, job, _ in checker.held(placement)} == {
        ("01:00", "backup"), ("02:00", "backup"), ("03:00", "render"), ("04:00", "render")}


def test_every_job_fits_without_its_window():
    problem = load("time-windows")
    for job in problem["contents"]:
        del job["only_on"]
    assert solve(problem)["utility"] == 33
