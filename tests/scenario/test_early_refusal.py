"""A request is judged on its headers, before its body is asked for, kept or counted."""
import socket

import pytest

from harness import PATIENCE, wait_until
from problems import node
from secure import ENTRIES, TOKENS, Identity, bearing, write_tokens
from test_limits import MIB, head, read_reply

LONG = f"Content-Length: {MIB}"
CHUNKED = "Transfer-Encoding: chunked"
EXPECT = "Expect: 100-continue"
CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"


def token_of(role):
    return "Authorization: " + bearing(role)["Authorization"]


@pytest.fixture(params=["http", "tls"])
def guarded(request, start_daemon, tmp_path):
    """Its memory for requests holds two of the largest."""
    options = {}
    if request.param == "tls":
        identity = Identity(tmp_path, "daemon")
        options = {"tls": identity.section, "trust": identity.trusted()}
    return start_daemon(token=TOKENS["admin"], auth=write_tokens(tmp_path),
                        limits={"body": MIB, "body_memory": "2MiB"}, **options)


@pytest.fixture
def send(cleanup):
    """Opens a connection, and sends each piece in a packet of its own."""
    def open_one(daemon, *pieces):
        client = socket.create_connection(("127.0.0.1", daemon.port), PATIENCE)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if daemon.tls:
            client = daemon.tls.wrap_socket(client, server_hostname="127.0.0.1")
        cleanup.enter_context(client)
        for number, piece in enumerate(pieces):
            if number:
                daemon.get("/healthz")  # by now it has read the last piece
            client.sendall(piece)
        return client
    return open_one


def read_all(client):
    """Up to the daemon's end of the connection."""
    return b"".join(iter(lambda: client.recv(65536), b""))


def test_a_refusal_comes_in_place_of_100_continue(guarded, send):
    for status, method, path, *lines in [
            (401, "POST", "/v1/updates"), (401, "POST", "/v1/updates", token_of("unknown")),
            (401, "POST", "/healthz"), (401, "OPTIONS", "/v1/updates"), (401, "GET", "/v1/status"),
            (403, "POST", "/v1/updates", token_of("reader")),
            (403, "PUT", "/v1/nodes/other", token_of("controller")),
            (404, "POST", "/nowhere", token_of("admin")),
            (405, "POST", "/v1/status", token_of("admin")),
            (400, "POST", "/v1/updates?colour=red", token_of("admin"))]:
        for framing in LONG, CHUNKED, "Content-Length: 2":
            reply = read_all(send(guarded, head(method, path, framing, EXPECT, *lines)))
            assert reply.startswith(b"HTTP/1.1 %d " % status), (method, path, framing, reply)
            assert reply.count(b"HTTP/1.1 ") == 1 and b'"status": %d' % status in reply
            assert (b"WWW-Authenticate: Bearer" in reply) == (status == 401)
    too_long = head("POST", "/v1/updates", f"Content-Length: {MIB + 1}")
    assert read_reply(send(guarded, too_long)).status == 401
    assert read_all(send(guarded, head("HEAD", "/v1/status", LONG))).endswith(b"\r\n\r\n")


def test_a_known_token_is_asked_for_its_body(guarded, send):
    body = b"{}".ljust(MIB)
    for framing, data in (LONG, body), (CHUNKED, b"%x\r\n%b\r\n0\r\n\r\n" % (MIB, body)):
        client = send(guarded)
        for _ in range(2):
            client.sendall(head("POST", "/v1/updates", framing, EXPECT, token_of("admin")))
            assert client.recv(len(CONTINUE)) == CONTINUE
            client.sendall(data)
            assert read_reply(client).status == 200
        client.sendall(head("POST", "/v1/updates", framing, EXPECT))
        assert read_all(client).startswith(b"HTTP/1.1 401 ")


def test_a_head_is_judged_however_it_arrives(guarded, send):
    start = head("POST", "/v1/updates", LONG, EXPECT)
    for pieces in ([start[:5], start[5:40], start[40:]], [start[:-1], b"\n"],
                   [start[:-3], start[-3:]], [start.replace(b"\r\n", b"\n")],
                   [start.replace(b"Content-Length", b"content-LENGTH")],
                   [head("POST", "/v1/updates", "Padding: " + "x" * 20000, LONG, EXPECT)]):
        assert read_all(send(guarded, *pieces)).startswith(b"HTTP/1.1 401 "), pieces
    earlier = head("GET", "/healthz") * 2
    for pieces in [earlier + start], [earlier + start[:30], start[30:]]:
        replies = read_all(send(guarded, *pieces)).split(b"HTTP/1.1 ")[1:]
        assert [reply[:3] for reply in replies] == [b"200", b"200", b"401"]
    allowed = head("POST", "/v1/updates", LONG, token_of("admin"))
    replies = read_all(send(guarded, (earlier + allowed) + b"{}".ljust(MIB) + start))
    assert [reply[:3] for reply in replies.split(b"HTTP/1.1 ")[1:]] == [b"200"] * 3 + [b"401"]


def test_strangers_unfinished_requests_keep_no_write_out(guarded, send):
    most = b" " * (MIB - 1)
    for start, status in [(head("POST", "/v1/updates", LONG), 401),
                          (head("POST", "/v1/updates", CHUNKED) + b"%x\r\n" % MIB, 401),
                          (head("GET", "/healthz", LONG), 413),
                          (head("GET", "/", CHUNKED) + b"%x\r\n" % MIB, 413)]:
        assert [read_reply(send(guarded, start + most)).status for _ in range(4)] == [status] * 4
    for _ in range(40):
        send(guarded, head("GET", "/healthz", "Content-Length: 60000") + b" " * 59999)
    guarded.expect(200, "POST", "/v1/updates", b"{}".ljust(MIB))


def test_a_client_that_sends_everything_first_reads_its_refusal(guarded):
    for size in 2, 5000, 16 * MIB:
        reply = guarded.request("POST", "/v1/updates", b"{}".ljust(size), bearing(None))
        assert reply.status == 401 and "Bearer TOKEN" in reply.body["detail"]
    assert guarded.request("GET", "/healthz", b"{}", bearing(None)).status == 200


def test_a_token_that_goes_while_its_body_arrives_is_refused(guarded, send, tmp_path):
    body = b'{"capacity": 1}'
    client = send(guarded, head("PUT", "/v1/nodes/own", f"Content-Length: {len(body)}", EXPECT,
                                token_of("controller")))
    assert client.recv(len(CONTINUE)) == CONTINUE
    write_tokens(tmp_path, ENTRIES[:1])
    assert guarded.reload()
    client.sendall(body)
    assert read_reply(client).status == 401 and guarded.revision() == 0


def test_without_tokens_a_foreign_origin_is_refused_on_the_headers(daemon, send):
    start = head("POST", "/v1/updates", LONG, EXPECT, "Origin: http://site.example")
    assert read_all(send(daemon, start)).startswith(b"HTTP/1.1 403 ")
    assert daemon.update(nodes=[node("a")]) == 1
    wait_until(lambda: [name for name in daemon.metrics() if "403" in name and "updates" in name])
