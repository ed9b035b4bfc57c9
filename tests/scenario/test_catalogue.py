"""Items of many files, their URLs, versions and estimated sizes. All data is synthetic."""
import hashlib
import random
from urllib.parse import quote

import pytest

from harness import on_both_stores, path_of, run
from problems import node

TEMPLATE = {"url": "https://origin.example/film/seg-$Number%03d$.m4s", "first": 151, "count": 150}


def one_item(name="c", size=10, **fields):
    return {"id": name, "pinned": True, "items": [{"id": "i", "size": size, **fields}]}


def get_item(daemon, name="c"):
    return daemon.get(path_of("contents", name))["items"][0]


def report(daemon, name="a", **parts):
    return daemon.expect(200, "POST", f"/v1/nodes/{name}/report", parts)


def find(daemon, url):
    return [(entry["id"], item) for entry in daemon.get(f"/v1/search?url={quote(url, safe='')}")[
        "contents"] for item in entry["matches"]]


def draw_file(draw, index):
    entry = {"url": draw.choice(["/a/", "/a/b/", "http://h.example/", "é/"]) + str(index)
             + "x" * draw.randrange(200) + draw.choice([".ts", "", "?n=1"])}
    if draw.random() < 0.5:
        entry["size"] = draw.randrange(1, 2**draw.randint(1, 40))
        if draw.random() < 0.5:
            first = draw.randrange(2**40)
            entry["range"] = [first, first + entry["size"] - 1]
    if draw.random() < 0.3:
        entry["sha256"] = hashlib.sha256(entry["url"].encode()).hexdigest()
    return entry


@on_both_stores
def test_files_come_back_as_given_in_contents_and_plans_after_a_restart(daemon):
    draw = random.Random(1)
    items = [{"id": "huge", "size": 5, "files": {**TEMPLATE, "count": 10**15}, "version": "a\"b"},
             {"id": "list", "size": 2**50, "files": [draw_file(draw, k) for k in range(300)]}]
    given = {"id": "c", "pinned": True, "title": "t", "share": 0.5, "items": items}
    revision = daemon.place(nodes=[node("a", 2**51)], contents=[given])["revision"]
    daemon.kill()
    daemon.start()
    assert daemon.get("/v1/contents/c") == given
    assert daemon.update(contents=[given]) == revision
    assert daemon.plan("a")["items"] == [
        {"content": "c", "item": item.pop("id"), **item} for item in items]


@pytest.mark.parametrize("fields, pointer, words", [
    ({"files": []}, "/files", "at least one file"),
    ({"files": "x"}, "/files", "a template"),
    ({"files": {"url": "/a.ts", "count": 2}}, "/files/url", "no such number"),
    ({"files": {"url": "/$Time$-$Number$", "count": 2}}, "/files/url", "another identifier"),
    ({"files": {"url": "/$Number%5d$", "count": 2}}, "/files/url", "another identifier"),
    ({"files": {"url": "/$Number%09999999999999999999d$", "count": 2}}, "/files/url", "identifier"),
    ({"files": {"url": "/" + "$Number%030d$" * 300, "count": 2}}, "/files/url", "too long"),
    ({"files": {"url": "ftp://h/$Number$", "count": 2}}, "/files/url", "http://"),
    ({"files": {"url": "/$Number$"}}, "/files/count", "missing"),
    ({"files": {"url": "/$Number$", "count": 0}}, "/files/count", "1"),
    ({"files": {"url": "/$Number$", "count": 1, "last": 2}}, "/files/last", "url, first, count"),
    ({"files": [{"url": "/a"}, {"size": 1}]}, "/files/1/url", "missing"),
    ({"files": [{"url": "/a"}, {"url": "/b"}, {"url": "/a"}]}, "/files/2/url", "file 0"),
    ({"files": [{"url": "/a", "size": 3, "range": [0, 9]}]}, "/files/0/range", "covers 10"),
    ({"files": [{"url": "/a", "size": 3}]}, "/size", "make 3"),
    ({"files": [{"url": "/a", "size": 11}, {"url": "/b"}]}, "/size", "make 11"),
    ({"files": TEMPLATE, "url": "/a"}, "/url", "cannot go with files"),
    ({"version": []}, "/version", "text"),
    ({"estimated": 2}, "/estimated", "true")])
def test_bad_items_are_refused_at_their_place(daemon, fields, pointer, words):
    problem = daemon.expect(422, "POST", "/v1/updates", {"contents": [one_item(**fields)]})
    assert problem["pointer"] == "/contents/0/items/0" + pointer and words in problem["detail"]


