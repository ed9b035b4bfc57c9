"""ggap status, nodes, plan, why, apply and drain, against the real daemon."""
import gzip
import json
import os
import re
import socket
import subprocess
import unicodedata

import pytest

from harness import BUILD, PATIENCE, path_of, run
from problems import content, node
from secure import TOKENS, write_tokens

AWKWARD = ["a/b c%2F?#", "-dash", "..", "東京-1", "Ko\u0308ln", "it's"]


def address(daemon):
    return f"127.0.0.1:{daemon.port}"


def call(server, *arguments, status=0, token="", **options):
    server = server if isinstance(server, str) else address(server)
    result = run("ggap", *arguments, **options,
                 env={**os.environ, "GGAP_SERVER": server, "GGAP_TOKEN": token, "LC_ALL": "C"})
    assert result.returncode == status, result.stderr
    return result


def show(*arguments, **options):
    return call(*arguments, **options).stdout


def refusal(*arguments, status=2, **options):
    result = call(*arguments, status=status, **options)
    assert not result.stdout
    return result.stderr


def rows(text):
    return [re.split(r" {2,}", line) for line in text.splitlines()]


def width(text):
    return sum(0 if unicodedata.combining(letter) else
               1 + (unicodedata.east_asian_width(letter) == "W") for letter in text)


def film(name="film", **utility):
    return {"id": name, "items": [{"id": item, "size": "2GB", "utility": utility or 1}
                                  for item in ("one", "two")]}


@pytest.fixture
def closed_port():
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def test_an_empty_daemon_says_what_to_do_next(daemon):
    assert "no nodes yet" in show(daemon, "status") and "no nodes yet" in show(daemon, "nodes")
    assert json.loads(show(daemon, "nodes", "--json"))["nodes"] == []
    assert "no nodes yet" in show(daemon, "apply", "-", input=json.dumps({"contents": [film()]}))
    assert "no nodes yet" in show(daemon, "why", "film")
    daemon.place(nodes=[node("a")], remove={"contents": ["film"]})
    assert "catalogue is empty" in show(daemon, "status")
    assert "Nothing is planned here" in show(daemon, "plan", "a")


def test_apply_sums_up_only_what_it_caused(daemon, tmp_path):
    update = {"nodes": [node("a", "10GB", demand={"flim": 1})], "contents": [film()]}
    path = tmp_path / "update.json.gz"
    path.write_bytes(gzip.compress(json.dumps(update).encode("utf-16")))
    first = call(daemon, "apply", path)
    assert "warning" in first.stderr and "flim" in first.stderr
    assert first.stdout.splitlines() == [
        "Stored as revision 1.", "Placed    1 content, 4 GB, in a network of 1 node",
        "Utility   2 (was 0), within 0.00% of the best possible", "Moves     4 GB to fetch"]
    again = show(daemon, "apply", path)
    assert "Nothing changed; still revision 1." in again and "0 B to fetch" in again
    other = json.dumps({"nodes": [node("b", "5GB", zone="west")]})
    assert "Moves     4 GB to fetch" in show(daemon, "apply", "-", input=other)
    reply = json.loads(show(daemon, "apply", path, "--json"))
    assert (reply["revision"], reply["changes_input"]) == (2, False)
    assert reply["placement"]["utility"] == 4
    assert json.loads(show(daemon, "apply", path, "--json", "--wait", 0))["placement"] is None


def test_a_dry_run_gives_the_revision_to_insist_on(daemon):
    daemon.place(nodes=[node("a", "10GB")])
    update = json.dumps({"contents": [film()]})
    tried = show(daemon, "apply", "-", "--dry-run", input=update)
    assert ["a", "default", "2", "4 GB", "0", "0 B"] in rows(tried) and "--if-revision 1." in tried
    assert daemon.revision() == 1
    daemon.place(nodes=[node("b")])
    assert "nothing was changed" in refusal(daemon, "apply", "-", "--if-revision", 1, input=update,
                                            status=1)
    tried = json.loads(show(daemon, "apply", "-", "--dry-run", "--json", input=update))
    assert "revision 3" in show(daemon, "apply", "-", "--if-revision", tried["revision"],
                                input=update)


