"""The two ways to compare allocations for real: the exact chain, and one shared simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lossnets._graph.cycle import SlotCounts
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.intervals import (
    REPLICATIONS,
    jackknife_error,
    ratio,
    share_interval,
    t_quantile,
)
from lossnets._numerics.rounding import snapped
from lossnets._simulator import run
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import ACCEPTED, BLOCKED, Observations, RunLength
from lossnets.stations._evaluation import structure
from lossnets.stations._evaluation.exact import SETUP_STATES, Chain
from lossnets.stations._evaluation.run_length import settling_time
from lossnets.stations._model.layout import Estimate
from lossnets.stations._model.parts import Part, coupled_parts
from lossnets.stations._planner import hayward
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.meter import Meter
from lossnets.stations._planner.problem import Problem

# The states in the chains of an allocation and its single steps: few enough to search by the
# chain alone, and few enough to finish by it. Either then takes seconds.
SMALL_CHAINS, MODEST_CHAINS = 40_000, 150_000
_FEWEST_REPLICATIONS, _FEWEST_VISITS = 4, 2000  # from which to tell a spread at all
_MOST_PER_REPLICATION = 1e9  # visits: the kernel counts in 32 bits
_WARM_UPS = 4  # in the length of a replication, if the run can afford that
_COUNTLESS = 1e200  # the arrivals behind a loss that is exact


@dataclass(frozen=True)
class Comparison:
    """Allocations evaluated side by side. Arrays run by allocation, and then by route.

    `earned_without` and `losses_without` have a row for each replication left out, or if nothing
    is random, one row with nothing left out. `arrivals` are the customers seen on each route.
    """

    costs: Floats
    servers: Ints
    earned: Floats
    losses: Floats
    earned_without: Floats
    losses_without: Floats
    arrivals: Floats
    estimate: Callable[[int], Estimate]

    def only(self, count: int) -> "Comparison":
        """The same for the first few allocations."""
        rows = self.servers[:count].astype(np.int64), self.earned[:count], self.losses[:count]
        without = self.earned_without[:, :count], self.losses_without[:, :count]
        return Comparison(self.costs, *rows, *without, self.arrivals, self.estimate)

    @property
    def values(self) -> Floats:
        return self.earned - self.servers @ self.costs

    @property
    def exact(self) -> bool:
        return len(self.earned_without) == 1

    @property
    def gain_errors(self) -> Floats:
        """The standard error of each allocation's value less that of the first."""
        return jackknife_error(self.earned_without - self.earned_without[:, :1])

    @property
    def loss_errors(self) -> Floats:
        return jackknife_error(self.losses_without) * (self.arrivals < _COUNTLESS)

    @cached_property
    def loss_bounds(self) -> Floats:
        """The top of each loss's 95% interval."""
        if self.exact:
            return self.losses
        trials = np.broadcast_to(self.arrivals, self.losses.shape)
        t = t_quantile(len(self.losses_without))
        return share_interval(self.losses, self.loss_errors, trials, t)[1]


def _outcomes(problem: Problem, servers: Ints, blocking: Floats) -> tuple[Floats, Floats]:
    closed = servers[:, problem.layout.leg_station] == 0
    known = np.where(np.isnan(blocking), closed, blocking)  # as `Layout.known` has it
    return hayward.outcomes(problem.layout.paths, np.ascontiguousarray(known))


def certain(problem: Problem, servers: Ints, estimates: list[Estimate]) -> Comparison:
    """A comparison with nothing random in it."""
    earned, losses = _outcomes(problem, servers, np.array([e.blocking for e in estimates]))
    rest = earned[None], losses[None], np.full(losses.shape[1], _COUNTLESS), estimates.__getitem__
    return Comparison(problem.costs, servers, earned, losses, *rest)


class ChainEvaluator:
    """Solves each allocation's chain, once. A total of servers can bring it several parts."""

    def __init__(self, problem: Problem, meter: Meter) -> None:
        self._problem, self._meter = problem, meter
        self._solved: dict[bytes, Estimate] = {}
        self._by_part: dict[tuple[int, bytes], Estimate] = {}
        layout = problem.layout
        groups = [np.ones(problem.size, bool)] if problem.total is None else coupled_parts(layout)
        self._parts = [Part.of(layout, stations) for stations in groups]

    def knows(self, servers: Ints) -> bool:
        """Whether this allocation is solved already."""
        return servers.astype(float).tobytes() in self._solved

    def known(self) -> list[Ints]:
        """Every allocation that is solved."""
        return [np.frombuffer(servers).astype(np.int64) for servers in self._solved]

    def states(self, servers: Ints) -> float:
        """The size of the chain: infinite if there is none."""
        if any(part.layout.shortcuts.no_chain for part in self._parts):
            return np.inf
        return sum(Chain(p.layout, servers[p.stations].astype(float)).work for p in self._parts)

    def _solve(self, servers: Floats) -> Estimate:
        layout, by_slot = self._problem.layout, dict[str, SlotCounts]()
        blocking = structure.by_erlang(layout, servers)
        for i, part in enumerate(self._parts):
            if (key := (i, servers[part.stations].tobytes())) not in self._by_part:
                self._meter.check()
                chain = Chain(part.layout, servers[part.stations])
                self._by_part[key] = chain.solve()
                self._meter.states += int(chain.work) + SETUP_STATES
            blocking[part.legs] = self._by_part[key].blocking
            by_slot |= self._by_part[key].by_slot
        return Estimate("exact", blocking, by_slot=by_slot)

    def __call__(self, allocations: Ints, visits: float = 0) -> Comparison:
        for servers in allocations.astype(float):
            if not self.knows(servers):
                self._solved[servers.tobytes()] = self._solve(servers)
                self._meter.evaluations += 1
        estimates = [self._solved[servers.tobytes()] for servers in allocations.astype(float)]
        return certain(self._problem, allocations, estimates)


