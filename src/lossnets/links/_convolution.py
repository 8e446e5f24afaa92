"""The product form, convolved one route at a time.

A link is *open* from the first of its routes to the last. A state is the units held on the open
links, and carries its weight and, for each route, the chance that a link already closed blocks
that route. The time depends on how many links are open at once and not on how many there are, so
this suits chains, trees, and few routes over many links.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.balance import check_balance
from lossnets.links._reduction import ceiling

MAX_MOVES = 20_000_000  # in one step, for the sake of memory


class Part(NamedTuple):
    """Routes that affect one another: for each, its load and its units by link."""

    uses: list[dict[int, int]]
    loads: list[float]
    capacities: dict[int, int]

    def most_calls(self, r: int) -> int:
        """The most calls of route r that have any weight."""
        fit = min(self.capacities[j] // units for j, units in self.uses[r].items())
        return min(fit, ceiling(self.loads[r])) if self.loads[r] else 0

    def routes_on(self) -> dict[int, dict[int, int]]:
        """For each link, its units by route."""
        result: dict[int, dict[int, int]] = {j: {} for j in self.capacities}
        for r, uses in enumerate(self.uses):
            for j, units in uses.items():
                result[j][r] = units
        return result


def plan(part: Part, limit: float) -> tuple[float, list[int]]:
    """A bound on the work, and an order that keeps few links open. Gives up past `limit`."""
    routes_on = part.routes_on()
    left = Counter({j: len(routes) for j, routes in routes_on.items()})
    width = {j: math.log(capacity + 1) for j, capacity in part.capacities.items()}
    opened: set[int] = set()
    waiting, order, states, work = set(range(len(part.loads))), [], 1.0, 0.0

    def growth(r: int) -> tuple[float, int]:
        return sum(width[j] * ((left[j] > 1) - (j in opened)) for j in part.uses[r]), r

    while waiting:
        near = {r for j in opened for r in routes_on[j] if r in waiting} or waiting
        order.append(r := min(near, key=growth))
        waiting.remove(r)
        left.subtract(part.uses[r].keys())
        opened = {j for j in opened | part.uses[r].keys() if left[j]}
        moves = states * (part.most_calls(r) + 1)
        states = min(moves, math.exp(min(sum(width[j] for j in opened), 100)))
        work += 2e5 + 1e3 * len(near) + moves * (50 + 10 * len(opened) + 2 * len(part.loads))
        if work > limit or moves > MAX_MOVES or states * len(part.loads) > 2 * MAX_MOVES:
            return math.inf, []
    return work, order


def losses(part: Part, order: list[int]) -> Floats:
    """Each route's loss, as a sum of positive terms, so that a tiny one keeps its digits."""
    routes_on = part.routes_on()
    last = {j: r for r in order for j in part.uses[r]}
    held: dict[int, Ints] = {}
    log_weight, blocked = np.zeros(1), np.zeros((1, len(order)))
    mass, mean_calls = np.ones(1), np.zeros(1)  # for the check, given each state
    for r in order:
        uses = part.uses[r]
        held = {j: np.zeros(len(log_weight), np.int64) for j in uses} | held

        # A move adds some calls of route r to a state.
        room = np.min([(part.capacities[j] - held[j]) // units for j, units in uses.items()], 0)
        choices = np.minimum(room, part.most_calls(r)) + 1
        source = np.repeat(np.arange(len(choices)), choices)
        calls = np.arange(len(source)) - (np.cumsum(choices) - choices)[source]
        k = np.arange(choices.max())
        poisson = scipy.special.xlogy(k, part.loads[r]) - scipy.special.gammaln(k + 1)
        weight = log_weight[source] + poisson[calls]

        staying = [j for j in held if last[j] != r]
        columns = (held[j][source] + uses.get(j, 0) * calls for j in staying)
        target, example = _group(columns, len(source))
        peak = np.full(len(example), -np.inf)
        np.maximum.at(peak, target, weight)
        weight = np.exp(weight - peak[target])
        total = np.bincount(target, weight)
        weight /= total[target]

        shape = (len(example), len(choices))
        starts = np.append(0, np.cumsum(choices))
        mixing = scipy.sparse.csc_array((weight, target, starts), shape)
        after, mass = mixing @ blocked, mixing @ mass
        mean_calls = mixing @ mean_calls + np.bincount(target, weight * calls)
        free = {
            j: part.capacities[j] - held[j][source] - uses[j] * calls for j in uses if last[j] == r
        }
        for s in {s for j in free for s in routes_on[j]}:
            full = np.any([free[j] < units for j, units in part.uses[s].items() if j in free], 0)
            moves = np.flatnonzero(full)
            newly = weight[moves] * (1 - blocked[source[moves], s])
            after[:, s] += np.bincount(target[moves], newly, len(example))
        held = {j: held[j][source[example]] + uses.get(j, 0) * calls[example] for j in staying}
        log_weight, blocked = peak - peak.max() + np.log(total), after
    loss, loads = np.minimum(blocked[0], 1), np.array(part.loads)
    check_balance(mass, loads @ (1 - loss), mean_calls, loads.sum())
    return loss


def _group(columns: Iterator[Ints], count: int) -> tuple[Ints, Ints]:
    """Number the distinct rows of a table. Return each row's number, and a row for each number."""
    key = np.zeros(count, np.int64)
    for column in columns:
        radix = int(column.max()) + 1
        if (int(key.max()) + 1) * radix >= 2**63:
            key = np.unique(key, return_inverse=True)[1]
        key = key * radix + column
    if key.max() < 4 * count:  # counting is quicker than sorting
        number = (np.cumsum(np.bincount(key) > 0) - 1)[key]
    else:
        number = np.unique(key, return_inverse=True)[1]
    example = np.empty(number.max() + 1, np.int64)
    example[number] = np.arange(count)
    return number, example
