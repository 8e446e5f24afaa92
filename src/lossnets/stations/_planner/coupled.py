"""The search for one part: an approximation proposes, and the chain or a simulation decides.

1. A multistart search of the approximation finds a local optimum for each set of open stations
   that is worth a look (`survey`).
2. Screening compares those candidates for real, and corrects the approximation at each (`search`).
3. A local search tries whole-number moves from the best, on common random numbers (`evaluators`).
4. A last evaluation, on fresh random numbers, gives the figures that are reported (`answer`).

Every decision counts visits, states or arithmetic and never seconds, so one seed gives one answer.
A constant that is *empirical* has no derivation: ``benchmarks/planner.py`` is its only warrant.
"""

from collections.abc import Callable

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.balance import simulation_instead
from lossnets._presenting.progress import Progress
from lossnets._validation.errors import ConvergenceError, InputError, OutOfTimeError
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._planner.answer import Answer
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.evaluators import MODEST_CHAINS, SMALL_CHAINS, LaneEvaluator
from lossnets.stations._planner.meter import Meter
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.search import MOST_TO_CLIMB, LocalSearch
from lossnets.stations._planner.survey import Survey, first_guess
from lossnets.stations._results import Optimisation

# The default budget in visits: from a few seconds to about a minute, at the lanes' speed.
_BUDGET, _LARGEST_BUDGET = 8e7, 4e8
_FEWEST_RUNS = 8  # of the shortest kind, in a default budget: enough for each stage to have one
_LAST_SHARE = 0.3  # of the budget, for the last evaluation; empirical
_LONGEST_LAST = 2 * _LARGEST_BUDGET  # past this, the approximation stands in for that evaluation
_HURRIED_VISITS, _MOST_HURRIED = 3e6, 9e6  # that evaluation after an interruption: under a second


def plan(
    problem: Problem,
    evaluator: Evaluator,
    start: Floats | None,
    seed: np.random.SeedSequence,
    time_limit: float | None,
    progress: Progress | None,
    budget: float | None,
    share: float,
) -> Optimisation:
    """Plan a part with this `share` of the stations to be searched. `evaluator` has the options."""
    meter = Meter(time_limit, progress)
    model = Approximation(problem, meter)
    order, customers = seed.spawn(2)
    structured = evaluator.method != "simulate"
    simulator = LaneEvaluator(model, customers, evaluator.warm_up, evaluator.jobs, structured)
    search = LocalSearch(model, simulator, first_guess(problem))
    answer, cut_short = Answer(search), None
    try:
        given = [problem.whole(s) for s in (start, problem.current) if s is not None]
        optima = Survey(model, np.random.default_rng(order), search.adopt).run(given)
        search.adopt(optima[0], float(model.predict(optima[0][None])[0][0]))
        _refine(answer, optima, evaluator, budget and budget * share, share)
    except (OutOfTimeError, KeyboardInterrupt) as reason:
        cut_short = "time limit reached" if isinstance(reason, OutOfTimeError) else "interrupted"
        meter.time_limit = None
        exact = structured and search.chain_size(search.best) <= SMALL_CHAINS
        answer.evaluate(exact, _HURRIED_VISITS * share, _MOST_HURRIED)
    return answer.result(cut_short)


def _refine(
    answer: Answer, optima: list[Ints], evaluator: Evaluator, budget: float | None, share: float
) -> None:
    """Search among the approximation's local `optima` and near them, and evaluate the winner."""
    search, best = answer.search, optima[0][None]
    method, horizon = evaluator.method, evaluator.horizon
    problem, simulator = search.problem, search.simulator
    if method == "exact" and search.chain_size(optima[0]) > MODEST_CHAINS:
        cause = problem.layout.shortcuts.no_chain or "its chains are too large to search"
        raise InputError(f"cannot be 'exact' for this model: {cause}", ("evaluator",))
    most = budget or _LONGEST_LAST
    if budget is None:
        # The roots let the time grow with the number of parts as it does with that of stations.
        grown = _BUDGET * np.sqrt(max(problem.size / MOST_TO_CLIMB, 1) * share)
        budget = min(max(grown, _FEWEST_RUNS * simulator.least(best)), _LARGEST_BUDGET)
    last = _LAST_SHARE * budget
    if horizon is not None:
        last, most = simulator.visits(best, horizon), np.inf
        if last > 1e15:
            raise InputError(f"a simulation of {last:.0e} visits would never end", ("horizon",))
        budget = max(budget, last / _LAST_SHARE)
    search.meter.budget, search.horizon = budget, simulator.horizon(best, last)
    lengthened = horizon is not None and last < (1 + 1e-3) * simulator.least(best)

    def solves(limit: float) -> bool:
        return method != "simulate" and search.chain_size(search.best) <= limit

    def solved_by(climb: Callable[[], None]) -> bool:
        try:
            climb()
            answer.evaluate(True, last, most)
        except ConvergenceError as error:
            failures.append(simulation_instead(error, method))
            return False
        return True

    failures: list[str] = []
    is_small = method == "exact" or (solves(SMALL_CHAINS) and search.solvable(optima))
    if is_small and solved_by(lambda: search.solve(optima)):
        return
    search.simulate(optima, budget - last)
    if solves(MODEST_CHAINS) and solved_by(search.finish):
        return
    answer.notes += failures[:1]
    if lengthened:
        answer.notes.append(
            f"the horizon was too short for the planner, which measured about {search.horizon:.3g}"
        )
    answer.confirm(last, most)
