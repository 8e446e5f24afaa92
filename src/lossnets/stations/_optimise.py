"""Search for the allocation of servers with the highest value."""

from collections.abc import Mapping

from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import optional_number, seed_sequence
from lossnets._validation.errors import InputError
from lossnets.stations import _papers
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._results import Optimisation

METHODS = ("auto", "planner", *_papers.NAMES)


def optimise(
    evaluator: Evaluator,
    method: str,
    start: object,
    seed: int,
    settings: Mapping[str, object],
    time_limit: float | None,
    progress: Progress | None,
    budget: float | None,
) -> Optimisation:
    """The best allocation found. The `settings` of the papers' methods are None if not given."""
    first = None if start is None else evaluator.layout.allocation(start, "start")
    if method in _papers.NAMES:
        if time_limit is not None:
            raise InputError(f"is for the planner, not for {method!r}", ("time_limit",))
        optimiser = _papers.configure(method, **settings)
        return _papers.solve(optimiser, evaluator, first, seed, progress)

    plain = "simpy" if evaluator.method == "simpy" else None
    foreign = {**settings, "stopping_rule": evaluator.stopping_rule, "evaluator": plain}
    for name, value in foreign.items():
        if value is not None:
            cause = "is for the papers' methods, such as 'functional-form', not the planner"
            raise InputError(f"{value!r} {cause}", (name,))
    from lossnets.stations._planner import plan  # it needs numba, which is slow to import

    time_limit = optional_number("time_limit", time_limit)
    budget = optional_number("_budget", budget)
    return plan(evaluator, first, seed_sequence(seed), time_limit, progress, budget)
