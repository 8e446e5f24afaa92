"""The one iteration behind every algorithm that the two papers print, and its three moves.

Evaluate an allocation, move, and repeat until the moves are small. With a `JointMove` that is
Algorithms 1 and 2 of the blocking paper and Algorithm 1 of the 2022 paper; with a `StationMove`,
Algorithm 3; and with a `GradientMove`, the stochastic approximation of both appendices.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._numerics.intervals import ratio
from lossnets._validation.arguments import finite_number, one_of, whole_number
from lossnets._validation.errors import InputError
from lossnets.stations._papers.forms import Form
from lossnets.stations._papers.local import FLOOR, nearest_maximum
from lossnets.stations._papers.oracle import Oracle, Run


class Move:
    """A rule for the next allocation."""

    name: ClassVar[str]

    def extra_evaluations(self, stations: int) -> int:
        """How many evaluations of its own one move can take."""
        return 0

    def __call__(
        self, oracle: Oracle, servers: Floats, blocking: Floats, n: int
    ) -> tuple[Floats, bool]:
        """The n-th iterate, from the last and its blocking; and whether any solver converged."""
        raise NotImplementedError


@dataclass(frozen=True)
class Iteration:
    """Stop after `iterations` moves (N), or after one no longer than `tolerance` servers (ε)."""

    move: Move
    iterations: int = 20
    tolerance: float = 0.1
    norm: int = 2  # Tables 4 and 5 of the blocking paper take 1

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1)
        finite_number("tolerance", self.tolerance, zero=True)
        if whole_number("norm", self.norm, 1) > 2:
            raise InputError(f"must be 1 or 2, not {self.norm}", ("norm",))

    @property
    def name(self) -> str:
        return self.move.name

    def most_evaluations(self, stations: int) -> int:
        return 1 + self.iterations * (1 + self.move.extra_evaluations(stations))

    def run(self, oracle: Oracle, servers: Floats) -> Run:
        oracle.recommend(servers)
        step, blocking = oracle.step(servers)
        path = [step]
        for n in range(1, self.iterations + 1):
            proposed, solved = self.move(oracle, servers, blocking, n)
            previous, servers = servers, oracle.projected(proposed)
            oracle.recommend(servers)
            step, blocking = oracle.step(servers)
            path.append(step)
            if np.linalg.norm(servers - previous, self.norm) <= self.tolerance:
                caveat = "" if solved else ", but its inner solver did not converge"
                return Run(tuple(path), step, solved, f"settled at iteration {n}{caveat}")
        return Run(tuple(path), step, False, f"still moving after {self.iterations} iterations")


@dataclass(frozen=True)
class JointMove(Move):
    """Fit the form to every leg's blocking, after `adjust`, and maximise the fitted objective.

    The "global" solver seeks the highest maximum, and the "local" one the nearest. The "plain" one
    makes a single climb, with nothing to keep it from striding over that maximum.
    """

    name: ClassVar[str] = "functional-form"
    form: Form
    solver: str = "global"
    adjust: Callable[[Floats], Floats] = np.asarray

    def __post_init__(self) -> None:
        one_of("solver", self.solver, ("global", "local", "plain"))

    def __call__(
        self, oracle: Oracle, servers: Floats, blocking: Floats, n: int
    ) -> tuple[Floats, bool]:
        from lossnets.stations._papers.objective import FittedObjective  # imports numba

        layout, bounds = oracle.layout, (oracle.lowest, oracle.highest)
        tau = self.form.fit(servers[layout.leg_station], self.adjust(blocking))
        fitted = FittedObjective(layout, self.form, tau)
        if self.solver == "global":
            return fitted.maximise(servers, *bounds)
        floor = FLOOR if self.solver == "local" else 0
        return nearest_maximum(fitted.value_and_gradient, servers, *bounds, floor)


@dataclass(frozen=True)
class StationMove(Move):
    """Fit the modified form to every station, and update each explicitly, the others held still.

    γ is taken as the derivative that it stands for. The printed sum also runs over legs that the
    station cannot affect. As a derivative it serves overflow routing too.
    """

    name: ClassVar[str] = "per-station"
    form: Form

    def __call__(
        self, oracle: Oracle, servers: Floats, blocking: Floats, n: int
    ) -> tuple[Floats, bool]:
        from lossnets.stations._papers.objective import reward_and_slopes  # imports numba

        layout = oracle.layout
        seen = layout.performance(servers, blocking)
        at_station = np.nan_to_num(ratio(seen.blocked, seen.offered))
        at_leg = at_station[layout.leg_station]
        known = np.where(np.isnan(blocking), at_leg, blocking)
        weights = np.nan_to_num(ratio(known, at_leg), nan=1)
        # γ: the rewards that each station loses per unit of its blocking.
        gamma = -layout.by_station(weights * reward_and_slopes(known, layout.paths)[1])
        tau = self.form.fit(servers, at_station)
        update = self.form.explicit_update(servers, tau, gamma / np.maximum(layout.costs, 1e-100))
        return np.maximum(update, 1), True  # the paper's Assumption 2


@dataclass(frozen=True)
class GradientMove(Move):
    """Climb a central-difference gradient, backtracking, with the 2022 paper's constants.

    If no step passes the line search, take the last and shortest, as both papers print.
    """

    name: ClassVar[str] = "stochastic-approximation"
    step: float = 150  # β
    difference: float = 5  # δ
    shrink: float = 0.8  # ϱ₁
    sufficient: float = 0.5  # ϱ₂
    tries: int = 20  # D

    def __post_init__(self) -> None:
        for name in ("step", "difference", "shrink", "sufficient"):
            finite_number(name, getattr(self, name))
        whole_number("tries", self.tries, 1)

    def extra_evaluations(self, stations: int) -> int:
        return 2 * stations + self.tries - 1

    def __call__(
        self, oracle: Oracle, servers: Floats, blocking: Floats, n: int
    ) -> tuple[Floats, bool]:
        gradient = np.zeros(len(servers))
        for s, shift in enumerate(np.eye(len(servers)) * self.difference * n ** (-1 / 6)):
            # Near a bound the difference is cut short on that side.
            above, below = oracle.projected(servers + shift), oracle.projected(servers - shift)
            if above[s] > below[s]:
                gradient[s] = (oracle.value(above) - oracle.value(below)) / (above[s] - below[s])
        here, step = oracle.layout.value(servers, blocking), self.step * n ** (-1 / 3)
        for _ in range(self.tries - 1):
            gain = oracle.value(oracle.projected(servers + step * gradient)) - here
            if gain >= self.sufficient * step * (gradient @ gradient):
                break
            step *= self.shrink
        return servers + step * gradient, True
