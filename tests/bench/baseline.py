"""The rule of thumb: each node keeps, whole, the contents that it is asked for most."""
from collections import Counter, defaultdict

from support import checker
from support.checker import Json


def wishes(node: Json, contents: list[Json], sizes: dict[str, int]) -> list[tuple[float, Json]]:
    """What the node may hold and has a use for. Stated utility per GB counts as requests."""
    found = []
    for content in contents:
        items = content["items"]
        stated = sum(checker.stated(item, node["id"]) for item in items if "utility" in item)
        wish = (node.get("demand", {}).get(content["id"], 0)
                + stated * checker.GB / sizes[content["id"]])
        if (wish > 0 and node["id"] in content.get("only_on", [node["id"]])
                and len(items) <= content.get("max_per_node", len(items))):
            found.append((wish, content))
    return found


def most_requested(problem: Json) -> Json:
    """The `nodes` of a placement. Where copies are limited, the keenest nodes get them."""
    nodes, contents = problem["nodes"], problem["contents"]
    sizes = {c["id"]: sum(item["size"] for item in c["items"]) for c in contents}
    rows = {node["id"]: {"id": node["id"], "used": 0, "items": {}} for node in nodes}
    asked = {name for node in nodes for name in node.get("demand", {})}
    copies: dict[str, Counter[str]] = defaultdict(Counter)
    index = {content["id"]: k for k, content in enumerate(contents)}
    stating = {k for k, c in enumerate(contents) if any("utility" in item for item in c["items"])}

    def candidates(node: Json) -> list[Json]:
        demanded = {index[name] for name in node.get("demand", {}) if name in index}
        return [contents[k] for k in sorted(stating | demanded)]
    ranked = [(wish, node, content) for node in nodes if not node.get("drain")
              for wish, content in wishes(node, candidates(node), sizes)]
    for _, node, content in sorted(ranked, key=lambda entry: -entry[0]):
        name, row, in_zone = content["id"], rows[node["id"]], copies[node.get("zone", "default")]
        # Without demand a second copy would earn nothing.
        most = content.get("max_copies", len(nodes)) if name in asked else 1
        if in_zone[name] < most and row["used"] + sizes[name] <= node["capacity"]:
            in_zone[name] += 1
            row["used"] += sizes[name]
            row["items"][name] = [item["id"] for item in content["items"]]
    return {"nodes": list(rows.values())}
