"""Reloads: what changes, what waits for a restart, and what a bad file leaves alone."""
import base64
import hashlib
import hmac
import os
import signal
import socket
import stat
import subprocess

import pytest

from harness import BUILD, PATIENCE, run, wait_until
from problems import content, node


def signed_with(push, secret):
    signed = f"{push.headers['webhook-id']}.{push.headers['webhook-timestamp']}.".encode()
    digest = hmac.digest(secret.encode(), signed + push.body, hashlib.sha256)
    return push.headers["webhook-signature"] == "v1," + base64.b64encode(digest).decode()


def test_a_wider_allow_list_ends_the_pause_of_a_refused_push(start_daemon, mock):
    daemon = start_daemon(push={"allow": [], "retry_min": "1h", "retry_max": "1h"})
    daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("film", 10)])
    wait_until(lambda: "not allowed by push.allow" in daemon.log())
    assert daemon.reload(push={"allow": ["127.0.0.1"]})
    wait_until(lambda: mock.held() == {("a", "film", "0")})


def test_secrets_are_read_again_even_for_a_push_that_waits(start_daemon, mock, tmp_path):
    daemon = start_daemon(push={"secret_file": "none"})
    secret = tmp_path / "secret"
    mock.status = 500
    daemon.place(nodes=[node("a", push_url=mock.url)], contents=[content("film", 10)])
    wait_until(lambda: mock.pushes)
    for text in "the first secret of this test", "the second secret of this test":
        secret.write_text(text)
        assert daemon.reload(push={"secret_file": str(secret)})
        wait_until(lambda: mock.pushes[-1].headers["webhook-id"]
                   and signed_with(mock.pushes[-1], text))


def test_placement_and_node_options_take_effect(start_daemon):
    daemon = start_daemon(placement={"settle": "1h", "max_delay": "1h", "max_fill": 10})
    daemon.update(nodes=[node("a")], contents=[content("film", 10, 10, 10)])
    assert daemon.reload(placement={"algorithm": "exact", "max_fill": 10})
    assert daemon.placement()["algorithm"] == "exact"
    assert len(daemon.plan("a")["fetch"]) == 1
    assert not daemon.get("/v1/status")["reports"]["lagging"]

    assert daemon.reload(nodes={"lag_after": 0}, log_level="debug")
    wait_until(lambda: len(daemon.plan("a")["fetch"]) == 3)
    assert daemon.get("/v1/status")["reports"]["lagging"]
    wait_until(lambda: "debug: " in daemon.log())


@pytest.mark.parametrize("bad, cause", [
    ({"placement": {"gap": 7}}, "placement.gap"),
    ({"push": {"secret_file": "absent.secret"}}, "absent.secret"),
    ({"auth": {"tokens_file": "absent.yaml"}}, "absent.yaml"),
    ({"push": {"retry_min": "2h"}}, "push.retry_min"),
])
def test_a_bad_file_keeps_the_whole_old_configuration(start_daemon, bad, cause):
    daemon = start_daemon(placement={"algorithm": "exact"})
    assert not daemon.reload(log_level="debug", **bad)
    assert cause in daemon.log()
    placement = daemon.place(nodes=[node("a")], contents=[content("film", 10)])
    assert placement["algorithm"] == "exact"
    assert "debug: " not in daemon.log()
    check = run("ggapd", "--config", daemon.config_file, "--check-config")
    assert check.returncode == 2 and cause in check.stderr


def test_limits_change_or_are_said_to_wait(start_daemon):
    daemon = start_daemon(limits={"objects": 10})
    update = {"contents": [content("film", *[1] * 100)]}
    assert daemon.request("POST", "/v1/updates", update).status == 413
    assert daemon.reload(limits={"body": "1kB"})
    assert daemon.update(**update) == 1
    assert daemon.log().count("until a restart") == 1
    assert "warning: limits.body keeps its value" in daemon.log()


@pytest.fixture
def reload_socket(tmp_path_factory, monkeypatch):
    """The socket of the daemons that start afterwards. Its path is short enough for an address."""
    path = tmp_path_factory.mktemp("run") / "reload"
    monkeypatch.setenv("GGAP_RELOAD_SOCKET", str(path))
    return path


def test_a_request_gets_the_running_daemons_answer(reload_socket, start_daemon, tmp_path):
    tokens = tmp_path / "tokens"
    tokens.write_text("- {role: admin, token: the-first-token-of-this-test}")
    daemon = start_daemon(auth={"tokens_file": str(tokens)})
    daemon.token = "the-first-token-of-this-test"
    assert stat.S_IMODE(reload_socket.stat().st_mode) == 0o600

    tokens.write_text("- {role: owner, token: the-second-token-of-this-test}")
    refused = run("ggapd", "--reload", reload_socket)
    assert refused.returncode == 1 and "refused the new configuration" in refused.stderr
    assert f"{tokens}:1" in daemon.log()
    assert daemon.request("GET", "/v1/status").status == 200

    tokens.write_text("- {role: admin, token: the-second-token-of-this-test}")
    taken = run("ggapd", "--reload", reload_socket)
    assert (taken.returncode, taken.stdout, taken.stderr) == (0, "", "")
    assert daemon.request("GET", "/v1/status").status == 401

    daemon.stop()
    assert not reload_socket.exists()
    absent = run("ggapd", "--reload", reload_socket)
    assert absent.returncode == 1 and f"cannot reach a daemon at {reload_socket}" in absent.stderr
    assert run("ggapd", "--reload", reload_socket, "--config", daemon.config_file).returncode == 2


def test_a_request_fails_if_the_daemon_dies_and_the_next_takes_the_socket(reload_socket,
                                                                          start_daemon):
    """The daemon blocks as it reads its configuration, which has become a pipe."""
    daemon = start_daemon(log_level="info")
    daemon.config_file.unlink()
    os.mkfifo(daemon.config_file)
    with subprocess.Popen([BUILD / "ggapd", "--reload", reload_socket], stderr=subprocess.PIPE,
                          text=True) as client, daemon.config_file.open("w"):
        assert client.poll() is None
        daemon.kill()
        assert "ended before it answered" in client.communicate(timeout=PATIENCE)[1]
    assert client.returncode == 1
    daemon.config_file.unlink()
    daemon.start()
    assert run("ggapd", "--reload", reload_socket).returncode == 0


def test_each_request_is_answered_though_another_client_left(reload_socket, start_daemon):
    daemon = start_daemon()
    daemon.process.send_signal(signal.SIGSTOP)
    clients = [socket.socket(socket.AF_UNIX) for _ in range(3)]
    for client in clients:
        client.connect(str(reload_socket))
        client.settimeout(PATIENCE)
    clients.pop(0).close()
    daemon.process.send_signal(signal.SIGCONT)
    for client in clients:
        with client:
            assert client.recv(2) == b"D"
    assert daemon.log().count("is reloaded") == 3


def test_a_socket_replaces_no_file_and_no_live_socket(reload_socket, start_daemon, tmp_path):
    daemon = start_daemon()
    notes = reload_socket.with_name("notes")
    notes.write_text("kept")
    for path, cause in (reload_socket, "in use"), (notes, "in use"), ("x" * 108, "too long"):
        second = run("ggapd", "--listen", "127.0.0.1:0", cwd=tmp_path,
                     env={**os.environ, "GGAP_RELOAD_SOCKET": str(path)})
        assert second.returncode == 1 and f"cannot listen on {path}" in second.stderr
        assert cause in second.stderr
    assert notes.read_text() == "kept"
    assert run("ggapd", "--reload", reload_socket).returncode == 0
    assert daemon.log().count("is reloaded") == 1
