"""Section 3's statements about limits, tried on geometric rates that are followed very far."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from lossnets import Poisson
from lossnets.ordered import series
from lossnets_book.ordered import model
from lossnets_book.ordered.model import steps

DEPTH = 1e-60  # the rates are followed until they have fallen by this factor
_ZERO = 1e-6  # what is smaller than this by then is taken to vanish


def traits(loads: Iterable[float], firsts: Iterable[float]) -> pd.DataFrame:
    """What becomes of each geometric allocation. Each trait is measured on its own series."""
    rows = {(load, first): _traits(load, first) for load, first in product(loads, firsts)}
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["load", "α"])


def _traits(load: float, first: float) -> dict[str, object]:
    rates = model.geometric(first, steps(1 - first, DEPTH))
    found = series(Poisson(rate=load), rates, 1 - first)
    blocked, late = found.passed_on, len(rates) * 3 // 4
    log_blocking = -np.cumsum(np.logaddexp(0, found.log_odds))  # L_l itself can underflow
    meets = np.log(load) + log_blocking < np.log(found.remaining)
    return {
        "limit": blocked[-1],
        "settles": np.ptp(blocked[late:]) < _ZERO,
        "above floor": blocked[-1] >= load / (load + 1),
        "below 1": 1 - blocked[-1] > _ZERO,
        "loses nobody": found.blocking[-1] < _ZERO * found.blocking[late] + DEPTH,
        "sum diverges": (1 - blocked[late:]).sum() > 1,
        "heavy tail": log_blocking[late] - log_blocking[-1] < _ZERO,
        "rates vanish first": np.log(rates[-1]) - log_blocking[-1] < np.log(_ZERO),
        "rates fall slower": blocked[-1] < 1 - first,
        "feasible": meets.all(),
        "fails for good": (meets[1:] <= meets[:-1]).all(),
        "finite delay": found.delays[late:].sum() < _ZERO,
    }
