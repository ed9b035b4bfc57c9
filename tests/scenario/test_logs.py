"""The formats of logs, as `ggap ingest` reads them without a daemon. All are synthetic."""
import bz2
import gzip
import json
import os
import random
import subprocess
import time
from collections import defaultdict

import pytest

from access_logs import (CLOUDFRONT_HEADER, FORMATS, IIS_HEADER, START, TOKEN, USER, VIEWER, Line,
                         add_up, batches, cloudfront, combined, demand, draw_lines, iis, ingest,
                         render, reports, save, squid, totals)
from harness import ROOT
from pages import check_transcript

LINES = draw_lines(400)
HEADER = "time,node,content,bytes\n"
PREFIX = f"{VIEWER} - - [21/Dec/2025:10:00:00 +0000] "


@pytest.fixture
def log(tmp_path):
    return lambda data, name="a.log": save(tmp_path / name, data)


def expected_reports(lines, has_sources):
    minutes = defaultdict(list)
    for line in demand(lines):
        minutes[line.time // 60].append(line)
    for _, group in sorted(minutes.items()):
        report = {"node": "a", "start": group[0].time, "end": group[-1].time + 1,
                  "paths": add_up([{"of": {line.path: line.size}} for line in group], "of")}
        sources = [{"of": {"local" if line.cache == "HIT" else "origin": line.size}}
                   for line in group]
        yield report, add_up(sources, "of") if has_sources else {}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_reports_and_nothing_of_the_viewer(log, name):
    found = reports("--node", "a", log(render(LINES, name)))
    served = [add_up([report], "served") for report in found]
    assert [({key: report[key] for key in report if key != "served"}, sources)
            for report, sources in zip(found, served)] == list(
                expected_reports(LINES, FORMATS[name][2]))
    everything = ingest("--print", "--keep-hosts", "--keep-query", "v", log(render(LINES, name)))
    assert not everything.stderr
    assert not any(secret in everything.stdout for secret in (VIEWER, USER, TOKEN))


def ask_goaccess(path, layout):
    command = ["goaccess", path, "--no-global-config", "--log-format", layout, "--no-query-string"]
    return json.loads(subprocess.check_output([*command, "-o", "json"], stdin=subprocess.DEVNULL))


@pytest.mark.parametrize("name, layout", [("common", "COMMON"), ("combined", "COMBINED"),
                                          ("vhost", "VCOMBINED"), ("cloudfront", "CLOUDFRONT")])
def test_totals_agree_with_goaccess(log, name, layout):
    lines = draw_lines(3000, seed=2)
    path = log(render(lines, name) + "not a line of a log\n" + render(lines[:7], name))
    theirs = ask_goaccess(path, layout)
    ours, general = totals(path), theirs["general"]
    left_out = ours["left_out"]
    assert (ours["lines"], ours["unreadable"]) == (3008, 1)
    assert (general["valid_requests"], general["failed_requests"]) == (3007, 1)
    assert general["bandwidth"] == ours["bytes"] + sum(kind["bytes"] for kind in left_out.values())
    failed = [row for row in theirs["status_codes"]["data"] if row["data"][0] in "45"]
    assert left_out["errors"] == {"lines": sum(row["hits"]["count"] for row in failed),
                                  "bytes": sum(row["bytes"]["count"] for row in failed)}

    successes = log(render(demand(lines), name))
    theirs = ask_goaccess(successes, layout)
    rows = theirs["requests"]["data"] + theirs["static_requests"]["data"]
    assert add_up(reports(successes), "paths") == {
        row["data"].split("?")[0]: row["bytes"]["count"] for row in rows}


def test_order_packing_and_encoding_change_nothing(log):
    expected = batches("--node", "a", log(render(LINES)))
    shuffled = random.Random(3).sample(LINES, len(LINES))
    text, packed = render(shuffled), gzip.compress(render(LINES[:100]).encode())
    for data in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.replace("\n", "\r"),
                 text.encode("utf-16"), gzip.compress(text.encode("utf-16-be")), text.rstrip(),
                 b"\0" * 200_000 + text.encode(), text.replace("\n", "\n\n \n"),
                 packed + gzip.compress(render(LINES[100:]).encode()) + b"\0" * 512,
                 packed + render(LINES[100:]).encode(),
                 render(LINES[:100], "iis") + render(LINES[100:300]) + render(LINES[300:], "iis")):
        result = ingest("--print", "--node", "a", log(data))
        assert [json.loads(line)["reports"] for line in result.stdout.splitlines()] == expected
        assert not result.stderr
    rotated = [log(render(LINES[250:]), "a/access.log"), log(packed, "a/access.log.2.gz"),
               log(render(LINES[100:250]), "a/access.log.1"), log("", "a/access.log.3")]
    assert batches(*rotated) == expected
    assert batches("a=-", input=text) == expected
    twice = ingest("--dry-run", *rotated, rotated[0])
    assert "Read 400 lines" in twice.stdout and "named twice" in twice.stderr


