"""Both programs under a stand-in for systemd: its sockets and variables, made by the test."""
import json
import os
import signal
import socket
import subprocess
from types import SimpleNamespace

import pytest

from harness import BUILD, PATIENCE, SANITIZER_REPORT, run, wait_until
from relaying import send


class Service:
    """A program with a notification socket, a watchdog, and a file that passes for the journal."""

    def __init__(self, home):
        self.home = home
        self.log_file = home / "journal"
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind("")  # a free abstract name
        self.socket.settimeout(PATIENCE)
        self.process = None

    def start(self, program, *arguments, listener=None, **variables):
        command = [BUILD / program, *arguments]
        if listener:
            command = ["sh", "-c", 'LISTEN_PID=$$ LISTEN_FDS=1 exec "$@" 3<&0 </dev/null', "sh",
                       *command]
        with self.log_file.open("w") as log:
            status = os.fstat(log.fileno())
            environment = {
                **os.environ, "NOTIFY_SOCKET": "@" + self.socket.getsockname()[1:].decode(),
                "WATCHDOG_USEC": "100000", "JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}",
                **variables}
            self.process = subprocess.Popen(command, stdin=listener, stderr=log, cwd=self.home,
                                            env=environment)

    def hear(self, field):
        """Returns the next message that has this field."""
        def receive():
            message = self.socket.recv(4096).decode()
            return field in message.splitlines() and message
        return wait_until(receive)

    def log(self):
        return self.log_file.read_text()

    def reload(self):
        self.process.send_signal(signal.SIGHUP)
        self.hear("RELOADING=1")
        return self.hear("READY=1")

    def stop(self):
        self.process.terminate()
        self.hear("STOPPING=1")
        assert self.process.wait(PATIENCE) == 0


@pytest.fixture
def service(tmp_path):
    service = Service(tmp_path)
    yield service
    service.process.kill()
    service.process.wait()
    service.socket.close()
    print(service.log())
    assert not SANITIZER_REPORT.search(service.log())


def test_daemon_reports_its_life(service, tmp_path):
    config = tmp_path / "ggapd.yaml"
    config.write_text("listen: 127.0.0.1:0\npush: {secret_file: $CREDENTIALS_DIRECTORY/secret}")
    (tmp_path / "credentials").mkdir()
    (tmp_path / "credentials/secret").write_text("a secret that is long enough")
    service.start("ggapd", "--config", config, STATE_DIRECTORY=f"{tmp_path}/kept:{tmp_path}/other",
                  CREDENTIALS_DIRECTORY=tmp_path / "credentials")
    service.hear("READY=1")
    assert "<6>listening on" in service.log()
    assert (tmp_path / "kept/ggapd.db").exists()
    service.hear("WATCHDOG=1")
    service.hear("WATCHDOG=1")

    config.write_text("listen: 127.0.0.1:0\nstate: elsewhere")
    for count in 1, 2:
        assert "failed" not in service.reload()
        assert service.log().count("<4>state keeps its value until a restart") == count
    assert "listen keeps" not in service.log()

    config.unlink()
    assert "the last reload failed" in service.reload()
    assert "<3>the reload failed" in service.log()
    service.stop()


def test_an_inherited_socket_holds_clients_across_a_restart(service):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for revision in 1, 2:
            with socket.create_connection(listener.getsockname(), PATIENCE) as client:
                body = json.dumps({"capacity": revision})
                client.sendall(f"PUT /v1/nodes/a HTTP/1.0\r\nHost: 127.0.0.1\r\n"
                               f"Content-Length: {len(body)}\r\n\r\n{body}".encode())
                service.start("ggapd", "--listen", "127.0.0.1:0", listener=listener)
                reply = client.makefile().read()
            assert json.loads(reply.partition("\n\n")[2])["revision"] == revision
            assert service.log().count("listening on") == 1
            service.stop()


def test_an_inherited_descriptor_that_does_not_listen_is_refused(service):
    with socket.socket() as idle:
        service.start("ggapd", "--listen", "127.0.0.1:0", listener=idle)
        assert service.process.wait(PATIENCE) == 1
    assert "<3>" in service.log()


def test_agent_reports_its_life(service, daemon, tmp_path):
    service.start("ggap-agent", "--server", f"http://127.0.0.1:{daemon.port}", "--node", "a",
                  "--dir", tmp_path / "cache", "--capacity", "1MB")
    service.hear("READY=1")
    service.hear("WATCHDOG=1")
    service.hear("WATCHDOG=1")
    service.stop()
    assert "<6>stopped" in service.log()


def test_a_stuck_serving_thread_silences_the_watchdog(service, daemon, origin, tmp_path):
    """It blocks as it opens the authorities, which are a pipe."""
    os.mkfifo(tmp_path / "authorities")
    agent = SimpleNamespace(directory=tmp_path / "cache")
    service.start("ggap-agent", "--server", f"http://127.0.0.1:{daemon.port}", "--node", "a",
                  "--dir", agent.directory, "--capacity", "1MB", "--origin-ca", "authorities")
    service.hear("WATCHDOG=1")
    connection = send(agent, "origin", origin.url.replace("http", "https"), "/a")
    with open(tmp_path / "authorities", "w"), pytest.raises(TimeoutError):
        os.unlink(tmp_path / "authorities")
        service.socket.settimeout(1)
        for _ in range(20):
            service.socket.recv(4096)
    service.socket.settimeout(PATIENCE)
    service.hear("WATCHDOG=1")
    connection.close()


def test_variables_of_another_service_are_not_taken_for_ours():
    variables = {**os.environ, "JOURNAL_STREAM": "1:1"}
    variables.pop("CREDENTIALS_DIRECTORY", None)
    result = run("ggapd", "--check-config", "--push-secret-file", "$CREDENTIALS_DIRECTORY/a",
                 env=variables)
    assert result.returncode == 2
    assert result.stderr.startswith("error: ") and "is not set" in result.stderr
