"""Writing and reading nodes and contents."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import on_both_stores, path_of
from problems import content, node
from support import checker

ODD_IDS = ["a/b", "a%2Fb", "100% + ?x=1#y", " padded ", "Köln-東京-🎬", "..", "plan", "a/plan",
           "'; DROP TABLE nodes; --", '<b>"\\', "~0~1", "%s%n", "é" * 127 + "x"]


def ids(objects):
    return [entry["id"] for entry in objects]


def test_empty_state(daemon):
    assert daemon.request("GET", "/healthz").status == 200
    assert daemon.get("/v1/problem") == {"nodes": [], "contents": []}
    placement = daemon.placement()
    assert (placement["nodes"], placement["utility"], placement["gap"]) == ([], 0, 0)
    assert daemon.update() == placement["revision"]


@on_both_stores
def test_every_field_is_kept_across_a_restart(daemon, mock):
    station = node("a", 2**53, zone="west", kind="d2d", position=[50.9, -6.95], ttl=3600, seq=4,
                   demand={"film": 0.1 + 0.2}, neighbors={"b": 0.6, "*": 0.2}, drain=True,
                   holds={"film": ["0"]}, push_url=mock.url, serve_url="http://127.0.0.1/cache/")
    film = content("film", 2**32 + 1, utility={"a": 8.5, "*": 1}, max_copies=2, max_per_node=1,
                   only_on=["a", "b"], pinned=True)
    film["items"][0].update(weight=0.25, url="http://127.0.0.1/film", range=[5, 2**32 + 5],
                            sha256="0123456789abcdef" * 4)
    daemon.update(nodes=[station], contents=[film])
    daemon.stop()
    daemon.start()
    assert daemon.get("/v1/problem") == {"nodes": [station], "contents": [film]}
    assert daemon.get("/v1/nodes/a").items() >= station.items()
    assert daemon.get("/v1/contents/film").items() >= film.items()


@pytest.mark.parametrize("given, size", [("4 GB", 4 * 10**9), ("512MiB", 2**29), (4e9, 4 * 10**9)])
def test_sizes_may_have_units(daemon, given, size):
    daemon.update(nodes=[node(7, given)])
    assert daemon.get("/v1/nodes/7")["capacity"] == size


@on_both_stores
def test_update_merges_clears_and_replaces(daemon):
    daemon.update(nodes=[node("a", zone="west", demand={"x": 1, "y": 2}, neighbors={"*": 0.5})])
    daemon.update(nodes=[{"id": "a", "demand": {"z": 3}, "neighbors": None}])
    assert daemon.get("/v1/problem")["nodes"] == [node("a", zone="west", demand={"z": 3})]


@pytest.mark.parametrize("kind, whole, extra", [("nodes", node("a"), {"zone": "west"}),
                                                ("contents", content("a", 1), {"pinned": True})])
def test_one_object_is_put_patched_and_deleted(daemon, kind, whole, extra):
    path = path_of(kind, "a")
    daemon.expect(404, "GET", path)
    daemon.expect(404, "PATCH", path, extra)
    created = daemon.expect(201, "PUT", path, whole)["revision"]
    assert daemon.expect(200, "PATCH", path, extra)["revision"] == created + 1
    assert daemon.get("/v1/problem")[kind] == [{**whole, **extra}]
    daemon.expect(200, "PUT", path, whole)
    assert daemon.get("/v1/problem")[kind] == [whole]
    daemon.expect(200, "PUT", path, daemon.get(path))
    assert daemon.expect(422, "PUT", path, {**whole, "id": "b"})["pointer"] == "/id"
    daemon.expect(200, "DELETE", path)
    daemon.expect(404, "GET", path)


@on_both_stores
def test_write_that_changes_nothing_keeps_the_revision(daemon):
    revision = daemon.update(nodes=[node("a", demand={"x": 1, "y": 2}), node("b", "1 kB")])
    assert daemon.update(nodes=[node("b", 1000), node("a", demand={"y": 2, "x": 1})]) == revision
    assert daemon.update(**daemon.get("/v1/problem")) == revision
    assert daemon.update(remove={"nodes": ["absent"]}) == revision


def test_references_wait_for_their_target(daemon):
    early = {"nodes": [node("a", 10**9, demand={"film": 3})]}
    assert daemon.expect(200, "POST", "/v1/updates", early)["warnings"]
    assert daemon.place(contents=[content("film", 10**9, utility=0)])["utility"] == 3


@on_both_stores
def test_odd_ids_stay_text(daemon, mock):
    for name in ODD_IDS:
        daemon.expect(201, "PUT", path_of("nodes", name), {"capacity": 1, "push_url": mock.url})
        daemon.expect(201, "PUT", path_of("contents", name),
                      {"items": [{"id": name, "size": 1, "utility": {name: 1}}]})
    daemon.placement()
    daemon.stop()
    daemon.start()
    assert checker.held(daemon.placement()) == {(name, name, name) for name in ODD_IDS}
    for name in ODD_IDS:
        assert daemon.get(path_of("nodes", name))["id"] == daemon.plan(name)["node"] == name


BAD_UPDATES = [
    ({"node": []}, "/node"),
    ({"nodes": {}}, "/nodes"),
    ({"nodes": [node("a", -1)]}, "/nodes/0/capacity"),
    ({"nodes": [node("a", 2**53 + 1)]}, "/nodes/0/capacity"),
    ({"nodes": [node("a", "lots")]}, "/nodes/0/capacity"),
    ({"nodes": [node("a", colour="red")]}, "/nodes/0/colour"),
    ({"nodes": [node("a"), node("a")]}, "/nodes/1"),
    ({"nodes": [node("*")]}, "/nodes/0/id"),
    ({"nodes": [node("two\nlines")]}, "/nodes/0/id"),
    ({"nodes": [node("x" * 256)]}, "/nodes/0/id"),
    ({"nodes": [node("a", neighbors={"b/~": 1.5})]}, "/nodes/0/neighbors/b~1~0"),
    ({"nodes": [node("a", push_url="ftp://127.0.0.1/")]}, "/nodes/0/push_url"),
    ({"nodes": [node("a"), {"id": "new"}]}, "/nodes/1"),
    ({"contents": [content("c")]}, "/contents/0/items"),
    ({"contents": [content("c", 1, 0)]}, "/contents/0/items/1/size"),
    ({"contents": [content("c", 1.5)]}, "/contents/0/items/0/size"),
    ({"contents": [content("c", 1, utility=-1)]}, "/contents/0/items/0/utility"),
    ({"contents": [content("c", 1, max_copies=0)]}, "/contents/0/max_copies"),
]


@on_both_stores
def test_bad_update_names_its_field_and_changes_nothing(daemon):
    revision = daemon.update(nodes=[node("kept")])
    for update, pointer in BAD_UPDATES:
        body = {"nodes": [node("a")], "contents": [content("c", 1)], "remove": {"nodes": ["kept"]},
                **update}
        reply = daemon.request("POST", "/v1/updates", body)
        assert reply.status == 422, update
        assert reply.headers["Content-Type"].startswith("application/problem+json")
        assert reply.body["pointer"].startswith(pointer) and reply.body["detail"]
    assert daemon.revision() == revision
    assert daemon.get("/v1/problem") == {"nodes": [node("kept")], "contents": []}


def test_other_errors_are_problem_documents(daemon):
    for status, method, path, body in [
        (400, "POST", "/v1/updates", b'{"nodes": ['),
        (400, "POST", "/v1/updates", b""),
        (400, "POST", "/v1/updates", b'{"nodes": [{"id": "\xff"}]}'),
        (400, "GET", "/v1/placement?revision=soon", None),
        (400, "GET", "/v1/nodes?limit=-1", None),
        (404, "GET", "/v1/nothing", None),
        (404, "GET", "/v1/nodes/absent/plan", None),
        (404, "GET", "/v1/nodes/%FF%0A", None),
        (405, "DELETE", "/v1/updates", None),
    ]:
        reply = daemon.request(method, path, body)
        assert reply.status == status, path
        assert reply.body["detail"] and reply.body["status"] == reply.status


def test_repeated_key_is_refused(daemon):
    body = b'{"nodes": [{"id": "a", "capacity": 1, "capacity": 2}]}'
    reply = daemon.request("POST", "/v1/updates", body)
    assert reply.status == 422 and "capacity" in str(reply.body)


def test_content_type_is_ignored(daemon):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert daemon.request("POST", "/v1/updates", {"nodes": [node("a")]}, form).status == 200


@pytest.mark.parametrize("kind", ["nodes", "contents"])
def test_pages_list_everything_once(daemon, kind):
    daemon.update(nodes=[node(name) for name in ODD_IDS],
                  contents=[content(name, 1) for name in ODD_IDS])
    for limit in (1, 5):
        seen, path = [], f"/v1/{kind}?limit={limit}"
        while path:
            page = daemon.get(path)
            assert len(page[kind]) <= limit and len(seen) <= len(ODD_IDS)
            seen += ids(page[kind])
            path = page.get("next")
        assert seen == sorted(ODD_IDS)


@on_both_stores
def test_concurrent_writes_are_all_kept_in_order(daemon):
    names = [f"n{k:02}" for k in range(64)]
    with ThreadPoolExecutor(8) as pool:
        revisions = list(pool.map(lambda name: daemon.update(nodes=[node(name)]), names))
    assert len(set(revisions)) == len(names)
    assert sorted(ids(daemon.placement(max(revisions))["nodes"])) == names
