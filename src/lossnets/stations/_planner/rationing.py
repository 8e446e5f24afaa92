"""The best use of a fixed total of servers, as the approximation sees it.

A surcharge on every server, found by bisection, brings the plan close to the total. Where routes
open and close, no surcharge lands on it. So the plan just above the total is cut to fit, and is
then compared with the one just below.
"""

from collections.abc import Callable

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._planner.problem import Problem

_BISECTIONS = 12  # of the surcharge's logarithm, whose range is some 25: to within 1%

Merits = Callable[[Ints], Floats]  # of each row


def rationed(
    problem: Problem, priced: Callable[[float], Ints], merits: Merits, lowest: Ints
) -> Ints:
    """The best allocation within the total. `priced` gives the optimum at a surcharge."""
    total, over = problem.total or 0, priced(0)
    if problem.used(over) <= total:
        return over
    low, high = problem.tolerance, problem.top_price
    under = priced(high)
    for _ in range(_BISECTIONS):
        if problem.used(under) >= total:
            break
        middle = priced(price := float(np.sqrt(low * high)))
        if problem.used(middle) > total:
            low, over = price, middle
        else:
            high, under = price, middle
    ends = [problem.within_total(_cut(problem, end, merits, lowest)) for end in (over, under)]
    return ends[int(merits(np.array(ends)).argmax())]


def _cut(problem: Problem, allocation: Ints, merits: Merits, lowest: Ints) -> Ints:
    """Take away the servers that are missed least, a quarter of the excess at a time."""
    while (excess := int(problem.used(allocation)) - (problem.total or 0)) > 0:
        spare = (allocation - lowest)[: problem.stations]
        if not len(able := np.flatnonzero(spare > 0)):
            break
        count = max(min(excess, len(able)) // 4, 1)
        strides = np.minimum(np.maximum(excess // (4 * count), problem.steps[able]), spare[able])
        cuts = np.zeros((len(able) + 1, problem.size), np.int64)
        cuts[np.arange(len(able)) + 1, able] = strides
        here, *others = merits(allocation - cuts)
        order = np.argsort((here - np.array(others)) / strides, kind="stable")
        allocation = allocation - cuts[1 + order[:count]].sum(axis=0)
    return allocation
