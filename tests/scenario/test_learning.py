"""With no demand stated, synthetic viewers at real nginx get their film placed, and are counted."""
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from edge import group, noise
from harness import wait_until

SEGMENTS, SIZE = 8, 50_000
SOURCES = {"hit": "local", "detail=neighbor": "neighbor", "detail=origin": "origin"}


@pytest.fixture
def daemon(start_daemon):
    return start_daemon(demand={"interval": "1s"})


def wait_for_savings(daemon, **expected):
    def read():
        savings = daemon.get("/v1/savings")
        return {name: savings[name] for name in expected}
    try:
        wait_until(lambda: read() == expected)
    finally:
        assert read() == expected


@pytest.mark.parametrize("fill, query", [("now", ""), ("now", "?v=3"), ("on_demand", "")])
def test_the_viewers_film_is_placed_and_their_bytes_are_the_savings(daemon, origin, start_station,
                                                                    fill, query):
    """Only "a" has room, for one film. "b" saves half of what it gets from there."""
    flags = "--heartbeat", "100ms", "--fill", fill
    a = start_station("a", origin, SEGMENTS * SIZE, *flags)
    b = start_station("b", origin, 0, *flags)
    films = [group(name, *(origin.item(f"{name}/{k}.m4s{query}", noise(f"{name}{k}", SIZE),
                                       utility=None) for k in range(SEGMENTS)))
             for name in ("unseen", "rare", "loved")]
    placement = daemon.place(contents=films, nodes=[{"id": "b", "neighbors": {"a": 0.5}}])
    assert not any(node["items"] for node in placement["nodes"])
    origin.requests.clear()
    seen = Counter()

    def watch(station, film, segments=SEGMENTS):
        """Returns the sources, as the replies name them."""
        sources = Counter()
        for path in (f"/{film}/{k}.m4s{query}" for k in range(segments)):
            assert station.get(path)[2] == origin.files[path]
            sources[SOURCES[station.headers["Cache-Status"].split("; ")[-1]]] += SIZE
        seen.update(sources)
        return set(sources)

    watch(a, "rare", 1)
    wait_until(lambda: watch(a, "loved") == {"local"})
    wait_until(lambda: watch(b, "loved") == {"neighbor"})
    with ThreadPoolExecutor(12) as pool:
        replies = list(pool.map(lambda _: a.get(f"/loved/0.m4s{query}")[1], range(120)))
    seen["local"] += SIZE * replies.count("HIT")
    a.agent.wait_for(*films[2]["items"])
    assert all("demand" not in node for node in daemon.get("/v1/problem")["nodes"])

    filled = len(origin.requests) * SIZE - seen["origin"]
    assert filled >= SEGMENTS * SIZE if fill == "now" else filled == 0
    wait_for_savings(daemon, asked=sum(seen.values()), **seen, filled=filled, uncatalogued=0,
                     saved=seen["local"] + seen["neighbor"] // 2 - filled)


def test_what_was_served_while_the_daemon_was_away_counts_once(daemon, origin, start_station):
    edge = start_station("a", origin, "1MB", "--heartbeat", "50ms")
    origin.fallback = b"0123456789"
    for turn in range(1, 4):
        assert edge.get("/before")[0] == 200
        daemon.kill()
        for number in range(20):
            assert edge.get(f"/{number}?user=7")[0] == 200
        daemon.start(daemon.port)
        wait_for_savings(daemon, asked=turn * 210, origin=turn * 210, uncatalogued=turn * 210)
    daemon.expect(200, "DELETE", "/v1/nodes/a")
    edge.get("/after")
    wait_for_savings(daemon, asked=640)
