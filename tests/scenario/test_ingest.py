"""`ggap ingest` with a daemon: what arrives, what counts once, and what is refused."""
import json
import os
import time

from access_logs import START, Line, combined, demand, draw_lines, ingest, render, save
from problems import node
from secure import TOKENS, write_tokens

HEADER = "time,node,content,bytes\n"


def send(daemon, *arguments, **options):
    return ingest("--server", f"127.0.0.1:{daemon.port}", *arguments, **options)


def asked(daemon, query=""):
    return daemon.get("/v1/savings" + query)["asked"]


def size_of(lines):
    return sum(line.size for line in demand(lines))


def test_a_log_is_learned_from_and_counts_once(daemon, tmp_path):
    segments = [{"id": str(number), "size": 10, "url": f"https://o.example/film/seg-{number}.m4s"}
                for number in range(30)]
    daemon.place(nodes=[node("only", 300, fill="on_demand")],
                 contents=[{"id": "film", "items": segments},
                           {"id": "other", "items": [{"id": "all", "size": 300, "url": "/other"}]}])
    # More minutes than the daemon keeps fingerprints for.
    lines = draw_lines(2000, span=8 * 3600)
    path = save(tmp_path / "access.log", render(lines, "nginx"))
    first = json.loads(send(daemon, path, "--json").stdout)
    assert (first["bytes"], first["repeats"], first["uncatalogued"]) == (size_of(lines), 0, 0)
    assert list(daemon.placement(first["revision"])["nodes"][0]["items"]) == ["film"]
    savings = daemon.get("/v1/savings")
    assert savings["asked"] == savings["local"] + savings["origin"] == size_of(lines)
    assert savings["local"] == size_of([line for line in lines if line.cache == "HIT"])

    assert f"the daemon already had {first['reports']}" in send(daemon, path).stdout
    assert asked(daemon) == size_of(lines)

    # The file before it, which ends in the minute in which this one starts.
    older = [Line(lines[0].time - second, "/film/seg-1.m4s", 1000) for second in range(1, 200)]
    send(daemon, save(tmp_path / "access.log.1", render(older)))
    assert asked(daemon) == size_of(lines + older)


def test_the_bytes_left_out_as_repeats_are_told(daemon, tmp_path):
    daemon.update(nodes=[node("a", 0)])
    sites = [[Line(START + 60 * minute, name, 1000) for minute in range(400)]
             for name in ("/one", "/other")]
    first, second = (save(tmp_path / f"{k}.log", render(lines)) for k, lines in enumerate(sites))
    assert "Left out" not in send(daemon, first).stdout
    assert "Left out 400 kB as repeats" in send(daemon, first).stdout
    left_out = json.loads(send(daemon, second, "--json").stdout)["repeated_bytes"]
    assert left_out > 0 and asked(daemon) + left_out == 800_000


def test_a_growing_log_can_be_sent_again_and_again(daemon, tmp_path):
    daemon.update(nodes=[node("a", 0)])
    lines = draw_lines(600, span=600)
    for seen in (130, 290, 610):
        written = [line for line in lines if line.time < START + seen]
        path = save(tmp_path / "a.log", render(written))
        result = send(daemon, path, "--until", START + seen // 60 * 60)
    assert asked(daemon) == size_of(lines)
    assert "MB are of paths that the catalogue lacks" in result.stderr

    fresh = combined(Line(int(time.time()), "/a", 7))
    assert "nothing to send" in send(daemon, "-", "--until", "1m", input=fresh).stdout
    send(daemon, "-", input=fresh)
    assert asked(daemon) == size_of(lines) + 7


def test_logs_find_their_nodes_or_nothing_is_sent(daemon, tmp_path):
    def log(name, size):
        return save(tmp_path / name, combined(Line(START, "/a", size)))
    assert "no nodes yet" in send(daemon, log("a.log", 1), status=2).stderr
    daemon.update(nodes=[node(name, 0, zone=name) for name in ("sbs-1", "sbs-12", "1")])
    named = [log("video-sbs-1.access.log.1", 1), log("sbs-12.example.net/nginx/access.log.1", 2),
             f"1={log('third.log', 4)}"]
    for nameless in ("access.log.1", "sbs-1-b.log"):
        refusal = send(daemon, *named, log(nameless, 8), status=2).stderr
        assert f"{nameless}: neither its lines nor its name say which of the 3 nodes" in refusal
    sheet = save(tmp_path / "all.csv", HEADER + f"{START},sbs-1,film,16\n{START},gone,film,32\n")
    refusal = send(daemon, *named, sheet, status=2).stderr
    assert 'does not have 1 node ("gone")' in refusal and "--skip-unknown" in refusal
    assert asked(daemon) == 0

    result = send(daemon, *named, sheet, "--skip-unknown")
    assert 'left out 1 node ("gone")' in result.stderr and '"film"' in result.stderr
    assert [asked(daemon, f"?zone={zone}") for zone in ("sbs-1", "sbs-12", "1")] == [17, 2, 4]
    daemon.update(nodes=[node("gone", 0)])
    send(daemon, *named, sheet)
    assert asked(daemon) == 55


def test_batches_shrink_to_the_daemons_limit(start_daemon, tmp_path):
    daemon = start_daemon(limits={"body": "64KiB"})
    daemon.update(nodes=[node(f"n{number}", 0) for number in range(50)])
    rows = "".join(f"{START},n{number % 50},/{number}/{'x' * 100},3\n" for number in range(3000))
    result = json.loads(send(daemon, save(tmp_path / "a.csv", HEADER + rows), "--json").stdout)
    assert result["reports"] == 50 and result["batches"] > 4
    assert asked(daemon) == 9000


def test_a_daemon_that_is_away_is_noticed_before_any_reading(daemon):
    daemon.stop()
    assert "no answer from" in send(daemon, "-", status=1, input="").stderr


def test_a_controller_sends_for_its_own_nodes(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    daemon.update(nodes=[node("own", 0), node("other", 0)])
    path = save(tmp_path / "access.log", combined(Line(START, "/a", 5)))
    controller = {**os.environ, "GGAP_TOKEN": TOKENS["controller"]}
    assert "this token" in send(daemon, f"other={path}", status=2, env=controller).stderr
    reader = {**os.environ, "GGAP_TOKEN": TOKENS["reader"]}
    assert "not allowed" in send(daemon, f"own={path}", status=1, env=reader).stderr
    assert asked(daemon) == 0
    send(daemon, path, env=controller)
    assert asked(daemon) == 5
