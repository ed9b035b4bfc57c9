"""The operator's headers reach origins, and nobody else. The keys are made up."""
import pytest

from edge import group
from harness import run, wait_until


def test_each_origin_gets_its_own_headers(daemon, start_scripted, start_agent, tmp_path):
    named, other, neighbour = start_scripted(), start_scripted(), start_scripted()
    lines = ["# keys", "X-Key:  general ", "", named.url.upper() + "/", "x-key: hush", "X-Own:\t1",
             named.url.replace("http", "https"), "X-Secure: 1"]
    (tmp_path / "headers").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    items = [named.item("one", b"1", utility={"a": 1}), other.item("two", b"2", utility={"a": 1})]
    neighbour.script = lambda request: request.reply(504)
    daemon.place(nodes=[{"id": "b", "capacity": 100, "serve_url": neighbour.url, "drain": True,
                         "holds": {"film": ["one", "two"]}}], contents=[group("film", *items)])
    agent = start_agent("a", 100, "--origin-header", "X-Flag: a:b", "--origin-header",
                        "User-Agent: edge", "--origin-header-file", tmp_path / "headers")
    agent.wait_for(*items)
    names = "X-Flag", "User-Agent", "X-Key", "X-Own", "X-Secure"
    assert named.seen(*names) == [("a:b", "edge", "hush", "1", None)]
    assert named.asked[0].headers.get_all("X-Key") == ["hush"]
    assert other.seen(*names) == [("a:b", "edge", "general", None, None)]
    assert neighbour.seen(*names) == [(None, "ggap-agent", None, None, None)] * 2
    assert "hush" not in agent.log()


def test_headers_follow_a_redirect_only_within_the_origin(daemon, start_scripted, start_agent):
    origin, mirror = start_scripted(), start_scripted()
    item = origin.item("film", b"bytes")
    moves = {"/film": "moved on", "/moved%20on": mirror.url + "/x", "/x": origin.url + "/back",
             "/loop": "/loop", "/ftp": "ftp://127.0.0.1/film"}
    origin.files["/back"] = b"bytes"
    origin.script = mirror.script = lambda request: (
        request.reply(302, {"Location": moves[request.path]}, b"see there")
        if request.path in moves else request.serve())
    agent = start_agent("a", 100, "--origin-header", "X-Key: hush")
    daemon.place(contents=[group("film", item)])
    agent.wait_for(item)
    assert agent.files() == {"film": b"bytes"}
    assert origin.seen("X-Key") == ["hush", "hush", None] and mirror.seen("X-Key") == [None]
    assert set(origin.seen("Accept-Encoding")) == {"identity"}

    daemon.place(contents=[group(name, origin.item(name, b"x")) for name in ("loop", "ftp")])
    wait_until(lambda: agent.failures() == {
        "loop": "origin: too many redirects",
        "ftp": "origin: redirects to what is not an http or https URL"})


@pytest.mark.single_threaded
def test_a_bad_header_is_named_by_its_place_and_not_quoted(tmp_path):
    def refusal(*flags):
        result = run("ggap-agent", "--server", "http://127.0.0.1:1", "--node", "a", "--capacity",
                     "1", "--dir", tmp_path / "cache", *flags)
        assert result.returncode == 2 and "hush" not in result.stderr
        return result.stderr

    assert "number 2: a header must not have control" in refusal(
        "--origin-header", "A: b", "--origin-header", "X-Key: hush\r\nB: c")
    assert "may each come 32 times" in refusal(*["--origin-header=X-Key: hush"] * 34)
    assert "No such file" in refusal("--origin-header-file", "X-Key: hush")
    for line, cause in [("hush", "line 3: a header must have the form"),
                        ("X Key: hush", "line 3: a header's name must not have spaces"),
                        ("X-hush:", "line 3: the header has no value"),
                        ("range: hush", "line 3: only the agent may set Range"),
                        ("https://origin.example/hush", "line 3: this is not an origin's URL"),
                        ("# X-Key: hush", "it has no line")]:
        (tmp_path / "headers").write_text(f"# keys\r\n\n{line}\n")
        assert f"headers: {cause}" in refusal("--origin-header-file", tmp_path / "headers")