class LaneEvaluator:
    """Simulates up to `LANES` allocations on common random numbers, fresh for each run.

    If `structured`, Erlang's formula overrules it at each station fed only by Poisson streams.
    """

    def __init__(
        self,
        model: Approximation,
        seed: np.random.SeedSequence,
        warm_up: float | None,
        jobs: int,
        structured: bool = False,
    ) -> None:
        self._model, self._layout, self._meter = model, model.problem.layout, model.meter
        self._seed, self._jobs = seed, jobs
        self._exact = self._layout.legs_at(self._layout.shortcuts.erlang) & structured
        settling = settling_time(self._layout, steady_phases=True)
        self._warm_up = settling if warm_up is None else warm_up

    def rate(self, allocations: Ints) -> float:
        """Roughly the visits in a unit of time."""
        flows = self._model.predict(np.ceil(allocations).astype(np.int64))[2]
        return max(float(flows.sum()), self._layout.stream_event_rate)

    def least(self, allocations: Ints) -> float:
        """The visits in the shortest run that measures as much as it discards."""
        time = _FEWEST_REPLICATIONS * (self._warm_up + self._whole(self._warm_up))
        return max(time * self.rate(allocations), _FEWEST_VISITS)

    def _whole(self, time: float) -> float:
        """Under periodic arrivals, a replication measures whole cycles."""
        return self._layout.cycle.whole(time) if self._layout.cycle else time

    def _shape(self, allocations: Ints, visits: float) -> tuple[int, float]:
        """How many replications, and how long each. An even number suits two threads."""
        time = visits / self.rate(allocations)
        each = max(_WARM_UPS * self._warm_up, self._whole(0), 1e-300)
        pairs = int(snapped(min(time / (2 * each), REPLICATIONS // 2)))
        replications = max(2 * pairs, _FEWEST_REPLICATIONS, int(visits / _MOST_PER_REPLICATION))
        return replications, self._whole(max(time / replications - self._warm_up, self._warm_up))

    def horizon(self, allocations: Ints, visits: float) -> float:
        """The time that a run of this many visits measures."""
        replications, length = self._shape(allocations, visits)
        return replications * length

    def visits(self, allocations: Ints, horizon: float) -> float:
        """The visits that it takes to measure this much time, and at least `least`."""
        time = min(horizon + REPLICATIONS * self._warm_up, horizon * _WARM_UPS / (_WARM_UPS - 1))
        return max(time * self.rate(allocations), self.least(allocations))

    def __call__(self, allocations: Ints, visits: float) -> Comparison:
        layout, meter = self._layout, self._meter
        meter.check()
        replications, length = self._shape(allocations, visits)
        fluid, seed = Fluid.at(layout, allocations.max(axis=0) * 1.0), self._seed.spawn(1)[0]
        shape = RunLength(self._warm_up, length, 1, 0.0, replications)

        def progress(_: str, done: float) -> None:
            meter.check(done * visits)

        seen = run.simulate(layout, allocations, fluid, shape, seed, self._jobs, progress)
        meter.visits += seen.visits
        meter.evaluations += len(allocations)
        return _summary(self._model.problem, allocations, seen, self._exact)


def _summary(problem: Problem, allocations: Ints, seen: Observations, exact: Truths) -> Comparison:
    layout, counts = problem.layout, seen.tries
    known = structure.by_erlang(layout, allocations)

    def blocking(counts: Floats) -> Floats:
        shares = ratio(counts[:, BLOCKED], counts[:, BLOCKED] + counts[:, ACCEPTED]).T
        return np.where(exact, known, shares)

    def estimate(lane: int) -> Estimate:
        own = seen._replace(tries=counts[..., lane], visits=0)
        if lane:  # all else is measured in the first lane alone
            own = own._replace(busy=seen.busy * np.nan, by_slot=seen.by_slot * 0)
        return Estimate.pooled("simulate", layout, own).overruled(exact, known[lane])

    total = counts.sum(axis=0, dtype=float)
    each = [_outcomes(problem, allocations, blocking(total - one)) for one in counts]
    without = np.array([earned for earned, _ in each]), np.array([losses for _, losses in each])
    pooled = _outcomes(problem, allocations, blocking(total))
    arrivals = total[layout.first_legs, :, 0].sum(axis=1)
    arrivals[layout.whole_routes(exact)] = _COUNTLESS
    return Comparison(problem.costs, allocations, *pooled, *without, arrivals, estimate)
