"""A part made of steps, each with one table, that --steps chooses among."""
from dataclasses import dataclass
from typing import Callable, Iterator

from bench.tables import table
from bench.workbench import Json, Part, Workbench


@dataclass(frozen=True)
class Step:
    measure: Callable[[Workbench, str], Json]
    problems: list[str]  # unless --problems names others
    rows: Callable[[Json], Iterator[list[str]]]
    heading: list[str]
    # Whether the options give it another input, so that it runs once whatever --problems says.
    has_own_input: Callable[[Workbench], bool] = lambda _: False
    subject: str = "problem"  # heads the first column


def stepped_part(part: str, steps: dict[str, Step]) -> Part:
    def measure(bench: Workbench) -> Iterator[Json]:
        """The saved results of steps that are not run stay."""
        saved = bench.load(part) or {}
        results = {name: saved[name] for name in steps if name in saved}
        for name in filter(bench.options.steps.__contains__, steps):
            own = steps[name].has_own_input(bench) or not bench.options.problems
            results[name] = [steps[name].measure(bench, problem) for problem in
                             (steps[name].problems if own else bench.options.problems)]
            yield results

    def report(results: Json) -> dict[str, str]:
        return {name: table([step.subject, *step.heading],
                            (row for run in results[name] for row in step.rows(run)))
                for name, step in steps.items() if name in results}

    return Part(measure, report)
