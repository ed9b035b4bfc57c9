"""ggap export --lp, read by other solvers."""
import json
import random
import re
import subprocess

import pytest

from harness import run
from support import checker, families

ODD = "End \\ Köln: <= " + "é" * 100


def make_problem(seed):
    """Two zones, with extra copies and every rule; too many items for the exhaustive search."""
    rng = random.Random(seed)
    ids = [ODD, "b", "c", "d", "e"]
    contents = [{"id": f"{ODD}{g}", "max_copies": rng.choice((1, 2, 9)),
                 "items": [{"id": f"i{k}", "size": rng.randint(1, 4) * 10**9,
                            "utility": {rng.choice(ids): rng.randint(0, 9), "*": 1}}
                           for k in range(rng.randint(2, 4))]} for g in range(16)]
    contents[0].update(pinned=True, items=[{"id": "pin", "size": 10**9}])
    contents[1].update(max_per_node=1)
    contents[2].update(only_on=["b", "e"])
    nodes = [{"id": name, "capacity": rng.randint(6, 9) * 10**9, "zone": "ab"[k // 3],
              "neighbors": {"*": 0.3, ids[k - 1]: rng.choice((0.1, 0.8))},
              "demand": {c["id"]: rng.randint(1, 20) for c in rng.sample(contents, 8)}}
             for k, name in enumerate(ids)]
    return {"nodes": nodes, "contents": contents}


def export(problem, path):
    result = run("ggap", "export", "--lp", "-", input=json.dumps(problem))
    assert result.returncode == 0, result.stderr
    path.write_text(result.stdout)
    return str(path)


def optimum(command, pattern):
    return float(re.search(pattern, subprocess.check_output(command, text=True)).group(1))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_other_solvers_find_the_optimum_of_exact(seed, tmp_path):
    problem = make_problem(seed)
    model = export(problem, tmp_path / "model.lp")
    result = run("ggap", "solve", "-", "--algorithm", "exact", "--time-limit", "600",
                 input=json.dumps(problem))
    placement = json.loads(result.stdout)
    checker.verify(problem, placement)
    utility = pytest.approx(placement["utility"], rel=1e-6)
    assert optimum(["cbc", model, "solve"], r"Objective value: +(\S+)") == utility
    assert optimum(["glpsol", "--lp", model, "--cuts", "-o", "/dev/stdout"],
                   r"utility = (\S+)") == utility


def test_an_empty_problem_is_a_valid_model(tmp_path):
    model = export({}, tmp_path / "model.lp")
    assert optimum(["glpsol", "--lp", model, "-o", "/dev/stdout"], r"utility = (\S+)") == 0


def test_the_format_must_be_named():
    result = run("ggap", "export", "-", input="{}")
    assert result.returncode == 2 and "--lp" in result.stderr


def test_exact_refuses_a_large_model():
    result = run("ggap", "solve", "-", "--algorithm", "exact",
                 input=json.dumps(families.generate("vod-m")))
    assert result.returncode == 2 and "too large" in result.stderr and not result.stdout
