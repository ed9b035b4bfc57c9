"""The benchmark's own reasoning: reading logs, deadlines, the rule of thumb and the report."""
import math
import random
import sys
import threading
from xml.etree import ElementTree

import pytest

from bench import baseline, peers, peers_report, report
from bench.workbench import Failure
from support import checker, families

LOGS = [(peers.HIGHS, "1.15.1", """\
Running HiGHS 1.15.1 (git hash: 04024d7)
MIP model has 82 rows; 736 cols; 1492 nonzeros; 736 integer variables (736 binary)
 z       0       0         0   0.00%   inf             -0                 Large     0  0  0  0 0.3s
 J       0       0         0   0.00%   inf             68.5               Large     0  0  0  0 0.3s
         0       0         0   0.00%   99.218123       -inf                 inf     0  0  4 96 0.4s
 L    120k      17       51k  12.50%   99.1            90.25              9.81%     9  5  1 24 0.8s
  Primal bound      90.25
  Dual bound        99.1"""), (peers.CBC, "2.10.8", """\
Version: 2.10.8
seconds was changed from 1e+100 to 1
Continuous objective value is 99.2 - 0.00 seconds
Cbc0038I Solution found of -68.5
Cbc0038I Round again with cutoff of -95
Cbc0012I Integer solution of -90.25 found by feasibility pump after 0 iterations and 0 nodes
Cbc0005I Partial search - best objective -90.25 (best possible -99.1)
Objective value:                90.25000000"""), (peers.GLPK, "5.0", """\
GLPSOL--GLPK LP/MIP Solver 5.0
3104 lines were read
*   112: obj =   9.921812300e+01 inf =   8.921e-15 (0)
Solution found by heuristic: 68.5
+   112: mip =     not found yet <=              +inf        (1; 0)
+  3458: >>>>>   9.025000000e+01 <=   9.910000000e+01   9.8% (455; 15)
+  3459: mip =   9.025000000e+01 <=   9.910000000e+01   9.8% (455; 15)""")]


@pytest.mark.parametrize("dialect, version, text", LOGS, ids=["HiGHS", "CBC", "GLPK"])
def test_logs_yield_solutions_timed_from_the_end_of_reading(dialect, version, text):
    log = list(enumerate(text.splitlines()))
    assert peers.read_log(log, dialect, 100) == {
        "version": version, "curve": [[2, 68.5], [4, 90.25]], "rejected": [], "read": True}
    assert peers.read_log(log[:3], dialect, 100)["curve"] == []
    beyond = peers.read_log(log, dialect, 80)
    assert beyond["curve"] == [[2, 68.5]] and set(beyond["rejected"]) == {90.25}


@pytest.mark.parametrize("then, ending", [("signal.pause()", "killed"), ("exit(3)", "failed")])
def test_a_peer_that_overruns_or_fails_keeps_what_it_found(monkeypatch, then, ending):
    monkeypatch.setattr(peers, "GRACE", 0 if ending == "killed" else 60)
    script = ("import os, signal; "
              f"os.write(1, b'9 lines were read\\nSolution found by heuristic: 5\\n'); {then}")
    log, ended = peers.follow([sys.executable, "-c", script], peers.GLPK, 0, 2**32,
                              threading.Event())
    assert ended == ending and peers.read_log(log, peers.GLPK, 10)["curve"] == [[0, 5]]


def test_each_node_keeps_its_most_requested_contents():
    problem = {
        "nodes": [{"id": "a", "capacity": 5, "demand": {"hit": 9, "big": 8, "sole": 2, "rare": 1}},
                  {"id": "b", "capacity": 4, "demand": {"hit": 5, "sole": 4, "rare": 3}}],
        "contents": [{"id": name, "items": [{"id": "0", "size": size}]}
                     for name, size in (("rare", 2), ("big", 4), ("hit", 2), ("sole", 2))]}
    problem["contents"][3]["max_copies"] = 1
    assert checker.held(baseline.most_requested(problem)) == {
        ("a", "hit", "0"), ("a", "rare", "0"), ("b", "hit", "0"), ("b", "sole", "0")}


@pytest.mark.parametrize("name", ["edge-s", "vod-s", "d2d-s", "lumpy-s", "tail-s", "uneven-s",
                                  "mixed-s"])
def test_the_rule_is_a_valid_placement(name):
    problem = families.generate(name)
    assert checker.utility(problem, baseline.most_requested(problem)) > 0


@pytest.mark.parametrize("count, near", [(1, 8), (6, 8), (40, 9), (400, 8)])
def test_a_layout_has_the_nearest_nodes_in_order(count, near):
    rng = random.Random(count)
    at = [(rng.random(), rng.random()) for _ in range(count)]
    assert families.layout(random.Random(count), count, near) == [
        sorted(range(count), key=lambda k: math.dist(here, at[k]))[:near + 1] for here in at]


def test_the_best_reach_is_the_best_of_each_holder_s():
    rng, ids = random.Random(1), list("abcdefg")
    for _ in range(500):
        listed = rng.sample([*ids, "*"], rng.randint(0, 5))
        asker = {"id": "a", "neighbors": {name: rng.random() for name in listed}}
        holders = frozenset(rng.sample(ids, rng.randint(1, 6)))
        assert checker.best_reach(asker, holders) == max(checker.reach(asker, node)
                                                         for node in holders)


def test_the_report_shows_wins_losses_and_blanks():
    def peer(*curve):
        return {"curve": curve, "version": "1", "build": "native", "ending": "finished",
                "rejected": [], "read": True}

    ours = {"curve": [[0.01, 50], [0.1, 90]], "utility": 90, "solving": 2, "whole": 2.4}
    sections = peers_report.report({"seconds": 60, "jobs": 2, "problems": {"p": {
        "bound": 100, "ggap": [ours], "paper": {"utility": 40, "solving": 1}, "rule": 0,
        "peers": {"HiGHS": peer([30, 95]), "CBC": peer([1, 10], [20, 80]), "GLPK": peer()}}}})
    assert "| 90.00% | **95.00%** | 80.00% | none | 40.00% | none |" in sections["quality"]
    assert "| HiGHS | 30 s | **not reached** |" in sections["sooner"]
    assert "| CBC | 20 s | 100 ms | 500 ms | 600× | 200× |" in sections["sooner"]
    assert ElementTree.fromstring(sections["performance.svg"]).tag.endswith("svg")


def test_only_the_text_between_markers_is_replaced():
    page = "a\n<!-- bench:x -->\nold\n<!-- /bench:x -->\nb"
    assert report.splice(page, "x", r"\1") == page.replace("old", "\n\\1\n")
    with pytest.raises(Failure):
        report.splice(page, "y", "")
