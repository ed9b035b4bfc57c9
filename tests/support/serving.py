"""The base of every mock HTTP server."""
import http.server
import ssl
import threading
from typing import Any, Optional


class MockHandler(http.server.BaseHTTPRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass


class MockServer(http.server.ThreadingHTTPServer):
    """Serves from when it is made until close(), so a subclass sets its own fields first."""

    request_queue_size = 4096  # a daemon may push to all its nodes at once

    def __init__(self, handler: type[MockHandler], host: str = "127.0.0.1", port: int = 0,
                 tls: Optional[ssl.SSLContext] = None, path: str = "") -> None:
        super().__init__((host, port), handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.port = self.server_address[1]
        self.url = f"{'https' if tls else 'http'}://{host}:{self.port}{path}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()
