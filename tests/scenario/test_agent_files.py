"""ggap-agent with items of many files, and with files that several items share."""
import signal

import pytest

from edge import group, noise
from harness import wait_until


def neighbour_with(daemon, server, *items):
    daemon.update(nodes=[{"id": "b", "capacity": "1MB", "serve_url": server.url, "drain": True,
                          "holds": {"film": [item["id"] for item in items]}}])


def test_templates_and_lists_are_stored_and_evicted_whole(daemon, origin, start_agent):
    origin.keeps_alive = True
    agent = start_agent("a", 40_000, "--parallel", "1")
    run = origin.run("film", 30)
    whole = noise(1, 5000)
    origin.files.update({"/list/init.mp4": b"init", "/list/empty.vtt": b"", "/list/all.mp4": whole})
    listed = origin.listed("list", "list/init.mp4", "list/empty.vtt")
    listed["files"].append({"url": origin.url + "/list/all.mp4", "range": [100, 199]})
    listed["size"] += 100
    daemon.place(contents=[group("film", run), group("list", {**listed, "utility": 50})])
    agent.wait_for(run, listed)
    expected = origin.as_stored()
    expected[".ggap/pieces/100-199/list/all.mp4"] = expected.pop("list/all.mp4")[100:200]
    assert agent.files() == expected
    assert (len(origin.requests), origin.connections) == (33, 1)

    rich = origin.item("rich", noise(2, 10_000), utility=99)
    daemon.place(contents=[group("rich", rich)])
    agent.wait_for(listed, rich)
    assert not (agent.directory / "film").exists()


def test_a_crash_and_a_failure_keep_the_finished_files(daemon, origin, start_agent):
    agent = start_agent()
    item = origin.run("film", 6)
    fifth = origin.files.pop("/film/5.m4s")
    origin.tells_etag, origin.stalling = True, {"/film/3.m4s"}
    origin.flowing.clear()
    daemon.place(contents=[group("film", item)])
    wait_until(lambda: "film/2.m4s" in agent.sizes() and agent.partial_bytes() == 500)
    agent.stop(signal.SIGKILL)
    origin.requests.clear()
    origin.flowing.set()
    agent.start()
    assert wait_until(agent.failures) == {item["id"]: "origin: HTTP 404, for /film/5.m4s"}
    assert not agent.holds()
    origin.files["/film/5.m4s"] = fifth
    agent.wait_for(item)
    assert agent.files() == origin.as_stored()
    assert [request[:2] for request in origin.requests if request.path != "/film/5.m4s"] == [
        ("/film/3.m4s", "bytes=500-"), ("/film/4.m4s", None), ("/film/6.m4s", None)]


