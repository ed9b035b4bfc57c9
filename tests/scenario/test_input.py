"""Input as editors, shells and PowerShell leave it: read right, or refused with cause and fix."""
import gzip
import json

import pytest

from harness import run

PROBLEM = {
    "nodes": [{"id": "café 😀", "capacity": 4000000000, "position": [48.1, -11.5], "ttl": 300,
               "demand": {"film": 12.5}, "seq": 2**53 + 1}],
    "contents": [{"id": "film", "max_copies": 2, "pinned": True, "items": [
        {"id": "1", "size": 2000000000, "utility": 3, "weight": 0.5}]}]}
TYPED = {
    "nodes": [{"id": "café 😀", "capacity": "4 gb", "position": ["48.1", " -11.5"], "ttl": "300",
               "demand": {"film": "1.25e1"}, "seq": "9007199254740993", "drain": "False"}],
    "contents": [{"id": "film", "max_copies": "2.0", "pinned": "true", "items": [
        {"id": 1, "size": "2e9", "utility": "3", "weight": ".5"}]}]}
TEXT = json.dumps(PROBLEM, ensure_ascii=False, indent=1)

FORMS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: ("\ufeff" + text).encode("utf-8-sig"),
    "powershell": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16le"),
    "utf-16be": lambda text: ("\ufeff" + text).encode("utf-16be"),
    "utf-16le unmarked": lambda text: text.encode("utf-16le"),
    "utf-16be unmarked": lambda text: text.encode("utf-16be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "two gzips": lambda text: gzip.compress(text[:9].encode()) + gzip.compress(text[9:].encode()),
}
GZIP = {"Content-Encoding": "gzip"}


@pytest.mark.parametrize("form", FORMS)
def test_every_body_and_file_reads_the_same(daemon, tmp_path, form):
    encode = FORMS[form]
    daemon.expect(200, "POST", "/v1/updates", encode(TEXT))
    assert daemon.get("/v1/problem") == PROBLEM
    daemon.expect(201, "PUT", "/v1/nodes/b", encode('{"capacity": 4e9, "zone": "é"}'))
    daemon.expect(200, "POST", "/v1/nodes/b/report", encode('{"holds": {"film": ["é"]}}'))
    node = daemon.get("/v1/nodes/b")
    assert (node["capacity"], node["zone"], node["holds"]) == (4e9, "é", {"film": ["é"]})

    problem, placement = tmp_path / "problem", tmp_path / "placement"
    problem.write_bytes(encode(TEXT))
    solved = run("ggap", "solve", problem).stdout
    assert json.loads(solved)["utility"] == 3 + 2 * 0.5 * 12.5
    placement.write_bytes(encode(solved))
    assert run("ggap", "verify", problem, placement).returncode == 0

    secret, config = tmp_path / "secret", tmp_path / "config"
    secret.write_bytes(encode("whsec_AAAA\nwhsec_é\n"))
    config.write_bytes(encode(f"# é\npush:\n  secret_file: {secret}\n"))
    assert "line 2: whsec_ must" in run("ggapd", "--check-config", "-c", config).stderr
    secret.write_bytes(encode("whsec_AAAA\n"))
    assert run("ggapd", "--check-config", "-c", config).returncode == 0


@pytest.mark.parametrize("form", ["powershell", "utf-16le unmarked"])
def test_a_tokens_file_from_windows(start_daemon, tmp_path, form):
    token = "0123456789abcdefgh"
    (tmp_path / "tokens").write_bytes(FORMS[form](f"- role: reader\n  token: {token}\n"))
    daemon = start_daemon(auth={"tokens_file": str(tmp_path / "tokens")})
    for sent, status in (token, 200), (token[1:], 401):
        headers = {"Authorization": f"Bearer {sent}"}
        assert daemon.request("GET", "/v1/nodes", headers=headers).status == status


def test_values_in_quotes(daemon):
    daemon.update(**TYPED)
    assert daemon.get("/v1/problem") == PROBLEM


def node_with(field):
    return '{"nodes": [\n{"id": "a", ' + field + '}]}'


