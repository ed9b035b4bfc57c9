"""ggap solve and ggap verify, run as a user would."""
import json
import random
import subprocess

import pytest

from harness import BUILD, ROOT, run
from support import checker, families

GB = 10**9
PROBLEM = {
    "nodes": [{"id": "a", "capacity": 3 * GB}, {"id": "b", "capacity": 3 * GB}],
    "contents": [
        {"id": "film", "max_copies": 1, "max_per_node": 1,
         "items": [{"id": name, "size": GB, "utility": 5} for name in "xy"]},
        {"id": "idle", "only_on": ["a"], "items": [{"id": "z", "size": GB}]},
        {"id": "huge", "pinned": True, "items": [{"id": "h", "size": 9 * GB}]}]}


def solve(problem, *flags):
    result = run("ggap", "solve", "-", *flags, input=json.dumps(problem))
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def claim(a=None, b=None, used=(GB, GB), **figures):
    """A valid placement for PROBLEM, but for what the arguments change."""
    held = [a or {"film": ["x"]}, {"film": ["y"]} if b is None else b]
    nodes = [{"id": name, "used": size, "price": 0, "items": items}
             for name, size, items in zip("ab", used, held)]
    return {"utility": 10, "bound": 10, "gap": 0, "proof": "prices", "unplaced_pins": ["huge"],
            "nodes": nodes, **figures}


@pytest.fixture
def verify(tmp_path):
    def check(problem, placement):
        path = tmp_path / "problem.json"
        path.write_text(json.dumps(problem))
        return run("ggap", "verify", path, "-", input=json.dumps(placement))
    return check


@pytest.mark.parametrize("name", ["edge-s", "vod-s", "vr-s", "d2d-s", "dense-s", "lumpy-s"])
def test_both_checkers_accept_a_solution(name, verify):
    problem = families.generate(name)
    placement = solve(problem, "--time-limit", "200ms", "--seed=3", "--threads", 2)
    checker.verify(problem, placement)
    assert placement["utility"] > 0
    assert verify(problem, placement).stdout.startswith("valid: utility")


def test_the_order_of_the_input_does_not_matter():
    problem = families.generate("vod-s")
    flags = "--time-limit", 50, "--gap", 0.05, "--threads", 1
    first = solve(problem, *flags)
    for objects in problem.values():
        random.Random(1).shuffle(objects)
    for node in problem["nodes"]:
        node["demand"] = dict(reversed(node["demand"].items()))
    assert solve(problem, *flags)["nodes"] == first["nodes"]


def test_each_zone_places_the_catalogue_whatever_the_ids(verify):
    names = ['a "b" \\', "Köln/1?%+#", "<b>"]
    problem = {
        "nodes": [{"id": name, "zone": name, "capacity": "8 GB"} for name in names],
        "contents": [{"id": names[0], "items": [{"id": 7, "size": 5e9, "utility": 2}]},
                     {"id": "pin", "pinned": True, "items": [{"id": "i", "size": "1TB"}]}]}
    placement = solve(problem)
    assert checker.held(placement) == {(name, names[0], "7") for name in names}
    assert [zone["utility"] for zone in placement["zones"]] == [2, 2, 2]
    assert (placement["utility"], placement["moved"]) == (6, 15 * GB)
    assert placement["unplaced_pins"] == ["pin"]
    assert verify(problem, placement).returncode == 0


def test_an_empty_problem_has_an_empty_placement(verify):
    placement = solve({})
    assert (placement["nodes"], placement["utility"], placement["gap"]) == ([], 0, 0)
    assert verify({}, placement).returncode == 0


@pytest.mark.parametrize("placement", [
    claim(), claim(later_field=[1]), claim(utility=10.000001),
    claim(a={"film": ["x"], "idle": ["z"]}, used=(2 * GB, GB))])
def test_verify_accepts(placement, verify):
    assert verify(PROBLEM, placement).returncode == 0


