"""The manual's two ways to check viewers' tokens, on every way that a reply can take."""
import subprocess

import pytest

from edge import group
from harness import wait_until
from pages import blocks, section
from websites import write_lines

MANUAL = section("docs/serving.md", "Viewers' tokens")
SECURE_LINK, AUTH_REQUEST = blocks(MANUAL, "nginx")
# The agents connect from 127.0.0.1.
VIEWER, NEIGHBORS = "127.0.0.2", "127.0.0.1"


def sign(path, lifetime=3600):
    script, = blocks(MANUAL, "sh")
    script = script.replace("/film/1.m4s", path).replace("3600", str(lifetime))
    return subprocess.check_output(["bash", "-c", script], text=True).strip()


@pytest.fixture(params=["secure_link", "auth_request"])
def start_guarded(request, origin, echo, start_station, tmp_path):
    """Starts a station that checks tokens. Returns it, and the signed URLs of /a and /b."""
    signed = {path: sign(path) for path in ("/a", "/b")}
    echo.answer = lambda seen: (
        204 if seen.headers["X-Original-URI"] in signed.values() else 403, b"")
    lines = (SECURE_LINK if request.param == "secure_link"
             else AUTH_REQUEST.replace("http://127.0.0.1:9000", echo.url))
    options = blocks(MANUAL, "ini")[0].partition("=")[2].replace("192.0.2.0/24", NEIGHBORS).split()

    def start(name, capacity="1MB"):
        station = start_station(name, origin, capacity,
                                site=[*options, *write_lines(tmp_path, "server.conf", lines)])
        station.viewer = VIEWER
        return station, signed
    return start


def check_refusals(station, origin, signed):
    origin.requests.clear()
    for target in "/a", "/a?md5=x&expires=9999999999", sign("/a", -10), "/a" + signed["/b"][2:]:
        assert station.get(target)[0] == 403
    for headers in ({"GGAP-Neighbor": "fill"}, {"GGAP-Origin": origin.url},
                    {"Cache-Control": "only-if-cached"}, {"X-Forwarded-For": NEIGHBORS},
                    {"If-None-Match": "*"}, {"If-Match": "*"}, {"Range": "bytes=0-1"},
                    {"Origin": "http://page.example"}):
        assert station.get("/a", **headers)[0] == 403, headers
    assert station.request("HEAD", "/a")[0] == station.request("POST", "/a")[0] == 403
    assert station.get(signed["/a"], GGAP_Origin=origin.url)[0] == 403
    assert not origin.requests


def test_hits_and_misses_need_a_token(daemon, origin, start_guarded):
    station, signed = start_guarded("a")
    item, origin.fallback = origin.item("a", b"paid"), b"other"
    check_refusals(station, origin, signed)
    daemon.place(contents=[group("film", item)])
    station.agent.wait_for(item)
    for _ in "with the agent", "without":
        check_refusals(station, origin, signed)
        assert station.get(signed["/a"]) == (200, "HIT", b"paid")
        assert station.get(signed["/b"]) == (200, "MISS", b"other")
        assert origin.take_paths() == [signed["/b"]]
        if station.agent.process:
            station.agent.stop()


def test_a_relay_needs_a_token_and_a_neighbour_none(daemon, origin, start_guarded):
    (holder, _), (station, signed) = start_guarded("a"), start_guarded("b", 1)
    item = origin.item("a", b"paid")
    daemon.place(nodes=[{"id": "b", "neighbors": {"a": 0.9}}], contents=[group("film", item)])
    holder.agent.wait_for(item)
    wait_until(lambda: station.get(signed["/a"])[2] == b"paid")
    assert station.headers["Cache-Status"].endswith("detail=neighbor")
    check_refusals(station, origin, signed)


def test_a_fill_on_demand_needs_a_token(daemon, origin, start_guarded):
    station, signed = start_guarded("a")
    item = origin.item("a", b"paid")
    daemon.place(nodes=[{"id": "a", "fill": "on_demand"}], contents=[group("film", item)])
    wait_until(lambda: station.agent.status()["state"] == "stored")
    check_refusals(station, origin, signed)
    assert not station.agent.files()
    wait_until(lambda: station.get(signed["/a"]) == (200, "HIT", b"paid"))
    check_refusals(station, origin, signed)