def test_bad_input_is_named_and_changes_nothing(daemon):
    for text, words in [('{"nodes": [{"id": "a", "capacity": -1}]}', "/nodes/0/capacity: "),
                        ('{\n"nodes": [,]}', "line 2"), ("", "empty"),
                        ("ID;Capacity", "ggap import"),
                        ('{"nodes": [{"id": "a", "capacity": 1}]}\0}', "NUL")]:
        error = refusal(daemon, "apply", "-", input=text)
        assert error.startswith("ggap: standard input: ") and words in error
    for arguments, words in [(["drain", "typo"], 'no node "typo"'), (["plan", "typo"], "no node"),
                             (["drain", "typo", "--dry-run"], "no node"),
                             (["why", "x"], "no content"),
                             (["nodes", "--zone", "x"], "no zone"), (["plan", ""], "empty"),
                             (["plan", "-x"], "put -- before"),
                             (["apply", "absent"], "cannot open"),
                             (["drain", "a", "--if-revision", "x"], "whole number"),
                             (["status", "--server", "ftp://127.0.0.1"], "HOST:PORT")]:
        assert words in refusal(daemon, *arguments)
    assert daemon.revision() == 0


def test_a_late_placement_fails_but_the_write_stays(start_daemon):
    daemon = start_daemon(placement={"settle": "50s", "max_delay": "50s"})
    result = call(daemon, "apply", "-", "--wait", "10ms", status=1,
                  input=json.dumps({"nodes": [node("a")]}))
    assert "revision 1 is stored" in result.stderr and daemon.revision() == 1
    assert ["default", "1", "none yet"] in rows(show(daemon, "status"))


def test_drain_moves_content_and_can_be_undone(daemon):
    daemon.place(nodes=[node("a", "4GB"), node("b", "4GB")], contents=[film(a=5, b=1)])
    tried = show(daemon, "drain", "a", "--dry-run")
    assert ["a", "default", "0", "0 B", "2", "4 GB"] in rows(tried)
    assert daemon.plan("a")["items"]
    assert "Utility   2 (was 10)" in show(daemon, "drain", "a")
    assert not daemon.plan("a")["items"] and rows(show(daemon, "nodes"))[1][-1] == "drained"
    assert "Utility   10 (was 2)" in show(daemon, "drain", "a", "--undo")


def test_awkward_ids_reach_their_objects_and_line_up(daemon, closed_port):
    daemon.place(nodes=[node(name, "4GB", zone=name) for name in AWKWARD],
                 contents=[{**film(name), "only_on": [name]} for name in AWKWARD])
    lines = show(daemon, "nodes").splitlines()
    assert [row[0] for row in rows("\n".join(lines[1:]))] == sorted(AWKWARD)
    assert {width(line[:line.index("4 GB") + 4]) for line in lines[1:]} == {
        lines[0].index("CAPACITY") + 8}
    for name in AWKWARD:
        assert [name, "2", "4 GB", "2"] in rows(show(daemon, "plan", "--", name))
        why = show(daemon, "why", "--from", name, "--", name)
        assert [name, "2", "0", "4 GB", "1"] in rows(why)
        drained = show(closed_port, "drain", "--server", address(daemon), "--wait", 0, "--", name)
        assert daemon.get(path_of("nodes", name).replace(".", "%2E"))["drain"]
        subprocess.run(["sh", "-c", '"$0"' + drained.split("To undo: ggap")[1], BUILD / "ggap"],
                       env={**os.environ, "GGAP_SERVER": closed_port}, check=True, timeout=PATIENCE)
    assert not any(entry.get("drain") for entry in daemon.get("/v1/nodes")["nodes"])


