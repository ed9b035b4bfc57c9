"""An origin whose replies a test can bend, and which records each request's headers."""
import re
import ssl
import subprocess
import threading
from collections import namedtuple

from edge import Origin
from support.serving import MockHandler

Asked = namedtuple("Asked", "method path headers")


def make_tls(folder):
    """A server's context for 127.0.0.1, and the certificate to trust."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=test",
                    "-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key],
                   check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    return tls, certificate


class ScriptedHandler(MockHandler):
    def do_GET(self):
        self.server.asked.append(Asked(self.command, self.path, self.headers))
        try:
            self.server.script(self)
        except OSError:  # the agent hung up
            pass

    do_HEAD = do_GET

    def reply(self, status, headers=None, body=b"", sent=None):
        """With `sent`, it hangs after so many bytes of the body."""
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body[:sent])
        if sent is not None:
            self.hang()

    def serve(self, most=None, sent=None, heeds_if_range=True):
        """The file, or at `most` so many bytes of the range that is asked for."""
        data, headers = self.server.files[self.path], dict(self.server.validators)
        asked = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")
        is_stale = self.headers["If-Range"] not in (None, *headers.values())
        if not asked or (is_stale and heeds_if_range):
            return self.reply(200, headers, data, sent)
        first = int(asked[1])
        part = data[first:int(asked[2] or len(data)) + 1][:most]
        if not part:
            return self.reply(416)
        headers["Content-Range"] = f"bytes {first}-{first + len(part) - 1}/{len(data)}"
        self.reply(206, headers, part, sent)

    def hang(self):
        self.server.released.wait()


class ScriptedOrigin(Origin):
    """Set `script` to a function of the handler, and `validators` to the files' headers."""

    def __init__(self, tls=None):
        self.asked, self.validators = [], {}
        self.script = ScriptedHandler.serve
        self.released = threading.Event()  # ends each hang()
        super().__init__(tls)
        self.RequestHandlerClass = ScriptedHandler

    def close(self):
        self.released.set()
        super().close()

    def seen(self, *names):
        """For each request, the value of that header, or a tuple for several."""
        values = [tuple(request.headers[name] for name in names) for request in self.asked]
        return values if len(names) > 1 else [value for value, in values]
