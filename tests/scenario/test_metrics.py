"""/metrics, its page of the manual and the alert rules."""
import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import PATIENCE, ROOT, run, wait_until
from problems import content, content_for, node

ALERTS = ROOT / "conf/alerts.yaml"


def promtool(*arguments, **options):
    result = subprocess.run(["promtool", *arguments], capture_output=True, timeout=PATIENCE,
                            **options)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


def requests(method, route, status):
    return f'ggapd_http_requests_total{{method="{method}",route="{route}",status="{status}"}}'


def test_promtool_accepts_the_page_whatever_a_zone_is_called(daemon):
    daemon.place(nodes=[node("a", zone='K\\öln "1"} 2')], contents=[content("c", 1)])
    reply = daemon.request("GET", "/metrics")
    assert reply.headers["Content-Type"].startswith("text/plain; version=0.0.4")
    promtool("check", "metrics", input=reply.body)
    assert daemon.metrics()[r'ggapd_zone_gap_ratio{zone="K\\öln \"1\"} 2"}'] == 0


def test_manual_and_alerts_match_the_page(daemon):
    daemon.place(nodes=[node("a")])
    page = daemon.get("/metrics").decode()
    served = []
    for name, meaning, kind, samples in re.findall(
            r"# HELP (\w+) (.*)\n# TYPE \1 (\w+)\n((?:\w.*\n)+)", page):
        labels = [label for label in re.findall(r'(\w+)="', samples.split("\n")[0])
                  if label != "le"]
        served.append([f"`{name}`", kind, ", ".join(f"`{label}`" for label in labels), meaning])
    rows = re.findall(r"^\| `ggapd_.*", (ROOT / "docs/monitoring.md").read_text(), re.MULTILINE)
    assert [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows] == served
    assert len(served) == page.count("# HELP")
    assert set(re.findall(r"ggapd_\w+", ALERTS.read_text())) <= set(re.findall(r"ggapd_\w+", page))


def test_alert_rules_fire_when_they_should():
    promtool("check", "rules", ALERTS)
    promtool("test", "rules", ROOT / "tests/scenario/alerts_test.yaml")


def test_requests_are_counted_by_pattern_and_polls_are_not_timed(daemon):
    daemon.place(nodes=[node("a")])
    for k in range(3):
        daemon.expect(404, "GET", f"/v1/nodes/absent-{k}")
        daemon.expect(404, "GET", f"/absent-{k}")
    tag = daemon.request("GET", "/v1/nodes/a/plan").headers["ETag"]
    with ThreadPoolExecutor() as pool:
        poll = pool.submit(daemon.request, "GET", "/v1/nodes/a/plan?wait=50", None,
                           {"If-None-Match": tag})
        wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"] == 1)
        daemon.update(contents=[content("c", 1)])
        assert poll.result().status == 200
    metrics, plan = daemon.metrics(), "/v1/nodes/{id}/plan"
    assert metrics[requests("GET", "/v1/nodes/{id}", 404)] == 3
    assert metrics[requests("other", "other", 404)] == 3
    assert metrics[requests("GET", plan, 200)] == 2
    assert metrics[f'ggapd_http_request_seconds_count{{method="GET",route="{plan}"}}'] == 1
    assert metrics["ggapd_http_long_polls"] == 0 and metrics["ggapd_http_connections"] >= 1
    assert not any("absent" in name for name in metrics)


def test_solves_and_commits_are_measured(daemon):
    first = daemon.place(nodes=[node("a")], contents=[content("c", 10, 20)])
    last = daemon.place(contents=[content("d", 5)])
    metrics = daemon.metrics()
    expected = {"revision": 2, "nodes": 1, "contents": 2, "items": 3, "zones": 1, "zones_stale": 0,
                "moved_bytes_total": 35, "utility": 3, "solve_seconds_count": 2,
                'solve_seconds_bucket{le="+Inf"}': 2, "store_commit_seconds_count": 4,
                "store_failures_total": 0}
    assert {name: metrics[f"ggapd_{name}"] for name in expected} == expected
    assert metrics["ggapd_solve_seconds_sum"] == pytest.approx(
        first["seconds"] + last["seconds"], abs=1e-3)
    assert metrics["ggapd_store_commit_seconds_sum"] > 0


def test_each_zone_reports_its_own_seconds(daemon):
    problem = {"nodes": [node(name, zone=name) for name in "abcd"], "contents": [content("c", 10)]}
    placement = daemon.place(**problem)
    own = [zone["seconds"] for zone in placement["zones"]]
    assert len(set(own)) > 1 and placement["seconds"] == max(own)
    assert daemon.metrics()["ggapd_solve_seconds_sum"] == pytest.approx(sum(own), rel=1e-3)
    # One thread solves the zones in turn, so their times cannot add up to more than the whole.
    solved = json.loads(run("ggap", "solve", "--threads=1", "-", input=json.dumps(problem)).stdout)
    assert 0 < sum(zone["seconds"] for zone in solved["zones"]) <= solved["seconds"]


def test_only_the_widest_gaps_are_listed(start_daemon):
    daemon = start_daemon(placement={"algorithm": "paper"})
    placement = daemon.place(nodes=[node(f"n{k}", 100 + 7 * k % 40, zone=f"z{k}")
                                    for k in range(40)],
                             contents=[content("c", 70), content("d", 70)])
    gaps = sorted((zone["gap"] for zone in daemon.get("/v1/status")["zones"]), reverse=True)
    metrics = daemon.metrics()
    listed = [value for name, value in metrics.items() if name.startswith("ggapd_zone_gap")]
    assert gaps[0] > gaps[10] and listed == pytest.approx(gaps[:10])
    assert metrics["ggapd_gap_ratio"] == pytest.approx(placement["gap"])


def test_troubled_nodes_are_counted(start_daemon, mock):
    daemon = start_daemon(nodes={"lag_after": "10ms"}, push={"retry_min": "10ms"})
    mock.status = 500
    daemon.place(nodes=[node("slow", push_url=mock.url), node("gone", ttl="10ms"), node("full")],
                 contents=[content_for("slow", "c"), content_for("full", "d")])
    daemon.expect(200, "POST", "/v1/nodes/full/report",
                  {"failed": [{"content": "d", "item": "0", "reason": "disk full"}]})

    def show(**expected):
        metrics = daemon.metrics()
        return all(metrics[f"ggapd_{name}"] == value for name, value in expected.items())
    wait_until(lambda: show(nodes_lagging=1, nodes_pending=1, nodes_silent=1, nodes_full=1,
                            nodes_failing=1, push_failing_nodes=1, push_pending_nodes=1))
    assert daemon.metrics()["ggapd_longest_lag_seconds"] >= 0.01
    mock.status = 204
    daemon.expect(200, "POST", "/v1/nodes/slow/report", {"holds": {"c": ["0"]}})
    wait_until(lambda: show(nodes_lagging=0, push_failing_nodes=0, push_pending_nodes=0))
    metrics = daemon.metrics()
    assert metrics['ggapd_pushes_total{result="accepted"}'] == 1
    assert metrics['ggapd_pushes_total{result="failed"}'] == len(mock.pushes) - 1
