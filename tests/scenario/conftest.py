"""Fixtures. A daemon that does not stop cleanly, or has a sanitizer report, fails its test."""
import itertools
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from browser import Browser
from edge import Agent, Origin, Station
from fleet import PushWitness
from harness import Daemon, MockNode
from packaging_site import Site
from pages import reserve_port
from scripted import ScriptedOrigin
from support.postgres import Postgres
from websites import Echo, SystemNginx

# Of ggap's commands only `solve` starts threads, and these modules do not run it.
WITHOUT_SOLVER = {"test_bench", "test_completion", "test_logs", "test_manifests", "test_manuals",
                  "test_packages", "test_sheets"}


def pytest_itemcollected(item):
    if item.path.stem in WITHOUT_SOLVER and "start_daemon" not in item.fixturenames:
        item.add_marker("single_threaded")


@pytest.fixture(autouse=True)
def cache_home(tmp_path_factory, monkeypatch):
    """Where ggap remembers digests, in place of the user's folder."""
    folder = tmp_path_factory.getbasetemp() / "cache"
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder))


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(scope="session")
def postgres():
    """A server that tests share, so none may stop it."""
    with Postgres() as server:
        yield server


@pytest.fixture
def own_postgres(cleanup):
    """A server to stop, crash or freeze. It outlasts the test's daemons."""
    return cleanup.enter_context(Postgres())


@pytest.fixture
def database(postgres):
    """The URL of an empty store on the shared server."""
    return postgres.create_schema()


@pytest.fixture
def backend():
    """The store of daemons that are given no `state`. `on_both_stores` overrides it."""
    return "sqlite"


@pytest.fixture
def start_daemon(tmp_path, cleanup, backend, request):
    """Starts a daemon on a fresh directory; keywords are sections of its configuration.

    `token` and `trust`, an ssl.SSLContext, are for the requests that the test makes. `state` is
    the URL of a store in PostgreSQL. `launcher` is as in Daemon.
    """
    numbers = itertools.count()
    server = request.getfixturevalue("postgres") if backend == "postgresql" else None

    def start(token=None, trust=None, state=None, launcher=(), **config):
        daemon = Daemon(tmp_path / f"daemon-{next(numbers)}", state)
        if server and not state:
            daemon.state = server.create_schema()
            # Saves waiting for the lease to run out.
            daemon.after_kill = lambda: server.sql(
                "UPDATE ggapd_members SET expires = '-infinity'", daemon.state)
        daemon.token, daemon.tls, daemon.launcher = token, trust, launcher
        cleanup.callback(lambda: daemon.process and daemon.stop())
        return daemon.start(**config)
    return start


@pytest.fixture
def daemon(start_daemon, request):
    """A forecast that came of a station's requests would change the placement under a test."""
    has_stations = "start_station" in request.fixturenames
    return start_daemon(demand={"interval": "30d"}) if has_stations else start_daemon()


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    started = Browser(tmp_path_factory.mktemp("profile"))
    yield started
    started.driver.quit()


@pytest.fixture
def page(browser):
    """A script's error or a breach of the security policy fails the test."""
    browser.emulate()
    yield browser
    assert browser.leave() == []


@pytest.fixture
def start_node(cleanup):
    def start(*address, **options):
        node = MockNode(*address, **options)
        cleanup.callback(node.close)
        return node
    return start


@pytest.fixture
def mock(start_node):
    return start_node()


@pytest.fixture
def witness(cleanup):
    witness = PushWitness()
    cleanup.callback(witness.close)
    return witness


@pytest.fixture
def start_origin(cleanup):
    def start(tls=None, kind=Origin):
        origin = kind(tls)
        cleanup.callback(origin.close)
        return origin
    return start


@pytest.fixture
def start_scripted(start_origin):
    return lambda tls=None: start_origin(tls, ScriptedOrigin)


@pytest.fixture
def origin(start_origin):
    return start_origin()


@pytest.fixture
def nginx(cleanup):
    """In a folder that, unlike tmp_path, the workers' user may enter."""
    home = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    home.chmod(0o755)
    nginx = SystemNginx(home)
    cleanup.callback(nginx.stop)
    return nginx


@pytest.fixture
def echo(cleanup):
    echo = Echo()
    cleanup.callback(echo.close)
    return echo


@pytest.fixture
def site(tmp_path, cleanup):
    site = Site(tmp_path / "www")
    cleanup.callback(site.close)
    return site


@pytest.fixture
def start_agent(daemon, tmp_path, cleanup):
    """Starts an agent of `daemon` on a fresh directory, and waits until it has registered."""
    numbers = itertools.count()

    def start(node="a", capacity="1MB", *flags):
        agent = Agent(daemon, tmp_path / f"agent-{next(numbers)}", node, capacity, flags)
        cleanup.callback(lambda: agent.process and agent.stop())
        return agent.start()
    return start


@pytest.fixture
def start_station(start_agent, cleanup):
    """Starts an agent and its nginx, at its --serve-url. `site` has options for ggap-site."""
    def start(name, origin, capacity="1MB", *flags, site=()):
        port = reserve_port(cleanup)
        agent = start_agent(name, capacity, "--serve-url", f"http://127.0.0.1:{port}", *flags)
        station = Station(agent, port)
        cleanup.callback(station.stop_nginx)
        return station.start_nginx(origin, *site)
    return start


@pytest.fixture
def edge(origin, start_station):
    return start_station("a", origin)
