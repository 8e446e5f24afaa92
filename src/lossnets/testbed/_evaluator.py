"""What an optimiser is given: noisy estimates of one network's value, and a budget for them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lossnets._numerics.arrays import Floats, Ints
from lossnets._simulator.records import RunLength
from lossnets._validation.arguments import finite_number, optional_number
from lossnets._validation.errors import InputError
from lossnets.stations._evaluation import evaluator
from lossnets.stations._evaluation.run_length import StoppingRule, settling_time
from lossnets.stations._model.layout import Estimate, Layout
from lossnets.stations._model.network import StationNetwork
from lossnets.stations._papers.oracle import Oracle
from lossnets.stations._results import Step

DEFAULT_EVALUATIONS = 100  # in a budget
FEWEST_VISITS = 1000  # in an evaluation: far fewer would see little but the empty start
_MOST_WARM_UP = 0.25  # as a share of an evaluation
# A simulation aims at the first share of the visits that were paid for. If it has less than the
# second, it is tried again, a few times.
_AIM, _ENOUGH, _TRIES = 0.95, 0.85, 8


class BudgetError(RuntimeError):
    """A method asked for a simulation when its budget was spent."""


class Entry(NamedTuple):
    """An evaluation, or with no `estimate` a recommendation, and the effort spent by its end."""

    servers: tuple[float, ...]
    estimate: float | None
    visits: int
    seconds: float


class Evaluator:
    """Simulates allocations for one run of one method, and counts the effort in visits.

    A visit is one simulated arrival at a station. Each evaluation uses fresh random numbers.
    Servers may be fractional, and an allocation outside the bounds is moved to the nearest inside.

    Parameters
    ----------
    budget
        The most visits to simulate, warm-ups included. An evaluation takes 1% of them.
    horizon, stopping_rule
        In place of a budget: each evaluation is one replication of this length, or follows this
        rule, and there is no limit on their number.
    warm_up
        The time discarded at the start of each replication. By default it follows from the model,
        but under a budget it takes at most a quarter of an evaluation.
    bounds
        The fewest and the most servers. The model's own bounds apply too.

    Attributes
    ----------
    budget, model
        As given.
    bounds
        Two arrays: the fewest and the most servers at each station.
    leg_stations, leg_rates
        For each leg, its station's position in the model, and its route's arrival rate. A leg is
        one step of a route. They are listed route by route, in the order of each path.
    history
        Every evaluation and recommendation, with its ``servers`` and ``estimate``, and the
        ``visits`` and CPU ``seconds`` spent by then. A recommendation's estimate is None.
    rng
        Random numbers for the method's own use.
    """

    def __init__(
        self,
        model: StationNetwork,
        budget: float | None = None,
        *,
        horizon: float | None = None,
        stopping_rule: StoppingRule | None = None,
        warm_up: float | None = None,
        bounds: tuple[ArrayLike, ArrayLike] = (0, math.inf),
        seed: int = 0,
    ) -> None:
        if [budget, horizon, stopping_rule].count(None) != 2:
            raise InputError("give one of budget, horizon and stopping_rule")
        if not isinstance(model, StationNetwork):
            raise InputError(f"must be a StationNetwork, not {model!r:.60}", ("model",))
        layout = Layout(model)
        if layout.cycle or model.total_servers or any(route.max_loss for route in model.routes):
            raise InputError("the testbed takes no periodic arrivals, max_loss or total_servers")
        try:
            fewest, most = (np.broadcast_to(end, len(layout.names)) for end in bounds)
            layout.lowest = np.maximum(layout.lowest, np.ceil(fewest)).astype(np.int64)
            layout.highest = np.minimum(layout.highest, most).astype(np.int64)
        except (TypeError, ValueError):
            raise InputError("must be the fewest and the most servers", ("bounds",)) from None
        if (layout.lowest > layout.highest).any():
            raise InputError("leave no number of servers at some station", ("bounds",))
        settings = evaluator.Evaluator(layout, "simulate", horizon, warm_up, stopping_rule, jobs=1)
        self._account = account = Account(settings, seed, optional_number("budget", budget))
        self.model, self.budget, self.rng = model, account.budget, account.rng
        self.bounds: tuple[Ints, Ints] = layout.lowest.copy(), layout.highest.copy()
        self.leg_stations: Ints = layout.paths.leg_stations.astype(int)
        self.leg_rates: Floats = layout.leg_rates.copy()
        self.history: list[Entry] = account.history

    @property
    def remaining(self) -> float:
        """The visits that are left. Once it is 0, a further evaluation raises `BudgetError`."""
        return self._account.remaining

    @property
    def arrivals(self) -> Floats:
        """How many customers the last evaluation saw at each leg, after the warm-up."""
        return self._account.arrivals

    def __call__(self, servers: ArrayLike, visits: float | None = None) -> float:
        """Return a noisy estimate of an allocation's value: rewards less costs, per unit of time.

        Under a budget, `visits` sets this evaluation's size, which is what it costs. It is raised
        to 1,000, and cut to what remains. A short evaluation sees too little blocking.
        """
        return self._step(servers, visits)[0].value

    def blocking(self, servers: ArrayLike, visits: float | None = None) -> Floats:
        """Evaluate in the same way, and return each leg's blocking. It is NaN if nobody came."""
        return self._step(servers, visits)[1]

    def _step(self, servers: ArrayLike, visits: float | None) -> tuple[Step, Floats]:
        if visits is not None and self.budget == math.inf:
            raise InputError("applies only under a budget", ("visits",))
        size = None if visits is None else finite_number("visits", visits)
        return self._account.step(self._account.checked(servers), size)

    def value(self, servers: ArrayLike, blocking: ArrayLike) -> float:
        """Return the value that an allocation would have with this blocking. It costs nothing.

        A share may lie outside 0 to 1, as one from a fitted curve or a finite difference can.
        """
        layout, shares = self._account.layout, np.asarray(blocking, float)
        if shares.shape != (layout.legs,):
            raise InputError(f"needs a share for each of {layout.legs} legs", ("blocking",))
        return layout.value(self._account.checked(servers), shares)

    def recommend(self, servers: ArrayLike) -> None:
        """Say what the method would answer if it were stopped now, for the curves of progress.

        Until a method does so, the curves take its allocation with the highest estimate.
        """
        self._account.recommend(self._account.checked(servers))


