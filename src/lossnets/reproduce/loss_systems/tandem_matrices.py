"""The tandem's generator, from the Kronecker products that the 2022 paper's Appendix A prints."""

from typing import Any, NamedTuple

import numpy as np
import scipy

from lossnets import StationNetwork
from lossnets.stations._layout import Layout


class Assembled(NamedTuple):
    """What the matrices give. A generator's rows sum to zero, so its `imbalance` is none."""

    imbalance: float
    value: float


def assemble(model: StationNetwork, servers: tuple[int, int], *, as_printed: bool) -> Assembled:
    """Build the generator, and solve it with one balance equation given up for the total.

    Row i of Q has i - 1 busy at the first station. The appendix charges it for i services, and
    leaves the last row empty. Without `as_printed`, Q is as in the authors' code. Either
    way the rewards are the right ones, which the appendix misprints in two places.
    """
    layout, (c1, c2) = Layout(model), servers
    rate, (mu1, mu2) = layout.route_rates[0], 1 / layout.service_means
    first, second = np.arange(c1 + 1), np.arange(c2 + 1)
    kron, diag = scipy.sparse.kron, np.diag

    arrive = rate * np.eye(c1 + 1, k=1)  # L
    finish_1, finish_2 = diag(mu1 * first[1:], -1), diag(mu2 * second[1:], -1)  # M₁ and M₂
    overflow = diag(rate * (first == c1))  # Λ
    levels, rise, top = np.eye(c2 + 1), np.eye(c2 + 1, k=1), diag(1.0 * (second == c2))
    if as_printed:
        leaving = (first < c1) * (rate + (first + 1) * mu1 + second[:, None] * mu2)
    else:
        leaving = (first < c1) * rate + first * mu1 + second[:, None] * mu2

    shared = kron(finish_2, np.eye(c1 + 1)) - scipy.sparse.diags(leaving.ravel())
    paid: list[tuple[float, Any]]
    if layout.series:
        unpaid = shared + kron(top, finish_1) + kron(levels, arrive)
        paid = [(layout.rewards[1], kron(rise, finish_1))]
    else:
        unpaid = shared + kron(levels, finish_1) - kron(levels - top, overflow)
        paid = list(zip(layout.rewards, [kron(levels, arrive), kron(rise, overflow)], strict=True))
    generator = (unpaid + sum(moves for _, moves in paid)).toarray()

    balance = np.column_stack([np.ones(len(generator)), generator[:, 1:]])
    stationary = np.linalg.solve(balance.T, np.eye(1, len(generator))[0])
    earned = sum(reward * (stationary @ moves).sum() for reward, moves in paid)
    return Assembled(np.abs(generator.sum(axis=1)).max(), earned - layout.costs @ servers)
