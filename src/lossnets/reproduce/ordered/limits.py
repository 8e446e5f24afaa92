"""Section 3's statements about limits, tried on geometric rates that are followed very far."""

from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from lossnets import Poisson
from lossnets.ordered._series import steps
from lossnets.reproduce.ordered import model

DEPTH = 1e-60  # the rates are followed until they have fallen by this factor
_ZERO = 1e-6  # what is smaller than this by then is taken to vanish


def traits(loads: Iterable[float], firsts: Iterable[float]) -> pd.DataFrame:
    """What becomes of each geometric allocation. Each trait is measured on its own series."""
    rows = {(load, first): _traits(load, first) for load, first in product(loads, firsts)}
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["load", "α"])


def _traits(load: float, first: float) -> dict[str, float | bool]:
    rates = model.geometric(first, steps(1 - first, DEPTH))
    found = model.series(Poisson(rate=load), rates, 1 - first)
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


def statements(found: pd.DataFrame) -> dict[str, pd.Series]:
    """Whether each allocation of `traits` bears out each claim, by the claim's id."""
    below, finite, nobody = found["below 1"], found["finite delay"], found["loses nobody"]
    return {
        "condition-5": found["fails for good"],
        "lemma-3": found["settles"] & found["above floor"],
        "lemma-4": (nobody == found["sum diverges"])
        & _implies(below, nobody)
        & (found["heavy tail"] == ~below)
        & _implies(found["rates vanish first"], ~below),
        "proposition-5": _implies(found["feasible"], nobody)
        & _implies(finite, below & found["feasible"])
        & _implies(below & found["rates fall slower"], finite),
        "remark-1": finite == below,
    }


def _implies(premise: pd.Series, conclusion: pd.Series) -> pd.Series:
    return ~premise | conclusion