class Account(Oracle):
    """The oracle behind an `Evaluator`: it keeps to the budget, and writes the history."""

    def __init__(self, settings: evaluator.Evaluator, seed: int, budget: float | None) -> None:
        super().__init__(settings, seed)
        self.budget = math.inf if budget is None else math.floor(budget)
        self.size = self.budget / DEFAULT_EVALUATIONS  # of an evaluation, in visits
        self.history: list[Entry] = []
        self.arrivals: Floats = np.zeros(self.layout.legs)
        self._stretch = 1.0  # how much longer than expected the last evaluation's visits took

    @property
    def remaining(self) -> float:
        return self.budget - self.visits

    def checked(self, servers: Any, name: str = "servers") -> Floats:
        """A method's allocation, within the bounds."""
        try:
            numbers = np.array(servers, float)
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.shape != self.lowest.shape or not np.isfinite(numbers).all():
            cause = f"must be {len(self.lowest)} finite numbers, one for each station"
            raise InputError(f"{cause}, not {servers!r:.60}", (name,))
        return self.projected(numbers)

    def recommend(self, servers: Floats) -> None:
        self.history.append(Entry(tuple(servers.tolist()), None, self.visits, self.seconds))

    def step(self, servers: Floats, size: float | None = None) -> tuple[Step, Floats]:
        if self._evaluator.stopping_rule:
            found = self.estimate(servers)
        elif horizon := self._evaluator.horizon:
            found = self._replication(servers, self._seed.spawn(1)[0], math.inf, horizon)
            self.visits += found.visits
        else:
            found = self._of_size(servers, self._charge(size or self.size))
        assert found.sample is not None
        value, self.arrivals = self.layout.value(servers, found.blocking), found.sample.arrivals
        step = Step(tuple(servers.tolist()), value, self.visits)
        self.history.append(Entry(*step, self.seconds))
        return step, found.blocking

    def _charge(self, asked: float) -> int:
        """Pay for an evaluation, and return its size. It takes any rest too small to use."""
        if self.remaining <= 0:
            raise BudgetError(
                f"the budget of {self.budget:,} visits is spent; check evaluate.remaining before "
                "each evaluation, or catch testbed.BudgetError"
            )
        size = max(asked, FEWEST_VISITS)
        size = int(size if self.remaining - size >= FEWEST_VISITS else self.remaining)
        self.visits += size
        return size

    def _of_size(self, servers: Floats, size: int) -> Estimate:
        """Simulate nearly this many visits, and never more.

        The visits in a given time are random. So if there are too many or too few, the same
        customers are simulated again, for a shorter or a longer time.
        """
        from lossnets._simulator.fluid import Fluid  # imports numba

        stream, tries = self._seed.spawn(1)[0], 0
        expected = _AIM * size / Fluid.at(self.layout, servers).event_rate
        while True:
            found, tries = self._replication(servers, stream, self._stretch * expected), tries + 1
            # Visits speed up as a network fills, so later corrections are smaller.
            self._stretch *= min(_AIM * size / max(found.visits, 1), 4) ** (1 / tries)
            if found.visits <= size and (found.visits >= _ENOUGH * size or tries >= _TRIES):
                return found

    def _replication(
        self, servers: Floats, stream: np.random.SeedSequence, duration: float, horizon: float = 0
    ) -> Estimate:
        """A warm-up, and then the `horizon` or else the rest of the `duration`."""
        from lossnets._simulator import run  # these import numba
        from lossnets._simulator.fluid import Fluid

        warm_up = self._evaluator.warm_up
        if warm_up is None:
            warm_up = min(settling_time(self.layout), _MOST_WARM_UP * duration)
        elif warm_up >= duration:
            raise InputError("is longer than an evaluation under this budget", ("warm_up",))
        length = RunLength(warm_up, horizon or duration - warm_up, 1, 0.0, 1)
        fluid = Fluid.at(self.layout, servers)
        seen = run.simulate(self.layout, servers, fluid, length, stream, 1, None)
        return Estimate.pooled("simulate", self.layout, seen)
