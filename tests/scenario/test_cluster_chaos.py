"""Three daemons under concurrent writes, through every fault in a seeded order.

GGAP_CHAOS_ROUNDS and GGAP_CHAOS_SEEDS (such as 1,2,3) ask for a long run, with the default lease.
`pytest -s` shows how long each takeover took.
"""
import http.client
import itertools
import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleet import SHORT_LEASE, Fleet, Witness, insist, place, zoned_problem
from harness import wait_until
from problems import content, node

ROUNDS = int(os.environ.get("GGAP_CHAOS_ROUNDS", 0))
SEEDS = [int(seed) for seed in os.environ.get("GGAP_CHAOS_SEEDS", "1").split(",")]
ZONES = [f"z{z}" for z in range(6)]
CLIENTS = 3  # writers, and as many pollers


class Client:
    """Takes a step again and again, each time at any daemon, even one that is dead or paused."""

    def __init__(self, fleet, seed):
        self.fleet, self.random = fleet, random.Random(seed)
        self.successes = 0

    def request(self, *arguments):
        """None if there was no reply."""
        try:
            return self.random.choice(self.fleet.daemons).request(*arguments)
        except (ConnectionError, http.client.HTTPException):
            return None

    def run(self, ending):
        while not ending.wait(0.02):
            self.step()


class Writer(Client):
    """Has objects of its own, and repeats each write until it is acknowledged.

    Each write also adds a receipt, a content that nobody wants, so a later write cannot hide its
    loss.
    """

    def __init__(self, fleet, seed, name, push_url):
        super().__init__(fleet, seed)
        self.name, self.push_url = name, push_url
        self.nodes, self.contents, self.revisions = {}, {}, []
        self.update = None

    def draw_node(self, name):
        wanted = [f"{self.name}-c{k}" for k in range(4)] + ["film"]
        zone = self.nodes.get(name, {}).get("zone")
        return node(name, self.random.randint(10, 60), push_url=self.push_url,
                    zone=zone if zone and self.random.random() < 0.8 else self.random.choice(ZONES),
                    demand={each: self.random.randint(1, 9)
                            for each in self.random.sample(wanted, 3)})

    def draw_update(self):
        receipt = content(f"{self.name}-receipt-{self.successes}", 1, utility=0)
        update = {"nodes": [], "contents": [receipt], "remove": {"nodes": [], "contents": []}}
        kind = self.random.choice(["nodes", "nodes", "contents"])
        name = f"{self.name}-{kind[0]}{self.random.randrange(4)}"
        if name in getattr(self, kind) and self.random.random() < 0.15:
            update["remove"][kind].append(name)
        elif kind == "nodes":
            update[kind].append(self.draw_node(name))
        else:
            update[kind].append(content(name, *[self.random.randint(5, 15)] * 2, utility=0))
        return update

    def step(self):
        self.update = self.update or self.draw_update()
        reply = self.request("POST", "/v1/updates", self.update)
        if not reply or reply.status == 503:
            return
        assert reply.status == 200, reply.body
        for kind in ("nodes", "contents"):
            objects = getattr(self, kind)
            objects.update({entry["id"]: entry for entry in self.update[kind]})
            for name in self.update["remove"][kind]:
                del objects[name]
        self.revisions.append(reply.body["revision"])
        self.update = None
        self.successes += 1

    def run(self, ending):
        super().run(ending)
        wait_until(lambda: not self.update or self.step())

    def assert_stored(self, problem):
        def summarise(entry):
            return ([entry.get(field) for field in ("capacity", "zone", "demand")],
                    [item["size"] for item in entry.get("items", ())])
        for kind in ("nodes", "contents"):
            stored = {entry["id"]: summarise(entry) for entry in problem[kind]
                      if entry["id"].startswith(self.name)}
            assert stored == {name: summarise(entry) for name, entry in getattr(self, kind).items()}
        assert self.revisions == sorted(set(self.revisions))


class Poller(Client):
    """Polls for the plans of a writer's nodes, as their agents would."""

    def __init__(self, fleet, seed, writer, items):
        super().__init__(fleet, seed)
        self.names = [f"{writer.name}-n{k}" for k in range(4)]
        self.witness = Witness(items)
        self.known = {}

    def step(self):
        name = self.random.choice(self.names)
        reply = self.request("GET", f"/v1/nodes/{name}/plan?wait=0.02", None, self.known.get(name))
        assert not reply or reply.status in (200, 304, 404, 503), reply.body
        if reply and reply.status == 200:
            self.witness.see(reply.body)
            self.known[name] = {"If-None-Match": reply.headers["ETag"]}
            self.successes += 1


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


def wait_for_progress(clients, tasks):
    goals = [client.successes + 3 for client in clients]
    wait_until(lambda: any(task.done() for task in tasks)
               or all(client.successes >= goal for client, goal in zip(clients, goals)))
    for task in tasks:
        assert not task.done(), task.result()


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_lost_or_goes_back(own_postgres, start_daemon, witness, seed):
    fleet = Fleet(start_daemon, own_postgres, None if ROUNDS else SHORT_LEASE)
    fleet.film_lengths = itertools.cycle([2, 3])
    first, *_ = fleet.start("abc", placement={"time_limit": "20ms", "max_delay": "100ms"},
                            push={"retry_min": "10ms", "retry_max": "100ms"})
    place(first, **zoned_problem(len(ZONES), push_url=witness.url))
    writers = [Writer(fleet, f"{seed} w{k}", f"w{k}", witness.url) for k in range(CLIENTS)]
    pollers = [Poller(fleet, f"{seed} p{k}", writers[k], witness.items) for k in range(CLIENTS)]
    clients, ending, dice = writers + pollers, threading.Event(), random.Random(seed)
    with ThreadPoolExecutor(len(clients)) as pool:
        tasks = [pool.submit(client.run, ending) for client in clients]
        try:
            for _ in range(ROUNDS or 1):
                for fault in dice.sample([kill, pause, restart_database, crash_database], 4):
                    fleet.wait_until_even()
                    wait_for_progress(clients, tasks)
                    seconds = fault(fleet, dice.choice(fleet.daemons))
                    print(f"takeover after {fault.__name__}: {seconds:.2f} s")
            wait_for_progress(clients, tasks)
        finally:
            ending.set()
    for task in tasks:
        task.result()

    assert sorted(fleet.wait_until_even()) == ZONES
    fleet.assert_alike()
    problem = first.get("/v1/problem")
    for writer in writers:
        writer.assert_stored(problem)
    witness.wait_for_plans(first, [entry["id"] for entry in problem["nodes"]])
    assert [fault for poller in pollers for fault in poller.witness.faults] == []
    print(f"acknowledged writes: {sum(writer.successes for writer in writers)}")
