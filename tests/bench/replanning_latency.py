"""How long the daemon takes over an event, beside its cold start."""
import json
import random
import time
from contextlib import closing
from typing import Callable, Iterator

from bench import live
from bench.workbench import Failure, Json, Workbench, say
from support.waiting import wait_until

REPLANS = 7
PUSH_SECONDS, QUIET_SECONDS = 25, 10  # after which no more events of the kind are sent


def new_demand(problem: Json, rng: random.Random) -> Json:
    """One node is asked for what another is asked for."""
    node, model = rng.sample(problem["nodes"], 2)
    return {"nodes": [{"id": node["id"], "demand": model.get("demand", {})}]}


def measure_replans(bench: Workbench, name: str) -> Json:
    say(f"replanning: cold start and new demand on {name}")
    problem, rng = json.loads(bench.problem(name).read_text()), random.Random(bench.options.seed)
    first_demand = {node["id"]: node.get("demand", {}) for node in problem["nodes"]}
    events = [new_demand(problem, rng) for _ in range(REPLANS)]
    with live.running(bench) as daemon:
        def place(update: Json) -> Json:
            placement = daemon.place(update)
            return {key: placement[key] for key in ("seconds", "whole", "gap")}

        cold, replans = place(problem), []
        for event in events:
            replans.append(place(event))
            node = event["nodes"][0]["id"]
            place({"nodes": [{"id": node, "demand": first_demand[node]}]})
        return {"name": name, "cold": cold, "replans": replans, "piled": list(map(place, events))}


class Events:
    """Sends events one at a time, each once the last has been planned and delivered."""

    def __init__(self, daemon: live.Daemon, receiver: live.Receiver, problem: Json,
                 seed: int) -> None:
        self.daemon, self.receiver, self.problem = daemon, receiver, problem
        self.rng = random.Random(seed)

    def await_delivery(self) -> None:
        wait_until(
            lambda: not json.loads(self.daemon.request("GET", "/v1/status"))["push"]["pending"],
            "the pushes to be accepted")

    def forcing_update(self, number: int) -> Json:
        """In turn: a placed content is withdrawn, a node shrinks, a pinned content appears."""
        nodes = self.rng.sample(sorted(self.receiver.latest), len(self.receiver.latest))
        plans = (json.loads(self.receiver.latest[node][2]) for node in nodes)
        plan = next((plan for plan in plans if plan["items"]), None)
        if not plan:
            raise Failure("no node holds anything; ask for fewer --events")
        entry = self.rng.choice(plan["items"])
        if number % 3 == 0:
            return {"remove": {"contents": [entry["content"]]}}
        if number % 3 == 1:
            return {"nodes": [{"id": plan["node"], "capacity": int(plan["used"] * 0.99)}]}
        return {"contents": [{"id": f"release-{number}", "pinned": True,
                              "items": [{"id": "0", "size": entry["size"]}]}]}

    def noisy_update(self, _: int) -> Json:
        node = self.rng.choice(self.problem["nodes"])
        return {"nodes": [{"id": node["id"], "demand": {
            content: rate * self.rng.uniform(0.99, 1.01)
            for content, rate in node.get("demand", {}).items()}}]}

    def send(self, update: Json) -> Json:
        """The seconds to the placement, and to each push that the event caused."""
        revision, began = self.daemon.write(update)
        self.daemon.read_placement(revision, "HEAD")
        placed = time.monotonic() - began
        self.await_delivery()
        return {"placed": placed,
                "pushes": [arrived - began for _, arrived, _ in self.receiver.latest.values()
                           if arrived > began]}

    def stream(self, make: Callable[[int], Json], count: int, seconds: float) -> Iterator[Json]:
        deadline = time.monotonic() + seconds
        for number in range(count):
            if time.monotonic() > deadline:
                return
            yield self.send(make(number))


def measure_events(bench: Workbench, name: str) -> Json:
    say(f"replanning: events on {name}")
    problem, count = json.loads(bench.problem(name).read_text()), bench.options.events
    with closing(live.Receiver()) as receiver, live.running(bench) as daemon:
        events = Events(daemon, receiver, problem, bench.options.seed)
        events.send({**problem,
                     "nodes": [{**node, "push_url": receiver.url} for node in problem["nodes"]]})
        sent = [*events.stream(events.noisy_update, (count + 1) // 2, QUIET_SECONDS),
                *events.stream(events.forcing_update, count, PUSH_SECONDS)]
    pushed = [event["pushes"] for event in sent if event["pushes"]]
    return {"name": name, "first_push": list(map(min, pushed)), "last_push": list(map(max, pushed)),
            "placement": [event["placed"] for event in sent if not event["pushes"]]}
