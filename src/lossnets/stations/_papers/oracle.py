"""What any optimiser works with: an oracle, which values allocations and counts the effort."""

import time
from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import seed_sequence
from lossnets._validation.errors import InputError
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.layout import Estimate
from lossnets.stations._results import Step


class Run(NamedTuple):
    """Where an optimiser went from one start, the step that it chose, and why it stopped."""

    path: tuple[Step, ...]
    answer: Step
    converged: bool
    stopped: str


class Oracle:
    """Evaluations of one network, each on random numbers of its own."""

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        progress: Progress | None = None,
        most_evaluations: int = 1,
    ) -> None:
        self.layout = evaluator.layout
        for s, station in enumerate(self.layout.network.stations):
            if station.cost == 0 and station.max_servers is None:
                cause = f"station {station.name!r} is free, so give it a cost or max_servers"
                raise InputError(cause, ("stations", s, "cost"))
        self.lowest, self.highest = np.array([self.layout.lowest, self.layout.highest], float)
        self.evaluations = self.visits = 0
        self._evaluator = evaluator
        self._seed = seed_sequence(seed)
        self.rng = np.random.default_rng(self._seed.spawn(1)[0])
        self._progress, self._most_evaluations = progress, most_evaluations
        self._started = time.process_time()

    @property
    def seconds(self) -> float:
        """The CPU time spent so far."""
        return time.process_time() - self._started

    def projected(self, servers: Floats) -> Floats:
        """The nearest allocation within the bounds, to a thousandth of a server.

        Finer digits differ between CPUs, and would send a seeded simulation down another path.
        """
        return np.clip(servers, self.lowest, self.highest).round(3)

    def estimate(self, servers: Floats) -> Estimate:
        """The blocking at each leg."""
        estimate = self._evaluator(servers, self._seed.spawn(1)[0], self._report)
        self._report("", 1)
        self.evaluations += 1
        self.visits += estimate.visits
        return estimate

    def recommend(self, servers: Floats) -> None:
        """Note a new iterate, before it is evaluated. Only the testbed keeps these."""

    def value(self, servers: Floats) -> float:
        """The objective, at a point that is no part of the path."""
        return self.step(servers)[0].value

    def step(self, servers: Floats) -> tuple[Step, Floats]:
        """The path's entry for `servers`, and the blocking at each leg there."""
        blocking = self.estimate(servers).blocking
        value = self.layout.value(servers, blocking)
        return Step(tuple(servers.tolist()), value, self.visits), blocking

    def _report(self, _: str, done: float) -> None:
        if self._progress:
            self._progress("optimising", (self.evaluations + done) / self._most_evaluations)
