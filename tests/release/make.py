"""Makes format-N beside this file from the release in GGAP_BUILD. README.md has the command."""
import hashlib
import json
import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from harness import BUILD, Daemon, MockNode, path_of, run, wait_until
from problems import content, node
from released import read_answers, read_names, restore
from support.postgres import Postgres

Json = dict[str, Any]

ODD_ZONE, ODD_NODE, ODD_CONTENT = "東京/é", 'cell "7"\\/Ko\u0308ln 📡', "l'été %2F\u2028?#"
ODD_URL = "http://127.0.0.1:99999/a b"  # the first release stored URLs that do not parse
SOLVING = {"placement": {"max_fill": 5000}, "cluster": {"name": "synthetic"},
           "nodes": {"lag_after": "30d"}}
# Nothing is solved, so a stale zone stays so; and nothing is pushed to the ports of long ago.
STILL = {**SOLVING, "placement": {**SOLVING["placement"], "settle": "1h", "max_delay": "1h"},
         "push": {"allow": []}}
KINDS = {"counters", "node", "inventory", "progress", "condition", "content", "withdrawn", "stale",
         "placement", "assignment", "plan", "receipt"}


def clock_at(year: int) -> list[str]:
    """A launcher. The `faketime` command would stand between the daemon and its signals."""
    return ["env", "LD_PRELOAD=/usr/$LIB/faketime/libfaketimeMT.so.1",
            "FAKETIME_DONT_FAKE_MONOTONIC=1", f"FAKETIME=@{year}-01-01 00:00:00"]


def list_nodes(push_url: str) -> list[Json]:
    return [
        node("harbour", "4kB", zone="north", kind="server", position=[50.9413, -6.9583], seq=7,
             demand={"film": 12.5, "clip": 0.1, "not yet": 1e15}, ttl="30d", push_url=push_url,
             neighbors={"market": 0.6, "*": 0.125}, serve_url="https://harbour.example/cache/"),
        node("market", 3000, zone="north", demand={"film": 3}, holds={}, push_url=push_url),
        node("drained", 2**53, zone="north", drain=True, holds={"unheard of": ["0"]}),
        node("asker", 0, zone="north", demand={"film": 1}, neighbors={"harbour": 1}),
        node("phone", 1000, zone="north", kind="d2d"),
        node(ODD_NODE, 2000, zone=ODD_ZONE, demand={ODD_CONTENT: 2}),
        node("batched", 20000, zone="south"), node("full", 4000, zone="south"),
        node("gone", 1000), node("7", 1000)]


def list_contents() -> list[Json]:
    def part(number: int, **fields: Any) -> Json:
        return {"id": f"part-{number}", "size": 1000, "url": "https://origin.example/film.mp4?a=1",
                "range": [1000 * number, 1000 * number + 999],
                "sha256": hashlib.sha256(bytes([number])).hexdigest(), **fields}
    return [
        {"id": "film", "max_copies": 2, "max_per_node": 2,
         "items": [part(2, weight=0.8), part(0, utility={"harbour": 9, "*": 0}), part(1)]},
        {"id": ODD_CONTENT, "items": [{"id": "片\\1", "size": 700, "url": "/%C3%A9t%C3%A9"}]},
        {"id": "misaddressed", "only_on": ["market"],
         "items": [{"id": "0", "size": 10, "utility": 1, "url": ODD_URL}]},
        content("notice", 10, utility=0, pinned=True), content("huge", 10**12, pinned=True),
        content("barred", 10, only_on=[]), content("clip", 100, 200, only_on=["harbour"]),
        content("recalled", 50, only_on=["harbour"]),
        content("series", *[2000] * 6, only_on=["batched"]),
        content("fits", 1000, only_on=["full"]), content("overflows", 2000, only_on=["full"])]


def report(daemon: Daemon, name: str, *failures: tuple[str, str, str]) -> None:
    """The node holds its plan, but for these contents, items and reasons."""
    plan, holds = daemon.plan(name), dict[str, list[str]]()
    for entry in plan["items"]:
        if (entry["content"], entry["item"]) not in [failure[:2] for failure in failures]:
            holds.setdefault(entry["content"], []).append(entry["item"])
    failed = [dict(zip(("content", "item", "reason"), failure)) for failure in failures]
    daemon.expect(200, "POST", path_of("nodes", name) + "/report",
                  {"version": plan["version"], "holds": holds, "failed": failed})
    daemon.placement()


