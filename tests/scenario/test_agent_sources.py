"""Where ggap-agent gets its bytes, and what it does with wrong ones and with harmful names."""
import pytest

from edge import group, noise
from harness import wait_until
from scripted import make_tls


@pytest.mark.parametrize("ranges", [True, False])
def test_ranges_of_one_file_are_kept_apart(daemon, origin, start_agent, ranges):
    origin.ranges = ranges
    agent, data = start_agent(), noise(1, 90_000)
    items = [origin.item("film.mp4", data, 0, 999), origin.item("film.mp4", data, 50_000, 89_999)]
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    assert agent.files() == {".ggap/pieces/0-999/film.mp4": data[:1000],
                             ".ggap/pieces/50000-89999/film.mp4": data[50_000:]}
    assert {request.range for request in origin.requests} == {"bytes=0-999", "bytes=50000-89999"}


def test_wrong_bytes_are_reported_never_stored_and_retried(daemon, origin, start_agent):
    agent = start_agent()
    items = [origin.item(name, b"right") for name in ("absent", "short", "long", "altered")]
    good, origin.files = origin.files, {"/short": b"r", "/long": b"right!", "/altered": b"wrong"}
    daemon.place(contents=[group("film", *items)])
    wait_until(lambda: len(agent.failures()) == 4)
    failures = agent.failures()
    assert "HTTP 404" in failures["absent"] and "wrong digest" in failures["altered"]
    assert "wrong size" in failures["short"] and "wrong size" in failures["long"]
    assert not agent.holds() and all(path.startswith(".ggap/partial/") for path in agent.sizes())
    origin.files = good
    agent.wait_for(*items)
    assert not agent.failures() and set(agent.files().values()) == {b"right"}


def test_https_needs_a_trusted_certificate(daemon, start_origin, start_agent, tmp_path):
    tls, certificate = make_tls(tmp_path)
    trusting = start_agent("a", 100, "--origin-ca", certificate)
    wary = start_agent("b", 100, "--zone", "other")
    item = start_origin(tls).item("film", b"bytes")
    daemon.place(contents=[group("film", item)])
    trusting.wait_for(item)
    assert trusting.files() == {"film": b"bytes"}
    assert "certificate" in wait_until(wary.failures)["film"] and not wary.holds()


@pytest.mark.parametrize("copy", [b"right", b"wrong", None])
def test_a_neighbour_comes_before_the_origin(daemon, origin, start_origin, start_agent, copy):
    neighbour = start_origin()
    neighbour.files["/film"] = copy
    item = origin.item("film", b"right", utility={"a": 1})
    daemon.place(nodes=[{"id": "b", "capacity": 100, "serve_url": neighbour.url + "/",
                         "holds": {"film": ["film"]}, "drain": True}],
                 contents=[group("film", item)])
    agent = start_agent()
    agent.wait_for(item)
    assert agent.files() == {"film": b"right"}
    assert (len(neighbour.requests), len(origin.requests)) == (1, copy != b"right")


def test_no_id_or_url_reaches_beyond_its_own_files(daemon, origin, start_agent):
    agent = start_agent("a", "1MB", "--origin", origin.url)
    home = agent.directory.parent
    (home / "outside").mkdir()
    precious = [home / "precious", home / "outside/precious", agent.directory / "foreign"]
    for path in precious:
        path.write_text("precious")
    (agent.directory / "folder-link").symlink_to(home / "outside")
    (agent.directory / "file-link").symlink_to(home / "precious")
    origin.fallback = b"12345678"
    refused = ["/..%2fprecious", "/a/%2e%2e%2f%2e%2e%2fprecious", "/.ggap/index.db", "/%2Eggap/x",
               "/nul%00", "/", "/" + "n" * 256, "/foreign", "/file-link", "/folder-link/precious",
               "/folder-link/new"]
    items = [{"id": str(i), "url": origin.url + path} for i, path in enumerate(refused)]
    items += [{"id": "no url"}, {"id": "../../precious", "url": origin.url + "/../../inside"},
              {"id": str(home / "precious"), "url": "/relative"}]
    daemon.place(contents=[group("../..", *({**item, "size": 8, "utility": 1} for item in items))])
    wait_until(lambda: len(agent.failures()) == len(refused) + 1 and len(agent.holds()) == 2)
    assert set(agent.sizes()) == {"foreign", "file-link", "inside", "relative"}
    daemon.place(remove={"contents": ["../.."]})
    agent.wait_for()
    assert set(agent.sizes()) == {"foreign", "file-link"}
    assert [path.read_text() for path in precious] == ["precious"] * 3
    assert {path.name for path in home.iterdir()} == {"cache", "log", "outside", "precious"}
    assert list((home / "outside").iterdir()) == [home / "outside/precious"]


def test_items_share_a_path_only_if_they_are_the_same_bytes(daemon, origin, start_agent):
    agent = start_agent()
    one, two = (origin.item("init.mp4", b"init", id=name) for name in ("one", "two"))
    daemon.place(contents=[group("one", one), group("two", two)])
    agent.wait_for(one, two)
    daemon.place(remove={"contents": ["one"]},
                 contents=[group("other", {**one, "id": "other", "sha256": "0" * 64})])
    assert "same path" in wait_until(agent.failures)["other"]
    assert agent.holds() == {"two"}
    assert agent.files() == {"init.mp4": b"init"} and len(origin.requests) == 1
