"""Waiting on a condition, for scenarios and benchmarks alike."""
import time
from typing import Callable, Optional, TypeVar

PATIENCE = 60  # seconds; only a failure waits this long

Value = TypeVar("Value")


class WaitedInVain(AssertionError):
    """Not a TimeoutError, which code that expects broken connections would swallow."""


def wait_until(condition: Callable[[], Optional[Value]], what: str = "a condition",
               patience: float = PATIENCE) -> Value:
    """Returns the condition's first true value."""
    start = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - start
        if waited >= patience:
            raise WaitedInVain(f"waited in vain for {what}")
        time.sleep(min(0.05, max(0.005, waited / 10)))  # asking takes cores from what is awaited
    return value
