"""Past each limit a client gets a clear refusal, others are served, and the daemon recovers."""
import gzip
import http.client
import json
import os
import re
import resource
import select
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from harness import BUILD, PATIENCE, SANITIZER_REPORT, Reply, wait_until
from problems import content, node
from secure import Identity

MIB = 1 << 20


@pytest.fixture
def connect(cleanup):
    """Opens a connection and sends some bytes. It takes little of a reply until that is read."""
    def open_one(daemon, data=b""):
        client = cleanup.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
        client.settimeout(PATIENCE)
        client.connect(("127.0.0.1", daemon.port))
        client.sendall(data)
        return client
    return open_one


def head(method, path, *lines):
    return "\r\n".join([f"{method} {path} HTTP/1.1", "Host: 127.0.0.1", *lines, "", ""]).encode()


def upload(size, *lines):
    return head("POST", "/v1/updates", f"Content-Length: {size}", *lines)


def read_reply(client):
    response = http.client.HTTPResponse(client)
    response.begin()
    data = response.read()
    return Reply(response.status, response.headers, json.loads(data) if data else None)


def answered(clients):
    return select.select(clients, [], [], 0)[0]


def assert_refused(reply, status, limit):
    assert reply.status == reply.body["status"] == status, reply.body
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert f"(limits.{limit})" in reply.body["detail"]
    assert ("Retry-After" in reply.headers) == (status == 503)


def assert_probes_answer(daemon):
    assert [daemon.request("GET", path).status for path in ("/healthz", "/readyz")] == [200, 200]


