"""What comparing methods returns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from lossnets._numerics.intervals import mean_share, share_interval, t_quantile
from lossnets._presenting.results import Frame, Result, frame
from lossnets._presenting.tables import Interval, Table, counted
from lossnets._validation.arguments import one_of
from lossnets.testbed._problems import LinkProblem, Problem

_ROUNDING = 1e-8  # a value this near the best is the best


class Run(NamedTuple):
    """One run of one method. A failed run has a gap of 100%."""

    problem: str
    method: str
    run: int
    budget: int | None = None
    servers: tuple[int, ...] | None = None
    visits: int | None = None
    value: float | None = None
    value_ci: Interval | None = None
    gap: float = 1.0
    seconds: float | None = None
    failure: str | None = None

    def answered(
        self, budget: int, servers: tuple[int, ...], value: float, margin: float, best: float
    ) -> "Run":
        """The run with this answer, whose value is known to within the `margin`."""
        missed = best - value
        gap = 0.0 if missed <= _ROUNDING else missed / max(abs(best), missed)
        interval = (value - margin, value + margin) if margin else None
        return self._replace(
            budget=budget, servers=servers, value=value, value_ci=interval, gap=gap
        )


class Score(NamedTuple):
    """A summary of one method's runs at one budget."""

    method: str
    budget: int | None
    gap: float
    gap_ci: Interval | None
    solved: float
    solved_ci: Interval | None
    difference: float
    difference_ci: Interval | None
    seconds: float


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """The runs of several methods, and a summary of each. A ``_ci`` is a 95% interval.

    For stations, a run's *gap* is the share of the best known value that its answer misses, from
    0 to 100%. For links, it is the mean over routes of the error in the loss. Intervals treat the
    problems as a random sample, or if there is only one, its runs.

    Attributes
    ----------
    runs
        Each has a ``problem``, ``method``, ``run``, ``budget``, the ``servers`` that it answered,
        the ``visits`` and CPU ``seconds`` that it spent, the answer's true ``value`` and ``gap``,
        and the cause of any ``failure``.
    scores
        For each method and budget, the mean ``gap``, the share of runs that ``solved`` their
        problem, and the median CPU ``seconds`` of a whole run. The ``difference`` is its gap less
        the first method's, paired by problem. After runs at a single budget, the scores at smaller
        ones are from the answers that the methods had on the way.
    tolerance
        The largest gap that counts as solved.
    names
        By label, the names of those methods that are the library's own.
    """

    runs: tuple[Run, ...]
    scores: tuple[Score, ...]
    tolerance: float
    names: dict[str, str]
    warnings: tuple[str, ...]

    def to_frame(self, by: Literal["run", "method"] = "run") -> Frame:
        """A row for each run, or for each method and budget. Intervals have two columns each."""
        rows: Any = self.runs if one_of("table", by, ("run", "method")) == "run" else self.scores
        return frame([(n, row._asdict()) for n, row in enumerate(rows)], by).reset_index(drop=True)

    def _headline(self) -> str:
        problems = counted(len({run.problem for run in self.runs}), "problem")
        solved = f"A run has solved its problem if its gap is at most {100 * self.tolerance:g}%."
        return f"{counted(len(self.runs), 'run')} on {problems}. {solved}"

    def _body(self) -> list[str | Table]:
        def share(value: float, interval: Interval | None, style: str) -> str:
            ends = f" [{interval[0]:{style}}, {interval[1]:{style}}]" if interval else ""
            return f"{value:{style}}{ends}"

        budgets, first = {run.budget for run in self.runs}, self.runs[0].method
        heading = ["method"] if None in budgets else ["method", "budget"]
        own, rivals = [], []
        for s in (score for score in self.scores if score.budget in budgets):
            label = [s.method] if None in budgets else [s.method, f"{s.budget:,}"]
            own.append([*label, share(s.gap, s.gap_ci, ".2%"), share(s.solved, s.solved_ci, ".0%")])
            if s.method != first:
                rivals.append([*label, share(s.difference, s.difference_ci, "+.2%")])
        gaps = Table([*heading, "mean gap", "solved"], own)
        return [gaps, Table([*heading, f"gap minus that of {first}"], rivals)] if rivals else [gaps]


