#!/usr/bin/env python3
"""origin.py DIR NAME...: writes synthetic HLS films to DIR, prints its URL, and serves it."""
import random
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

SEGMENTS = 4
SEGMENT_SIZE = 250_000
SEGMENT_SECONDS = 300


class Origin(SimpleHTTPRequestHandler):
    def log_request(self, *_: object, **__: object) -> None:
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 128

    def handle_error(self, *_: object, **__: object) -> None:
        """An agent hangs up on a download that its plan no longer has."""


def write_package(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["#EXTM3U", f"#EXT-X-TARGETDURATION:{SEGMENT_SECONDS}"]
    for number in range(1, SEGMENTS + 1):
        name = f"seg-{number}.m4s"
        (folder / name).write_bytes(random.Random(folder.name + name).randbytes(SEGMENT_SIZE))
        lines += [f"#EXTINF:{SEGMENT_SECONDS},", name]
    (folder / "index.m3u8").write_text("\n".join([*lines, "#EXT-X-ENDLIST", ""]))


if __name__ == "__main__":
    root = Path(sys.argv[1])
    for film in sys.argv[2:]:
        write_package(root / film)
    server = Server(("127.0.0.1", 0), partial(Origin, directory=str(root)))
    print(f"http://127.0.0.1:{server.server_port}/", flush=True)
    server.serve_forever()
