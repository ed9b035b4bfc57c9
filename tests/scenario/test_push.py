"""Plans on their way to nodes."""
import itertools

import pytest

from harness import on_both_stores, wait_until
from problems import content_for, node, pushing_to
from support import checker, families

QUICK_RETRIES = {"retry_min": "10ms", "retry_max": "40ms"}


def await_plan(daemon, mock, name):
    """Waits until the node's current plan has reached the mock."""
    daemon.placement()
    version = daemon.plan(name)["version"]
    wait_until(lambda: any(plan["version"] == version for plan in mock.plans(name)))


@on_both_stores
def test_nodes_receive_exactly_the_placement_and_follow_a_removal(start_daemon, mock):
    daemon = start_daemon(placement={"time_limit": "300ms", "idle_limit": "0s"})
    problem = families.generate("vod-s")
    first = daemon.place(**pushing_to(mock, problem))
    wait_until(lambda: mock.held() == checker.held(first))
    assert all(push.headers["Content-Type"] == "application/json" for push in mock.pushes)
    assert mock.plans("n0")[-1] == daemon.plan("n0")

    gone = problem["nodes"].pop(0)["id"]
    second = daemon.placement(daemon.expect(200, "DELETE", f"/v1/nodes/{gone}")["revision"])
    checker.verify(problem, second)
    assert checker.held(second) - checker.held(first)
    wait_until(lambda: {entry for entry in mock.held() if entry[0] != gone} == checker.held(second))
    daemon.expect(404, "GET", f"/v1/nodes/{gone}/plan")


@on_both_stores
def test_only_changed_plans_are_pushed(daemon, mock):
    daemon.update(nodes=[node(name, push_url=mock.url) for name in "ab"],
                  contents=[content_for("a", "first")])
    await_plan(daemon, mock, "a")
    for name in ("second", "third"):
        daemon.update(contents=[content_for("b", name)])
        await_plan(daemon, mock, "b")
    assert len(mock.plans("a")) == 1


@on_both_stores
def test_slow_node_gets_only_the_newest_plan_and_delays_no_other(start_daemon, start_node):
    daemon = start_daemon(push={"timeout": "1000s"})
    slow, quick = start_node(), start_node()
    slow.answering.clear()
    daemon.update(nodes=[node("slow", push_url=slow.url), node("quick", push_url=quick.url)],
                  contents=[content_for("slow", "first")])
    await_plan(daemon, slow, "slow")
    for k in range(3):
        daemon.update(contents=[content_for("slow", f"s{k}"), content_for("quick", f"q{k}")])
        await_plan(daemon, quick, "quick")
    assert len(slow.pushes) == 1
    slow.answering.set()
    await_plan(daemon, slow, "slow")
    assert [len(plan["items"]) for plan in slow.plans("slow")] == [1, 4]


def test_push_past_its_deadline_is_tried_again(start_daemon, mock):
    daemon = start_daemon(push={"timeout": "100ms", **QUICK_RETRIES})
    mock.answering.clear()
    daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content_for("a", "c")])
    wait_until(lambda: len(mock.pushes) >= 2)
    assert mock.pushes[0].plan == mock.pushes[1].plan


@on_both_stores
def test_refusals_back_off_until_the_node_accepts(start_daemon, mock):
    daemon = start_daemon(push={"retry_min": "20ms", "retry_max": "320ms"})
    mock.status = 500
    daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content_for("a", "c")])
    wait_until(lambda: len(mock.pushes) >= 6)
    # Jitter may halve a pause, and a busy machine can only lengthen it.
    for k, (earlier, later) in enumerate(itertools.pairwise(mock.pushes[:6])):
        assert later.time - earlier.time >= 0.02 * 2**k / 2 - 0.005
    mock.status = 200
    wait_until(lambda: mock.held() == {("a", "c", "0")})


@on_both_stores
def test_new_push_url_gets_the_current_plan(daemon, start_node):
    daemon.place(nodes=[node("a")], contents=[content_for("a", "c")])
    for mock in (start_node(), start_node()):
        daemon.update(nodes=[{"id": "a", "push_url": mock.url}])
        await_plan(daemon, mock, "a")


def test_push_goes_only_to_allowed_addresses(start_daemon, start_node):
    daemon = start_daemon(push={"allow": ["127.0.0.1/32"], **QUICK_RETRIES})
    inside, outside = start_node("127.0.0.1"), start_node("127.0.0.2")
    daemon.update(nodes=[node("in", push_url=inside.url), node("out", push_url=outside.url)],
                  contents=[content_for("in", "c"), content_for("out", "d")])
    await_plan(daemon, inside, "in")
    wait_until(lambda: "push.allow" in str(daemon.get("/v1/nodes/out/status")["push"]))
    assert outside.pushes == []


@pytest.mark.parametrize("status", [302, 307])
def test_redirect_is_a_refusal(start_daemon, start_node, status):
    daemon = start_daemon(push=QUICK_RETRIES)
    mock, elsewhere = start_node(), start_node()
    mock.status, mock.reply_headers = status, {"Location": elsewhere.url}
    daemon.update(nodes=[node("a", push_url=mock.url)], contents=[content_for("a", "c")])
    wait_until(lambda: len(mock.pushes) >= 2)
    assert elsewhere.pushes == []
