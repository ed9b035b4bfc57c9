"""A throw-away PostgreSQL server on loopback.

As a program, runs the command in its arguments with GGAP_TEST_POSTGRES set to a server's URL.
"""
import itertools
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Iterator, Optional
from urllib.parse import quote

PATIENCE = 60  # seconds
USER = "ggapd"
PASSWORD = "throw-away-secret"


def find_programs() -> Path:
    """Debian keeps the server's programs off the PATH, in a directory for each version."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"),
                   key=lambda path: float(path.parts[-3]))
    initdb = str(found[-1]) if found else shutil.which("initdb")
    if not initdb:
        raise FileNotFoundError("PostgreSQL's initdb is missing: install postgresql")
    return Path(initdb).resolve().parent


def as_owner() -> dict[str, Any]:
    """Arguments for subprocess: the server refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Postgres:
    """Running once made. Without `fsync` it survives its own crash, but not the machine's."""

    def __init__(self, fsync: bool = False) -> None:
        self.programs = find_programs()
        self.directory = Path(tempfile.mkdtemp(prefix="ggap-postgres-"))
        self.fsync = fsync
        self.process: Optional[subprocess.Popen[bytes]] = None
        self.numbers = itertools.count()
        try:
            self._initialise()
            self.port = free_port()
            self.url = self.url_of("postgres")
            self.start()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Postgres":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _initialise(self) -> None:
        (self.directory / "password").write_text(PASSWORD)
        if owner := as_owner():
            for path in (self.directory, self.directory / "password"):
                os.chown(path, owner["user"], owner["group"])
        subprocess.run([self.programs / "initdb", "--no-sync", "--auth=password", "--locale=C",
                        "--encoding=UTF8", f"--username={USER}", "--pwfile=password", "data"],
                       cwd=self.directory, check=True, stdout=subprocess.DEVNULL,
                       timeout=PATIENCE, **as_owner())

    def url_of(self, database: str) -> str:
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def log(self) -> str:
        return (self.directory / "log").read_text(errors="replace")

    def start(self) -> None:
        """Returns once it takes connections, on the same port every time."""
        settings = {"port": self.port, "listen_addresses": "127.0.0.1", "fsync": self.fsync,
                    "unix_socket_directories": "", "shared_buffers": "32MB",
                    "dynamic_shared_memory_type": "mmap"}
        flags = [f"--{name}={value}" for name, value in settings.items()]
        with (self.directory / "log").open("a") as log:
            self.process = subprocess.Popen(
                [self.programs / "postgres", "-D", "data", *flags], cwd=self.directory,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, **as_owner())
        deadline = time.monotonic() + PATIENCE
        while not self._is_ready():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"PostgreSQL did not start:\n{self.log()}")
            time.sleep(0.01)

    def _is_ready(self) -> bool:
        with suppress(FileNotFoundError):
            return "\nready" in (self.directory / "data/postmaster.pid").read_text()
        return False

    def _end(self, signal_number: int) -> None:
        process, self.process = self.process, None
        if process:
            process.send_signal(signal_number)
            process.wait(PATIENCE)

    def stop(self) -> None:
        """Ends every session and shuts down cleanly."""
        self._end(signal.SIGINT)

    def crash(self) -> None:
        """Every process quits at once, and the next start recovers from the log."""
        self._end(signal.SIGQUIT)

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Meanwhile connections stay open and nothing answers."""
        assert self.process
        pids = [self.process.pid]
        os.kill(pids[0], signal.SIGSTOP)
        try:
            for status in Path("/proc").glob("[0-9]*/status"):
                with suppress(OSError):
                    if f"\nPPid:\t{pids[0]}\n" in status.read_text():
                        pids.append(int(status.parent.name))
                        os.kill(pids[-1], signal.SIGSTOP)
            yield
        finally:
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGCONT)

    def close(self) -> None:
        self.crash()
        shutil.rmtree(self.directory)

    def sql(self, statement: str, url: Optional[str] = None) -> str:
        """The rows, a line each, with | between columns."""
        return subprocess.run(
            [self.programs / "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", "-c", statement,
             url or self.url],
            check=True, stdout=subprocess.PIPE, text=True, timeout=PATIENCE).stdout.strip()

    def create_database(self, options: str = "") -> str:
        """The URL of an empty database."""
        name = f"database_{next(self.numbers)}"
        self.sql(f"CREATE DATABASE {name} {options}")
        return self.url_of(name)

    def create_schema(self) -> str:
        """The URL of an empty schema, which to a daemon is as good as a database, and quicker."""
        name = f"schema_{next(self.numbers)}"
        self.sql(f"CREATE SCHEMA {name}")
        return f"{self.url}?options={quote(f'-csearch_path={name}')}"


if __name__ == "__main__":
    with Postgres() as server:
        sys.exit(subprocess.call(sys.argv[1:],
                                 env={**os.environ, "GGAP_TEST_POSTGRES": server.url}))
