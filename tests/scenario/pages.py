"""Reads the documentation, and runs the commands that it shows."""
import os
import re
import signal
import socket
import subprocess
from contextlib import suppress

from harness import BUILD, PATIENCE, ROOT, SANITIZER_REPORT

FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
NEXT = "--- next command ---"


def section(page, heading):
    """The text under a heading, up to the next one of its level or above."""
    text = (ROOT / page).read_text()
    start = re.search(rf"^(#+) {re.escape(heading)}\n", text, re.M)
    return re.split(rf"^#{{1,{len(start[1])}}} ", text[start.end():], flags=re.M)[0]


def blocks(text, language):
    return [body for kind, body in FENCED.findall(text) if kind == language]


def commands(text):
    """Each (command, output) of the `console` blocks; "$" starts a command, ">" continues it."""
    found = re.findall(r"^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", "".join(blocks(text, "console")),
                       re.M)
    return [(command.replace("\n> ", "\n"), output) for command, output in found]


def reserve_port(cleanup):
    """Bound but not listening: a server can have the port, and no one else is given it."""
    reservation = cleanup.enter_context(socket.socket())
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    return reservation.getsockname()[1]


def with_free_ports(text, cleanup):
    """Replaces each port that the text gives after 127.0.0.1, wherever it stands."""
    ports = {port: str(reserve_port(cleanup))
             for port in set(re.findall(r"127\.0\.0\.1:(\d+)", text))}
    return re.sub(rf"\b({'|'.join(ports)})\b", lambda found: ports[found[1]], text)


def run_script(script, directory):
    """Runs bash in a stand-in for the built source folder, to the first failure. Returns stdout."""
    for name, target in {"build": BUILD, "docs": ROOT / "docs", "conf": ROOT / "conf"}.items():
        (directory / name).symlink_to(target)
    environment = {**os.environ, "TMPDIR": str(directory), "no_proxy": "*"}
    with (directory / "out").open("w") as out, (directory / "log").open("w") as errors:
        shell = subprocess.Popen(["bash", "-e", "-o", "pipefail", "-c", script], cwd=directory,
                                 env=environment, start_new_session=True,
                                 stdin=subprocess.DEVNULL, stdout=out, stderr=errors)
    try:
        shell.wait(PATIENCE)
    finally:
        with suppress(ProcessLookupError):  # it left nothing running
            os.killpg(shell.pid, signal.SIGKILL)
        output = (directory / "out").read_text()
        logs = [directory / "log", *directory.glob("tmp*/*.log")]
        log = "".join(file.read_text() for file in logs)
        print(output, log)
    assert shell.returncode == 0 and not SANITIZER_REPORT.search(log)
    return output


def check_transcript(text, directory):
    """Runs the commands in one shell. Each must print what is shown, where "..." is any text."""
    steps = commands(text)
    script = "".join(f"{command}echo '{NEXT}'\n" for command, _ in steps)
    outputs = run_script(script, directory).split(NEXT + "\n")[:-1]
    for (command, shown), output in zip(steps, outputs, strict=True):
        pattern = ".*".join(map(re.escape, shown.split("...")))
        assert re.fullmatch(pattern, output), f"{command}prints\n{output}and not\n{shown}"
    return len(steps)
