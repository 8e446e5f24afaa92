"""Evaluate a network of stations by any of the three methods."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lossnets._arguments import job_count, one_of, optional_number, seed_sequence
from lossnets._arrays import Floats
from lossnets._errors import ConvergenceError, InputError
from lossnets._progress import Progress
from lossnets.stations._exact import Chain
from lossnets.stations._layout import Estimate, Layout
from lossnets.stations._model import StationNetwork
from lossnets.stations._plan import StoppingRule, make_plan, settling_time
from lossnets.stations._report import report
from lossnets.stations._results import Evaluation

if TYPE_CHECKING:
    from lossnets.stations._simulate import Simulator

METHODS = ("auto", "exact", "simulate", "simpy")

# The visits in a default horizon: under a second of work for either simulator.
_DEFAULT_VISITS = {"simulate": 2e7, "simpy": 2e5}

Servers = Sequence[float] | Mapping[str, float] | Floats


def evaluate(
    model: StationNetwork,
    servers: Servers | None = None,
    *,
    method: str = "auto",
    seed: int = 0,
    horizon: float | None = None,
    warm_up: float | None = None,
    stopping_rule: StoppingRule | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """The losses and the value. :func:`lossnets.evaluate` describes the arguments."""
    evaluator = Evaluator(Layout(model), method, horizon, warm_up, stopping_rule, jobs)
    allocation = evaluator.layout.allocation(servers)
    stream = seed_sequence(seed)
    return report(evaluator.layout, allocation, evaluator(allocation, stream, progress))


class Evaluator:
    """Something that estimates blocking: one network and one method, for any allocation."""

    def __init__(
        self,
        layout: Layout,
        method: str = "auto",
        horizon: float | None = None,
        warm_up: float | None = None,
        stopping_rule: StoppingRule | None = None,
        jobs: int | None = None,
    ) -> None:
        one_of("method", method, METHODS)
        if stopping_rule is not None:
            if not isinstance(stopping_rule, StoppingRule):
                raise InputError("must be a StoppingRule", ("stopping_rule",))
            if method not in ("auto", "simulate") or horizon is not None:
                raise InputError("the stopping rule needs the method 'simulate', and no horizon")
            method = "simulate"
        self.layout = layout
        self._method = method
        self.horizon = optional_number("horizon", horizon)
        self.warm_up = optional_number("warm_up", warm_up, zero=True)
        self._stopping_rule = stopping_rule
        self.jobs = job_count(jobs)

    def __call__(
        self, servers: Floats, seed: np.random.SeedSequence, progress: Progress | None = None
    ) -> Estimate:
        """The blocking at each leg."""
        if self._method == "exact":
            return Chain(self.layout, servers).solve()
        if self._method == "auto" and not self.layout.not_markovian:
            chain = Chain(self.layout, servers)
            if chain.is_quick:
                with suppress(ConvergenceError):  # the result then says that it was simulated
                    return chain.solve()

        from lossnets.stations._fluid import Fluid  # imports numba

        fluid = Fluid.at(self.layout, servers)
        plan = make_plan(
            self._settling_time,
            fluid.event_rate,
            _DEFAULT_VISITS["simpy" if self._method == "simpy" else "simulate"],
            horizon=self.horizon,
            warm_up=self.warm_up,
            stopping_rule=self._stopping_rule,
        )
        if self._method == "simpy":
            from lossnets.stations import _simpy

            return _simpy.run(self.layout, servers, plan, seed, progress)
        return self._simulator.run(servers, fluid, plan, seed, self.jobs, progress)

    @cached_property
    def _settling_time(self) -> float:
        return settling_time(self.layout)

    @cached_property
    def _simulator(self) -> "Simulator":
        # numba takes half a second to import, which the exact method need not pay.
        from lossnets.stations._simulate import Simulator

        return Simulator(self.layout)