def test_gzip_that_is_cut_short_gives_its_whole_lines(log):
    lines = [Line(START + second, "/a", 1_000_000) for second in range(3000)]
    path = log(gzip.compress(render(lines, "common").encode())[:-2000])
    result = ingest("--dry-run", "--json", path)
    found = json.loads(result.stdout)
    assert 1000 < found["requests"] < 3000 and found["bytes"] == found["requests"] * 1_000_000
    assert f"{path}: the gzip data is cut short" in result.stderr


def test_unreadable_lines_are_counted_and_the_first_is_named(log):
    good = combined(Line(START, "/a", 5)) + "\n"
    for bad, cause in [
            (good[:70] + "\n", "it ends before"), ("hello\n", "it is not in the common format"),
            (good.replace("21/Dec", "32/Dec"), '"32/Dec/2025:10:00:00 +0000" is not in the calend'),
            (good.replace(" 5 ", " -5 "), 'the size "-5" must not be negative'),
            (good.replace(" 200 ", " \x1b[2J "), 'the status "?[2J" is not a number'),
            (good.replace("/a", "/" + "a" * 9000), "its path is longer than 8000 bytes"),
            (good.replace("Player", "x" * 3_000_000), "it is longer than 1 MB"),
            (good.replace("Player", "\0"), "it has a NUL byte")]:
        path = log(good + "# a comment\n" + bad + good + "more\n")
        result = ingest("--dry-run", "--json", path)
        found = json.loads(result.stdout)
        assert (found["lines"], found["requests"], found["unreadable"]) == (4, 2, 2)
        assert f"2 lines could not be read; the first is line 3 of {path}: " in result.stderr
        assert cause in found["first_unreadable"]["cause"]


def test_what_is_no_log_is_refused_with_its_cause(log, tmp_path):
    for data, cause in [
            ("hello\n", "in no known format"), (bz2.compress(b"x"), "pipe it through bzcat"),
            ("time,node,content\n1,a,b\n", "--column bytes=NAME"),
            ('{"time": 1, "uri": "/a", "sent": 5}\n', "--column bytes=KEY"),
            (IIS_HEADER.replace("sc-bytes", "time-taken") + iis(LINES[0]), "and sc-bytes"),
            (HEADER + "46012.41667,a,b,5\n", "a spreadsheet's count of days"),
            (json.dumps([{"time": 1, "uri": "/a", "bytes": 5}] * 2), "jq -c"),
            (HEADER + "01/02/2025 10:00,a,b,5\n", 'line 2: the time "01/02/2025 10:00" may have')]:
        assert cause in ingest("--dry-run", log(data), status=2).stderr
    assert "is a folder" in ingest("--dry-run", tmp_path, status=2).stderr
    assert "No such file" in ingest("--dry-run", tmp_path / "none", status=2).stderr
    assert "not in Squid's" in ingest("--dry-run", "--format", "squid", log(render(LINES)),
                                      status=2).stderr
    assert "nothing to send" in ingest("--dry-run", log("")).stdout


