"""The best use of a fixed total of servers, by a surcharge on each that is found by bisection."""

from collections.abc import Callable

import numpy as np

from lossnets._numerics.arrays import Ints
from lossnets.stations._planner.problem import Problem


def rationed(problem: Problem, priced: Callable[[float], Ints], precision: float) -> Ints:
    """The best allocation within any total. `priced` gives the optimum at a surcharge.

    The surcharge is found to a relative `precision`. Where stations tie, or routes open and close,
    none lands on the total. The answer then lies between the optima on either side.
    """
    total, over = problem.total, priced(0)
    if total is None or problem.used(over) <= total:
        return over
    low, high = problem.tolerance, problem.top_price
    if problem.used(under := priced(high)) > total:
        return problem.within_total(under)
    while problem.used(under) < total and high > low * (1 + precision):
        middle = priced(price := float(np.sqrt(low * high)))
        if problem.used(middle) > total:
            low, over = price, middle
        else:
            high, under = price, middle
    return problem.within_total(over, under)
