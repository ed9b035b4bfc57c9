"""A mock node that takes its plans, and reports its inventory, as deltas."""
from collections import Counter

from harness import path_of

DELTAS = {"A-IM": "ggap-delta"}


def key_of(entry):
    return entry["content"], entry["item"]


def keys_of(entries):
    return [key_of(entry) for entry in entries]


def as_inventory(keys):
    holds = {}
    for name, item in sorted(keys):
        holds.setdefault(name, []).append(item)
    return holds


class Follower:
    """`held` is its disk, which tests change. `statuses` counts its replies by kind."""

    def __init__(self, name):
        self.path = path_of("nodes", name)
        self.version = self.plan_tag = self.inventory_tag = None
        self.items, self.order, self.purge = {}, [], []
        self.held, self.stated = set(), set()
        self.statuses = Counter()

    def ask(self, daemon, query=""):
        known = {"If-None-Match": self.plan_tag} if self.plan_tag else {}
        return daemon.request("GET", f"{self.path}/plan{query}", None, {**DELTAS, **known})

    def poll(self, daemon, query=""):
        reply = self.ask(daemon, query)
        self.statuses[reply.status] += 1
        if reply.status == 304:
            return reply
        plan = reply.body
        if reply.status == 226:
            self._apply(plan)
        else:
            assert reply.status == 200, plan
            self.items = {key_of(entry): entry for entry in plan["items"]}
            self.order = keys_of(plan["evict"])
        self.version, self.plan_tag = plan["version"], reply.headers["ETag"]
        self.purge = keys_of(plan["purge"])
        return reply

    def _apply(self, delta):
        assert delta["base"] == self.version
        for entry in delta["remove"]:
            del self.items[key_of(entry)]
        for entry in delta["add"]:
            assert self.items.get(key_of(entry)) != entry
            self.items[key_of(entry)] = entry
        assert len(self.items) == delta["count"]
        assert sum(entry["size"] for entry in self.items.values()) == delta["used"]
        self.statuses.update(part for part in ("evict_first", "evict_last") if delta[part])
        last = keys_of(delta["evict_last"])
        first = [key for key in keys_of(delta["remove"] + delta["evict_first"]) if key not in last]
        self.order = first + [key for key in self.order if key not in first + last] + last

    def evictions(self):
        surplus = self.held - set(self.items) - set(self.purge)
        return sorted(surplus - set(self.order)) + [key for key in self.order if key in surplus]

    def report(self, daemon, **parts):
        """As a delta if the daemon takes one."""
        changes = {"base": self.inventory_tag, "added": as_inventory(self.held - self.stated),
                   "removed": as_inventory(self.stated - self.held)}
        reply = self.inventory_tag and self._send(daemon, {**parts, **changes})
        if not reply or reply.status == 409:
            reply = self._send(daemon, {**parts, "holds": as_inventory(self.held)})
        assert reply.status == 200, reply.body
        self.inventory_tag, self.stated = reply.headers["GGAP-Inventory"], set(self.held)

    def _send(self, daemon, report):
        reply = daemon.request("POST", self.path + "/report", report)
        self.statuses["delta report" if "base" in report else "whole report", reply.status] += 1
        return reply

    def store(self, daemon):
        """Takes its plan, fetches all of it, and says so. It evicts nothing."""
        self.poll(daemon)
        self.held = (self.held - set(self.purge)) | set(self.items)
        self.report(daemon, version=self.version)
