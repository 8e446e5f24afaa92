"""Which allocations to try next, given how a comparison went."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._planner.approximation import Approximation, credible
from lossnets.stations._planner.comparison import Comparison
from lossnets.stations._planner.problem import distinct

_POOL, _FURTHEST = 2500, 12  # neighbours that change so many columns; the steps in one column
# A prediction's standard error, for each √c moved: in the value as a share of the cost moved, and
# in the logarithm of a loss as a share of 4 less that of its target. Both are empirical.
_GAIN_ERROR, _LOSS_ERROR = 0.05, 0.008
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

    def _merits(self, allocations: Ints, goals: Floats) -> Floats:
        return self.problem.merits(*self.predict(allocations), goals)

    def _around(self, allocation: Ints, moves: Ints) -> Ints:
        """An allocation, and then the neighbours to which these moves lead."""
        self.model.meter.check()
        pool = allocation + moves * self.problem.steps
        return np.vstack([allocation, pool[self.problem.allows(pool)]])

    def long_move(self, start: Ints, goals: Floats) -> Ints:
        """The best allocation within reach, by the approximation with its slopes corrected."""
        reach, slopes = self._reach(start), (self._up - self._down)[:, 0] / 2
        near = self.problem.whole(start - reach), self.problem.whole(start + reach)
        return self.model.local_optimum(start, goals, near, slopes=slopes)

    def _reach(self, start: Ints) -> Floats:
        """How far the corrections are trusted: about the √c over which Erlang's formula bends."""
        return np.asarray(2 * self.problem.widest + np.sqrt(start))

    def optimum(self, starts: Ints, goals: Floats) -> Ints:
        """From each start, move to a better neighbour until none is. Return the best end.

        Moves that change one column are tried first. Those that change two are far more numerous,
        so they are tried only if all of the first fail, and so on.
        """
        problem, moves, ends = self.problem, _moves(self.problem.size), []
        for start in distinct(starts):
            here, reach, failures = start, self._reach(start), 0
            while failures < len(moves):
                pool = self._around(here, moves[failures])
                pool = pool[(abs(pool - start) <= reach).all(axis=1)]
                if not problem.rewarded:  # so no merit is more than its cost allows
                    pool = pool[pool @ -problem.costs >= self._merits(pool[:1], goals) - 1e-9]
                merits = self._merits(pool, goals)
                merits[0] += problem.tolerance
                here, failures = pool[merits.argmax()], 0 if merits.argmax() else failures + 1
            ends.append((merits.max(), here))
        return np.asarray(max(ends, key=lambda end: end[0])[1])

    def promising(self, allocation: Ints, goals: Floats) -> Ints:
        """The neighbours of an allocation that may well be better, the likeliest first."""
        problem, pool = self.problem, self._around(allocation, np.vstack(_moves(len(allocation))))
        values, losses = self.predict(pool)
        pool, gains, moves = pool[1:], values[1:] - values[0], np.abs(pool[1:] - allocation)
        excess = np.log(losses / np.minimum(goals, 1e100))
        if (excess[0] > 0).any():  # anything nearer to the goals is better
            merits = problem.merits(values, losses, goals)
            return pool[np.argsort(-merits[1:], kind="stable")[: (merits[1:] > merits[0]).sum()]]

        distance = (moves / np.sqrt(1 + allocation)).sum(axis=1)
        gain_error = problem.rewarded * _GAIN_ERROR * (distance * (moves @ problem.costs))
        better = (gains - problem.tolerance) / np.maximum(gain_error, 1e-3 * problem.tolerance)
        loss_error = _LOSS_ERROR * np.outer(distance, 4 - np.log(problem.targets.limits))
        scores = np.minimum(better, (-excess[1:] / loss_error).min(axis=1))
        # Among those that are fairly sure to be better, the largest gain leads.
        order = np.lexsort([-gains, -np.minimum(scores, _PROMISING)])
        return pool[order[scores[order] > _HOPELESS]]


@cache
def _moves(size: int) -> list[Ints]:
    """Moves of one column, of two and so on, each as far as the pool has room for."""
    moves = []
    for count in range(1, size + 1):
        if not (reach := min(int((_POOL / math.comb(size, count)) ** (1 / count) / 2), _FURTHEST)):
            break
        steps = [step for step in range(-reach, reach + 1) if step]
        chosen = product(combinations(range(size), count), product(steps, repeat=count))
        moves.append(np.array([np.bincount(columns, by, size) for columns, by in chosen], np.int64))
    return moves
