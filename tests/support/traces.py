"""Synthetic request logs: Zipf's law, tastes that differ by node, and new hits as time goes."""
import itertools
import random
from pathlib import Path
from typing import Iterable, NamedTuple

START = 1_700_006_400  # midnight in UTC
HOUR, DAY = 3600, 86400
CHANGES = 50  # times at which some contents rise to the top


class Request(NamedTuple):
    time: int
    node: str
    content: str
    size: int


def generate(count: int, nodes: int, contents: int, seconds: int, seed: int = 1) -> list[Request]:
    draw = random.Random(seed)
    sizes = [int(draw.lognormvariate(17, 0.8)) for _ in range(contents)]
    ranked = list(range(contents))
    weights = list(itertools.accumulate(1 / (rank + 1) ** 0.9 for rank in range(contents)))
    requests = []
    for number, rank in enumerate(draw.choices(range(contents), cum_weights=weights, k=count)):
        if number % (count // CHANGES + 1) == 0:
            for _ in range(contents // 1000 + 1):
                ranked.insert(draw.randrange(contents // 10), ranked.pop())
        node = draw.randrange(nodes)
        is_local_taste = draw.random() < 0.3
        content = ranked[(rank + is_local_taste * (node + 1) * 7) % contents]
        requests.append(Request(START + number * seconds // count, f"cell-{node}",
                                f"film-{content}", sizes[content]))
    return requests


def write(path: Path, requests: Iterable[tuple[int, str, str, int]]) -> Path:
    with path.open("w", encoding="utf-8") as log:
        log.write("time,node,content,bytes\n")
        log.writelines(",".join(map(str, request)) + "\n" for request in requests)
    return path
