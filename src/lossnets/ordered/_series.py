"""From each server's odds of blocking to the delay and the stability of a whole allocation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats
from lossnets._numerics.rounding import snapped
from lossnets.ordered._arrivals import Stream

NEGLIGIBLE_LOSS = 1e-10
MOST_SERVERS = 100_000


@dataclass(frozen=True)
class Series:
    """Servers in order, and log((1 - ℓ) / ℓ) at each, where ℓ is the share that it passes on.

    Further servers follow for ever, each `tail` times as fast as the one before, unless that is 0.
    """

    _stream: Stream
    rates: Floats
    log_odds: Floats
    tail: float = 0.0

    @property
    def arrival_rate(self) -> float:
        """λ, the rate of all customers."""
        return self._stream.rate

    @cached_property
    def chain_rule(self) -> Callable[[Floats], Floats]:
        """A function that turns a gradient in the `log_odds` into one in the `rates`."""
        from lossnets.ordered import _grid  # imports numba

        return _grid.with_gradient(self._stream, self.rates, _grid.SPACING)[1]

    @cached_property
    def passed_on(self) -> Floats:
        """ℓ_n: the share of its own arrivals that each server blocks."""
        return scipy.special.expit(-self.log_odds)

    @cached_property
    def blocking(self) -> Floats:
        """p_n, equation (2): the share of all customers who find the first n servers busy."""
        return np.exp(-np.cumsum(np.logaddexp(0, self.log_odds)))

    @cached_property
    def delays(self) -> Floats:
        """q_n / μ_n, from equation (6): each server's part of the expected delay."""
        reaching = np.concatenate([[1], self.blocking[:-1]])
        return reaching / self.rates * scipy.special.expit(self.log_odds)

    @cached_property
    def remaining(self) -> Floats:
        """The total rate of the servers after each. Subtraction would lose the small ones."""
        beyond = self.rates[-1] * self.tail / (1 - self.tail)
        return np.cumsum(np.concatenate([[beyond], self.rates[:0:-1]]))[::-1]

    @cached_property
    def first_unstable(self) -> int | None:
        """The first server, from 1, whose overflow is too much for the rest: condition (5)."""
        breaks = self.arrival_rate * self.blocking >= self.remaining
        if not self.tail:  # nothing follows a list's last server, so it must lose next to nobody
            breaks[-1] = self.blocking[-1] >= NEGLIGIBLE_LOSS
        return int(breaks.argmax()) + 1 if breaks.any() else None

    @cached_property
    def delay_beyond(self) -> float:
        """The tail's part of the delay, were ℓ to stay as it is. Infinite if (7) then fails."""
        if not self.tail:
            return 0.0
        ratio = self.passed_on[-1] / self.tail
        return float(self.delays[-1] * ratio / (1 - ratio)) if ratio < 1 else math.inf

    @property
    def delay(self) -> float:
        """The expected delay, which is infinite if the allocation is unstable."""
        return math.inf if self.first_unstable else float(self.delays.sum()) + self.delay_beyond

    def delay_gradient(self) -> Floats:
        """The gradient of ``delays.sum()`` in the log-odds."""
        later = np.concatenate([np.cumsum(self.delays[:0:-1])[::-1], [0]])
        return self.delays * self.passed_on - later * scipy.special.expit(self.log_odds)


def continued(rates: Floats, tail: float, servers: int) -> Floats:
    """The rates and this many more, each `tail` times the one before."""
    return np.concatenate([rates, rates[-1] * tail ** np.arange(1, servers + 1)])


def steps(tail: float, fall: float) -> int:
    """How many servers a geometric series takes to fall by the factor `fall`."""
    return max(math.ceil(snapped(math.log(fall) / math.log(tail))), 0)
