#!/usr/bin/env python3
"""receiver.py [PORT]: stands in for caches. Prints its push_url, then each plan pushed to it."""
import json
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        plan = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        contents = dict.fromkeys(item["content"] for item in plan["items"])
        print(f"{plan['node']} received plan {plan['version']}: {plan['used'] / 1e9:g} GB",
              f"of {', '.join(contents) or 'nothing'}", flush=True)
        self.send_response(204)
        self.end_headers()

    def log_request(self, *_: object, **__: object) -> None:
        pass


if __name__ == "__main__":
    server = HTTPServer(("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 0), Receiver)
    print(f"http://127.0.0.1:{server.server_port}/plan", flush=True)
    server.serve_forever()
