"""The streams of customers who enter a network."""

from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Ints
from lossnets.distributions import _Process


class StreamMove(NamedTuple):
    """A change of a stream's phase, and the leg that it sends a customer to."""

    before: int
    after: int
    leg: int
    rate: float


class Stream(NamedTuple):
    """An arrival process, the routes that it feeds, and their shares of it."""

    process: _Process
    routes: list[int]
    shares: list[float]

    def moves(self, first_legs: Ints, outside: int) -> list[StreamMove]:
        """Return the transitions, by phase. One that brings no customer has the leg `outside`.

        A stream that has no Markovian phases has a single one, with its mean rate.
        """
        single = np.zeros((1, 1)), np.array([[1 / self.process._mean]])
        silent, arriving = self.process._phases() or single
        unclaimed = 1 - sum(self.shares)
        nobody = silent + arriving * (unclaimed if unclaimed > 1e-12 else 0)
        rates = np.dstack([np.multiply.outer(arriving, self.shares), nobody])
        legs = [*first_legs[self.routes].tolist(), outside]
        return [
            StreamMove(before, after, legs[i], float(rates[before, after, i]))
            for before, after, i in np.argwhere(rates > 0).tolist()
        ]
