"""/openapi.json against the route table and real replies.

The harness holds every scenario's replies against it. These tests make sure that each route, each
field and the main errors are among them.
"""
import json
import re
from urllib.parse import urlencode

import pytest
from jsonschema import Draft202012Validator, ValidationError

from harness import REFERENCE, ROOT, wait_until
from problems import content, node
from reference import check
from secure import TOKENS, bearing, write_tokens

OPERATIONS = REFERENCE.operations
ROUTE = re.compile(r'\{HTTP_(\w+),\s+"(.*?)",\s+\w+,\s+(?:NULL|"(.*?)")(?:,\s+ACCESS_(\w+))?\}')
# For each rule of access.h: its roles, and whether a controller must own the node in the path.
RULES = {
    "OPEN": ("", False),
    "ADMIN": ("admin", False),
    "READER": ("admin reader", False),
    "UPDATE": ("admin controller node", False),
    "LISTING": ("admin reader controller", False),
    "ANY_ROLE": ("admin reader controller node", False),
    "NODE_READ": ("admin reader controller node", True),
    "NODE_WRITE": ("admin controller node", True),
    "NODE_REMOVE": ("admin controller", True),
}


def parameters(operation, place):
    return {entry["name"]: entry for entry in operation["parameters"] if entry["in"] == place}


def request_body(operation):
    return operation.get("requestBody", {}).get("content", {}).get("application/json")


def example_target(path, operation, **query):
    """The operation's path with its example id, its required parameters, and `query`."""
    ids = {name: entry["example"] for name, entry in parameters(operation, "path").items()}
    query.update({name: entry["example"] for name, entry in parameters(operation, "query").items()
                  if entry.get("required")})
    return path.format(**ids) + (f"?{urlencode(query)}" if query else "")


def objects_in(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, (dict, list)):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from objects_in(entry)


NETWORK = request_body(OPERATIONS["POST", "/v1/updates"])["examples"]["network"]["value"]


def test_anyone_gets_the_document(start_daemon, tmp_path):
    daemon = start_daemon(auth=write_tokens(tmp_path))
    assert daemon.get("/openapi.json") == REFERENCE.source
    assert REFERENCE.source["openapi"] == "3.1.0"


def test_it_has_just_the_routes_parameters_and_roles_of_the_table():
    source = (ROOT / "src/api/api.c").read_text()
    table = {(method, path): (set(query.split()), *RULES[rule or "ADMIN"])
             for method, path, query, rule in ROUTE.findall(source)}
    assert len(table) == source.count("{HTTP_")
    assert table == {
        key: (set(parameters(operation, "query")),
              " ".join(entry["token"][0] for entry in operation["security"]),
              operation.get("x-own-node", False))
        for key, operation in OPERATIONS.items()}


@pytest.mark.parametrize("name", ["Node", "Content", "Item"])
def test_it_has_just_the_fields_of_the_model(name):
    source = (ROOT / f"src/model/{name.lower()}.c").read_text()
    fields = set(re.findall(r'\{"(\w+)", &\w+, offsetof', source))
    assert set(REFERENCE.schema(name)["properties"]) == fields
    assert set(REFERENCE.schema(name + "Input")["properties"]) == fields


def test_it_is_well_formed():
    tags = {tag["name"] for tag in REFERENCE.source["tags"]}
    assert len({operation["operationId"] for operation in OPERATIONS.values()}) == len(OPERATIONS)
    for (_, path), operation in OPERATIONS.items():
        assert operation["summary"] and set(operation["tags"]) <= tags
        assert set(parameters(operation, "path")) == set(re.findall(r"\{(\w+)\}", path))
        assert ("401" in operation["responses"]) == bool(operation["security"])
        for entry in [*operation["parameters"], *operation["responses"].values()]:
            assert entry["description"]
    for name, schema in REFERENCE.source["components"]["schemas"].items():
        Draft202012Validator.check_schema(schema)
        assert schema["description"]
        for example in schema.get("examples", []):
            check(REFERENCE.schema(name), example)
    for entry in objects_in(REFERENCE.document):
        # In YAML's {...}, a comma in text without quotes starts a key that has no value.
        assert "" not in entry.values(), entry
        if "properties" in entry:
            assert set(entry.get("required", [])) <= set(entry["properties"])


