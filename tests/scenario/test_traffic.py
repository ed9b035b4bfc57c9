"""POST /v1/traffic and GET /v1/savings: what counts, when a forecast is renewed, and the sums."""
import gzip
import json
import random
import time

import pytest

from harness import wait_until
from problems import node
from reporting import DAY, HOUR, START, report, send
from secure import TOKENS, bearing, write_tokens

TOTALS = ("asked", "local", "neighbor", "origin", "unattributed", "filled", "predicted")


def film(name, size=100, **fields):
    return {"id": name, "items": [{"id": "all", "size": size, "url": f"/{name}.mp4"}], **fields}


def cache(name, capacity=100, **fields):
    return node(name, capacity, fill="on_demand", **fields)


def placed(daemon, revision=None):
    return {row["id"]: sorted(row["items"]) for row in daemon.placement(revision)["nodes"]}


def savings(daemon, query=""):
    return daemon.get("/v1/savings" + query)


@pytest.fixture
def network(daemon):
    daemon.place(nodes=[cache("a", neighbors={"b": 0.5, "c": 0.25}), cache("b", 0), cache("c", 0)],
                 contents=[film("old"), film("new")])
    return daemon


def test_the_forecast_is_renewed_as_the_clock_reaches_a_multiple(network):
    assert send(network, report("a", 0, 240, asked={"old": 5000})) == {"revision": 1}
    assert placed(network)["a"] == []
    assert send(network, report("b", 0, 300), report("c", 300, 1000)) == {"revision": 2}
    assert placed(network, 2)["a"] == ["old"]
    assert send(network, report("a", 240, 1199.5, asked={"new": 500_000})) == {"revision": 2}
    assert send(network, report("b", 300, 1200)) == {"revision": 3}
    assert placed(network, 3)["a"] == ["new"]
    assert all("demand" not in entry for entry in network.get("/v1/problem")["nodes"])


def test_late_reports_wait_for_a_renewal(network):
    send(network, report("b", HOUR, HOUR + 60))
    assert send(network, report("a", 0, HOUR, asked={"old": 5000})) == {"revision": 1}
    assert savings(network)["asked"] == 5000
    assert send(network, query="?renew=1") == {"revision": 2}
    assert placed(network)["a"] == ["old"]
    assert send(network, query="?renew=1") == {"revision": 2}


def test_only_the_renewed_zone_is_solved_and_no_demand_renews_none(daemon):
    daemon.place(nodes=[cache("a"), cache("z", zone="far")], contents=[film("old")])
    solves = daemon.metrics()["ggapd_solve_seconds_count"]
    reply = send(daemon, report("z", 0, HOUR, paths={"/other": 7}, filled={"origin": 1}))
    assert reply == {"revision": 1, "uncatalogued": 7}
    reply = send(daemon, report("a", 0, HOUR, asked={"old": 900}), report("z", HOUR, DAY))
    assert placed(daemon, reply["revision"]) == {"a": ["old"], "z": []}
    assert daemon.metrics()["ggapd_solve_seconds_count"] == solves + 1


def test_the_interval_is_an_option_that_reloads(start_daemon):
    daemon = start_daemon(demand={"interval": "1d"})
    daemon.update(nodes=[cache("a")], contents=[film("old")])
    assert send(daemon, report("a", 0, HOUR, asked={"old": 1}))["revision"] == 1
    assert daemon.reload(demand={"interval": "1s"})
    assert send(daemon, report("a", HOUR, HOUR + 1))["revision"] == 2
    assert not daemon.reload(demand={"interval": "0s"})


def test_savings_count_reach_and_the_cost_of_filling(network):
    assert savings(network)["start"] is None and savings(network)["series"] == []
    send(network,
         report("a", 0, 60, asked={"old": 10_000}, paths={"/new.mp4": 1000, "/ad?user=7": 50},
                served={"local": 6000, "neighbor": 4000, "origin": 1050}, neighbors={"b": 2400},
                filled={"origin": 300, "neighbors": {"c": 400}}),
         report("b", 0, 60, asked={"old": 7}),
         report("c", 60, 120, served={"local": 20}))
    got = savings(network)
    unnamed = 1600 * (0.5 + 0.25) / 2
    expected = {"start": START, "end": START + 120, "asked": 11_077, "local": 6020,
                "neighbor": 4000, "origin": 1050, "unattributed": 7, "filled": 700,
                "fill_cost": 600, "saved": 6020 + 1200 + unnamed - 600, "predicted": 0,
                "uncatalogued": 50}
    assert {name: got[name] for name in expected} == expected
    assert got["zones"] == [{"zone": "default", **expected}]
    assert got["uncatalogued_paths"] == [{"path": "/ad", "bytes": 50}]
    assert savings(network, f"?since={START + 60}")["saved"] == 20
    assert savings(network, f"?since={START + 90.0}&zone=default")["saved"] == 10
    assert savings(network, f"?since={START + 120}")["series"] == []
    metrics = network.metrics()
    assert metrics["ggapd_saved_bytes"] == got["saved"]
    assert metrics['ggapd_asked_bytes_total{source="neighbor"}'] == 4000
    assert metrics['ggapd_traffic_reports_total{result="taken"}'] == 3
    network.expect(404, "GET", "/v1/savings?zone=nowhere")
    for since in "yesterday", "-1", START * 1000:
        assert "since" in network.expect(400, "GET", f"/v1/savings?since={since}")["detail"]


