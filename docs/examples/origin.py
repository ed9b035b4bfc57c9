#!/usr/bin/env python3
"""origin.py DIR: writes a synthetic HLS package to DIR, prints its URL, and serves it."""
import random
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

SEGMENTS = 4
SEGMENT_SIZE = 2_000_000
SEGMENT_SECONDS = 300


class Origin(SimpleHTTPRequestHandler):
    def log_request(self, *_: object, **__: object) -> None:
        pass


def write_package(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["#EXTM3U", f"#EXT-X-TARGETDURATION:{SEGMENT_SECONDS}"]
    for number in range(1, SEGMENTS + 1):
        name = f"seg-{number}.m4s"
        (folder / name).write_bytes(random.Random(number).randbytes(SEGMENT_SIZE))
        lines += [f"#EXTINF:{SEGMENT_SECONDS},", name]
    (folder / "index.m3u8").write_text("\n".join([*lines, "#EXT-X-ENDLIST", ""]))


if __name__ == "__main__":
    root = Path(sys.argv[1])
    write_package(root / "clip")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Origin, directory=str(root)))
    print(f"http://127.0.0.1:{server.server_port}/", flush=True)
    server.serve_forever()
