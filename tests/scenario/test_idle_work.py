"""Solves that the clock cuts short: the warnings, and the turns that go on with them."""
import json
import os
import re
from contextlib import suppress

import pytest

from fleet import LONG_LEASE, Fleet, insist, owners, place
from harness import Daemon, on_both_stores, run, wait_until
from problems import content, node, pushing_to
from support import checker, families

PROBLEM = families.generate("vod-m")  # far from solved after 1 ms, and never proved optimal
RUSHED = {"time_limit": "1ms", "threads": 1, "stability": 0, "idle_after": "0s"}
NO_TURNS = {**RUSHED, "idle_limit": "0s"}
ENDLESS_TURNS = {**RUSHED, "gap": 0, "threads": 2, "time_limit": "1h", "idle_limit": "1d"}
# Linux shares processors between sessions first, so other tests cannot starve the turns.
OWN_SESSION = ["setsid"]


def zone_of(daemon):
    return insist(daemon, "GET", "/v1/status")["zones"][0]


def improving(daemon):
    return insist(daemon, "GET", "/v1/status")["solver"]["improving"]


def turns(daemon, *results):
    metrics = daemon.metrics()
    return sum(metrics[f'ggapd_idle_turns_total{{result="{result}"}}']
               for result in results or ("improved", "tightened", "unchanged"))


def versions(daemon):
    return [daemon.plan(entry["id"])["version"] for entry in PROBLEM["nodes"]]


def count_idle_threads(daemon):
    count = 0
    for thread in os.listdir(f"/proc/{daemon.process.pid}/task"):
        with suppress(ProcessLookupError):
            count += os.getpriority(os.PRIO_PROCESS, int(thread)) == 19
    return count


def in_zones(*zones):
    return {**PROBLEM,
            "nodes": [{**entry, "id": f"{zone}-{entry['id']}", "zone": zone,
                       "neighbors": {f"{zone}-{other}" if other != "*" else other: reach
                                     for other, reach in entry["neighbors"].items()}}
                      for zone in zones for entry in PROBLEM["nodes"]]}


@pytest.fixture
def rushed(start_daemon, mock):
    """A daemon whose only zone was cut short, and has had no turn."""
    daemon = start_daemon(launcher=OWN_SESSION, placement=NO_TURNS)
    daemon.place(**pushing_to(mock, PROBLEM))
    return daemon


def test_ggap_solve_warns_only_of_a_wide_gap_that_the_clock_left():
    def solve(*flags, problem=PROBLEM):
        result = run("ggap", "solve", "-", *flags, input=json.dumps(problem))
        assert result.returncode == 0
        return json.loads(result.stdout)["gap"], result.stderr
    gap, warning = solve("--time-limit", "1ms")
    assert gap > 0.05 and warning.count("\n") == 1
    for part in ('zone "default"', f"{gap:.1%}", "--time-limit", "placement.time_limit"):
        assert part in warning
    assert re.fullmatch(r"(\S+ \S+ \S+\n)+", solve("--time-limit", "1ms", "--trace")[1])
    assert solve("--time-limit", 50, "--gap", 0.04)[1] == ""
    gap, warning = solve("--algorithm", "paper", "--time-limit", 50, problem={
        "nodes": [node("a")], "contents": [content("c", 70), content("d", 70)]})
    assert gap > 0.05 and warning == ""
    warning = solve("--time-limit", "1ms", problem=in_zones(*"abcdefghijkl"))[1]
    assert warning.count("--time-limit") == 10 and warning.endswith("so did 2 more\n")


