"""A real ggap-agent, and an origin that makes up a small file for any path, on loopback."""
import asyncio
import hashlib
import re
import subprocess
import threading
import time
from pathlib import Path
from typing import Optional, Sequence, cast

from bench.workbench import Failure
from support.waiting import PATIENCE

FILE_BYTES = 64
HEAD = b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n" % FILE_BYTES


def make_file(path: bytes) -> bytes:
    return hashlib.sha512(path).digest()


class Answers(asyncio.Protocol):
    def __init__(self, origin: "Origin") -> None:
        self.origin, self.unread = origin, b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        *requests, self.unread = (self.unread + data).split(b"\r\n\r\n")
        for request in requests:
            self.origin.requests += 1
            self.transport.write(HEAD + make_file(request.split(b" ", 2)[1]))


class Origin:
    """http.server would take longer over each request than the agent does."""

    def __init__(self) -> None:
        self.requests = 0
        self.loop = asyncio.new_event_loop()
        self.server = self.loop.run_until_complete(
            self.loop.create_server(lambda: Answers(self), "127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.server.sockets[0].getsockname()[1]}"
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()

    def close(self) -> None:
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.server.close()
        self.loop.close()


class Agent:
    def __init__(self, program: Path, server: str, directory: Path, log: Path, node: str = "edge",
                 capacity: int = 10**12, flags: Sequence[str] = ()) -> None:
        self.command = [str(program), "--server", server, "--node", node, "--dir",
                        str(directory), "--capacity", str(capacity), *flags]
        self.log = log
        self.process: Optional[subprocess.Popen[bytes]] = None

    def start(self) -> None:
        with self.log.open("w") as output:
            self.process = subprocess.Popen(self.command, stderr=output)

    def stop(self) -> None:
        if self.process:
            self.process.terminate()
            self.process.wait()

    def await_stored(self, items: int, origin: Origin) -> None:
        """Waits for as long as files are being fetched."""
        requests, since = origin.requests, time.monotonic()
        while f"is stored: {items} items" not in self.log.read_text():
            if origin.requests != requests:
                requests, since = origin.requests, time.monotonic()
            if time.monotonic() - since > 2 * PATIENCE:
                raise Failure(f"the agent has stopped filling; see {self.log}")
            time.sleep(0.05)

    def read_peak_bytes(self) -> int:
        assert self.process
        peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())
        assert peak
        return int(peak[1]) * 1024
