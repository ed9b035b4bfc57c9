"""kill -9 at random moments under concurrent writes. GGAP_KILLS sets how many, GGAP_SEED when."""
import http.client
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

from harness import on_both_stores, plan_items, wait_until
from problems import content, node
from support import checker

KILLS = {"sqlite": 20, "postgresql": 5}
SEED = int(os.environ.get("GGAP_SEED", 1))
WRITERS = 4
CUT_OFF = (OSError, http.client.HTTPException)


class Writer:
    """Owns some nodes and contents. Step n rewrites them all, so each of them shows n."""

    def __init__(self, name, url):
        self.name, self.url = name, url
        self.step = 0  # the last that was acknowledged
        self.revisions = []

    def objects(self, step):
        """A node leaves and returns every few steps; a large content makes long commits."""
        nodes = [node(self.name, 10**9 + step, zone=self.name, push_url=self.url)]
        if step % 8 < 6:
            nodes.append(node(f"{self.name}-visitor", 10**9 + step, zone=self.name))
        sizes = [step] * (300 if step % 16 == 0 else 2)
        contents = [content(f"{self.name}-{step}", *sizes, only_on=[self.name]),
                    content(f"{self.name}-tip", step, only_on=[f"{self.name}-visitor"])]
        return (nodes, contents) if step else ([], [])

    def advance(self, daemon):
        step = self.step + 1
        nodes, contents = self.objects(step)
        remove = {"contents": [f"{self.name}-{step - 1}"] if step > 1 else [],
                  "nodes": [f"{self.name}-visitor"] if step % 8 == 6 else []}
        self.revisions.append(daemon.update(nodes=nodes, contents=contents, remove=remove))
        self.step = step

    def check(self, problem):
        """The step that was cut off may have been stored, but only whole."""
        def outline(nodes, contents):
            return ({entry["id"]: entry["capacity"] for entry in nodes
                     if entry["id"].startswith(self.name)},
                    {entry["id"]: [item["size"] for item in entry["items"]] for entry in contents
                     if entry["id"].startswith(self.name)})
        stored = outline(problem["nodes"], problem["contents"])
        self.step += stored == outline(*self.objects(self.step + 1))
        assert stored == outline(*self.objects(self.step))


class Witness:
    """Remembers what every version of every plan has stood for."""

    def __init__(self):
        self.items, self.newest = {}, {}

    def see(self, plan):
        items = self.items.setdefault((plan["node"], plan["version"]), plan["items"])
        assert items == plan["items"], "a version was used twice"

    def advance(self, daemon):
        for name in (f"w{k}{suffix}" for k in range(WRITERS) for suffix in ("", "-visitor")):
            reply = daemon.request("GET", f"/v1/nodes/{name}/plan?wait=0")
            if reply.status == 200:
                self.see(reply.body)
                assert reply.body["version"] >= self.newest.get(name, 0), "a version went back"
                self.newest[name] = reply.body["version"]


def advance_until_cut_off(client, daemon):
    try:
        while True:
            client.advance(daemon)
    except CUT_OFF:
        pass


@on_both_stores
def test_kill_9_loses_nothing_and_repeats_no_version(start_daemon, mock, backend):
    kills = int(os.environ.get("GGAP_KILLS", KILLS[backend]))
    daemon = start_daemon(placement={"settle": "1ms", "max_delay": "5ms", "time_limit": "20ms"})
    draw, witness = random.Random(SEED), Witness()
    writers = [Writer(f"w{k}", mock.url) for k in range(WRITERS)]
    for _ in range(kills):
        # Counting steps, and not time alone, gives a slow machine as much to lose as a fast one.
        target = sum(writer.step for writer in writers) + draw.randrange(40)
        with ThreadPoolExecutor(WRITERS + 1) as pool:
            clients = [pool.submit(advance_until_cut_off, client, daemon)
                       for client in [*writers, witness]]
            try:
                wait_until(lambda: sum(writer.step for writer in writers) >= target)
                time.sleep(draw.uniform(0, 0.02))
            finally:
                daemon.kill()
            for client in clients:
                client.result()
        daemon.start()
        problem = daemon.get("/v1/problem")
        for writer in writers:
            writer.check(problem)
        assert daemon.revision() == sum(writer.step for writer in writers)

    placement = daemon.placement()
    checker.verify(daemon.get("/v1/problem"), placement)
    witness.advance(daemon)
    planned = {entry for writer in writers for entry in plan_items(daemon.plan(writer.name))}
    wait_until(lambda: mock.held() == planned)
    for push in mock.pushes:
        witness.see(push.plan)
    revisions = [revision for writer in writers for revision in writer.revisions]
    assert len(set(revisions)) == len(revisions) and len(witness.items) > kills
    print(f"{kills} kills, {len(revisions)} acknowledged writes, {len(witness.items)} plans")
