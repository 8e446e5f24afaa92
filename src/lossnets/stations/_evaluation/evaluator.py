"""Evaluate a network of stations by any of the three methods."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import job_count, one_of, optional_number, seed_sequence
from lossnets._validation.errors import ConvergenceError, InputError
from lossnets.stations._evaluation.exact import Chain
from lossnets.stations._evaluation.report import report
from lossnets.stations._evaluation.run_length import StoppingRule, run_length, settling_time
from lossnets.stations._model.layout import Estimate, Layout
from lossnets.stations._results import Evaluation

METHODS = ("auto", "exact", "simulate", "simpy")

# The visits in a default horizon: under a second of work for either simulator.
_DEFAULT_VISITS = {"simulate": 2e7, "simpy": 2e5}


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
        self.method = method
        self.horizon = optional_number("horizon", horizon)
        self.warm_up = optional_number("warm_up", warm_up, zero=True)
        self.stopping_rule = stopping_rule
        self.jobs = job_count(jobs)

    def evaluate(self, servers: object, seed: int, progress: Progress | None) -> Evaluation:
        """The losses and the value, at the `servers` that a user gave."""
        allocation = self.layout.allocation(servers)
        return report(self.layout, allocation, self(allocation, seed_sequence(seed), progress))

    def __call__(
        self, servers: Floats, seed: np.random.SeedSequence, progress: Progress | None = None
    ) -> Estimate:
        """The blocking at each leg."""
        if self.method == "exact":
            return Chain(self.layout, servers).solve()
        if self.method == "auto" and not self.layout.not_markovian:
            chain = Chain(self.layout, servers)
            if chain.is_quick:
                with suppress(ConvergenceError):  # the result then says that it was simulated
                    return chain.solve()

        # numba takes half a second to import, which the exact method need not pay.
        from lossnets.stations._kernels.fluid import Fluid

        fluid = Fluid.at(self.layout, servers)
        length = run_length(
            self._settling_time,
            fluid.event_rate,
            _DEFAULT_VISITS["simpy" if self.method == "simpy" else "simulate"],
            horizon=self.horizon,
            warm_up=self.warm_up,
            stopping_rule=self.stopping_rule,
        )
        if self.method == "simpy":
            from lossnets.stations._evaluation import simpy_model

            return simpy_model.run(self.layout, servers, length, seed, progress)
        from lossnets.stations._evaluation import simulator

        return simulator.run(self.layout, servers, fluid, length, seed, self.jobs, progress)

    @cached_property
    def _settling_time(self) -> float:
        return settling_time(self.layout)
