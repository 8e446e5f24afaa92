"""How long to simulate. Time is counted in mean holding times."""

import math
from typing import NamedTuple

from lossnets._numerics.intervals import REPLICATIONS
from lossnets._numerics.rounding import snapped
from lossnets._validation.errors import InputError
from lossnets.links._layout import Layout

WARM_UP = 10.0  # an empty network fills like 1 - exp(-t)
DEFAULT_CALLS = 1e7  # under a second of work
QUICK_CALLS = 3e7
MAX_CALLS = 1e11  # the most that a run makes unasked
MAX_LOAD = 1e8  # each call in progress takes memory


class RunLength(NamedTuple):
    """The calls of one replication, and how many pass between two looks at every route."""

    discarded: int
    measured: int
    gap: int

    @property
    def calls(self) -> int:
        """The calls of all replications together."""
        return REPLICATIONS * (self.discarded + self.measured)

    @property
    def measured_calls(self) -> int:
        """The same without the warm-ups."""
        return REPLICATIONS * self.measured


def run_length(
    layout: Layout, horizon: float | None, warm_up: float | None, calls: float = DEFAULT_CALLS
) -> RunLength:
    """Fill in what the caller left open. A default horizon holds about `calls` calls."""
    load = float(layout.loads.sum())
    discarded = load * (WARM_UP if warm_up is None else warm_up)
    measured = max(calls / REPLICATIONS, discarded)
    if horizon is not None:
        measured = load * horizon / REPLICATIONS
    if discarded + measured > 1e15:
        cause = f"a replication of {discarded + measured:.0e} calls would never end"
        raise InputError(cause, ("horizon" if measured > discarded else "warm_up",))
    measured = max(math.ceil(snapped(measured)), 1) if load else 1
    return RunLength(math.ceil(snapped(discarded)), measured, len(layout.loads))
