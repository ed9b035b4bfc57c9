"""Follows a node's routes as an agent does, and puts a table in a form that compares."""
import gzip
import json

from harness import path_of

SAVED = ".ggap/index-routes.gz"


def expand(runs):
    return [position for first, last in runs for position in range(first, last + 1)]


def merge(table, reply):
    """A table is {content: (its items, {node: (its fields, held ids, planned ids)})}."""
    merged = dict(table) if "base" in reply else {}
    defined = {entry["content"]: entry["items"] for entry in reply["contents"]}
    nodes = {entry["id"]: entry for entry in reply["nodes"]}
    for entry in reply["holders"]:
        name = entry["content"]
        if not entry["nodes"]:
            del merged[name]
            continue
        items = defined[name] if name in defined else merged[name][0]
        merged[name] = items, {
            holder["node"]: (nodes[holder["node"]], *(
                {items[k]["id"] for k in expand(holder.get(key, []))}
                for key in ("holds", "planned")))
            for holder in entry["nodes"]}
    return merged


def holders(table, planned=False):
    """{content: {node: item ids}}, without what is empty."""
    found = {name: {node: ids[planned] for node, (_, *ids) in nodes.items() if ids[planned]}
             for name, (_, nodes) in table.items()}
    return {name: nodes for name, nodes in found.items() if nodes}


def read_whole(daemon, node):
    return merge({}, daemon.get(path_of("nodes", node) + "/routes"))


def read_saved(agent):
    """The document that an agent has saved, or None."""
    path = agent.directory / SAVED
    return json.loads(gzip.decompress(path.read_bytes())) if path.exists() else None


class RouteFollower:
    def __init__(self, daemon, node):
        self.daemon, self.node, self.tag, self.table = daemon, node, None, {}

    def ask(self, wait=0):
        headers = {"A-IM": "ggap-delta", **({"If-None-Match": self.tag} if self.tag else {})}
        path = f"{path_of('nodes', self.node)}/routes?wait={wait}"
        return self.daemon.request("GET", path, None, headers)

    def poll(self, wait=0):
        reply = self.ask(wait)
        assert reply.status in (200, 226, 304), reply.body
        if reply.status != 304:
            assert reply.body.get("base") == (self.tag if reply.status == 226 else None)
            assert reply.body["tag"] == reply.headers["ETag"] != self.tag
            self.table, self.tag = merge(self.table, reply.body), reply.headers["ETag"]
        return reply
