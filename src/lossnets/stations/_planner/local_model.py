"""Which allocations to try next, given how a comparison went."""

from functools import cache
from itertools import combinations, product

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._planner.approximation import Approximation, credible
from lossnets.stations._planner.evaluators import Comparison

_POOL, _WIDEST = 5000, 12  # neighbours in a round, which take milliseconds; servers in a move
_COMBINED = [(2, (-1, 1)), (2, (-3, -2, -1, 1, 2, 3)), (3, (-1, 1))]  # stations, and their steps
_STRIDES = (1, 0.5, 2)  # to the predicted optimum, halfway and past it, as a line search would
_TRUST = 2  # servers, beyond the √c over which Erlang B bends, for which measured slopes hold
# A prediction's standard error, for each √c moved: in the value as a share of the cost moved, and
# in the logarithm of a loss, which has a floor. All are empirical.
_GAIN_ERROR, _LOSS_ERROR, _LEAST_LOSS_ERROR = 0.05, 0.04, 0.01
_HOPELESS, _PROMISING = -3.0, 0.5  # in those errors: a chance of 0.1% of being better, and of 69%


class LocalModel:
    """The approximation, fitted to the first allocation `seen` and to the single steps from it."""

    def __init__(self, model: Approximation, seen: Comparison) -> None:
        self.problem, self._centre = model.problem, seen.servers[0]
        self.model = model.fitted(self._centre, seen.estimate(0))
        values, losses, _ = self.model.predict(seen.servers)
        self.losses = credible(seen.losses, seen.arrivals, losses)

        # What the approximation misses, in the value and then in each route's log loss.
        misses = np.column_stack([seen.values - values, np.log(self.losses / losses)])
        self._offset = misses[0]
        self._up, self._down = np.zeros((2, self.problem.size, misses.shape[1]))
        for move, miss in zip(seen.servers - self._centre, misses - misses[0], strict=True):
            if np.abs(move).sum() == 1:
                (self._up if move.sum() > 0 else self._down)[np.flatnonzero(move)[0]] = miss

    def predict(self, allocations: Ints) -> tuple[Floats, Floats]:
        """The value and the losses of each allocation."""
        values, losses, _ = self.model.predict(allocations)
        moves = allocations - self._centre
        misses = self._offset + moves.clip(0) @ self._up + (-moves).clip(0) @ self._down
        return values + misses[:, 0], losses * np.exp(misses[:, 1:].clip(-50, 50))  # no overflow

    def long_moves(self, servers: Ints, goals: Floats) -> Ints:
        """Towards the approximation's optimum, and towards that within a trust region."""
        problem, reach = self.problem, _TRUST + np.sqrt(servers)
        near = problem.whole(servers - reach), problem.whole(servers + reach)
        costs = problem.costs - (self._up - self._down)[:, 0] / 2
        optimum = self.model.local_optimum
        ends = optimum(servers, goals), optimum(servers, goals, bounds=near, costs=costs)
        moves = problem.whole(
            np.array([servers + t * (e - servers) for t in _STRIDES for e in ends])
        )
        return np.array([problem.within_total(row) for row in moves])

    def promising(self, servers: Ints, goals: Floats) -> Ints:
        """The neighbours of `servers` that may well be better, the likeliest first."""
        problem = self.problem
        pool = servers + _moves(problem.size)
        pool = pool[problem.allows(pool)]
        values, losses = self.predict(np.vstack([servers, pool]))
        gains, moves = values[1:] - values[0], np.abs(pool - servers)
        excess = np.log(losses / np.minimum(goals, 1e100))
        if (excess[0] > 0).any():  # anything nearer to the goals is better
            merits = problem.merits(values, losses, goals)
            return pool[np.argsort(-merits[1:], kind="stable")[: (merits[1:] > merits[0]).sum()]]

        distance = (moves / np.sqrt(1 + servers)).sum(axis=1)
        gain_error = problem.rewarded * _GAIN_ERROR * (distance * (moves @ problem.costs))
        loss_error = _LEAST_LOSS_ERROR + _LOSS_ERROR * distance[:, None]
        better = (gains - problem.tolerance) / np.maximum(gain_error, 1e-3 * problem.tolerance)
        scores = np.minimum(better, (-excess[1:] / loss_error).min(axis=1))
        # Among those that are fairly sure to be better, the largest gain leads.
        order = np.lexsort([-gains, -np.minimum(scores, _PROMISING)])
        return pool[order[scores[order] > _HOPELESS]]


@cache
def _moves(size: int) -> Ints:
    """Every small move if there are few stations, and else those of two or three stations."""
    radius = min(int((_POOL ** (1 / size) - 1) / 2), _WIDEST)
    moves = list(product(range(-radius, radius + 1), repeat=size))
    for count, steps in _COMBINED:
        chosen = list(product(combinations(range(size), count), product(steps, repeat=count)))
        if len(chosen) < _POOL:
            moves += [tuple(np.bincount(where, by, size)) for where, by in chosen]
    unique = np.unique(np.array(moves, np.int64), axis=0)
    return unique[unique.any(axis=1)]


def distinct(*allocations: Ints) -> Ints:
    """All the rows given, in order, each once."""
    return np.array(list({row.tobytes(): row for row in np.vstack(allocations)}.values()))
