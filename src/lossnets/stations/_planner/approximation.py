"""A quick stand-in for the network, which a measurement can correct."""

from copy import copy
from typing import Self

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._planning.meter import Meter
from lossnets.stations._model.layout import Estimate
from lossnets.stations._planner import fixed_point
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.rationing import rationed
from lossnets.stations._planner.tables import tabulate

_SWEEPS = 40  # of coordinate ascent: only a guard against cycling
_CALL_WORK = 1000  # a call from Python takes as long as working out so many claims
_RISING_PENALTIES = 2.0 ** np.arange(-2, 11)  # the penalty method's weights, in a route's price
_INSIDE = 1 - 1e-3  # of a goal, so that rounding cannot leave a loss just over it
PRIOR_LOSSES = 10  # a predicted loss is worth so many seen, as if good to 1/√10; empirical
# The standard error in the logarithm of a predicted blocking: a floor, and a share of that
# logarithm for each unit of burstiness, since two moments say least about the tail. Overflow has
# as much burstiness as a peakedness of 1.6. All are empirical.
_LEAST_ERROR, _TAIL_ERROR, _OVERFLOW_BURSTINESS = 0.1, 0.3, 0.5
_NEWTON_STEPS = 5


class Approximation:
    """Predicts the value and the losses of any allocation, and climbs to its own optima.

    `factors` correct each station's peakedness, and `levels` each route's loss. Corrected copies
    share one compiled network.
    """

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self.problem, self.meter, self._network = problem, meter, tabulate(problem)
        self.factors, self.levels = np.ones(problem.stations), np.ones(len(problem.goals))

    @property
    def work(self) -> int:
        """The arithmetic done so far, in claims worked out."""
        return int(self._network.counts[fixed_point.WORK])

    def _move_to(self, allocation: Ints) -> None:
        self._network.counts[fixed_point.WORK] += _CALL_WORK
        factors = self._network.stations["factor"][:-1]
        afresh, factors[:] = (factors != self.factors).any(), self.factors
        fixed_point.move_to(self._network, allocation, afresh)

    def legs(self, allocation: Ints) -> tuple[Floats, Floats]:
        """The rate offered to each leg, and its blocking."""
        self._move_to(allocation)
        traffic, layout = self._network.now.traffic[:-1], self.problem.layout
        return traffic["flow"].copy(), np.maximum(traffic["blocking"], 1 - layout.leg_chances)

    def visit_rate(self, allocations: Ints) -> float:
        """About the visits in a unit of time, if these allocations are simulated together."""
        flows = [self.legs(row)[0] for row in np.ceil(allocations).astype(np.int64)]
        return max(float(np.max(flows, axis=0).sum()), self.problem.layout.stream_event_rate)

    def predict(self, allocations: Ints) -> tuple[Floats, Floats]:
        """Each allocation's value and losses."""
        self._move_to(allocations[0])
        outcomes = np.zeros((len(allocations), len(self.levels)), fixed_point.OUTCOME)
        fixed_point.predict(self._network, allocations, outcomes)
        values = outcomes["earned"].sum(axis=1) - allocations @ self.problem.costs
        return values, np.clip(outcomes["loss"] * self.levels, 1e-100, 1)

    def merits(self, allocations: Ints, goals: Floats) -> Floats:
        """The predicted values, less the penalty for any goal missed."""
        self.meter.check()
        return self.problem.merits(*self.predict(allocations), goals)

    def local_optimum(
        self,
        start: Ints,
        goals: Floats,
        bounds: tuple[Ints, Ints] | None = None,
        *,
        slowly: bool = False,
    ) -> Ints:
        """Climb from `start` until no one column can do better, within any total.

        The goals bind gently at first, so that servers go where they cut a loss most cheaply. If
        they tighten `slowly`, the start counts for little.
        """
        weights = (_RISING_PENALTIES if slowly else _RISING_PENALTIES[2::2]).tolist()
        problem, goals = self.problem, goals * _INSIDE
        lowest, highest = bounds or (problem.lowest, problem.highest)
        columns = [np.arange(problem.size), lowest, highest, problem.steps]
        moves = np.column_stack([*columns, problem.widest // problem.steps])[lowest < highest]

        def priced(surcharge: float) -> Ints:
            return self._climb(
                start, goals / self.levels, moves, weights * problem.constrained, surcharge
            )

        if problem.total is None:
            return priced(0)
        return rationed(problem, priced, lambda rows: self.merits(rows, goals), lowest)

    def _climb(
        self, start: Ints, goals: Floats, moves: Ints, weights: list[float], surcharge: float
    ) -> Ints:
        problem, network = self.problem, self._network
        costs = problem.costs + surcharge * (problem.costs > 0)
        none, prices = 0 * problem.penalties, problem.prices(surcharge)
        stages = [(none, weight * prices) for weight in weights]
        self._move_to(start)
        for penalties in [*stages, (problem.penalties, none)]:
            objective = fixed_point.Objective(costs, goals, *penalties)
            for _ in range(_SWEEPS):
                self.meter.check()
                network.counts[fixed_point.WORK] += _CALL_WORK
                if not fixed_point.sweep(network, objective, moves, problem.tolerance):
                    break
        return network.now.allocation.copy()

    def fitted(self, allocation: Ints, estimate: Estimate) -> Self:
        """The approximation that agrees with `estimate`, as far as its noise deserves."""
        problem, layout, fitted = self.problem, self.problem.layout, copy(self)
        servers = allocation[: problem.stations].astype(float)
        seen = layout.known(servers, estimate.blocking)
        tries = 1e30 * layout.leg_rates * layout.reach(seen)
        tries = tries if estimate.sample is None else estimate.sample.arrivals

        def blocked(factors: Floats) -> Floats:
            """The logarithm of how many of the `tries` each station would block."""
            fitted.factors = factors
            return np.log(layout.by_station(tries * fitted.legs(allocation)[1]) + 1e-100)

        # Shrink the number seen, which comes in bursts of about √c, towards that predicted.
        prior = blocked(factors := np.ones(problem.stations))
        rarity = (np.log(layout.by_station(tries) + 1e-100) - prior).clip(0)
        weight = (1 + np.sqrt(servers)) / (
            _LEAST_ERROR + _TAIL_ERROR * rarity * self._burstiness()
        ) ** 2
        wanted = prior + np.log(
            (layout.by_station(tries * seen) + weight) / (np.exp(prior) + weight)
        )
        for _ in range(_NEWTON_STEPS):  # for all stations at once, within a factor of 2 each time
            now = blocked(factors)
            slope = (blocked(factors * 1.05) - now) / np.log(1.05)
            change = np.where(slope > 1e-3, (wanted - now) / slope.clip(1e-3), 0)
            factors = (factors * np.exp(change.clip(-0.7, 0.7))).clip(0.1, 10)

        fitted.factors, fitted.levels = factors, np.ones(len(self.levels))
        expected = fitted.predict(allocation[None])[1][0]
        losses = layout.performance(servers, seen).route_loss
        fitted.levels = credible(losses, tries[layout.first_legs], expected) / expected
        return fitted

    def _burstiness(self) -> Floats:
        """How far each station's traffic is from Poisson, and so the approximation from exact."""
        layout = self.problem.layout
        rates, uneven = layout.leg_rates, np.abs(np.log(self.problem.peakedness))
        own = layout.by_station(rates**2, uneven) / layout.by_station(rates).clip(1e-100) ** 2
        overflows = layout.by_station(np.isin(np.arange(layout.legs), layout.if_blocked)) > 0
        return own + _OVERFLOW_BURSTINESS * overflows


def credible(losses: Floats, arrivals: Floats, expected: Floats) -> Floats:
    """Observed losses, leaning on the `expected` ones where too few customers were lost to tell."""
    return (losses * arrivals + PRIOR_LOSSES) / (arrivals + PRIOR_LOSSES / expected)
