"""A quick stand-in for the network, which a measurement can correct."""

from copy import copy
from typing import Self

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._planning.meter import Meter
from lossnets.stations._model.layout import Estimate
from lossnets.stations._planner import fixed_point
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.tables import tabulate

_SWEEPS = 40  # of coordinate ascent: only a guard against cycling
_CALL_WORK = 1000  # a call from Python takes as long as working out so many claims
_RISING_PENALTIES = 2.0 ** np.arange(-2, 11)  # the penalty method's weights, in a route's price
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
        self._state = np.zeros(len(self._network.claims) + 1, fixed_point.STATE)
        self._state["flow"][:-1], self._at = self._network.claims["entering"], problem.lowest.copy()

    @property
    def work(self) -> int:
        """The arithmetic done so far, in claims worked out."""
        return int(self._network.work[0])

    def predict(self, allocations: Ints) -> tuple[Floats, Floats]:
        """Each allocation's value and losses. The state moves to the first."""
        network = self._network
        if (network.factors != self.factors).any():  # every station must be worked out again
            network.factors[:], self._at[:] = self.factors, -1
        earned, losses = fixed_point.predict(network, self._state, self._at, allocations)
        self._at[:], network.work[0] = allocations[0], network.work[0] + _CALL_WORK
        return earned - allocations @ self.problem.costs, np.clip(losses * self.levels, 1e-100, 1)

    def legs(self, allocation: Ints) -> tuple[Floats, Floats]:
        """The rate offered to each leg that is no pause, and the blocking of every leg."""
        self.predict(allocation[None])
        layout = self.problem.layout
        legs = self._state[np.searchsorted(layout.claim_leg, np.arange(layout.legs))]
        blocking = np.where(layout.leg_pauses, 1 - layout.leg_chances, legs["blocking"])
        return legs["flow"][~layout.leg_pauses], blocking

    def visit_rate(self, allocations: Ints) -> float:
        """About the visits in a unit of time, if these allocations are simulated together."""
        flows = [self.legs(row)[0] for row in np.ceil(allocations).astype(np.int64)]
        return max(float(np.max(flows, axis=0).sum()), self.problem.layout.stream_event_rate)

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
        slopes: Floats | float = 0,
        slowly: bool = False,
    ) -> Ints:
        """Climb from `start` until no one column can do better, within any total.

        The goals bind gently at first, so that servers go where they cut a loss most cheaply. If
        they tighten `slowly`, the start counts for little. `slopes` add to each column's worth.
        """
        problem, goals = self.problem, goals * (1 - 3 * fixed_point.FELT) / self.levels
        weights = (_RISING_PENALTIES if slowly else _RISING_PENALTIES[2::2]) * problem.constrained
        lowest, highest = bounds or (problem.lowest, problem.highest)
        columns = [np.arange(problem.size), lowest, highest, problem.steps]
        moves = np.column_stack([*columns, problem.widest // problem.steps])[lowest < highest]

        def priced(surcharge: float) -> Ints:
            costs, none = problem.costs + surcharge * (problem.costs > 0) - slopes, 0 * self.levels
            stages = [(none, weight * problem.prices(surcharge)) for weight in weights if weight]
            self.predict(start[None])
            for penalties in [*stages, (problem.penalties, none)]:
                goal = fixed_point.Objective(costs, goals, *penalties, problem.tolerance)
                for _ in range(_SWEEPS):
                    self.meter.check()
                    self._network.work[0] += _CALL_WORK
                    if not fixed_point.sweep(self._network, self._state, self._at, goal, moves):
                        break
            return problem.with_useful_reserves(self._at)

        return problem.rationed(priced, 0.01)

    def fitted(self, allocation: Ints, estimate: Estimate) -> Self:
        """The approximation that agrees with `estimate`, as far as its noise deserves."""
        problem, layout, fitted = self.problem, self.problem.layout, copy(self)
        servers = allocation[: problem.stations].astype(float)
        seen = layout.known(servers, estimate.blocking)
        tries, spread = 1e30 * layout.leg_rates * layout.reach(seen), np.zeros(problem.stations)
        if sample := estimate.sample:
            errors = [layout.by_station(row) for row in sample.blocked - seen * sample.offered]
            tries, spread = sample.arrivals, len(errors) * np.var(errors, axis=0, ddof=1)

        def blocked(factors: Floats) -> Floats:
            """The logarithm of how many of the `tries` each station would block."""
            fitted.factors = factors
            return np.log(layout.by_station(tries * fitted.legs(allocation)[1]) + 1e-100)

        # Shrink the number seen towards that predicted. It comes in clumps, of at least √c.
        factors = np.ones(problem.stations)
        prior, count = blocked(factors), layout.by_station(tries * seen)
        rarity = (np.log(layout.by_station(tries) + 1e-100) - prior).clip(0)
        error = _LEAST_ERROR + _TAIL_ERROR * rarity * self._burstiness()
        weight = np.maximum(1 + np.sqrt(servers), spread / (1 + count)) / error**2
        wanted = prior + np.log((count + weight) / (np.exp(prior) + weight))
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
        rates, uneven = layout.leg_rates, np.abs(np.log(self.problem.bursts.peakedness))
        own = layout.by_station(rates**2, uneven) / layout.by_station(rates).clip(1e-100) ** 2
        overflows = layout.by_station(np.isin(np.arange(layout.legs), layout.if_blocked)) > 0
        return own + _OVERFLOW_BURSTINESS * overflows


def credible(losses: Floats, arrivals: Floats, expected: Floats) -> Floats:
    """Observed losses, leaning on the `expected` ones where too few customers were lost to tell."""
    at_least = (np.sqrt(losses * arrivals) - 2).clip(0) ** 2 / arrivals.clip(1)  # beyond doubt
    expected = np.maximum(expected, at_least)
    return (losses * arrivals + PRIOR_LOSSES) / (arrivals + PRIOR_LOSSES / expected)
