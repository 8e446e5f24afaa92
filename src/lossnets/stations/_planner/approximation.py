"""A quick stand-in for the network, which a simulation can correct."""

from typing import Self

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._model.layout import Estimate
from lossnets.stations._planner import hayward
from lossnets.stations._planner.meter import Meter
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.rationing import rationed

_SWEEPS = 40  # of coordinate ascent: only a guard against cycling
_STATIONS_AT_ONCE, _CALL_WORK = 100, 20_000  # between two looks at the clock; a call's nanoseconds
_ROW_WORK = 30  # nanoseconds for each leg of a prediction
_STIFFENING = 4.0 ** np.arange(6)  # the penalty method's rising weights, in a route's price
_INSIDE = 1 - 1e-4  # of a goal, so that rounding cannot leave a loss just over it
PRIOR_LOSSES = 10  # a predicted loss is worth so many seen, as if good to 1/√10; empirical
# The standard error in the logarithm of a predicted blocking: a floor, and a share of that
# logarithm for each unit of burstiness, as Hayward's rule is worst in the tail. Both are empirical.
_LEAST_ERROR, _TAIL_ERROR = 0.1, 0.3
# Fitting by Newton's method: its steps, the ratio of its differences, the least slope that it
# follows, and bounds on one step's logarithm and on the factors, which keep it from diverging.
_STEPS, _DIFFERENCE, _FLAT, _LONGEST_STEP, _FACTORS = 5, 1.05, 1e-3, 0.7, (0.1, 10)


