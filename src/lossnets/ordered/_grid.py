"""Equation (3) of Hassin and Ravner on a grid, in time linear in the number of servers.

Write y(s) for the log-odds log((1 - L) / L) of an overflow stream's transform, and f(y) for
log(1 + e^y). Passing a server of rate μ turns y(s) into f(y(s + μ)) - f(-y(s)). As y is smooth in
log s, it can be held at evenly spaced values of log s, and y(s + μ) found by interpolation.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats
from lossnets.ordered._arrivals import Stream

SPACING = 0.2  # in log s: the first that is tried

_POINTS = 10  # in each interpolation
_NODES = np.arange(_POINTS) - (_POINTS - 1) / 2
# Row j holds the coefficient of θ^j in each point's Lagrange polynomial.
_LAGRANGE = np.array(
    [
        polynomial.polyfromroots(np.delete(_NODES, k)) / np.prod(np.delete(node - _NODES, k))
        for k, node in enumerate(_NODES)
    ]
).T.copy()
# No point above the total rate counts, so the grid's upper edge only has to keep its distance.
_HEADROOM = 4.0
_REFINEMENT, _FINEST, _AIM = 1.5, 0.005, 2e-9
_UNDERFLOW = -700.0  # the logarithm of a probability that no float can hold


def log_odds(stream: Stream, rates: Floats) -> tuple[Floats, float]:
    """log((1 - ℓ) / ℓ) at each server, and the largest relative error of a probability.

    The grid is refined until two spacings agree, or until that no longer helps. Their difference
    is the error of the coarser, so it overstates that of the finer, which is returned.
    """
    spacing, error = SPACING, math.inf
    fine = on_grid(stream, rates, spacing)
    while True:
        spacing /= _REFINEMENT
        coarse, fine = fine, on_grid(stream, rates, spacing)
        previous, error = error, _difference(coarse, fine)
        if not _AIM < error < previous / 2 or spacing < _FINEST:
            return fine, error


def _difference(coarse: Floats, fine: Floats) -> float:
    both = np.array([coarse, fine])
    blocked = -np.cumsum(np.logaddexp(0, both), axis=1)
    served = blocked + both
    gaps = np.maximum(np.ptp(blocked, axis=0), np.ptp(served, axis=0))
    return float(gaps[blocked[1] > _UNDERFLOW].max(initial=0))


def on_grid(stream: Stream, rates: Floats, spacing: float) -> Floats:
    """The log-odds at each server, from one grid."""
    s = _points(rates, spacing)
    return _forward(stream.log_odds(s), s, spacing, rates, np.empty((0, len(s))))


def with_gradient(
    stream: Stream, rates: Floats, spacing: float
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """`on_grid`, and a function that turns a gradient in the log-odds into one in the rates."""
    s = _points(rates, spacing)
    history = np.empty((len(rates), len(s)))
    result = _forward(stream.log_odds(s), s, spacing, rates, history)
    return result, lambda outer: _backward(history, s, spacing, rates, outer)


def _points(rates: Floats, spacing: float) -> Floats:
    # Whole multiples of the spacing: the points stay put while an optimiser moves the rates.
    low = math.floor(math.log(rates.min()) / spacing) - _POINTS // 2
    high = math.ceil(math.log(_HEADROOM * rates.sum()) / spacing) + _POINTS
    return np.exp(spacing * np.arange(low, high + 1))


@compiled(forceinline=True)
def _softplus(y: float) -> float:
    return max(y, 0.0) + math.log1p(math.exp(-abs(y)))


@compiled(forceinline=True)
def _stencil(position: float, size: int) -> tuple[int, float]:
    """The first point of the interpolation at `position`, and the offset θ from its middle."""
    position = min(position, size - _POINTS // 2 - 1.0)
    cell = int(position)
    return cell + 1 - _POINTS // 2, position - cell - 0.5


@compiled(forceinline=True, fastmath={"contract", "reassoc"})
def _interpolate(y: Floats, first: int, theta: float) -> tuple[float, float]:
    """The value, and its slope in θ."""
    value = slope = 0.0
    for j in range(_POINTS - 1, -1, -1):
        coefficient = 0.0
        for k in range(_POINTS):
            coefficient += _LAGRANGE[j, k] * y[np.uint64(first + k)]
        slope = slope * theta + value
        value = value * theta + coefficient
    return value, slope


@compiled(nogil=True, error_model="numpy")
def _forward(y: Floats, s: Floats, spacing: float, rates: Floats, history: Floats) -> Floats:
    result, after = np.empty(len(rates)), np.empty(len(s))
    for n, rate in enumerate(rates):
        first, theta = _stencil(math.log(rate / s[0]) / spacing, len(s))
        result[n] = _interpolate(y, first, theta)[0]
        for i in range(len(s)):
            first, theta = _stencil(math.log((s[i] + rate) / s[0]) / spacing, len(s))
            after[i] = _softplus(_interpolate(y, first, theta)[0]) - _softplus(-y[i])
            if len(history):
                history[n, i] = y[i]
        y, after = after, y
    return result


@compiled(forceinline=True, fastmath={"contract"})
def _spread(gradient: Floats, first: int, theta: float, amount: float) -> None:
    """The transpose of `_interpolate`."""
    for k in range(_POINTS):
        weight = 0.0
        for j in range(_POINTS - 1, -1, -1):
            weight = weight * theta + _LAGRANGE[j, k]
        gradient[np.uint64(first + k)] += amount * weight


@compiled(nogil=True, error_model="numpy")
def _backward(history: Floats, s: Floats, spacing: float, rates: Floats, outer: Floats) -> Floats:
    """The chain rule through `_forward`, from the last server to the first."""
    result, after = np.zeros(len(rates)), np.zeros(len(s))
    for n in range(len(rates) - 1, -1, -1):
        y, rate, before = history[n], rates[n], np.zeros(len(s))
        first, theta = _stencil(math.log(rate / s[0]) / spacing, len(s))
        _spread(before, first, theta, outer[n])
        result[n] = outer[n] * _interpolate(y, first, theta)[1] / (spacing * rate)
        for i in range(len(s)):
            if after[i] == 0:
                continue
            first, theta = _stencil(math.log((s[i] + rate) / s[0]) / spacing, len(s))
            value, slope = _interpolate(y, first, theta)
            amount = after[i] / (1 + math.exp(-value))
            _spread(before, first, theta, amount)
            before[i] += after[i] / (1 + math.exp(y[i]))
            result[n] += amount * slope / (spacing * (s[i] + rate))
        after = before
    return result
