"""Load from wrk, and an nginx to compare with. Loopback only."""
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator, Optional

from bench.workbench import Failure, Json
from support.postgres import free_port
from support.waiting import wait_until

CLIENTS = 64
UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0}
NGINX_CONF = """daemon off; worker_processes 1; pid nginx.pid; error_log stderr;
events {{ worker_connections 1024; }}
http {{
  access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000;
  open_file_cache max=16; default_type application/json;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
  uwsgi_temp_path t; scgi_temp_path t;
  server {{ listen 127.0.0.1:{port}; root {root}; }}
}}
"""


def run(url: str, seconds: int, script: Optional[Path] = None) -> Json:
    """One thread of wrk. Any reply that is not a success fails the benchmark."""
    command = ["wrk", "-t1", f"-c{CLIENTS}", f"-d{seconds}s", "--latency", "--timeout", "30s",
               *(["-s", str(script)] if script else []), url]
    text = subprocess.run(command, capture_output=True, text=True).stdout
    rate = re.search(r"Requests/sec:\s*(\S+)", text)
    slow = re.search(r"99%\s+([\d.]+)(\w+)", text)
    count = re.search(r"(\d+) requests in", text)
    if not (rate and slow and count) or "Non-2xx" in text or "Socket errors" in text:
        raise Failure(f"wrk failed on {url}: {text}")
    return {"rate": float(rate[1]), "p99": float(slow[1]) * UNITS[slow[2]], "count": int(count[1])}


def accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx_serving(body: bytes) -> Iterator[str]:
    """Yields the URL at which one worker serves `body`."""
    port = free_port()
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        root.chmod(0o755)  # started by root, the worker runs as nobody
        (root / "plan").write_bytes(body)
        (root / "nginx.conf").write_text(NGINX_CONF.format(port=port, root=root))
        program = shutil.which("nginx") or "/usr/sbin/nginx"
        with subprocess.Popen([program, "-p", root, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
            try:
                wait_until(lambda: accepts(port), "nginx to listen")
                yield f"http://127.0.0.1:{port}/plan"
            finally:
                nginx.terminate()
