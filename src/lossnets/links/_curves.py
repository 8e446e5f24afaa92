"""A quick model of the losses near one allocation, and the cheapest capacities under it.

With y = -log(1 - loss), a route's y is about the sum of one term for each of its links, as in
equation (3) of Jung et al. Here that term is a *curve* against the link's own capacity. It comes
from Kaufman and Roberts's recursion under thinned loads, so it has the steps that wide calls make.
Each route's curves are then scaled to add up to the loss that a better method has measured.
"""

import math
from typing import Any

import numpy as np

from lossnets import erlang
from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats, Ints
from lossnets.links import _rearrange
from lossnets.links._layout import Layout, Rows
from lossnets.links._problem import Problem

_NEAR = 16  # a curve has each of so many steps to either side, and as many more that spread out
_WORK = 2e8  # of the recursion over all links. A link past its share gets Hayward's approximation.
_CERTAIN = 1 - 1e-12  # stands in for a loss of 1, whose y is infinite
_HOPELESS = 1e6  # times its target: a curve is cut off here, which keeps its sums accurate


def proposal(
    problem: Problem, capacities: Ints, loss: Floats, freedom: int, held: int = -1
) -> Ints:
    """Capacities that are predicted to meet the targets, given the `loss` at `capacities`.

    `freedom` is one of `_rearrange`'s, and the link `held` stays as it is.
    """
    layout, rows = problem.layout, problem.layout.by_link
    route = rows.column
    reach = (8 * problem.spread + 2 * problem.widest + capacities / 4) / problem.step
    far = np.geomspace(_NEAR, np.maximum(reach, 2 * _NEAR), _NEAR + 1)[1:].astype(np.int64)
    steps = np.vstack([np.arange(1, _NEAR + 1)[:, None] + 0 * capacities, far])
    sides = problem.moved(capacities, -steps[::-1]), problem.moved(capacities, steps)
    values = np.ascontiguousarray(np.vstack([sides[0], capacities, sides[1]]).T)

    curves = _curves(rows, _thinned(layout, capacities, loss), values)
    loss = loss * (1 + 1e-8 * (loss > problem.limits))  # so that rounding cannot hide a miss
    corrections = _exponent(loss) / np.bincount(route, curves[:, len(steps)])
    scale = corrections.clip(1e-6, 1e100) / _exponent(problem.limits)
    curves = np.minimum(curves * (scale * (problem.limits < 1))[route, None], _HOPELESS)

    paid = layout.costs[layout.costs > 0]
    costs = np.maximum(layout.costs, 1e-3 * paid.min() if len(paid) else 1)
    places = _rearrange.cheapest(layout, curves, costs[:, None] * values, freedom, held)
    return values[np.arange(len(values)), places]


def unscaled(layout: Layout, capacities: Ints, loss: Floats) -> Floats:
    """The curves' own losses. They take `loss` only to thin the loads."""
    curves = _curves(layout.by_link, _thinned(layout, capacities, loss), capacities[:, None])
    return -np.expm1(-np.bincount(layout.by_link.column, curves[:, 0]))


def _thinned(layout: Layout, capacities: Ints, loss: Floats) -> Floats:
    """Each route's load on each of its links, less the part of its loss that the others cause."""
    route = layout.by_link.column
    own = _curves(layout.by_link, layout.loads[route], capacities[:, None])[:, 0]
    elsewhere = 1 - own / np.bincount(route, own)[route]
    return layout.loads[route] * np.exp(-elsewhere * _exponent(loss)[route])


def _curves(rows: Rows, loads: Floats, values: Ints) -> Floats:
    """Each route's y on each of its links, at each of that link's `values`."""
    link = np.repeat(np.arange(len(values)), np.diff(rows.start))
    exact = values.max(axis=1) * (np.diff(rows.start) + 10) <= _WORK / len(values) + 1e5
    curves = _recursion(rows, loads, np.ascontiguousarray(values), exact)
    if not exact.all():  # count in calls of the mean width
        offered = np.bincount(link, loads * rows.units, len(values))[~exact] + 1e-100
        width = (np.bincount(link, loads * rows.units**2.0, len(values))[~exact] / offered).clip(1)
        blocking = erlang.blocking((offered / width).clip(0, 1e15), values[~exact].T / width)
        per_unit = np.zeros(values.shape)
        per_unit[~exact] = (_exponent(blocking) / width).T
        curves += rows.units[:, None] * per_unit[link]
    return np.where(values[link] < rows.units[:, None], _exponent(np.ones(1)), curves + 1e-200)


@compiled
def _recursion(rows: Rows, loads: Any, values: Any, exact: Any) -> Any:
    """log G(c) - log G(c - units), where G(c) is the weight of the states that fit into c."""
    start, _, units = rows
    curves = np.zeros((len(units), values.shape[1]))
    for j in range(len(values)):
        if not exact[j]:
            continue
        top = widest = 0
        for value in values[j]:
            top = max(top, value)
        for k in range(start[j], start[j + 1]):
            widest = max(widest, units[k])
        weights, rises, total = np.zeros(top + 1), np.zeros(top + 2), 1.0
        weights[0] = 1
        for c in range(1, top + 1):
            for k in range(start[j], start[j + 1]):
                if units[k] <= c:
                    weights[c] += units[k] * loads[k] * weights[c - units[k]] / c
            rises[c] = math.log1p(weights[c] / total)
            total += weights[c]
            if total > 1e200:
                for before in range(max(c - widest, 0), c + 1):
                    weights[before] /= total
                total = 1.0
        for c in range(top, -1, -1):  # summed from the small end, to keep its digits
            rises[c] += rises[c + 1]
        for k in range(start[j], start[j + 1]):
            for place, value in enumerate(values[j]):
                curves[k, place] = rises[max(value + 1 - units[k], 0)] - rises[value + 1]
    return curves


def _exponent(loss: Floats) -> Floats:
    return -np.log1p(-np.minimum(loss, _CERTAIN))
