"""The choice of algorithm and the guarantee, through ggap and the daemon."""
import json

import pytest

from harness import run, wait_until
from problems import content, node, pushing_to
from support import checker

EVEN = [node("a", zone="even"), node("b", zone="even")]
UNEVEN = [node("c", zone="uneven"), node("d", 90, zone="uneven")]
CONTENTS = [content(f"film-{k}", 10, 15, utility=k + 1) for k in range(12)]


def problem_on(nodes):
    return {"nodes": nodes, "contents": CONTENTS}


def solve(problem, algorithm):
    result = run("ggap", "solve", "-", "--algorithm", algorithm, "--time-limit", 30,
                 input=json.dumps(problem))
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def promise(summary):
    return summary["guarantee"], summary["no_guarantee"]


@pytest.mark.parametrize("algorithm", ["auto", "paper", "exact"])
def test_the_total_has_the_guarantee_only_if_every_zone_has(algorithm):
    assert promise(solve(problem_on(EVEN), algorithm)) == (1 / 6, None)
    problem = problem_on(EVEN + UNEVEN)
    placement = solve(problem, algorithm)
    checker.verify(problem, placement)
    even, uneven = placement["zones"]
    assert placement["algorithm"] == algorithm
    assert promise(even) == (1 / 6, None)
    assert promise(placement) == promise(uneven) == (
        None, "the nodes' capacities are not all equal")
    assert uneven["utility"] > 0


@pytest.mark.parametrize("nodes, guarantee, price, status, words", [
    (EVEN, 1 / 6, None, 0, "follows from the prices"),
    (EVEN, 1 / 6, 1e12, 0, "rests on the theorem"),
    (EVEN, 0.9, None, 1, "more than the prices or the theorem give"),
    (EVEN, "1/6", None, 1, "/guarantee"),
    (UNEVEN, None, 1e12, 0, "valid"),
    (UNEVEN, 1 / 6, 1e12, 1, "capacities are not all equal")])
def test_verify_judges_the_guarantee(nodes, guarantee, price, status, words, tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(problem_on(nodes)))
    placement = {**solve(problem_on(nodes), "paper"), "guarantee": guarantee}
    if price:
        placement["proof"] = "search"
        placement["nodes"][0]["price"] = price
    result = run("ggap", "verify", path, "-", input=json.dumps(placement))
    assert result.returncode == status
    assert words in result.stdout + result.stderr


def test_the_daemon_pushes_and_keeps_what_paper_places(start_daemon, mock):
    daemon = start_daemon(placement={"algorithm": "paper", "time_limit": "30s"})
    problem = problem_on(EVEN + UNEVEN)
    placement = daemon.place(**pushing_to(mock, problem))
    checker.verify(problem, placement)
    assert placement["algorithm"] == "paper"
    assert promise(daemon.get("/v1/placement?zone=even")) == (1 / 6, None)
    assert promise(placement) == (None, "the nodes' capacities are not all equal")
    assert 0 < sum(row["used"] for row in placement["nodes"] if row["zone"] == "even") <= 100
    wait_until(lambda: mock.held() == checker.held(placement))
    daemon.kill()
    assert daemon.start().placement() == placement
    assert promise(daemon.place(nodes=[{"id": "d", "capacity": 100}])) == (1 / 6, None)


def test_a_refused_zone_says_why_and_waits_for_its_next_change(start_daemon):
    daemon = start_daemon(placement={"algorithm": "exact"})
    crowd = [node(f"n{k}", 100 + k, zone="large") for k in range(1000)]
    catalogue = [content(f"c{k}", 30 + k % 50, utility=1 + k % 7) for k in range(3000)]
    revision = daemon.update(nodes=crowd, contents=catalogue)
    failure, = wait_until(lambda: daemon.get("/v1/status")["solver"]["failures"])
    assert failure["zone"] == "large" and "too large" in failure["error"]
    # The wait outlasts the pause after which a solve that merely failed is tried again.
    for path in (f"/v1/placement?revision={revision}&wait=1",
                 f"/v1/placement?revision={revision}&zone=large", "/v1/nodes/n0/plan?wait=0"):
        assert failure["error"] in daemon.expect(503, "GET", path)["detail"]
    assert daemon.log().count(failure["error"]) == 1
    assert daemon.get("/v1/status")["solver"]["running"] == 0
    assert daemon.place(remove={"contents": [row["id"] for row in catalogue[1:]]})["utility"] == 1
    assert daemon.get("/v1/status")["solver"]["failures"] == []
