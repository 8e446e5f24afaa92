"""Evaluate a network of links by any method."""

from contextlib import suppress
from copy import copy

import numpy as np

from lossnets._numerics.arrays import Ints
from lossnets._numerics.balance import simulation_instead
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import job_count, one_of, optional_number, seed_sequence
from lossnets._validation.errors import ConvergenceError, InputError
from lossnets.links._exact import QUICK_WORK, ProductForm
from lossnets.links._graph import QUICK_SWEEP, sweep_work
from lossnets.links._layout import Estimate, Layout
from lossnets.links._reduction import TooLargeError
from lossnets.links._report import report
from lossnets.links._results import Evaluation
from lossnets.links._simulate import MAX_CALLS, QUICK_CALLS, run_length, simulate

METHODS = (
    "auto",
    "exact",
    "simulate",
    "importance-sampling",
    "belief-propagation",
    "fixed-point",
    "fixed-point-printed",
    "one-point",
    "slice",
    "slice-3",
)


class Evaluator:
    """Something that estimates losses: one network and one method, for any capacities.

    Belief propagation spares itself the work of a loss below `smallest`.
    """

    def __init__(
        self,
        layout: Layout,
        method: str = "auto",
        horizon: float | str | None = None,
        warm_up: float | str | None = None,
        jobs: int | None = None,
        smallest: float = 0.0,
    ) -> None:
        one_of("method", method, METHODS)
        self.layout, self.method = layout, method
        self.horizon = optional_number("horizon", horizon)
        self.warm_up = optional_number("warm_up", warm_up, zero=True)
        self._jobs, self._smallest = job_count(jobs), smallest
        self._sweeps = (
            (self.horizon, self.warm_up) if method == "importance-sampling" else (None, None)
        )
        self.length = run_length(layout, self.horizon, self.warm_up)

    @property
    def calls(self) -> float:
        """About how many calls a simulation would take, warm-ups included."""
        return self.length.duration * float(self.layout.loads.sum())

    def evaluate(self, given: object, seed: int, progress: Progress | None) -> Evaluation:
        """Each route's long-run loss, at the capacities that a user gave."""
        capacities = self.layout.allocation(given)
        return report(self.layout, capacities, self(capacities, seed_sequence(seed), progress))

    def using(self, method: str) -> "Evaluator":
        """The same with the method that ``"auto"`` has chosen."""
        other = copy(self)
        other.method = method
        return other

    def __call__(
        self,
        capacities: Ints,
        seed: np.random.SeedSequence,
        progress: Progress | None = None,
    ) -> Estimate:
        """Each route's loss."""
        layout, method = self.layout, self.method
        if method in ("auto", "exact"):
            try:
                if method == "auto":
                    return self._choose(capacities, seed, progress)
                return ProductForm(layout, capacities).solve(progress)
            except ConvergenceError as error:  # which only the exact method raises
                notes = (simulation_instead(error, method),)
                return self.using("simulate")(capacities, seed, progress)._replace(notes=notes)

        if method == "simulate":
            if self.horizon is None and self.calls > MAX_CALLS:
                raise InputError(
                    f"simulating this load takes about {self.calls:.0e} calls; use the "
                    "method 'fixed-point', or choose the warm-up and the horizon yourself"
                )
            return simulate(layout, capacities, self.length, seed, self._jobs, progress)
        # numba takes half a second to import, and each kernel a moment to load.
        if method == "importance-sampling":
            from lossnets.links._importance import sample

            return sample(layout, capacities, *self._sweeps, seed, self._jobs, progress)
        if method == "belief-propagation":
            from lossnets.links import _belief

            return _belief.solve(layout, capacities, progress, self._smallest)
        if method.startswith("fixed-point"):
            from lossnets.links._fixed_point import solve, solve_as_printed

            return (solve if method == "fixed-point" else solve_as_printed)(layout, capacities)
        from lossnets.links import _mode

        if method == "one-point":
            return _mode.one_point(layout, capacities)
        return _mode.slices(layout, capacities, method == "slice-3", progress)

    def _choose(
        self, capacities: Ints, seed: np.random.SeedSequence, progress: Progress | None
    ) -> Estimate:
        """The best method that is quick. A warm-up asks for a simulation, which may start empty."""

        def by(method: str) -> Estimate:
            return self.using(method)(capacities, seed, progress)

        if self.warm_up is None:
            exact = ProductForm(self.layout, capacities, QUICK_WORK)
            if exact.work <= QUICK_WORK:
                return exact.solve(progress)
        if self.warm_up is not None or self.horizon is not None:
            return by("simulate")
        tabulates = sweep_work(self.layout, capacities) <= QUICK_SWEEP
        if self.calls > QUICK_CALLS:
            if tabulates and (estimate := by("belief-propagation")).converged:
                return estimate
            return by("fixed-point")
        estimate = by("simulate")
        if tabulates and estimate.spread and estimate.spread.rare.any():
            with suppress(TooLargeError):
                return by("importance-sampling")
        return estimate
