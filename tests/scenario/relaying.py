"""Plays nginx on an agent's socket, and servers whose every byte a test decides."""
import http.client
import os
import queue
import socket
import threading
from collections import namedtuple

from harness import PATIENCE
from support.serving import MockHandler, MockServer

Seen = namedtuple("Seen", "method target headers")
Reply = namedtuple("Reply", "status headers body is_whole")
STALL, CLOSE = object(), object()


def head(status, length=None, *lines, **headers):
    """In a header's name, "_" stands for "-"."""
    lines += tuple(f"{name.replace('_', '-')}: {value}" for name, value in headers.items())
    lines += (f"Content-Length: {length}",) if length is not None else ()
    return "\r\n".join([f"HTTP/1.1 {status} Synthetic", *lines, "", ""]).encode()


def whole(body, status=200, **headers):
    return [head(status, len(body), **headers) + body]


def chunk(data):
    return b"%x\r\n%s\r\n" % (len(data), data)


class WireHandler(MockHandler):
    protocol_version = "HTTP/1.1"

    def setup(self):
        super().setup()
        self.server.connections += 1
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def do_GET(self):
        seen = Seen(self.command, self.requestline.split()[1], self.headers)
        self.server.seen.append(seen)
        script = self.server.script
        try:
            self.play(script(seen) if callable(script) else script)
        except OSError:
            self.close_connection = True
            self.server.hang_ups.put(seen)

    do_HEAD = do_GET

    def play(self, steps):
        for step in steps:
            if step is STALL:
                self.rfile.read(1)
                raise ConnectionError
            if step is CLOSE:
                self.close_connection = True
            elif isinstance(step, threading.Event):
                step.wait(PATIENCE)
            else:
                self.wfile.write(step)
                self.server.written += len(step)


class Wire(MockServer):
    """Answers with `script`: steps, or a function from the request to them.

    A step is bytes to send, an event to wait for, CLOSE, or STALL until the peer hangs up.
    """

    def __init__(self, tls=None):
        self.script, self.seen, self.hang_ups = whole(b"", 404), [], queue.Queue()
        self.connections = self.written = 0
        super().__init__(WireHandler, tls=tls)

    def handle_error(self, request, client_address):
        """Peers hang up on purpose."""


def connect(agent):
    folder = os.open(agent.directory / ".ggap", os.O_RDONLY)
    stream = socket.socket(socket.AF_UNIX)
    try:
        stream.connect(f"/proc/self/fd/{folder}/index.sock")
    finally:
        os.close(folder)
    stream.settimeout(PATIENCE)
    return stream


def send(agent, step, site, target, method="GET", **headers):
    """Returns the connection. `site` is a server or its URL."""
    connection = http.client.HTTPConnection("localhost")
    connection.sock = connect(agent)
    connection.putrequest(method, target, skip_accept_encoding=True)
    headers = {"GGAP_Step": step, "GGAP_Site": getattr(site, "url", site), **headers}
    for name, value in headers.items():
        connection.putheader(name.replace("_", "-"), value)
    connection.endheaders()
    return connection


def receive(connection):
    with connection.getresponse() as reply:
        try:
            return Reply(reply.status, reply.headers, reply.read(), True)
        except http.client.IncompleteRead as cut:
            return Reply(reply.status, reply.headers, cut.partial, False)


def ask(*arguments, **headers):
    return receive(send(*arguments, **headers))
