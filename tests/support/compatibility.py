"""Finds what a later /openapi.json, or a later reply, has taken away. Additions are allowed."""
import functools
import itertools
import json
import math
import re
from typing import Any, Iterator

Json = dict[str, Any]

METHODS = ("get", "head", "put", "post", "patch", "delete")
TYPES = {"null", "boolean", "integer", "number", "string", "array", "object"}
FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
# Fields whose keys are ids. One more key there is changed data, not a new field.
MAPS = {"demand", "neighbors", "holds", "items", "utility"}


def changes(old: Any, new: Any, where: str = "") -> Iterator[str]:
    """The values of the reply `old` that `new` lacks or has changed."""
    if isinstance(old, dict) and isinstance(new, dict):
        if where.rpartition("/")[2] in MAPS:
            yield from (f"{where}/{key} has appeared" for key in new if key not in old)
        for key, value in old.items():
            if key in new:
                yield from changes(value, new[key], f"{where}/{key}")
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, value in enumerate(old):
            yield from changes(value, new[index], f"{where}/{index}")
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{where} was {old!r}, and is {new!r}"


def removals(old: Json, new: Json) -> list[str]:
    """What would break a client that was written against the OpenAPI document `old`."""
    return list(Comparison(Document(old), Document(new)).run())


def types_of(schema: Json) -> set[str]:
    given = schema.get("type", TYPES)
    types = {given} if isinstance(given, str) else set(given)
    return types | {"integer"} if "number" in types else types


def both(left: Json, right: Json) -> Json:
    """The schema of values that fit two schemas."""
    merged = {**left, **right}
    for key in left.keys() & right.keys():
        a, b = left[key], right[key]
        if key == "type":
            merged[key] = sorted(types_of(left) & types_of(right))
        elif key == "enum":
            merged[key] = [value for value in a if value in b]
        elif key == "required":
            merged[key] = a + b
        elif key == "properties":
            shared = {name: {"allOf": [a[name], b[name]]} for name in a if name in b}
            merged[key] = {**a, **b, **shared}
        elif key in ("items", "additionalProperties"):
            merged[key] = {"allOf": [a, b]}
        elif key in FLOORS + CEILINGS:
            merged[key] = max(a, b) if key in FLOORS else min(a, b)
    return merged


class Document:
    def __init__(self, source: Json) -> None:
        self.source = source

    def target(self, reference: str) -> Any:
        return functools.reduce(dict.__getitem__, reference.split("/")[1:], self.source)

    def resolve(self, value: Json) -> Json:
        return self.resolve(self.target(value["$ref"])) if "$ref" in value else value

    def operations(self, section: str) -> dict[str, Json]:
        """By method and path. Names in a path are left out, as no client sends them."""
        found = {}
        for path, entry in self.source.get(section, {}).items():
            item = self.resolve(entry)
            for method in filter(item.__contains__, METHODS):
                found[f"{method.upper()} {re.sub(r'{[^}]*}', '{}', path)}"] = {
                    "security": self.source.get("security", []), **item[method],
                    "parameters": self.parameters(path, item, item[method])}
        return found

    def parameters(self, path: str, *holders: Json) -> dict[str, Json]:
        found = {}
        for holder in holders:
            for parameter in map(self.resolve, holder.get("parameters", [])):
                place, name = parameter["in"], parameter["name"]
                if place == "path":
                    name = re.findall("{([^}]*)}", path).index(name) + 1
                found[f"{place} {name.lower() if place == 'header' else name}"] = parameter
        return found

    def forms(self, schema: Json | bool) -> list[Json]:
        """A schema's alternatives, each without $ref, allOf, oneOf, anyOf or const at its top."""
        if isinstance(schema, bool):
            return [{}] if schema else []
        own = dict(schema)
        parts = [self.forms(part) for part in own.pop("allOf", [])]
        if "$ref" in own:
            parts.append(self.forms(self.target(own.pop("$ref"))))
        for key in ("oneOf", "anyOf"):
            if key in own:
                parts.append([form for choice in own.pop(key) for form in self.forms(choice)])
        if "const" in own:
            own["enum"] = [own.pop("const")]
        return [functools.reduce(both, chosen, own) for chosen in itertools.product(*parts)]


def roles_of(operation: Json) -> set[str]:
    """Each way to be let in."""
    return {json.dumps(way, sort_keys=True) for way in operation["security"] or [{}]}


def tightenings(old: Json, new: Json, where: str) -> Iterator[str]:
    """The rules by which `new` refuses a value that `old` took."""
    for key in FLOORS:
        if new.get(key, -math.inf) > old.get(key, -math.inf):
            yield f"{where}: {key} has risen"
    for key in CEILINGS:
        if new.get(key, math.inf) < old.get(key, math.inf):
            yield f"{where}: {key} has fallen"
    if "enum" in new and "enum" not in old:
        yield f"{where}: only some values are left"
    for key in ("pattern", "not"):
        if key in new and new[key] != old.get(key):
            yield f"{where}: the rule `{key}` is new or changed"
    for name in sorted({*new.get("required", [])} - {*old.get("required", [])}):
        yield f"{where}.{name}: newly required"


