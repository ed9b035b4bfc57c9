"""The examples of docs/model.md have the optima that it states."""
import json
import re

import pytest

from harness import ROOT, run
from pages import blocks, section
from support import checker


def load(name):
    return json.loads((ROOT / "docs/examples" / f"{name}.json").read_text())


def solve(problem, algorithm="auto"):
    result = run("ggap", "solve", "-", "--algorithm", algorithm, "--time-limit", 50,
                 input=json.dumps(problem))
    placement = json.loads(result.stdout)
    checker.verify(problem, placement)
    return placement


def worked(heading):
    text = section("docs/model.md", heading)
    in_bytes = re.sub(r'"(\d+)GB"', r"\g<1>000000000", blocks(text, "json")[0])  # for the checker
    return " ".join(text.split()), json.loads(in_bytes)


def without(problem, name):
    return {**problem, "contents": [entry for entry in problem["contents"] if entry["id"] != name]}


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize("heading", ["Video on demand", "5G VR", "Device to device"])
def test_a_worked_example_has_the_copies_and_sums_of_its_table(heading, algorithm):
    text, problem = worked(heading)
    placement = solve(problem, algorithm)
    copies, total = set(), 0
    for item, nodes, sums in re.findall(r"\| `(\S+)` \| (`.*?`) \| (.*?) \|", text):
        copies |= {(name.strip("`"), item) for name in nodes.split(", ")}
        sides = [eval(side.replace("GB", "").replace("×", "*")) for side in sums.split("=")]
        assert sides[0] == pytest.approx(sides[-1])
        total += sides[-1]
    assert {(name, item) for name, _, item in checker.held(placement)} == copies
    assert placement["utility"] == pytest.approx(total)
    assert f"The optimum is **{total:g}**" in text


@pytest.mark.parametrize("heading, left_out, words", [
    ("Video on demand", "film", "without the film, the optimum is"),
    ("5G VR", "concert", "only the museum, which earns"),
    ("Device to device", "niche", "hold the hit, which earns"),
])
def test_a_worked_example_is_right_about_the_alternative(heading, left_out, words):
    text, problem = worked(heading)
    assert f"{words} {solve(without(problem, left_out), 'exact')['utility']:g}." in text


def test_the_shown_placement_is_that_of_the_video_example():
    shown = json.loads(blocks(section("docs/model.md", "Placements"), "json")[0].replace(", …", ""))
    placement = solve(worked("Video on demand")[1])
    assert shown.keys() == placement.keys() and checker.held(shown) == checker.held(placement)
    for field in ("utility", "bound", "gap", "proof", "no_guarantee", "moved"):
        assert shown[field] == pytest.approx(placement[field], abs=1e-6), field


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
