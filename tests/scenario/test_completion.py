"""Completion, by pressing Tab in an interactive bash."""
import os
import pty
import re
import select
import subprocess

import pytest

from harness import BUILD, PATIENCE, ROOT, run
from problems import content, node


@pytest.fixture
def type_line(daemon, tmp_path, cleanup):
    """Types keys after "ggap ", and returns the arguments that bash makes of the line."""
    terminal, other_end = pty.openpty()
    cleanup.callback(os.close, terminal)
    startup = tmp_path / "bashrc"
    startup.write_text(f"source '{ROOT}/src/cli/ggap.bash'\n"
                       "tell() { printf '\\036'; printf '%s\\037' \"${@:2}\"; printf '\\036'; }\n")
    shell = subprocess.Popen(
        ["bash", "--rcfile", startup, "-i"], stdin=other_end, stdout=other_end, stderr=other_end,
        cwd=tmp_path, start_new_session=True,
        env={"PATH": f"{BUILD}:{os.environ['PATH']}", "HOME": str(tmp_path), "TERM": "dumb",
             "INPUTRC": os.devnull, "LC_ALL": "C.UTF-8", "GGAP_SERVER": f"127.0.0.1:{daemon.port}"})
    os.close(other_end)
    cleanup.callback(shell.wait)
    cleanup.callback(shell.kill)

    def read_until(pattern):
        seen = b""
        while not (found := re.search(pattern, seen)):
            assert select.select([terminal], [], [], PATIENCE)[0], seen
            seen += os.read(terminal, 4096)
        return found

    def press(keys):
        os.write(terminal, f"ggap {keys}\x01tell \n".encode())
        return read_until(b"\x1e(.*)\x1f\x1e")[1].decode().split("\x1f")
    return press


def test_tab_completes_words_paths_and_ids(type_line, daemon, start_daemon, tmp_path):
    names = ["a b/c:d", "it's $(x) \"!", "-dash", "Köln"]
    daemon.update(nodes=[node(name, zone="west") for name in names],
                  contents=[content("film/1 p", 1)])
    other = start_daemon()
    other.update(nodes=[node("another")])
    (tmp_path / "my update.json").touch()
    for keys, expected in [
            ("sta\t--js\t", ["status", "--json"]), ("help dr\t", ["help", "drain"]),
            ("--json pl\tK\t", ["--json", "plan", "Köln"]),
            ("apply my\t--dr\t", ["apply", "my update.json", "--dry-run"]),
            ("status --token-file=my\t", ["status", "--token-file=my update.json"]),
            ("solve --algorithm pa\t", ["solve", "--algorithm", "paper"]),
            ("replay my\t--fill on\t", ["replay", "my update.json", "--fill", "on_demand"]),
            ("plan my\t", ["plan", "my"]), ("plan a\t", ["plan", names[0]]),
            ("plan a\\ b/c:\t", ["plan", names[0]]), ("drain -- -\t", ["drain", "--", "-dash"]),
            ("plan i\t", ["plan", names[1]]), ("plan 'i\t", ["plan", names[1]]),
            ('plan "i\t', ["plan", names[1]]),
            ("why \t--zone=\t", ["why", "film/1 p", "--zone=west"]),
            (f"--server 127.0.0.1:{other.port} plan a\t",
             ["--server", f"127.0.0.1:{other.port}", "plan", "another"])]:
        assert type_line(keys) == expected


def test_every_command_and_option_of_the_help_is_offered():
    def offered(line, tail):
        return set(run("ggap", "__complete", line, tail).stdout.split())
    commands = re.findall(r"^  ([a-z]+) ", run("ggap", "--help").stdout, re.M)
    assert "drain" in commands and offered("ggap ", "") == {*commands, "help"}
    for command in commands:
        options = re.findall(r"^  (?:-h, )?(--[a-z-]+)", run("ggap", command, "--help").stdout,
                             re.M)
        assert offered(f"ggap {command} --", "--") == set(options)
        assert f"`{command}" in (ROOT / "docs/cli.md").read_text()
