"""The readings of the blocking paper's section 6, and the methods that they run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from lossnets import testbed
from lossnets.testbed import Problem
from lossnets_book import Chapter, figures
from lossnets_book.stations import variants
from lossnets_book.stations.scenario import Effort
from lossnets_book.stations.study import Method, Study, Trace

BASE, PRINTED, LOCAL = "base case", "γ as printed", "local solver"
TWO, THREE, CLIMB = "functional-form", "per-station", "stochastic-approximation"
ALGORITHMS = {TWO: "Algorithm 2", THREE: "Algorithm 3"}

# What a figure draws, by reading and method: a label and a colour.
DRAWN = {
    (BASE, TWO): ("Algorithm 2", figures.COLOURS[TWO]),
    (BASE, THREE): ("Algorithm 3", figures.COLOURS[THREE]),
    (PRINTED, THREE): ("Algorithm 3, γ as printed", figures.RED),
}


class Results(NamedTuple):
    """The `runs` and the `steps` of several studies, with a column for the `reading`."""

    runs: pd.DataFrame
    steps: pd.DataFrame

    @classmethod
    def of(cls, studies: Iterable[tuple[str, Study]]) -> "Results":
        parts = [(s.runs.assign(reading=name), s.steps.assign(reading=name)) for name, s in studies]
        return cls(*(pd.concat(frames, ignore_index=True) for frames in zip(*parts, strict=True)))


def algorithms(
    chapter: Chapter,
    title: str,
    scenarios: Sequence[Problem],
    efforts: Mapping[str, Effort],
    iterations: int,
    trace: Trace,
    judge: Effort | None = None,
) -> list[tuple[str, Study]]:
    """Algorithms 2 and 3 under each reading that has an effort.

    An algorithm that a reading does not touch has the base case's tasks, which run only once.
    """
    studies = []
    for reading, effort in efforts.items():
        networks = [*map(_without_floor, scenarios)] if reading == LOCAL else scenarios
        for name, cases in ((TWO, networks), (THREE, scenarios)):
            method = {name: algorithm(name, reading, iterations)}
            name = f"{title}, {reading}"
            study = Study(chapter, name, cases, method, effort, judge=judge, trace=trace)
            studies.append((reading, study))
    return studies


def algorithm(method: str, reading: str, iterations: int) -> Method:
    """One of `ALGORITHMS` with the Weibull form and k = 2, stopping as in Table 4."""
    if (method, reading) == (THREE, PRINTED):
        return partial(variants.iterate, variants.printed_gamma_move, iterations, 1)
    solver = "local" if (method, reading) == (TWO, LOCAL) else None
    return testbed.method(method, solver=solver, iterations=iterations, tolerance=1, norm=1)


def algorithm_4(iterations: int, step: float = 150, difference: float = 1) -> dict[str, Method]:
    """Stochastic approximation with the differences of Appendix B, which gives no other constant.

    The line search spans the steps of the 2022 paper's, in a third as many evaluations.
    """
    settings = {"step": step, "difference": difference, "shrink": 0.5, "tries": 7}
    return {CLIMB: testbed.method(CLIMB, iterations=iterations, tolerance=0, **settings)}


def from_answers(scenarios: Iterable[Problem], study: Study) -> list[Problem]:
    """The scenarios, starting where the runs of a `study` ended."""
    answers = study.runs.groupby("scenario").servers.agg(tuple)
    return [replace(s, starts=answers[s.name][: len(s.starts)]) for s in scenarios]


def _without_floor(scenario: Problem) -> Problem:
    stations = tuple(s.model_copy(update={"min_servers": 0}) for s in scenario.model.stations)
    return replace(scenario, model=scenario.model.model_copy(update={"stations": stations}))
