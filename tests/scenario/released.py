"""What is kept of a release, read in the same way from its programs and from today's."""
import contextlib
import json
import re
import shutil
import sqlite3
import subprocess
import tempfile

from harness import BUILD, PATIENCE, ROOT, path_of, run
from problems import content, node
from support.compatibility import changes, removals

FOLDERS = sorted((ROOT / "tests/release").glob("format-*"))
FORMAT = int(re.search(r"define STORE_FORMAT (\d+)", (ROOT / "src/store/store.h").read_text())[1])
# These fields describe the running process or the clock, not the store.
VOLATILE = {"heard", "lag", "push", "owner"}
FLAG = re.compile(r"^ {2,6}(?:(-\w), )?(--[\w-]+)( [A-Z])?", re.MULTILINE)


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def copy_store(folder, backend, directory, postgres):
    """Returns the `state` of a fresh copy of a release's store."""
    if backend == "sqlite":
        state = directory / "released"
        state.mkdir()
        for path in (folder / "sqlite").iterdir():
            shutil.copyfile(path, state / path.name)  # not its mode: sources may be read-only
        return state
    url = postgres.create_database()
    subprocess.run([postgres.programs / "psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-f",
                    folder / "postgresql.sql", url],
                   check=True, stdout=subprocess.DEVNULL, timeout=PATIENCE)
    return url


def read_format(state, postgres):
    """Of a store in PostgreSQL, or of a directory that no daemon is using, which stays as it is."""
    if isinstance(state, str):
        return int(postgres.sql("SELECT format FROM ggapd_head", state))
    with tempfile.TemporaryDirectory() as directory:
        copy = shutil.copytree(state, f"{directory}/state")
        with contextlib.closing(sqlite3.connect(f"{copy}/ggapd.db")) as connection:
            return connection.execute("PRAGMA user_version").fetchone()[0]


def read_store(state, postgres):
    """To show that nothing has changed it."""
    if isinstance(state, str):
        return postgres.sql("TABLE ggapd_head; TABLE ggapd_records ORDER BY kind, key", state)
    return {path.name: path.read_bytes() for path in state.iterdir()}


def before_raising_format(postgres, state, statement):
    """Runs it at the end of the upgrade's transaction, when every record has been written."""
    postgres.sql("CREATE FUNCTION fault() RETURNS trigger LANGUAGE plpgsql"
                 f" AS $$ BEGIN {statement}; RETURN NEW; END $$;"
                 "CREATE TRIGGER fault BEFORE UPDATE OF format ON ggapd_head"
                 " FOR EACH ROW EXECUTE FUNCTION fault()", state)


def restore(folder, state):
    """--above makes the new revision and versions independent of the clock."""
    result = run("ggap", "restore", folder / "ggapd.backup", "--state", state,
                 "--above", 8 * 10**15)
    assert result.returncode == 0, result.stderr


def without(names, value):
    """Leaves out the fields with these names, at any depth."""
    if isinstance(value, dict):
        return {key: without(names, entry) for key, entry in value.items() if key not in names}
    return [without(names, entry) for entry in value] if isinstance(value, list) else value


def read_answers(daemon):
    """All that a daemon tells of its store, by path."""
    problem, status = daemon.get("/v1/problem"), daemon.get("/v1/status")
    paths = ["/v1/placement", "/v1/overview"]
    paths += [path_of("contents", entry["id"]) for entry in problem["contents"]]
    paths += [path_of("nodes", entry["id"]) + view
              for entry in problem["nodes"] for view in ("", "/plan", "/status")]
    stored = {name: status[name] for name in ("revision", "placement_revision", "zones")}
    return without(VOLATILE, {"/v1/problem": problem, "/v1/status": stored,
                              **{path: daemon.get(path) for path in paths}})


def read_flags(build):
    """Such as "ggap apply --wait VALUE", from every --help."""
    def show_help(program, *command):
        result = run(build / program, *command, "--help")
        assert result.returncode == 0, result.stderr
        return result.stdout
    listed = show_help("ggap").partition("Commands:\n")[2].partition("\n\n")[0]
    commands = [f"ggap {name}" for name in re.findall(r"^  (\w+)", listed, re.MULTILINE)]
    return [f"{command} {flag}{' VALUE' if value else ''}"
            for command in ["ggapd", "ggap-agent", *commands]
            for *flags, value in FLAG.findall(show_help(*command.split()))
            for flag in flags if flag]


def read_metrics(daemon):
    """Such as "ggapd_nodes gauge" and "ggapd_build_info{version}". Takes an empty daemon."""
    daemon.place(nodes=[node("a")], contents=[content("film", 10)])
    text = daemon.get("/metrics").decode()
    samples = re.findall(r"^(\w+){(.*)}", text, re.MULTILINE)
    return sorted({*re.findall(r"^# TYPE (.*)", text, re.MULTILINE),
                   *(f"{name}{{{label}}}" for name, labels in samples
                     for label in re.findall(r'(\w+)="[^"]*"', labels))})


def read_names(build, daemon):
    return {"flags": read_flags(build), "metrics": read_metrics(daemon)}


def check_answers(released, today):
    faults = list(changes(released, today))
    assert released and not faults, "\n".join(faults)


def check_names(released, daemon):
    today = read_names(BUILD, daemon)
    for kind, names in released.items():
        assert names and sorted(set(names) - set(today[kind])) == [], f"these {kind} are gone"


def check_openapi(path):
    faults = removals(read_json(path), read_json(BUILD / "openapi.json"))
    assert not faults, "\n".join(faults)


def check_configuration(path):
    result = run("ggapd", "--config", path, "--check-config")
    assert result.returncode == 0, result.stderr
