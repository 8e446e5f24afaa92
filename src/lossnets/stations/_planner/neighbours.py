"""Which allocations to try next, given how a race went."""

from functools import cache
from itertools import combinations, product

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._planner.approximation import Approximation, credible
from lossnets.stations._planner.evaluators import Comparison

_POOL = 5000  # the most neighbours that the approximation looks at in one round
_LONG_SHOT = 3.0  # standard errors of the approximation, beyond which a neighbour is hopeless


class LocalModel:
    """The approximation, fitted to a race's first allocation and to the single steps from it."""

    def __init__(self, model: Approximation, comparison: Comparison) -> None:
        self.problem, self._centre = model.problem, comparison.servers[0]
        self.model = model.fitted(self._centre, comparison.estimate(0))
        values, losses, _ = self.model.predict(comparison.servers)
        self.values = comparison.earned - comparison.servers @ self.problem.costs
        self.losses = credible(comparison.losses, comparison.arrivals, losses)

        # What the approximation misses, in the value and then in each route's log loss.
        misses = np.column_stack([self.values - values, np.log(self.losses / losses)])
        self._offset = misses[0]
        self._up, self._down = np.zeros((2, self.problem.size, misses.shape[1]))
        for move, miss in zip(comparison.servers - self._centre, misses - misses[0], strict=True):
            if np.abs(move).sum() == 1:
                (self._up if move.sum() > 0 else self._down)[np.flatnonzero(move)[0]] = miss

    def predict(self, allocations: Ints) -> tuple[Floats, Floats]:
        """The value and the losses of each allocation."""
        values, losses, _ = self.model.predict(allocations)
        moves = allocations - self._centre
        misses = self._offset + moves.clip(0) @ self._up + (-moves).clip(0) @ self._down
        return values + misses[:, 0], losses * np.exp(misses[:, 1:].clip(-50, 50))

    def optima(self, servers: Ints, goals: Floats) -> Ints:
        """Bold moves from `servers`: to the approximation's summits, part of the way, and past."""
        problem = self.problem
        reach = 2 + np.sqrt(servers)
        near = problem.whole(servers - reach), problem.whole(servers + reach)
        costs = problem.costs - (self._up - self._down)[:, 0] / 2
        optima = [
            self.model.local_optimum(servers, goals),
            self.model.local_optimum(servers, goals, bounds=near, costs=costs),
        ]
        return problem.whole(
            np.array(
                [
                    servers + t * (local_optimum - servers)
                    for t in (1, 0.5, 2)
                    for local_optimum in optima
                ]
            )
        )

    def promising(self, servers: Ints, goals: Floats) -> Ints:
        """The neighbours of `servers` that may well be better, the likeliest first."""
        problem = self.problem
        pool = servers + _moves(problem.size)
        pool = pool[((pool >= problem.lowest) & (pool <= problem.highest)).all(axis=1)]
        values, losses = self.predict(np.vstack([servers, pool]))
        gains, moves = values[1:] - values[0], pool - servers
        excess = np.log(losses / np.minimum(goals, 1e100))
        if (excess[0] > 0).any():  # anything nearer to the goals is better
            merits = problem.merits(values, losses, goals)
            return pool[np.argsort(-merits[1:], kind="stable")[: (merits[1:] > merits[0]).sum()]]

        # Rough errors of the predictions, which grow with the move.
        distance = np.abs(moves) / np.sqrt(1 + servers)
        gain_error = (
            problem.rewarded * 0.05 * (distance.sum(axis=1) * (np.abs(moves) @ problem.costs))
        )
        loss_error = 0.01 + 0.04 * distance.sum(axis=1, keepdims=True)
        better = (gains - problem.tolerance) / np.maximum(gain_error, 1e-3 * problem.tolerance)
        odds = np.minimum(better, (-excess[1:] / loss_error).min(axis=1))
        # Among those that are fairly sure to be better, the largest gain leads.
        order = np.lexsort([-gains, -np.minimum(odds, 0.5)])
        return pool[order[odds[order] > -_LONG_SHOT]]


@cache
def _moves(size: int) -> Ints:
    """Every small move if there are few stations, and else those of two or three stations."""
    radius = min(int((_POOL ** (1 / size) - 1) / 2), 12)
    moves = list(product(range(-radius, radius + 1), repeat=size))
    for count, steps in [(2, (-1, 1)), (2, (-3, -2, -1, 1, 2, 3)), (3, (-1, 1))]:
        chosen = list(product(combinations(range(size), count), product(steps, repeat=count)))
        if len(chosen) < _POOL:
            moves += [tuple(np.bincount(where, by, size)) for where, by in chosen]
    unique = np.unique(np.array(moves, np.int64), axis=0)
    return unique[unique.any(axis=1)]


def distinct(*allocations: Ints) -> Ints:
    """All the rows given, in order, each once."""
    return np.array(list({row.tobytes(): row for row in np.vstack(allocations)}.values()))
