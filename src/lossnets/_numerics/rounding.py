"""Keep rounding errors from deciding a count, or whether a target is met.

A product that should be 1,000,000 can come out as 1,000,000.0000000001 on one version of Python or
one CPU, and not on another. Rounded up, that would be one customer more.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_ERROR = 1e-12  # relative: far above a sum's rounding error, and far below anything that is meant


def snapped(x: ArrayLike) -> Any:
    """Return `x`, with any number that is whole but for rounding error made exactly whole.

    Call this before rounding a computed number up or down.
    """
    nearest = np.rint(x)
    with np.errstate(invalid="ignore"):  # infinity stays as it is
        return np.where(np.abs(x - nearest) <= _ERROR * np.abs(nearest), nearest, x)[()]


def within(loss: ArrayLike, target: ArrayLike) -> Any:
    """Whether each loss is at most its target, or above it by no more than rounding error."""
    return np.less_equal(loss, np.multiply(target, 1 + _ERROR))
