"""The 2022 paper's comparisons of methods over random scenarios (Figures 7, 10, 11 and 12)."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lossnets import testbed
from lossnets_book import Chapter, statistics
from lossnets_book.common import Floats
from lossnets_book.loss_systems import experiments
from lossnets_book.loss_systems.experiments import CLIMB, MODELS, OURS, START, Draw, Reading
from lossnets_book.stations.judging import EXACT
from lossnets_book.stations.scenario import whole
from lossnets_book.stations.study import KEYS, NEAR, Study, Trace
from lossnets_book.statistics import Estimate

_MEASURES = ("values", "gained", "distances", "visits", "seconds")


class ScenarioStudy(Study):
    """A study whose runs are measured against the best allocation known for each scenario.

    Every frame has a row for each scenario and start, and a column for each method. That is empty
    where the method did not run.

    Attributes
    ----------
    values
        The judged value of each answer. That of a start is the mean of the methods' estimates.
    gained
        The share of the possible improvement, from the start to the best, that was made.
    distances
        From each answer to the best allocation, in servers.
    visits, seconds
        The effort until a method first came within 1% of its own best estimate.
    """

    def __init__(
        self,
        chapter: Chapter,
        title: str,
        scenarios: Sequence[testbed.Problem],
        reading: Reading,
        methods: Sequence[str],
        judge: float,
        fewer: Mapping[str, int] | None = None,
    ) -> None:
        exactly = reading.coded and judge == EXACT
        how: Any = {"judge": judge, "fewer": fewer, "trace": Trace(methods=[OURS, CLIMB] * exactly)}
        chosen, self.methods = reading.only(methods), list(methods)
        super().__init__(chapter, title, scenarios, chosen, reading.effort, answer="early", **how)
        if exactly:
            self._answer_by_exact_value()
        leaders = self.runs.loc[self.runs.groupby("scenario").value.idxmax()]
        optima = {run.scenario: (run.servers, run.value) for run in leaders.itertuples()}
        optima |= {s.name: (s.best_servers, s.best_value) for s in scenarios if s.best_servers}
        self.values, self.visits, self.seconds = map(self._table, ["value", "visits", "seconds"])
        self.values[START] = self._table("first_estimate").mean(axis=1)
        names = self.values.index.get_level_values("scenario")
        self.best = pd.Series([optima[name][1] for name in names], self.values.index)
        room = (self.best - self.values[START]).clip(lower=1e-9)
        self.gained = 1 - self.values.rsub(self.best, axis=0).div(room, axis=0)
        targets = np.array([optima[name][0] for name in self.runs.scenario])
        away = {
            c: np.linalg.norm(np.stack(self.runs[c]) - targets, axis=1)
            for c in ("servers", "first")
        }
        self.distances = self._table("servers", away)
        self.distances[START] = self._table("first", away)[OURS]

    def _answer_by_exact_value(self) -> None:
        """On tandems, the authors' code finds the first iterate within 1% of the best exactly."""
        steps = self.steps.assign(servers=self.steps.servers.map(whole))
        steps["value"] = self.judged(steps.scenario, steps.servers)[:, 0]
        best = steps.groupby(KEYS).value.transform("max")
        near = steps[steps.value >= best - NEAR * best.clip(lower=0) - 1e-9]
        answers, runs = near.groupby(KEYS).first(), self.runs.set_index(KEYS)
        for column in ("servers", "value", "estimate", "visits", "seconds"):
            runs.loc[answers.index, column] = answers[column]
        self.runs = runs.reset_index()

    def _table(self, column: str, own: Mapping[str, Floats] | None = None) -> pd.DataFrame:
        runs = self.runs.assign(**own or {})
        return runs.pivot(index=["scenario", "start"], columns="method", values=column)

    def taking(self, method: str) -> "ScenarioStudy":
        """The same measures, with `method` in the place of Algorithm 1."""
        other = copy.copy(self)
        for name in _MEASURES:
            frame = getattr(self, name)
            setattr(other, name, frame.assign(**{OURS: frame[method]}))
        return other

    def widened(self, wide: "ScenarioStudy") -> "ScenarioStudy":
        """The same measures, with those of the further scenarios in a study of one start each.

        That start stands for all of ours, so that every scenario weighs the same.
        """
        other, starts = copy.copy(self), self.values.index.unique("start")
        for name in _MEASURES:
            further = getattr(wide, name).droplevel("start").drop(list(self.models))
            repeated = pd.concat(dict.fromkeys(starts, further), names=["start"]).swaplevel()
            setattr(other, name, pd.concat([getattr(self, name), repeated]))
        return other

    def estimate(self, per_run: pd.Series) -> Estimate:
        """The median over scenarios of the median over their starts."""
        return statistics.median(_by_scenario(per_run))

    def wins(self, leads: pd.Series) -> Estimate:
        """The share of scenarios whose median lead is positive, ties apart."""
        return statistics.wins(_by_scenario(leads))

    def lead(self, method: str, over: str = OURS) -> Estimate:
        """The median of how much more value `method` finds from the same start."""
        return self.estimate(self.values[method] - self.values[over])

    def leads(self, methods: Sequence[str]) -> pd.DataFrame:
        """How much more value each finds than Algorithm 1, run by run."""
        return self.values[list(methods)].sub(self.values[OURS], axis=0)

    def least_gain(self, methods: Sequence[str]) -> Estimate:
        """The median of the least share of the possible improvement made by any that were run."""
        return self.estimate(self.gained.filter(methods).min(axis=1))

    def better(self, method: str, than: str) -> Estimate:
        """The share of scenarios in which `method` finds more value, ties apart."""
        return self.wins(self.values[method] - self.values[than])

    def closer(self, method: str, than: str) -> Estimate:
        """The share in which it ends nearer to the best allocation, ties apart."""
        return self.wins(self.distances[than] - self.distances[method])

    def farther(self, method: str) -> Estimate:
        """Its median distance from the best allocation, less Algorithm 1's."""
        rows = _rows(self.distances[[OURS, method]])
        return statistics.resampled(lambda sample: np.diff(_quantiles(sample, 0.5))[0], rows)

    def excess_lead(self, methods: Sequence[str], mark: float) -> Estimate:
        """By how much the largest in size of their median leads is over the `mark`, if at all."""
        rows = self.leads(methods).astype(float).groupby("scenario").median()
        return statistics.resampled(
            lambda sample: max(float(np.abs(_quantiles(sample, 0.5)).max()) - mark, 0), rows
        )

    def effort(self, method: str, cost: str) -> Estimate:
        """The method's median "visits" or "seconds" over Algorithm 1's, as the paper has it."""

        def ratio(sample: np.ndarray) -> float:
            theirs, ours = _quantiles(sample, 0.5)
            return float(theirs / ours) if ours > 0 else np.inf if theirs > 0 else np.nan

        rows = _rows(getattr(self, cost)[[method, OURS]])
        return statistics.resampled(ratio, rows, limits=(0, np.inf))

    def extra_spread(self, frame: pd.DataFrame, method: str) -> Estimate:
        """The interquartile range of a column of `frame`, less the largest of the others'."""

        def extra(sample: np.ndarray) -> float:
            spreads = _quantiles(sample, 0.75) - _quantiles(sample, 0.25)
            return float(spreads[0] - spreads[1:].max())

        return statistics.resampled(extra, _rows(frame[[method, *frame.columns.drop(method)]]))

    def stops_short(self, method: str = OURS) -> Estimate:
        """The share of scenarios whose median last iterate is over 1% short, beyond the noise."""
        runs = self.runs[self.runs.method == method].set_index(["scenario", "start"])
        value, error = self.judged(runs.index.get_level_values("scenario"), runs["last"]).T
        best = self.best[runs.index]
        excess = best - value - np.maximum(NEAR * best.abs(), np.sqrt(2) * error + 1e-9)
        return statistics.share(excess.groupby("scenario").median() > 0)

    def summary(self) -> pd.DataFrame:
        """Medians over the runs, for `table`."""
        names = [START, *self.methods]
        columns = {
            "value over Algorithm 1": [f"{self.lead(name):.2f}" for name in names],
            "improvement made": [f"{self.gained[name].median():.1%}" for name in names],
            "distance to best": [f"{self.distances[name].median():.1f}" for name in names],
            "visits": ["–", *(f"{self.visits[name].median():,.0f}" for name in self.methods)],
        }
        return pd.DataFrame(
            columns, pd.Index([experiments.LABELS[name] for name in names], name="method")
        )


