"""Search for the allocation of servers with the highest value."""

from collections.abc import Mapping

from lossnets._planning.meter import Meter
from lossnets._presenting.progress import Progress
from lossnets._validation.arguments import optional_number, whole_number
from lossnets._validation.errors import InputError
from lossnets.stations import _papers
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._papers.box import BoxSearch
from lossnets.stations._planner import plan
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
        evaluator.layout.paths  # noqa: B018  (which refuses what they cannot take)
        if time_limit is not None:
            raise InputError(f"is for the planner, not for {method!r}", ("time_limit",))
        if evaluator.layout.network.total_servers is not None:
            cause = f"the method {method!r} sets each station by itself, and cannot keep to a total"
            raise InputError(f"{cause}; use the planner", ("total_servers",))
        optimiser = _papers.configure(method, **settings)
        result = _papers.solve(optimiser, evaluator, first, seed, progress)
        if result.evaluated_by != "exact" or result.visits or isinstance(optimiser, BoxSearch):
            return result
        return result._noting("nothing in this search is random", seed=seed or None)

    plain = "simpy" if evaluator.method == "simpy" else None
    foreign = {**settings, "stopping_rule": evaluator.stopping_rule, "evaluator": plain}
    for name, value in foreign.items():
        if value is not None:
            cause = "is for the papers' methods, such as 'functional-form', not the planner"
            raise InputError(f"{value!r} {cause}", (name,))
    budget, meter = optional_number("_budget", budget), Meter(time_limit, progress)
    return plan(evaluator, first, whole_number("seed", seed, 0), meter, budget)