def peak_memory(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024


def test_body_over_the_limit_is_refused_by_its_length(start_daemon, connect):
    daemon = start_daemon(limits={"body": 1000})
    assert_refused(read_reply(connect(daemon, upload(1001, "Expect: 100-continue"))), 413, "body")
    assert_refused(daemon.request("POST", "/v1/updates", b" " * (8 * MIB)), 413, "body")
    daemon.expect(200, "POST", "/v1/updates", b"{}".ljust(1000))


def test_endless_chunk_header_is_refused(start_daemon, connect):
    daemon = start_daemon(limits={"body": 1000})
    start = head("POST", "/v1/updates", "Transfer-Encoding: chunked")
    assert_refused(read_reply(connect(daemon, start + b"0" * MIB)), 413, "body")


PLACES = [
    ("POST", "/v1/updates", b'{"contents":[{"id":"a","items":[%b]}]}'),
    ("POST", "/v1/updates", b'{"unknown":{"a":[%b]}}'),
    ("POST", "/v1/updates", b"[%b]"),
    ("PUT", "/v1/contents/a", b'{"items":[%b]}'),
    ("POST", "/v1/nodes/a/report", b'{"failed":[%b]}'),
]


@pytest.mark.parametrize("encode", [bytes, gzip.compress, lambda b: b.decode().encode("utf-16")],
                         ids=["plain", "gzip", "utf-16"])
def test_shape_is_limited_in_every_place(start_daemon, encode):
    daemon = start_daemon(limits={"objects": 100, "nesting": 8})
    for method, path, frame in PLACES:
        for filling, status, limit in [(b"{}," * 100 + b"{}", 413, "objects"),
                                       (b"1," * 300 + b"1", 413, "objects"),
                                       (b"[" * 8 + b"]" * 8, 422, "nesting")]:
            assert_refused(daemon.request(method, path, encode(frame % filling)), status, limit)
    assert daemon.revision() == 0


def test_shape_at_the_limit_passes_and_text_is_not_counted(start_daemon):
    daemon = start_daemon(limits={"objects": 10, "nesting": 8})
    nodes = [node('\\"' + "[{," * 80 + f"{n}\\") for n in range(9)]
    assert_refused(daemon.request("POST", "/v1/updates", {"nodes": nodes}), 413, "objects")
    assert daemon.update(nodes=nodes[:8]) == 1


def test_text_encoded_twice_does_not_escape_the_count(daemon):
    twice = "{}".encode("utf-16-le").decode().encode("utf-16")
    assert daemon.request("POST", "/v1/updates", twice).status == 400


def test_64_mib_of_empty_objects_builds_no_tree(daemon):
    method, path, frame = PLACES[0]
    before = peak_memory(daemon)
    body = frame % (b"{}," * ((64 * MIB - len(frame)) // 3) + b"{}")
    assert_refused(daemon.request(method, path, body), 413, "objects")
    # Its tree would be 77 times its size. The room is for the sanitizers' own memory.
    assert peak_memory(daemon) - before < 20 * len(body)


def test_bodies_share_a_budget(start_daemon, connect):
    daemon = start_daemon(limits={"body": MIB, "body_memory": "2.5MiB"})
    body = b"{}".ljust(MIB)
    clients = [connect(daemon, upload(MIB) + body[:-1]) for _ in range(3)]
    refused = wait_until(lambda: answered(clients))[0]
    assert_refused(read_reply(refused), 503, "body_memory")
    assert daemon.update(nodes=[node("small")]) == 1
    clients.remove(refused)
    for client in clients:
        client.sendall(body[-1:])
        assert read_reply(client).status == 200
    for _ in range(4):
        daemon.expect(200, "POST", "/v1/updates", body)


def test_abandoned_bodies_leave_the_budget(start_daemon, connect):
    daemon = start_daemon(limits={"body": MIB, "body_memory": "2MiB"})
    for _ in range(4):
        connect(daemon, upload(MIB) + b" " * (MIB - 1)).close()
    wait_until(lambda: daemon.request("POST", "/v1/updates", b"{}".ljust(MIB)).status == 200)


def test_many_short_headers_count_for_what_they_take(start_daemon, connect):
    daemon = start_daemon(limits={"body": 1000, "body_memory": "200kB"})
    assert read_reply(connect(daemon, head("GET", "/healthz", *["a:"] * 199))).status == 200
    assert read_reply(connect(daemon, head("GET", "/healthz", *["a:"] * 200))).status == 431
    endless = b"GET /healthz HTTP/1.1\r\n" + b"a:\r\n" * 8000
    assert_refused(read_reply(connect(daemon, endless)), 503, "body_memory")


def test_heavy_bodies_take_turns_and_all_are_stored(daemon):
    def write(number):
        text = json.dumps({"nodes": [node(f"n{number}")]}).ljust(2 * MIB).encode()
        return daemon.request("POST", "/v1/updates", text if number % 3 else b"?" + text).status
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(write, range(6))) == [400, 200, 200] * 2
    assert len(daemon.get("/v1/nodes")["nodes"]) == 4


def test_stop_refuses_heavy_bodies_that_wait(daemon, connect):
    bodies = [gzip.compress(json.dumps({"nodes": [node(f"n{n}")]}).ljust(16 * MIB).encode())
              for n in range(6)]
    clients = [connect(daemon, upload(len(body)) + body) for body in bodies]
    wait_until(lambda: answered(clients))
    daemon.stop()
    statuses = [read_reply(client).status for client in clients]
    assert set(statuses) <= {200, 503}
    stored = {each["id"] for each in daemon.start().get("/v1/nodes")["nodes"]}
    assert stored == {f"n{n}" for n, status in enumerate(statuses) if status == 200}


@pytest.mark.parametrize("start", [b"GET /healthz HTTP/1.1\r\nSlow: ", upload(100000)],
                         ids=["headers", "body"])
def test_trickle_meets_the_deadline(start_daemon, connect, start):
    daemon = start_daemon(limits={"request_time": "500ms"})
    client = connect(daemon, start)
    wait_until(lambda: client.send(b" ") and answered([client]))
    assert_refused(read_reply(client), 408, "request_time")


def poll_for(revision, seconds=PATIENCE):
    return head("GET", f"/v1/placement?revision={revision}&wait={seconds}")


def test_deadline_spares_polls_and_pauses_between_requests(start_daemon, connect):
    daemon = start_daemon(limits={"request_time": "500ms"})
    resting = connect(daemon, head("GET", "/v1/status"))
    assert read_reply(resting).status == 200
    waiting = connect(daemon, poll_for(1))
    assert read_reply(connect(daemon, b"GET")).status == 408
    daemon.update(nodes=[node("a")])
    assert read_reply(waiting).status == 200
    resting.sendall(head("GET", "/v1/status"))
    assert read_reply(resting).status == 200


def test_connections_past_the_limit_get_only_probes(start_daemon, connect):
    daemon = start_daemon(limits={"connections": 3})

    def hold():
        client = connect(daemon, head("GET", "/v1/status"))
        return read_reply(client).status == 200 and client
    held = [wait_until(hold) for _ in range(3)]
    assert_refused(daemon.request("GET", "/v1/status"), 503, "connections")
    idle = [connect(daemon) for _ in range(300)]
    assert idle[0].recv(1) == b""
    assert_probes_answer(daemon)
    held[0].sendall(head("GET", "/v1/status"))
    assert read_reply(held[0]).status == 200
    held[1].close()
    wait_until(hold)


def test_polls_past_the_limit_are_refused(start_daemon, connect):
    daemon = start_daemon(limits={"polls": 2})
    for revision in (1, 2):
        clients = [connect(daemon, poll_for(revision)) for _ in range(3)]
        refused = wait_until(lambda: answered(clients))[0]
        assert_refused(read_reply(refused), 503, "polls")
        assert_probes_answer(daemon)
        assert daemon.placement(revision - 1)["revision"] == revision - 1
        daemon.update(nodes=[node(f"n{revision}")])
        assert [read_reply(each).status for each in clients if each is not refused] == [200, 200]


def test_writes_past_the_limit_are_refused_and_not_stored(start_daemon, connect):
    daemon = start_daemon(limits={"writes": 2})
    daemon.place(nodes=[node("a")])
    clients = [connect(daemon, head("GET", "/healthz")) for _ in range(7)]
    assert [read_reply(client).status for client in clients] == [200] * 7
    # While it is stopped the requests gather, and so it meets all in one turn of its loop.
    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.process.pid, os.WUNTRACED)
    body = b'{"capacity": 1}'
    for number, client in enumerate(clients[:5]):
        client.sendall(head("PUT", f"/v1/nodes/{number}", f"Content-Length: {len(body)}") + body)
    clients[5].sendall(head("POST", "/v1/nodes/a/report", "Content-Length: 0"))
    clients[6].sendall(head("GET", "/readyz"))
    daemon.process.send_signal(signal.SIGCONT)
    *writes, heartbeat, probe = map(read_reply, clients)
    assert heartbeat.status == probe.status == 200
    stored = {str(number) for number, reply in enumerate(writes) if reply.status == 201}
    assert len(stored) == 2
    for reply in writes:
        if reply.status != 201:
            assert_refused(reply, 503, "writes")
    assert {each["id"] for each in daemon.get("/v1/nodes")["nodes"]} == stored | {"a"}
    daemon.update(nodes=[node("later")])


def store_large_problem(daemon):
    """Larger than the buffers of a socket."""
    url = "http://127.0.0.1/" + "x" * 1900
    items = [{"id": number, "size": 1, "url": url} for number in range(5000)]
    daemon.update(nodes=[node("a", 0)], contents=[{"id": "film", "items": items}])


def test_unread_replies_share_a_budget(start_daemon, connect):
    daemon = start_daemon(limits={"reply_memory": "1MiB"})
    store_large_problem(daemon)
    stalled = connect(daemon, head("GET", "/v1/problem"))
    wait_until(lambda: answered([stalled]))
    for path in ("/v1/problem", "/v1/placement", "/v1/contents/film"):
        assert_refused(daemon.request("GET", path), 503, "reply_memory")
    assert daemon.get("/v1/nodes/a")["id"] == daemon.plan("a")["node"] == "a"
    assert len(read_reply(stalled).body["contents"][0]["items"]) == 5000
    wait_until(lambda: daemon.request("GET", "/v1/placement").status == 200)


def test_unread_reply_meets_the_deadline(start_daemon, connect):
    daemon = start_daemon()
    store_large_problem(daemon)
    daemon.stop()
    daemon.start(limits={"reply_memory": "1MiB", "request_time": "500ms"})
    stalled = connect(daemon, head("GET", "/v1/problem"))
    wait_until(lambda: answered([stalled]))
    wait_until(lambda: daemon.request("GET", "/v1/placement").status == 200)
    with pytest.raises(http.client.IncompleteRead):
        read_reply(stalled)


def test_store_and_pushes_survive_a_lack_of_descriptors(start_daemon, connect, mock):
    daemon = start_daemon(push={"retry_min": "20ms", "retry_max": "50ms"})
    writer = connect(daemon, head("GET", "/healthz"))
    assert read_reply(writer).status == 200

    def ask(request):
        writer.sendall(request)
        return read_reply(writer)
    pid = daemon.process.pid
    usual = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    # Open descriptors stay, but no new one is given.
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, usual[1]))
    queued = [connect(daemon, head("GET", "/healthz")) for _ in range(20)]
    wait_until(lambda: "cannot accept" in daemon.log())
    body = json.dumps({"nodes": [node("a", push_url=mock.url)], "contents": [content("film", 10)]})
    assert ask(upload(len(body)) + body.encode()).status == 200
    assert ask(poll_for(1)).body["nodes"][0]["items"]
    assert ask(poll_for(2, 0.6)).status == 503  # meanwhile it tries to accept and to push again
    assert not answered(queued) and not mock.pushes
    resource.prlimit(pid, resource.RLIMIT_NOFILE, usual)
    assert [read_reply(client).status for client in queued] == [200] * 20
    wait_until(lambda: mock.held() == {("a", "film", "0")})
    assert daemon.log().count("cannot accept") == 1
    assert len(daemon.log().splitlines()) < 20
    daemon.stop()
    assert daemon.start().revision() == 1


