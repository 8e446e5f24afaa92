"""Which allocations to try next, given how a comparison went."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._planner.approximation import Approximation, credible
from lossnets.stations._planner.comparison import Comparison

_POOL, _FURTHEST = 2500, 12  # neighbours that change so many columns; the steps in one column
# A prediction's standard error, for each √c moved: in the value as a share of the cost moved, and
# in the logarithm of a loss. Both are empirical.
_GAIN_ERROR, _LOSS_ERROR = 0.05, 0.05
_HOPELESS, _PROMISING = -3.0, 0.5  # in those errors: a chance of 0.1% of being better, and of 69%


class LocalModel:
    """The approximation, fitted to the first allocation `seen` and to the single steps from it."""

    def __init__(self, model: Approximation, seen: Comparison) -> None:
        self.problem, self._centre = model.problem, seen.allocations[0]
        self.model = model.fitted(self._centre, seen.estimate(0))
        values, losses = self.model.predict(seen.allocations)
        self.losses = credible(seen.losses, seen.arrivals, losses)

        # What the approximation misses, in the value and then in each route's log loss.
        misses = np.column_stack(
            [seen.values(self.problem.costs) - values, np.log(self.losses / losses)]
        )
        self._offset = misses[0]
        self._up, self._down = np.zeros((2, self.problem.size, misses.shape[1]))
        for move, miss in zip(seen.allocations - self._centre, misses - misses[0], strict=True):
            column = np.abs(move).argmax()
            if np.abs(move).sum() == abs(move[column]) == self.problem.steps[column]:
                (self._up if move[column] > 0 else self._down)[column] = miss / abs(move[column])

    def predict(self, allocations: Ints) -> tuple[Floats, Floats]:
        """The value and the losses of each allocation."""
        values, losses = self.model.predict(allocations)
        moves = allocations - self._centre
        misses = self._offset + moves.clip(0) @ self._up + (-moves).clip(0) @ self._down
        return values + misses[:, 0], losses * np.exp(misses[:, 1:].clip(-50, 50))  # no overflow

    def promising(self, allocation: Ints, goals: Floats) -> Ints:
        """The neighbours of an allocation that may well be better, the likeliest first."""
        problem = self.problem
        pool = allocation + _moves(problem.size) * problem.steps
        pool = pool[problem.allows(pool)]
        values, losses = self.predict(np.vstack([allocation, pool]))
        gains, moves = values[1:] - values[0], np.abs(pool - allocation)
        excess = np.log(losses / np.minimum(goals, 1e100))
        if (excess[0] > 0).any():  # anything nearer to the goals is better
            merits = problem.merits(values, losses, goals)
            return pool[np.argsort(-merits[1:], kind="stable")[: (merits[1:] > merits[0]).sum()]]

        distance = (moves / np.sqrt(1 + allocation)).sum(axis=1)
        gain_error = problem.rewarded * _GAIN_ERROR * (distance * (moves @ problem.costs))
        better = (gains - problem.tolerance) / np.maximum(gain_error, 1e-3 * problem.tolerance)
        scores = np.minimum(better, -excess[1:].max(axis=1) / (_LOSS_ERROR * distance))
        # Among those that are fairly sure to be better, the largest gain leads.
        order = np.lexsort([-gains, -np.minimum(scores, _PROMISING)])
        return pool[order[scores[order] > _HOPELESS]]


@cache
def _moves(size: int) -> Ints:
    """Moves of one column, of two and so on, each as far as the pool has room for."""
    moves = []
    for count in range(1, size + 1):
        if not (reach := min(int((_POOL / math.comb(size, count)) ** (1 / count) / 2), _FURTHEST)):
            break
        steps = [step for step in range(-reach, reach + 1) if step]
        chosen = product(combinations(range(size), count), product(steps, repeat=count))
        moves += [np.bincount(columns, by, size) for columns, by in chosen]
    return np.array(moves, np.int64).reshape(-1, size)