@on_both_stores
def test_the_warning_outlasts_a_restart_and_clears_as_the_zone_improves(rushed, mock):
    daemon, first = rushed, rushed.placement()
    warning = zone_of(daemon)["warning"]
    assert f"{first['gap']:.1%}" in warning and "placement.time_limit" in warning
    assert f'warning: zone "default": {warning}' in daemon.log()
    daemon.stop()
    daemon.start()
    assert daemon.get("/v1/status")["warnings"] == {
        "short_of_time": 1, "short_of_time_zones": [{"zone": "default", "warning": warning}],
        "unrouted": 0, "unrouted_nodes": [], "unrouted_by_zone": {}}
    assert daemon.metrics()["ggapd_zones_short_of_time"] == 1
    shown = run("ggap", "status", "--server", f"127.0.0.1:{daemon.port}").stdout
    assert re.search(f"short of time +default +{warning}", shown)
    assert daemon.placement() == first and turns(daemon) == 0

    daemon.stop()
    daemon.start(placement=RUSHED)
    wait_until(lambda: not zone_of(daemon)["cut_short"])
    last, status, metrics = daemon.placement(), daemon.get("/v1/status"), daemon.metrics()
    checker.verify(PROBLEM, last)
    assert last["utility"] > first["utility"] and last["bound"] <= first["bound"]
    assert last["revision"] == first["revision"] and status["zones"][0]["warning"] is None
    assert status["warnings"]["short_of_time"] == metrics["ggapd_zones_short_of_time"] == 0
    assert status["solver"] == {"solves": 0, "running": 0, "improving": None, "failures": []}
    assert metrics["ggapd_solve_seconds_count"] == 0 < metrics["ggapd_idle_seconds_total"]
    history = daemon.get("/v1/history?zone=default")["placements"]
    assert len(history) == 1 + turns(daemon, "improved")
    assert metrics["ggapd_moved_bytes_total"] == sum(entry["moved"] for entry in history[1:]) > 0
    wait_until(lambda: mock.held() == checker.held(last))


def test_zones_improve_in_turn_with_no_further_write(start_daemon):
    daemon = start_daemon(launcher=OWN_SESSION, placement=RUSHED)
    daemon.place(**in_zones("a", "b"))
    wait_until(lambda: not any(zone["cut_short"] for zone in daemon.get("/v1/status")["zones"]))
    for zone in "ab":
        history = daemon.get(f"/v1/history?zone={zone}")["placements"]
        assert history[-1]["utility"] > history[0]["utility"]


def test_a_gain_within_stability_changes_no_plan(rushed):
    # A first turn may still fill the room that a rushed solve left idle.
    assert rushed.reload(placement={**RUSHED, "gap": 0, "idle_limit": "500ms"})
    wait_until(lambda: turns(rushed))
    first, planned = rushed.placement(), versions(rushed)
    assert rushed.reload(placement={**RUSHED, "gap": 0, "idle_limit": "600ms", "stability": 0.5})
    wait_until(lambda: turns(rushed) == 2)
    last = rushed.placement()
    checker.verify(PROBLEM, last)
    assert versions(rushed) == planned and last["bound"] <= first["bound"]
    for field in ("revision", "utility", "moved", "seconds"):
        assert last[field] == first[field]
    assert rushed.get("/v1/history?zone=default")["placements"][-1]["bound"] == last["bound"]


@pytest.mark.parametrize("end", [Daemon.stop, Daemon.kill])
def test_a_turn_has_low_priority_and_gives_way(rushed, end):
    first = rushed.placement()
    assert rushed.reload(placement=ENDLESS_TURNS)
    wait_until(lambda: count_idle_threads(rushed) >= 2)
    assert improving(rushed) == "default" and not zone_of(rushed)["stale"]
    rushed.place(nodes=[node("far", zone="other")])
    wait_until(lambda: turns(rushed, "dropped") == 1 and improving(rushed) == "default")
    end(rushed)
    rushed.start(placement=NO_TURNS)
    assert rushed.get("/v1/placement?zone=default")["nodes"] == first["nodes"]


def test_every_daemon_warns_and_a_new_owner_goes_on(postgres, start_daemon):
    fleet = Fleet(start_daemon, postgres, LONG_LEASE)
    a = fleet.add("a", placement=NO_TURNS)
    first = place(a, **PROBLEM)
    b = fleet.add("b", launcher=OWN_SESSION, placement=RUSHED)
    assert owners(b) == {"default": "a"} and improving(b) is None
    assert "time_limit" in zone_of(b)["warning"] and zone_of(a) == zone_of(b)
    a.stop()
    wait_until(lambda: not zone_of(b)["cut_short"])
    assert zone_of(b)["utility"] > first["utility"] and zone_of(b)["warning"] is None