@pytest.fixture
def start_bare(tmp_path, cleanup):
    """Starts a daemon, perhaps behind a command such as prlimit. Returns its port."""
    def start(address, *flags, prefix=()):
        log = tmp_path / "log"
        with log.open("w") as stream:
            process = subprocess.Popen([*prefix, BUILD / "ggapd", "--listen", address, "--state",
                                        tmp_path / "state", *flags], stderr=stream)

        @cleanup.callback
        def stop():
            process.terminate()
            assert process.wait(PATIENCE) == 0 and not SANITIZER_REPORT.search(log.read_text())
        return int(wait_until(lambda: re.search(r"listening on \S+:(\d+)\n", log.read_text()))[1])
    return start


def fetch(host, port, method, path, body=None):
    with closing(http.client.HTTPConnection(host, port, timeout=PATIENCE)) as connection:
        connection.request(method, path, body and json.dumps(body))
        return connection.getresponse().status


def test_clients_cannot_take_every_descriptor(start_bare, cleanup):
    port = start_bare("127.0.0.1:0", prefix=["prlimit", "--nofile=128"])
    for _ in range(200):
        cleanup.enter_context(socket.create_connection(("127.0.0.1", port)))
    assert fetch("127.0.0.1", port, "GET", "/healthz") == 200
    assert fetch("127.0.0.1", port, "GET", "/v1/status") == 503