def retire(daemon: Daemon, name: str) -> Json:
    """Removes a node whose version has risen above all others. Returns its last plan."""
    for number in range(10):
        daemon.place(nodes=[{"id": name, "drain": number % 2 == 0}])
    plan: Json = daemon.plan(name)
    daemon.place(remove={"nodes": [name]})
    return plan


def fill(daemon: Daemon, mock: MockNode) -> Json:
    """Leaves every kind of record but `stale`. Returns the last plan of a removed node."""
    daemon.place(nodes=list_nodes(mock.url), contents=list_contents())
    daemon.place(nodes=[{"id": "phone", "ttl": "1ms"}])
    wait_until(lambda: daemon.get("/v1/nodes/phone/status")["silent"])
    daemon.placement()
    report(daemon, "harbour", ("clip", "1", "HTTP 404 «introuvable»"))
    report(daemon, "full", ("overflows", "0", "no space left on device"))
    report(daemon, "batched")
    report(daemon, ODD_NODE)
    daemon.place(contents=[content("clip", 150, 200)], remove={"contents": ["recalled"]})
    retired = retire(daemon, "gone")
    wait_until(lambda: not daemon.get("/v1/status")["push"]["pending"])
    return retired


def write_json(path: Path, value: Json) -> None:
    """A line for each member, which keeps the file short and its differences readable."""
    lines = [f"{json.dumps(key)}: {json.dumps(entry, ensure_ascii=False)}"
             for key, entry in value.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def make_store(daemon: Daemon, answers: Path) -> None:
    """Leaves the daemon running, with the clock in the past so that no restore refuses it."""
    daemon.launcher = clock_at(2200)  # a full disk's limit ends by the clock
    with closing(MockNode()) as mock:
        retired = fill(daemon.start(**SOLVING), mock)
    daemon.stop()
    daemon.launcher = clock_at(2020)
    daemon.start(**STILL).update(nodes=[{"id": "7", "demand": {ODD_CONTENT: 5},
                                         "push_url": ODD_URL, "serve_url": ODD_URL}])
    write_json(answers, {"retired": retired, **read_answers(daemon)})


def back_up(daemon: Daemon, path: Path) -> int:
    """Returns the format."""
    run("ggap", "backup", path, "--server", f"127.0.0.1:{daemon.port}", check=True)
    path.chmod(0o644)
    text = path.read_text(encoding="utf-8")
    assert KINDS <= set(re.findall(r'^{"kind":"(\w+)"', text, re.MULTILINE))
    return int(re.findall(r'backup":(\d+)', text)[0])


def dump(postgres: Postgres, url: str, path: Path) -> None:
    """Plain statements, less the comments and psql commands that differ between versions."""
    text = subprocess.check_output(
        [postgres.programs / "pg_dump", "--no-owner", "--no-privileges", url], encoding="utf-8")
    assert "\nlease\t" in text
    path.write_text(re.sub(r"^(--.*|\\(un)?restrict .*|)\n", "", text, flags=re.MULTILINE),
                    encoding="utf-8")


def make(folder: Path, scratch: Path, stack: ExitStack) -> int:
    """Returns the format."""
    postgres = stack.enter_context(Postgres())
    local, restored, empty = (Daemon(scratch / name) for name in ("sqlite", "restored", "empty"))
    shared = Daemon(scratch / "postgresql", postgres.create_database())
    for daemon in local, restored, empty, shared:
        stack.callback(lambda each: each.process and each.stop(), daemon)

    make_store(local, folder / "sqlite.json")
    number = back_up(local, folder / "ggapd.backup")
    local.stop()
    shutil.copytree(local.state, folder / "sqlite")

    restore(folder, restored.state)
    write_json(folder / "restored.json", read_answers(restored.start(**STILL)))

    make_store(shared, folder / "postgresql.json")
    shared.stop()
    dump(postgres, shared.state, folder / "postgresql.sql")

    write_json(folder / "settings.json", STILL)
    names = read_names(BUILD, empty.start())
    (folder / "names.json").write_text(json.dumps(names, indent=0) + "\n")
    shutil.copy(BUILD / "openapi.json", folder)
    shutil.copy(BUILD.parent / "conf/ggapd.yaml", folder)
    return number


def main() -> None:
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        made = Path(name) / "made"
        made.mkdir()
        folder = Path(__file__).parent / f"format-{make(made, Path(name), stack)}"
        if folder.exists():
            raise SystemExit(f"{folder} exists, and what a release wrote is never replaced")
        shutil.copytree(made, folder)
    print(f"made {folder}")


if __name__ == "__main__":
    main()
