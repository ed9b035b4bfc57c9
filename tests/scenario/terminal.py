"""ggap as a person runs it, on a pseudo-terminal that is its controlling terminal."""
import json
import os
import pty
import select
import shlex
import subprocess

from harness import BUILD, PATIENCE, SANITIZER_REPORT, wait_until

QUESTION = "[y/N] "


class Session:
    """One command line of sh, in which `ggap` calls the daemon."""

    def __init__(self, cleanup, daemon, line, token=""):
        self.terminal, far_end = pty.openpty()
        self.text, self.answered = "", 0
        script = f'ggap() {{ {shlex.quote(str(BUILD / "ggap"))} "$@"; }}; {line}'
        self.process = cleanup.enter_context(subprocess.Popen(
            ["setsid", "--ctty", "--wait", "sh", "-c", script],
            stdin=far_end, stdout=far_end, stderr=far_end,
            env={**os.environ, "GGAP_SERVER": f"127.0.0.1:{daemon.port}", "GGAP_TOKEN": token,
                 "TERM": "xterm"}))
        os.close(far_end)
        cleanup.callback(os.close, self.terminal)  # which hangs up on what still runs

    def shown(self):
        try:
            while select.select([self.terminal], [], [], 0)[0]:
                self.text += os.read(self.terminal, 65536).decode()
        except OSError:  # the command has ended
            pass
        assert not SANITIZER_REPORT.search(self.text), self.text
        return self.text

    def question(self):
        """Waits for one that has no answer yet, and returns its line."""
        def is_asked():
            has_ended = self.process.poll() is not None
            count = self.shown().count(QUESTION)
            assert count > self.answered or not has_ended, self.text
            return count > self.answered
        wait_until(is_asked)
        return self.text.splitlines()[-1]

    def answer(self, keys):
        self.question()
        self.answered += 1
        os.write(self.terminal, keys.encode())
        return self

    def finish(self, status=0):
        """Returns all that was shown. A question without an answer fails."""
        def has_ended():
            assert self.shown().count(QUESTION) == self.answered, self.text
            return self.process.poll() is not None
        wait_until(has_ended)
        assert self.process.wait(PATIENCE) == status, self.shown()
        return self.shown()


def applying(update, flags=""):
    """The command line that pipes an update into ggap apply."""
    return f"echo {shlex.quote(json.dumps(update))} | ggap apply - {flags}"