def test_reports_show_in_plan_why_and_status(daemon):
    daemon.place(nodes=[node("a", "4GB")], contents=[film()])
    daemon.expect(200, "POST", "/v1/nodes/a/report", {
        "holds": {"film": ["one"], "old": ["x"]},
        "failed": [{"content": "film", "item": "two", "reason": "HTTP 404"}]})
    plan = rows(show(daemon, "plan", "a", "--items"))
    for row in (["film", "one", "2 GB", "keep"], ["film", "two", "2 GB", "fetch"],
                ["old", "x", "-", "evict"], ["film", "two", "HTTP 404"]):
        assert row in plan
    document = json.loads(show(daemon, "plan", "a", "--json"))
    assert document.pop("status")["missing"] == 2e9 and document == daemon.plan("a")
    why = show(daemon, "why", "film", "--items")
    assert why.startswith("film in zone default: filling\nIt earns 2")
    assert ["one", "2 GB", "a", "confirmed"] in rows(why)
    assert ["two", "2 GB", "a", "planned"] in rows(why)
    assert ["fetch fails", "a", "1 item; two of film: HTTP 404"] in rows(show(daemon, "status"))
    assert rows(show(daemon, "nodes"))[1][-1] == "1 item failing"


def test_long_lists_come_in_few_pages(daemon):
    daemon.place(nodes=[node(f"n{i:04}", i, zone=f"z{i % 101:03}") for i in range(3000)],
                 contents=[content("film", 10 ** 6)])
    assert [row[0] for row in rows(show(daemon, "nodes", "--sort", "capacity"))[1:]] == [
        f"n{i:04}" for i in reversed(range(3000))]
    assert sum(count for name, count in daemon.metrics().items()
               if "requests_total" in name and re.search("overview|/v1/nodes", name)) == 3
    assert len(json.loads(show(daemon, "why", "film", "--json"))["zones"]) == 101
    head = subprocess.run(["sh", "-c", f'"$0" nodes --server {address(daemon)} | head -1',
                           BUILD / "ggap"],
                          capture_output=True, text=True, timeout=PATIENCE)
    assert head.stdout.startswith("NODE") and not head.stderr


def test_each_token_gets_what_it_may_see(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    daemon.place(nodes=[node("a", "4GB"), node("b", 0)], contents=[film()])
    assert "needs a token" in refusal(daemon, "status", status=1)
    assert "does not know" in refusal(daemon, "nodes", status=1, token="wrong")
    assert "not allowed" in refusal(daemon, "drain", "a", status=1, token=TOKENS["reader"])
    own = {"token": TOKENS["controller"]}
    assert [row[0] for row in rows(show(daemon, "nodes", **own))] == ["NODE", "a"]
    assert "ggap nodes" in refusal(daemon, "status", status=1, **own)
    assert "not allowed" in refusal(daemon, "plan", "b", status=1, **own)
    assert "film" in show(daemon, "plan", "a", **own)
    assert "filling" in show(daemon, "why", "film", "--from", "a", **own)
    assert "Stored as revision 2." in show(daemon, "drain", "a", **own)


def test_the_flag_overrides_the_environment_in_any_place(daemon, closed_port):
    error = refusal(closed_port, "status", status=1)
    assert closed_port in error and "Is ggapd running" in error
    for arguments in (["--server", address(daemon), "--json", "status"],
                      [f"--server=http://{address(daemon)}/", "status", "--json"],
                      ["status", "--json", "--server", address(daemon)]):
        assert json.loads(show(closed_port, *arguments))["revision"] == 0
    assert "GGAP_SERVER must be" in refusal("127.0.0.1:port", "status")


def test_another_server_cannot_steer_the_terminal(origin):
    assert "does not answer as ggapd" in refusal(origin.url, "status", status=1)
    text = "x\x1b[2J\x9b\u202e\ny"
    origin.files["/v1/status"] = json.dumps({"version": text, "nodes": 1, "zones": [{"zone": text}],
                                             "store": {"error": text}}).encode()
    output = show(origin.url, "status")
    assert len(re.findall(r"x\?\[2J\?+y", output)) == 3 and output.isascii()
    output = show(origin.url, "status", "--json")
    assert output.isascii() and "\x1b" not in output and json.loads(output)["version"] == text