NAMES = ["seg-{}.m4s", "seg-{:05d}.m4s", "720{}0.ts", "{0}/seg-{0}.ts", "{}/a1.ts", "s.ts?n={}",
         "seg-{}-v1-a1.ts?v=3"]


def draw_content(draw, name):
    """Returns it, and the id of the item that has each URL."""
    base = draw.choice([f"https://origin.example/{name}/", f"/flat/{name}_", f"{name}/v1/"])
    pattern, form = draw.choice(NAMES), draw.choice(["template", "list", "single", "hashed"])
    items, owners, first = [], {}, draw.choice([0, 1, 95, 10**12])
    for part in range(4):
        count = draw.choice([1, 3, 12])
        urls = [base + pattern.format(number) for number in range(first, first + count)]
        if form == "hashed":
            urls = [base + hashlib.sha256(url.encode()).hexdigest()[:12] + ".ts" for url in urls]
        if form == "template":
            text = pattern.replace("{:05d}", "$Number%05d$").format("$Number$")
            items.append({"id": str(part), "size": 1,
                          "files": {"url": base + text, "first": first, "count": count}})
        elif form == "single":
            items += [{"id": url, "size": 1, "url": url} for url in urls]
        else:
            items.append({"id": str(part), "size": 1, "files": [{"url": url} for url in urls]})
        owners.update({url: url if form == "single" else str(part) for url in urls})
        first += count
    owners[base + pattern.format(first)] = None
    return {"id": name, "items": items}, owners


def test_every_url_leads_to_its_item_and_no_other_url_does(daemon):
    draw = random.Random(2)
    drawn = [draw_content(draw, f"film{k}") for k in range(80)]
    daemon.update(contents=[entry for entry, _ in drawn])
    daemon.update(remove={"contents": [entry["id"] for entry, _ in drawn[70:]]})
    for index, (entry, owners) in enumerate(drawn):
        for url, item in owners.items():
            assert find(daemon, url) == ([(entry["id"], item)] if item and index < 70 else []), url


def test_a_url_is_found_in_other_spellings(daemon):
    daemon.update(contents=[
        one_item("film", files=TEMPLATE), one_item("spaced", url="/a%20b/c.ts?v=3"),
        {"id": "ranged", "items": [{"id": str(k), "size": 5, "url": "/f.mp4",
                                    "range": [5 * k, 5 * k + 4]} for k in range(2)]}])
    for url in ("/film/seg-151.m4s", "HTTP://Origin.Example:80/film/seg-300.m4s?CMCD=br%3D1#t",
                "/x/..//film/./seg%2D200.m4s"):
        assert find(daemon, url) == [("film", "i")], url
    for url in ("https://other.example/film/seg-151.m4s", "/film/seg-150.m4s", "/film/seg-301.m4s",
                "/film/seg-0151.m4s", "/a b/c.ts", "/a b/c.ts?v=31", "", "/" + "9" * 3000, "%"):
        assert find(daemon, url) == [], url
    assert find(daemon, "http://any.example/a b/c.ts?token=1&v=3") == [("spaced", "i")]
    assert find(daemon, "/f.mp4") == [("ranged", "0"), ("ranged", "1")]
    daemon.place(nodes=[node("a")])
    shown = run("ggap", "why", "/film/seg-200.m4s", "--server", f"127.0.0.1:{daemon.port}")
    assert shown.stdout.startswith("That file is in item i of film.\nfilm in zone default: ")


@pytest.mark.parametrize("before, after, replaced", [
    ({"version": "1"}, {"version": "2"}, True),
    ({"version": "1"}, {"version": 1}, False),
    ({}, {"version": "1"}, False),
    ({"version": "1"}, {}, False),
    ({"estimated": True}, {"size": 20}, False),
    ({"estimated": True, "version": "1"}, {"estimated": True, "version": "2"}, True),
    ({"files": TEMPLATE}, {"files": {**TEMPLATE, "first": 152}}, True),
    ({"files": TEMPLATE}, {"files": {**TEMPLATE, "url": "/moved/$Number$"}}, False),
    ({"files": [{"url": "/a", "sha256": "a" * 64}]},
     {"files": [{"url": "/a", "sha256": "b" * 64}]}, True)])
def test_an_item_is_replaced_only_if_its_bytes_change(daemon, before, after, replaced):
    daemon.place(nodes=[node("a", holds={"c": ["i"]})], contents=[one_item(**before)])
    moved = daemon.place(contents=[one_item(**after)])["moved"]
    plan = daemon.plan("a")
    assert plan["purge"] == plan["fetch"] == [{"content": "c", "item": "i"}] * replaced
    assert not replaced or moved == 10


