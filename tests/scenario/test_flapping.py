"""Nodes that keep falling silent, and many that fall silent together.

A node is made silent by giving it a short ttl, and brought back for good by giving it a long one.
"""
import time

from fleet import LONG_LEASE, Fleet, insist
from harness import on_both_stores, run, wait_until
from problems import content, node
from secure import TOKENS, write_tokens

BRIEF, LASTING = 0.03, "1h"
NAMES = [f"n{k}" for k in range(8)]
HALF = NAMES[:4]


def place_zone(daemon):
    """Each node asks for a film of its own, holds it, and has room for one more."""
    return daemon.place(
        nodes=[node(name, 20, demand={f"film-{name}": 5}, neighbors={"*": 0.5},
                    serve_url=f"http://{name}.example", holds={f"film-{name}": ["0"]})
               for name in NAMES],
        contents=[{"id": f"film-{name}", "max_copies": 1,
                   "items": [{"id": "0", "size": 10, "url": f"http://origin.example/{name}"}]}
                  for name in NAMES])


def status(daemon, name="n0"):
    return insist(daemon, "GET", f"/v1/nodes/{name}/status")


def reports(daemon):
    return insist(daemon, "GET", "/v1/status")["reports"]


def versions(daemon):
    daemon.placement()
    return {name: daemon.plan(name)["version"] for name in NAMES}


def set_ttl(daemon, names, ttl):
    daemon.update(nodes=[{"id": name, "ttl": ttl} for name in names])


def holders(daemon, name):
    """Of that node's film, as /v1/locate gives them."""
    found = daemon.get(f"/v1/locate?from=n7&url=/{name}")
    return [holder["node"] for holder in found["holders"]]


def beat(daemon, name="n0"):
    daemon.expect(200, "POST", f"/v1/nodes/{name}/report", {})


def flap(daemon):
    """The node speaks, and is then quiet for well over its ttl."""
    beat(daemon)
    wait_until(lambda: (now := status(daemon))["silent"] and now["heard"] > 2 * BRIEF)
    return status(daemon)


def hold_out(daemon):
    set_ttl(daemon, ["n0"], BRIEF)
    return wait_until(lambda: flap(daemon)["held_out_until"])


def ggap(daemon, *arguments):
    result = run("ggap", *arguments, "--server", f"http://127.0.0.1:{daemon.port}")
    assert result.returncode == 0, result.stderr
    return result.stdout


def begin_outage(daemon):
    """The timers run out one by one. Returns the status's entry once all have."""
    daemon.update(nodes=[{"id": name, "ttl": BRIEF + 0.1 * k} for k, name in enumerate(HALF)])
    return wait_until(lambda: [outage for outage in reports(daemon)["outage_zones"]
                               if outage["nodes"] == len(HALF)])[0]


def end_outage(daemon):
    set_ttl(daemon, HALF, LASTING)
    wait_until(lambda: reports(daemon)["silent"] == 0)


def test_a_flapping_node_is_held_out_and_then_disturbs_nobody(daemon):
    place_zone(daemon)
    until = hold_out(daemon)
    assert until > time.time() + 300 and 4 < status(daemon)["flaps"] < 6
    before = versions(daemon), daemon.revision(), daemon.metrics()
    for _ in range(10):
        flap(daemon)
    daemon.update(nodes=[{"id": "n0"}])
    daemon.get("/v1/nodes/n0/plan?wait=1")
    wait_until(lambda: flap(daemon)["held_out_until"] > until)
    assert (versions(daemon), daemon.revision()) == before[:2]
    metrics = daemon.metrics()
    assert metrics["ggapd_solve_seconds_count"] == before[2]["ggapd_solve_seconds_count"]
    assert metrics["ggapd_nodes_held_out"] == metrics["ggapd_nodes_silent"] == 1
    assert status(daemon)["state"] == "held_out" and daemon.plan("n0")["items"] == []
    assert "n0" not in holders(daemon, "n0")
    assert [entry["node"] for entry in reports(daemon)["held_out_nodes"]] == ["n0"]
    assert '"n0" keeps falling silent, and is held out until 20' in daemon.log()
    assert "it flaps: no share until 20" in ggap(daemon, "status")
    assert "flaps: no share until 20" in ggap(daemon, "nodes")
    assert "Flapping holds out 1 node until 20" in " ".join(ggap(daemon, "why", "film-n0").split())

    set_ttl(daemon, ["n0"], LASTING)
    assert "no longer held out" in ggap(daemon, "readmit", "n0")
    assert (status(daemon)["silent"], status(daemon)["flaps"]) == (False, 0)
    assert "was not held out" in ggap(daemon, "readmit", "n0")
    daemon.expect(404, "POST", "/v1/nodes/none/readmit")


