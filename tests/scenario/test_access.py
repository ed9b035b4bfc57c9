"""Tokens and roles, and what protects a daemon that has none."""
import json
import re
import signal

import pytest

from harness import ROOT, run, wait_until
from problems import content, node
from secure import ENTRIES, TOKENS, bearing, write_tokens

NODES = [node("other"), node("own"), node("own/2"), node("zed"), node("far", zone="far")]
PROBLEM = {"nodes": NODES, "contents": [content("film", 10)]}
ROLES = ("admin", "reader", "controller", "stranger", "node")
ALL_BUT_NODES = "admin reader controller stranger"

# Each route, with a query and a body, and who may call it on the node "own" or the content "film".
ROUTES = {
    "GET /v1/nodes/{id}/plan": ("", None, "admin reader controller node"),
    "GET /v1/nodes/{id}/routes": ("", None, "admin reader controller node"),
    "POST /v1/nodes/{id}/report": ("", {}, "admin controller node"),
    "GET /v1/nodes/{id}/status": ("", None, "admin reader controller node"),
    "POST /v1/updates": ("", {"nodes": [node("own", 99)]}, "admin controller node"),
    "POST /v1/traffic": ("", {"reports": [{"node": "own", "start": 0, "end": 1}]},
                         "admin controller node"),
    "POST /v1/nodes/{id}/readmit": ("", None, "admin"),
    "GET /v1/nodes": ("", None, ALL_BUT_NODES),
    "GET /v1/nodes/{id}": ("", None, "admin reader controller node"),
    "PUT /v1/nodes/{id}": ("", node("own", 99), "admin controller node"),
    "PATCH /v1/nodes/{id}": ("", {"capacity": 99}, "admin controller node"),
    "DELETE /v1/nodes/{id}": ("", None, "admin controller"),
    "GET /v1/contents": ("", None, ALL_BUT_NODES),
    "GET /v1/contents/{id}": ("", None, ALL_BUT_NODES),
    "PUT /v1/contents/{id}": ("", content("film", 11), "admin"),
    "PATCH /v1/contents/{id}": ("", {"max_copies": 1}, "admin"),
    "DELETE /v1/contents/{id}": ("", None, "admin"),
    "GET /v1/contents/{id}/placement": ("?from=own", None, "admin reader controller node"),
    "GET /v1/locate": ("?from=own&url=/film", None, "admin reader controller node"),
    "GET /v1/problem": ("", None, "admin reader"),
    "GET /v1/placement": ("", None, "admin reader"),
    "GET /v1/savings": ("", None, "admin reader"),
    "GET /v1/status": ("", None, "admin reader"),
    "GET /v1/overview": ("", None, ALL_BUT_NODES),
    "GET /v1/history": ("?zone=far", None, "admin reader"),
    "GET /v1/search": ("?q=fi", None, ALL_BUT_NODES),
    "GET /v1/changes": ("", None, "admin reader"),
    "GET /v1/log": ("", None, "admin reader"),
    "POST /v1/log/{revision}/undo": ("?override=1", None, "admin"),
    "GET /v1/backup": ("", None, "admin"),
    "GET /metrics": ("", None, "admin reader"),
    "GET /healthz": ("", None, "anyone"),
    "GET /readyz": ("", None, "anyone"),
    "GET /openapi.json": ("", None, "anyone"),
    "GET /": ("", None, "anyone"),
    "GET /assets/{name}": ("", None, "anyone"),
}


@pytest.fixture
def guarded(start_daemon, tmp_path):
    """A daemon with tokens, which the harness calls as its admin."""
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path), log_level="debug")
    daemon.place(**PROBLEM)
    yield daemon
    assert "secret-of" not in daemon.log()


def test_the_table_here_has_every_route():
    source = (ROOT / "src/api/api.c").read_text()
    assert {" ".join(row) for row in re.findall(r'\{HTTP_(\w+), "(.*?)"', source)} == set(ROUTES)


def test_each_route_admits_just_its_roles(guarded):
    for route, (query, body, allowed) in ROUTES.items():
        method, pattern = route.split()
        path = pattern.replace("{id}", "own" if "nodes" in pattern else "film") + query
        path = path.replace("{name}", "icon.svg").replace("{revision}", "1")
        for role in (None, "secret-of-nobody", TOKENS["admin"][:-1], *ROLES):
            before = guarded.revision()
            reply = guarded.request(method, path, body, bearing(role))
            if allowed == "anyone" or role in allowed.split():
                assert reply.status == 200, (route, role, reply.body)
                guarded.place(**PROBLEM)
                continue
            assert reply.status == (403 if role in ROLES else 401), (route, role)
            assert reply.headers["Content-Type"] == "application/problem+json"
            assert ("WWW-Authenticate" in reply.headers) == (reply.status == 401)
            assert "secret-of" not in str(reply.body) and guarded.revision() == before


