"""Small problems whose best placement is plain to see."""


def node(name, capacity=100, **fields):
    return {"id": name, "capacity": capacity, **fields}


def content(name, *sizes, utility=1, **fields):
    """Its items are called "0", "1" and so on, and each has this utility."""
    items = [{"id": str(k), "size": size, "utility": utility} for k, size in enumerate(sizes)]
    return {"id": name, "items": items, **fields}


def content_for(holder, name, size=10):
    """A content that earns on one node and may be nowhere else."""
    return content(name, size, only_on=[holder])


def pushing_to(mock, problem):
    return {**problem, "nodes": [{**entry, "push_url": mock.url} for entry in problem["nodes"]]}
