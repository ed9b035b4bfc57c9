"""An origin that shows all that it is sent, and nginx as Debian runs it, under a prefix."""
import os
import re
import shutil
import socketserver
import ssl
import struct
import subprocess
import threading
from collections import namedtuple
from pathlib import Path

from edge import accepts
from harness import PATIENCE, run, wait_until
from support.serving import MockHandler, MockServer

NGINX = shutil.which("nginx") or "/usr/sbin/nginx"
Seen = namedtuple("Seen", "method target headers body port")


class EchoHandler(MockHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        origin = self.server
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        seen = Seen(self.command, self.path, self.headers, body, self.client_address[1])
        origin.seen.append(seen)
        origin.flowing.wait()
        status, data = origin.answer(seen)
        self.send_response(status)
        for name, value in origin.headers.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(data)

    do_HEAD = do_POST = do_OPTIONS = do_DELETE = do_GET


class Echo(MockServer):
    """Answers with `headers` and, unless `answer` is replaced, the target as it was sent."""

    def __init__(self, tls=None):
        self.seen, self.headers = [], {}
        self.answer = lambda seen: (200, seen.target.encode())
        self.flowing = threading.Event()
        self.flowing.set()
        super().__init__(EchoHandler, tls=tls)

    def close(self):
        self.flowing.set()
        super().close()


class LookupHandler(socketserver.BaseRequestHandler):
    def handle(self):
        query, channel = self.request
        question = query[12:]
        # A pointer to the question's name, type A, class IN, a minute to live, and the address.
        record = struct.pack("!HHHIH4B", 0xC00C, 1, 1, 60, 4, 127, 0, 0, 1)
        answers = [record] if question.endswith(b"\0\1\0\1") else []
        header = query[:2] + struct.pack("!5H", 0x8180, 1, len(answers), 0, 0)
        channel.sendto(b"".join([header, question, *answers]), self.client_address)


def start_resolver(cleanup):
    """The address of a DNS server for which every name is 127.0.0.1."""
    server = cleanup.enter_context(socketserver.UDPServer(("127.0.0.1", 0), LookupHandler))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    cleanup.callback(server.shutdown)
    return f"127.0.0.1:{server.server_address[1]}"


def self_signed(folder, name):
    """A certificate for a host name, its key, and a server's context with both."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=test",
                    "-addext", f"subjectAltName=DNS:{name}", "-out", certificate, "-keyout", key],
                   check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    return certificate, key, tls


def write_lines(folder, name, text):
    """Puts an operator's own lines in a folder, and returns the options that include them."""
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)
    return "--include", folder


class SystemNginx:
    """The system's nginx.conf with every path moved to `home`. Root's workers are www-data."""

    def __init__(self, home):
        self.home, self.process = home, None
        self.site, self.settings = home / "conf.d/ggap.conf", home / "agent.env"
        self.site.parent.mkdir()
        temporary = "".join(f"{kind}_temp_path {home}/temp;\n"
                            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        text = Path("/etc/nginx/nginx.conf").read_text().replace("http {", "http {" + temporary)
        text = re.sub(r"/run(?=/nginx.pid)|/var/log/nginx|/etc/nginx(?=/conf.d|/sites-enabled)",
                      str(home), text).replace("worker_processes auto", "worker_processes 2")
        assert f"pid {home}/" in text and f"{home}/conf.d/" in text
        (home / "nginx.conf").write_text(re.sub(r"(?m)^user .*", "", text) if os.getuid() else text)

    def install(self, *options):
        return run("ggap-site", "--install", "--nginx-conf", self.home / "nginx.conf",
                   "--settings", self.settings, "--include", self.home / "site", *options)

    def start(self, port):
        self.process = subprocess.Popen(
            [NGINX, "-c", self.home / "nginx.conf", "-g", "daemon off;"])
        wait_until(lambda: accepts(port) and (self.home / "nginx.pid").read_text())

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait(PATIENCE)
