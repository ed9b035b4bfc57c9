"""Today's programs beside those of the release that is built in GGAP_RELEASE.

.ci/release runs this file; its name keeps it out of `./run check`.
"""
import json
import os
from pathlib import Path

import pytest

import released
from harness import BUILD, ROOT, Daemon, on_both_stores, run
from problems import content, node
from released import check_answers, read_answers, read_json

RELEASE = Path(os.environ["GGAP_RELEASE"]).resolve()
FOLDER = ROOT / f"tests/release/format-{os.environ['GGAP_RELEASE_FORMAT']}"
PROBLEM = {"nodes": [node("a"), node("b", 10, zone="west")],
           "contents": [content("film", 10, 20), content("clip", 5, utility=3)]}
UPDATE = json.dumps({"contents": [content("news", 1)]})
COMMANDS = [["status"], ["nodes"], ["plan", "a"], ["why", "film"], ["why", "film", "--from", "b"],
            ["apply", "-", "--dry-run"], ["apply", "-"], ["drain", "a", "--dry-run"],
            ["drain", "a"], ["drain", "a", "--undo"]]


@pytest.fixture
def start_released(tmp_path, cleanup):
    def start(state=None, **config):
        daemon = Daemon(tmp_path / "released-daemon", state)
        daemon.program = RELEASE / "ggapd"
        cleanup.callback(lambda: daemon.process and daemon.stop())
        return daemon.start(**config)
    return start


def read_document(build, *arguments, text):
    result = run(build / "ggap", *arguments, input=text)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def read_documents(build, daemon):
    """What one build's `ggap --json` prints for each command."""
    daemon.place(**PROBLEM)
    flags = ["--json", "--server", f"127.0.0.1:{daemon.port}"]
    return {" ".join(command): read_document(build, *command, *flags, text=UPDATE)
            for command in COMMANDS}


def list_fields(value, where=""):
    """The path of each field, at any depth."""
    if isinstance(value, list):
        return {field for entry in value for field in list_fields(entry, where)}
    members = value.items() if isinstance(value, dict) else []
    return {where}.union(*(list_fields(entry, f"{where}/{key}") for key, entry in members))


def test_no_route_or_field_is_gone():
    released.check_openapi(RELEASE / "openapi.json")


def test_no_flag_or_metric_is_gone(start_released, daemon):
    released.check_names(released.read_names(RELEASE, start_released()), daemon)


def test_released_configuration_is_accepted():
    released.check_configuration(RELEASE.parent / "conf/ggapd.yaml")


@pytest.mark.parametrize("new_daemon", [False, True], ids=["released daemon", "today's daemon"])
def test_ggap_prints_every_field_that_it_did(start_released, start_daemon, tmp_path, new_daemon):
    old = start_released()
    expected = list_fields(read_documents(RELEASE, old))
    old.stop()
    old.state = tmp_path / "empty"
    daemon = start_daemon() if new_daemon else old.start()
    assert expected - list_fields(read_documents(BUILD, daemon)) == set()


def test_placement_files_keep_their_fields_and_verify(tmp_path):
    problem = tmp_path / "problem.json"
    problem.write_text(json.dumps(PROBLEM))
    old, new = (read_document(build, "solve", problem, text="") for build in (RELEASE, BUILD))
    assert list_fields(old) - list_fields(new) == set()
    for build, placement in (BUILD, old), (RELEASE, new):
        result = run(build / "ggap", "verify", problem, "-", input=json.dumps(placement))
        assert result.returncode == 0, result.stderr


@on_both_stores
def test_store_of_a_killed_release_opens_whole(start_released, start_daemon, backend, postgres,
                                               tmp_path):
    """Also shows that the committed answers are the release's."""
    settings = {**read_json(FOLDER / "settings.json"), "cluster": {"lease": "1s"}}
    old = start_released(released.copy_store(FOLDER, backend, tmp_path, postgres), **settings)
    committed = read_json(FOLDER / f"{backend}.json")
    del committed["retired"]
    check_answers(committed, read_answers(old))
    old.update(contents=PROBLEM["contents"])  # on SQLite, it is only in the write-ahead log
    answers = read_answers(old)
    old.kill()
    check_answers(answers, read_answers(start_daemon(state=old.state, **settings)))
