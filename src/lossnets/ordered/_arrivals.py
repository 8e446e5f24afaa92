"""Renewal arrivals as the overflow recursion sees them: a rate and a Laplace transform.

The transform L(s) is carried as its log-odds, log((1 - L) / L). Slow servers need L where it is
within 1e-100 of 1, and the log-odds lose no digits there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lossnets import distributions as d
from lossnets._numerics.arrays import Floats
from lossnets._validation.errors import InputError

Transform = Callable[[Floats], Floats]
Arrivals = d._Duration | Transform

_RESOLVED = 1e-5  # below this, 1 - L has lost too many digits and a Taylor series takes over


class Stream(NamedTuple):
    """An arrival rate, the log-odds of the transform, and the gaps' distribution if it is known."""

    rate: float
    log_odds: Transform
    gaps: d._Duration | None


def stream(arrivals: Arrivals) -> Stream:
    """Check a distribution of gaps, or their Laplace transform."""
    if isinstance(arrivals, d._Duration):
        if arrivals._awaits_unit:
            raise InputError("units of time are for networks; give bare numbers", ("arrivals",))
        gaps = arrivals
        return Stream(1 / gaps._mean, lambda s: gaps._log_odds(s * gaps._mean), gaps)
    if isinstance(arrivals, d.MMPP):
        raise InputError("the gaps must be independent, and an MMPP's are not", ("arrivals",))
    if isinstance(arrivals, d.Periodic):
        raise InputError("the gaps must be alike, and periodic ones are not", ("arrivals",))
    if callable(arrivals) and not isinstance(arrivals, type):
        return _from_transform(arrivals)
    expected = "a distribution, such as Poisson(rate=0.8), or a Laplace transform"
    raise InputError(f"must be {expected}, not {arrivals!r:.60}", ("arrivals",))


def _from_transform(function: Transform) -> Stream:
    def odds(s: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(function(s), dtype=float)
        except (TypeError, ValueError) as error:
            cause = f"a Laplace transform must take and return a NumPy array ({error})"
            raise InputError(cause, ("arrivals",)) from None
        if values.shape != s.shape or not ((values >= 0) & (values <= 1 + 1e-12)).all():
            cause = "a Laplace transform must give a number from 0 to 1 for each s ≥ 0"
            raise InputError(cause, ("arrivals",))
        return (1 - values) / np.maximum(values, 1e-300)

    ladder = np.exp2(np.arange(-100.0, 100))
    rung = int(np.argmax(odds(ladder) > _RESOLVED))
    if rung == 0:
        raise InputError("a Laplace transform must start at 1 and fall", ("arrivals",))
    least = ladder[rung]
    # odds(s) / s starts at the mean gap, and is straight to within _RESOLVED² up to `least`.
    near, far, farther = odds(ladder[rung : rung + 3]) / ladder[rung : rung + 3]
    mean = 2 * near - far
    if not abs(2 * far - farther - mean) < 1e-6 * mean:
        cause = "the transform is not smooth at 0: the gaps need a finite mean and variance"
        raise InputError(cause, ("arrivals",))

    def log_odds(s: Floats) -> Floats:
        series = s * (mean + (near - mean) * s / least)
        return np.log(np.where(s < least, series, odds(s)))

    return Stream(float(1 / mean), log_odds, None)
