"""Three daemons under concurrent writes, through network partitions and failovers in seeded order.

This is slow, so its name keeps it out of `./run check`; `.ci/run partitions` runs it. A round is
one partition and one failover. GGAP_CHAOS_ROUNDS and GGAP_CHAOS_SEEDS ask for more.

All runs in a network namespace of its own, on loopback. Each daemon reaches the servers at an
address of its own, as does the standby, so a rule for an address cuts one link.
"""
import itertools
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from chaos import HASTY, Load
from fleet import Fleet, PushWitness
from harness import wait_until
from support.network import Network, NotAllowed
from support.postgres import Replicated

ROUNDS = int(os.environ.get("GGAP_CHAOS_ROUNDS", 3))
SEEDS = [int(seed) for seed in os.environ.get("GGAP_CHAOS_SEEDS", "1").split(",")]
REPLICATION = "127.0.0.10"
LINKS = {"a": "127.0.0.11", "b": "127.0.0.12", "c": "127.0.0.13"}
DIRECTIONS = [("daddr", "saddr"), ("daddr",), ("saddr",)]


@pytest.fixture
def network(cleanup):
    try:
        network = Network()
    except NotAllowed as reason:
        pytest.skip(str(reason))
    cleanup.callback(network.close)
    return network


class Faults:
    """Each returns once it has been repaired."""

    def __init__(self, network, servers, fleet, dice):
        self.network, self.servers, self.fleet, self.dice = network, servers, fleet, dice
        self.slowest_recovery = 0

    def cutting(self, *addresses):
        """In both directions, or in one."""
        fields = self.dice.choice(DIRECTIONS)
        return self.network.dropping(*(f"ip {field} {address}"
                                       for address in addresses for field in fields))

    def assert_only_reads(self, daemons, cause):
        def check(daemon):
            # This write changes nothing, so it may still succeed as the link is being cut.
            wait_until(lambda: daemon.request("POST", "/v1/updates", {}).status == 503)
            wait_until(lambda: cause in str(daemon.request("GET", "/readyz").body))
            daemon.expect(200, "GET", "/healthz")
            daemon.plan("z0-0")
        with ThreadPoolExecutor(len(daemons)) as pool:
            list(pool.map(check, daemons))

    def cut_off_a_daemon(self):
        victim, other, _ = self.dice.sample(self.fleet.daemons, 3)
        with self.cutting(LINKS[victim.name]):
            self.assert_only_reads([victim], "the database is unavailable")
            wait_until(lambda: all(zone["owner"] != victim.name
                                   for zone in other.get("/v1/status")["zones"]))

    def cut_off_all_daemons(self):
        with self.cutting(*LINKS.values()):
            self.assert_only_reads(self.fleet.daemons, "the database is unavailable")

    def cut_off_the_standby(self):
        with self.cutting(REPLICATION):
            self.assert_only_reads(self.fleet.daemons, "standby")

    def expose_commits(self):
        """Has the primary show commits that its standby lacks, while clients repeat them."""
        servers = self.servers
        way = self.dice.choice(["pg_cancel_backend", "pg_terminate_backend", "restart"])
        wait_until(lambda: servers.count_backends("wait_event = 'SyncRep'"))
        if way == "restart":
            servers.primary.crash()
            servers.primary.start()
        for _ in range(10):
            wait_until(lambda: servers.count_backends("wait_event = 'SyncRep'"))
            servers.end_waits("pg_cancel_backend" if way == "restart" else way)

    def finish_failover(self, old):
        self.servers.add_standby()
        start = time.monotonic()
        for daemon in self.fleet.daemons:
            wait_until(lambda: daemon.request("POST", "/v1/updates", {}).status == 200)
        self.slowest_recovery = max(self.slowest_recovery, time.monotonic() - start)
        self.servers.remove(old)

    def crash_the_primary(self):
        with self.cutting(REPLICATION):
            self.expose_commits()
            self.servers.primary.crash()
        self.finish_failover(self.servers.promote())

    def isolate_the_primary(self):
        port = self.servers.primary.port
        with self.network.dropping(f"tcp dport {port}", f"tcp sport {port}"):
            self.finish_failover(self.servers.promote())

    def replace_a_living_primary(self):
        """Nothing stops the old one, and the daemons can still reach it."""
        with self.cutting(REPLICATION):
            self.expose_commits()
            old = self.servers.promote()
        self.finish_failover(old)


def shuffle_forever(dice, *choices):
    while True:
        yield from dice.sample(choices, len(choices))


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_lost_or_repeated(network, cleanup, start_daemon, seed):
    witness = PushWitness()
    cleanup.callback(witness.close)
    servers = cleanup.enter_context(Replicated((REPLICATION, *LINKS.values())))
    fleet, dice = Fleet(start_daemon, None, None, servers.url()), random.Random(seed)
    for name, address in LINKS.items():
        fleet.add(name, servers.url(address), **HASTY)
    load, faults = Load(fleet, witness, seed), Faults(network, servers, fleet, dice)
    rounds = zip(shuffle_forever(dice, faults.cut_off_a_daemon, faults.cut_off_all_daemons,
                                 faults.cut_off_the_standby),
                 shuffle_forever(dice, faults.crash_the_primary, faults.isolate_the_primary,
                                 faults.replace_a_living_primary))
    with load.running(pause=0.1):
        for number, pair in enumerate(itertools.islice(rounds, ROUNDS), 1):
            for fault in pair:
                fleet.wait_until_even()
                load.wait_for_progress()
                servers.wait_for_standby()
                print(f"round {number}: {fault.__name__}", flush=True)
                fault()
    load.check()
    print(f"slowest recovery once a new primary had a standby: {faults.slowest_recovery:.1f} s")
