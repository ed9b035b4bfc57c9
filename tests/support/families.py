#!/usr/bin/env python3
"""families.py FAMILY-SIZE [SEED]: print a synthetic problem.

edge   demand and neighbours; extra copies pay      vod    the same, one copy of each item
vr     a utility per view and station               d2d    many small devices, equal blocks
dense  each item has its own utility on each node   lumpy  items of 15-70% of a node
giant  contents of up to 70% of all capacity
Sizes: s, m, l (not giant), and xl for edge and vod. The default seed is 1.
"""
import json
import math
import random
import sys
from typing import Any, Sequence

Json = dict[str, Any]
Parts = tuple[list[Json], list[Json]]  # nodes, contents
GB = 10**9


def layout(rng: random.Random, count: int, near: int) -> list[list[int]]:
    """Random positions in the unit square, and each one's nearest others."""
    at = [(rng.random(), rng.random()) for _ in range(count)]
    return [sorted(range(count), key=lambda k: math.dist(here, at[k]))[:near + 1] for here in at]


def nodes_for(contents: list[Json], shares: Sequence[float], fraction: float) -> list[Json]:
    """Nodes that together can hold this fraction of the catalogue."""
    total = sum(i["size"] for c in contents for i in c["items"]) * fraction / sum(shares)
    return [{"id": f"n{j}", "capacity": int(total * s)} for j, s in enumerate(shares)]


def group(g: int, items: list[Json]) -> Json:
    return {"id": f"c{g}", "items": [{"id": f"i{k}", **item} for k, item in enumerate(items)]}


def edge(rng: random.Random, m: int, count: int, segments: int = 12) -> Parts:
    contents = []
    for g in range(count):
        rate = rng.choice((0.15, 0.3, 0.6)) * GB
        contents.append(group(g, [{"size": int(rate * rng.lognormvariate(0, 0.25))}
                                  for _ in range(rng.randint(2, 2 * segments - 2))]))
    nodes = nodes_for(contents, [rng.choice((1, 1, 2, 4)) for _ in range(m)], 0.25)
    near = layout(rng, m, 9)
    for node, around in zip(nodes, near):
        node["neighbors"] = {"*": 0.2,
                             **{f"n{k}": round(rng.uniform(0.4, 0.8), 2) for k in around[1:5]}}
        node["demand"] = {}
    for g in range(count):
        popularity = 1000 / (g + 1) ** 0.8
        for j in rng.sample(near[rng.randrange(m)], 4) + rng.sample(range(m), 2):
            nodes[j]["demand"][f"c{g}"] = round(popularity * rng.expovariate(1), 4)
    return nodes, contents


def vod(rng: random.Random, *shape: int) -> Parts:
    nodes, contents = edge(rng, *shape)
    return nodes, [{**c, "max_copies": 1} for c in contents]


def vr(rng: random.Random, m: int, count: int) -> Parts:
    near, contents = layout(rng, m, 7), []
    for g in range(count):
        popularity, around, views = 100 / (g + 1) ** 0.6, near[rng.randrange(m)], []
        for _ in range(rng.choice((6, 12, 18))):
            size, gaze = rng.uniform(0.5, 4), rng.betavariate(0.7, 2)
            views.append({"size": int(size * GB), "utility": {
                f"n{j}": round(popularity * gaze * size**0.5 * rng.uniform(0.5, 1)
                               / (1 + 0.3 * rank), 4)
                for rank, j in enumerate(around)}})
        contents.append(group(g, views))
    return nodes_for(contents, [rng.choice((1, 2)) for _ in range(m)], 0.3), contents


def d2d(rng: random.Random, m: int, count: int) -> Parts:
    near, contents = layout(rng, m, 15), []
    for g in range(count):
        popularity, around = 50 / (g + 1) ** 0.7, near[rng.randrange(m)]
        size = rng.choice((16, 32, 64)) * 2**20
        contents.append(group(g, [{"size": size, "utility": {
            "*": round(popularity * 0.05, 4),
            **{f"n{j}": round(popularity * rng.uniform(0.2, 1), 4)
               for j in rng.sample(around, 6)}}}
            for _ in range(rng.randint(4, 16))]))
    return nodes_for(contents, [rng.uniform(1, 4) for _ in range(m)], 0.35), contents


def matrix(rng: random.Random, m: int, sizes: list[int], noise: float) -> list[Json]:
    return [{"size": s, "utility": {f"n{j}": round(s / GB * (1 + rng.uniform(-noise, noise)), 4)
                                    for j in range(m)}} for s in sizes]


def dense(rng: random.Random, m: int, count: int) -> Parts:
    contents = [group(g, matrix(rng, m, [rng.randint(GB, 20 * GB)
                                         for _ in range(rng.randint(1, 9))], 1))
                for g in range(count)]
    return nodes_for(contents, [1] * m, 0.4), contents


def lumpy(rng: random.Random, m: int, count: int) -> Parts:
    contents = [group(g, matrix(rng, m, [rng.randint(15 * GB, 70 * GB)
                                         for _ in range(rng.randint(1, 5))], 0.5))
                for g in range(count)]
    return [{"id": f"n{j}", "capacity": 100 * GB} for j in range(m)], contents


def giant(rng: random.Random, m: int, count: int) -> Parts:
    contents = []
    for g in range(count):
        sizes = [rng.randint(2 * GB, 18 * GB) for _ in range(int(10 * m * rng.uniform(0.1, 0.7)))]
        contents.append(group(g, matrix(rng, m, sizes, 0.8)))
    return [{"id": f"n{j}", "capacity": 100 * GB} for j in range(m)], contents


# A name's family, then its nodes, its contents and, if given, their mean number of items.
SUITE: dict[str, tuple[Any, ...]] = {
    "edge-s": (edge, 10, 100), "edge-m": (edge, 40, 1000), "edge-l": (edge, 200, 10000),
    "edge-xl": (edge, 1000, 50000, 20),
    "vod-s": (vod, 10, 100), "vod-m": (vod, 40, 1000), "vod-l": (vod, 200, 10000),
    "vod-xl": (vod, 1000, 50000, 20),
    "vr-s": (vr, 8, 40), "vr-m": (vr, 40, 400), "vr-l": (vr, 400, 5000),
    "d2d-s": (d2d, 30, 60), "d2d-m": (d2d, 150, 300), "d2d-l": (d2d, 3000, 6000),
    "dense-s": (dense, 10, 60), "dense-m": (dense, 40, 500), "dense-l": (dense, 100, 4000),
    "lumpy-s": (lumpy, 10, 25), "lumpy-m": (lumpy, 50, 150), "lumpy-l": (lumpy, 300, 1000),
    "giant-s": (giant, 6, 10), "giant-m": (giant, 25, 20),
}


def generate(name: str, seed: int = 1) -> Json:
    family, *shape = SUITE[name]
    nodes, contents = family(random.Random(seed), *shape)
    return {"nodes": nodes, "contents": contents}


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or sys.argv[1] not in SUITE:
        sys.exit(__doc__)
    print(json.dumps(generate(sys.argv[1], *map(int, sys.argv[2:])), separators=(",", ":")))
