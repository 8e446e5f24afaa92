"""The search for the cheapest capacities: the fixed point proposes, and a better method checks."""

import math
import time
from contextlib import suppress
from itertools import islice

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._presenting.progress import Progress
from lossnets._validation.errors import InputError, OutOfTimeError
from lossnets.links import _exhaustive
from lossnets.links._evaluate import Evaluator
from lossnets.links._exact import TooLargeError
from lossnets.links._inverse import InverseFixedPoint
from lossnets.links._layout import Estimate
from lossnets.links._report import loss_interval

_ROUNDS = 5  # of calibrating the fixed point
_REPAIRS = 50
_EXCHANGE_WORK = 5e9  # the exact method's steps that exchanges may use
_OVERHEAD = 3e6  # the fixed point's work for each evaluation, in the same steps
_LAST_CHECK = 4  # times as long as the other simulations


class Sizing:
    """One search. At any moment `best` is the cheapest allocation known to meet the targets."""

    def __init__(
        self,
        inverse: InverseFixedPoint,
        evaluator: Evaluator,
        seed: np.random.SeedSequence,
        deadline: float,
        progress: Progress | None,
    ) -> None:
        self._inverse, self._evaluator, self._layout = inverse, evaluator, evaluator.layout
        self._seed, self._deadline, self._progress = seed, deadline, progress
        self._stage = ("checking the fixed point's answer", 0.0)
        self._known: dict[bytes, Estimate] = {}
        self.best: tuple[Ints, Estimate] | None = None
        self.last: tuple[Ints, Estimate] | None = None
        self.optimal = False
        self.evaluations = self.visits = 0
        self._work = 0.0

    def run(self) -> str:
        """Search, and say why the search ended."""
        inverse, method = self._inverse, self._evaluator.method
        capacities = inverse.allocate()
        for round_ in range(1, _ROUNDS):
            inverse.calibrate(capacities, self._losses(capacities))
            capacities = inverse.allocate()
            self._stage = ("correcting the fixed point", 0.4 * round_ / _ROUNDS)
        capacities = self._repair(capacities, inverse.most)
        finished = False
        if method == "exact":
            with suppress(TooLargeError):  # the best so far stands
                self._exhaust(capacities)
                finished = self.optimal or self._exchange()
        elif method == "simulate" and self.best:
            self._check_afresh(self.best[0])
        if self.best is None:
            loss = self._losses(capacities)
            r = int(np.argmax(loss / inverse.targets))
            raise InputError(
                f"found no capacities within the links' bounds at which route "
                f"{self._layout.network.routes[r].name!r} meets its max_loss of "
                f"{inverse.targets[r]:g}: the search ended with a loss of up to {loss[r]:.3g} there"
            )
        if self.optimal:
            return "nothing cheaper meets the targets"
        return "no exchange of units is cheaper" if finished else "the targets are met"

    def _losses(self, capacities: Ints) -> Floats:
        """The most that each route may lose, as far as the evaluator can tell."""
        if (estimate := self._known.get(capacities.tobytes())) is None:
            self._tick()
            estimate = self._evaluator(capacities, self._seed.spawn(1)[0], self._tick)
            self._known[capacities.tobytes()] = estimate
            self.evaluations += 1
            self.visits += estimate.visits
            self._work += estimate.work + _OVERHEAD
        loss = loss_interval(estimate.sample)[1] if estimate.sample else estimate.loss
        self.last = capacities, estimate
        if estimate.converged and self._meets(loss) and self._is_cheaper(capacities):
            self.best = self.last
        return loss

    def _meets(self, loss: Floats) -> bool:
        # The allowance is for rounding alone: one unit meets a target of 1/2 at load 1.
        return bool((loss <= np.minimum(self._inverse.targets * (1 + 1e-13), 1)).all())

    def _is_cheaper(self, capacities: Ints) -> bool:
        """Whether this costs less than the best, or the same with fewer units."""
        if self.best is None:
            return True
        costs, change = self._layout.costs, capacities - self.best[0]
        tie = abs(costs @ change) <= 1e-12 * (costs @ abs(change))
        return bool(change.sum() < 0 if tie else costs @ change < 0)

    def _tick(self, *_: object) -> None:
        if time.monotonic() > self._deadline:
            raise OutOfTimeError
        if self._progress:
            self._progress(*self._stage)

    def _repair(self, capacities: Ints, most: Ints) -> Ints:
        """Add units until the targets are met, more would not help, or the best is no dearer."""
        for attempt in range(_REPAIRS):
            if self._meets(loss := self._losses(capacities)):
                break
            # If the fixed point keeps falling short, overstate the excess more and more.
            excess = np.maximum(loss - self._inverse.targets, 0) * (2 ** max(attempt - 2, 0) - 1)
            self._inverse.calibrate(capacities, loss + np.minimum(excess, loss * (1 - loss)))
            more = self._inverse.top_up(capacities, most)
            if (more == capacities).all() or not self._is_cheaper(more):
                break
            capacities = more
        return capacities

    def _exchange(self) -> bool:
        """Take a step off each link in turn, and repair with the others. Say if that ran out."""
        if self.best is None:
            return False
        inverse, start, stride = self._inverse, self._work, 1
        order, failures = np.argsort(-self._layout.costs * inverse.step, kind="stable"), 0
        while failures < len(order):
            if (spent := (self._work - start) / _EXCHANGE_WORK) > 1:
                return False
            self._stage = ("exchanging units", 0.5 + 0.5 * spent)
            before, j = self.best, order[0]
            trial, most = before[0].copy(), inverse.most.copy()
            trial[j] = most[j] = inverse.less(trial, stride)[j]
            self._repair(trial, most)
            if self.best is not before:
                failures, stride = 0, 2 * stride
            elif stride > 1:
                stride = 1
            else:
                failures, order = failures + 1, np.roll(order, -1)
        return True

    def _exhaust(self, fallback: Ints) -> None:
        """Try everything near the best or below it, for as long as that improves on it."""
        inverse, costs = self._inverse, self._layout.costs
        self._stage = ("trying every allocation nearby", 0.4)
        while True:
            before, centre, limit = self.best, fallback, inverse.most
            if before is not None:
                # Any more on one link would cost more than the best, whatever the others had.
                centre, spare = before[0], costs @ (before[0] - inverse.least)
                reach = np.divide(spare, costs, out=np.full(len(costs), math.inf), where=costs > 0)
                limit = np.minimum(inverse.least + reach * (1 + 1e-9), limit).astype(np.int64)
            limit = np.where(np.diff(self._layout.by_link.start), limit, inverse.least)
            if (corner := _exhaustive.largest_box(centre, limit)) is None:
                return
            self._tick()
            found = _exhaustive.candidates(self._layout, inverse.targets, inverse.least, corner)
            for capacities in islice(found, _REPAIRS):
                if not self._is_cheaper(capacities) or self._meets(self._losses(capacities)):
                    self.optimal = bool((corner == limit).all())
                    break
            if self.optimal or self.best is before:
                return

    def _check_afresh(self, capacities: Ints) -> None:
        """The search favours allocations with lucky runs, so a longer run has the last word."""
        self._stage = ("checking on fresh random numbers", 0.6)
        length = self._evaluator.length
        self._evaluator.length = length._replace(measured=_LAST_CHECK * length.measured)
        self._known.clear()
        self.best, self.last = None, self.best
        self._repair(capacities, self._inverse.most)