class Comparison:
    """`sent` is true for what a client sends, which may widen; what it reads may narrow."""

    def __init__(self, old: Document, new: Document) -> None:
        self.old, self.new = old, new
        self.open: set[str] = set()  # the schemas being compared, as one may contain itself

    def run(self) -> Iterator[str]:
        for section, sent in ("paths", True), ("webhooks", False):
            later = self.new.operations(section)
            for name, operation in self.old.operations(section).items():
                if name in later:
                    yield from self.operation(operation, later[name], name, sent)
                else:
                    yield f"{name}: gone"

    def operation(self, old: Json, new: Json, where: str, sent: bool) -> Iterator[str]:
        if "{}" not in roles_of(new):
            for role in sorted(roles_of(old) - roles_of(new)):
                yield f"{where}: no longer open to {role}"
        yield from self.parts(old["parameters"], new["parameters"], where, sent)
        bodies = [{"body": each["requestBody"]} if "requestBody" in each else {}
                  for each in (old, new)]
        yield from self.parts(bodies[0], bodies[1], where, sent)
        yield from self.parts(old.get("responses", {}), new.get("responses", {}), where, not sent)

    def parts(self, old: Json, new: Json, where: str, sent: bool) -> Iterator[str]:
        """Parameters, bodies, responses, headers or media types, by name."""
        for name in {**old, **new}:
            before, after = self.old.resolve(old.get(name, {})), self.new.resolve(new.get(name, {}))
            if name not in new:
                yield f"{where} {name}: gone"
            elif sent and after.get("required") and not before.get("required"):
                yield f"{where} {name}: newly required"
            elif not sent and before.get("required") and not after.get("required"):
                yield f"{where} {name}: may now be absent"
            elif name in old:
                yield from self.part(before, after, f"{where} {name}", sent)

    def part(self, old: Json, new: Json, where: str, sent: bool) -> Iterator[str]:
        for key in ("headers", "content"):
            yield from self.parts(old.get(key, {}), new.get(key, {}), where, sent)
        yield from self.schema(old.get("schema", {}), new.get("schema", {}), where + " $", sent)

    def schema(self, old: Json | bool, new: Json | bool, where: str, sent: bool) -> list[str]:
        key = json.dumps([old, new, sent])
        if key in self.open:
            return []
        self.open.add(key)
        faults = list(self.forms(self.old.forms(old), self.new.forms(new), where, sent))
        self.open.remove(key)
        return faults

    def forms(self, old: list[Json], new: list[Json], where: str, sent: bool) -> Iterator[str]:
        """Each old alternative must live on in a new one; the nearest tells what is wrong."""
        before, after = ({name for form in forms for name in types_of(form)}
                         for forms in (old, new))
        if not (before <= after if sent else after <= before) or old and not new:
            yield f"{where}: the type was {sorted(before)}, and is {sorted(after)}"
            return
        for form in old:
            heirs = [heir for heir in new if types_of(heir) & types_of(form)]
            yield from min((list(self.form(form, heir, where, sent)) for heir in heirs),
                           key=len, default=[])

    def form(self, old: Json, new: Json, where: str, sent: bool) -> Iterator[str]:
        for value in old.get("enum", []):
            if value not in new.get("enum", [value]):
                yield f"{where}: the value {json.dumps(value)} is gone"
        if "default" in old and new.get("default") != old["default"]:
            yield f"{where}: the default has changed"
        if sent:
            yield from tightenings(old, new, where)
        yield from self.fields(old, new, where, sent)
        yield from self.members(old, new, where, sent)

    def fields(self, old: Json, new: Json, where: str, sent: bool) -> Iterator[str]:
        for name, field in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                yield f"{where}.{name}: gone"
                continue
            if not sent and name in old.get("required", []) and name not in new.get("required", []):
                yield f"{where}.{name}: may now be absent"
            yield from self.schema(field, new["properties"][name], f"{where}.{name}", sent)

    def members(self, old: Json, new: Json, where: str, sent: bool) -> Iterator[str]:
        """Of lists and maps."""
        for key, mark in ("items", "[]"), ("additionalProperties", ".*"):
            if old.get(key):
                yield from self.schema(old[key], new.get(key, {}), where + mark, sent)
        later = itertools.chain(new.get("prefixItems", []), itertools.repeat(new.get("items", {})))
        for index, (before, after) in enumerate(zip(old.get("prefixItems", []), later)):
            yield from self.schema(before, after, f"{where}[{index}]", sent)
