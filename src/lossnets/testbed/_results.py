"""What comparing methods returns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from lossnets._numerics.intervals import mean_share, share_interval, t_quantile
from lossnets._presenting.results import Result, frame
from lossnets._presenting.tables import Interval, Table, counted
from lossnets._validation.arguments import one_of

if TYPE_CHECKING:
    import pandas as pd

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
    """One method at one budget: its mean gap, the share that it solved, and its median CPU time."""

    method: str
    budget: int | None
    gap: float
    gap_ci: Interval | None
    solved: float
    solved_ci: Interval | None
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
        problem, and the median CPU ``seconds`` of a whole run. After runs at a single budget, those
        at smaller ones are from the answers that the methods had on the way.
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

    def to_frame(self, by: Literal["run", "method"] = "run") -> "pd.DataFrame":
        """A row for each run, or for each method and budget. Intervals have two columns each."""
        rows: Any = self.runs if one_of("table", by, ("run", "method")) == "run" else self.scores
        return frame([(n, row._asdict()) for n, row in enumerate(rows)], by).reset_index(drop=True)

    def _headline(self) -> str:
        problems = counted(len({run.problem for run in self.runs}), "problem")
        solved = f"A run has solved its problem if its gap is at most {100 * self.tolerance:g}%."
        return f"{counted(len(self.runs), 'run')} on {problems}. {solved}"

    def _has_intervals(self) -> bool:
        return any(score.gap_ci for score in self.scores)

    def _body(self) -> list[str | Table]:
        def share(value: float, interval: Interval | None, style: str) -> str:
            ends = f" [{interval[0]:{style}}, {interval[1]:{style}}]" if interval else ""
            return f"{value:{style}}{ends}"

        budgets = {run.budget for run in self.runs}
        shown = [score for score in self.scores if score.budget in budgets]
        rows = [[s.method, share(*s[2:4], ".2%"), share(*s[4:6], ".0%")] for s in shown]
        table = Table(["method", "mean gap", "solved"], rows)
        if None in budgets:
            return [table]
        return [table.with_column(1, "budget", (f"{score.budget:,}" for score in shown))]


def summarise(
    paths: Sequence[Sequence[Run]], tolerance: float, names: dict[str, str]
) -> Comparison:
    """Summarise runs, each of which is given at every budget at which its answer was noted."""
    groups = defaultdict(list)
    for run in (run for path in paths for run in path):
        groups[run.method, run.budget].append(run)
    runs = tuple(path[-1] for path in paths)
    scores = tuple(_score(group, tolerance) for group in groups.values())
    return Comparison(runs, scores, tolerance, names, tuple(_failures(runs)))


def _score(runs: list[Run], tolerance: float) -> Score:
    problems = len({run.problem for run in runs})
    gaps = np.reshape([run.gap for run in runs], (problems if problems > 1 else len(runs), -1))
    solved = (gaps <= tolerance).mean(axis=1)
    gap_ci = solved_ci = None
    if (count := len(gaps)) > 1:
        _, low, high = mean_share(gaps.mean(axis=1))
        error = solved.std(ddof=1) / np.sqrt(count)
        fewest, most = share_interval(solved.mean(), error, np.array(count), t_quantile(count))
        gap_ci, solved_ci = (float(low), float(high)), (float(fewest), float(most))
    seconds = float(np.median([run.seconds or 0 for run in runs]))
    figures = float(gaps.mean()), gap_ci, float(solved.mean()), solved_ci, seconds
    return Score(runs[0].method, runs[0].budget, *figures)


def _failures(runs: Sequence[Run]) -> Iterator[str]:
    for label in dict.fromkeys(run.method for run in runs):
        own = [run for run in runs if run.method == label]
        if failed := [run for run in own if run.failure]:
            yield (
                f"{label!r} failed in {len(failed):,} of {counted(len(own), 'run')}, which count "
                f"as a gap of 100%. The first was on {failed[0].problem}: {failed[0].failure}"
            )