SLIPS = [
    (node_with('"zone": "café"').encode("cp1252"), 400, "line 2", "Windows-1252", "as UTF-8"),
    (node_with('"zone": “w”'), 400, "line 2", "typographic quotes"),
    (node_with('"zone": "w",'), 400, "line 2", "trailing comma"),
    ('{"nodes": [],\n}', 400, "line 2", "trailing comma"),
    (node_with('// west\n"zone": "w"'), 400, "line 2", "no comments"),
    (node_with('"zone":\u00a0"w"'), 400, "line 2", "no-break space"),
    (node_with('"zone": \'w\''), 400, "line 2", "double quotes"),
    (node_with('"zone": "a\\w"'), 400, "line 2", "backslash"),
    (node_with('"zone": "// “,}", "drain": True'), 400, "line 2", "lower case"),
    (node_with('"ttl": 1,5'), 400, "line 2", "decimal point"),
    (node_with('"capacity": 4 GB'), 400, "line 2", "unit in quotes"),
    ("'{nodes:[]}'", 400, "line 1", "cmd.exe", "@FILE"),
    ("{nodes:[]}", 400, "line 1", "a shell removed them"),
    ("```json\n{}\n```", 400, "line 1", "Markdown"),
    ('{\n"\ud83d"'.encode("utf-16", "surrogatepass"), 400, "line 2", "not valid UTF-16"),
    (b"\xff\xfe{", 400, "--data-binary"),
    (gzip.compress(b"{}")[:-1], 400, "ends too early"),
    (gzip.compress(b"{}") + b"more", 400, "damaged"),
    (gzip.compress(gzip.compress(b"{}")), 400, "still compressed"),
    (b"\xef\xbb\xbf" + gzip.compress(b"{}"), 400, "still compressed"),
    (node_with('"demand": {"c": "1,5"}'), 422, "/nodes/0/demand/c", "decimal point"),
    (node_with('"ttl": "1,5"'), 422, "/nodes/0/ttl", "decimal point"),
    (node_with('"capacity": "1.234,5"'), 422, "/nodes/0/capacity", "decimal point"),
    (node_with('"capacity": "64.000"'), 422, "/nodes/0/capacity", "separate thousands"),
    (node_with('"capacity": "4G"'), 422, "/nodes/0/capacity", "GiB"),
    (node_with('"seq": "1.5"'), 422, "/nodes/0/seq", "whole number"),
    (node_with('"seq": "9223372036854775808"'), 422, "/nodes/0/seq", "whole number"),
    (node_with('"seq": 9223372036854775808'), 422, "line 2", "too big"),
    (node_with('"neighbors": {"b": "NaN"}'), 422, "/nodes/0/neighbors/b", "a number"),
    (node_with('"demand": "System.Collections.Hashtable"'), 422, "/nodes/0/demand", "-Depth"),
]


def test_slips_are_explained(daemon, tmp_path):
    for text, status, *phrases in SLIPS:
        data = text if isinstance(text, bytes) else text.encode()
        reply = daemon.expect(status, "POST", "/v1/updates", data)
        (tmp_path / "problem").write_bytes(data)
        result = run("ggap", "solve", tmp_path / "problem")
        assert result.returncode == 2
        for phrase in phrases:
            assert phrase in reply["detail"] + reply.get("pointer", ""), text
            assert phrase in result.stderr, text
    assert daemon.revision() == 0


@pytest.mark.parametrize("method, path", [
    ("POST", "/v1/updates"), ("PATCH", "/v1/nodes/a"), ("POST", "/v1/nodes/a/report")])
def test_content_encoding_and_the_limit(start_daemon, method, path):
    daemon = start_daemon(limits={"body": "100kB"})
    daemon.update(nodes=[{"id": "a", "capacity": 1}])
    full = b"{}".ljust(100000)
    assert daemon.request(method, path, gzip.compress(full), GZIP).status == 200
    assert daemon.request(method, path, full, {"Content-Encoding": "Identity"}).status == 200
    for large in gzip.compress(full + b" "), ("漢" * 40000).encode("utf-16"):
        reply = daemon.request(method, path, large)
        assert reply.status == 413 and "100 kB" in reply.body["detail"]
    reply = daemon.request(method, path, b"{}", {"Content-Encoding": "br"})
    assert (reply.status, reply.headers["Accept-Encoding"]) == (415, "gzip")
    reply = daemon.request(method, path, b"{}", GZIP)
    assert reply.status == 400 and "not gzip" in reply.body["detail"]
