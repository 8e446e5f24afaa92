"""One run of one method on one problem, and the valuation of its answers. Each is a task."""

import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from lossnets._solve import evaluate as evaluate_network
from lossnets._validation.errors import ConvergenceError, InputError
from lossnets.links._model import LinkNetwork
from lossnets.stations._model.network import StationNetwork
from lossnets.stations._papers.solving import rounded
from lossnets.testbed._evaluator import Evaluator
from lossnets.testbed._methods import Method, incumbent
from lossnets.testbed._values import Reference, answer_values
from lossnets.testbed._workers import Result


def optimiser_run(
    model: StationNetwork,
    bounds: Any,
    start: Sequence[float],
    method: Method,
    budgets: Sequence[int],
    seed: int,
) -> Result:
    """Run with the last of the `budgets`, and note what the answer was at each of the others."""
    evaluate = Evaluator(model, budgets[-1], bounds=bounds, seed=seed)
    account, first = evaluate._account, evaluate._account.checked(start)
    with _outcome() as result:
        answer = account.checked(method(evaluate, first.copy(), evaluate.rng), "its answer")
        earlier = ([e for e in account.history if e.visits <= budget] for budget in budgets[:-1])
        answers = [*(incumbent(history, first) for history in earlier), answer]
        result["answers"] = rounded(answers).astype(int).tolist()  # type: ignore[arg-type]
    return result | {"visits": account.visits}


def approximation_run(
    model: LinkNetwork, losses: Sequence[float], method: Callable[..., Any] | str, seed: int
) -> Result:
    """The mean over routes of an approximation's distance from the true `losses`."""
    arrays = model.to_matrix()
    with _outcome() as result:
        if isinstance(method, str):
            found = evaluate_network(model, method=method, seed=seed, jobs=1)
            if not found.converged:
                raise ConvergenceError(found.warnings[0])
            estimates = np.array([route.raw_loss for route in found.routes.values()])
        else:
            estimates = np.asarray(method(*arrays), float)
        if estimates.shape != (len(losses),) or not np.isfinite(estimates).all():
            cause = f"must be {len(losses)} finite losses, one for each route"
            finite = f"{np.isfinite(estimates).sum()} finite numbers of {estimates.size}"
            raise InputError(f"{cause}, but has {finite}", ("its answer",))
        result["error"] = float(np.abs(estimates - losses).mean())
    return result


def valuation(
    model: StationNetwork, allocations: Any, reference: Reference, visits: float, seed: int
) -> Result:
    """The true values of some answers, and the half-widths of their intervals."""
    values, margins = answer_values(model, np.array(allocations, float), reference, visits, seed)
    return {"value": values.round(10).tolist(), "margin": margins.round(10).tolist()}


@contextmanager
def _outcome() -> Iterator[Result]:
    """A result with the CPU time of the block, and with the cause if a method fails in it."""
    result: Result = {}
    started = time.process_time()
    try:
        yield result
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = __file__.removesuffix("_runs.py").removesuffix("testbed/")
        theirs = [f for f in frames[1:] if not f.filename.startswith(ours)]
        place = f" (in {theirs[0].name}, line {theirs[0].lineno})" if theirs else ""
        result["failure"] = f"{type(error).__name__}: {error}{place}"
    result["seconds"] = round(time.process_time() - started, 4)
