"""Run every method on every problem, and measure each answer against the best known."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from lossnets._installation import digest
from lossnets._presenting.progress import Progress
from lossnets._solve import EVALUATE_METHODS
from lossnets._validation.arguments import finite_number, one_of, whole_number
from lossnets._validation.errors import InputError, placed
from lossnets.testbed._evaluator import FEWEST_VISITS, Evaluator
from lossnets.testbed._methods import method, name_of
from lossnets.testbed._problems import LinkProblem, Problem
from lossnets.testbed._results import Comparison, Run, summarise
from lossnets.testbed._runs import approximation_run, optimiser_run, valuation
from lossnets.testbed._tasks import Batch, run_tasks
from lossnets.testbed._values import SIDE_BY_SIDE
from lossnets.testbed._workers import Result

Runner = Callable[[Batch], list[Result]]

_CHECKPOINTS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)  # shares of a single budget, for the curves
_VALUING_VISITS = 1e7


def compare(
    methods: Mapping[str, Callable[..., Any] | str],
    problems: Iterable[Problem] | Iterable[LinkProblem],
    *,
    budget: float | Sequence[float] | None = None,
    runs: int = 1,
    seed: int = 0,
    tolerance: float = 0.01,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | bool = True,
    runner: Runner | None = None,
) -> Comparison:
    """Run each method on each problem, and return how near each came to the best known answer.

    A method that raises an error, overspends or crashes loses that run, and the others go on.

    Parameters
    ----------
    methods
        Functions, or the names of the library's methods, each under a label of your choice. For
        stations, a function takes ``(evaluate, start, rng)`` and returns the servers. For links, it
        takes ``(uses, loads, capacities)`` and returns each route's loss.
    budget
        For stations, the visits that one run may simulate. With a list, each method runs afresh at
        each budget.
    runs
        How often each method runs on each problem. In a run, all methods have the same start.
    seed
        One seed gives one result, however many workers there are.
    tolerance
        The largest gap that counts as solving a problem.
    jobs, scheduler
        The local processes, by default one a core; or else the address of a Dask scheduler.
    store
        A folder in which each finished run is saved. The same call then resumes, and a call with a
        new or changed method runs only that one.
    progress
        True for a bar on standard error, False for none, or a function to call with a description
        and the share done.
    runner
        In place of the last four: a function that does the work of :func:`run_tasks`.
    """
    listed = _listed(problems)
    if not isinstance(methods, Mapping) or not methods:
        raise InputError("must map labels to methods, such as {'mine': mine}", ("methods",))
    for label, given in methods.items():
        if not (callable(given) or isinstance(given, str)):
            raise InputError(f"must be a function or a name, not {given!r:.60}", ("methods", label))
    if runner and (jobs, scheduler, store, progress) != (None, None, None, True):
        raise InputError("takes the place of jobs, scheduler, store and progress", ("runner",))
    options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "store": store}
    runner = runner or partial(run_tasks, **options, progress=progress)
    seed, numbers = whole_number("seed", seed, 0), range(whole_number("runs", runs, 1))
    if (tolerance := finite_number("tolerance", tolerance, zero=True)) >= 1:
        raise InputError("must be a share below 1, such as 0.05 for 5%", ("tolerance",))
    if isinstance(listed[0], Problem):
        found = list(_optimisers(methods, listed, _budgets(budget), numbers, seed, runner))
    elif budget is not None:
        raise InputError("does not apply to problems on links", ("budget",))
    else:
        found = list(_approximations(methods, listed, numbers, seed, runner))
    names = {label: name for label, given in methods.items() if (name := name_of(given))}
    return summarise(found, listed, tolerance, names)


def _listed(problems: Any) -> list[Any]:
    listed = list(problems) if isinstance(problems, Iterable) else [problems]
    if {type(problem) for problem in listed} not in ({Problem}, {LinkProblem}):
        cause = "must be one or more problems of one kind, such as suite('tandem')"
        raise InputError(cause, ("problems",))
    if len({problem.name for problem in listed}) < len(listed):
        raise InputError("must have different names", ("problems",))
    return listed


def _budgets(budget: Any) -> dict[int, list[int]]:
    """Each budget, with those at which its runs' answers are noted."""
    given = np.atleast_1d(np.array(budget, object)).tolist()
    if budget is None or not given:
        raise InputError("is needed: the visits that a run may simulate", ("budget",))
    budgets = sorted({int(finite_number("budget", visits)) for visits in given})
    if budgets[0] < FEWEST_VISITS:
        raise InputError(f"must be at least {FEWEST_VISITS:,} visits", ("budget",))
    shares = _CHECKPOINTS if len(budgets) == 1 else (1,)
    return {visits: [round(share * visits) for share in shares] for visits in budgets}


