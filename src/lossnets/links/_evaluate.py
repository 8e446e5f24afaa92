"""Evaluate a network of links by any method."""

import numpy as np

from lossnets._numerics.arrays import Ints
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import job_count, one_of, optional_number, seed_sequence
from lossnets._validation.errors import InputError
from lossnets.links._exact import QUICK_WORK, ProductForm
from lossnets.links._layout import Estimate, Layout
from lossnets.links._report import report
from lossnets.links._results import Evaluation
from lossnets.links._run_length import MAX_CALLS, QUICK_CALLS, run_length

METHODS = (
    "auto",
    "exact",
    "simulate",
    "fixed-point",
    "fixed-point-printed",
    "one-point",
    "slice",
    "slice-3",
)


class Evaluator:
    """Something that estimates losses: one network and one method, for any capacities."""

    def __init__(
        self,
        layout: Layout,
        method: str = "auto",
        horizon: float | None = None,
        warm_up: float | None = None,
        jobs: int | None = None,
    ) -> None:
        one_of("method", method, METHODS)
        self.layout, self.method = layout, method
        self.horizon = optional_number("horizon", horizon)
        self.warm_up = optional_number("warm_up", warm_up, zero=True)
        self._jobs = job_count(jobs)
        self.length = run_length(layout, self.horizon, self.warm_up)

    def evaluate(self, given: object, seed: int, progress: Progress | None) -> Evaluation:
        """Each route's long-run loss, at the capacities that a user gave."""
        capacities = self.layout.allocation(given)
        return report(self.layout, capacities, self(capacities, seed_sequence(seed), progress))

    def __call__(
        self, capacities: Ints, seed: np.random.SeedSequence, progress: Progress | None = None
    ) -> Estimate:
        """Each route's loss."""
        layout, method = self.layout, self.method
        if method == "exact":
            return ProductForm(layout, capacities).solve(progress)
        if method == "auto":
            if (exact := ProductForm(layout, capacities, QUICK_WORK)).work <= QUICK_WORK:
                return exact.solve(progress)
            simulate = self.horizon is not None or self.length.calls <= QUICK_CALLS
            method = "simulate" if simulate else "fixed-point"

        # numba takes half a second to import, and each kernel a moment to load.
        if method == "simulate":
            from lossnets.links import _simulate

            if self.horizon is None and self.length.calls > MAX_CALLS:
                raise InputError(
                    f"simulating this load takes about {self.length.calls:.0e} calls; use the "
                    "method 'fixed-point', or choose the warm-up and the horizon yourself"
                )
            return _simulate.simulate(layout, capacities, self.length, seed, self._jobs, progress)
        if method.startswith("fixed-point"):
            from lossnets.links._fixed_point import solve, solve_as_printed

            return (solve if method == "fixed-point" else solve_as_printed)(layout, capacities)
        from lossnets.links import _mode

        if method == "one-point":
            return _mode.one_point(layout, capacities)
        return _mode.slices(layout, capacities, method == "slice-3", progress)
