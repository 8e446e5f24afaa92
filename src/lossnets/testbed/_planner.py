"""The planner's search, charged as any other method would be."""

import math
from contextlib import suppress

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._validation.errors import InputError
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.evaluators import Comparison, LaneEvaluator
from lossnets.stations._planner.meter import Meter
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.search import LocalSearch
from lossnets.stations._planner.survey import Survey
from lossnets.testbed._evaluator import Account, BudgetError


def plan(account: Account, start: Floats, rng: np.random.Generator) -> Ints:
    """Survey the approximation, and then search by simulation for as long as the budget lasts.

    The planner's exact chain and its last evaluation, which only reports, are left out.
    """
    if account.budget == math.inf:
        raise InputError("the planner needs a budget")
    problem, meter = Problem(account.layout), Meter(None, None)

    class Charged(LaneEvaluator):
        """Counts a visit once for each allocation that it serves."""

        def __call__(self, allocations: Ints, visits: float) -> Comparison:
            account.recommend(search.best.astype(float))
            before, lanes = meter.visits, len(allocations)
            if self.least(allocations) * lanes > account.remaining:
                raise BudgetError
            seen = super().__call__(allocations, 0.95 * min(visits, account.remaining) / lanes)
            cost = (meter.visits - before) * lanes
            if cost > account.remaining:
                raise BudgetError
            meter.visits, account.visits = before + cost, account.visits + cost
            return seen

    model = Approximation(problem, meter)
    simulator = Charged(model, np.random.SeedSequence(rng.integers(2**63)), None, 1)
    search = LocalSearch(model, simulator, problem.whole(account.checked(start)))
    optima = Survey(model, rng, search.adopt).run([search.best])
    with suppress(BudgetError):
        search.simulate(optima, account.remaining)
    return search.best
