"""The check that every exact result must pass before it is returned."""

import numpy as np
from numpy.typing import ArrayLike

from lossnets._validation.errors import ConvergenceError

_TOLERANCE = 1e-6  # relative; results are printed to six digits
_NEGLIGIBLE = 1e-10  # of the offered load; an iterative solver knows tiny probabilities no better


def check_balance(total: ArrayLike, accepted: ArrayLike, busy: ArrayLike, load: ArrayLike) -> None:
    """Raise a `ConvergenceError` unless the probabilities sum to 1 and the flows balance.

    In the long run, the load that a group of servers accepts equals the mean number of them that
    are busy (Little's law). A solver works out the two sides in different ways, so a wrong
    distribution will almost always set them apart.

    Parameters
    ----------
    total
        The sum of the probabilities, of one distribution or of each of several.
    accepted
        The load that each group of servers accepts, worked out from the losses being returned.
    busy
        The mean number busy in each group, worked out from the distribution.
    load
        The most load that could be offered to each group, which sets the scale of rounding errors.
    """
    total, accepted, busy = np.ravel(total), np.ravel(accepted), np.ravel(busy)
    # Each test is written so that NaN fails it.
    sums_to_one = np.abs(total - 1) <= _TOLERANCE
    balances = np.abs(accepted - busy) <= _TOLERANCE * busy + _NEGLIGIBLE * np.ravel(load)
    if not sums_to_one.all():
        fault = f"its probabilities sum to {total[sums_to_one.argmin()]:.7g}, and not to 1"
    elif not balances.all():
        i = balances.argmin()
        fault = f"it accepts a load of {accepted[i]:.7g}, but keeps {busy[i]:.7g} servers busy"
    else:
        return
    raise ConvergenceError(f"the exact solution failed its check: {fault}")


def simulation_instead(error: ConvergenceError, method: str) -> str:
    """Return the warning that an exact solver failed, or raise if the user's `method` was exact."""
    if method == "exact":
        raise ConvergenceError(f"{error}; use 'simulate' in place of 'exact'") from None
    return f"{error}; so these figures come from a simulation"
