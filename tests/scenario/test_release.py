"""What releases stored opens whole, and nothing that they offered is gone. See tests/release."""
import pytest

import released
from harness import on_both_stores, path_of, plan_items, run
from problems import content_for, node
from released import check_answers, read_answers, read_json
from support import checker


@pytest.fixture(params=released.FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def settings(folder):
    """With these the daemon neither solves nor pushes, so its answers are the store's."""
    return read_json(folder / "settings.json")


def check_writes_are_placed(daemon, retired):
    """Changes each node that has room, and gives it a content. A removed node returns."""
    statuses = [daemon.get(path_of("nodes", entry["id"]) + "/status")
                for entry in daemon.get("/v1/problem")["nodes"]]
    versions = {status["node"]: status["planned"] for status in statuses
                if status["used"] < status["usable_capacity"] and not status["deferred"]}
    assert versions
    daemon.update(nodes=[node(retired["node"])])
    versions[retired["node"]] = retired["version"]
    placement = daemon.place(nodes=[{"id": name, "demand": {"new": 1}} for name in versions],
                             contents=[content_for(name, f"for {name}", 1) for name in versions])
    for name, version in versions.items():
        plan = daemon.plan(name)
        assert (name, f"for {name}", "0") in checker.held(placement) & plan_items(plan)
        assert plan["version"] > version


def check_work_goes_on(daemon, settings, retired):
    """The zone that was stored stale is solved, writes are placed, and a restart keeps it all."""
    before, revision = daemon.get("/v1/problem"), daemon.revision()
    daemon.stop()
    daemon.start(**released.without({"settle", "max_delay"}, settings))
    assert daemon.placement()["revision"] >= revision
    check_writes_are_placed(daemon, retired)

    after = read_answers(daemon)
    for kind in "nodes", "contents":
        for entry in before[kind]:
            check_answers(released.without({"demand"}, entry), after[path_of(kind, entry["id"])])
    daemon.stop()
    assert read_answers(daemon.start(**settings)) == after


def test_the_first_format_is_kept():
    assert released.FOLDERS[0].name == "format-1"


@on_both_stores
def test_released_store_opens_whole_and_goes_on(folder, settings, backend, start_daemon, postgres,
                                                tmp_path):
    answers = read_json(folder / f"{backend}.json")
    retired = answers.pop("retired")
    daemon = start_daemon(state=released.copy_store(folder, backend, tmp_path, postgres),
                          **settings)
    check_answers(answers, read_answers(daemon))
    check_work_goes_on(daemon, settings, retired)


@on_both_stores
def test_released_backup_restores_whole_and_goes_on(folder, settings, backend, start_daemon,
                                                    database, tmp_path):
    state = tmp_path / "restored" if backend == "sqlite" else database
    released.restore(folder, state)
    daemon = start_daemon(state=state, **settings)
    check_answers(read_json(folder / "restored.json"), read_answers(daemon))
    check_work_goes_on(daemon, settings, read_json(folder / "sqlite.json")["retired"])


def test_released_store_migrates_whole(folder, settings, start_daemon, postgres, database,
                                       tmp_path):
    result = run("ggap", "migrate", released.copy_store(folder, "sqlite", tmp_path, postgres),
                 database)
    assert result.returncode == 0, result.stderr
    answers = read_json(folder / "sqlite.json")
    del answers["retired"]
    check_answers(answers, read_answers(start_daemon(state=database, **settings)))


def test_no_route_or_field_is_gone(folder):
    released.check_openapi(folder / "openapi.json")


def test_no_flag_or_metric_is_gone(folder, daemon):
    released.check_names(read_json(folder / "names.json"), daemon)


def test_released_configuration_is_accepted(folder):
    released.check_configuration(folder / "ggapd.yaml")
