"""Size a network of links: the cheapest whole capacities that meet each route's target."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from lossnets._planning.meter import Meter
from lossnets._planning.targets import margin_warning
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import one_of, seed_sequence
from lossnets._validation.errors import InputError
from lossnets.links._evaluate import Evaluator
from lossnets.links._exact import QUICK_WORK, ProductForm
from lossnets.links._graph import QUICK_SWEEP, sweep_work
from lossnets.links._layout import Layout
from lossnets.links._model import LinkNetwork
from lossnets.links._problem import Problem
from lossnets.links._reduction import TooLargeError
from lossnets.links._report import report
from lossnets.links._results import Evaluation, Optimisation
from lossnets.links._simulate import QUICK_CALLS, run_length, trial_rates

if TYPE_CHECKING:
    from lossnets.links._sizing import Sizing

METHODS = ("auto", "belief-propagation", "fixed-point")
EVALUATORS = ("auto", "exact", "importance-sampling", "simulate", *METHODS[1:])

# The losses that a simulation should see on a route that only just meets its target.
_LOSSES_WANTED, _LOSSES_NEEDED = 2000, 50
_FLOORS = 0.8, 0.05  # under the fixed point's losses: as a last resort, and when it is asked for
_GUIDE_SWEEP = QUICK_SWEEP / 5  # a search takes some hundreds of sweeps


def optimise(
    model: LinkNetwork,
    method: str,
    seed: int,
    evaluator: str,
    horizon: float | str | None,
    warm_up: float | str | None,
    time_limit: float | None,
    jobs: int | None,
    progress: Progress | None,
) -> Optimisation:
    """The cheapest capacities found. :func:`lossnets.optimise` describes the arguments."""
    from lossnets.links._sizing import Sizing  # it needs numba, which is slow to import

    one_of("evaluator", evaluator, EVALUATORS)
    meter = Meter(time_limit, progress)
    stream, layout = seed_sequence(seed), Layout(model)
    asked, problem = Evaluator(layout, evaluator, horizon, warm_up, jobs), Problem(layout)
    guess = problem.first_guess()
    sweep = sweep_work(layout, guess)
    if method == "auto" and evaluator in METHODS[1:]:
        method = evaluator
    elif method == "auto":
        method = "belief-propagation" if sweep <= _GUIDE_SWEEP else "fixed-point"

    guide = Evaluator(layout, method, smallest=problem.limits.min())
    sizing = Sizing(problem, stream, meter)
    meter.begin(1)
    with meter.interruptible():
        for checker in _checkers(asked, problem, sweep):
            try:
                sizing.run(guide, checker, _FLOORS[evaluator == "fixed-point"])
                break
            except TooLargeError:  # at other capacities, more of the links can matter
                if checker.method in (evaluator, "fixed-point"):
                    raise
    cut_short = meter.cut_short
    capacities, estimate = (
        sizing.best or sizing.last or (guess, Evaluator(layout, "fixed-point")(guess, stream))
    )
    result = report(layout, capacities, estimate._replace(visits=meter.visits))
    met = sizing.best is not None and not result.approximate
    return result._extended(
        Optimisation,
        method=method,
        converged=cut_short is None and sizing.best is not None,
        warnings=(*result.warnings, *_cautions(sizing, result, cut_short)),
        evaluated_by=estimate.method,
        meets_targets=met,
        optimal=sizing.optimal,
        stopped=cut_short or _why(sizing, met),
        evaluations=meter.evaluations,
        cpu_seconds=meter.cpu_seconds,
    )


def _checkers(asked: Evaluator, problem: Problem, sweep: float) -> Iterator[Evaluator]:
    """The methods that may check the plan, the best first."""
    layout = asked.layout
    load = max(layout.loads.sum(), 1e-300)
    # For each simulated call, the losses seen on a route that is at its target.
    seen = problem.limits * trial_rates(layout) / load
    calls = min(max(_LOSSES_WANTED / max(seen.min(), 1e-300), 1e6), QUICK_CALLS / 2)
    asked.length = run_length(layout, asked.horizon, asked.warm_up, calls)
    unseen = seen * load * asked.length.replications * asked.length.batch < _LOSSES_NEEDED
    if asked.method == "simulate" and unseen.any():
        raise InputError(
            f"the simulation is too short to vouch for the max_loss of "
            f"{layout.name_routes(unseen)}; it needs at least "
            f"{1.1 * _LOSSES_NEEDED / max(seen.min() * load, 1e-300):.2g}, or else use the "
            "evaluator 'importance-sampling'",
            ("horizon",),
        )
    if asked.method != "auto":
        yield asked
        return
    exact = ProductForm(layout, problem.first_guess(), 5 * QUICK_WORK).work
    sees = not unseen.any() and (asked.horizon is not None or asked.calls <= QUICK_CALLS)
    for method, suits in [
        ("simulate", sees and asked.warm_up is not None),
        ("exact", exact <= QUICK_WORK),
        ("simulate", sees and asked.horizon is not None),
        ("importance-sampling", sweep <= QUICK_SWEEP),
        ("simulate", sees),
        ("exact", exact < math.inf),
        ("belief-propagation", sweep <= QUICK_SWEEP),
        ("fixed-point", True),
    ]:
        if suits:
            yield asked.using(method)


def _why(sizing: "Sizing", met: bool) -> str:
    if sizing.optimal:
        return "nothing cheaper meets the targets"
    if sizing.best is None:
        return "no check could show a plan to be within the targets"
    return "the targets are met" if met else "the estimates are within the targets"


def _cautions(sizing: "Sizing", result: Evaluation, cut_short: str | None) -> Iterator[str]:
    if cut_short:
        state = "cheaper capacities may exist" if sizing.best else "the targets may not be met"
        yield f"the search was cut short ({cut_short}), so {state}"
    elif sizing.best is None:
        yield "these capacities may miss the targets: the last check could not tell"
    if result.approximate:
        wide = ", and it can be far too low for wide calls" * (result.method == "fixed-point")
        yield (
            f"these losses are estimated and unchecked: only an approximation vouches for "
            f"them{wide}; the evaluator 'importance-sampling' or 'simulate' would check them"
        )
    elif sizing.best and sizing.best[1].spread and sizing.leaner is not None:
        spare = int(np.sum(sizing.best[0] - sizing.leaner))
        if spare > 0 and sizing.problem.is_cheaper(sizing.leaner, sizing.best[0]):
            yield margin_warning(spare, "unit")
