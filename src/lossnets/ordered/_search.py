"""The two searches for the best rates, with a total rate of 1.

A list of servers cannot be optimised as it stands: a customer who is lost has no delay, so the
best list would lose as many as it could. Both searches therefore keep a geometric tail.
"""

import math
from functools import cache

import numpy as np
from scipy import optimize
from scipy.special import expit

from lossnets._numerics.arrays import Floats
from lossnets._presenting.progress import Progress
from lossnets._validation.errors import InputError
from lossnets.ordered import _grid
from lossnets.ordered._arrivals import Stream
from lossnets.ordered._series import MOST_SERVERS, Series, continued, steps

_SPACING = 0.3  # the delay is then good to about 1e-7, and its minimum to the square of that
_FREE = 1e-6  # every rate moves by itself, until only this much capacity is left
_LISTED = 1e-9  # the list ends where this much is left
_GRADIENT = 1e-5  # the scaled gradient's norm: the delay is within about its square of the least
_REACH = 2.0  # how far the logarithm of a rate may move in one round
_ROUNDS, _ITERATIONS = 12, 100
_ALONE = 32.0  # at these log-odds one server loses 1e-14, and a second would be of no use


class RateSearch:
    """Each search returns its rates and whether it converged."""

    def __init__(self, stream: Stream, progress: Progress | None) -> None:
        self._stream = stream
        self._progress = progress or (lambda doing, done: None)
        self._alone = stream.log_odds(np.ones(1))[0] > _ALONE
        self._done = 0.0
        self.evaluations = 0

    def geometric(self) -> tuple[Floats, bool]:
        """The best rates of the form α(1 - α)^(n-1)."""
        if self._alone:
            return np.ones(1), True
        logit, converged = self._best_logit(1e-6)
        return _geometric(logit), converged

    def gradient(self) -> tuple[Floats, bool]:
        """From the best geometric rates, by L-BFGS on the exact gradient of the grid's delay."""
        if self._alone:
            return np.ones(1), True
        rates = _geometric(self._best_logit(0.1)[0])
        tail = rates[1] / rates[0]
        for _ in range(_ROUNDS):
            head = _free_part(rates, tail)
            series, norm = self._descend(head, tail)
            rates, previous = series.rates, tail
            # Proposition 6: where ℓ has settled, the best tail falls by √ℓ a server.
            tail = math.sqrt(series.passed_on[len(head) - 1])
            if norm < _GRADIENT and abs(math.log(tail) / math.log(previous) - 1) < 0.01:
                return rates, True
            rates = rates[: len(head)]
        return series.rates, False

    def _best_logit(self, tolerance: float) -> tuple[float, bool]:
        """log(α / (1 - α)) for the best geometric rates."""

        @cache
        def cost(logit: float) -> float:
            self.evaluations += 1
            self._progress("finding the best geometric rates", 0)
            rates = _geometric(logit)
            log_odds = _grid.on_grid(self._stream, rates, _SPACING)
            return -1 / Series(self._stream, rates, log_odds, expit(-logit)).delay

        # From the paper's guess, α = 1 - √ℓ, walk to stable ground, and then downhill.
        guess = max(self._stream.rate, expit(-self._stream.log_odds(np.ones(1))[0]))
        logit, step = math.log(guess**-0.5 - 1), 0.5
        while cost(logit) == 0 or cost(logit - step) < cost(logit):
            logit -= step
        while cost(logit + step) < cost(logit):
            logit += step
        found = optimize.minimize_scalar(
            cost, bounds=(logit - step, logit + step), options={"xatol": tolerance}
        )
        return min(found.x, logit, key=cost), bool(found.success)

    def _descend(self, head: Floats, tail: float) -> tuple[Series, float]:
        """Improve `head`, with the tail hung on its last rate. Also give the gradient's norm."""
        more = steps(tail, _LISTED * (1 - tail) / (head[-1] * tail))
        # The delay's curvature in a rate's logarithm is roughly in proportion to that rate.
        scale = np.sqrt(np.append(head[:-1], head[-1] / (1 - tail)))

        def rates_at(z: Floats) -> Floats:
            rates = continued(head * np.exp(z / scale), tail, more)
            return rates / (rates.sum() + _LISTED)

        def cost(z: Floats) -> tuple[float, Floats]:
            self.evaluations += 1
            rates = rates_at(z)
            log_odds, chain_rule = _grid.with_gradient(self._stream, rates, _SPACING)
            series = Series(self._stream, rates, log_odds)
            delay = series.delays.sum()
            slopes = (chain_rule(series.delay_gradient()) * rates - series.delays) / delay
            slopes -= rates * slopes.sum()
            gradient = np.add.reduceat(slopes, np.arange(len(head))) / scale
            self._report(float(np.linalg.norm(gradient)))
            return math.log(delay), gradient

        found = optimize.minimize(
            cost,
            np.zeros(len(head)),
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(-_REACH * scale, _REACH * scale),
            options={"ftol": 1e-14, "gtol": 1e-8, "maxcor": 30, "maxiter": _ITERATIONS},
        )
        rates = rates_at(found.x)
        series = Series(self._stream, rates, _grid.on_grid(self._stream, rates, _SPACING))
        return series, float(np.linalg.norm(found.jac))

    def _report(self, norm: float) -> None:
        self._done = min(max(self._done, -math.log10(norm + 1e-300) / 8), 0.99)
        self._progress("improving the rates", self._done)


def _geometric(logit: float) -> Floats:
    tail = expit(-logit)
    if (servers := steps(tail, _LISTED)) > MOST_SERVERS:
        raise InputError(
            f"the best allocation would need over {MOST_SERVERS:,} servers: the load is too "
            "close to 1 for these arrivals"
        )
    return continued(np.array([expit(logit)]), tail, max(servers - 1, 1))


def _free_part(rates: Floats, tail: float) -> Floats:
    """The rates, lengthened or cut so that about `_FREE` of the capacity comes after them."""
    last = _FREE * (1 - tail)
    rates = continued(rates, tail, steps(tail, last / rates[-1]) + 1)
    return rates[: int(np.argmax(rates <= last)) + 1]
