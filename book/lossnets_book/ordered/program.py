"""The program (14)-(15) as its chapter solves it, but with the grid's gradient, for any M."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import optimize

from lossnets import ConvergenceError, Gamma
from lossnets.ordered import Series, series
from lossnets_book.common import Floats


def least_capacity(arrivals: Gamma, start: Floats) -> float:
    """The least total rate with which (15) has a positive solution, for M = len(start).

    As a function of μ_M, the right side of (15) is concave, and leaves 0 with the slope
    R / (2 λ L_(M-1)), where R is the rate left. So there is a solution only if R > 2 λ L_(M-1).
    This minimises the sum of that and the first M - 1 rates.
    """

    def needed(logs: Floats) -> tuple[float, Floats]:
        rates = np.exp(logs)
        head = series(arrivals, rates)
        twice = 2 * head.arrival_rate * head.blocking[-1]
        return rates.sum() + twice, rates * (1 + head.chain_rule(-twice * (1 - head.passed_on)))

    bounds = optimize.Bounds(-60, 0)
    return optimize.minimize(needed, np.log(start[:-1]), jac=True, bounds=bounds, tol=1e-10).fun


def solve(arrivals: Gamma, start: Floats) -> Series | None:
    """Program (14)-(15) for M = len(start), or None if no rates that we can find meet (15).

    The result's `delay` is the program's objective, and its `delay_beyond` is t_M. Nothing in the
    program is random, so its stages can be solved together as one constrained minimum.
    """
    return stationary(arrivals, start) if least_capacity(arrivals, start) < 1 else None


def stationary(arrivals: Gamma, start: Floats, miss: float = 0) -> Series:
    """The least of (14), when μ_M exceeds the right side of (15) by `miss`."""
    scale = np.sqrt(start)

    @cache  # the solver asks for each value and each slope in turn
    def rows(z: tuple[float, ...]) -> Floats:
        return terms(arrivals, start * np.exp(np.array(z) / scale), miss)[1]

    def part(index: int, z: Floats) -> Floats:
        return rows(tuple(z))[index]

    rough = optimize.minimize(
        lambda z: part(0, z)[0],
        np.zeros(len(start)),
        jac=lambda z: part(0, z)[1:] / scale,
        method="SLSQP",
        bounds=optimize.Bounds(-5 * scale, 2 * scale),
        constraints={
            "type": "eq",
            "fun": lambda z: part(1, z)[0],
            "jac": lambda z: part(1, z)[1:] / scale,
        },
        tol=1e-7,
    )

    # The slowest servers hardly move the objective, but t_M depends on them. So finish on the
    # first-order conditions, as ratios, which weigh all servers alike.
    def conditions(logs: Floats) -> Floats:
        delay, excess = terms(arrivals, np.exp(logs), miss)[1]
        prices = delay[1:] / excess[1:]
        return np.append(prices[1:] / prices[0] - 1, excess[0])

    root = optimize.root(conditions, np.log(start) + rough.x / scale, options={"factor": 0.1})
    if not np.abs(root.fun).max() < 1e-5:
        raise ConvergenceError(f"the program with M = {len(start)} did not converge")
    return terms(arrivals, np.exp(root.x), miss)[0]


def terms(arrivals: Gamma, rates: Floats, miss: float = 0) -> tuple[Series, Floats]:
    """A row each for the log of (14) and the excess in (15): value, then slopes in log μ."""
    head = series(arrivals, rates)
    chain_rule = head.chain_rule
    served, root = 1 - head.passed_on, head.passed_on[-1] ** 0.5
    last = np.arange(len(rates)) == len(rates) - 1

    tail = head.blocking[-1] * (1 + root) / (rates[-1] * root)
    delay = head.delays.sum() + tail
    by_odds = head.delay_gradient() - tail * served * (1 - last / (2 + 2 * root))
    delay_slopes = chain_rule(by_odds) * rates - head.delays - tail * last

    with_tail = np.where(last, 1 / (1 - root), 1)
    used = (rates - miss * last) * with_tail
    used_slopes = (
        rates * with_tail - chain_rule(last * used * served * root / (2 - 2 * root)) * rates
    )
    rows = [[np.log(delay), *delay_slopes / delay], [used.sum() - 1, *used_slopes]]
    return replace(head, tail=root), np.array(rows)