def test_the_prediction_is_the_utility_over_the_reported_time(daemon):
    stated = daemon.place(nodes=[node("a", 100, demand={"old": 30})], contents=[film("old")])
    assert stated["utility"] == pytest.approx(3000e-9)
    send(daemon, report("a", 0, HOUR))
    send(daemon, report("a", 0, HOUR / 2))
    send(daemon, report("a", DAY, DAY + HOUR / 2))
    assert savings(daemon)["predicted"] == 4500


def test_repeats_count_once_in_any_order_and_at_any_age(network):
    minutes = [report("a", 60 * k, 60 * k + 60, asked={"old": k + 1, "new": 1})
               for k in range(1500)]
    total = sum(range(1, 1501)) + 1500
    random.Random(1).shuffle(minutes)
    for first in range(0, 1500, 100):
        assert "repeats" not in send(network, *minutes[first:first + 100])
    revision = network.revision()
    reordered = [{**entry, "asked": dict(reversed(entry["asked"].items()))} for entry in minutes]
    assert send(network, *reordered) == {"revision": revision, "repeats": 1500,
                                         "repeated_bytes": total}
    assert savings(network)["asked"] == total
    sites = [report("a", 2 * DAY, 2 * DAY + 60, asked={name: 1}) for name in ("old", "new")]
    assert send(network, sites[0], sites[0])["repeats"] == 1
    assert "repeats" not in send(network, sites[1], {**sites[1], "node": "b"})
    assert savings(network)["asked"] == total + 3


def test_a_year_has_bounded_steps_that_add_up(network):
    hours = [report("a", HOUR * k, HOUR * (k + 1), served={"local": 1000 + k, "origin": 7})
             for k in range(365 * 24)]
    send(network, *hours)
    for days in 365, 100, 7, 1:
        got = savings(network, f"?since={START + (365 - days) * DAY}")
        assert got["local"] == sum(entry["served"]["local"] for entry in hours[-24 * days:])
        steps = got["series"]
        assert 50 <= len(steps) <= 300 and len({s["end"] - s["start"] for s in steps}) == 1
        assert all(one["end"] == other["start"] for one, other in zip(steps, steps[1:]))
        assert all(sum(step[name] for step in steps) == got[name] for name in TOTALS)


def test_no_claim_overflows(network):
    most = 2 ** 53
    send(network, *[report("a", k, k + 1, asked={"old": most}, paths={"/old.mp4": most},
                           served={"local": most}) for k in range(3000)])
    assert savings(network)["asked"] == 6000 * most and savings(network)["saved"] == 3000 * most
    assert placed(network)["a"] == ["old"]


@pytest.mark.parametrize("change, pointer, cause", [
    ({"node": "absent"}, "/node", '"absent"'),
    ({"node": "*"}, "/node", "cannot be called"),
    ({"end": 4e9}, "/end", "future"),
    ({"start": START * 1000, "end": START * 1000}, "/end", "milliseconds"),
    ({"end": START - 1}, "/end", "before start"),
    ({"start": None}, "/start", "seconds since 1970"),
    ({"end": "2024-10-04T00:00:00Z"}, "/end", "seconds since 1970"),
    ({"asked": {"old": -1}}, "/asked/old", "bytes"),
    ({"asked": {"old": 1e300}}, "/asked/old", "bytes"),
    ({"asked": {"a\tb": 1}}, "/asked/a?b", "control"),
    ({"asked": ["old"]}, "/asked", "an object"),
    ({"paths": {"": 1}}, "/paths/", "empty"),
    ({"served": {"neighbour": 1}}, "/served/neighbour", "local, neighbor, origin"),
    ({"served": {"neighbor": 1}, "neighbors": {"b": 2}}, "/neighbors", "only 1"),
    ({"filled": 7}, "/filled", "an object"),
    ({"requests": {}}, "/requests", "unknown field"),
])
def test_a_bad_report_refuses_its_whole_batch(network, change, pointer, cause):
    good = report("a", 0, HOUR, asked={"old": 1})
    refusal = network.expect(422, "POST", "/v1/traffic", {"reports": [good, {**good, **change}]})
    assert refusal["pointer"] == "/reports/1" + pointer and cause in refusal["detail"]
    assert network.revision() == 1 and savings(network)["zones"] == []