@pytest.mark.parametrize("path, status, body", [
    ("/healthz", 200, {"status": "ok", "uptime": 1}),
    ("/healthz", 200, {}),
    ("/healthz", 202, {"status": "ok"}),
    ("/livez", 200, {"status": "ok"}),
    ("/v1/problem", 200, {"nodes": [node("a", colour="red")], "contents": []}),
    ("/v1/problem", 200, {"nodes": [node("a", "4GB")], "contents": []}),
])
def test_what_it_does_not_describe_fails(path, status, body):
    headers = {"Content-Type": "application/json", "ETag": '"1"'}
    with pytest.raises((AssertionError, ValidationError)):
        REFERENCE.check_reply("GET", path, status, headers, json.dumps(body).encode())


def test_every_route_takes_its_examples(daemon):
    daemon.place(**NETWORK)
    for (method, path), operation in OPERATIONS.items():
        described = request_body(operation)
        bodies = [entry["value"] for entry in described["examples"].values()] if described else []
        queries = [{name: entry["example"]}
                   for name, entry in parameters(operation, "query").items()]
        for body in bodies or [None]:
            if described:
                check(described["schema"], body)
            for query in [*queries, {}]:
                target = example_target(path, operation, **query)
                reply = daemon.request(method, target, body)
                assert reply.status == 200, (method, target, reply.body)
                if method != "GET":
                    daemon.get("/v1/problem")  # the example, as it reads back
                    daemon.update(remove={"nodes": ["sbs-1"], "contents": ["film"]})
                    daemon.place(**NETWORK)


def test_every_route_gives_its_errors(start_daemon, tmp_path):
    daemon = start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path),
                          limits={"body": "1kB"})
    daemon.place(**NETWORK)
    for (method, path), operation in OPERATIONS.items():
        target = example_target(path, operation)
        described = request_body(operation)
        body = next(iter(described["examples"].values()))["value"] if described else None
        attempts = [(400, example_target(path, operation, colour="red"), body, {})]
        if operation["security"]:
            attempts.append((401, target, body, bearing(None)))
        if operation.get("x-own-node") or 0 < len(operation["security"]) < 2:
            attempts.append((403, target, body, bearing("stranger")))
        if "{" in path and method != "PUT":
            attempts.append((404, re.sub(r"\{\w+\}", "nothing", path), body, {}))
        if method != "GET":
            attempts.append((412, target, body, {"If-Match": '"99"'}))
        if described:
            attempts += [(400, target, b"{", {}), (413, target, b" " * 2000, {}),
                         (415, target, body, {"Content-Encoding": "br"}),
                         (422, target, {"colour": "red"}, {})]
        for status, *request in attempts:
            assert daemon.request(method, *request).status == status, (method, request)
    daemon.expect(201, "PUT", "/v1/nodes/a", node("a", seq=2))
    daemon.expect(201, "PUT", "/v1/contents/a", content("a", 1))
    daemon.expect(409, "PATCH", "/v1/nodes/a", {"seq": 1})
    daemon.expect(405, "DELETE", "/v1/status")
    daemon.expect(503, "GET", "/v1/placement?revision=99")


def test_pushes_and_troubled_nodes_are_described(start_daemon, start_node):
    daemon = start_daemon(nodes={"lag_after": 0})
    willing, refusing = start_node(), start_node()
    refusing.status = 500
    item = {"id": "0", "size": 10, "url": "/film.mp4", "range": [0, 9], "sha256": "0" * 64}
    daemon.place(nodes=[node("a", push_url=willing.url, demand={"film": 1}, holds={"old": ["0"]}),
                        node("b", push_url=refusing.url, demand={"film": 1}),
                        node("quiet", ttl="1ms")],
                 contents=[{"id": "film", "items": [item]}])
    plan = wait_until(lambda: willing.plans("a"))[0]
    assert plan["items"] and plan["fetch"] and plan["evict"]
    check(request_body(REFERENCE.document["webhooks"]["plan"]["post"])["schema"], plan)
    daemon.expect(200, "POST", "/v1/nodes/a/report",
                  {"failed": [{"content": "film", "item": "0", "reason": "disk full"}]})

    def lists_every_trouble():
        status = daemon.get("/v1/status")
        return status["push"]["failures"] and all(
            status["reports"][f"{kind}_nodes"] for kind in ("lagging", "silent", "full", "failing"))
    wait_until(lists_every_trouble)
    assert daemon.get("/v1/nodes/a/status")["full_until"]
    assert daemon.get("/v1/nodes/b/status")["push"]["last_error"]
    assert "failing" in [entry["push"] for entry in daemon.get("/v1/overview")["nodes"]]
