"""Fixtures. A daemon that does not stop cleanly, or has a sanitizer report, fails its test."""
import itertools
from contextlib import ExitStack

import pytest

from harness import Daemon, MockNode


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start_daemon(tmp_path, cleanup):
    """Starts a daemon on a fresh directory; keywords are sections of its configuration."""
    numbers = itertools.count()

    def start(**config):
        daemon = Daemon(tmp_path / f"daemon-{next(numbers)}")
        cleanup.callback(lambda: daemon.process and daemon.stop())
        return daemon.start(**config)
    return start


@pytest.fixture
def daemon(start_daemon):
    return start_daemon()


@pytest.fixture
def start_node(cleanup):
    def start(*address):
        node = MockNode(*address)
        cleanup.callback(node.close)
        return node
    return start


@pytest.fixture
def mock(start_node):
    return start_node()