def test_refusals_are_sent_through_tls(start_bare, tmp_path, cleanup):
    identity = Identity(tmp_path, "daemon")
    port = start_bare("127.0.0.1:0", "--tls-certificate", identity.certificate, "--tls-key",
                      identity.key, "--body-limit", "1kB", "--request-time", "1s")

    def connect():
        return cleanup.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE))

    def ask(data):
        with identity.trusted().wrap_socket(connect(), server_hostname="127.0.0.1") as client:
            client.sendall(data)
            return read_reply(client)
    unfinished_handshake = connect()
    unfinished_handshake.sendall(b"\x16")
    assert_refused(ask(upload(MIB) + b" " * MIB), 413, "body")
    assert_refused(ask(upload(100)), 408, "request_time")
    assert unfinished_handshake.recv(1) == b""
    assert ask(head("GET", "/healthz")).status == 200


def test_api_and_pushes_work_over_ipv6(start_bare, cleanup):
    try:
        receiver = cleanup.enter_context(socket.create_server(("::1", 0), family=socket.AF_INET6))
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    port = start_bare("[::1]:0")
    url = f"http://[::1]:{receiver.getsockname()[1]}/plan"
    assert fetch("::1", port, "PUT", "/v1/nodes/a", {"capacity": 1, "push_url": url}) == 201
    receiver.settimeout(PATIENCE)
    with receiver.accept()[0] as push, push.makefile("rb") as lines:
        assert lines.readline() == b"POST /plan HTTP/1.1\r\n"
