"""The blocking paper's Appendix C, run under one choice of what it leaves unsaid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from lossnets import StationNetwork
from lossnets._numerics.arrays import Floats
from lossnets.reproduce import _tasks
from lossnets.reproduce.stations.study import Allocation, Effort, Scenario, seed_of, whole
from lossnets.stations._evaluation.exact import Chain
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers import Form, Iteration, JointMove, StationMove
from lossnets.stations._papers.forms import NEVER_BLOCKED
from lossnets.stations._papers.iteration import Move
from lossnets.stations._papers.local import LocalStep
from lossnets.stations._papers.oracle import Oracle

FORMS = ("ratio", "modified ratio", "Weibull", "modified Weibull")
CAP = 20  # iterations, in Tables 4 and 5

Surface = Callable[[StationNetwork, int], Floats]  # every value, up to so many servers a station
Valuation = Literal["exact", "estimate"] | Surface


@dataclass(frozen=True)
class _ZeroAs(Move):
    """A move, with `zero` in place of an estimated blocking of 0."""

    name: ClassVar[str] = JointMove.name
    move: Move
    zero: float

    def __call__(
        self, oracle: Oracle, servers: Floats, blocking: Floats, n: int
    ) -> tuple[Floats, bool]:
        return self.move(oracle, servers, np.where(blocking > 0, blocking, self.zero), n)


def _runs(
    scenario: Scenario, method: Iteration, effort: Effort, seed: int
) -> list[tuple[Allocation, float, int]]:
    """Each start's answer, its estimated value and its iterations. One is too brief for a task."""
    oracle = Oracle(effort.evaluator(scenario.model), seed)
    runs = [method.run(oracle, np.array(c, float)) for c in scenario.starts]
    return [(whole(run.answer[0]), run.answer[1], len(run.path) - 1) for run in runs]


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

    def method(self, form: str, power: float) -> Iteration:
        """Algorithm 2, or with a modified form Algorithm 3, stopping as in Table 4."""
        curve = Form(form.split()[-1].lower(), power)
        joint = _ZeroAs(LocalStep(curve, floor=0) if self.local else JointMove(curve), self.zero)
        move = StationMove(curve) if form.startswith("modified") else joint
        return Iteration(move, self.cap, tolerance=1, norm=1)

    def runs(
        self, scenarios: Sequence[Scenario], forms: Mapping[str, tuple[str, float]], seed: int
    ) -> pd.DataFrame:
        """A row for each run of each form and power, whose label its seed is made from.

        An answer's `value` is this setting's, and `exact` is by its chain.
        """
        tasks = {
            (s.name, label): (s, self.method(*form), self.effort, seed_of(seed, s.name, label))
            for s in scenarios
            for label, form in forms.items()
        }
        results = _tasks.run(_runs, tasks.values(), "optimising")
        starts = {scenario.name: scenario.starts for scenario in scenarios}
        rows = [
            (*key, n, starts[key[0]][n], tuple(servers), estimate, steps)
            for key, result in zip(tasks, results, strict=True)
            for n, (servers, estimate, steps) in enumerate(result)
        ]
        columns = ["scenario", "method", "start", "first", "servers", "value", "steps"]
        runs = pd.DataFrame(rows, columns=columns)
        answers = runs.groupby("scenario").servers.unique()
        values = {name: self._values(model, answers[name]) for name, model, _ in scenarios}
        runs["exact"] = [values[name][c] for name, c in runs[["scenario", "servers"]].to_numpy()]
        return runs if self.valuation == "estimate" else runs.assign(value=runs.exact)

    def _values(self, model: StationNetwork, answers: Any) -> dict[Allocation, float]:
        if callable(self.valuation):
            surface = self.valuation(model, max(map(max, answers)))
            return {servers: surface[servers] for servers in answers}
        layout, values = Layout(model), {}
        for servers in answers:
            c = np.array(servers, float)
            values[servers] = layout.performance(c, Chain(layout, c).solve().blocking).value
        return values
