"""Caches, and nodes that follow a real daemon, written apart from those of ggap replay."""
import itertools
import zlib
from collections import Counter, OrderedDict, defaultdict


class Ring:
    def __init__(self, requests, capacity, reach):
        self.requests, self.capacity = requests, capacity
        self.size = {request.content: request.size for request in requests}
        self.nodes = sorted({request.node for request in requests})
        self.scored_from = requests[0].time + (requests[-1].time - requests[0].time) / 4
        self.asked = sum(size for time, _, _, size in requests if time >= self.scored_from)
        by_distance, count = [1, *reach, *reach[-1:] * len(self.nodes)], len(self.nodes)
        self.reach = {a: {b: by_distance[min((i - j) % count, (j - i) % count)]
                          for j, b in enumerate(self.nodes)} for i, a in enumerate(self.nodes)}

    def nearest(self, node, holders):
        return max(((self.reach[node][other], other) for other in holders), default=(0, None))

    def share(self, time, size):
        return size / self.asked if time >= self.scored_from else 0


class Lru(OrderedDict):
    def __init__(self, ring):
        super().__init__()
        self.ring = ring

    def count(self, contents):
        return sum(map(self.ring.size.get, contents))

    def touch(self, content):
        self.move_to_end(content)

    def admit(self, content, kept=()):
        self[content] = 0
        while self.count(self) > self.ring.capacity:
            del self[next(victim for victim in self if victim not in kept)]


class S3Fifo(Lru):
    """Its values are hits."""

    def __init__(self, ring):
        super().__init__(ring)
        self.small, self.main, self.ghosts = [], [], []

    def touch(self, content):
        self[content] = min(3, self[content] + 1)

    def admit(self, content):
        queue = self.main if content in self.ghosts else self.small
        self.ghosts = [ghost for ghost in self.ghosts if ghost != content]
        while self.count([*self, content]) > self.ring.capacity:
            is_small = self.count(self.small) > self.ring.capacity / 10 or not self.main
            victim = (self.small if is_small else self.main).pop(0)
            if self[victim] > is_small:
                self[victim] = 0 if is_small else self[victim] - 1
                self.main.append(victim)
                continue
            del self[victim]
            self.ghosts += [victim] * is_small
            while self.count(self.ghosts) > 0.9 * self.ring.capacity:
                self.ghosts.pop(0)
        queue.append(content)
        self[content] = 0


def play_caches(ring, kind, sharing):
    """The share saved."""
    caches, saved = {node: kind(ring) for node in ring.nodes}, 0
    for time, node, content, size in ring.requests:
        home = ring.nodes[zlib.crc32(content.encode()) % len(ring.nodes)]
        keeper = home if sharing == "hash" else node
        is_kept = content in caches[keeper]
        asked = [keeper] if is_kept or sharing in ("alone", "hash") else ring.nodes
        reach, holder = ring.nearest(node, [each for each in asked if content in caches[each]])
        saved += reach * ring.share(time, size)
        if reach:
            caches[holder].touch(content)
        if not is_kept and size <= ring.capacity and not (sharing == "once" and reach):
            caches[keeper].admit(content)
    return saved


class PlannedNodes:
    def __init__(self, ring, daemon, fill):
        self.ring, self.daemon, self.fill = ring, daemon, fill
        self.disks = {node: Lru(ring) for node in ring.nodes}
        self.plans = defaultdict(dict)
        self.shares = {"local": 0, "neighbor": 0, "fill": 0}
        daemon.update(nodes=[
            {"id": node, "capacity": ring.capacity, "fill": fill,
             "neighbors": {other: reach for other, reach in reaches.items() if other != node}}
            for node, reaches in ring.reach.items()])

    def nearest(self, node, content, among):
        return self.ring.nearest(node, [each for each in among if content in among[each]])

    def serve(self, time, node, content, size):
        reach, holder = self.nearest(node, content, self.disks)
        if reach:
            self.disks[holder].touch(content)
        self.shares["local" if holder == node else "neighbor"] += (
            reach * self.ring.share(time, size))
        near, keeper = self.nearest(node, content, self.plans)
        if near > reach:
            self.disks[keeper].admit(content, self.plans[keeper])

    def report(self, requests, start, end):
        asked = {node: Counter() for node in self.disks}
        for _, node, content, size in requests:
            asked[node][content] += size
        self.daemon.update(
            contents=[{"id": content, "items": [{"id": "file", "size": self.ring.size[content]}]}
                      for content in {request.content for request in requests}],
            nodes=[{"id": node, "holds": dict.fromkeys(disk, ["file"])}
                   for node, disk in self.disks.items()])
        return self.daemon.expect(200, "POST", "/v1/traffic", {"reports": [
            {"node": node, "start": start, "end": end, "asked": counts}
            for node, counts in asked.items()]})["revision"]

    def follow(self, placement, time):
        self.plans = {row["id"]: row["items"] for row in placement["nodes"]}
        for node, plan in self.plans.items():
            for content in plan:
                if self.fill == "now" and content not in self.disks[node]:
                    reach, _ = self.nearest(node, content, self.disks)
                    size = self.ring.size[content]
                    self.shares["fill"] += (1 - reach) * self.ring.share(time, size)
                    self.disks[node].admit(content, plan)

    def play(self, interval):
        past, start = [], None
        for number, requests in itertools.groupby(self.ring.requests, lambda r: r.time // interval):
            end = number * interval
            if past:
                self.follow(self.daemon.placement(self.report(past, start, end)), end)
            past, start = list(requests), end
            for request in past:
                self.serve(*request)
        return self.shares
