"""The two ways to compare allocations for real: exact solutions, and one shared simulation.

Both count their effort in simulated visits, so that one search can use either.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import REPLICATIONS, ratio
from lossnets._numerics.rounding import snapped
from lossnets._planning.meter import Meter
from lossnets._simulator import run
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.lanes import LANES
from lossnets._simulator.records import BLOCKED, Observations, RunLength
from lossnets.stations._evaluation import structure
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._evaluation.rare import Splitter
from lossnets.stations._evaluation.run_length import settling_time
from lossnets.stations._model.layout import Estimate, Layout
from lossnets.stations._planner.comparison import COUNTLESS, Comparison

_VISITS_PER_STATE = 200  # that take as long as a chain takes to solve
# The work of solving an allocation and its single steps: little enough to search by exact
# solutions alone, and little enough to finish by them. Either then takes seconds.
QUICK_SOLVES, MODEST_SOLVES = 40_000 * _VISITS_PER_STATE, 150_000 * _VISITS_PER_STATE
_FEWEST_REPLICATIONS, _FEWEST_VISITS = 4, 2000  # from which to tell a spread at all
_MOST_PER_REPLICATION = 1e9  # visits: the kernel counts in 32 bits
_WARM_UPS = 4  # in the length of a replication, if the run can afford that


Row = tuple[float, ...]  # an allocation, as a key


class Solver:
    """Solves each allocation exactly, once."""

    def __init__(self, layout: Layout, meter: Meter) -> None:
        self._layout, self._meter, self.spent = layout, meter, 0.0
        self.solved: dict[Row, Estimate] = {}
        size = len(layout.names)
        at = cache(lambda reserves: Evaluator(layout.with_reserves(reserves), "exact"))
        self._work = cache(
            lambda row: _VISITS_PER_STATE * at(row[size:]).work(np.array(row[:size], float))
        )
        self._solve = lambda row: at(row[size:]).solve(np.array(row[:size], float), None)[0]

    def least(self, allocations: Ints) -> float:
        """An exact comparison has no shortest run."""
        return 0.0

    def work(self, allocations: Ints | Floats) -> float:
        """What solving all of these would take. It is infinite if that is past a modest amount."""
        total = 0.0
        for row in allocations:
            if (total := total + self._work(tuple(row))) > MODEST_SOLVES:
                return np.inf
        return total

    def __call__(self, rows: Ints, effort: float, needed: int = LANES) -> Comparison:
        """Compare the first few allocations, which are `needed`, and more as the effort allows."""
        limit = np.inf
        for i, row in enumerate(map(tuple, rows)):
            limit = self.spent + effort if i == needed else limit
            wanted = row not in self.solved and self.spent < limit
            if wanted and (not i or self._work(row) <= MODEST_SOLVES):
                self._meter.check()
                self.solved[row], self.spent = self._solve(row), self.spent + self._work(row)
                self._meter.evaluations += 1
        rows = rows[[tuple(row) in self.solved for row in rows]]
        estimates = [self.solved[tuple(row)] for row in rows]
        blocking = np.array([[estimate.blocking for estimate in estimates]])
        return Comparison.of(self._layout, rows, blocking, estimates.__getitem__)


class Simulator:
    """Simulates up to `LANES` allocations on common random numbers, which are new for each run.

    `options` has the method and the warm-up. If the method is ``"auto"``, Erlang's formula
    overrules the simulation wherever it holds. `visit_rate` gives the visits that some allocations
    make together in a unit of time.
    """

    def __init__(
        self,
        layout: Layout,
        options: Evaluator,
        visit_rate: Callable[[Ints], float],
        meter: Meter,
        seed: np.random.SeedSequence,
    ) -> None:
        self._layout, self._rate, self._meter, self._seed = layout, visit_rate, meter, seed
        self._exact = layout.legs_at(layout.shortcuts.erlang) & (options.method == "auto")
        settling, self._jobs = settling_time(layout, steady_phases=True), options.jobs
        self._warm_up = settling if options.warm_up is None else options.warm_up
        self.spent, self._replications = 0.0, REPLICATIONS  # the most in an ordinary run
        self.splitter: Splitter | None = None

    def for_searching(self) -> "Simulator":
        """A copy for the search. With splitting, each replication is costly, so it makes fewer."""
        brief = copy(self)
        if self.splitter and self.splitter.routes.any():
            brief._replications = _FEWEST_REPLICATIONS
        return brief

    def least(self, allocations: Ints) -> float:
        """The visits in the shortest run that measures as much as it discards."""
        time = _FEWEST_REPLICATIONS * (self._warm_up + self._whole(self._warm_up))
        return max(time * self._rate(allocations), _FEWEST_VISITS)

    def _whole(self, time: float) -> float:
        """Under periodic arrivals, a replication measures whole cycles."""
        return self._layout.cycle.whole(time) if self._layout.cycle else time

    def length(self, allocations: Ints, visits: float) -> RunLength:
        """A run of about so many visits. An even number of replications suits two threads."""
        time = max(visits, _FEWEST_VISITS) / self._rate(allocations)
        each = max(_WARM_UPS * self._warm_up, self._whole(0), 1e-300)
        pairs = int(snapped(min(time / each, self._replications) / 2))
        count = max(2 * pairs, _FEWEST_REPLICATIONS, int(visits / _MOST_PER_REPLICATION))
        batch = self._whole(max(time / count - self._warm_up, self._warm_up))
        return RunLength(self._warm_up, batch, 1, 0.0, count)

    def visits(self, allocations: Ints, horizon: float) -> float:
        """The visits that it takes to measure this much time, and at least `least`."""
        time = min(horizon + REPLICATIONS * self._warm_up, horizon * _WARM_UPS / (_WARM_UPS - 1))
        return max(time * self._rate(allocations), self.least(allocations))

    def __call__(self, rows: Ints, effort: float, needed: int = LANES) -> Comparison:
        """Compare as many of the allocations as there are lanes, in about so many visits."""
        layout, meter, rows = self._layout, self._meter, rows[:LANES]
        meter.check()
        length, seed = self.length(rows, effort), self._seed.spawn(1)[0]
        fluid = Fluid.at(layout, rows.max(axis=0)[: len(layout.names)] * 1.0)

        def progress(_: str, done: float) -> None:
            meter.check(done * effort)

        seen = run.simulate(layout, rows, fluid, length, seed, self._jobs, progress)
        split, self.spent = list[str](), self.spent + seen.visits
        if self.splitter:
            seen, split = self.splitter(rows, fluid, length, seen, seed, self._jobs, progress)
        meter.visits, meter.evaluations = meter.visits + seen.visits, meter.evaluations + len(rows)
        return self._summary(rows, seen, split, effort)

    def _summary(
        self, rows: Ints, seen: Observations, split: list[str], visits: float
    ) -> Comparison:
        layout, exact, counts = self._layout, self._exact, seen.tries.astype(float)
        known = structure.by_erlang(layout, rows)

        def estimate(lane: int) -> Estimate:
            own = seen._replace(tries=counts[..., lane], visits=0)
            if lane:  # all else is measured in the first lane alone
                own = own._replace(busy=seen.busy * np.nan, by_slot=seen.by_slot * 0)
            return Estimate.pooled("simulate", layout, own, split).overruled(exact, known[lane])

        total = counts.sum(axis=0)
        samples = total - np.concatenate([0 * counts[:1], counts])  # all, and all but each one
        blocking = ratio(samples[:, :, BLOCKED], samples.sum(axis=2)).swapaxes(1, 2)
        found = Comparison.of(layout, rows, np.where(exact, known, blocking), estimate)
        arrivals = total[layout.first_legs, :, 0].sum(axis=1)
        arrivals = np.where(layout.whole_routes(exact), COUNTLESS, arrivals)
        return replace(found, arrivals=arrivals, visits=visits)
