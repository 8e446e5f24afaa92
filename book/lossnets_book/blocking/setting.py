"""The blocking paper's Appendix C, run under one choice of what it leaves unsaid."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lossnets import StationNetwork, testbed
from lossnets.testbed import Problem
from lossnets_book import Chapter
from lossnets_book.common import Floats
from lossnets_book.record.agreement import Divergence
from lossnets_book.record.files import Result, significant
from lossnets_book.stations.judging import EXACT, Judge
from lossnets_book.stations.scenario import Allocation, Effort, seed_of, whole
from lossnets_book.stations.study import Method
from lossnets_book.stations.variants import NEVER_BLOCKED, zero_as

FORMS = ("ratio", "modified ratio", "Weibull", "modified Weibull")
CAP = 20  # iterations, in Tables 4 and 5
_EACH_TASK = 10  # starts

Surface = Callable[[StationNetwork, int], Floats]  # every value, up to so many servers a station
Valuation = Literal["exact", "estimate"] | Surface


def _runs(
    model: StationNetwork, starts: tuple[Allocation, ...], method: Method, effort: Effort, seed: int
) -> Result:
    """Each start's answer, its estimated value and its iterations. One is too brief for a task."""
    evaluate, ends = effort.evaluator(model, seed), []
    for start in starts:
        before = len(evaluate.history)
        servers = whole(method(evaluate, np.array(start, float), evaluate.rng))
        iterates = (len(evaluate.history) - before) // 2  # each is recommended, and then evaluated
        ends.append((servers, significant(evaluate.history[-1].estimate), iterates - 1))
    return dict(zip(["servers", "estimate", "steps"], zip(*ends, strict=True), strict=True))


class Setting(NamedTuple):
    """The simulation, whether the solver is `local`, and how an answer is valued.

    Algorithm 2 takes `zero` for an estimated blocking of 0. A run makes at most `cap` iterations.
    """

    effort: Effort
    local: bool = False
    valuation: Valuation = "exact"
    zero: float = NEVER_BLOCKED
    cap: int = CAP

    @classmethod
    def long(cls, horizon: float) -> "Setting":
        """Runs that warm up, and a solver that seeks the highest peak."""
        return cls(Effort.fixed(horizon))

    @classmethod
    def short(cls, horizon: float, valuation: Valuation = "exact") -> "Setting":
        """Runs that start empty, and a solver that climbs from the last iterate."""
        return cls(Effort.fixed(horizon, warm_up=0), True, valuation)

    def method(self, form: str, power: float) -> Method:
        """Algorithm 2, or with a modified form Algorithm 3, stopping as in Table 4."""
        settings: Any = {"form": form.split()[-1].lower(), "power": power, "iterations": self.cap}
        settings |= {"tolerance": 1, "norm": 1}
        if form.startswith("modified"):
            return testbed.method("per-station", **settings)
        solver, adjust = "plain" if self.local else "global", partial(zero_as, self.zero)
        return testbed.method("functional-form", **settings, solver=solver, adjust=adjust)

    def runs(
        self,
        chapter: Chapter,
        title: str,
        scenarios: Sequence[Problem],
        forms: Mapping[str, tuple[str, float]],
    ) -> pd.DataFrame:
        """A row for each run of each form and power, whose label its seed is made from.

        An answer's `value` is this setting's, and `exact` is by its chain.
        """
        methods = {label: self.method(*form) for label, form in forms.items()}
        calls: Any = {
            (s.name, label, n): (
                *(s.model, s.starts[n : n + _EACH_TASK], method, self.effort),
                seed_of(chapter.seed, s.name, label, n),
            )
            for s in scenarios
            for label, method in methods.items()
            for n in range(0, len(s.starts), _EACH_TASK)
        }
        batch = testbed.Batch(title, _runs, calls, ["scenario", "method", "first"])
        results = zip(calls.items(), chapter.run(batch, divergence=Divergence()), strict=True)
        rows = [
            (name, label, first + n, start, tuple(r["servers"][n]), r["estimate"][n], r["steps"][n])
            for ((name, label, first), call), r in results
            for n, start in enumerate(call[1])
        ]
        columns = ["scenario", "method", "start", "first", "servers", "value", "steps"]
        runs = pd.DataFrame(rows, columns=columns)
        models = {s.name: s.model for s in scenarios}
        if callable(self.valuation):
            most = max(map(max, runs.servers))
            surfaces = {name: self.valuation(model, most) for name, model in models.items()}
            answers = zip(runs.scenario, runs.servers, strict=True)
            runs["exact"] = [surfaces[name][servers] for name, servers in answers]
        else:
            runs["exact"] = Judge(chapter, title, models, EXACT)(runs.scenario, runs.servers)[:, 0]
        return runs if self.valuation == "estimate" else runs.assign(value=runs.exact)