@on_both_stores
def test_only_an_admin_can_end_a_hold(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path))

    def register_again(role):
        daemon.token = TOKENS[role]
        daemon.expect(200, "DELETE", "/v1/nodes/own")
        daemon.expect(201, "PUT", "/v1/nodes/own", node("own", ttl=LASTING))
        return status(daemon, "own")
    daemon.update(nodes=[node("own", ttl=LASTING)])
    for _ in range(8):  # coming and going is flapping too
        register_again("controller")
    until = wait_until(lambda: status(daemon, "own")["held_out_until"])
    daemon.expect(403, "POST", "/v1/nodes/own/readmit")
    daemon.expect(200, "DELETE", "/v1/nodes/own")
    daemon.kill()
    daemon.start()
    daemon.expect(201, "PUT", "/v1/nodes/own", node("own"))
    assert status(daemon, "own")["held_out_until"] >= until
    assert status(daemon, "own")["usable_capacity"] == 0
    assert register_again("admin")["usable_capacity"] == 100


def test_a_hold_ends_by_itself_or_by_a_reload(start_daemon):
    daemon = start_daemon(nodes={"flap_limit": 1})
    place_zone(daemon)
    for ending in ({"flap_max_hold": "300ms"}, {"flap_limit": 0}):
        assert daemon.reload(nodes={"flap_limit": 1})
        hold_out(daemon)
        set_ttl(daemon, ["n0"], LASTING)
        assert daemon.reload(nodes=ending)
        wait_until(lambda: not status(daemon)["silent"])
        assert holders(daemon, "n0")[0] == "n0"
    set_ttl(daemon, ["n0"], BRIEF)
    assert not any(flap(daemon)["held_out_until"] for _ in range(6))


@on_both_stores
def test_an_outage_moves_nothing_if_the_nodes_return(daemon):
    place_zone(daemon)
    before = versions(daemon)
    outage = begin_outage(daemon)
    assert outage["zone"] == "default" and outage["until"] > time.time() + 150
    assert holders(daemon, "n0") == [] and holders(daemon, "n4") == ["n4"]
    assert {entry["id"] for entry in daemon.get("/v1/nodes/n7/routes")["nodes"]} == set(NAMES[4:])
    assert daemon.metrics()["ggapd_zones_in_outage"] == 1
    wait_until(lambda: 'zone "default" has an outage' in daemon.log())
    daemon.kill()
    daemon.start()
    assert reports(daemon)["outage_zones"] == [outage]
    kept = status(daemon)
    assert (kept["state"], kept["outage"], kept["kept_until"]) == ("silent", True, outage["until"])
    assert "4 nodes silent; the placement is held until 20" in ggap(daemon, "status")
    assert "outage: keeps its share until 20" in ggap(daemon, "nodes")
    end_outage(daemon)
    assert versions(daemon) == before and holders(daemon, "n0") == ["n0"]
    assert reports(daemon)["outages"] == 0
    assert [status(daemon, name)["flaps"] for name in HALF] == [0] * len(HALF)


