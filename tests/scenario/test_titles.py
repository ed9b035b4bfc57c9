"""Demand by title, and contents that need others. All data is synthetic."""
import itertools
import json
import random

import pytest

from harness import path_of, run
from problems import content, node

GB = 10**9


def rendition(name, size, **fields):
    return content(name, size, utility=0, title=name.rpartition("/")[0], **fields)


def film(title, scale=1):
    needs = [f"{title}/audio"]
    return [rendition(f"{title}/720p", 4 * scale, share=0.25, needs=needs),
            rendition(f"{title}/1080p", 8 * scale, share=0.75, needs=needs),
            rendition(f"{title}/audio", scale)]


def placed(placement):
    return {name for entry in placement["nodes"] for name in entry["items"]}


def ask(daemon, name, query=""):
    [zone] = daemon.get(f"{path_of('contents', name)}/placement{query}")["zones"]
    return zone


def solve(problem, *flags):
    result = run("ggap", "solve", "-", *flags, input=json.dumps(problem))
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def verify(problem, placement, tmp_path):
    (tmp_path / "problem.json").write_text(json.dumps(problem))
    return run("ggap", "verify", tmp_path / "problem.json", "-",
               input=json.dumps(placement))


@pytest.mark.parametrize("demand, rates", [
    ({"film": 8}, [2, 6, 8]),
    ({"film/720p": 5}, [5, 0, 5]),
    ({"film/720p": 5, "film/1080p": 1, "film/audio": 4}, [5, 1, 6]),
    ({"film/720p": 5, "film/audio": 7}, [5, 0, 7]),
    ({"film": 8, "film/720p": 1}, [3, 6, 9])])
def test_each_content_gets_its_part_of_the_demand(daemon, demand, rates):
    contents = film("film", GB)
    update = {"nodes": [node("a", 20 * GB, demand=demand)], "contents": contents}
    assert "warnings" not in daemon.expect(200, "POST", "/v1/updates", update)
    assert daemon.placement()["utility"] == pytest.approx(
        4 * rates[0] + 8 * rates[1] + rates[2])
    assert [ask(daemon, entry["id"])["figures"]["demand"] for entry in contents] == rates


def test_demand_by_title_is_the_same_problem_as_demand_by_content():
    draw = random.Random(1)
    contents = [entry for k in range(30) for entry in film(f"t{k}", draw.randint(1, 9) * GB)]
    for entry in contents:
        entry.pop("needs", None)
    nodes = [node(f"n{k}", 150 * GB, neighbors={"*": 0.4},
                  demand={f"t{t}": draw.randint(1, 50) for t in draw.sample(range(30), 12)})
             for k in range(4)]
    spelt_out = [{**entry, "demand": {c["id"]: entry["demand"][c["title"]] * c.get("share", 1)
                                      for c in contents if c["title"] in entry["demand"]}}
                 for entry in nodes]
    by_title, by_content = (solve({"nodes": given, "contents": contents})
                            for given in (nodes, spelt_out))
    assert by_title["utility"] <= by_content["bound"] * (1 + 1e-9)
    assert by_content["utility"] <= by_title["bound"] * (1 + 1e-9)
    assert by_title["utility"] == pytest.approx(by_content["utility"], rel=0.01)


def test_a_change_to_any_part_of_a_title_is_planned(daemon):
    video, _, audio = film("film")
    daemon.place(nodes=[node("a", demand={"film/720p": 1}),
                        node("b", zone="z", demand={"film": 1})])
    receipt = daemon.expect(200, "POST", "/v1/updates", {"contents": [video]})
    assert receipt["first_warning"].startswith('needs of content "film/720p" names')
    assert [entry["used"] for entry in daemon.placement()["nodes"]] == [4, 4]
    assert [entry["used"] for entry in daemon.place(contents=[audio])["nodes"]] == [5, 5]
    after = daemon.place(contents=[{"id": "film/audio", "only_on": ["b"]}])
    assert [entry["used"] for entry in after["nodes"]] == [0, 5]
    zone = ask(daemon, "film/720p", "?zone=default")
    assert zone["reason"] == "needs" and '"film/audio"' in zone["why"]
    after = daemon.place(remove={"contents": ["film/audio"]})
    assert [entry["used"] for entry in after["nodes"]] == [4, 4]


def test_a_pin_covers_what_the_content_needs(daemon):
    contents = film("film")
    contents[0]["pinned"] = True
    assert placed(daemon.place(nodes=[node("a")], contents=contents)) == {"film/720p", "film/audio"}
    assert ask(daemon, "film/audio")["reason"] == "pinned"
    after = daemon.place(nodes=[node("a", 4)])
    assert "film/720p" not in placed(after) and "film/720p" in after["unplaced_pins"]


def test_what_earns_nothing_is_placed_for_what_needs_it_and_then_stays(daemon):
    contents = [content("tile", 10, utility=9, needs=["base"]),
                content("base", 10, utility=0, needs=["sound", "tile"]),
                content("sound", 10, utility=0)]
    nodes = [node(name, 20) for name in "abc"]
    first = daemon.place(nodes=nodes, contents=contents)
    assert placed(first) == {"tile", "base", "sound"} and first["utility"] == 9
    again = daemon.place(contents=[content("other", 100)])
    assert [entry["items"] for entry in again["nodes"]] == [e["items"] for e in first["nodes"]]


