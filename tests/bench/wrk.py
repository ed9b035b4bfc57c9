"""Load from wrk, and an nginx to compare with. Loopback only."""
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator, Optional, Sequence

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


def run(url: str, seconds: int, script: Optional[Path] = None, clients: int = CLIENTS,
        headers: Sequence[str] = ()) -> Json:
    """One thread of wrk. Any reply that is not a success fails the benchmark."""
    command = ["wrk", "-t1", f"-c{clients}", f"-d{seconds}s", "--latency", "--timeout", "30s",
               *(["-s", str(script)] if script else []), *(f"-H{line}" for line in headers), url]
    text = subprocess.run(command, capture_output=True, text=True).stdout
    rate = re.search(r"Requests/sec:\s*(\S+)", text)
    waits = {f"p{percent}": float(value) * UNITS[unit] for percent, value, unit
             in re.findall(r"^\s+(50|99)%\s+([\d.]+)(\w+)", text, re.MULTILINE)}
    count = re.search(r"(\d+) requests in", text)
    if not (rate and waits and count) or "Non-2xx" in text or "Socket errors" in text:
        raise Failure(f"wrk failed on {url}: {text}")
    return {"rate": float(rate[1]), "count": int(count[1]), **waits}


def accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def listening(command: Sequence[object], port: int) -> Iterator[None]:
    """Runs a server, and waits until it has the port."""
    with subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL) as server:
        try:
            wait_until(lambda: server.poll() is not None or accepts(port), f"port {port}")
            if server.poll() is not None:
                raise Failure(f"{command[0]} did not start")
            yield
        finally:
            server.terminate()


def nginx_command(folder: Path, configuration: str) -> list[object]:
    (folder / "nginx.conf").write_text(configuration)
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    return [program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]


@contextmanager
def nginx_serving(body: bytes) -> Iterator[str]:
    """Yields the URL at which one worker serves `body`."""
    port = free_port()
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        root.chmod(0o755)  # started by root, the worker runs as nobody
        (root / "plan").write_bytes(body)
        with listening(nginx_command(root, NGINX_CONF.format(port=port, root=root)), port):
            yield f"http://127.0.0.1:{port}/plan"
