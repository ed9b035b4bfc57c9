"""An origin that is overloaded, away or silent is spared, and holds up no other."""
import threading
import time

import pytest

from edge import group
from harness import wait_until
from scripted import ScriptedHandler


def many(origin, name, count, **fields):
    return [origin.item(f"{name}/{i}", b"bytes", **fields) for i in range(count)]


@pytest.mark.parametrize("status", [429, 503])
def test_retry_after_pauses_one_origin(daemon, start_scripted, origin, start_origin, start_agent,
                                       status):
    busy, neighbour, agent = start_scripted(), start_origin(), start_agent()
    busy.script = lambda request: request.reply(status, {"Retry-After": 600}, b"later")
    stuck, (shared,), free = many(busy, "stuck", 300), many(busy, "z", 1), many(origin, "free", 3)
    neighbour.files = busy.files
    daemon.place(nodes=[{"id": "b", "capacity": 5, "serve_url": neighbour.url, "drain": True,
                         "holds": {"z": [shared["id"]]}}],
                 contents=[group("stuck", *stuck), group("z", shared), group("zz", *free)])
    wait_until(lambda: len(agent.holds()) == 4 and len(agent.failures()) == len(stuck))
    assert set(agent.failures().values()) <= {f"origin: HTTP {status}",
                                              f"origin: paused (HTTP {status})"}
    assert len(busy.asked) <= 4  # those that were under way together
    daemon.place(remove={"contents": ["stuck"]})
    agent.wait_for(shared, *free)


def test_one_request_probes_after_a_pause_and_then_all_go_on(daemon, start_scripted, start_agent):
    origin, agent = start_scripted(), start_agent("a", "1MB", "--parallel", "1")
    refused_at, probed_at, answer = [], [], threading.Event()

    def refuse_once(request):
        if not refused_at:
            refused_at.append(time.monotonic())
            return request.reply(429, {"Retry-After": 2})
        probed_at.append(time.monotonic())
        answer.wait()
        request.serve()

    origin.script = refuse_once
    items = many(origin, "film", 20)
    daemon.place(contents=[group("film", *items)])
    try:
        wait_until(lambda: probed_at and len(agent.failures()) == len(items))
        assert len(origin.asked) == 2
        assert probed_at[0] - refused_at[0] >= 2  # a slow machine can only lengthen it
    finally:
        answer.set()
    agent.wait_for(*items)
    assert len(origin.asked) == len(items) + 1 and not agent.failures()


def test_an_origin_that_hangs_up_is_backed_off_from(daemon, start_scripted, start_agent):
    origin, agent = start_scripted(), start_agent()
    origin.script = lambda request: None
    items = many(origin, "film", 200)
    daemon.place(contents=[group("film", *items)])
    wait_until(lambda: len(agent.failures()) == len(items))
    assert all("Server returned nothing" in reason for reason in agent.failures().values())
    assert len(origin.asked) < 20
    origin.script = ScriptedHandler.serve
    agent.wait_for(*items)


def test_one_file_that_is_always_refused_starves_no_other(daemon, start_scripted, start_agent):
    origin, agent = start_scripted(), start_agent("a", "1MB", "--parallel", "1")
    origin.script = lambda request: (request.reply(503) if request.path == "/film/0"
                                     else request.serve())
    daemon.place(contents=[group("film", *many(origin, "film", 20))])
    wait_until(lambda: len(agent.holds()) == 19 and set(agent.failures()) == {"film/0"})


@pytest.mark.parametrize("parallel", [1, 4])
def test_silent_origins_hold_up_no_other(daemon, start_scripted, origin, start_agent, parallel):
    mute, stalling = start_scripted(), start_scripted()
    mute.script, stalling.script = ScriptedHandler.hang, lambda request: request.serve(sent=2)
    agent = start_agent("a", "1MB", "--parallel", str(parallel))
    daemon.place(contents=[group("mute", *many(mute, "mute", 100))])
    wait_until(lambda: len(mute.asked) == parallel)
    daemon.place(contents=[group("stalling", *many(stalling, "stalling", 100))])
    wait_until(lambda: stalling.asked)
    daemon.place(contents=[group("free", *many(origin, "free", 10))])
    wait_until(lambda: len(agent.holds()) == 10)
    assert not agent.failures()  # so no timeout has freed a fetcher
    assert len(mute.asked) == parallel and len(stalling.asked) <= parallel
