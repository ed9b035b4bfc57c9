#!/usr/bin/env python3
"""origin.py DIR: writes a synthetic clip to DIR, prints the update that lists it, and serves it."""
import hashlib
import json
import random
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

SEGMENTS = 4
SEGMENT_SIZE = 2_000_000


class Origin(SimpleHTTPRequestHandler):
    def log_request(self, *_: object, **__: object) -> None:
        pass


def write_segment(directory: Path, base_url: str, number: int) -> dict[str, object]:
    path = f"clip/seg-{number}.m4s"
    data = random.Random(number).randbytes(SEGMENT_SIZE)
    (directory / path).write_bytes(data)
    return {"id": f"seg-{number}", "size": len(data), "url": f"{base_url}/{path}",
            "sha256": hashlib.sha256(data).hexdigest(), "utility": 1}


if __name__ == "__main__":
    root = Path(sys.argv[1])
    (root / "clip").mkdir(parents=True, exist_ok=True)
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Origin, directory=str(root)))
    url = f"http://127.0.0.1:{server.server_port}"
    items = [write_segment(root, url, number + 1) for number in range(SEGMENTS)]
    clip = {"id": "clip", "only_on": ["school", "library"], "items": items}
    print(json.dumps({"contents": [clip]}), flush=True)
    server.serve_forever()
