"""Which stations to open: a wide search on the approximation, by moves that no gradient sees."""

from collections.abc import Callable, Iterator

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.problem import Problem

_RANDOM_STARTS, _OPEN_SHARES = 8, (0.2, 0.9)  # and the range of stations open in one; empirical
_PASSED_ON = (0.0, 0.3, 1.0)  # guesses at each station's overflow: none, some and all
_WORK, _WORK_PER_STATION = 5e8, 1.5e7  # roughly nanoseconds: half a second, and 15 ms


def first_guess(problem: Problem, blocking: float = 0.0) -> Ints:
    """Ample servers for the load that each station would get if all blocked this share."""
    return problem.within_total(problem.ample(problem.layout.loads(problem.layout.reach(blocking))))


class Survey:
    """The best allocation found for each set of open stations."""

    def __init__(
        self, model: Approximation, rng: np.random.Generator, improved: Callable[[Ints], None]
    ) -> None:
        self._model, self._problem, self._meter = model, model.problem, model.meter
        self._rng, self._improved = rng, improved
        self._found: dict[bytes, tuple[float, Ints]] = {}
        self._best = -np.inf
        self._limit = model.meter.arithmetic + _WORK + _WORK_PER_STATION * self._problem.size

    def run(self, given: list[Ints]) -> list[Ints]:
        """Search from the `given` allocations and from others. Return the optima, best first."""
        problem = self._problem
        guesses = _PASSED_ON[:1] if problem.layout.paths.series else _PASSED_ON
        starts = [*(first_guess(problem, b) for b in guesses), *given, problem.lowest]
        optima = [self._climb(start) for start in starts]
        for merit, servers in sorted(optima, key=lambda optimum: -optimum[0]):
            self._explore(merit, servers)
        for _ in range(_RANDOM_STARTS):
            if self._meter.arithmetic < self._limit:
                opened = self._rng.random(problem.size) < self._rng.uniform(*_OPEN_SHARES)
                start = problem.whole(first_guess(problem, guesses[-1]) * opened)
                self._explore(*self._climb(start))
        return [servers for _, servers in sorted(self._found.values(), key=lambda f: -f[0])]

    def _climb(self, servers: Ints, held: Ints | None = None) -> tuple[float, Ints]:
        """Climb from `servers`. The neighbours of any `held` stations adapt to them first."""
        model, goals = self._model, self._problem.targets
        movable = np.arange(len(servers)) if held is None else self._problem.around(held)
        movable = self._rng.permutation(movable)
        if held is not None:
            servers = model.local_optimum(servers, goals, movable=movable[~np.isin(movable, held)])
            self._note(servers)
        servers = model.local_optimum(servers, goals, movable=movable)
        return self._note(servers), servers

    def _note(self, servers: Ints) -> float:
        merit, opened = self._model.merit(servers), (servers > 0).tobytes()
        if opened not in self._found or merit > self._found[opened][0]:
            self._found[opened] = merit, servers
        if merit > self._best:
            self._best = merit
            self._improved(servers)
        return merit

    def _explore(self, merit: float, servers: Ints) -> None:
        """Take every jump that ends higher, until none does."""
        jumps, failures = list(self._jumps()), 0
        while failures < len(jumps):
            for close, fill, loads in jumps:
                if self._meter.arithmetic > self._limit or failures == len(jumps):
                    return
                failures += 1
                landing = self._jump(servers, close, fill, loads)
                held = np.flatnonzero(landing != servers)
                if len(held):
                    found, optimum = self._climb(landing, held)
                    if found > merit + self._problem.tolerance:
                        merit, servers, failures = found, optimum, 0

    def _jump(self, servers: Ints, close: Ints, fill: Ints, loads: Floats) -> Ints:
        """Close some stations, and give others room for these loads on top of their own."""
        problem, landing = self._problem, servers.copy()
        landing[close] = problem.lowest[close]
        if len(fill):
            extra = np.bincount(fill, loads, problem.size).astype(float)
            landing = problem.whole(landing + (problem.ample(extra) * (extra > 0)))
        return landing

    def _jumps(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Close a station; open a route; under overflow, send a route to one of its stations."""
        problem, layout, none = self._problem, self._problem.layout, np.zeros(0, np.int64)
        for station in self._rng.permutation(problem.size):
            yield np.array([station]), none, np.zeros(0)
        if layout.paths.series:
            for route in self._rng.permutation(len(problem.paths)):
                legs = slice(*layout.paths.route_starts[route : route + 2])
                yield none, problem.paths[route], problem.leg_loads[legs]
            return
        # The legs that pay best for the servers that they need come first.
        rates, costs = layout.leg_rates, problem.costs[layout.leg_station]
        profit = layout.rewards * rates - costs * problem.leg_loads
        regret = np.maximum.reduceat(profit, layout.first_legs)[layout.leg_route] - profit
        for leg in np.argsort(regret, kind="stable"):
            path, step = problem.paths[layout.leg_route[leg]], layout.leg_position[leg]
            yield path[:step], path[step : step + 1], problem.leg_loads[leg : leg + 1]
