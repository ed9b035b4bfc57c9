#!/usr/bin/env python3
"""families.py FAMILY-SIZE [SEED]: print a synthetic problem.

edge   demand and neighbours; extra copies pay      vod    the same, one copy of each item
vr     a utility per view and station               d2d    many small devices, equal blocks
dense  each item has its own utility on each node   lumpy  items of 15-70% of a node
giant  contents of up to 70% of all capacity        mixed  small, with every rule at once
With dense demand:
city     every node asks for every content          tail   each asks for some of 10,000
uneven   each asks for 150; capacities, loads and the contents' lengths differ
library  films in six renditions of 12 parts, on nodes of 1 TB
Sizes: s, m, l (giant: s, m; library: s, l; mixed: s), and xl for edge, vod and city. A name that
ends in -tenth, such as tail-l-tenth, has a tenth of the nodes. The default seed is 1.
"""
import itertools
import json
import math
import random
import sys
from collections import defaultdict
from typing import Any, Callable, Sequence

Json = dict[str, Any]
Parts = tuple[list[Json], list[Json]]  # nodes, contents
GB = 10**9
TENTH = "-tenth"


def layout(rng: random.Random, count: int, near: int) -> list[list[int]]:
    """Random positions in the unit square, and each one's nearest others."""
    at = [(rng.random(), rng.random()) for _ in range(count)]
    side, cells = math.isqrt(count // (near + 1)) + 1, defaultdict(list)
    for k, (x, y) in enumerate(at):
        cells[int(x * side), int(y * side)].append(k)

    def nearest(here: tuple[float, float]) -> list[int]:
        """Widens a square of cells until nothing outside it can be nearer."""
        column, row, rings = int(here[0] * side), int(here[1] * side), 0
        while True:
            rings += 1
            found = sorted((math.dist(here, at[k]), k)
                           for across in range(column - rings, column + rings + 1)
                           for down in range(row - rings, row + rings + 1)
                           for k in cells.get((across, down), ()))[:near + 1]
            if rings >= side or (len(found) > near and found[-1][0] < rings / side):
                return [k for _, k in found]
    return list(map(nearest, at))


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


def stations(rng: random.Random, m: int, far: float, demand: Callable[[], Json]) -> list[Json]:
    """Nodes of 32 GB, each with its eight nearest as neighbours and reach `far` to the rest."""
    return [{"id": f"n{j}", "capacity": 32 * GB, "demand": demand(),
             "neighbors": {"*": far,
                           **{f"n{k}": round(rng.uniform(0.4, 0.8), 2) for k in around[1:]}}}
            for j, around in enumerate(layout(rng, m, 8))]


def clip(rng: random.Random, g: int, length: int = 6) -> Json:
    return group(g, [{"size": rng.randint(100, 400) * 10**6} for _ in range(length)])


def zipf_rate(rng: random.Random, rank: int, noise: float) -> float:
    return 100 / math.pow(rank + 1, 0.8) * rng.lognormvariate(0, noise)


def city(rng: random.Random, m: int, count: int, far: float) -> Parts:
    contents = [clip(rng, g) for g in range(count)]
    return stations(rng, m, far, lambda: {f"c{g}": round(zipf_rate(rng, g, 0.7), 3)
                                          for g in range(count)}), contents


def tail(rng: random.Random, m: int, count: int) -> Parts:
    contents = [clip(rng, g) for g in range(count)]
    return stations(rng, m, 0.2, lambda: {
        f"c{int(count ** rng.random()) - 1}": round(rng.uniform(0, 50), 2)
        for _ in range(200)}), contents


def uneven(rng: random.Random, m: int, count: int) -> Parts:
    def demand() -> Json:
        load, asked = rng.lognormvariate(0, 1), set[int]()
        while len(asked) < 150:
            asked.add(int((count + 1) ** rng.random()) - 1)
        return {f"c{g}": round(load * zipf_rate(rng, g, 0.7), 4) for g in sorted(asked)}
    contents = [clip(rng, g, rng.randint(1, 9)) for g in range(count)]
    return [{**node, "capacity": rng.choice((4, 8, 16, 32, 64)) * GB}
            for node in stations(rng, m, 0.2, demand)], contents


def library(rng: random.Random, m: int, films: int) -> Parts:
    # Each rendition's GB a part, and its share of a film's views. The last is the sound.
    ladder = [(0.03, 0.03), (0.06, 0.07), (0.1, 0.15), (0.2, 0.35), (0.375, 0.4), (0.01, 1)]
    contents = [group(g, [{"size": int(size * GB * rng.uniform(0.8, 1.2)),
                           "weight": round(1 - k / 30, 2)} for k in range(12)])
                for g, (size, _) in zip(range(6 * films), itertools.cycle(ladder))]

    def demand() -> Json:
        views = [zipf_rate(rng, film, 0.5) for film in range(films)]
        return {f"c{g}": round(views[g // 6] * ladder[g % 6][1], 5) for g in range(6 * films)}
    return [{"id": f"n{j}", "capacity": 1000 * GB, "neighbors": {"*": 0.5}, "demand": demand()}
            for j in range(m)], contents


def mixed_content(rng: random.Random, g: int, ids: list[str]) -> Json:
    rules = {"max_copies": rng.randint(1, 2), "max_per_node": rng.randint(1, 2),
             "only_on": rng.sample(ids, rng.randint(1, len(ids)))}
    return {**{rule: value for rule, value in rules.items() if rng.random() < 0.3}, **group(g, [
        {"size": rng.randint(GB, 9 * GB), "weight": rng.choice((1, 1, 0.5, 0.1)),
         "utility": {j: rng.randint(0, 20) for j in rng.sample(ids, rng.choice((0, 0, 2)))}}
        for _ in range(rng.randint(1, 5))])}


def mixed(rng: random.Random) -> Parts:
    ids = [f"n{j}" for j in range(rng.randint(3, 9))]
    contents = [mixed_content(rng, g, ids) for g in range(rng.randint(10, 25))]
    return [{"id": j, "capacity": rng.choice((0, 10, 15, 25, 40)) * GB,
             "neighbors": {k: round(rng.random(), 2)
                           for k in rng.sample(ids, 2) + ["*"] * rng.randint(0, 1) if k != j},
             "demand": {f"c{g}": round(rng.expovariate(0.1) / (g + 1), 2)
                        for g in range(len(contents)) if rng.random() < 0.5}}
            for j in ids], contents


# A name's family, then its nodes, its contents or films, and whatever else the family takes.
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
    "city-s": (city, 40, 1000, 0.2), "city-m": (city, 300, 500, 0.2),
    "city-l": (city, 1000, 200, 0), "city-xl": (city, 3000, 300, 0.2),
    "tail-s": (tail, 20, 1000), "tail-m": (tail, 1000, 10000), "tail-l": (tail, 2000, 10000),
    "uneven-s": (uneven, 20, 300), "uneven-m": (uneven, 2000, 150),
    "uneven-l": (uneven, 2000, 3000),
    "library-s": (library, 3, 500), "library-l": (library, 50, 5000),
    "mixed-s": (mixed,),
}


def generate(name: str, seed: int = 1) -> Json:
    family, *shape = SUITE[name.removesuffix(TENTH)]
    if name.endswith(TENTH):
        shape[:1] = [max(nodes // 10, 1) for nodes in shape[:1]]
    nodes, contents = family(random.Random(seed), *shape)
    return {"nodes": nodes, "contents": contents}


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or sys.argv[1].removesuffix(TENTH) not in SUITE:
        sys.exit(__doc__)
    print(json.dumps(generate(sys.argv[1], *map(int, sys.argv[2:])), separators=(",", ":")))
