#!/usr/bin/env python3
"""viewers.py FILE PORT...: synthetic viewers, who watch HLS films at stations on loopback.

FILE has a film's folder and its popularity on each line. It is read again for each viewer.
"""
import http.client
import random
import sys
import time
from contextlib import closing
from pathlib import Path

VIEWS_A_SECOND = 30


def fetch(connection: http.client.HTTPConnection, path: str) -> bytes:
    connection.request("GET", path)
    reply = connection.getresponse()
    if reply.status != 200:
        raise http.client.HTTPException(f"HTTP {reply.status} for {path}")
    return reply.read()


def watch(port: int, film: str, rng: random.Random) -> None:
    """One in ten leaves after each segment."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        playlist = fetch(connection, f"/{film}/index.m3u8").decode()
        for segment in (line for line in playlist.split() if not line.startswith("#")):
            fetch(connection, f"/{film}/{segment}")
            if rng.random() < 0.1:
                return


def main() -> None:
    rng, ports = random.Random(1), [int(port) for port in sys.argv[2:]]
    while True:
        due = time.monotonic() + 1 / VIEWS_A_SECOND
        words = Path(sys.argv[1]).read_text().split()
        film, = rng.choices(words[::2], [float(word) for word in words[1::2]])
        try:
            watch(rng.choice(ports), film, rng)
        except (OSError, http.client.HTTPException) as error:
            print(f"a viewer of {film} gave up: {error}", file=sys.stderr)
        time.sleep(max(0, due - time.monotonic()))


if __name__ == "__main__":
    main()