class Approximation:
    """Predicts the value and the losses of any allocation, and climbs to its own optima.

    `factors` correct each station's peakedness, and `levels` each route's loss.
    """

    def __init__(self, problem: Problem, meter: Meter, factors: Floats | None = None) -> None:
        self.problem, self.meter = problem, meter
        factors = np.ones(problem.size) if factors is None else factors
        self._network = problem.layout.paths
        self._peaks = hayward.Peakedness(problem.bursts, factors)
        self.levels = np.ones(len(problem.targets))
        self._servers = np.full(problem.size, -1)
        self._state = np.zeros(problem.layout.legs, hayward.STATE)
        self._state["flow"][problem.layout.first_legs] = problem.layout.route_rates

    def _move_to(self, servers: Ints) -> None:
        stale, self._servers = servers != self._servers, servers.copy()
        self.meter.arithmetic += hayward.settle(
            self._network, self._peaks, self._servers, self._state, stale, 0 * self.levels
        )

    def legs(self, servers: Ints) -> tuple[Floats, Floats]:
        """The rate offered to each leg, and its blocking."""
        self._move_to(servers)
        return self._state["flow"].copy(), self._state["blocking"].copy()

    def predict(self, allocations: Ints) -> tuple[Floats, Floats, Floats]:
        """Each allocation's value and losses, and the most that any of them sends to each leg."""
        self._move_to(allocations[0])
        earned, losses, flows = hayward.nearby(
            self._network, self._peaks, self._servers, self._state, allocations
        )
        losses = np.clip(losses * self.levels, 1e-100, 1)
        return earned - allocations @ self.problem.costs, losses, flows

    def merit(self, servers: Ints) -> float:
        """The predicted value, less the penalty for any target missed."""
        return float(self.problem.merits(*self.predict(servers[None])[:2], self.problem.targets)[0])

    def local_optimum(
        self,
        servers: Ints,
        goals: Floats,
        *,
        movable: Ints | None = None,
        bounds: tuple[Ints, Ints] | None = None,
        costs: Floats | None = None,
    ) -> Ints:
        """Climb from `servers` until no one station can do better, within any total."""
        problem = self.problem
        movable = np.arange(problem.size) if movable is None else movable
        lowest, highest = bounds or (problem.lowest, problem.highest)
        own = problem.costs if costs is None else costs
        if problem.total is None:
            return self._climb(servers, goals, movable, lowest, highest, own)

        def priced(price: float) -> Ints:
            return self._climb(servers, goals, movable, lowest, highest, own + price, price)

        def merits(rows: Ints) -> Floats:
            self.meter.check()
            self.meter.arithmetic += _CALL_WORK + len(rows) * _ROW_WORK * problem.layout.legs
            values, losses, _ = self.predict(rows)
            return problem.merits(values + rows @ (problem.costs - own), losses, goals * _INSIDE)

        moves = np.isin(np.arange(problem.size), movable)
        free = np.where(moves, lowest, servers), np.where(moves, highest, servers)
        prices = problem.tolerance, problem.top_price
        return problem.within_total(rationed(priced, prices, merits, free, problem.total))

    def _climb(
        self,
        servers: Ints,
        goals: Floats,
        movable: Ints,
        lowest: Ints,
        highest: Ints,
        costs: Floats,
        surcharge: float = 0,
    ) -> Ints:
        """Goals bind gently at first, so that servers go where they cut a loss most cheaply."""
        problem, goals = self.problem, goals / self.levels * _INSIDE
        none, prices = 0 * problem.penalties, problem.prices_at(surcharge)
        stages = [(none, weight * prices) for weight in _STIFFENING if problem.constrained]
        stages.append((problem.penalties, none))
        self._move_to(servers)
        for stage in stages:
            objective = hayward.Objective(costs, goals, *stage)
            for _ in range(_SWEEPS):
                moving = False
                for i in range(0, len(movable), _STATIONS_AT_ONCE):
                    self.meter.check()
                    moved, work = hayward.sweep(
                        self._network, self._peaks, objective, self._servers, self._state,
                        movable[i : i + _STATIONS_AT_ONCE], lowest, highest, problem.tolerance,
                    )  # fmt: skip
                    self.meter.arithmetic += work + _CALL_WORK
                    moving |= moved
                if not moving:
                    break
        return self._servers.copy()

    def fitted(self, servers: Ints, estimate: Estimate) -> Self:
        """The approximation that agrees with `estimate`, as far as its noise deserves."""
        problem, layout = self.problem, self.problem.layout
        measured = layout.performance(servers.astype(float), estimate.blocking)
        span = 1e30  # the time observed
        if estimate.sample is not None:
            span = estimate.sample.arrivals[layout.first_legs].sum() / layout.route_rates.sum()

        def blocked(factors: Floats) -> Floats:
            flows, blocking = type(self)(problem, self.meter, factors).legs(servers)
            share = layout.by_station(flows * blocking) / layout.by_station(flows).clip(1e-300)
            return np.log(share.clip(1e-100))

        # Shrink the blocking seen, which comes in bursts of about √c, towards that predicted.
        factors, seen = np.ones(problem.size), measured.offered * span
        prior = blocked(factors)
        error = _LEAST_ERROR - _TAIL_ERROR * prior * problem.burstiness
        weight = (1 + np.sqrt(servers)) / error**2
        surprise = (measured.blocked * span + weight) / (seen * np.exp(prior) + weight)
        wanted = prior + np.log(surprise)
        for _ in range(_STEPS):  # all stations at once
            now = blocked(factors)
            slope = (blocked(factors * _DIFFERENCE) - now) / np.log(_DIFFERENCE)
            change = np.where(slope > _FLAT, (wanted - now) / slope.clip(_FLAT), 0)
            factors = (factors * np.exp(change.clip(-_LONGEST_STEP, _LONGEST_STEP))).clip(*_FACTORS)

        fitted = type(self)(problem, self.meter, factors)
        expected, arrivals = fitted.predict(servers[None])[1][0], layout.route_rates * span
        fitted.levels = credible(measured.route_loss, arrivals, expected) / expected
        return fitted


def credible(losses: Floats, arrivals: Floats, expected: Floats) -> Floats:
    """Observed losses, leaning on the `expected` ones where too few customers were lost to tell."""
    return (losses * arrivals + PRIOR_LOSSES) / (arrivals + PRIOR_LOSSES / expected)
