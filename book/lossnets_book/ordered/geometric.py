"""Section 4: allocations α(1 - α)^(l-1), under which p_l is a function of α."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lossnets import Gamma, Poisson
from lossnets.ordered import series
from lossnets_book import figures
from lossnets_book.ordered.model import geometric, steps


def curves(arrivals: Gamma, servers: int, points: int) -> pd.DataFrame:
    """p_l(α), with a row for each α and a column for each server."""
    firsts = (np.arange(points) + 0.5) / points
    rows = [series(arrivals, geometric(first, servers)).passed_on for first in firsts]
    return pd.DataFrame(rows, firsts, range(1, servers + 1))


def unimodal(frame: pd.DataFrame) -> bool:
    """Whether each curve from the second on falls and then rises, and does nothing else."""
    moves = frame.drop(columns=1).diff().iloc[1:]
    return not ((moves > 1e-9).cummax() & (moves < -1e-9)).any(axis=None)


def limit(load: float, first: float) -> float:
    """The limit of p_l(α), taken where the rates have fallen by a factor of 1e12."""
    rates = geometric(first, steps(1 - first, 1e-12))
    return float(series(Poisson(rate=load), rates).passed_on[-1])


def shelf(load: float) -> pd.Series:
    """That limit at some α up to 1 - √a."""
    firsts = (1 - load**0.5) * np.array([0.1, 0.25, 0.5, 0.75, 1])
    return pd.Series([limit(load, first) for first in firsts], pd.Index(firsts, name="α"))


def draw(axes: Axes, frame: pd.DataFrame, load: float, servers: Sequence[int]) -> None:
    """Figure 3."""
    for n in servers:
        axes.plot(frame[n], label=f"$l$ = {n}")
    axes.plot([0, 1], [1, 0], "--", color=figures.BLACK, lw=1, label="$1 - \\alpha$")
    axes.plot(1 - load**0.5, load, "x", color=figures.BLACK, ms=8, label="$(1-\\sqrt{a}, a)$")
    axes.set(xlabel="rate of the first server, $\\alpha$", xlim=(0, 1), ylim=(0, 1.02))
    axes.set_ylabel("blocking at server $l$, $p_l$")
