"""The planner's search, charged as any other method would be."""

import math
from contextlib import suppress

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._planning.meter import Meter
from lossnets._simulator.lanes import LANES
from lossnets._validation.errors import InputError
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._planner.approximation import Approximation
from lossnets.stations._planner.comparison import Comparison
from lossnets.stations._planner.measures import Simulator
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.search import Search
from lossnets.stations._planner.survey import survey
from lossnets.testbed._evaluator import Account, BudgetError


def plan(account: Account, start: Floats, rng: np.random.Generator) -> Ints:
    """Survey the approximation, and then search by simulation for as long as the budget lasts.

    The planner's exact chain and its last evaluation, which only reports, are left out.
    """
    if account.budget == math.inf:
        raise InputError("the planner needs a budget")
    problem = Problem(account.layout)

    class Charged(Simulator):
        """Counts a visit once for each allocation that it serves."""

        def least(self, allocations: Ints) -> float:
            return super().least(allocations) * len(allocations)

        def __call__(self, rows: Ints, effort: float, needed: int = LANES) -> Comparison:
            account.recommend(search.best.astype(float))
            before, effort = self.spent, min(effort, account.remaining)
            rows = rows[: min(max(needed, int(effort / super().least(rows))), LANES)]
            if self.least(rows) > account.remaining:
                raise BudgetError
            seen = super().__call__(rows, 0.95 * effort / len(rows))
            cost = round(self.spent - before) * len(rows)
            if cost > account.remaining:
                raise BudgetError
            self.spent, account.visits = before + cost, account.visits + cost
            return seen

    model, options = Approximation(problem, Meter()), Evaluator(account.layout, "simulate", jobs=1)
    seed = np.random.SeedSequence(rng.integers(2**63))
    simulator = Charged(account.layout, options, model.visit_rate, model.meter, seed)
    search = Search(model, problem.whole(account.checked(start)))
    optima = survey(model, [search.best], rng, search.adopt)
    with suppress(BudgetError):
        search.run(simulator, np.array(optima), account.remaining)
    return search.best
