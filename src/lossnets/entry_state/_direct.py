"""Equation (2) of Nyotta, Bravo and Chen as one tridiagonal system with n right-hand sides.

With loads a_j = λ_j / μ (and a_n = 0), the probabilities P_j = Ω_ij / j of any row i satisfy

    (a_j + j) P_j - (j - 1) P_(j-1) - a_j P_(j+1) = 1 if j = i + 1, and 0 otherwise.

Each diagonal entry exceeds its neighbours by exactly 1. A library's solver would find that 1 by
subtraction, and lose it under a heavy load. Carrying the excess itself needs no subtraction, so
every entry keeps its relative accuracy.
"""

import numpy as np

from lossnets._numerics.arrays import Floats


def solve(loads: Floats) -> Floats:
    """Ω, from the loads in states 0 to n - 1."""
    n = len(loads)
    up = np.append(loads[1:], 0)
    shares = np.zeros((n, n))  # row j - 1 is P_j, so that each step works on contiguous memory
    pivots = np.empty(n)
    carried = 0.0
    for k in range(n):
        excess = 1 + k * carried
        pivots[k] = excess + up[k]
        carried = excess / pivots[k]
        shares[k, :k] = shares[k - 1, :k] * (k / pivots[k])
        shares[k, k] = 1 / pivots[k]
    for k in range(n - 2, -1, -1):
        shares[k] += shares[k + 1] * (up[k] / pivots[k])
    shares *= np.arange(1, n + 1)[:, None]
    return shares.T
