"""The search for the cheapest capacities: an approximation guides, and a better method checks."""

import math
from itertools import islice

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import REPLICATIONS, t_quantile
from lossnets._numerics.rounding import snapped
from lossnets._planning.confirming import confirm
from lossnets._planning.meter import Meter
from lossnets.links import _exhaustive
from lossnets.links._curves import proposal, unscaled
from lossnets.links._descent import INDIFFERENCE, Descent
from lossnets.links._evaluate import Evaluator
from lossnets.links._layout import Estimate
from lossnets.links._problem import Problem
from lossnets.links._rearrange import EXCHANGE, REPAIR
from lossnets.links._reduction import TooLargeError

_CANDIDATES = 50  # each costs a check, so this bounds the time
_DESCENT_WORK = 5e9  # the exact method's steps that one descent may use
_OVERHEAD = 2e6, 3e4  # the curves' work for each evaluation, and for each entry of A in it
_DISTRUST = 3  # the factor by which importance sampling may be out, if few of its draws count

Plan = tuple[Ints, Estimate]


class Sizing:
    """One search, which can be stopped at any moment.

    Attributes
    ----------
    best, last
        The cheapest plan that the checker has passed, and what to show if there is none.
    leaner
        What the last check's estimate alone would allow, with no margin for its noise.
    """

    _checked: Plan  # the last that `check` was given

    def __init__(self, problem: Problem, seed: np.random.SeedSequence, meter: Meter) -> None:
        self.problem, self._layout, self._seed, self._meter = problem, problem.layout, seed, meter
        self._known: dict[tuple[str, bytes], Estimate] = {}
        self.best: Plan | None = None
        self.last: Plan | None = None
        self.leaner: Ints | None = None
        self.optimal = False
        self._work = 0.0

    def run(self, guide: Evaluator, checker: Evaluator, floor: float) -> None:
        """Search. It can be run again, if a method has found the network too large.

        The fixed point misses most of the loss of wide calls. So it is taken to lose at least
        `floor` times what the curves predict.
        """
        problem, self._guide, self._checker = self.problem, guide, checker
        self._floor, self._checking, self._passed = floor, False, False
        meter, ones = self._meter, np.ones(len(problem.limits))
        meter.doing, meter.done = "sizing by the approximation", 0.0
        capacities = self._descend(guide, problem.first_guess(), ones)
        meter.doing, meter.done, self._checking = "checking the plan", 0.3, True
        try:
            confirm(self, capacities)
            if checker.method == "exact":
                meter.doing, meter.done = "trying the allocations nearby", 0.6
                self._exhaust(self._checked[0])
                if self.best and not self.optimal:
                    self._descend(checker, self.best[0], ones)
        except TooLargeError:
            if self.best is None:  # otherwise that stands
                raise
        if self.best is None:
            self._refuse(self._checked[1])

    def _evaluate(self, evaluator: Evaluator, capacities: Ints) -> Estimate:
        """One evaluation. A random one is always new, so no plan is chosen for a lucky run."""
        key = evaluator.method, capacities.tobytes()
        if (estimate := self._known.get(key)) is None:
            meter = self._meter
            meter.check()
            estimate = evaluator(capacities, self._seed.spawn(1)[0], lambda *_: meter.check())
            meter.evaluations, meter.visits = meter.evaluations + 1, meter.visits + estimate.visits
        self._work += _OVERHEAD[0] + _OVERHEAD[1] * len(self._layout.link)
        if evaluator is self._checker or not self._checking:
            self._offer(capacities, estimate)
        if estimate.spread is None:
            self._work += estimate.work * (key not in self._known)
            self._known[key] = estimate
            if evaluator.method == self._checker.method != "fixed-point":
                self._judge(capacities, estimate)
        return estimate

    def _offer(self, capacities: Ints, estimate: Estimate) -> None:
        """Keep the latest check, or until there is one, the cheapest plan that looks good."""
        problem, last = self.problem, self.last
        if (
            self._checking
            or last is None
            or not problem.meets(last[1].loss)
            or (problem.meets(estimate.loss) and problem.is_cheaper(capacities, last[0]))
        ):
            self.last = capacities, estimate

    def _judge(self, capacities: Ints, estimate: Estimate) -> bool:
        """Whether the checker's estimate passes. If so, the plan may be the new best."""
        problem = self.problem
        passes = estimate.converged and problem.meets(self._at_most(estimate, 0))
        if passes and problem.is_cheaper(capacities, self.best and self.best[0]):
            self.best = capacities, estimate
        return passes

    def _at_most(self, estimate: Estimate, caution: int) -> Floats:
        """The top of each interval, or with `caution`, what another check is unlikely to exceed."""
        if (spread := estimate.spread) is None:
            return estimate.loss
        error = (spread.high - estimate.loss) / t_quantile(REPLICATIONS)
        high = spread.high + error * self.problem.targets.margin(caution)
        distrusted = spread.rare & (estimate.method == "importance-sampling")
        return np.minimum(np.where(distrusted, _DISTRUST * high, high), 1)

    def check(self, plan: Ints) -> bool:
        """Whether the checker passes a plan."""
        estimate = self._evaluate(self._checker, plan)
        self._checked, passes = (plan, estimate), self._judge(plan, estimate)
        self._passed |= passes
        return passes

    def propose(self, caution: int) -> Ints | None:
        """The capacities to check next: more until some have passed, and then cheaper ones."""
        problem, costs, (plan, estimate) = self.problem, self._layout.costs, self._checked
        loss = self._at_most(estimate, caution) if caution else estimate.loss
        if not (self._passed and self.best):
            other = self._corrected(plan, loss) if caution <= 2 else plan
            other = proposal(problem, plan, loss, REPAIR) if (other == plan).all() else other
            return None if (other == plan).all() else other
        if self._checker.method == self._guide.method:
            return None
        other = self._corrected(plan, loss)
        self.leaner = self.leaner if caution else other
        return other if costs @ other < (1 - INDIFFERENCE) * (costs @ self.best[0]) else None

    def _descend(self, evaluator: Evaluator, start: Ints, factors: Floats) -> Ints:
        """The cheapest capacities found at which `factors` times the losses meet the targets."""

        def measure(capacities: Ints) -> Floats:
            loss = self._evaluate(evaluator, capacities).loss
            if evaluator.method == "fixed-point":
                loss = np.maximum(loss, self._floor * unscaled(self._layout, capacities, loss))
            return np.minimum(factors * loss, 1)

        before = self._work
        descent = Descent(self.problem, measure)
        return descent.run(start, lambda: (self._work - before) / _DESCENT_WORK)

    def _corrected(self, capacities: Ints, loss: Floats) -> Ints:
        """The cheapest capacities in view, given what the checker says of these."""
        if self._guide.method == "fixed-point":  # for wide calls, the curves' slopes are truer
            return proposal(self.problem, capacities, loss, EXCHANGE)
        guessed = self._evaluate(self._guide, capacities).loss
        return self._descend(self._guide, capacities, (loss + 1e-100) / (guessed + 1e-100))

    def _exhaust(self, fallback: Ints) -> None:
        """Try everything near the best or below it, for as long as that improves on it."""
        problem, costs = self.problem, self._layout.costs
        while True:
            before, centre, limit = self.best, fallback, problem.most
            if before is not None:
                # Any more on one link would cost more than the best, whatever the others had.
                centre, spare = before[0], costs @ (before[0] - problem.least)
                reach = np.divide(spare, costs, out=np.full(len(costs), math.inf), where=costs > 0)
                limit = np.minimum(snapped(problem.least + reach), limit).astype(np.int64)
            limit = np.where(np.diff(self._layout.by_link.start), limit, problem.least)
            if (corner := _exhaustive.largest_box(centre, limit)) is None:
                return
            self._meter.check()
            found = _exhaustive.candidates(self._layout, problem.limits, problem.least, corner)
            for capacities in islice(found, _CANDIDATES):
                cheaper = problem.is_cheaper(capacities, self.best and self.best[0])
                if not cheaper or self.check(capacities):
                    self.optimal = bool((corner == limit).all())
                    break
            if self.optimal or self.best is before:
                return

    def _refuse(self, estimate: Estimate) -> None:
        """Raise an error that names the worst route, unless the check could not tell."""
        least = estimate.spread.low if estimate.spread else estimate.loss
        if estimate.converged and not self.problem.meets(least):
            r = int(np.argmax(least / self.problem.limits))
            cause = (
                f"it loses {estimate.loss[r]:.3g} in the best allocation found within the bounds"
            )
            raise self.problem.targets.impossible(r, cause)