def test_what_is_no_demand_is_left_out_by_kind(log):
    lines = [PREFIX + rest for rest in (
        '"GET /a HTTP/1.1" 206 1', '"GET /a HTTP/1.1" 404 2', r'"\x16\x03\x01" 400 4', '"-" 408 -',
        '"HEAD /a HTTP/1.1" 200 8', '"GET /a HTTP/1.1" 304 16', '"GET /a HTTP/1.1" 200 -',
        '"GET /a HTTP/1.1" 200 32 "-" "ggap-agent"')]
    lines += [squid(Line(START, "/a", 64)).replace("TCP_HIT/200", "UDP_HIT/000"),
              combined(Line(int(time.time()) + 3600, "/a", 128)),
              combined(Line(START - 1, "/a", 256))]
    result = ingest("--dry-run", "--json", "--since", "2025-12-21 10:00", log("\n".join(lines)))
    found = json.loads(result.stdout)
    assert (found["requests"], found["bytes"], found["unreadable"]) == (1, 1, 0)
    assert {kind: tuple(sums.values()) for kind, sums in found["left_out"].items()} == {
        "errors": (3, 6), "other_methods": (1, 8), "empty": (2, 16), "neighbors": (2, 96),
        "future": (1, 128), "unselected": (1, 256)}
    assert "1 request from the future; the first is line 10" in result.stderr


def test_each_spelling_of_a_path_is_one_path(log):
    plain = "/caf%C3%A9/a%20%22b%22~.mp4"
    lines = [PREFIX + f'"GET {target} HTTP/1.1" 200 1' for target in (
        plain, "/caf%c3%a9/%61%20%22b%22%7E.mp4#t=1", r'/caf\xc3\xa9/a \"b\"~.mp4',
        r"//caf\xC3\xA9/a \x22b\x22~.mp4", '/café/a%20"b"~.mp4;jsessionid=ABC?x=1',
        "https://video.example:8443" + plain)]
    lines += [json.dumps({"msec": START, "uri": '/café/a "b"~.mp4', "bytes": 1}),
              r'{"msec":%d,"uri":"\/caf\xC3\xA9\/a \x22b\x22~.mp4","bytes":1}' % START,
              CLOUDFRONT_HEADER + cloudfront(Line(START, plain.replace("%", "%25"), 1)),
              IIS_HEADER + iis(Line(START, '/café/a+"b"~.mp4', 1))]
    data = "\n".join(lines).encode() + b"\n" + PREFIX.encode() + b'"GET /\xff%zz\\x00" 200 7'
    assert add_up(reports(log(data)), "paths") == {plain: 10, "/%FF%25zz%00": 7}


def test_hosts_and_queries_are_kept_only_when_asked_for(log):
    path = log("\n".join([
        "Video.Example:443 " + combined(Line(START, "/a?v=3&x", 1)).replace("?token", "&token"),
        combined(Line(START, "/a", 2), host="http://other.example:8080"),
        json.dumps({"ts": START, "host": "video.example", "uri": "/a", "args": "vv=1&v=4",
                    "size": 4}),
        combined(Line(START, "/a", 8))]))
    assert add_up(reports(path), "paths") == {"/a": 15}
    assert add_up(reports(path, "--keep-hosts", "--keep-query", "v"), "paths") == {
        "http://video.example/a?v=3": 1, "http://other.example:8080/a": 2,
        "http://video.example/a?v=4": 4, "/a": 8}
    assert totals(path, "--host", "video.*")["bytes"] == 5
    assert totals(path, "--host", "OTHER.example", "--host", "none")["bytes"] == 2


def test_cache_statuses_give_the_source(log):
    endings = {
        "local": ["HIT", '"STALE"', '"-" REVALIDATED 0.1', 'cache="UPDATING"', '"MISS, HIT"',
                  '"ggap; hit"', '"ggap; fwd=stale; fwd-status=304"', "TCP_MEM_HIT:HIER_NONE",
                  "TCP_REFRESH_UNMODIFIED:HIER_DIRECT"],
        "neighbor": ['"ggap; hit, ggap; fwd=uri-miss; detail=neighbor"', "TCP_MISS:SIBLING_HIT"],
        "origin": ["EXPIRED", "pass", "ucs=BYPASS", '"Miss from cloudfront"'],
        "unattributed": ["", "-", "origin", "hit.example", "upstream=hit", "cs=-"]}
    logs = [log("".join(f'{PREFIX}"GET /a HTTP/1.1" 200 1 "-" "Hit (x; hit)" {ending}\n'
                        for ending in listed), source) for source, listed in endings.items()]
    assert {node["id"]: (node["asked"], node[node["id"]]) for node in totals(*logs)["nodes"]} == {
        source: (len(listed), len(listed)) for source, listed in endings.items()}
    sibling = squid(Line(START, "/a", 9, cache="MISS")).replace("HIER_DIRECT", "CD_SIBLING_HIT")
    assert totals(log(sibling))["nodes"][0]["neighbor"] == 9


