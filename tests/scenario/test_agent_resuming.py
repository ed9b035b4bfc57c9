"""No stored file is joined from two versions or two sources, or is an untrusted node's word."""
import signal

import pytest

from edge import group, noise
from harness import wait_until
from scripted import ScriptedHandler, make_tls

OLD, NEW = noise("old", 1000), noise("new", 1000)
PAST, LATER = "Mon, 01 Jan 2001 00:00:00 GMT", "Tue, 02 Jan 2001 00:00:00 GMT"


def crash_halfway(agent, *servers, expected=500):
    """The servers have been sending 500 bytes of each file, and will now send all."""
    wait_until(lambda: agent.partial_bytes() == expected)
    agent.stop(signal.SIGKILL)
    for server in servers:
        server.script, server.asked = ScriptedHandler.serve, []


def send_half(request):
    request.serve(sent=500)


def holder(name, server, *items, **fields):
    return {"id": name, "capacity": "1MB", "serve_url": server.url, "drain": True,
            "holds": {"film": [item["id"] for item in items]}, **fields}


def test_a_crash_resumes_only_the_same_version(daemon, start_scripted, start_agent):
    etag, rest = {"ETag": '"1"'}, "bytes=500-999"
    # The validators before and after, the bytes after, and Range and If-Range of each request.
    cases = {
        "etag": (etag, etag, OLD, [(rest, '"1"')]),
        "date": ({"Last-Modified": PAST},) * 2 + (OLD, [(rest, PAST)]),
        "new-etag": (etag, {"ETag": '"2"'}, NEW, [(rest, '"1"')]),
        "new-date": ({"Last-Modified": PAST}, {"Last-Modified": LATER}, NEW, [(rest, PAST)]),
        "heedless": (etag, {"ETag": '"2"'}, NEW, [(rest, '"1"'), (None, None)]),
        "weak-etag": ({"ETag": 'W/"1"', "Last-Modified": PAST},) * 2 + (NEW, [(None, None)]),
        "weak-date": ({"Last-Modified": "Fri, 01 Jan 2100 00:00:00 GMT"},) * 2
        + (NEW, [(None, None)]),
        "none": ({}, {}, NEW, [(None, None)]),
        "digest": ({}, {}, OLD, [(rest, None)]),
        "piece": (etag, {"ETag": '"2"'}, NEW, [("bytes=600-899", '"1"')]),
        "piece-resized": (etag, etag, NEW + b"!", [("bytes=600-899", '"1"'),
                                                   ("bytes=100-899", None)]),
    }
    origins, items = {name: start_scripted() for name in cases}, []
    for name, origin in origins.items():
        origin.validators, origin.script = cases[name][0], send_half
        items.append(origin.item(name, OLD, *((100, 899) if "piece" in name else ()),
                                 **({} if name == "digest" else {"sha256": None})))
    agent = start_agent("a", "1MB", "--parallel", str(len(cases)))
    daemon.place(contents=[group("film", *items)])
    crash_halfway(agent, *origins.values(), expected=500 * len(cases))
    for name, origin in origins.items():
        _, origin.validators, origin.files["/" + name], _ = cases[name]
    origins["heedless"].script = lambda request: request.serve(heeds_if_range=False)
    agent.start().wait_for(*items)
    stored = {path.split("/")[-1]: data for path, data in agent.files().items()}
    for name, (_, _, data, requests) in cases.items():
        assert stored[name] == (data[100:900] if "piece" in name else data), name
        assert origins[name].seen("Range", "If-Range") == requests, name
    assert not list(agent.directory.glob(".ggap/index.note*"))


def test_a_resumed_file_keeps_the_first_reply_s_headers(daemon, start_scripted, start_agent):
    origin, agent = start_scripted(), start_agent()
    origin.validators = {"ETag": '"1"', "Content-Type": "video/made-up"}
    origin.script = send_half
    item = origin.item("film", OLD, sha256=None)
    daemon.place(contents=[group("film", item)])
    crash_halfway(agent, origin)
    del origin.validators["Content-Type"]
    agent.start().wait_for(item)
    link = next(agent.directory.glob(".ggap/index/*/film"))
    assert origin.seen("Range") == ["bytes=500-999"] and "video/made-up" in str(link.readlink())


