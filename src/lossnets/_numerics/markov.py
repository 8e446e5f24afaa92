"""The stationary distribution of a large, sparse Markov chain."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from lossnets._numerics.arrays import Floats, Ints
from lossnets._validation.errors import ConvergenceError

_IMBALANCE = 1e-13  # the share of all probability flow that may stay unbalanced


def stationary(before: Ints, after: Ints, rates: Floats, states: int, *, direct: bool) -> Floats:
    """Solve the balance equations of the chain with these transitions and one closed class.

    A `direct` solve gets even tiny probabilities to high relative accuracy, but needs a state
    space that is long and thin. The iterative one is accurate in absolute terms.
    """
    if states == 1:
        return np.ones(1)
    moves = before != after
    before, after, rates = before[moves], after[moves], rates[moves]
    leaving = np.bincount(before, rates, minlength=states)
    # The unknown is each state's outflow, which scales away the differences between states' rates.
    jumps = sparse.csc_array((rates / leaving[before], (after, before)), shape=(states, states))
    balance = sparse.eye_array(states, format="csc") - jumps
    flow = _inverse_iteration(balance) if direct else _krylov(balance)
    imbalance = np.abs(balance @ flow).sum()
    if not imbalance <= 10 * _IMBALANCE:
        raise ConvergenceError(
            f"the exact solver did not converge (an imbalance of {imbalance:.0e} remains)"
        )
    probability = flow / leaving
    return probability / probability.sum()


def _factor(matrix: sparse.csc_array, order: str) -> linalg.SuperLU:
    # An M-matrix needs no pivoting, and without it no solve ever subtracts.
    return linalg.splu(matrix, order, diag_pivot_thresh=0, options={"SymmetricMode": True})


def _inverse_iteration(balance: sparse.csc_array) -> Floats:
    """Shifting the singular matrix a hair spares pinning a state, which might be too unlikely."""
    states = balance.shape[0]
    factors = _factor(balance + 1e-13 * sparse.eye_array(states, format="csc"), "MMD_AT_PLUS_A")
    flow = np.full(states, 1 / states)
    for _ in range(200):
        previous, flow = flow, factors.solve(flow)
        flow /= flow.sum()
        if (np.abs(flow - previous) <= 1e-11 * flow + 1e-290).all():
            return flow
    raise ConvergenceError("the exact solver did not converge: the model's rates are too far apart")


def _krylov(balance: sparse.csc_array) -> Floats:
    """BiCGSTAB on the balance equations, preconditioned by symmetric Gauss–Seidel."""
    states = balance.shape[0]
    lower = _factor(sparse.tril(balance, format="csc"), "NATURAL")
    upper = _factor(sparse.triu(balance, format="csc"), "NATURAL")
    sweep = linalg.LinearOperator(balance.shape, lambda r: upper.solve(lower.solve(r)), dtype=float)
    balance = balance.tocsr()
    flow = np.full(states, 1 / states)
    for _ in range(20):
        for _ in range(10):
            flow = np.abs(flow - 0.9 * sweep(balance @ flow))
        flow /= flow.sum()
        residual = balance @ flow
        size = np.abs(residual).sum()
        if not size > _IMBALANCE:
            break
        step, _ = linalg.bicgstab(balance, residual / size, rtol=1e-6, maxiter=300, M=sweep)
        flow = flow - size * step
    return flow