def test_the_token_is_judged_before_all_else(guarded):
    for method, path in [("POST", "/v1/updates"), ("GET", "/nowhere"), ("PUT", "/v1/status"),
                         ("GET", "/v1/status?access_token=" + TOKENS["admin"])]:
        assert guarded.request(method, path, b"{not JSON", bearing(None)).status == 401
    assert guarded.request("HEAD", "/v1/status", None, bearing(None)).status == 401
    assert guarded.request("PUT", "/v1/nodes/other", b"{not", bearing("controller")).status == 403
    assert guarded.request("GET", "/v1/nodes/absent", None, bearing("controller")).status == 403
    assert "secret-of" not in guarded.expect(404, "GET", "/no?token=" + TOKENS["admin"])["detail"]
    digest = ENTRIES[1]["token_sha256"]
    assert guarded.request("GET", "/v1/status", None, bearing(digest)).status == 401
    loose = {"Authorization": f"bearer  {TOKENS['reader']} ", "Host": "any.example"}
    assert guarded.request("GET", "/v1/status", None, loose).status == 200


def test_a_controller_s_update_is_refused_whole(guarded):
    before, own = guarded.get("/v1/problem"), [node("own-new")]
    for update, pointer in [({"nodes": own + [node("other", 1)]}, "/nodes/1/id"),
                            ({"nodes": own, "remove": {"nodes": ["own", "zed"]}}, "/remove/nodes"),
                            ({"nodes": own, "contents": [content("new", 1)]}, "/contents"),
                            ({"nodes": own, "remove": {"contents": ["film"]}}, "/remove/contents"),
                            ({"nodes": [node(f"own{k}") for k in range(999)] + [node("x")]},
                             "/nodes/999/id")]:
        reply = guarded.request("POST", "/v1/updates", update, bearing("controller"))
        assert (reply.status, reply.body["pointer"]) == (403, pointer)
    for method, path, body in [("POST", "/v1/updates", {"nodes": own}),
                               ("PATCH", "/v1/nodes/own", {}), ("DELETE", "/v1/nodes/own", None)]:
        for role, status in ("controller", 403), ("reader", 403), ("admin", 200):
            reply = guarded.request(method, path + "?dry_run=1", body, bearing(role))
            assert reply.status == status
    assert guarded.request("PUT", "/v1/nodes/own", node("zed"), bearing("controller")).status == 422
    assert guarded.get("/v1/problem") == before
    update = {"nodes": own, "contents": [], "remove": {"nodes": ["own/2"]}}
    assert guarded.request("POST", "/v1/updates", update, bearing("controller")).status == 200


def test_a_controller_lists_only_its_nodes(guarded):
    guarded.token = TOKENS["controller"]
    first = guarded.get("/v1/nodes?limit=1")
    second = guarded.get(first["next"])
    assert [entry["id"] for entry in first["nodes"] + second["nodes"]] == ["own", "own/2"]
    assert second["next"] is None
    assert [entry["id"] for entry in guarded.get("/v1/contents")["contents"]] == ["film"]


def test_a_controller_learns_only_where_it_can_fetch(guarded):
    holds = {"film": ["0"]}
    guarded.place(nodes=[node("other", holds=holds, serve_url="http://127.0.0.1/other"),
                         node("zed", holds=holds)])
    guarded.token, path = TOKENS["controller"], "/v1/contents/film/placement"
    [zone] = guarded.get(path + "?from=own")["zones"]
    assert set(zone) == {"zone", "state", "stale", "items"}
    assert [entry for entry in zone["items"][0]["holders"] if "own" not in entry["node"]] == [
        {"node": "other", "confirmed": True, "serve_url": "http://127.0.0.1/other", "reach": 0,
         "trusted": True}]
    for query in "", "?zone=default", "?from=other", "?from=absent", "?from=own&zone=far":
        guarded.expect(403, "GET", path + query)


def start_poll(daemon, role):
    """Returns a connection on which the daemon has parked a poll for the plan of "own"."""
    tag = daemon.request("GET", "/v1/nodes/own/plan").headers["ETag"]
    connection = daemon.connect()
    connection.request("GET", "/v1/nodes/own/plan?wait=300",
                       headers={**bearing(role), "If-None-Match": tag})
    daemon.get("/v1/status")
    return connection


def test_a_reader_s_poll_keeps_no_node_alive(guarded):
    poll = start_poll(guarded, "reader")
    guarded.update(nodes=[node("own", ttl=0.05)])
    wait_until(lambda: guarded.get("/v1/nodes/own/status")["silent"])
    poll.close()
    guarded.request("GET", "/v1/nodes/own/plan?wait=0", None, bearing("reader"))
    guarded.place(contents=[content("later", 1)])
    assert guarded.get("/v1/nodes/own/status")["silent"]


def test_a_reload_revokes_a_token_and_ends_its_polls(guarded, tmp_path):
    revoked, kept = start_poll(guarded, "controller"), start_poll(guarded, "reader")
    (tmp_path / "tokens.yaml").write_text("- {token: secret-of-a-half-written-file")
    guarded.process.send_signal(signal.SIGHUP)
    wait_until(lambda: "tokens.yaml:" in guarded.log())
    assert guarded.request("GET", "/v1/nodes/own", None, bearing("controller")).status == 200

    write_tokens(tmp_path, ENTRIES[:2])
    guarded.process.send_signal(signal.SIGHUP)
    assert revoked.getresponse().status == 304
    assert guarded.request("GET", "/v1/nodes/own", None, bearing("controller")).status == 401
    guarded.update(contents=[content("news", 1, only_on=["own"])])
    assert kept.getresponse().status == 200