@on_both_stores
def test_a_real_size_replaces_the_guess_and_outlasts_its_repetition(daemon):
    guess = one_item(files=TEMPLATE, estimated=True, version="1")
    daemon.place(nodes=[node("a")], contents=[guess])
    assert daemon.plan("a")["items"][0]["estimated"] is True
    revision = report(daemon, holds={"c": ["i"]}, sizes={"c": {"i": 37}})["revision"]
    placement = daemon.placement(revision)
    assert (placement["nodes"][0]["used"], placement["moved"]) == (37, 0)
    daemon.kill()
    daemon.start()
    plan = daemon.plan("a")
    assert (plan["used"], plan["fetch"], plan["purge"]) == (37, [], [])
    assert "estimated" not in plan["items"][0] and get_item(daemon)["measured"] is True

    assert report(daemon, sizes={"c": {"i": 38}})["revision"] == revision
    assert daemon.update(contents=[guess]) == revision
    assert daemon.update(**daemon.get("/v1/problem")) == revision
    guess["items"][0]["version"] = "2"
    daemon.place(contents=[guess])
    assert get_item(daemon) == guess["items"][0]


def test_an_item_that_turns_out_too_large_moves(daemon):
    wanted = {"id": "c", "max_copies": 1,
              "items": [{"id": "i", "size": 10, "estimated": True, "utility": {"a": 2, "*": 1}}]}
    placement = daemon.place(nodes=[node("a", 20), node("b")], contents=[wanted])
    assert [entry["used"] for entry in placement["nodes"]] == [10, 0]
    placement = daemon.placement(report(daemon, sizes={"c": {"i": 50}})["revision"])
    assert [entry["used"] for entry in placement["nodes"]] == [0, 50]


def test_a_size_counts_only_from_a_node_that_was_told_to_fetch_those_bytes(daemon):
    contents = [one_item("c", estimated=True, version="1"), one_item("exact"),
                one_item("ranged", estimated=True, url="/f", range=[0, 9]),
                one_item("listed", estimated=True, files=[{"url": "/a", "size": 8}, {"url": "/b"}])]
    daemon.place(nodes=[node("a"), node("b", 0)], contents=contents)
    report(daemon, "b", sizes={"c": {"i": 5}})
    old = daemon.plan("a")["version"]
    contents[0]["items"][0]["version"] = "2"
    revision = daemon.place(contents=contents)["revision"]
    sizes = {name: {"i": 7, "other": 1} for name in ("c", "exact", "ranged", "listed", "unknown")}
    assert report(daemon, version=old, holds={"c": ["i"]}, sizes=sizes)["revision"] == revision
    assert [get_item(daemon, entry["id"])["size"] for entry in contents] == [10] * 4
    report(daemon, version=daemon.plan("a")["version"], holds={"c": ["i"]}, sizes=sizes)
    assert [get_item(daemon, entry["id"])["size"] for entry in contents] == [7, 10, 10, 10]
    problem = daemon.expect(422, "POST", "/v1/nodes/a/report", {"sizes": {"c": {"i": 0}}})
    assert problem["pointer"] == "/sizes/c/i"


@pytest.mark.parametrize("holds", [{"c": ["i"]}, {}], ids=["held", "awaited"])
@pytest.mark.parametrize("update, planned, purged", [
    ({"contents": [{"id": "c", "items": [{"id": "i", "size": 10, "version": "2"}]}]}, ["2"], True),
    ({"contents": [{"id": "c", "only_on": []}]}, [], True),
    ({"remove": {"contents": ["c"]}}, [], True),
    ({"contents": [{"id": "audio", "items": [{"id": "i", "size": 1000}]}]}, [], False)],
    ids=["replaced", "barred", "removed", "need"])
def test_a_change_reaches_a_zone_that_only_keeps_a_content(daemon, holds, update, planned, purged):
    kept = {"id": "c", "needs": ["audio"], "items": [{"id": "i", "size": 10, "version": "1"}]}
    daemon.place(nodes=[node("a", demand={"c": 1}, holds=holds)], contents=[kept])
    daemon.place(nodes=[{"id": "a", "demand": None}])
    assert daemon.plan("a")["used"] == 10
    daemon.place(**update)
    plan = daemon.plan("a")
    assert [item["version"] for item in plan["items"]] in ([], planned)
    assert plan["purge"] == [{"content": "c", "item": "i"}] * (purged and bool(holds))
