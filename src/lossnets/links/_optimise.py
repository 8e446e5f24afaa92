"""Size a network of links: the cheapest whole capacities that meet each route's target."""

import math
import time

from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import finite_number, one_of, seed_sequence
from lossnets._validation.errors import InputError, OutOfTimeError
from lossnets.links._evaluate import Evaluator
from lossnets.links._exact import QUICK_WORK, ProductForm, TooLargeError
from lossnets.links._inverse import InverseFixedPoint
from lossnets.links._layout import Layout
from lossnets.links._model import LinkNetwork
from lossnets.links._report import report
from lossnets.links._results import Optimisation
from lossnets.links._run_length import QUICK_CALLS, run_length
from lossnets.links._sizing import Sizing

METHODS = ("auto", "fixed-point")
EVALUATORS = ("auto", "exact", "simulate", "fixed-point")

# The losses that a simulation should see on a route that only just meets its target.
_LOSSES_WANTED, _LOSSES_NEEDED = 2000, 50


def optimise(
    model: LinkNetwork,
    seed: int,
    evaluator: str,
    horizon: float | None,
    warm_up: float | None,
    time_limit: float | None,
    jobs: int | None,
    progress: Progress | None,
) -> Optimisation:
    """The cheapest capacities found. :func:`lossnets.optimise` describes the arguments."""
    one_of("evaluator", evaluator, EVALUATORS)
    started = time.process_time()
    seconds = math.inf if time_limit is None else finite_number("time_limit", time_limit)
    deadline = time.monotonic() + seconds
    stream = seed_sequence(seed)
    layout = Layout(model)
    checker = Evaluator(layout, evaluator, horizon, warm_up, jobs)
    inverse = InverseFixedPoint(layout)
    _choose_checker(checker, inverse, ProductForm(layout, inverse.capacities).work)

    sizing, converged = Sizing(inverse, checker, stream, deadline, progress), False
    try:
        try:
            stopped = sizing.run()
        except TooLargeError:  # at other capacities, more of the links can matter
            if evaluator == "exact":
                raise
            checker.method = evaluator
            _choose_checker(checker, inverse, math.inf)
            sizing = Sizing(inverse, checker, stream, deadline, progress)
            stopped = sizing.run()
        converged = True
    except KeyboardInterrupt:
        stopped = "interrupted"
    except OutOfTimeError:
        stopped = "time limit reached"
    capacities, estimate = (
        sizing.best
        or sizing.last
        or (inverse.capacities, Evaluator(layout, "fixed-point")(inverse.capacities, stream))
    )
    result = report(layout, capacities, estimate._replace(visits=sizing.visits))
    warnings = list(result.warnings)
    if not converged:
        state = "cheaper capacities may exist" if sizing.best else "the targets may not be met"
        warnings.append(f"the search was cut short ({stopped}), so {state}")
    if result.approximate:
        warnings.append(
            "only an approximation vouches for these capacities; the evaluator 'simulate', with "
            "a long enough horizon, would check them"
        )
    return result._extended(
        Optimisation,
        method="fixed-point",
        converged=converged,
        warnings=tuple(warnings),
        evaluated_by=estimate.method,
        meets_targets=sizing.best is not None,
        optimal=sizing.optimal,
        stopped=stopped,
        evaluations=sizing.evaluations,
        cpu_seconds=time.process_time() - started,
    )


def _choose_checker(checker: Evaluator, inverse: InverseFixedPoint, exact_work: float) -> None:
    """Choose the method that checks the search, and a simulation long enough for the targets."""
    layout = checker.layout
    if checker.method == "auto" and exact_work <= QUICK_WORK:
        checker.method = "exact"
    if checker.method in ("exact", "fixed-point"):
        return
    load = max(layout.loads.sum(), 1e-300)
    # For each simulated call, the losses seen on a route that is at its target.
    seen = inverse.targets * (layout.loads / load + 1 / checker.length.gap)
    calls = min(max(_LOSSES_WANTED / max(seen.min(), 1e-300), 1e6), QUICK_CALLS / 2)
    checker.length = run_length(layout, checker.horizon, checker.warm_up, calls)
    unseen = seen * checker.length.measured_calls < _LOSSES_NEEDED
    if checker.method == "auto" and checker.horizon is None:
        if unseen.any() or checker.length.calls > QUICK_CALLS:
            checker.method = "exact" if exact_work <= 5 * QUICK_WORK else "fixed-point"
            return
    elif unseen.any():
        raise InputError(
            f"the simulation is too short to vouch for the max_loss of "
            f"{layout.name_routes(unseen)}; it needs at least "
            f"{1.1 * _LOSSES_NEEDED / max(seen.min() * load, 1e-300):.2g}",
            ("horizon",),
        )
    checker.method = "simulate"
