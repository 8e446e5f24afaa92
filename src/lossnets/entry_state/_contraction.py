"""The algorithm of Nyotta, Bravo and Chen as printed, and the bound of their Theorem 2."""

import math

import numpy as np
from scipy import sparse

from lossnets._numerics.arrays import Floats
from lossnets._presenting.progress import Progress


def arrival_shares(loads: Floats) -> Floats:
    """α_1 to α_n, equation (1): the chance that state j was reached by an arrival."""
    states = np.arange(1, len(loads) + 1)
    return states / (states + np.append(loads[1:], 0))


def linear_part(alpha: Floats) -> sparse.csr_array:
    """How g, equation (3), mixes columns: row j holds the weights of columns j - 1 and j + 1."""
    j = np.arange(1, len(alpha))
    diagonals = [alpha[1:], (1 - alpha[:-1]) * j / (j + 1)]
    return sparse.diags_array(diagonals, offsets=[-1, 1], shape=(len(alpha),) * 2, format="csr")


def moduli(alpha: Floats) -> Floats:
    """H_j of Table A.1: the row sums of the linear part of f = g ∘ g."""
    mix = linear_part(alpha)
    return mix @ (mix @ np.ones(len(alpha)))


def iteration_bound(loads: Floats, tolerance: float) -> float:
    """Theorem 2: log_A(ε) + 1, where A is the largest H_j."""
    alpha = arrival_shares(loads)
    modulus = float(moduli(alpha).max())
    if len(alpha) == 2:  # Table A.1 counts the empty column 0, or the first step could exceed A
        modulus += float(alpha[0])
    if not 0 < modulus < 1:  # A is 0 for one server, and rounds to 1 under a tiny load
        return math.inf if modulus else 2.0
    return math.log(tolerance) / math.log(modulus) + 1


def iterate(
    loads: Floats, tolerance: float, iterations: int, progress: Progress | None
) -> tuple[Floats, list[float]]:
    """Apply f from the uniform start. Return the last matrix, and how far each step moved."""
    n = len(loads)
    alpha = arrival_shares(loads)
    mix = linear_part(alpha)

    def g(columns: Floats) -> Floats:
        result = mix @ columns
        result.flat[:: n + 1] += alpha
        return result

    columns = np.repeat(np.arange(1, n + 1)[:, None] / n, n, axis=1)
    distances: list[float] = []
    while len(distances) < iterations:
        previous, columns = columns, g(g(columns))
        previous -= columns
        distances.append(float(max(previous.max(), -previous.min())))
        if distances[-1] <= tolerance:
            break
        if progress:
            progress("iterating", max(math.log(distances[-1]) / math.log(tolerance), 0))
    return columns.T, distances