def find_optimum(contents, demand, capacity):
    """For one node whose demand names only videos."""
    rates = {entry["id"]: demand.get(entry["id"], 0) for entry in contents}
    for entry in contents:
        for needed in entry.get("needs", []):
            rates[needed] += demand.get(entry["id"], 0)
    best = 0
    for count in range(len(contents) + 1):
        for chosen in itertools.combinations(contents, count):
            names = {entry["id"] for entry in chosen}
            if (sum(entry["items"][0]["size"] for entry in chosen) <= capacity
                    and all(set(entry.get("needs", [])) <= names for entry in chosen)):
                best = max(best, sum(rates[entry["id"]] * entry["items"][0]["size"] / GB
                                     for entry in chosen))
    return best


@pytest.mark.parametrize("algorithm", ["auto", "exact", "paper"])
def test_video_never_goes_without_its_audio_however_tight_the_room(algorithm, tmp_path):
    reached = possible = 0
    for seed in range(25):
        draw = random.Random(seed)
        contents = [entry for k in range(3) for entry in film(f"t{k}", draw.randint(1, 4) * GB)]
        demand = {entry["id"]: draw.randint(1, 9) for entry in contents if "needs" in entry}
        capacity = draw.randint(4, 40) * GB
        problem = {"nodes": [node("a", capacity, demand=demand)], "contents": contents}
        placement = solve(problem, "--algorithm", algorithm)
        names = placed(placement)
        assert all(f"{name.partition('/')[0]}/audio" in names for name in names), seed
        assert verify(problem, placement, tmp_path).returncode == 0, seed
        optimum = find_optimum(contents, demand, capacity)
        assert placement["utility"] <= optimum * (1 + 1e-9) <= placement["bound"] * (1 + 1e-6)
        reached, possible = reached + placement["utility"], possible + optimum
    assert reached >= (0.5 if algorithm == "paper" else 0.97) * possible


def test_verify_and_export_know_the_rule(tmp_path):
    problem = {"nodes": [node("a", demand={"film/720p": 1})], "contents": film("film")}
    placement = solve(problem)
    del placement["nodes"][0]["items"]["film/audio"]
    result = verify(problem, placement, tmp_path)
    assert result.returncode == 1
    assert '"film/720p" is placed in zone "default" without "film/audio"' in result.stderr
    model = run("ggap", "export", "--lp", tmp_path / "problem.json").stdout
    assert " need0_0: y0_0 - y0_1 <= 0\n" in model


def test_why_answers_for_a_title(daemon):
    daemon.place(nodes=[node("a", 6, demand={"film": 8})], contents=film("film"))
    for holds, state in (({}, "filling"), ({"film/720p": ["0"]}, "filling"),
                         ({"film/720p": ["0"], "film/audio": ["0"]}, "live")):
        daemon.place(nodes=[{"id": "a", "holds": holds}])
        zone = ask(daemon, "film")
        assert zone["state"] == state
    assert zone["why"] == "Of its 3 contents, 2 are placed and 2 live."
    assert zone["figures"] == {"size": 13, "demand": 8}
    assert [(entry["id"], entry["share"], entry["reason"]) for entry in zone["contents"]] == [
        ("film/1080p", 0.75, "item_too_large"), ("film/720p", 0.25, "placed"),
        ("film/audio", 1, "placed")]
    assert [(item["content"], len(item["holders"])) for item in zone["items"]] == [
        ("film/1080p", 0), ("film/720p", 1), ("film/audio", 1)]

    shown = run("ggap", "why", "film", "--server", f"127.0.0.1:{daemon.port}").stdout
    assert shown.startswith("film in zone default: live\n")
    assert ["film/1080p", "0.75", "8", "B", "6", "unplaced", "item_too_large"] in [
        line.split() for line in shown.splitlines()]

    daemon.place(nodes=[node("a", 2)])
    zone = ask(daemon, "film")
    assert (zone["state"], zone["reason"]) == ("unplaced", "item_too_large")  # audio does not play


@pytest.mark.parametrize("limit", [1, 100])
def test_search_lists_titles_in_place_of_their_contents(daemon, limit):
    daemon.update(contents=[*film("b"), *film("b-2"), content("a", 1), content("b-1", 1),
                            content("x", 1, title="c"), content("d", 1, title="d")])

    def find(query):
        found, path = [], f"/v1/search?limit={limit}&{query}"
        while path:
            page = daemon.get(path)
            found, path = found + page["contents"], page["next"]
        return found

    assert [(entry["id"], entry.get("contents")) for entry in find("titles=1")] == [
        ("a", None), ("b", 3), ("b-1", None), ("b-2", 3), ("c", 1), ("d", None)]
    assert find("titles=1&q=B-2") == [
        {"id": "b-2", "items": 3, "size": 13, "pinned": False, "contents": 3}]
    assert [entry["id"] for entry in find("titles=1&q=audio")] == ["b-2/audio", "b/audio"]
    assert [(entry["id"], entry["title"]) for entry in find("q=x")] == [("x", "c")]