@pytest.mark.parametrize("text, message", [
    ("", ":1: the file must be a list"),
    ("SECRET: admin", ":1: the file must be a list"),
    ("- SECRET", ":1: an entry must be like"),
    ("- {SECRET: admin}", ":1: unknown key; allowed here"),
    ("- {SECRET: 1, SECRET: 2}", ":1: repeated key"),
    ("- {token: *SECRET}", ":1: "),
    ("- {token: !SECRET x}", ":1: "),
    ("- token: 'SECRET", "not valid YAML"),
    ("- token: SECRET x\n  role: admin", ":1: token must be printable"),
    ("- token: x\n  role: SECRET", ":2: role must be admin, reader, controller or node"),
    ("- {token_sha256: SECRET, role: admin}", "64 hexadecimal digits"),
    ("- {token_sha256: abcd, role: admin}", "64 hexadecimal digits"),
    ("- {token: x, name: [SECRET], role: admin}", "name must be 1 to 64 bytes"),
    ("- {token: SECRET, name: SECRET, role: admin}", "name must not be the token"),
    ("- {role: admin}", "either token or token_sha256"),
    ("- {token: SECRET}", "needs a role"),
    ("- {token: SECRET, role: controller}", "a controller needs nodes"),
    ("- {token: SECRET, role: admin, nodes: [a]}", "only a controller takes nodes"),
    ("- {token: SECRET, role: node}", "the role node needs nodes"),
    ("- {token: SECRET, role: reader, zones: [a]}", "a reader takes no zones"),
    ("- {token: SECRET, role: node, nodes: a, zones: []}", "zones must be a list"),
    ("- {token: SECRET, role: node, nodes: a, max_demand: -1}", "max_demand must be a number"),
    ("- {token: SECRET, role: node, nodes: a, max_capacity: SECRET}", "must be a size"),
    ("- {token: SECRET, role: node, nodes: a, push_urls: 'http://a/'}", "only a controller takes"),
    ("- {token: x, role: controller, nodes: a, push_urls: 'http://a/*'}", "without patterns"),
    ("- {token: SECRET, role: admin}\n- {token: SECRET, role: reader}", ":2: the same token is on"),
])
def test_a_bad_tokens_file_is_explained_without_its_secrets(tmp_path, text, message):
    (tmp_path / "tokens.yaml").write_text(text)
    result = run("ggapd", "--check-config", "--tokens-file", tmp_path / "tokens.yaml")
    assert result.returncode == 2 and message in result.stderr
    assert "SECRET" not in result.stderr + result.stdout


@pytest.mark.parametrize("listen", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1"])
def test_listening_beyond_loopback_needs_tokens_or_consent(tmp_path, listen):
    def check(**config):
        (tmp_path / "ggapd.yaml").write_text(json.dumps({"listen": listen, **config}))
        return run("ggapd", "--check-config", "--config", tmp_path / "ggapd.yaml")

    assert check().returncode == 2 and "allow_unauthenticated" in check().stderr
    assert check(auth={"allow_unauthenticated": False}).returncode == 2
    assert check(auth={"allow_unauthenticated": True}).returncode == 0
    assert check(auth=write_tokens(tmp_path)).returncode == 0


def test_without_tokens_a_foreign_host_or_origin_is_refused(start_daemon):
    daemon = start_daemon(auth={"hosts": ["Ggapd.example"]})
    own = f"127.0.0.1:{daemon.port}"
    for host, origin, status in [
            (own, None, 200), ("localhost:1", None, 200), ("LOCALHOST.", None, 200),
            ("[::1]:8470", None, 200), ("ggapd.example", None, 200), (own, f"http://{own}", 200),
            (own, "https://ggapd.example", 200),
            ("rebound.example", None, 403), ("localhost.example", None, 403),
            ("127.0.0.1.example:80", None, 403), ("192.0.2.1", None, 403), ("[::1", None, 403),
            ("rebound.example", "http://rebound.example", 403), (own, "null", 403),
            (own, "http://site.example", 403), (own, "http://127.0.0.1:1", 403)]:
        before = daemon.revision()
        reply = daemon.request("POST", "/v1/updates", {"nodes": [node("a", before)]},
                               {"Host": host, **({"Origin": origin} if origin else {})})
        assert reply.status == status, (host, origin)
        assert daemon.revision() == before + (status == 200)
    assert "no scheme" in run("ggapd", "--check-config", "--hosts", "http://a.example").stderr


def test_an_open_daemon_answers_to_any_address_but_not_any_name(start_daemon):
    daemon = start_daemon(auth={"allow_unauthenticated": True})
    for host, status in ("192.0.2.1:80", 200), ("[2001:db8::1]", 200), ("rebound.example", 403):
        assert daemon.request("GET", "/v1/status", None, {"Host": host}).status == status