def test_lines_that_servers_are_set_up_to_write(log):
    lines = [
        '2001:db8::1, [2001:db8::2] - "" [2025-12-21T11:00:00+01:00] "GET /a HTTP/3" 200 1',
        f'{VIEWER} - x [01/Jan/2001:00:00:00 +0000] y [21/Dec/2025:10:00:00 +0000] "GET /a" 200 1',
        PREFIX + '200 "GET /a HTTP/1.0" 1 "-" "-"',
        PREFIX + '"cdn.example" "GET /a HTTP/2" "200" 1',
        PREFIX + r'"GET /a HTTP/1.1" 200 1 "-" "say \"404 9\" \\"', PREFIX + '"GET /a" 200 1 "cut',
        '{"time_local":"21/Dec/2025:10:00:00 +0000","request_uri":"/a","uri":"/b","status":200,'
        '"upstream":0.1, 0.2,"none":,"dash":-,"code":000,"body_bytes_sent":"1"}',
        'nginx: {"ts":1766311200.5,"request":{"method":"GET","uri":"/a","headers":{"A":["b",'
        '"}"]}},"upstream":{"status":502,"hostname":"x"},"size":1,"status":200,"query":null}',
        '{"@timestamp":"2025-12-21T10:00:00Z","url":{"path":"/a"},"http":{"response":'
        '{"status_code":200,"body":{"bytes":1}}}},',
        "#Date: 21-Dec-2025 09:00:00\n#Fields: time cs(User-Agent) cs-uri bytes\n"
        '10:00:00 "A B" /a 1',
        "#Fields: sc-bytes cs-uri-stem date time\n1 /a 2025-12-21 10:00:00"]
    assert reports(log("\n".join(lines))) == [
        {"node": "a", "start": START, "end": START + 1, "paths": {"/a": len(lines)}}]


def test_times_in_any_notation(log):
    times = ["1766311200", "1766311200.75", "1766311200750", "1766311200750000", "1.7663112000e9",
             "1766311200750000000", "1,766,311,200", "2025-12-21T10:00:00Z", "20251221T100000Z",
             "20251221100000", "2025-12-21 10:00:00.123456 UTC", "2025-12-21T15:30:00+05:30",
             "2025/12/21 10:00", "21.12.2025 10:00:00", "21.12.25 10:00", "12/21/2025 10:00:00 AM",
             "12/21/25 12:00 PM +02", "Sun, 21 Dec 2025 10:00:00 GMT", "21-Dec-25 10:00",
             "Dec 21, 2025, 2:00 am -0800", "2025-12-21 11:00:00 +0100 CET",
             "2025-12-20T24:00:00-10:00"]
    found = totals(*(log(HEADER + f'"{text}",a,b,1', f"{i}.csv") for i, text in enumerate(times)))
    assert (found["requests"], found["start"], int(found["end"])) == (len(times), START, START)
    wrong = ["2025-02-29", "2025-12-21 10:61", "2025-12-21 10:00 CET", "1.76631E+12", "-5", "noon"]
    found = totals(log(HEADER + "".join(f"{text},a,b,1\n" for text in ["2024-02-29"] + wrong)))
    assert (found["requests"], found["unreadable"]) == (1, len(wrong))
    path = log(HEADER + "01/02/2025,a,b,1\n")
    assert totals(path, "--date-order", "dmy")["start"] == 1_738_368_000
    assert totals(path, "--date-order", "mdy")["start"] == 1_735_776_000