def _by_scenario(per_run: pd.Series) -> pd.Series:
    return per_run.astype(float).groupby("scenario").median().round(9)


def _rows(frame: pd.DataFrame) -> np.ndarray:
    """By scenario, start and column."""
    return np.stack([runs for _, runs in frame.groupby("scenario")])


def _quantiles(rows: np.ndarray, chance: float) -> np.ndarray:
    """Of each column, over all runs. It is `np.quantile`, but quick enough to resample."""
    ordered = np.sort(rows.reshape(-1, rows.shape[-1]), axis=0)
    below, part = divmod(chance * (len(ordered) - 1), 1)
    low = ordered[int(below)]
    return low + part * (ordered[int(below) + 1] - low) if part else low


def run_scenarios(
    chapter: Chapter,
    family: str,
    draw: Draw,
    readings: Mapping[str, Reading],
    methods: Sequence[str],
    size: tuple[int, int],
    judge: float,
    fewer: Mapping[str, int] | None = None,
) -> dict[str, ScenarioStudy]:
    """For each routing, a study of `size` scenarios and starts. Only tandems are judged exactly."""
    studies = {}
    for routing, reading in readings.items():
        if judge == EXACT:
            drawn = experiments.random_tandems(chapter, draw, routing, *size, coded=reading.coded)
        else:
            drawn = experiments.scenarios(family, draw, routing, *size, chapter.seed)
        title = f"{family}, {MODELS[routing]}"
        studies[routing] = ScenarioStudy(chapter, title, drawn, reading, methods, judge, fewer)
    return studies
