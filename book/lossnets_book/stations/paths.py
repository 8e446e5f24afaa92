"""Pictures of the paths that optimisers take on one network."""

import pandas as pd
from matplotlib.axes import Axes

from lossnets_book import figures

SAMPLING = ("surrogate", "bayesian")
SHOWN = 20  # at most


def by_start(steps: pd.DataFrame, method: str, column: str = "estimate") -> pd.DataFrame:
    """A row for each step and a column for each start. A path that has settled stays put.

    The estimates of a method that samples become its best so far.
    """
    table = steps[steps.method == method].pivot(index="step", columns="start", values=column)
    return table.cummax() if method in SAMPLING and column == "estimate" else table.ffill()


def draw(axes: Axes, paths: pd.DataFrame, colour: str) -> None:
    """`SHOWN` paths in grey, evenly picked, and the mean of all in `colour`."""
    axes.plot(paths.iloc[:, :: -(-paths.shape[1] // SHOWN)], color=figures.GREY, lw=0.6, alpha=0.5)
    axes.plot(paths.mean(axis=1), color=colour, lw=2)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
