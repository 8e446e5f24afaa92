"""The default optimiser: an approximation proposes, and the chain or a simulation decides.

1. A survey of the approximation finds the sets of stations that are worth opening (`_survey`).
2. Heats judge those finds for real, and correct the approximation at each (`_search`).
3. A climb tries whole-number moves from the best, side by side on the same customers (`_lanes`).
4. A last evaluation, on fresh random numbers, gives the figures that are reported (`_answer`).

Every decision counts visits, states or arithmetic and never seconds, so one seed gives one answer.
"""

import time
from contextlib import suppress

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._presenting.progress import Progress
from lossnets._validation.errors import ConvergenceError, InputError, OutOfTimeError
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._planner.answer import Answer
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.evaluators import LaneEvaluator
from lossnets.stations._planner.meter import Meter
from lossnets.stations._planner.neighbours import LocalModel
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.search import (
    MODEST_CHAINS,
    MOST_TO_CLIMB,
    SMALL_CHAINS,
    LocalSearch,
)
from lossnets.stations._planner.survey import Survey, first_guess
from lossnets.stations._results import Optimisation

# The default budget in visits. It grows for a network that is large or slow to settle.
_BUDGET, _LARGEST_BUDGET = 8e7, 4e8
_LAST_SHARE = 0.3  # of the budget, for the last evaluation
_HURRIED_VISITS = 3e6  # the last evaluation after an interruption: a few tenths of a second
_REPAIRS, _TRIMMINGS = 4, 3


def plan(
    evaluator: Evaluator,
    start: Floats | None,
    seed: np.random.SeedSequence,
    time_limit: float | None,
    progress: Progress | None,
    budget: float | None,
) -> Optimisation:
    """Find the best whole numbers of servers. The arguments are those of `optimise`, checked."""
    started, meter = time.process_time(), Meter(time_limit, progress)
    problem = Problem(evaluator.layout)
    model = Approximation(problem, meter)
    order, customers = seed.spawn(2)
    simulator = LaneEvaluator(model, meter, customers, evaluator.warm_up, evaluator.jobs)
    search = LocalSearch(model, meter, simulator, first_guess(problem))
    answer = Answer(search)
    try:
        given = [
            problem.whole(servers) for servers in (start, answer.current) if servers is not None
        ]
        optima = Survey(model, meter, np.random.default_rng(order), search.adopt).run(given)
        search.adopt(optima[0], float(model.predict(optima[0][None])[0][0]))
        _refine(search, answer, optima, evaluator.method, evaluator.horizon, budget)
        cut_short = None
    except (OutOfTimeError, KeyboardInterrupt) as reason:
        cut_short = "time limit reached" if isinstance(reason, OutOfTimeError) else "interrupted"
        meter.time_limit = None
        exact = evaluator.method != "simulate" and search.chain_size(search.best) <= SMALL_CHAINS
        answer.evaluate(exact, _HURRIED_VISITS, most=3 * _HURRIED_VISITS)
    return answer.result(cut_short, started)


def _refine(
    search: LocalSearch,
    answer: Answer,
    optima: list[Ints],
    evaluator: str,
    horizon: float | None,
    budget: float | None,
) -> None:
    """Search among the survey's `finds` and near them, and evaluate the winner."""
    problem, meter, simulator = search.problem, search.meter, search.simulator
    best = optima[0][None]
    if evaluator == "exact" and search.chain_size(optima[0]) > MODEST_CHAINS:
        cause = problem.layout.not_markovian or "its chains are too large to search"
        raise InputError(f"cannot be 'exact' for this model: {cause}", ("evaluator",))
    most = budget or 2 * _LARGEST_BUDGET
    if budget is None:
        grown = _BUDGET * np.sqrt(problem.size / MOST_TO_CLIMB)
        budget = min(max(_BUDGET, grown, 8 * simulator.least(best)), _LARGEST_BUDGET)
    last = _LAST_SHARE * budget
    if horizon is not None:
        last = most = simulator.visits(best, horizon)
        if last > 1e15:
            raise InputError(f"a simulation of {last:.0e} visits would never end", ("horizon",))
        budget = max(budget, last / _LAST_SHARE)
    meter.budget, search.horizon = budget, simulator.horizon(best, last)

    def solves(limit: float) -> bool:
        return evaluator != "simulate" and search.chain_size(search.best) <= limit

    if evaluator == "exact" or (solves(SMALL_CHAINS) and search.solvable(optima)):
        with suppress(ConvergenceError):  # the result then says that it was simulated
            search.solve(optima)
            return answer.evaluate(True, last, most)
    search.simulate(optima, budget - last)
    if solves(MODEST_CHAINS):
        with suppress(ConvergenceError):
            search.finish()
            return answer.evaluate(True, last, most)

    return _confirm(search, answer, last, most)


def _confirm(search: LocalSearch, answer: Answer, last: float, most: float) -> None:
    """Simulate the winner afresh. Mend it if it misses a target, and trim it if it has room."""
    meter = search.meter
    meter.doing = "evaluating the plan"
    answer.evaluate(False, last, most)
    for _ in range(_REPAIRS):
        if answer.comparison.exact or answer.met().all():
            break
        search.caution += 1
        local = LocalModel(search.model, answer.comparison)
        repaired = search.repair(local, search.best, search.goals(answer.comparison))
        if (repaired == search.best).all():
            break
        search.adopt(repaired, float(local.predict(repaired[None])[0][0]))
        meter.budget += last
        answer.evaluate(False, last, most)
    for _ in range(_TRIMMINGS * search.problem.constrained):
        if not (answer.met().all() and answer.trim(last, most)):
            break
