"""Kaufman and Roberts's recursion, in as many dimensions as there are links.

Let g(u) be the product form's total weight over the states that hold u units of the links. For any
link j in use, u_j g(u) = Σ_r A_jr ν_r g(u - A_r). The time is linear in the number of routes and
in Π (C_j + 1), so this suits few links, however many routes share them.
"""

import math
from typing import Any

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.balance import check_balance

_NOTHING = -(2**60)  # the exponent of a weight of zero


def losses(uses: Ints, loads: Floats, capacities: Ints) -> Floats:
    """Each route's loss, as a sum of positive terms, so that a tiny one keeps its digits."""
    loss, held = _means(uses, capacities, *_weights(uses, loads, capacities))
    check_balance(1, uses @ (loads * (1 - loss)), held, uses @ loads)
    return loss


def log_weights(uses: Ints, loads: Floats, capacities: Ints) -> Floats:
    """log g(u), with an axis for each link."""
    fraction, exponent = _weights(uses, loads, capacities)
    with np.errstate(divide="ignore"):
        return (np.log(fraction) + exponent * math.log(2)).reshape(capacities + 1)


@compiled(forceinline=True)
def _advance(held: Any, capacities: Any) -> int:
    """Step to the next point of the lattice, and return a link that is in use there."""
    j = len(held) - 1
    while j > 0 and held[j] == capacities[j]:
        held[j] = 0
        j -= 1
    held[j] += 1
    return j


@compiled(nogil=True)
def _weights(uses: Any, loads: Any, capacities: Any) -> Any:
    """g as fractions and powers of two, which can neither overflow nor underflow."""
    links, routes = uses.shape
    size, back = 1, np.zeros(routes, np.int64)
    for j in range(links - 1, -1, -1):
        for r in range(routes):
            back[r] += size * uses[j, r]
        size *= capacities[j] + 1
    fraction, exponent = np.zeros(size), np.zeros(size, np.int64)
    fraction[0] = 1.0
    held = np.zeros(links, np.int64)
    for point in range(1, size):
        j = _advance(held, capacities)
        total, scale = 0.0, _NOTHING
        for r in range(routes):
            if uses[j, r] == 0:
                continue
            fits = True
            for i in range(links):
                fits &= uses[i, r] <= held[i]
            term = uses[j, r] * loads[r] * fraction[point - back[r]] if fits else 0.0
            if term > 0:
                power = exponent[point - back[r]]
                if power > scale:
                    total, scale = math.ldexp(total, max(scale - power, -2000)), power
                total += math.ldexp(term, max(power - scale, -2000))
        fraction[point], extra = math.frexp(total / held[j])
        exponent[point] = scale + extra
    return fraction, exponent


@compiled(nogil=True)
def _means(uses: Any, capacities: Any, fraction: Any, exponent: Any) -> Any:
    """The chance that each route is blocked, and the mean units held on each link."""
    links, routes = uses.shape
    top = 0
    for power in exponent:
        top = max(top, power)
    total, blocked, held = 0.0, np.zeros(routes), np.zeros(links, np.int64)
    mean_held = np.zeros(links)
    for point in range(len(fraction)):
        weight = math.ldexp(fraction[point], max(exponent[point] - top, -2000))
        if weight > 0:
            total += weight
            for j in range(links):
                mean_held[j] += weight * held[j]
            for r in range(routes):
                full = False
                for j in range(links):
                    full |= held[j] + uses[j, r] > capacities[j]
                blocked[r] += weight * full
        _advance(held, capacities)
    for r in range(routes):
        blocked[r] /= total
    for j in range(links):
        mean_held[j] /= total
    return blocked, mean_held
