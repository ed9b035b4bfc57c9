"""Checks a placement against its problem, sharing nothing with the product.

Sizes and capacities must be plain integers, and ids text.
"""
import math
from collections import defaultdict
from typing import Any, Iterable

Json = dict[str, Any]
GB = 1e9


class Invalid(Exception):
    """A placement breaks a rule of its problem, or misstates a figure."""


def held(placement: Json) -> set[tuple[str, str, str]]:
    """Every (node, content, item) of a placement."""
    return {(node["id"], content, item) for node in placement["nodes"]
            for content, items in node["items"].items() for item in items}


def reach(asker: Json, holder: str) -> float:
    near = asker.get("neighbors", {})
    return 1.0 if holder == asker["id"] else float(near.get(holder, near.get("*", 0)))


def best_reach(asker: Json, holders: frozenset[str]) -> float:
    """In time that follows the shorter of the holders and the asker's neighbours."""
    if asker["id"] in holders:
        return 1.0
    near = asker.get("neighbors", {})
    if len(holders) <= len(near):
        return max(reach(asker, node) for node in holders)
    # There are more holders than neighbours, so one of them is not listed.
    return float(max([near.get("*", 0), *(near[node] for node in near if node in holders)]))


def stated(item: Json, holder: str) -> float:
    given = item.get("utility", 0)
    return float(given.get(holder, given.get("*", 0)) if isinstance(given, dict) else given)


class Zone:
    """Nodes that serve each other."""

    def __init__(self, nodes: list[Json]) -> None:
        self.capacity: dict[str, int] = {
            node["id"]: 0 if node.get("drain") else node["capacity"] for node in nodes}
        self.askers: dict[str, list[tuple[Json, float]]] = defaultdict(list)
        self.served: dict[tuple[str, frozenset[str]], float] = {}  # items often share holders
        for node in nodes:
            for content, rate in node.get("demand", {}).items():
                self.askers[content].append((node, rate))

    def allowed(self, content: Json) -> set[str]:
        return self.capacity.keys() & set(content.get("only_on", self.capacity))

    def earned(self, content: Json, item: Json, holders: Iterable[str]) -> float:
        key = name, nodes = content["id"], frozenset(holders)
        if key not in self.served:
            self.served[key] = sum(rate * best_reach(asker, nodes)
                                   for asker, rate in self.askers[name])
        traffic: float = item["size"] / GB * item.get("weight", 1)
        return max(stated(item, node) for node in nodes) + traffic * self.served[key]

    def content_utility(self, content: Json, rows: dict[str, list[str]]) -> float:
        """What a content earns when `rows` lists its items by node."""
        name = content["id"]
        holders = defaultdict(list)
        for node, items in rows.items():
            if len(set(items)) != len(items):
                raise Invalid(f"{name} repeats an item on {node}")
            if len(items) > content.get("max_per_node", math.inf):
                raise Invalid(f"{name} breaks max_per_node on {node}")
            if node not in content.get("only_on", self.capacity):
                raise Invalid(f"{name} breaks only_on on {node}")
            for item in items:
                holders[item].append(node)
        if holders.keys() != {item["id"] for item in content["items"]}:
            raise Invalid(f"{name} is placed in part")
        if max(map(len, holders.values())) > content.get("max_copies", math.inf):
            raise Invalid(f"{name} breaks max_copies")
        return sum(self.earned(content, item, holders[item["id"]]) for item in content["items"])

    def utility(self, contents: dict[str, Json], rows: dict[str, Json]) -> float:
        where: dict[str, dict[str, list[str]]] = defaultdict(dict)
        for node in self.capacity:
            for name, items in rows[node]["items"].items():
                if name not in contents:
                    raise Invalid(f"{name} on {node} is unknown")
                where[name][node] = items
        total = sum(self.content_utility(contents[name], at) for name, at in where.items())
        used: dict[str, int] = defaultdict(int)
        for name, at in where.items():
            sizes = {item["id"]: item["size"] for item in contents[name]["items"]}
            for node, items in at.items():
                used[node] += sum(sizes[item] for item in items)
        for node, room in self.capacity.items():
            if used[node] > room or used[node] != rows[node]["used"]:
                raise Invalid(f"{node} holds {used[node]} of {room} bytes, "
                              f"and reports {rows[node]['used']}")
        return total

    def surplus(self, content: Json, prices: dict[str, float]) -> float:
        """What a content earns beyond its rent with one copy of each item."""
        allowed = self.allowed(content)
        return sum(max((self.earned(content, item, [node]) - prices[node] * item["size"] / GB
                        for node in allowed if item["size"] <= self.capacity[node]),
                       default=-math.inf) for item in content["items"])


def zones(problem: Json) -> list[Zone]:
    members = defaultdict(list)
    for node in problem["nodes"]:
        members[node.get("zone", "default")].append(node)
    return [Zone(nodes) for nodes in members.values()]


def utility(problem: Json, placement: Json) -> float:
    """What the placement earns. Raises Invalid where it breaks a rule."""
    rows = {node["id"]: node for node in placement["nodes"]}
    if sorted(n["id"] for n in placement["nodes"]) != sorted(n["id"] for n in problem["nodes"]):
        raise Invalid("the placement does not list each node once")
    contents = {content["id"]: content for content in problem["contents"]}
    return sum(zone.utility(contents, rows) for zone in zones(problem))


def price_bound(problem: Json, prices: dict[str, float]) -> float:
    """The bound that prices prove for one copy; with more copies the true one is not below it.

    It tries every item on every node, so it is for problems of modest size.
    """
    if not all(price >= 0 for price in prices.values()):
        raise Invalid("a price is negative")
    return sum(sum(prices[node] * room / GB for node, room in zone.capacity.items())
               + sum(max(0, zone.surplus(content, prices)) for content in problem["contents"])
               for zone in zones(problem))


def verify(problem: Json, placement: Json) -> None:
    """Raises Invalid unless the rules hold and the utility, bound and gap are as stated."""
    earned, bound = utility(problem, placement), placement["bound"]
    if not math.isclose(earned, placement["utility"], rel_tol=1e-6, abs_tol=1e-9):
        raise Invalid(f"the utility is {earned}, not {placement['utility']}")
    if bound < earned * (1 - 1e-6):
        raise Invalid(f"the bound {bound} is below the utility {earned}")
    if not math.isclose(placement["gap"], 1 - earned / bound if bound else 0, abs_tol=1e-4):
        raise Invalid(f"the gap {placement['gap']} does not follow from {earned} and {bound}")
    if placement["proof"] == "prices":
        proved = price_bound(problem, {node["id"]: node["price"] for node in placement["nodes"]})
        if bound < proved * (1 - 1e-6):
            raise Invalid(f"the prices prove {proved}, not {bound}")
