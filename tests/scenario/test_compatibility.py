"""The comparisons that guard a release notice each kind of removal, and allow additions."""
import copy
import functools
import operator

import pytest

from released import FOLDERS, read_json
from support.compatibility import changes, removals

pytestmark = pytest.mark.single_threaded


def body(name, **fields):
    schema = {"$ref": f"#/components/schemas/{name}"}
    return {"content": {"application/json": {"schema": schema}}, **fields}


def record():
    """Has one of each rule. A client sends it as Input, and reads it as Output."""
    return {"type": "object", "required": ["id"], "properties": {
        "id": {"type": "string", "maxLength": 200},
        "size": {"type": ["integer", "string"], "minimum": 0},
        "kind": {"enum": ["sbs", "d2d"], "default": "sbs"},
        "tags": {"type": "array", "items": {"type": "string"}},
        "pair": {"type": "array", "prefixItems": [{"type": "number"}, {"type": "number"}]},
        "demand": {"type": "object", "additionalProperties": {"type": "number"}},
        "either": {"oneOf": [{"type": "null"}, {"properties": {"x": {}}, "type": "object"}]},
        "parent": {"$ref": "#/components/schemas/Tree"}}}


DOCUMENT = {
    "paths": {"/nodes/{id}": {
        "parameters": [{"in": "path", "name": "id", "required": True}],
        "put": {
            "security": [{"token": ["admin"]}, {"token": ["controller"]}],
            "parameters": [{"in": "query", "name": "wait", "schema": {"maximum": 60}}],
            "requestBody": body("Input"),
            "responses": {"200": body("Output", headers={"ETag": {"required": True}}),
                          "404": {}}}}},
    "webhooks": {"plan": {"post": {"requestBody": body("Pushed")}}},
    "components": {"schemas": {
        "Input": record(), "Output": record(), "Pushed": record(),
        "Tree": {"properties": {"leaf": {}, "parent": {"$ref": "#/components/schemas/Tree"}}}}}}

PUT = "paths /nodes/{id} put"
INPUT, OUTPUT, PUSHED, TREE = (f"components schemas {name}"
                               for name in ("Input", "Output", "Pushed", "Tree"))
GONE = object()


def edited(place, value, document=DOCUMENT):
    """`place` is the keys that lead to the value, with spaces between."""
    result = copy.deepcopy(document)
    *keys, last = place.split()
    holder = functools.reduce(operator.getitem, keys, result)
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return result


@pytest.mark.parametrize("place, value, fault", [
    ("paths /nodes/{id}", GONE, "PUT /nodes/{}: gone"),
    (PUT, GONE, "PUT /nodes/{}: gone"),
    ("webhooks plan", GONE, "POST plan: gone"),
    (f"{PUT} security", [{"token": ["admin"]}], "no longer open to"),
    (f"{PUT} parameters", [], "query wait: gone"),
    (f"{PUT} parameters", [{"in": "query", "name": "wait", "required": True}], "newly required"),
    (f"{PUT} parameters", [{"in": "query", "name": "wait", "schema": {"maximum": 9}}], "fallen"),
    (f"{PUT} requestBody", GONE, "body: gone"),
    (f"{PUT} requestBody required", True, "body: newly required"),
    (f"{PUT} requestBody content application/json", GONE, "application/json: gone"),
    (f"{PUT} responses 404", GONE, "404: gone"),
    (f"{PUT} responses 200 headers ETag", GONE, "ETag: gone"),
    (f"{PUT} responses 200 headers ETag required", False, "ETag: may now be absent"),
    (f"{INPUT} properties size", GONE, "$.size: gone"),
    (f"{INPUT} required", ["id", "size"], "$.size: newly required"),
    (f"{INPUT} properties size type", "integer", "$.size: the type was"),
    (f"{INPUT} properties size minimum", 1, "minimum has risen"),
    (f"{INPUT} properties id maxLength", 100, "maxLength has fallen"),
    (f"{INPUT} properties id pattern", "^a", "`pattern` is new"),
    (f"{INPUT} properties id enum", ["a"], "only some values"),
    (f"{INPUT} properties tags maxItems", 5, "maxItems has fallen"),
    (f"{INPUT} properties kind enum", ["sbs"], '"d2d" is gone'),
    (f"{INPUT} properties kind default", "d2d", "default has changed"),
    (f"{INPUT} properties demand additionalProperties", False, "$.demand.*: the type was"),
    (f"{INPUT} properties either oneOf", [{"type": "null"}], "$.either: the type was"),
    (f"{OUTPUT} properties size", GONE, "200 application/json $.size: gone"),
    (f"{OUTPUT} required", [], "$.id: may now be absent"),
    (f"{OUTPUT} properties id type", ["string", "null"], "$.id: the type was"),
    (f"{OUTPUT} properties kind enum", ["sbs"], '"d2d" is gone'),
    (f"{OUTPUT} properties tags items type", "integer", "$.tags[]: the type was"),
    (f"{OUTPUT} properties pair prefixItems", [{"type": "number"}], "$.pair[1]: the type was"),
    (f"{OUTPUT} properties either oneOf", [{"type": "null"}, {"type": "object"}], ".x: gone"),
    (f"{PUSHED} required", [], "$.id: may now be absent"),
    (f"{TREE} properties leaf", GONE, "$.parent.leaf: gone"),
])
def test_removal_is_noticed(place, value, fault):
    faults = removals(DOCUMENT, edited(place, value))
    assert faults and all(fault in line for line in faults), faults


