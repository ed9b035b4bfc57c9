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
    """Running once made. Without `fsync` it survives its own crash, but not the machine's.

    With `follows`, the URL of another server, it is a standby of that one.
    """

    def __init__(self, fsync: bool = False, follows: str = "", port: int = 0,
                 addresses: str = "127.0.0.1") -> None:
        self.programs = find_programs()
        self.directory = Path(tempfile.mkdtemp(prefix="ggap-postgres-"))
        self.fsync, self.addresses = fsync, addresses
        self.process: Optional[subprocess.Popen[bytes]] = None
        self.numbers = itertools.count()
        try:
            if owner := as_owner():
                os.chown(self.directory, owner["user"], owner["group"])
            if follows:
                self._copy(follows)
            else:
                self._initialise()
            self.port = port or free_port()
            self.url = self.url_of("postgres")
            self.start()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Postgres":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self, program: str, *arguments: str) -> None:
        subprocess.run([self.programs / program, *arguments], cwd=self.directory, check=True,
                       stdout=subprocess.DEVNULL, timeout=PATIENCE, **as_owner())

    def _initialise(self) -> None:
        (self.directory / "password").write_text(PASSWORD)
        (self.directory / "password").chmod(0o644)
        self._run("initdb", "--no-sync", "--auth=password", "--locale=C", "--encoding=UTF8",
                  f"--username={USER}", "--pwfile=password", "data")

    def _copy(self, url: str) -> None:
        self._run("pg_basebackup", "--no-sync", "--checkpoint=fast", "--write-recovery-conf",
                  "--no-manifest", f"--dbname={url}", "--pgdata=data")

    def url_of(self, database: str) -> str:
        return f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def log(self) -> str:
        return (self.directory / "log").read_text(errors="replace")

    def start(self) -> None:
        """Returns once it takes connections, on the same port every time."""
        settings = {"port": self.port, "listen_addresses": self.addresses, "fsync": self.fsync,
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


class Replicated:
    """A primary and its synchronous standby, and a database for a role without any grants.

    Each of `addresses` reaches every server. Standbys use the first.
    """

    ROLE = "ordinary"

    def __init__(self, addresses: tuple[str, ...] = ("127.0.0.1",)) -> None:
        self.addresses = addresses
        self.ports: list[int] = []  # a third, for a new standby while the old primary lives
        while len(self.ports) < 3:
            self.ports = list(dict.fromkeys([*self.ports, free_port()]))
        self.servers: list[Postgres] = []
        try:
            self.primary = self._add()
            self.primary.sql(f"CREATE ROLE {self.ROLE} LOGIN PASSWORD '{PASSWORD}'")
            self.primary.sql(f"GRANT CREATE ON SCHEMA public TO {self.ROLE}")
            self.configure(synchronous_standby_names="*", wal_keep_size="256MB",
                           wal_retrieve_retry_interval="100ms", wal_receiver_timeout="4s")
            self.add_standby()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "Replicated":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self.servers:
            self.remove(self.servers[-1])

    def _add(self, follows: str = "") -> Postgres:
        taken = [server.port for server in self.servers]
        port = next(port for port in self.ports if port not in taken)
        addresses = ",".join({"127.0.0.1", *self.addresses})
        self.servers.append(Postgres(follows=follows, port=port, addresses=addresses))
        return self.servers[-1]

    def remove(self, server: Postgres) -> None:
        self.servers.remove(server)
        server.close()

    def url(self, address: str = "127.0.0.1") -> str:
        """For daemons. It lists every port that a server may have."""
        hosts = ",".join(f"{address}:{port}" for port in self.ports)
        return f"postgresql://{self.ROLE}:{PASSWORD}@{hosts}/postgres"

    def configure(self, **settings: str) -> None:
        for name, value in settings.items():
            self.primary.sql(f"ALTER SYSTEM SET {name} = '{value}'")
        self.primary.sql("SELECT pg_reload_conf()")

    def add_standby(self) -> None:
        self.standby = self._add(self.primary.url.replace("127.0.0.1", self.addresses[0]))
        self.wait_for_standby()

    def wait_for_standby(self) -> None:
        """Until it has all that the primary has now."""
        self.primary.sql("SELECT pg_logical_emit_message(true, 'test', '')")

    def promote(self) -> Postgres:
        """Returns the old primary, which is left as it is. The new one has no standby yet."""
        self.standby.sql("SELECT pg_promote()")
        old, self.primary = self.primary, self.standby
        return old

    def count_backends(self, condition: str = "true") -> int:
        return int(self.primary.sql("SELECT count(*) FROM pg_stat_activity"
                                    f" WHERE usename = '{self.ROLE}' AND {condition}"))

    def end_waits(self, function: str) -> None:
        """With pg_cancel_backend or pg_terminate_backend. The commits then show on the primary."""
        self.primary.sql(f"SELECT {function}(pid) FROM pg_stat_activity"
                         " WHERE wait_event = 'SyncRep'")


if __name__ == "__main__":
    with Postgres() as server:
        sys.exit(subprocess.call(sys.argv[1:],
                                 env={**os.environ, "GGAP_TEST_POSTGRES": server.url}))