def test_only_lost_and_changed_files_are_fetched_again(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--scan", "100ms")
    item = origin.run("film", 6)
    daemon.place(contents=[group("film", item)])
    agent.wait_for(item)
    origin.take_paths()
    (agent.directory / "film/2.m4s").unlink()
    wait_until((agent.directory / "film/2.m4s").exists)
    agent.stop()
    (agent.directory / "film/5.m4s").write_bytes(b"changed")
    agent.start()
    wait_until(lambda: "is stored" in agent.log())
    assert agent.files() == origin.as_stored()
    assert origin.take_paths() == ["/film/2.m4s", "/film/5.m4s"]


def test_a_part_of_an_item_goes_when_the_item_leaves_the_plan(daemon, origin, start_agent):
    agent = start_agent()
    item = origin.run("film", 3)
    del origin.files["/film/3.m4s"]
    daemon.place(contents=[group("film", item)])
    wait_until(agent.failures)
    daemon.place(remove={"contents": ["film"]})
    wait_until(lambda: not agent.sizes())


@pytest.mark.parametrize("size", [10, 2000])
def test_a_wrong_sum_fails_until_the_origin_is_put_right(daemon, origin, start_agent, size):
    agent = start_agent()
    item = origin.run("film", 4)
    right, origin.files["/film/2.m4s"] = origin.files["/film/2.m4s"], b"x" * size
    daemon.place(contents=[group("film", item)])
    assert "wrong size" in wait_until(agent.failures)[item["id"]] and not agent.holds()
    assert agent.frozen_usage() <= item["size"]
    origin.files["/film/2.m4s"] = right
    agent.wait_for(item)
    assert agent.files() == origin.as_stored()
    assert origin.requests.count(("/film/1.m4s", None, None)) == 1


def test_a_neighbour_s_files_are_used_and_its_error_page_is_not(daemon, origin, start_origin,
                                                                start_agent):
    item = origin.run("film", 5)
    neighbour = start_origin()
    neighbour.files = {**origin.files, "/film/2.m4s": None, "/film/4.m4s": b"<p>Sorry</p>"}
    neighbour_with(daemon, neighbour, item)
    daemon.place(contents=[group("film", item)])
    agent = start_agent()
    agent.wait_for(item)
    assert agent.files() == origin.as_stored()
    assert [path for path, part, _ in origin.requests if not part] == ["/film/2.m4s", "/film/4.m4s"]


def test_a_shared_file_is_fetched_once_and_goes_with_its_last_item(daemon, origin, start_agent):
    agent = start_agent()
    origin.run("film", 4)
    origin.files["/init.mp4"] = b"init"
    items = [origin.listed(str(i), "init.mp4", f"film/{i}.m4s", version=f"v{i}")
             for i in range(1, 5)]
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    assert origin.take_paths() == sorted(origin.files)
    daemon.place(contents=[group("film", items[2])])
    agent.wait_for(items[2])
    assert set(agent.sizes()) == {"init.mp4", "film/3.m4s"} and not origin.requests
    daemon.place(remove={"contents": ["film"]})
    wait_until(lambda: not agent.sizes())


def test_a_catalogue_that_is_cut_anew_keeps_its_bytes(daemon, origin, start_agent):
    agent = start_agent("a", 7000)
    origin.run("film", 6)
    cuts = [[origin.item(path[1:], data) for path, data in list(origin.files.items())],
            [origin.run("film", 3, version="1"), origin.run("film", 3, first=4, version="1")],
            [origin.run("film", 2, version="1"), origin.run("film", 4, first=3, version="1")]]
    for items in cuts:
        daemon.place(contents=[group("film", *items)])
        agent.wait_for(*items)
        assert agent.files() == origin.as_stored() and len(origin.requests) == 6


def test_urls_that_differ_in_their_query_are_different_files(daemon, origin, start_origin,
                                                             start_agent):
    origin.files.update({f"/seg?n={n}": noise(n, 100) for n in range(4)})
    run = {"id": "run", "size": 300, "utility": 1,
           "files": {"url": origin.url + "/seg?n=$Number$", "first": 0, "count": 3}}
    single = origin.item("seg?n=3", noise(3, 100), sha256=None)
    neighbour = start_origin()
    neighbour.files["/seg"] = noise("another query's", 100)
    neighbour_with(daemon, neighbour, run, single)
    daemon.place(contents=[group("film", run, single)])
    agent = start_agent()
    agent.wait_for(run, single)
    assert sorted(agent.files().values()) == sorted(origin.files.values())
    assert all(path.startswith(".ggap/queries/") for path in agent.files())
    assert origin.take_paths() == sorted(origin.files)

    plain = origin.item("seg", noise("plain", 100), sha256=None)
    daemon.place(contents=[group("plain", plain)])
    agent.wait_for(run, single, plain)
    assert agent.files()["seg"] == origin.files["/seg"] and len(agent.files()) == 5
    daemon.place(remove={"contents": ["film", "plain"]})
    wait_until(lambda: not agent.sizes())


def test_a_new_token_in_the_urls_fetches_nothing(daemon, origin, start_agent):
    agent = start_agent()
    origin.files = {f"/{name}?t={token}": name.encode()
                    for name in ("init", "one", "two") for token in (1, 2)}
    for token, names in (1, ["one"]), (2, ["one", "two"]):
        items = [origin.listed(name, f"init?t={token}", f"{name}?t={token}") for name in names]
        daemon.place(contents=[group("film", *items)])
        agent.wait_for(*items)
    assert set(agent.files()) == {"init", "one", "two"}
    assert origin.take_paths() == ["/init?t=1", "/one?t=1", "/two?t=2"]


def test_hostile_files_fail_and_hold_up_nothing_else(daemon, origin, start_agent):
    agent = start_agent()
    origin.fallback = b"x" * 100

    def template(name, count):
        return {"id": name, "size": 1000, "utility": 1,
                "files": {"url": f"{origin.url}/{name}/$Number$", "count": count}}

    escape = {"id": "escape", "size": 200, "utility": 1,
              "files": [{"url": origin.url + "/fine"}, {"url": origin.url + "/..%2fout"}]}
    good = origin.run("film", 2)
    daemon.place(contents=[group("film", template("endless", 2**50), template("long", 1000),
                                 escape, good)])
    wait_until(lambda: len(agent.failures()) == 3 and agent.holds() == {good["id"]})
    failures = agent.failures()
    assert "too many files" in failures["endless"] and "wrong size" in failures["long"]
    assert failures["escape"].startswith("file 2 of 2: ") and '".."' in failures["escape"]
    assert agent.frozen_usage() <= 1000 + 200 + good["size"]