def test_another_host_does_not_resume_under_the_same_etag(daemon, start_scripted, start_agent):
    first, second, agent = start_scripted(), start_scripted(), start_agent()
    first.validators = second.validators = {"ETag": '"1"'}
    first.script = send_half
    daemon.place(contents=[group("film", first.item("film", OLD, sha256=None))])
    crash_halfway(agent)
    item = second.item("film", NEW, sha256=None)
    daemon.place(contents=[group("film", item)])
    agent.start().wait_for(item)
    assert agent.files() == {"film": NEW}


def test_short_ranges_are_joined_if_that_is_safe(daemon, start_scripted, start_agent):
    tagged, plain, changing, agent = *(start_scripted() for _ in range(3)), start_agent()
    tagged.validators = changing.validators = {"ETag": '"1"'}
    tagged.script = plain.script = lambda request: request.serve(most=300)

    def change_after_one_part(request):
        if len(changing.asked) == 2:
            changing.files["/changing"], changing.validators = NEW, {"ETag": '"2"'}
        request.serve(most=300, heeds_if_range=False)

    changing.script = change_after_one_part
    items = [tagged.item("tagged", OLD, 100, 899, sha256=None), plain.item("digest", OLD, 100, 899),
             plain.item("neither", OLD, 100, 899, sha256=None),
             changing.item("changing", OLD, 100, 899, sha256=None)]
    daemon.place(contents=[group("film", *items)])
    agent.wait_for(*items)
    assert {path.split("/")[-1]: data for path, data in agent.files().items()} == {
        "tagged": OLD[100:900], "digest": OLD[100:900], "neither": OLD[100:900],
        "changing": NEW[100:900]}
    assert tagged.seen("Range", "If-Range") == [
        ("bytes=100-899", None), ("bytes=400-899", '"1"'), ("bytes=700-899", '"1"')]
    assert [asked.headers["Range"] for asked in plain.asked if asked.path == "/neither"] == [
        "bytes=100-899", None]
    assert "item " not in agent.log()  # none failed on the way


def test_ranges_of_a_replaced_file_are_fetched_again_once(daemon, start_scripted, start_agent):
    origin, agent = start_scripted(), start_agent("a", "1MB", "--parallel", "1")
    items = [origin.item("film", OLD, at, at + 249, sha256=None) for at in range(0, 1000, 250)]
    for count, data, etag in (2, OLD, '"1"'), (3, NEW, '"2"'), (4, NEW, '"another server"'):
        origin.files["/film"], origin.validators = data, {"ETag": etag}
        daemon.place(contents=[group("film", *items[:count])])
        agent.wait_for(*items[:count])
        assert b"".join(part for _, part in sorted(agent.files().items())) == data[:250 * count]
    assert len(origin.asked) == len(items) + 2
    assert agent.log().count("is from another version of its file") == 2


def test_bad_ranges_fail_and_do_not_loop(daemon, start_scripted, start_agent):
    origin, agent = start_scripted(), start_agent()
    replies = {"/empty": ("bytes 0-9/1000", b"", "wrong size"),
               "/overlong": ("bytes 0-9/1000", OLD, "sent more than the range"),
               "/backward": ("bytes 0--1/1000", b"", "sent another range"),
               "/same": ("bytes 0-9/1000", OLD[:10], "sent another range")}
    origin.script = lambda request: request.reply(
        206, {"ETag": '"1"', "Content-Range": replies[request.path][0]}, replies[request.path][1])
    daemon.place(contents=[group("film", *(origin.item(path[1:], OLD) for path in replies))])
    wait_until(lambda: len(agent.failures()) == len(replies))
    assert all(replies["/" + name][2] in reason for name, reason in agent.failures().items())


