"""The last evaluation of a plan, and its repair or trimming if that calls for one."""

from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Ints
from lossnets._simulator.lanes import LANES
from lossnets.stations._evaluation.report import report
from lossnets.stations._model.layout import Estimate
from lossnets.stations._planner.comparison import Comparison
from lossnets.stations._planner.local_model import LocalModel
from lossnets.stations._planner.measures import Simulator, Solver
from lossnets.stations._planner.problem import distinct
from lossnets.stations._planner.result import shown_losses
from lossnets.stations._planner.search import MOST_TO_CLIMB, SURE, Search
from lossnets.stations._results import Evaluation

_WORTH_A_CHECK = 0.005  # of the servers' cost; plans differ by about as much from seed to seed


class Finding(NamedTuple):
    """A plan, as the last evaluation found it.

    It is the first allocation of both comparisons. The one `nearby` has its neighbours. The one
    `against_current` ends with the model's own servers.
    """

    evaluation: Evaluation
    nearby: Comparison
    against_current: Comparison | None


class Checker:
    """Evaluates plans in so many `visits`, or if even the shortest run takes over `most`, roughly.

    Attributes
    ----------
    finding
        The best that has met every target, or else the last.
    passed
        Whether any has.
    """

    finding: Finding

    def __init__(self, search: Search, solver: Solver, simulator: Simulator) -> None:
        self.search, self._problem = search, search.problem
        self.solver, self.simulator = solver, simulator
        self.visits = self.most = np.inf
        self.passed = False

    def check(self, plan: Ints, exactly: bool = False) -> bool:
        """Evaluate a plan afresh, and return whether it is shown to meet every target."""
        problem, rows = self._problem, plan[None]
        current = [] if problem.current is None else [problem.current]
        if problem.size <= MOST_TO_CLIMB:
            unit = np.eye(problem.stations, problem.size, dtype=np.int64)
            rows = distinct(plan, (plan + np.vstack([unit, -unit])).clip(0))
        if exactly:
            nearby, pair = self.solver(rows, 0), np.vstack([plan, *current])
            measure = self.solver if self.solver.work(pair[1:]) < np.inf else self._simulated
            against = measure(pair, self.visits / 3)  # today's servers matter less
        else:
            if problem.constrained:  # these may serve to trim the plan
                rows = distinct(rows, self.search.neighbours[:LANES])[: LANES - 1]
            against = self._simulated(np.vstack([rows, *current]), self.visits)
            nearby = against.only(len(rows))

        servers, reserves = np.split(plan.astype(float), [problem.stations])
        evaluation = report(problem.layout.with_reserves(reserves), servers, nearby.estimate(0))
        passes = bool(problem.targets.met([*shown_losses(evaluation).values()]).all())
        if passes or not self.passed:
            compared = current and len(against.allocations) > 1
            self.finding = Finding(evaluation, nearby, against if compared else None)
            if (plan != self.search.best).any():
                self.search.adopt(plan, nearby.values(problem.costs)[0])
        self.passed |= passes
        return passes

    def _simulated(self, rows: Ints, visits: float) -> Comparison:
        if (least := self.simulator.least(rows)) <= self.most:
            return self.simulator(rows, max(visits, least))
        plan = rows[:1].astype(np.int64)
        guess = Estimate("approximation", self.search.model.legs(plan[0])[1])
        return Comparison.of(
            self._problem.layout, plan, guess.blocking[None, None], lambda _: guess
        )

    def propose(self, caution: int) -> Ints | None:
        """The plan to check next, if the last check calls for another."""
        seen = self.finding.nearby
        if seen.exact or not self._problem.constrained or (self.passed and caution):
            return None
        plan = self._trimmed(seen) if self.passed else self._repaired(seen, caution)
        if (plan == seen.allocations[0]).all():
            return None
        self.search.meter.expect(self.visits)
        return plan

    def _repaired(self, seen: Comparison, caution: int) -> Ints:
        """The best in view that keeps the margin, mostly by adding to the plan."""
        search, problem, plan = self.search, self._problem, seen.allocations[0]
        local, goals = LocalModel(search.model, seen), search.goals(seen, caution=caution)
        # A run of few replications has a wider interval than the margin allows for.
        goals = np.minimum(goals, problem.goals * local.losses[0] / seen.loss_bounds[0])
        lowest = problem.with_no_reserves(plan[: problem.stations])
        raised = local.model.local_optimum(plan, goals, (lowest, problem.highest))
        if problem.size > MOST_TO_CLIMB:
            return raised
        return local.optimum(np.array([plan, raised]), goals)

    def _trimmed(self, seen: Comparison) -> Ints:
        """The neighbour that gains most, of those that the last check would have passed."""
        problem, values = self._problem, seen.values(self._problem.costs)
        fits = problem.targets.met(seen.loss_bounds).all(axis=1) & problem.allows(seen.allocations)
        least = SURE * seen.gain_errors + _WORTH_A_CHECK * (seen.allocations[0] @ problem.costs)
        gains = np.where(fits, values - values[0] - least, 0)
        gains[0] = 0
        return np.asarray(seen.allocations[gains.argmax()])
