"""A local search for the cheapest capacities, by a measure of the losses that has no noise."""

from collections.abc import Callable

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.links._curves import proposal
from lossnets.links._problem import Problem
from lossnets.links._rearrange import EXCHANGE, REPAIR, TRIM

INDIFFERENCE = 5e-4  # of the cost: a change that is not worth another round
_ROUNDS, _REPAIRS = 8, 50
_STRIDES = sorted({round(2 ** (k / 2)) for k in range(40)})  # 1, 2, 3, 4, 6, 8, 11, ...


class Descent:
    """The curves propose, and `measure` decides. `best` is the cheapest that met the targets."""

    def __init__(self, problem: Problem, measure: Callable[[Ints], Floats]) -> None:
        self._problem, self._measure = problem, measure
        self.best: Ints | None = None
        self._measured = 0

    def run(self, capacities: Ints, spent: Callable[[], float]) -> Ints:
        """Return the best, or else where the search gave up. `spent` is the share of its work."""
        problem, costs = self._problem, self._problem.layout.costs
        for _ in range(_ROUNDS):
            before = capacities
            capacities = proposal(problem, before, self._losses(before), EXCHANGE)
            if abs(costs @ (capacities - before)) <= INDIFFERENCE * (costs @ before):
                break
        capacities = self._repair(capacities)
        if self.best is None:
            return capacities
        if spent() / self._measured * len(costs) <= 1:  # the work allowed goes round the links
            self._exchange(self.best, spent)
        return self.best

    def _losses(self, capacities: Ints) -> Floats:
        loss, self._measured = self._measure(capacities), self._measured + 1
        if self._problem.meets(loss) and self._problem.is_cheaper(capacities, self.best):
            self.best = capacities
        return loss

    def _repair(self, capacities: Ints, held: int = -1) -> Ints:
        """Add units until the targets are met, more would not help, or the best is no dearer."""
        problem = self._problem
        for attempt in range(_REPAIRS):
            if problem.meets(loss := self._losses(capacities)):
                break
            freedom = REPAIR if attempt else TRIM
            more = proposal(problem, capacities, loss, freedom, held)
            if (more == capacities).all() or not problem.is_cheaper(more, self.best):
                break
            capacities = more
        return capacities

    def _exchange(self, best: Ints, spent: Callable[[], float]) -> None:
        """Take steps off each link in turn, and repair with the others.

        Unlike the curves, this sees that a tighter link shields the others on its routes.
        """
        problem, failures = self._problem, 0
        links = np.argsort(-problem.layout.costs * problem.step, kind="stable").tolist()
        # The cost is flat over about a deviation, and has steps as long as a wide call.
        longest = (np.maximum(problem.widest, problem.spread / 2) / problem.step).clip(2).tolist()
        moves = [(j, stride) for stride in _STRIDES for j in links if stride <= longest[j]]
        turn, factor = 0, 1
        while failures < len(moves) and spent() <= 1:
            j, stride = moves[turn % len(moves)]
            trial = best.copy()
            trial[j] = problem.moved(best, -stride * factor)[j]
            self._repair(trial, j)
            if self.best is not None and self.best is not best:
                best, failures, factor = self.best, 0, 2 * factor
            elif factor > 1:
                factor = 1
            else:
                failures, turn = failures + 1, turn + 1
