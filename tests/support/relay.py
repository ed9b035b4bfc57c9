"""A TCP relay on loopback that records what passes, for counting the bytes of a protocol."""
import socket
import socketserver
import threading


class RelayHandler(socketserver.BaseRequestHandler):
    server: "Relay"

    def handle(self) -> None:
        try:
            upstream = socket.create_connection(("127.0.0.1", self.server.target))
        except OSError:
            return
        with upstream:
            replies = threading.Thread(target=self.copy, daemon=True,
                                       args=(upstream, self.request, self.server.received))
            replies.start()
            self.copy(self.request, upstream, self.server.sent)
            replies.join()

    @staticmethod
    def copy(source: socket.socket, target: socket.socket, record: list[bytes]) -> None:
        try:
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                record.append(data)
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)
        except OSError:  # either end has gone
            pass


class Relay(socketserver.ThreadingTCPServer):
    """Passes connections on to the port `target`, from when it is made until close()."""

    daemon_threads = True

    def __init__(self, target: int) -> None:
        self.target = target
        self.sent: list[bytes] = []
        self.received: list[bytes] = []
        super().__init__(("127.0.0.1", 0), RelayHandler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def take(self) -> tuple[bytes, bytes]:
        """What clients have sent and received since the last call."""
        def drain(record: list[bytes]) -> bytes:
            taken = record[:]
            del record[:len(taken)]
            return b"".join(taken)

        return drain(self.sent), drain(self.received)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