def test_https_leads_to_http_only_with_a_digest(daemon, start_scripted, start_agent, tmp_path):
    tls, certificate = make_tls(tmp_path)
    secure, plain = start_scripted(tls), start_scripted()
    plain.files = secure.files
    secure.script = lambda request: request.reply(307, {"Location": plain.url + request.path})
    agent = start_agent("a", "1MB", "--origin-ca", certificate)
    daemon.place(contents=[group("film", secure.item("checked", OLD),
                                 secure.item("unchecked", OLD, sha256=None))])
    wait_until(lambda: agent.holds() == {"checked"} and agent.failures() == {
        "unchecked": "origin: redirects from https to http, and the file has no sha256"})
    assert [asked.path for asked in plain.asked] == ["/checked"]


@pytest.mark.parametrize("fields, is_trusted", [
    ({"kind": "d2d"}, False), ({"kind": "d2d", "trusted": True}, True), ({}, True)])
def test_only_a_digest_or_trust_admits_a_neighbour_s_bytes(daemon, start_scripted, start_agent,
                                                           fields, is_trusted):
    origin, neighbour = start_scripted(), start_scripted()
    items = [origin.item("checked?v=3", OLD), origin.item("unchecked", OLD, sha256=None)]
    neighbour.files = {"/checked?v=3": OLD, "/unchecked": NEW}
    neighbour.validators = {"GGAP-Head": "text/made-up||||||||||*|/|||"}
    daemon.place(nodes=[holder("b", neighbour, *items, **fields)], contents=[group("film", *items)])
    agent = start_agent()
    agent.wait_for(*items)
    assert agent.files() == {"checked": OLD, "unchecked": NEW if is_trusted else OLD}
    assert neighbour.seen("GGAP-Neighbor", "GGAP-Origin", "Cache-Control", "Origin") == [
        ("fill", origin.url, "only-if-cached", None)] * (1 + is_trusted)
    link = next(agent.directory.glob(".ggap/index/*/checked?v=3"))
    assert ("text/made-up" in str(link.readlink())) == is_trusted


@pytest.mark.parametrize("was_checked", [True, False])
def test_a_neighbour_s_half_is_not_completed_without_a_digest(daemon, start_scripted, start_agent,
                                                              was_checked):
    origin, neighbour = start_scripted(), start_scripted()
    origin.validators = neighbour.validators = {"ETag": '"1"'}
    unchecked = origin.item("film", OLD, sha256=None)
    item = origin.item("film", OLD) if was_checked else unchecked
    neighbour.files, neighbour.script = {"/film": NEW}, send_half
    daemon.place(nodes=[holder("b", neighbour, item, trusted=not was_checked)],
                 contents=[group("film", item)])
    agent = start_agent()
    crash_halfway(agent)
    daemon.place(remove={"nodes": ["b"]}, contents=[group("film", unchecked)])
    agent.start().wait_for(item)
    assert agent.files() == {"film": OLD} and origin.seen("Range") == [None]


def test_origin_is_sent_unless_it_causes_a_refusal(daemon, start_scripted, start_agent):
    wary, forbidding, agent = start_scripted(), start_scripted(), start_agent("a", "1MB")
    wary.script = lambda request: (request.reply(403, body=b"no") if request.headers["Origin"]
                                   else request.serve())
    forbidding.script = lambda request: (request.reply(403) if request.path == "/film/2.m4s"
                                         else request.serve())
    daemon.place(contents=[group("wary", wary.run("wary", 3)),
                           group("film", forbidding.run("film", 2))])
    wait_until(lambda: agent.holds() == {"wary@1"} and len(forbidding.asked) >= 4)
    probe = "https://ggap.invalid"
    assert wary.seen("Origin") == [probe, None, None, None]
    assert forbidding.seen("Origin")[:4] == [probe, probe, None, probe]
    assert agent.failures() == {"film@1": "origin: HTTP 403, for /film/2.m4s"}
