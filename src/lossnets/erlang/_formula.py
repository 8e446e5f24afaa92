"""Erlang B and its two inverses."""

from typing import Any

import numpy as np
import scipy  # its submodules load on first use, which keeps `import lossnets` quick
from numpy.typing import ArrayLike

from lossnets._numerics.arrays import Floats
from lossnets._validation.errors import ConvergenceError
from lossnets.erlang import _arrays as arrays


def blocking(load: ArrayLike, servers: ArrayLike) -> Any:
    """The share of Poisson arrivals that find every server busy.

    For load a and c servers this is ``a^c e^(-a) / Γ(c + 1, a)``: Erlang B at whole c, and its
    usual smooth extension in between. The relative error is below 1e-9 for up to a million
    servers and down to 1e-300, and the time taken does not grow with c. Zero servers block
    everyone, whatever the load.

    Parameters
    ----------
    load
        The arrival rate times the mean service time, at least 0.
    servers
        At least 0, whole or fractional.
    """
    a, c = arrays.broadcast(arrays.size("load", load), arrays.size("servers", servers))
    return arrays.plain(np.exp(_log_blocking(a, c)))


def servers(load: ArrayLike, blocking: ArrayLike) -> Any:
    """The fewest whole servers whose blocking at `load` is at most `blocking`, in (0, 1]."""
    a, target = arrays.broadcast(arrays.size("load", load), arrays.target(blocking, one=True))
    log_target = np.log(target)
    # Chernoff's bound on the Poisson tail puts the answer below `enough`.
    enough = np.ceil(a + np.sqrt(2 * a * (1 - log_target)) + 2 - log_target)
    too_few = np.full_like(enough, -1)
    while (open_ := enough - too_few > 1).any():
        middle = np.where(open_, np.floor((enough + too_few) / 2), enough)
        # The allowance is for rounding alone: one server meets a target of 1/2 at load 1.
        meets = _log_blocking(a, middle) <= log_target * (1 - 1e-13)
        enough, too_few = np.where(meets, middle, enough), np.where(meets, too_few, middle)
    return arrays.plain(enough.astype(np.int64))


def load(servers: ArrayLike, blocking: ArrayLike) -> Any:
    """The load at which `servers` (more than 0) block the share `blocking`, in (0, 1)."""
    from scipy.optimize.elementwise import find_root

    c, target = arrays.broadcast(
        arrays.size("servers", servers), arrays.target(blocking, one=False)
    )
    arrays.require("servers", c, c > 0, "greater than 0, as no servers block everyone at any load")
    log_target = np.log(target)
    # Blocking is below a^c / c!, and above 1 - c / a as no more than c erlangs are carried.
    lowest = np.maximum((log_target + scipy.special.gammaln(c + 1)) / c - 1, -708)
    highest = np.log(c + 1) - np.log1p(-target) + 1

    def excess(log_load: Floats, c: Floats, log_target: Floats) -> Floats:
        return _log_blocking(*arrays.broadcast(np.exp(log_load), c)) - log_target

    root = find_root(excess, (lowest, highest), args=(c, log_target), tolerances={"xatol": 1e-15})
    underflows = excess(lowest, c, log_target) > 0
    if not (root.success | underflows).all():
        raise ConvergenceError("the search for the load did not converge")
    return arrays.plain(np.where(underflows, 0.0, np.exp(root.x)))


def _log_blocking(a: Floats, c: Floats) -> Floats:
    result = np.where(c == 0, 0.0, -np.inf)
    overloaded = (c > 0) & (a > c + 3 * np.sqrt(c) + 5)
    usual = (c > 0) & (a > 0) & ~overloaded
    if overloaded.any():
        result[overloaded] = _log_overloaded(a[overloaded], c[overloaded])
    if usual.any():
        a, c = a[usual], c[usual]
        result[usual] = _log_poisson(a, c) - np.log(scipy.special.gammaincc(c + 1, a))
    return np.minimum(result, 0)


def _log_overloaded(a: Floats, c: Floats) -> Floats:
    """Legendre's continued fraction, for where the incomplete gamma function would underflow."""
    tail = np.zeros_like(a)
    for k in range(60, 0, -1):
        tail = k * (c - k + 1) / (a - c + 2 * k + tail)
    carried = (c - tail) / a
    return np.where(carried < 0.5, np.log1p(-carried), np.log((a - c + tail) / a))


def _log_poisson(a: Floats, c: Floats) -> Floats:
    """log(a^c e^(-a) / c!), arranged so that terms of size c log c never cancel."""
    direct = c * np.log(a) - a - scipy.special.gammaln(c + 1)
    near = (c > 100) & (a > c / 2)
    a, c = a[near], c[near]
    excess = (a - c) / c
    stirling = (1 / 12 - (1 / 360 - 1 / (1260 * c**2)) / c**2) / c
    direct[near] = c * (np.log1p(excess) - excess) - np.log(2 * np.pi * c) / 2 - stirling
    return direct