def test_it_takes_what_other_writes_take(network):
    body = {"reports": [report("a", 0, 0, asked={"old": "2 kB", "new": 0.6}, served=None)]}
    assert network.request("POST", "/v1/traffic", body, {"If-Match": '"0"'}).status == 412
    network.expect(400, "POST", "/v1/traffic", b'{"reports": [')
    network.expect(200, "POST", "/v1/traffic", gzip.compress(json.dumps(body).encode()))
    assert savings(network)["asked"] == 2001


def test_a_controller_reports_for_its_own_nodes_only(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))
    daemon.update(nodes=[cache("own"), cache("other", zone="far")], contents=[film("old")])
    own, other = (report(name, 0, 60, asked={"old": 500}) for name in ("own", "other"))
    refusal = daemon.request("POST", "/v1/traffic", {"reports": [own, other]},
                             bearing("controller"))
    assert refusal.status == 403 and refusal.body["pointer"] == "/reports/1/node"
    assert savings(daemon)["asked"] == 0
    send(daemon, other)
    assert daemon.request("POST", "/v1/traffic?renew=1", {"reports": [own]},
                          bearing("controller")).status == 200
    assert placed(daemon) == {"own": ["old"], "other": []}


def test_a_report_is_no_heartbeat(daemon):
    daemon.update(nodes=[cache("a", ttl="1ms")])
    wait_until(lambda: daemon.get("/v1/nodes/a/status")["silent"])
    revision, now = daemon.revision(), time.time() - START
    send(daemon, report("a", 0, 60), report("a", now - 1, now))
    daemon.place()
    assert daemon.revision() == revision and daemon.get("/v1/nodes/a/status")["silent"]


def test_demand_for_a_content_takes_effect_as_the_catalogue_changes(network):
    reply = send(network, report("a", 0, HOUR, asked={"soon": 9000}))
    assert reply["warnings"] == 1 and '"soon"' in reply["first_warning"]
    assert placed(network)["a"] == []
    for change, expected in [(film("soon", 101), []),
                             (film("soon", 60, needs=["sound"]), ["soon"]),
                             (film("sound", 50), ["sound"]),
                             (film("sound", 40), ["soon", "sound"])]:
        network.update(contents=[change])
        assert placed(network)["a"] == expected
    network.update(remove={"contents": ["soon"]})
    assert "soon" not in placed(network)["a"]
    solves = network.metrics()["ggapd_solve_seconds_count"]
    network.place(contents=[film("unasked")])
    assert network.metrics()["ggapd_solve_seconds_count"] == solves


def test_a_dry_run_solves_for_the_forecast(network):
    send(network, report("a", 0, HOUR, asked={"old": 9000, "new": 3000}))
    assert placed(network)["a"] == ["old"]
    tried = network.expect(200, "DELETE", "/v1/contents/old?dry_run=1")
    assert list(tried["nodes"][0]["items"]) == ["new"]
    network.expect(200, "POST", "/v1/updates?dry_run=1", {"remove": {"nodes": list("abc")}})
    assert network.revision() == 2 and placed(network)["a"] == ["old"]


def test_a_title_s_bytes_go_to_its_contents(daemon):
    daemon.update(nodes=[cache("a")], contents=[film("low", title="film", share=0.1),
                                                film("high", title="film", share=0.9)])
    assert send(daemon, report("a", 0, HOUR, asked={"film": 9000})) == {"revision": 2}
    assert placed(daemon)["a"] == ["high"]


def test_savings_stay_where_they_were_made(network):
    first = report("a", 0, HOUR, asked={"old": 900}, served={"local": 900})
    send(network, first)
    network.update(nodes=[{"id": "a", "zone": "far"}])
    assert send(network, first)["repeats"] == 1
    send(network, report("a", HOUR, DAY, asked={"new": 9000}, served={"local": 9000}))
    assert placed(network)["a"] == ["new"]
    network.update(remove={"nodes": ["a", "b", "c"]})
    assert {row["zone"]: row["saved"] for row in savings(network)["zones"]} == {
        "default": 900, "far": 9000}
    assert savings(network, "?zone=far")["saved"] == 9000
    network.update(nodes=[cache("a")])
    assert placed(network) == {"a": []}
    assert "repeats" not in send(network, first)
    assert placed(network) == {"a": ["old"]}


def test_the_largest_unknown_paths_are_listed_until_they_are_published(network):
    for k in range(20):
        noise = {f"/once/{k}/{i}": 10 for i in range(300)}
        send(network, report("a", k, k + 1, paths={
            **noise, f"/hit.mp4?token={k}": 1000, "https://me:secret@cdn.example/\n": 500}))
    got = savings(network)
    assert got["uncatalogued"] == 20 * 4500 and len(got["uncatalogued_paths"]) == 20
    assert got["uncatalogued_paths"][:2] == [{"path": "/hit.mp4", "bytes": 20_000},
                                             {"path": "https://cdn.example/%0A", "bytes": 10_000}]
    network.update(contents=[film("hit")])
    assert savings(network)["uncatalogued_paths"][0]["bytes"] == 10_000
