"""Following and interrupting ggap solve, and choosing its kernel."""
import json
import os
import pty
import re
import select
import signal
import subprocess
import termios

import pytest

from harness import BUILD, PATIENCE, SANITIZER_REPORT, run, wait_until
from support import checker, families

LINE = re.compile(r"\rutility (\S+)  bound (\S+)  gap (\S+)%  (\S+) s\x1b\[K")
ENDLESS = ["--gap", "0", "--time-limit", "1h", "--threads", "1"]


class Terminal:
    """ggap solve with a pseudo-terminal for its standard error."""

    def __init__(self, cleanup, arguments, columns=80):
        self.screen, far_end = pty.openpty()
        termios.tcsetwinsize(far_end, (24, columns))
        self.text = ""
        # The tests themselves may have been started with SIGINT ignored.
        self.process = cleanup.enter_context(subprocess.Popen(
            ["env", "--default-signal=INT", "TERM=xterm", BUILD / "ggap", "solve", *arguments],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=far_end, pipesize=4096))
        os.close(far_end)
        cleanup.callback(os.close, self.screen)
        cleanup.callback(self.process.kill)

    def shown(self):
        try:
            while select.select([self.screen], [], [], 0)[0]:
                self.text += os.read(self.screen, 65536).decode()
        except OSError:  # the program has ended
            pass
        assert not SANITIZER_REPORT.search(self.text), self.text
        return self.text

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)


@pytest.fixture
def problem():
    """Two zones, each far too hard to be proved optimal."""
    problem = families.generate("lumpy-m")
    for k, node in enumerate(problem["nodes"]):
        node["zone"] = "ab"[k % 2]
    return problem


@pytest.fixture
def one_zone(tmp_path):
    path = tmp_path / "problem.json"
    path.write_text(json.dumps(families.generate("lumpy-m")))
    return path


def test_a_terminal_shows_progress_and_ctrl_c_prints_the_best_so_far(cleanup, one_zone):
    terminal = Terminal(cleanup, [one_zone, *ENDLESS])
    wait_until(lambda: sum(float(line[0]) > 0 for line in LINE.findall(terminal.shown())) >= 2)
    terminal.interrupt()
    placement = json.loads(terminal.process.communicate(timeout=PATIENCE)[0])
    assert terminal.process.returncode == 0
    checker.verify(json.loads(one_zone.read_text()), placement)
    lines = [tuple(map(float, line)) for line in LINE.findall(terminal.shown())]
    utility, bound, gap, seconds = lines[-1]
    assert utility * (1 - 1e-6) <= placement["utility"] <= bound
    assert gap == pytest.approx(100 * (1 - utility / bound), abs=0.01)
    assert seconds > lines[0][3]
    assert terminal.text.endswith(
        "\r\x1b[Kggap: interrupted; this is the best placement so far\r\n")


def test_the_line_fits_a_narrow_terminal(cleanup, one_zone):
    terminal = Terminal(cleanup, [one_zone, *ENDLESS], columns=20)
    assert len(wait_until(lambda: re.search(r"\r(.*?)\x1b", terminal.shown()))[1]) == 19


def test_a_second_ctrl_c_kills(cleanup, one_zone):
    problem = json.loads(one_zone.read_text())
    problem["nodes"] += [{"id": f"idle-{k}", "capacity": 0} for k in range(1200)]
    one_zone.write_text(json.dumps(problem))  # its placement overfills the unread pipe
    terminal = Terminal(cleanup, [one_zone, *ENDLESS])
    wait_until(terminal.shown)
    terminal.interrupt()
    wait_until(lambda: "interrupted" in terminal.shown())
    wait_until(lambda: terminal.interrupt() or terminal.process.poll() is not None)
    assert terminal.process.returncode == -signal.SIGINT


def test_ctrl_c_while_reading_kills(cleanup):
    terminal = Terminal(cleanup, ["-"])
    terminal.process.stdin.write(b" " * 200_000)  # returns only once it is being read
    terminal.process.stdin.flush()
    terminal.interrupt()
    assert terminal.process.wait(PATIENCE) == -signal.SIGINT


def test_a_pipe_gets_no_progress(one_zone):
    result = run("ggap", "solve", one_zone, "--gap", 0, "--time-limit", 0.3, "--threads", 1)
    assert result.returncode == 0 and re.fullmatch("(ggap: warning: .*\n)?", result.stderr)


def test_the_trace_ends_at_the_sum_over_zones(problem):
    result = run("ggap", "solve", "-", "--trace", "--time-limit", 0.2, input=json.dumps(problem))
    placement = json.loads(result.stdout)
    rows = [tuple(map(float, line.split())) for line in result.stderr.splitlines()]
    assert rows[0][2] == float("inf")  # one zone has yet to report
    assert [row[0] for row in rows] == sorted(row[0] for row in rows)
    assert rows[-1][1:] == pytest.approx((placement["utility"], placement["bound"]))


def test_every_offered_kernel_solves():
    problem = families.generate("dense-s")
    offered = re.search(r"--kernel .*\(here: (.*)\)", run("ggap", "solve", "--help").stdout)[1]
    assert offered.startswith("portable")
    for kernel in offered.split(", "):
        result = run("ggap", "solve", "-", "--kernel", kernel, "--gap", 0.05, "--time-limit", 50,
                     input=json.dumps(problem))
        placement = json.loads(result.stdout)
        checker.verify(problem, placement)
        assert placement["gap"] <= 0.05


def test_an_unknown_kernel_is_refused():
    result = run("ggap", "solve", "-", "--kernel", "neon", input="{}")
    assert result.returncode == 2 and '"neon"' in result.stderr and "portable" in result.stderr