def _seed(*identity: object) -> int:
    return int(digest(repr(identity)), 16)


def _starts(problem: Problem) -> list[list[float]]:
    """A problem's starts, once its model, its bounds and they have been checked."""
    evaluator = Evaluator(problem.model, FEWEST_VISITS, bounds=problem.bounds)
    fewest, most = (end.tolist() for end in evaluator.bounds)
    starts = [evaluator._account.checked(start, "each start").tolist() for start in problem.starts]
    if not np.allclose(starts, np.array(problem.starts, float), rtol=0, atol=1e-3):
        cause = f"must lie within the bounds, which are from {fewest} to {most} servers"
        raise InputError(cause, ("starts",))
    return starts


def _optimisers(
    methods: Mapping[str, Any],
    problems: list[Problem],
    budgets: dict[int, list[int]],
    numbers: range,
    seed: int,
    runner: Runner,
) -> Iterator[list[Run]]:
    """For each run, its outcome at each of its checkpoints."""
    functions = {label: method(m) if isinstance(m, str) else m for label, m in methods.items()}
    calls: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    for p in problems:
        with placed(p.name):
            starts = _starts(p)
        calls |= {
            (p.name, label, budget, n): (
                *(p.model, p.bounds, starts[n % len(starts)], function, checkpoints),
                _seed(seed, p.name, budget, n),
            )
            for label, function in functions.items()
            for budget, checkpoints in budgets.items()
            for n in numbers
        }
    batch = Batch("running", optimiser_run, calls, ("problem", "method", "budget", "run"))
    results = dict(zip(calls, runner(batch), strict=True))
    answers: dict[str, set[tuple[int, ...]]] = {p.name: set() for p in problems}
    for (name, *_), result in results.items():
        answers[name].update(map(tuple, result.get("answers", ())))
    values = _values(problems, answers, seed, runner)
    best = {p.name: p.best_value for p in problems}
    best |= {
        name: max(values[name].values(), default=(0,))[0] for name in best if best[name] is None
    }

    for (name, label, budget, n), result in results.items():
        run = Run(
            name, label, n, budget, visits=result.get("visits"), seconds=result.get("seconds")
        )
        if "answers" not in result:
            yield [run._replace(budget=b, failure=result["failure"]) for b in budgets[budget]]
            continue
        pairs = zip(budgets[budget], map(tuple, result["answers"]), strict=True)
        yield [run.answered(b, c, *values[name][c], best[name] or 0.0) for b, c in pairs]


def _values(
    problems: list[Problem], answers: Mapping[str, set[tuple[int, ...]]], seed: int, runner: Runner
) -> dict[str, dict[tuple[int, ...], tuple[float, float]]]:
    """By problem and answer, the true value and the half-width of its interval."""
    calls: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    for p in problems:
        rows, known = sorted(answers[p.name]), [tuple(p.best_servers)] if p.best_servers else []
        reference = (p.best_value, float(np.ptp(p.best_value_ci or 0)) / 2) if known else None
        for n in range(0, len(rows), SIDE_BY_SIDE - 1):
            allocations = [*known, *rows[n : n + SIDE_BY_SIDE - 1]]
            stream = _seed("valuation", seed, p.name)
            calls[p.name, n] = p.model, allocations, reference, _VALUING_VISITS, stream
    values: dict[str, dict[tuple[int, ...], tuple[float, float]]] = {p.name: {} for p in problems}
    results = runner(Batch("valuing the answers", valuation, calls, ("problem", "first")))
    for ((name, _), call), result in zip(calls.items(), results, strict=True):
        if "failure" in result:
            raise ChildProcessError(f"the answers to {name} have no value: {result['failure']}")
        pairs = zip(result["value"], result["margin"], strict=True)
        values[name] |= zip(call[1], pairs, strict=True)
    return values


def _approximations(
    methods: Mapping[str, Any],
    problems: list[LinkProblem],
    numbers: range,
    seed: int,
    runner: Runner,
) -> Iterator[list[Run]]:
    for given in methods.values():
        if isinstance(given, str):
            one_of("method", given, EVALUATE_METHODS["links"])
    calls: dict[tuple[Any, ...], tuple[Any, ...]] = {
        (p.name, label, n): (p.model, p.losses, given, _seed(seed, p.name, n))
        for p in problems
        for label, given in methods.items()
        for n in numbers
    }
    batch = Batch("running", approximation_run, calls, ("problem", "method", "run"))
    for (name, label, n), result in zip(calls, runner(batch), strict=True):
        gap, seconds = min(result.get("error", 1.0), 1.0), result.get("seconds")
        yield [Run(name, label, n, gap=gap, seconds=seconds, failure=result.get("failure"))]
