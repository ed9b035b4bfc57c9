"""Tokens and certificates for tests."""
import hashlib
import json
import ssl
import subprocess

TOKENS = {role: f"secret-of-the-{role}"
          for role in ("admin", "reader", "controller", "stranger", "node")}
ENTRIES = [
    {"role": "admin", "token": TOKENS["admin"]},
    {"role": "reader", "token_sha256": hashlib.sha256(TOKENS["reader"].encode()).hexdigest()},
    {"role": "controller", "token": TOKENS["controller"], "nodes": ["own*", "a"]},
    {"role": "controller", "token": TOKENS["stranger"], "nodes": ["elsewhere"]},
    {"role": "node", "token": TOKENS["node"], "nodes": ["own*", "a", "b"]},
]


def write_tokens(directory, entries=ENTRIES):
    """Returns the configuration's `auth` section."""
    path = directory / "tokens.yaml"
    path.write_text(json.dumps(entries))
    return {"tokens_file": str(path)}


def bearing(role):
    """Headers with the role's token; any other word is sent as a token itself."""
    return {"Authorization": f"Bearer {TOKENS.get(role, role)}" if role else ""}


class Identity:
    """A certificate for 127.0.0.1 that is its own authority."""

    def __init__(self, directory, name):
        self.certificate, self.key = str(directory / f"{name}.pem"), str(directory / f"{name}.key")
        self.section = {"certificate": self.certificate, "key": self.key}
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj",
                        f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1",
                        "-out", self.certificate, "-keyout", self.key],
                       check=True, capture_output=True)

    def trusted(self, client=None):
        """A client's context, which shows the identity `client` if given."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(self.certificate)
        if client:
            context.load_cert_chain(client.certificate, client.key)
        return context

    def serving(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.certificate, self.key)
        return context