def summarise(
    paths: Sequence[Sequence[Run]],
    problems: Sequence[Problem | LinkProblem],
    tolerance: float,
    names: dict[str, str],
) -> Comparison:
    """Summarise runs, each of which is given at every budget at which its answer was noted."""
    groups = defaultdict(list)
    for run in (run for path in paths for run in path):
        groups[run.method, run.budget].append(run)
    runs = tuple(path[-1] for path in paths)
    scores = tuple(
        _score(group, groups[runs[0].method, budget], tolerance)
        for (_, budget), group in groups.items()
    )
    warnings = *_failures(runs), *_doubtful_bests(runs, problems)
    return Comparison(runs, scores, tolerance, names, warnings)


def _score(runs: list[Run], first: list[Run], tolerance: float) -> Score:
    """Summarise one method's runs. Those of the `first` method are in the same order."""
    problems = len({run.problem for run in runs})
    count = problems if problems > 1 else len(runs)
    gaps, firsts = (np.reshape([run.gap for run in own], (count, -1)) for own in (runs, first))
    solved, differences = (gaps <= tolerance).mean(axis=1), (gaps - firsts).mean(axis=1)
    gap_ci = solved_ci = difference_ci = None
    if count > 1:
        t, root = t_quantile(count), np.sqrt(count)
        _, low, high = mean_share(gaps.mean(axis=1))
        fewest, most = share_interval(solved.mean(), solved.std(ddof=1) / root, np.array(count), t)
        gap_ci, solved_ci = (float(low), float(high)), (float(fewest), float(most))
        ends = differences.mean() + np.array([-t, t]) * differences.std(ddof=1) / root
        difference_ci = max(float(ends[0]), -1), min(float(ends[1]), 1)
    return Score(
        runs[0].method,
        runs[0].budget,
        gap=float(gaps.mean()),
        gap_ci=gap_ci,
        solved=float(solved.mean()),
        solved_ci=solved_ci,
        difference=float(differences.mean()),
        difference_ci=difference_ci,
        seconds=float(np.median([run.seconds or 0 for run in runs])),
    )


def _failures(runs: Sequence[Run]) -> Iterator[str]:
    for label in dict.fromkeys(run.method for run in runs):
        own = [run for run in runs if run.method == label]
        if failed := [run for run in own if run.failure]:
            yield (
                f"{label!r} failed in {len(failed):,} of {counted(len(own), 'run')}, which count "
                f"as a gap of 100%. The first was on {failed[0].problem}: {failed[0].failure}"
            )


def _doubtful_bests(
    runs: Sequence[Run], problems: Sequence[Problem | LinkProblem]
) -> Iterator[str]:
    """Say where a gap of 0 does not mean what it seems to."""
    stations = [p for p in problems if isinstance(p, Problem)]
    if missing := sum(p.best_value is None for p in stations):
        yield (
            f"No best answer is known for {counted(missing, 'problem')}. There a gap is measured "
            "from the best answer of these runs, which may itself be poor."
        )
    highest = {
        p.name: max(p.best_value_ci or [p.best_value]) for p in stations if p.best_value is not None
    }
    beaten = {
        run.problem: run
        for run in runs
        if run.value is not None
        and min(run.value_ci or [run.value]) > highest.get(run.problem, np.inf) + _ROUNDING
    }
    if beaten:
        run = next(iter(beaten.values()))
        yield (
            f"The best known answer was beaten on {counted(len(beaten), 'problem')}, which counts "
            f"as a gap of 0. One was {run.problem}, by {run.method!r} with {run.servers}."
        )
