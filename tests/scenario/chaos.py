"""Clients that keep a fleet busy through its faults, and then check what it has kept."""
import hashlib
import http.client
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from fleet import Witness, place, zoned_problem
from harness import wait_until
from problems import content, node

ZONES = [f"z{z}" for z in range(6)]
CLIENTS = 3  # writers, and as many pollers
HASTY = {"placement": {"time_limit": "20ms", "max_delay": "100ms"},
         "push": {"retry_min": "10ms", "retry_max": "100ms"}}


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

    def run(self, ending, pause):
        while not ending.wait(pause):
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
        self.update, self.attempts = None, 0
        self.fresh_revisions = []  # of first attempts; a repeat may get another write's
        self.slowest_refusal = 0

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
        self.attempts += 1
        start = time.monotonic()
        reply = self.request("POST", "/v1/updates", self.update)
        if reply and reply.status == 503:
            self.slowest_refusal = max(self.slowest_refusal, time.monotonic() - start)
        if not reply or reply.status == 503:
            return
        assert reply.status == 200, reply.body
        for kind in ("nodes", "contents"):
            objects = getattr(self, kind)
            objects.update({entry["id"]: entry for entry in self.update[kind]})
            for name in self.update["remove"][kind]:
                del objects[name]
        self.revisions.append(reply.body["revision"])
        if self.attempts == 1:
            self.fresh_revisions.append(reply.body["revision"])
        self.update, self.attempts = None, 0
        self.successes += 1

    def run(self, ending, pause):
        super().run(ending, pause)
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


class Reader(Client):
    """Checks that a revision always stands for the same input."""

    def __init__(self, fleet, seed):
        super().__init__(fleet, seed)
        self.digests = {}

    def step(self):
        reply = self.request("GET", "/v1/problem")
        assert not reply or reply.status in (200, 503), reply.body
        if reply and reply.status == 200:
            revision = reply.headers["ETag"]
            digest = hashlib.sha256(json.dumps(reply.body).encode()).digest()
            assert self.digests.setdefault(revision, digest) == digest, f"{revision} was reused"
            self.successes += 1


class Load:
    """Writers, pollers and a reader on a fleet that has started. `witness` takes the pushes."""

    def __init__(self, fleet, witness, seed):
        self.fleet, self.witness = fleet, witness
        place(fleet.daemons[0], **zoned_problem(len(ZONES), push_url=witness.url))
        self.writers = [Writer(fleet, f"{seed} w{k}", f"w{k}", witness.url) for k in range(CLIENTS)]
        self.pollers = [Poller(fleet, f"{seed} p{k}", writer, witness.items)
                        for k, writer in enumerate(self.writers)]
        self.clients = [*self.writers, *self.pollers, Reader(fleet, f"{seed} r")]
        self.tasks = []

    @contextmanager
    def running(self, pause=0.02):
        """Each client waits for `pause` seconds between its requests."""
        ending = threading.Event()
        with ThreadPoolExecutor(len(self.clients)) as pool:
            self.tasks = [pool.submit(client.run, ending, pause) for client in self.clients]
            try:
                yield
                self.wait_for_progress()
            finally:
                ending.set()
        for task in self.tasks:
            task.result()

    def wait_for_progress(self):
        goals = {client: client.successes + 3 for client in self.clients}
        wait_until(lambda: any(task.done() for task in self.tasks)
                   or all(client.successes >= goal for client, goal in goals.items()))
        for task in self.tasks:
            assert not task.done(), task.result()

    def check(self):
        assert sorted(self.fleet.wait_until_even()) == ZONES
        self.fleet.assert_alike()
        first = self.fleet.daemons[0]
        problem = first.get("/v1/problem")
        for writer in self.writers:
            writer.assert_stored(problem)
        self.witness.wait_for_plans(first, [entry["id"] for entry in problem["nodes"]])
        assert [fault for poller in self.pollers for fault in poller.witness.faults] == []
        fresh = [revision for writer in self.writers for revision in writer.fresh_revisions]
        assert len(fresh) == len(set(fresh))
        print(f"acknowledged writes: {sum(writer.successes for writer in self.writers)}; "
              f"plan versions seen: {len(self.witness.items)}; "
              f"slowest 503: {max(client.slowest_refusal for client in self.writers):.1f} s")