def test_a_time_zone_applies_to_times_that_name_none(log):
    path = log(HEADER + "2025-12-21 11:00,a,b,1\n2025-12-21 10:00Z,a,b,1\n")
    for zone, environment in (("+01:00", {}), ("Europe/Berlin", {}), ("local", {"TZ": "CET-1"})):
        found = totals(path, "--time-zone", zone, env={**os.environ, **environment})
        assert found["start"] == found["end"] == START
    assert "must be an offset" in ingest(path, "--time-zone", "Europe/Berln", status=2).stderr
    # Summer time ends, and 02:30 comes twice.
    path = log(HEADER + "".join(f"2025-10-26 {clock},a,b,1\n" for clock in (
        "01:50", "02:30", "02:55", "02:54", "02:05", "02:30", "03:00")))
    starts = [report["start"] for report in reports(path, "--time-zone", "Europe/Berlin")]
    assert [(start - 1_761_436_800) // 60 for start in starts] == [-10, 30, 54, 55, 65, 90, 120]


def test_csv_as_people_export_it(log):
    expected = [{"node": "a", "start": START, "end": START + 1, "asked": {"café, 1": 1500}}]
    for text in [
            HEADER + f'{START},a,"café, 1",1500', f'{START},a,"café, 1",1500\n',
            f'Requests in December\n\nsep=;\nBytes;Content ID;Node;Timestamp;\n'
            f'1.500;café, 1;a;{START};\n;;;;\nTotal;;;\n',
            'Date\tTime\tSite\tTitle\tSize (kB)\n2025-12-21\t10:00\t a \t="café, 1"\t1,5\n',
            f'note,time,node,content,bytes\n"two\n""lines""",{START},a,"café, 1",1 kB\n'
            f'{HEADER}{START}, a , "café, 1" ,500.0\n',
            (HEADER + f'{START},a,"café, 1","1,500"').encode("cp1252")]:
        result = ingest("--print", log(text, "sheet.csv"))
        assert json.loads(result.stdout)["reports"] == expected, text
        assert ("Windows-1252" in result.stderr) if isinstance(text, bytes) else not result.stderr
    path = log(f'wann,wo,was,url,wieviel\n{START},a,"café, 1",/b,1500\n')
    assert reports(path, "--column", "time=wann", "--column", "node=WO", "--column", "content=was",
                   "--column", "bytes=wieviel") == expected
    found = totals(log(HEADER + '1,a,"stray,1\n2,a,b,1\n3,a,"c",1\n4,a,b,1,500\n5,a,b\n6,*,b,1\n'))
    assert (found["requests"], found["unreadable"], found["first_unreadable"]["line"]) == (2, 4, 2)
    found = totals(log("time,node,url,status,bytes\n" + "".join(f"1,{row}\n" for row in (
        "a,/a,2.00E+02,1", "a,/a,206 Partial Content,2", "a,/a,404.0,4", "a,/a,304,", "a,/a,,8",
        ",/a,200,16"))))
    assert (found["lines"], found["bytes"], found["unreadable"]) == (6, 3, 2)


def test_nodes_come_from_lines_options_or_names(log):
    edges = log(CLOUDFRONT_HEADER + "".join(
        cloudfront(Line(START, "/a", 1), edge) + "\n" for edge in ("FRA2-C1", "FRA56-P1", "OSL50")))

    def nodes(*arguments):
        return {node["id"]: node["requests"] for node in totals(*arguments)["nodes"]}
    assert nodes(edges) == {"FRA2-C1": 1, "FRA56-P1": 1, "OSL50": 1}
    assert nodes(edges, "--rename", "FRA*=frankfurt") == {"frankfurt": 2, "OSL50": 1}
    assert nodes(edges, "--node", "all") == nodes(f"all={edges}", "--node", "no") == {"all": 3}
    names = ["sbs-1.log", "sbs-1.access.log.2.gz", "access-sbs-1.log-20251221", "7.log",
             "sbs-1/access.log.1", "sbs-1/var/log/nginx/access_2025-12-21.log", "10.0.0.7.log"]
    assert nodes(*(log(combined(Line(START, "/a", 1)), name) for name in names)) == {
        "sbs-1": 5, "7": 1, "10.0.0.7": 1}


def test_batches_are_short_in_time_and_size(log):
    day = batches(log(render(draw_lines(3000, span=86_400))))
    assert len(day) > 250
    assert all(batch[-1]["end"] - batch[0]["start"] <= 300 for batch in day)
    crowd = [Line(START, f"/{number}/{'x' * 1000}", 1) for number in range(2000)]
    found = batches(log(render(crowd, "common")))
    assert len(found) > 2 and all(len(json.dumps(batch)) < 800_000 for batch in found)
    assert add_up(sum(found, []), "paths") == {line.path: 1 for line in crowd}


def test_the_manuals_example(tmp_path):
    assert check_transcript((ROOT / "docs/logs.md").read_text(), tmp_path) == 1
