"""TLS in the daemon, its pushes and the agent, and the agent's token."""
import http.client
import os
import signal
import socket
import ssl

import pytest

from edge import group
from harness import PATIENCE, run, wait_until
from problems import content, node
from secure import TOKENS, Identity, write_tokens

REFUSED = (OSError, http.client.HTTPException)


@pytest.fixture
def server(tmp_path):
    return Identity(tmp_path, "server")


@pytest.fixture
def client(tmp_path):
    return Identity(tmp_path, "client")


@pytest.fixture
def daemon(start_daemon, tmp_path, server, client):
    """It wants both a client certificate and a token."""
    return start_daemon(token=TOKENS["admin"], trust=server.trusted(client),
                        auth=write_tokens(tmp_path),
                        tls={**server.section, "client_ca": client.certificate})


def test_one_connection_carries_large_bodies_and_long_polls(start_daemon, server):
    daemon = start_daemon(trust=server.trusted(), tls=server.section)
    daemon.place(nodes=[node("a", 10000)], contents=[content("film", *[1] * 5000)])
    connection = daemon.connect()
    for _ in range(3):
        connection.request("GET", "/v1/nodes/a/plan")
        response = connection.getresponse()
        assert len(response.read()) > 100000
    connection.request("GET", "/v1/nodes/a/plan?wait=60",
                       headers={"If-None-Match": response.headers["ETag"]})
    daemon.update(contents=[content("news", 1)])
    assert b"news" in connection.getresponse().read()


def test_plain_http_and_unknown_clients_get_no_reply(daemon, server, client):
    for context in None, server.trusted(), server.trusted(server):
        daemon.tls = context
        with pytest.raises(REFUSED):
            daemon.request("GET", "/healthz")
    daemon.tls = server.trusted(client)
    assert daemon.get("/v1/status")["revision"] == 0


def test_a_client_may_resume_its_session(daemon):
    session = None
    for _ in range(2):
        plain = socket.create_connection(("127.0.0.1", daemon.port), PATIENCE)
        with daemon.tls.wrap_socket(plain, server_hostname="127.0.0.1", session=session) as stream:
            stream.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert stream.recv(100).startswith(b"HTTP/1.1 200")
            assert stream.session_reused == (session is not None)
            session = stream.session


def test_a_reload_renews_the_certificate_but_never_drops_tls(daemon, tmp_path, client):
    old = daemon.connect()
    old.connect()
    renewed = Identity(tmp_path, "server")
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: "is reloaded" in daemon.log())
    with pytest.raises(ssl.SSLCertVerificationError):
        daemon.get("/healthz")
    old.request("GET", "/healthz")
    assert old.getresponse().status == 200

    daemon.config_file.write_text("{}")
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: "needs a restart" in daemon.log())
    daemon.tls, daemon.token = renewed.trusted(client), None
    daemon.expect(401, "GET", "/v1/status")


def test_unusable_files_stop_the_daemon(server, client):
    pair = ["--tls-certificate", server.certificate, "--tls-key"]
    for flags, message in [
            (pair[:2], "needs both"), (["--tls-client-ca", client.certificate], "needs both"),
            ([*pair, client.key], f"cannot use {client.key} as the certificate's key"),
            ([*pair, server.key + ".absent"], "No such file"),
            (["--tls-certificate", server.key, "--tls-key", server.key], "as a PEM certificate"),
            ([*pair, server.key, "--tls-client-ca", client.key], "file of authorities"),
            (["--push-ca-file", client.key], "push.ca_file: cannot use")]:
        result = run("ggapd", "--check-config", *flags)
        assert result.returncode == 2 and message in result.stderr


def test_pushes_go_only_to_trusted_certificates(start_daemon, start_node, server, client):
    trusted, unknown = start_node(tls=server.serving()), start_node(tls=client.serving())
    daemon = start_daemon(push={"ca_file": server.certificate})
    daemon.update(nodes=[node("a", push_url=trusted.url), node("b", push_url=unknown.url)])
    wait_until(lambda: trusted.plans("a"))
    error = wait_until(lambda: daemon.get("/v1/nodes/b/status")["push"]["last_error"])
    assert "certificate" in error and not unknown.pushes


@pytest.mark.parametrize("source", ["file", "environment"])
def test_the_agent_shows_its_token_only_to_the_daemon(
        daemon, start_agent, start_origin, server, client, tmp_path, monkeypatch, source):
    flags = ["--server", f"https://127.0.0.1:{daemon.port}", "--ca-file", server.certificate,
             "--certificate", client.certificate, "--key", client.key]
    monkeypatch.setenv("GGAP_TOKEN", TOKENS["stranger" if source == "file" else "controller"])
    if source == "file":
        (tmp_path / "token").write_text(TOKENS["controller"] + "\r\n", encoding="utf-16")
        flags += ["--token-file", tmp_path / "token"]
    origin, neighbor = start_origin(), start_origin()
    near, far = origin.item("near", b"from a neighbour"), origin.item("far", b"from the origin")
    neighbor.files["/near"] = origin.files.pop("/near")
    daemon.place(nodes=[node("other", holds={"film": ["near"]}, serve_url=neighbor.url)],
                 contents=[group("film", near, far)])
    agent = start_agent("a", 100, *flags)
    daemon.update(nodes=[{"id": "a", "demand": {"film": 1e9}}])
    agent.wait_for(near, far)
    assert {request.authorization for request in origin.requests + neighbor.requests} == {None}
    assert "secret-of" not in agent.log()


def test_the_agent_explains_bad_credentials_without_quoting_them(tmp_path, server):
    (tmp_path / "token").write_text("SECRET\nSECRET")
    usual = ["--server", "http://127.0.0.1:0", "--node", "a", "--dir", tmp_path, "--capacity", 1]
    for flags, token, message in [(["--token-file", tmp_path / "token"], "", "must hold one token"),
                                  (["--token-file", tmp_path / "absent"], "", "does not exist"),
                                  (["--token", "SECRET"], "", "use --token-file"),
                                  ([], "SECRET\r\nX: y", "GGAP_TOKEN must be"),
                                  (["--key", server.key], "", "needs --certificate"),
                                  (["--ca-file", server.certificate], "", "https://")]:
        result = run("ggap-agent", *usual, *flags, env={**os.environ, "GGAP_TOKEN": token})
        assert result.returncode == 2 and message in result.stderr and "SECRET" not in result.stderr
