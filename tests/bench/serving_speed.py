"""A station's hits and misses beside those of a plain nginx, in alternating turns."""
import os
import random
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from bench import wrk
from bench.serving_zone import Zone
from bench.workbench import Failure, Json, Workbench, say
from support import viewers
from support.postgres import free_port

ROUNDS, SECONDS = 5, 1
PATH = "/vod/series/season-01/episode-02/1080p/segment-00042.m4s"
PAGE = "https://player.example"
CMCD = ("?CMCD=bl%3D21300%2Cbr%3D3200%2Cd%3D4004%2Cmtp%3D48100%2Cot%3Dv%2Csf%3Dd"
        "%2Csid%3D%2200000000-0000-4000-8000-000000000000%22%2Cst%3Dv%2Ctb%3D6000")

# The settings of serve.sh and of the station's site, where a plain server has a use for them.
PLAIN = """{user} daemon off; pid nginx.pid; error_log stderr;
events {{ worker_connections 1000; }}
http {{
  access_log off; sendfile on; types {{ video/iso.segment m4s; }}
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t;
  uwsgi_temp_path t; scgi_temp_path t;
  {upstream}
  server {{ listen 127.0.0.1:{port}; location / {{ {location} }} }}
}}
"""
FILES = """root "{root}"; add_header Cache-Control "public, max-age=31536000";
  add_header Access-Control-Expose-Headers "Content-Length, Content-Range"; {permission}"""
ANY_PAGE = "add_header Access-Control-Allow-Origin *;"
NAMED_PAGE = f"""set $page ""; if ($http_origin = {PAGE}) {{ set $page {PAGE}; }}
  add_header Access-Control-Allow-Origin $page; add_header Vary Origin;"""
PROXY = """proxy_pass http://next; proxy_http_version 1.1; proxy_set_header Connection "";
  proxy_max_temp_file_size 0; proxy_buffer_size 16k; proxy_buffers 8 64k;"""


@dataclass(frozen=True)
class Case:
    size: int
    query: str = ""
    permission: str = ANY_PAGE
    source: str = "neighbor"  # of a miss, as Cache-Status has it


HITS = {"4 kB": Case(4000), "100 kB": Case(10**5), "1 MB": Case(10**6), "4 MB": Case(4 * 10**6),
        "100 kB, with CMCD": Case(10**5, CMCD),
        "100 kB, for named pages": Case(10**5, permission=NAMED_PAGE)}
MISSES = {"4 kB from a neighbour": Case(4000), "100 kB from a neighbour": Case(10**5),
          "1 MB from a neighbour": Case(10**6),
          "4 kB from the origin": Case(4000, source="origin"),
          "1 MB from the origin": Case(10**6, source="origin")}


def url_of(port: int) -> str:
    return f"http://127.0.0.1:{port}"


def start_plain(zone: Zone, location: str, upstream: str = "") -> int:
    """Returns its port."""
    port = free_port()
    configuration = PLAIN.format(user="" if os.geteuid() else "user root;", port=port,
                                 location=location, upstream=upstream)
    folder = Path(tempfile.mkdtemp(dir=zone.folder))
    zone.stack.enter_context(wrk.listening(wrk.nginx_command(folder, configuration), port))
    return port


class Trial:
    """An origin with one file, which the station `holder` stores unless the case says not."""

    def __init__(self, bench: Workbench, stack: ExitStack, case: Case) -> None:
        self.zone, self.case = Zone(bench, stack), case
        self.data = random.Random(bench.options.seed).randbytes(case.size)
        file = self.zone.folder / f"origin{PATH}"
        file.parent.mkdir(parents=True)
        file.write_bytes(self.data)
        self.ports = {"origin": self.serve_plainly(self.zone.folder / "origin")}
        self.directories: dict[str, Path] = {}
        origin = url_of(self.ports["origin"])
        for node in "holder", "asker":
            self.directories[node], self.ports[node] = self.zone.start_station(node, 10**9, origin)
        item = {"id": "segment", "size": case.size, "url": origin + PATH, "utility": 1}
        film = {"id": "film", "only_on": ["holder"], "items": [item]}
        self.zone.place({"nodes": [{"id": node, "serve_url": url_of(self.ports[node]),
                                    "neighbors": {"*": 0.5}} for node in self.directories],
                         "contents": [] if case.source == "origin" else [film]})
        if case.source != "origin" and case.permission == ANY_PAGE:
            file.unlink()  # so that a request that strays to the origin fails the run

    def serve_plainly(self, root: Path) -> int:
        return start_plain(self.zone, FILES.format(root=root, permission=self.case.permission))

    def check(self, port: int, ending: str) -> None:
        """Fails unless a page gets the file, with this at the end of Cache-Status."""
        headers, body = viewers.get(port, PATH + self.case.query, {"Origin": PAGE})
        if (body != self.data or not headers.get("Cache-Status", "").endswith(ending)
                or headers["Access-Control-Allow-Origin"] not in ("*", PAGE)):
            raise Failure(f"port {port} gave a wrong reply:\n{headers}")

    def compare(self, station: int, plain: int, ending: str, clients: int) -> list[Json]:
        """Each round's results for both; they take turns to go first."""
        servers, rounds = [("station", station), ("plain", plain)], []
        self.check(plain, "")
        self.check(station, ending)
        for _ in range(ROUNDS):
            rounds.append({name: self.load(port, clients) for name, port in servers})
            servers.reverse()
        self.check(station, ending)
        return rounds

    def load(self, port: int, clients: int) -> Json:
        return wrk.run(url_of(port) + PATH + self.case.query, SECONDS, clients=clients,
                       headers=[f"Origin: {PAGE}"])


def measure_hits(bench: Workbench, name: str) -> Json:
    say(f"hits: {name}")
    with ExitStack() as stack:
        trial = Trial(bench, stack, HITS[name])
        plain = trial.serve_plainly(trial.directories["holder"])
        rounds = trial.compare(trial.ports["holder"], plain, "ggap; hit", wrk.CLIENTS)
    return {"name": name, "rounds": rounds}


def measure_misses(bench: Workbench, name: str) -> Json:
    say(f"misses: {name}")
    with ExitStack() as stack:
        case = MISSES[name]
        trial = Trial(bench, stack, case)
        target = trial.ports["origin" if case.source == "origin" else "holder"]
        plain = start_plain(trial.zone, PROXY,
                            f"upstream next {{ server 127.0.0.1:{target}; keepalive 8; }}")
        rounds = trial.compare(trial.ports["asker"], plain, f"detail={case.source}", 1)
    return {"name": name, "rounds": rounds}
