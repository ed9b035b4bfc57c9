"""conf/nginx.conf on real nginx, in front of a real agent."""
from edge import group, noise

FILM = noise(1, 9000)


def fill(daemon, origin, edge, *items):
    daemon.place(contents=[group("film", *items)])
    edge.agent.wait_for(*items)
    origin.requests.clear()


def test_a_hit_comes_from_the_node_and_a_miss_from_the_origin(daemon, origin, edge):
    item = origin.item("vod/a b.m4s", FILM, url=origin.url + "/vod/a%20b.m4s")
    fill(daemon, origin, edge, item)
    assert edge.get("/vod/a%20b.m4s") == (200, "HIT", FILM)
    assert edge.get("/vod/a%20b.m4s", Range="bytes=5-9") == (206, "HIT", FILM[5:10])
    for path in "/.ggap/index.db", "/vod/../.ggap/index.db", "/%2eggap/partial/":
        assert edge.get(path)[:2] == (404, None)
    assert edge.get("/other", **{"Cache-Control": "only-if-cached"})[0] == 504
    assert not origin.requests

    origin.files.update({"/other": b"other", "/vod/a b.m4s?v=2": b"second"})
    assert edge.get("/other") == (200, "MISS", b"other")
    assert edge.get("/vod/a%20b.m4s?v=2") == (200, "MISS", b"second")
    daemon.place(remove={"contents": ["film"]})
    edge.agent.wait_for()
    assert edge.get("/vod/a%20b.m4s") == (200, "MISS", FILM)


def test_a_piece_answers_only_its_own_range(daemon, origin, edge):
    fill(daemon, origin, edge, origin.item("film.mp4", FILM, 0, 999),
         origin.item("film.mp4", FILM, 1000, 4999))
    for first, last, source in [(0, 999, "HIT"), (1000, 4999, "HIT"), (0, 99, "MISS"),
                                (0, 4999, "MISS"), (1001, 4999, "MISS"), (5000, 8999, "MISS")]:
        reply = edge.get("/film.mp4", Range=f"bytes={first}-{last}")
        assert reply == (206, source, FILM[first:last + 1])
        content_range, = edge.headers.get_all("Content-Range")
        assert content_range.startswith(f"bytes {first}-{last}/")
    assert edge.get("/film.mp4") == (200, "MISS", FILM)
    assert edge.get("/film.mp4", Range="bytes=0-") == (206, "MISS", FILM)
    assert edge.get("/film.mp4", Range="bytes=0-999", **{"If-Range": '"x"'})[1] == "MISS"
    assert edge.get("/.ggap/pieces/0-999/film.mp4")[0] == 404


def test_a_second_agent_fills_from_the_first(daemon, origin, edge, start_agent):
    items = [origin.item("init.mp4", b"init"), origin.item("film.mp4", FILM, 1000, 4999)]
    fill(daemon, origin, edge, *items)
    second = start_agent("b")
    daemon.place(nodes=[{"id": "a", "drain": True}])
    second.wait_for(*items)
    assert second.files() == edge.agent.files() and not origin.requests
