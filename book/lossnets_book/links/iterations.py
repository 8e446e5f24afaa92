"""How the two printed iterations behave on large networks."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from lossnets import LinkNetwork, evaluate
from lossnets_book.common import Floats
from lossnets_book.links.comparison import PRINTED
from lossnets_book.links.networks import generated

SMALLEST = 1e-9  # the distances that are shown, well clear of rounding


def dual_distances(model: LinkNetwork, descent: Callable[..., Floats]) -> pd.Series:
    """‖z(t) - z*‖ after each sweep of the chapter's `descent`, where z* is its limit."""
    sweeps = 2 * evaluate(model, method="one-point").iterations + 10
    path = descent(*model.to_matrix(), sweeps)
    distances = pd.Series(np.linalg.norm(path - path[-1], axis=1))
    return distances[distances > SMALLEST]


def decay(distances: pd.Series) -> dict[str, float]:
    """The line through the logarithms of the last four powers of ten: its β, and its R²."""
    tail = np.log(distances[distances < 1e4 * SMALLEST])
    if len(tail) < 3:  # it ended too abruptly to have a rate
        return {"sweeps": len(distances), "β": np.nan, "R²": np.nan}
    beta = -np.polyfit(tail.index, tail, 1)[0]
    return {"sweeps": len(distances), "β": beta, "R²": np.corrcoef(tail.index, tail)[0, 1] ** 2}


def convergence_counts(factors: Iterable[float], networks: int, seed: int) -> pd.DataFrame:
    """On how many generated networks each iteration converges, by load over capacity."""
    rows = {}
    for factor in factors:
        models = [generated(84, 37, seed + i, load_factor=factor) for i in range(networks)]
        rows[factor] = {
            method: sum(evaluate(model, method=method).converged for model in models)
            for method in (PRINTED, "fixed-point")
        }
    return pd.DataFrame(rows).T.rename_axis("load over capacity")