@pytest.mark.parametrize("place, value", [
    ("paths /new", {"get": {}}),
    ("paths /nodes/{id} get", {}),
    (f"{PUT} description", "Other words."),
    (f"{PUT} security", []),
    (f"{PUT} parameters", [{"in": "query", "name": "wait"}, {"in": "query", "name": "new"}]),
    (f"{PUT} responses 409", {}),
    (f"{PUT} responses 200 headers Age", {"required": True}),
    (f"{INPUT} properties new", {"type": "boolean"}),
    (f"{INPUT} required", []),
    (f"{INPUT} properties size type", ["number", "string"]),
    (f"{INPUT} properties id maxLength", GONE),
    (f"{INPUT} properties kind enum", ["sbs", "d2d", "new"]),
    (f"{OUTPUT} properties new", {"type": "boolean"}),
    (f"{OUTPUT} required", ["id", "size"]),
    (f"{OUTPUT} properties size type", "integer"),
    (f"{OUTPUT} properties kind enum", ["sbs", "d2d", "new"]),
    (f"{PUSHED} required", ["id", "size"]),
    (OUTPUT, {"allOf": [record(), {"properties": {"new": {}}}]}),
])
def test_addition_is_allowed(place, value):
    assert removals(DOCUMENT, edited(place, value)) == []


def test_names_that_no_client_sends_may_change():
    item = {**DOCUMENT["paths"]["/nodes/{id}"],
            "parameters": [{"in": "path", "name": "node", "required": True}]}
    assert removals(DOCUMENT, edited("paths", {"/nodes/{node}": item})) == []


def test_every_schema_of_a_real_document_is_compared():
    document = read_json(FOLDERS[0] / "openapi.json")
    schemas = document["components"]["schemas"]
    objects = [name for name, schema in schemas.items() if "properties" in schema]
    unmarked = copy.deepcopy(document)
    for name in objects:
        schemas[name]["properties"][f"only in {name}"] = {}
    faults = "\n".join(removals(document, unmarked))
    assert objects and [name for name in objects if f"only in {name}: gone" not in faults] == []


REPLY = {"id": "a", "used": 1, "demand": {"film": 2}, "failed": [{"item": "0"}]}


@pytest.mark.parametrize("place, value, faults", [
    ("new", 1, []),
    ("used", 1.0, []),
    ("failed", [{"item": "0", "new": True}], []),
    ("id", GONE, ["/id is gone"]),
    ("used", 2, ["/used was 1, and is 2"]),
    ("used", True, ["/used was 1, and is True"]),
    ("demand clip", 1, ["/demand/clip has appeared"]),
    ("failed", [{}], ["/failed/0/item is gone"]),
    ("failed", [], ["/failed was [{'item': '0'}], and is []"]),
])
def test_a_reply_may_only_gain_fields(place, value, faults):
    assert list(changes(REPLY, edited(place, value, REPLY))) == faults
