"""Markdown tables, and the figures in them."""
import math
import statistics
from typing import Iterable, Sequence

from bench.workbench import Json


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heading, ["---"] + ["--:"] * (len(heading) - 1), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.10g}"


def duration(seconds: float) -> str:
    return f"{figure(seconds * 1000)} ms" if seconds < 1 else f"{figure(seconds)} s"


def megabytes(count: float) -> str:
    return f"{figure(count / 1e6)} MB"


def times(ratio: float) -> str:
    return f"{figure(ratio)}×"


def median(runs: list[Json], key: str) -> float:
    return float(statistics.median(run[key] for run in runs))


def percentile(values: list[float], percent: int) -> float:
    """By nearest rank."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]
