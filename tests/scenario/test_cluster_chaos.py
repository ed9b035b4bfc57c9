"""Three daemons under concurrent writes, through every fault in a seeded order.

GGAP_CHAOS_ROUNDS and GGAP_CHAOS_SEEDS (such as 1,2,3) ask for a long run, with the default lease.
`pytest -s` shows how long each takeover took.
"""
import itertools
import os
import random
import time

import pytest

from chaos import HASTY, ZONES, Load
from fleet import SHORT_LEASE, Fleet, insist, place
from harness import wait_until
from problems import content

ROUNDS = int(os.environ.get("GGAP_CHAOS_ROUNDS", 0))
SEEDS = [int(seed) for seed in os.environ.get("GGAP_CHAOS_SEEDS", "1").split(",")]


def time_takeover(fleet):
    """The seconds from now until every zone is owned by a member that is alive."""
    def is_over():
        status = insist(fleet.living()[0], "GET", "/v1/status")
        names = {daemon.name for daemon in fleet.living()}
        members = status["cluster"]["daemons"]
        return (status["cluster"]["connected"]
                and sum(each["zones"] for each in members if each["name"] in names) == len(ZONES))
    start = time.monotonic()
    wait_until(lambda: is_over() or time.sleep(0.03))
    return time.monotonic() - start


def kill(fleet, victim):
    victim.kill()
    seconds = time_takeover(fleet)
    victim.start()
    return seconds


def pause(fleet, victim):
    with fleet.pausing(victim):
        seconds = time_takeover(fleet)
        # So that all it was solving or pushing is out of date when it wakes.
        place(fleet.living()[0], contents=[content("film", *[4] * next(fleet.film_lengths))])
    return seconds


def restart_database(fleet, _):
    fleet.server.stop()
    fleet.server.start()
    return time_takeover(fleet)


def crash_database(fleet, _):
    fleet.server.crash()
    fleet.server.start()
    return time_takeover(fleet)


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_lost_or_goes_back(own_postgres, start_daemon, witness, seed):
    fleet = Fleet(start_daemon, own_postgres, None if ROUNDS else SHORT_LEASE)
    fleet.film_lengths = itertools.cycle([2, 3])
    fleet.start("abc", **HASTY)
    load, dice = Load(fleet, witness, seed), random.Random(seed)
    with load.running():
        for _ in range(ROUNDS or 1):
            for fault in dice.sample([kill, pause, restart_database, crash_database], 4):
                fleet.wait_until_even()
                load.wait_for_progress()
                seconds = fault(fleet, dice.choice(fleet.daemons))
                print(f"takeover after {fault.__name__}: {seconds:.2f} s")
    load.check()
