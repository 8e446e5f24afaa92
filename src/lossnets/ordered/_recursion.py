"""Equation (3) of Hassin and Ravner, with no approximation: the reference for the grid."""

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._validation.errors import InputError
from lossnets.ordered._arrivals import Stream

MOST_SERVERS = 25


def log_odds(stream: Stream, rates: Floats) -> Floats:
    """log((1 - ℓ) / ℓ) at each server, where ℓ is the share of its arrivals that it blocks.

    Server n needs the arrivals' transform at its own rate plus every subset of the rates before
    it: 2^(n-1) points, which equation (3) then merges in pairs.
    """
    if len(rates) > MOST_SERVERS:
        raise InputError(
            f"the recursion doubles its work with each server, and takes at most {MOST_SERVERS}, "
            f"not {len(rates):,}; use the method 'grid'"
        )
    result = np.empty(len(rates))
    subsets = np.zeros(1)
    for n, rate in enumerate(rates):
        if n:
            subsets = np.concatenate([subsets, subsets + rates[n - 1]])
        y = stream.log_odds(subsets + rate)
        while len(y) > 1:
            y = np.logaddexp(0, y[1::2]) - np.logaddexp(0, -y[::2])
        result[n] = y[0]
    return result
