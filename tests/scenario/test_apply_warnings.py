"""What ggap apply says of updates that are probably mistakes."""
import json

from harness import run

SHOW = "https://origin.example/show-a/s01/e01/"


def apply(daemon, update, *options):
    return run("ggap", "apply", "-", "--server", f"http://127.0.0.1:{daemon.port}", "--wait", 0,
               *options, input=json.dumps(update))


def episode(items):
    return {"contents": [{"id": "s01/e01", "pinned": True, "items": items}]}


def segments(base, size=100, count=40, name="seg-{}.m4s", **fields):
    return [{"id": str(k), "size": size, "url": base + name.format(k), **fields}
            for k in range(1, count + 1)]


def parts(base, length, first=1):
    return [{"id": f"part-{k}", "size": 100 * length,
             "files": {"url": base + "seg-$Number$.m4s", "first": k, "count": length}}
            for k in range(first, 41, length)]


def test_unrelated_urls(daemon):
    other = SHOW.replace("show-a", "show-b")
    listed = [{"id": "all", "size": 4000, "files": [{"url": s["url"]} for s in segments(SHOW)]}]
    for before, after, warns in [
        (segments(SHOW), segments(other, size=101), True),
        (segments(SHOW, version="a"), segments(other, version="b"), True),
        (segments(SHOW), segments(SHOW, name="other-{}.ts"), True),
        (parts(SHOW, 10), parts(other, 30), True),
        (segments(SHOW, version="a"), segments(SHOW, size=101, version="b"), False),
        (segments(SHOW), segments(SHOW.replace("origin", "cdn")), False),
        (segments(SHOW), segments(SHOW, name="seg-{}.m4s?token=1"), False),
        (segments(SHOW, version="a"), segments("https://cdn.example/e/", version="a"), False),
        (segments(SHOW), segments(other, count=41), False),
        (segments(SHOW), parts(SHOW, 10), False),
        (segments(SHOW), parts(other, 10), False),
        (parts(SHOW, 40), parts(SHOW, 10, first=31), False),
        (parts(SHOW, 20), listed, False),
        ([{"id": "1", "size": 1}], segments(SHOW), False),
    ]:
        daemon.update(**episode(before))
        reply = daemon.expect(200, "POST", "/v1/updates", episode(after))
        assert reply.get("warnings", 0) == warns, (before[0], after[0])


def test_apply_shows_a_replacement_before_other_warnings(daemon):
    daemon.update(**episode(segments(SHOW, name="{}.ts?token=secret")))
    update = {**episode(segments(SHOW.replace("show-a", "show-b"), size=7)),
              "nodes": [{"id": "a", "capacity": 0, "demand": {"later": 1}}]}
    for options in [["--dry-run"], []]:
        result = apply(daemon, update, *options)
        assert result.returncode == 0
        for text in ['"s01/e01"', "unrelated", "show-a", "show-b"]:
            assert text in result.stderr
        assert "secret" not in result.stderr


def test_a_zone_with_the_name_of_another(daemon):
    daemon.update(nodes=[{"id": "a", "capacity": 0, "zone": "North East"}])
    twin = {"nodes": [{"id": "b", "capacity": 0, "zone": "northeast"}]}
    assert '"northeast" differs from zone "North East"' in apply(daemon, twin).stderr
    assert not apply(daemon, twin).stderr


def test_demand_for_sites_that_are_no_nodes(daemon):
    daemon.update(nodes=[{"id": "pier", "capacity": 0}])
    before = daemon.get("/v1/problem")
    update = {"nodes": [{"id": site, "demand": {"film": 0.1}} for site in ["a/b", "pier", "depot"]]
              + [{"id": "new", "capacity": 1}]}
    result = apply(daemon, update)
    assert result.returncode == 2 and daemon.get("/v1/problem") == before
    for text in ['no node "a/b"', '2 nodes ("a/b", "depot")', "--skip-unknown"]:
        assert text in result.stderr
    result = apply(daemon, update, "--skip-unknown")
    assert result.returncode == 0 and 'left out 2 nodes ("a/b", "depot")' in result.stderr
    assert daemon.get("/v1/problem")["nodes"] == [
        {"id": "new", "capacity": 1}, {"id": "pier", "capacity": 0, "demand": {"film": 0.1}}]
