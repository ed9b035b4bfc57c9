"""Replies in gzip, for the clients that ask."""
import gzip
import json
from contextlib import closing

from follower import DELTAS
from problems import content, node

PLAN = "/v1/nodes/a/plan"
GZIP = {"Accept-Encoding": "gzip"}


def fetch(daemon, path, headers=None, method="GET", body=None):
    """The response, and its bytes as they were sent."""
    with closing(daemon.connect()) as connection:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return response, response.read()


def unpack(daemon, path, headers=None, **request):
    response, data = fetch(daemon, path, {**GZIP, **(headers or {})}, **request)
    assert response.status < 300
    assert response.headers["Content-Encoding"] == "gzip", path
    assert response.headers.get_all("Vary") == ["Accept-Encoding"]
    return gzip.decompress(data)


def fill(daemon, items=100):
    daemon.place(nodes=[node("a", 10000)], contents=[content("c", *[1] * items)])


def test_gzip_has_the_bytes_and_the_tag_of_the_plain_reply(daemon):
    for items in (100, 3000):  # a plan that is kept, and one that is rendered on request
        fill(daemon, items)
        for path in [PLAN, "/v1/problem", "/v1/contents/c", "/openapi.json", "/"]:
            plain, text = fetch(daemon, path)
            assert (plain.headers["Content-Encoding"], plain.headers["Vary"]) == (
                None, "Accept-Encoding")
            assert unpack(daemon, path) == text
            packed, data = fetch(daemon, path, GZIP)
            head, nothing = fetch(daemon, path, GZIP, "HEAD")
            assert int(head.headers["Content-Length"]) == len(data) < len(text) and not nothing
            for name in ("ETag", "Content-Type"):
                assert plain.headers[name] == packed.headers[name] == head.headers[name]


def test_metrics_status_dry_runs_and_deltas_are_packed(daemon):
    fill(daemon, 1)
    known = {"If-None-Match": daemon.request("GET", PLAN).headers["ETag"], **DELTAS}
    fill(daemon, 400)
    assert len(json.loads(unpack(daemon, PLAN, known))["add"]) == 399
    assert b"\nggapd_items 400\n" in unpack(daemon, "/metrics")
    daemon.expect(200, "POST", "/v1/nodes/a/report",
                  {"failed": [{"content": "c", "item": k} for k in range(50)]})
    assert len(json.loads(unpack(daemon, "/v1/nodes/a/status"))["failed"]) == 50
    update = json.dumps({"nodes": [node(f"n{k}") for k in range(30)]})
    assert json.loads(unpack(daemon, "/v1/updates?dry_run=1", method="POST", body=update))


def test_accept_encoding_is_weighed(daemon):
    fill(daemon)
    for header, packs in {
            "gzip": True, "GZip": True, "x-gzip": True, "*": True, "br, gzip ; q=0.5": True,
            "deflate,gzip;level=1;Q=0.001": True, "identity;q=0, *;q=0.1": True,
            "gzip, identity": True, "*;q=0, gzip": True, "": False, "br": False, "gzipped": False,
            "identity": False, "gzip;q=0": False, "gzip;q=0.000, *": False, "*;q=0": False,
            "gzip;q=0.4, identity;q=0.5": False, "gzip;q=0.4, *": False, "gzip;q=": False,
            "gzip;q=nan": False, ",;,": False, "br;q=gzip": False}.items():
        response, _ = fetch(daemon, PLAN, {"Accept-Encoding": header})
        assert (response.status, "Content-Encoding" in response.headers) == (200, packs), header


def test_small_replies_backups_and_304s_stay_plain(daemon):
    fill(daemon)
    for path in ["/v1/backup", "/v1/nodes/a", "/healthz", "/v1/nodes/none"]:
        response, data = fetch(daemon, path, GZIP)
        assert "Content-Encoding" not in response.headers and data.startswith(b"{")
    tag = fetch(daemon, PLAN, GZIP)[0].headers["ETag"]
    response, data = fetch(daemon, PLAN, {**GZIP, "If-None-Match": tag})
    assert (response.status, response.headers["Vary"], data) == (304, "Accept-Encoding", b"")
    assert "Content-Encoding" not in response.headers


def test_packed_plan_is_never_an_earlier_one(start_daemon):
    daemon = start_daemon(limits={"reply_memory": "8kB"})  # room to keep only a few
    names = "abcdef"
    daemon.place(nodes=[node(name) for name in names],
                 contents=[content(name, *[1] * 100, only_on=[name]) for name in names])
    for held in range(3):
        for name in names + names:
            daemon.expect(200, "POST", f"/v1/nodes/{name}/report", {"holds": {name: [held]}})
            assert json.loads(unpack(daemon, f"/v1/nodes/{name}/plan")) == daemon.plan(name)