@pytest.mark.parametrize("placement, fault", [
    (claim(b={}), 'item "y" has no copy'),
    (claim(b={"film": ["x"]}), "max_copies"),
    (claim(a={"film": ["x", "y"]}, b={}), 'max_per_node items on node "a"'),
    (claim(b={"film": ["y"], "idle": ["z"]}), '"idle" is on node "b"'),
    (claim(a={"film": ["x"], "huge": ["h"]}), 'node "a" holds 10000000000 bytes'),
    (claim(a={"film": ["x", "x"]}), "/nodes/0/items/film/1"),
    (claim(a={"film": ["w"]}), 'item "w", which is not'),
    (claim(a={"other": ["x"]}), 'content "other", which is not'),
    (claim(used=(GB, 1)), 'node "b" reports 1 bytes'),
    (claim(nodes=claim()["nodes"][:1]), 'node "b" is missing'),
    (claim(nodes=claim()["nodes"] * 2), "listed twice"),
    (claim(nodes=[{**node, "id": node["id"] * 2} for node in claim()["nodes"]]), '"aa" is not in'),
    (claim(nodes=[{**node, "price": 1} for node in claim()["nodes"]]), "prove a bound of 14"),
    (claim(nodes=[{**node, "price": -1} for node in claim()["nodes"]]), "/nodes/0/price"),
    (claim(utility=10.001), "the utility is 10,"),
    (claim(bound=9, proof="search"), "below the utility"),
    (claim(bound=20), "the gap is 0.5"),
    (claim(unplaced_pins=[]), 'pinned content "huge"'),
    (claim(proof="trust"), "/proof")])
def test_verify_names_the_fault(placement, fault, verify):
    result = verify(PROBLEM, placement)
    assert (result.returncode, result.stdout) == (1, "")
    assert fault in result.stderr


@pytest.mark.parametrize("arguments, text, message", [
    ([], "", "Usage"),
    (["slove"], "", 'unknown command "slove"'),
    (["solve"], "", "too few"),
    (["solve", "a", "b"], "", "too many"),
    (["solve", "-", "--fast"], "", "unknown option --fast"),
    (["solve", "-", "-xy"], "", "unknown option -x"),
    (["solve", "-", "--gap"], "", "--gap needs a value"),
    (["solve", "-", "--gap", "5"], "", "from 0 to 1"),
    (["solve", "-", "--threads", "-1"], "", "whole number"),
    (["solve", "-", "--time-limit", "nan"], "", "--time-limit"),
    (["solve", "-", "--algorithm", "magic"], "", "auto"),
    (["solve", ROOT / "no-such-file"], "", "cannot open"),
    (["solve", ROOT], "", "cannot read"),
    (["solve", "-"], '{"nodes":\n  [}', "line 2, column 4"),
    (["solve", "-"], '{"nodes": [{"id": "a", "capacity": -1}]}', "/nodes/0/capacity: must be"),
    (["verify", "-", "-"], "", "only one"),
    (["verify", "-", ROOT / "COPYING"], "{}", "not JSON")])
def test_wrong_usage_or_input_exits_with_2(arguments, text, message):
    result = run("ggap", *arguments, input=text)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_typo_in_a_reference_is_a_warning():
    problem = {"nodes": [{"id": "a", "capacity": 1, "demand": {"flim": 1}}]}
    result = run("ggap", "solve", "-", input=json.dumps(problem))
    assert result.returncode == 0
    assert 'warning: demand of node "a" names content "flim"' in result.stderr


@pytest.mark.parametrize("arguments, text", [
    (["--help"], "verify"), (["solve", "--help"], "--time-limit S"),
    (["help", "verify"], "PROBLEM PLACEMENT"), (["--version"], "ggap ")])
def test_help(arguments, text):
    result = run("ggap", *arguments)
    assert result.returncode == 0
    assert text in result.stdout


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        result = subprocess.run([BUILD / "ggap", "solve", "-"], input="{}", text=True,
                                stdout=full, stderr=subprocess.PIPE)
    assert result.returncode == 1
    assert "cannot write" in result.stderr
