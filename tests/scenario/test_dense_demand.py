"""A zone where every node asks for every content, through a life of events."""
import json

import pytest

from bench import baseline
from harness import path_of, run
from support import checker, families

PROBLEM = families.generate("city-s")
PATIENT = {"time_limit": "10m", "gap": 0.005}


def prices(placement):
    return [entry["price"] for entry in placement["nodes"]]


@pytest.fixture
def city(start_daemon):
    daemon = start_daemon(placement=PATIENT)
    daemon.place(**PROBLEM)
    return daemon


def test_it_beats_the_most_requested_and_verify_agrees_with_its_bound(tmp_path):
    problem, answer = tmp_path / "problem.json", tmp_path / "placement.json"
    problem.write_text(json.dumps(PROBLEM))
    answer.write_text(run("ggap", "solve", problem, "--time-limit", 600, "--gap", 0.005).stdout)
    placement = json.loads(answer.read_text())
    checker.verify(PROBLEM, placement)
    assert placement["gap"] <= 0.005
    assert placement["utility"] > 1.2 * checker.utility(PROBLEM, baseline.most_requested(PROBLEM))
    verdict = run("ggap", "verify", problem, answer)
    assert verdict.returncode == 0
    own_bound = float(verdict.stdout.split("price bound ")[1].split(",")[0])
    assert own_bound == pytest.approx(placement["bound"], rel=0.002)


def test_a_little_new_demand_moves_nothing_and_needs_no_new_prices(city):
    first, asker = city.placement(), PROBLEM["nodes"][3]
    demand = {name: rate * 1.02 for name, rate in asker["demand"].items() if name != "c900"}
    kept = city.place(nodes=[{"id": asker["id"], "demand": demand}])
    assert checker.held(kept) == checker.held(first) and kept["utility"] > first["utility"]
    assert prices(kept) == pytest.approx(prices(first)) and kept["gap"] < 0.006

    city.stop()
    city.start()
    again = city.place(nodes=[{"id": asker["id"], "demand": asker["demand"]}])
    assert checker.held(again) == checker.held(first) and again["gap"] < 0.01


def test_idle_room_is_filled_and_nothing_else_moves(city):
    first = checker.held(city.placement())
    grown = city.place(nodes=[{"id": "n1", "capacity": "33GB"}])
    assert checker.held(grown) > first and 0.6e9 < grown["moved"] < 1.2e9
    withdrawn = min(name for _, name, _ in first if int(name[1:]) > 100)
    city.expect(200, "DELETE", path_of("contents", withdrawn))
    refilled = checker.held(city.placement())
    remaining = {copy for copy in checker.held(grown) if copy[1] != withdrawn}
    assert refilled > remaining


def test_a_lost_node_and_a_new_pin_move_few_bytes(city):
    first = city.placement()
    city.expect(200, "DELETE", path_of("nodes", "n2"))
    smaller = city.placement()
    assert smaller["moved"] < 32e9 and smaller["gap"] < 0.013
    placed = {name for _, name, _ in checker.held(first)}
    unwanted = max(entry["id"] for entry in PROBLEM["contents"] if entry["id"] not in placed)
    pinned = city.place(contents=[{"id": unwanted, "pinned": True}])
    assert unwanted in {name for _, name, _ in checker.held(pinned)}
    assert pinned["moved"] < 8e9 and pinned["gap"] < 0.013