def test_changes_take_effect_in_an_outage_but_not_on_its_nodes(daemon):
    place_zone(daemon)
    begin_outage(daemon)
    news = content("news", 5, utility={"n0": 9, "*": 1})
    placement = daemon.place(contents=[news], remove={"contents": ["film-n1", "film-n5"]})
    shares = {entry["id"]: set(entry["items"]) for entry in placement["nodes"]}
    assert shares["n0"] == {"film-n0"} and shares["n1"] == set()
    assert any("news" in shares[name] for name in NAMES[4:])
    assert daemon.plan("n5")["purge"] == [{"content": "film-n5", "item": "0"}]
    why = daemon.get("/v1/contents/film-n0/placement")["zones"][0]["why"]
    assert "the placement on 4 silent nodes is held until 20" in why
    end_outage(daemon)
    assert "news" in daemon.placement()["nodes"][0]["items"]


def test_after_the_hold_the_zone_is_planned_without_them(start_daemon):
    daemon = start_daemon(nodes={"outage_hold": "300ms"})
    place_zone(daemon)
    for by_reload in (False, True):
        if by_reload:
            end_outage(daemon)
            assert daemon.reload(nodes={"outage_hold": "1h"})
            begin_outage(daemon)
            assert daemon.reload(nodes={"outage_hold": 0})
        else:
            set_ttl(daemon, HALF, BRIEF)
        wait_until(lambda: not any(status(daemon, name)["usable_capacity"] for name in HALF))
        assert [entry["used"] for entry in daemon.placement()["nodes"]] == [0] * 4 + [20] * 4
        assert reports(daemon)["outages"] == 0


def test_a_lone_silence_waits_for_heartbeats_and_not_for_open_polls(daemon, cleanup):
    place_zone(daemon)
    for name in NAMES[1:]:
        beat(daemon, name)
        tag = daemon.request("GET", f"/v1/nodes/{name}/plan").headers["ETag"]
        poll = daemon.connect()
        cleanup.callback(poll.close)
        poll.request("GET", f"/v1/nodes/{name}/plan?wait=300", None, {"If-None-Match": tag})
    wait_until(lambda: daemon.metrics()["ggapd_http_long_polls"] == len(NAMES) - 1)
    daemon.update(nodes=[{"id": name, "ttl": 9 if name != "n0" else BRIEF} for name in NAMES])
    wait_until(lambda: status(daemon)["silent"])
    assert '"n0" has been silent for its ttl, and keeps its share' in daemon.log()
    for name in NAMES[1:]:
        beat(daemon, name)
    wait_until(lambda: status(daemon)["flaps"])
    assert status(daemon)["usable_capacity"] == 0


def test_holds_outlast_a_takeover(postgres, start_daemon):
    fleet = Fleet(start_daemon, postgres, LONG_LEASE)
    owner = fleet.add("a", nodes={"flap_limit": 1})
    place_zone(owner)
    other = fleet.add("b")
    assert fleet.wait_until_even() == {"default": "a"}
    until = hold_out(other)
    set_ttl(other, NAMES[1:5], BRIEF)
    wait_until(lambda: [zone for zone in reports(other)["outage_zones"] if zone["nodes"] == 4])
    before = versions(other), reports(other)["outage_zones"]
    owner.stop()
    assert fleet.wait_until_even() == {"default": "b"}
    assert reports(other)["outage_zones"] == before[1]
    set_ttl(other, NAMES[:5], LASTING)
    wait_until(lambda: reports(other)["silent"] == 1)
    assert status(other)["held_out_until"] >= until and versions(other) == before[0]
    assert other.reload(cluster={"name": "b", "lease": LONG_LEASE}, nodes={"flap_max_hold": "1ms"})
    wait_until(lambda: not status(other)["silent"])


def test_the_dashboard_says_until_when(daemon, page):
    place_zone(daemon)
    hold_out(daemon)
    set_ttl(daemon, NAMES[1:5], BRIEF)
    page.open(daemon, "#node=n0")
    page.see("#node", "for flapping, until")
    page.see("#alerts", "1 node held out for flapping" + "n0 until")
    page.see("#alerts", "1 zone in an outage, with the placement held" + "default until")
    page.open(daemon, "#node=n1")
    page.see("#node", "keeps its share until")
