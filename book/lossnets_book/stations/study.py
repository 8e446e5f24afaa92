"""A study: scenarios × starts × methods, with every answer judged on fresh random numbers."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

import lossnets
from lossnets import StationNetwork, testbed
from lossnets_book import Chapter
from lossnets_book.record.agreement import Divergence
from lossnets_book.record.files import Call, Result, significant
from lossnets_book.stations.judging import Judge
from lossnets_book.stations.scenario import Allocation, Effort, seed_of, whole

NEAR = 0.01  # the papers' mark for "as good as"
KEYS = ["scenario", "start", "method"]
_FEW_STATIONS = 20  # with many more, every run of a numerical solver can diverge

Method = Callable[[testbed.Evaluator, Any, np.random.Generator], Any]
Answer = Literal["last", "early", "best"]


class Trace(NamedTuple):
    """Which columns of each step to keep, from how many starts, and of which methods if not all.

    Whole paths would make up most of the record, so a study keeps only those that it uses.
    """

    columns: tuple[str, ...] = ("servers", "estimate", "visits", "seconds")
    starts: float = math.inf
    methods: Collection[str] | None = None

    def of(self, start: int, method: str) -> tuple[str, ...]:
        wanted = start < self.starts and (self.methods is None or method in self.methods)
        return self.columns if wanted else ()


NO_STEPS = Trace(())


@cache
def _rehearse() -> None:
    """Load every method and kernel, so that no run's CPU time is charged for that."""
    model = lossnets.example("single-station")
    for method in ("functional-form", "per-station", "surrogate", "bayesian"):
        lossnets.optimise(model, method=method, evaluator="simulate", horizon=200, iterations=22)
    lossnets.evaluate(lossnets.example("wards"), method="simulate", horizon=20)  # the event kernel


def _trial(
    model: StationNetwork,
    start: Allocation,
    method: Method,
    effort: Effort,
    seed: int,
    answer: Answer,
    traced: tuple[str, ...],
) -> Result:
    """One run. An iteration recommends each iterate and then simulates it, and the 2022 paper
    charges it only up to the first of those. A search knows a point only by simulating it."""
    _rehearse()
    evaluate = effort.evaluator(model, seed)
    method(evaluate, np.array(start, float), evaluate.rng)
    history = evaluate.history
    iterates = [a._replace(estimate=b.estimate) for a, b in pairwise(history) if a.estimate is None]
    servers, values, visits, times = zip(*iterates or history, strict=True)
    estimates, seconds, best = significant(values), significant(times, 3), max(values)
    near = next(n for n, value in enumerate(values) if value >= best - NEAR * abs(best))
    chosen = {"last": -1, "early": near, "best": values.index(best)}[answer if iterates else "best"]
    path = {"servers": servers, "estimate": estimates, "visits": visits, "seconds": seconds}
    return {
        "servers": whole(servers[chosen]),
        "last": whole(servers[-1 if iterates else chosen]),
        "first_estimate": estimates[0],
        "estimate": estimates[chosen],
        "steps": len(values) - 1,
        "evaluations": len(history) - len(iterates),
        "visits": visits[near],
        "all_visits": visits[-1],
        "seconds": seconds[near],
    } | {f"path_{column}": path[column] for column in traced}


def _first_move(call: Call, result: Result) -> tuple[Call, Result]:
    """An iteration's first move alone, if its path was kept."""
    model, start, method, *rest = call
    steps = {name: path[:2] for name, path in result.items() if name.startswith("path_")}
    if not (steps and "tolerance" in getattr(method, "settings", ())):
        return call, result
    return (
        model,
        start,
        replace(method, settings=method.settings | {"iterations": 1}),
        *rest,
    ), steps


class Study:
    """Run every method from every start of every scenario.

    Parameters
    ----------
    judge
        The size of the `Judge` that values the answers, if they need one.
    answer
        Which iterate an iteration answers with. The "early" one is its first within 1% of its
        best, as in the 2022 paper's scenario studies. A search always takes its best estimate.
    fewer
        The starts of any method that does not take them all.

    Attributes
    ----------
    steps
        A row for each step that the `trace` keeps: its servers, the method's own noisy estimate of
        their value, and the visits and CPU seconds spent on reaching it.
    runs
        A row for each run: the whole `servers` that it answers, their judged `value` and its
        `error`, and the effort spent until it first came within 1% of its best estimate. A search's
        `last` is its answer.
    """

    def __init__(
        self,
        chapter: Chapter,
        title: str,
        scenarios: Sequence[testbed.Problem],
        methods: Mapping[str, Method],
        effort: Effort,
        *,
        judge: float | Effort | None = None,
        answer: Answer = "last",
        trace: Trace = NO_STEPS,
        fewer: Mapping[str, int] | None = None,
    ) -> None:
        self.models = {scenario.name: scenario.model for scenario in scenarios}
        calls: dict[Any, Call] = {
            (s.name, n, label): (
                *(s.model, start, method, effort, seed_of(chapter.seed, s.name, n, label)),
                *(answer, trace.of(n, label)),
            )
            for s in scenarios
            for n, start in enumerate(s.starts)
            for label, method in methods.items()
            if n < (fewer or {}).get(label, math.inf)
        }
        large = len(scenarios[0].model.stations) > _FEW_STATIONS
        results = chapter.run(
            testbed.Batch(title, _trial, calls, KEYS),
            divergence=Divergence(share=1) if large else Divergence(),
            shorten=_first_move,
        )
        runs = pd.DataFrame(list(calls), columns=KEYS).assign(first=[c[1] for c in calls.values()])
        runs = runs.join(pd.DataFrame(results))
        runs[["servers", "last"]] = runs[["servers", "last"]].map(tuple)
        columns = {f"path_{column}": column for column in trace.columns}
        self._paths = runs.set_index(KEYS).filter(columns).rename(columns=columns).dropna()
        self.runs = runs.drop(columns=columns, errors="ignore")
        if judge is not None:
            self.judged = Judge(chapter, title, self.models, judge)
            self.runs[["value", "error"]] = self.judged(runs.scenario, runs.servers)

    @cached_property
    def steps(self) -> pd.DataFrame:
        steps = self._paths.explode(list(self._paths)).infer_objects().reset_index()
        steps.insert(len(KEYS), "step", steps.groupby(KEYS).cumcount())
        return steps
