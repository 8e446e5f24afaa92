"""Search for the allocation of servers with the highest value."""

from lossnets._arguments import one_of, optional_number, seed_sequence
from lossnets._errors import InputError
from lossnets._progress import Progress
from lossnets.stations import _methods
from lossnets.stations._evaluate import Evaluator, Servers
from lossnets.stations._layout import Layout
from lossnets.stations._model import StationNetwork
from lossnets.stations._plan import StoppingRule
from lossnets.stations._results import Optimisation

METHODS = ("auto", "planner", *_methods.NAMES)


def optimise(
    model: StationNetwork,
    *,
    method: str = "auto",
    start: Servers | None = None,
    seed: int = 0,
    evaluator: str = "auto",
    horizon: float | None = None,
    warm_up: float | None = None,
    stopping_rule: StoppingRule | None = None,
    form: str | None = None,
    power: float | None = None,
    solver: str | None = None,
    iterations: int | None = None,
    tolerance: float | None = None,
    norm: int | None = None,
    jobs: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    _budget: float | None = None,
) -> Optimisation:
    """The best allocation found. :func:`lossnets.optimise` describes the arguments."""
    one_of("method", method, METHODS)
    layout = Layout(model)
    estimator = Evaluator(layout, evaluator, horizon, warm_up, stopping_rule, jobs)
    first = None if start is None else layout.allocation(start, "start")
    move = {"form": form, "power": power, "solver": solver}
    settings = move | {"iterations": iterations, "tolerance": tolerance, "norm": norm}
    if method in _methods.NAMES:
        if time_limit is not None:
            raise InputError(f"is for the planner, not for {method!r}", ("time_limit",))
        return _methods.solve(
            _methods.configure(method, **settings), estimator, first, seed, progress
        )

    plain = evaluator if evaluator == "simpy" else None
    for name, value in {**settings, "stopping_rule": stopping_rule, "evaluator": plain}.items():
        if value is not None:
            cause = (
                f"{value!r} is for the papers' methods, such as 'functional-form', not the planner"
            )
            raise InputError(cause, (name,))
    from lossnets.stations._planner import plan  # it needs numba, which is slow to import

    return plan(
        layout,
        start=first,
        seed=seed_sequence(seed),
        evaluator=evaluator,
        horizon=estimator.horizon,
        warm_up=estimator.warm_up,
        jobs=estimator.jobs,
        time_limit=optional_number("time_limit", time_limit),
        progress=progress,
        budget=optional_number("_budget", _budget),
    )
