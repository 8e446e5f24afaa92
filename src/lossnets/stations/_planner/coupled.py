"""The search for one part: an approximation proposes, and the chain or a simulation decides.

1. A `survey` of the approximation finds a local optimum for each set of open stations that is
   worth a look.
2. The `search` compares those for real, and climbs from the best by whole-number moves. Each
   comparison corrects the approximation, which proposes the next moves.
3. A last evaluation, on fresh random numbers, gives the figures that are reported (`checking`).

Every decision counts work and never seconds, so one seed gives one answer. A constant that is
*empirical* has no derivation, and ``benchmarks/planner.py`` is its warrant.
"""

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.balance import simulation_instead
from lossnets._planning.confirming import confirm
from lossnets._planning.meter import Meter
from lossnets._validation.errors import ConvergenceError, InputError
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._evaluation.rare import Splitter
from lossnets.stations._planner.answer import answer
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.checking import Checker
from lossnets.stations._planner.measures import QUICK_SOLVES, Simulator, Solver
from lossnets.stations._planner.problem import Problem, distinct
from lossnets.stations._planner.result import PartPlan
from lossnets.stations._planner.search import MOST_TO_CLIMB, RIVALS, Search
from lossnets.stations._planner.survey import survey

# The default budget in visits: from a few seconds to about a minute, at the lanes' speed. It grows
# with the root of the stations, past so many.
_BUDGET, _LARGEST_BUDGET, _FEW_STATIONS = 8e7, 4e8, 24
_FEWEST_RUNS = 8  # of the shortest kind, in a default budget: enough for each stage to have one
_LAST_SHARE = 0.3  # of the budget, for the last evaluation; empirical
_HURRIED_VISITS = 3e6  # in the last evaluation after an interruption: well under a second


def plan(
    problem: Problem,
    options: Evaluator,
    start: Floats | None,
    seed: np.random.SeedSequence,
    meter: Meter,
    budget: float | None,
    share: float,
) -> PartPlan:
    """Plan a part that has this `share` of the stations to be searched, and of any `budget`."""
    model, (order, customers) = Approximation(problem, meter), seed.spawn(2)
    search, notes = Search(model, problem.first_guess()), list[str]()
    simulator = Simulator(problem.layout, options, model.visit_rate, meter, customers)
    checker, finished = Checker(search, Solver(problem.layout, meter), simulator), False
    with meter.interruptible():
        given = [problem.current, None if start is None else problem.with_no_reserves(start)]
        starts = [problem.whole(each) for each in given if each is not None]
        optima = np.array(survey(model, starts, np.random.default_rng(order), search.adopt))
        search.adopt(optima[0], model.predict(optima[:1])[0][0])
        _refine(checker, optima, options, _allot(checker, options, budget, share), notes)
        finished = True
    if not (finished or checker.passed):
        checker.visits, checker.most = _HURRIED_VISITS * share, 3 * _HURRIED_VISITS
        simulator.splitter = None
        checker.check(search.best, _work(checker, search.best, options) <= QUICK_SOLVES)
    return answer(search, checker.finding, notes)


def _allot(checker: Checker, options: Evaluator, budget: float | None, share: float) -> float:
    """Share the visits between the search and the last evaluation. Return those of the search."""
    search, simulator, best = checker.search, checker.simulator, checker.search.best[None]
    # The roots let the time grow with the number of parts as it does with that of stations.
    grown = _BUDGET * np.sqrt(max(search.problem.stations / _FEW_STATIONS, 1) * share)
    usual = min(max(grown, _FEWEST_RUNS * simulator.least(best)), _LARGEST_BUDGET)
    given = budget and budget * share
    last, checker.most = _LAST_SHARE * (given or usual), given or 2 * _LARGEST_BUDGET
    if options.horizon is not None:
        last, checker.most = simulator.visits(best, options.horizon), np.inf
        if last > 1e15:
            raise InputError(f"a simulation of {last:.0e} visits would never end", ("horizon",))
    checker.visits = search.last_visits = max(last, simulator.least(best))
    longest = simulator.length(best, max(last, _LAST_SHARE * usual))
    horizon = longest.replications * longest.batch
    simulator.splitter = Splitter.of(search.problem.layout, options.method, horizon, rarest=1)
    search.meter.expect(visits := max(given or usual, last / _LAST_SHARE))
    return float(visits - last)


def _work(checker: Checker, allocation: Ints, options: Evaluator) -> float:
    """The work of solving an allocation and its single steps. It is infinite if ruled out."""
    problem = checker.search.problem
    if options.method not in ("auto", "exact") or problem.size > MOST_TO_CLIMB:
        return np.inf
    return checker.solver.work(problem.with_steps(allocation))


def _refine(
    checker: Checker, optima: Ints, options: Evaluator, effort: float, notes: list[str]
) -> None:
    """Search among the approximation's `optima` and near them, and evaluate the winner."""
    search, problem = checker.search, checker.search.problem

    def solved(candidates: Ints, must_settle: bool) -> bool:
        """Search by exact solutions, and return whether that gave the plan."""
        try:
            search.run(checker.solver, candidates, effort)
            gives_up = must_settle and search.unsettled
            search.unsettled = search.unsettled if options.method == "exact" else None
            if not gives_up:
                checker.check(search.best, exactly=True)
        except ConvergenceError as error:
            notes[:] = [simulation_instead(error, options.method)]
            return False
        return not gives_up

    best, *others = (_work(checker, rival, options) for rival in optima[:RIVALS])
    if options.method == "exact" and best == np.inf:
        cause = problem.layout.shortcuts.no_chain or "its chains are too large to search"
        raise InputError(f"cannot be 'exact' for this model: {cause}", ("evaluator",))
    quick = best <= QUICK_SOLVES and np.isfinite(others).all()
    if (quick or options.method == "exact") and solved(optima, options.method != "exact"):
        return
    search.run(checker.simulator.for_searching(), distinct(search.best, optima), effort)
    if _work(checker, search.best, options) < np.inf and solved(search.best[None], False):
        notes.clear()  # of an earlier failure, which no longer matters
        return
    length = checker.simulator.length(search.best[None], checker.visits)
    measured = length.replications * length.batch
    if options.horizon and measured > 1.5 * options.horizon:
        notes.append(
            f"the horizon was too short for the planner, which measured about {measured:.3g}"
        )
    search.meter.doing = "evaluating the plan"
    confirm(checker, search.best)
