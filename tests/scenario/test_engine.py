"""The quality of `auto` on each family, for a counted amount of work."""
import subprocess
import sys

import pytest

from harness import BUILD, PATIENCE, ROOT, run
from support import trials

pytestmark = pytest.mark.single_threaded

# Rounds of search, and the least share of the bound. The work is the same on every machine, but
# another maths library can send the search down another path, as another seed would. So each
# floor is just under the worst of seeds 1 to 30. Raise it when the engine improves.
FLOORS = {
    "edge-m": (2, 0.9983),
    "vod-m": (2, 0.9965),
    "vr-m": (3, 0.9953),
    "d2d-m": (3, 0.9965),
    "dense-m": (3, 0.9962),
    "lumpy-m": (4, 0.917),
    "giant-m": (3, 0.972),
    "packing-m": (4, 0.982),
    "city-s": (1, 0.9965),
    "city-m": (1, 0.9979),
}
TOO_HOT = ["--set=general.standard.temperature.first=1",
           "--set=general.standard.temperature.last=1", "--set=quench_factor=1"]


def trial(name, *flags):
    return trials.run(BUILD, trials.problem_text(name), *flags)


@pytest.mark.parametrize("name", FLOORS)
def test_family_reaches_its_floor(name):
    rounds, floor = FLOORS[name]
    assert trial(name, "--rounds", rounds).share >= floor


def test_annealing_that_never_cools_misses_the_floor():
    rounds, floor = FLOORS["d2d-m"]
    assert trial("d2d-m", "--rounds", rounds, *TOO_HOT).share < floor


def test_a_trial_repeats_exactly_with_every_listed_number_set():
    listed = run(trials.PROGRAM, "--list").stdout.split()
    flags = ["--rounds", 1, "--replan"]
    first = trial("vr-s", *flags)
    assert 0 < first.moved < 0.5
    assert trial("vr-s", *flags, *(f"--set={number}" for number in listed)) == first
    assert trial("vr-s", *flags, "--seed", 2) != first


@pytest.mark.parametrize("change, words", [("warmth=1", "a name from --list"),
                                           ("quench_share=0", "above 0"),
                                           ("coarse_reheat.begin=1", "below 1")])
def test_a_number_that_cannot_be_set_is_refused(change, words):
    result = run(trials.PROGRAM, "--set", change, input="")
    assert result.returncode == 2 and words in result.stderr


def test_tuning_reports_a_loss_as_one():
    changes = [flag.removeprefix("--set=") for flag in TOO_HOT]
    report = subprocess.check_output(
        [sys.executable, "-m", "bench.tune", *changes, "--build", BUILD, "--problems", "d2d-s",
         "--rounds", "1", "--seeds", "2"], cwd=ROOT / "tests", text=True, timeout=PATIENCE)
    name, before, after, difference = report.splitlines()[-1].strip("| ").split(" | ")
    assert name == "d2d-s" and float(after[:-1]) < float(before[:-1]) and difference[0] == "-"
