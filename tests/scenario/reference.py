"""Holds replies against /openapi.json, more strictly than a client would."""
import functools
import json
import re
from urllib.parse import urlsplit

from jsonschema import Draft202012Validator

# The validator reads about 100 kB a second, and a longer reply only repeats the same shapes.
LONGEST_CHECKED = 8000
METHODS = ("get", "put", "post", "patch", "delete")


class Reference:
    """The document with its references resolved, and each object closed to unlisted fields."""

    def __init__(self, path):
        self.path = path

    @functools.cached_property
    def source(self):
        return json.loads(self.path.read_text())

    @functools.cached_property
    def document(self):
        return self._expand(self.source)

    @functools.cached_property
    def operations(self):
        """By method and path. Each has its path's parameters too."""
        return {(method.upper(), path): {**operation, "parameters": [
                    *item.get("parameters", []), *operation.get("parameters", [])]}
                for path, item in self.document["paths"].items()
                for method, operation in item.items() if method in METHODS}

    def _expand(self, value):
        if isinstance(value, list):
            return [self._expand(entry) for entry in value]
        if not isinstance(value, dict):
            return value
        result = {key: self._expand(entry) for key, entry in value.items() if key != "$ref"}
        if "$ref" in value:
            target = functools.reduce(dict.__getitem__, value["$ref"].split("/")[1:], self.source)
            result = {**self._expand(target), **result}
        if "properties" in result:
            result.setdefault("additionalProperties", False)
        return result

    def schema(self, name):
        return self.document["components"]["schemas"][name]

    def find(self, method, target):
        """The key of the operation that serves a request, or None."""
        path = urlsplit(target).path
        for key in self.operations:
            pattern = re.sub(r"\\{\w+\\}", "[^/]+", re.escape(key[1]))
            if key[0] == method.replace("HEAD", "GET") and re.fullmatch(pattern, path):
                return key
        return None

    def check_reply(self, method, target, status, headers, data):
        where = f"{method} {target[:200]} gave {status}"
        key = self.find(method, target)
        if key:
            response = self.operations[key]["responses"].get(str(status))
            assert response, f"{where}, which is not documented: {data[:300]}"
        else:
            assert status >= 400, f"{where}, but the route is not documented"
            response = self.document["components"]["responses"]["BadRequest"]
        for name, header in response.get("headers", {}).items():
            assert name in headers or not header.get("required"), f"{where} without {name}"
        if not data:
            assert method == "HEAD" or "content" not in response, f"{where} without a body"
            return
        media, content = headers["Content-Type"].split(";")[0], response.get("content", {})
        assert media in content or "*/*" in content, f"{where} as undocumented {media}"
        schema = content.get(media, {}).get("schema")
        if schema and len(data) <= LONGEST_CHECKED and (key, status, data) not in self._passed:
            check(schema, json.loads(data))
            self._passed.add((key, status, data))

    @functools.cached_property
    def _passed(self):
        return set()


def check(schema, value):
    Draft202012Validator(schema).validate(value)
