"""Several methods on one network, and how each is named and drawn."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes

from lossnets import ConvergenceError, LinkNetwork, evaluate
from lossnets_book import figures

PRINTED, BELIEF = "fixed-point-printed", "belief-propagation"
APPROXIMATIONS = ("fixed-point", "one-point", "slice", "slice-3")
NAMES = {
    "exact": "exact",
    "simulate": "simulation",
    "fixed-point": "fixed point",
    PRINTED: "printed iteration",
    "one-point": "1-point",
    "slice": "slice",
    "slice-3": "3-point slice",
    BELIEF: "belief propagation",
}
COLOURS = figures.COLOURS | {PRINTED: figures.SKY}


def losses(model: LinkNetwork, methods: Iterable[str] = ("exact", *APPROXIMATIONS)) -> pd.DataFrame:
    """Each route's loss before clipping, with a column for each method."""
    columns = {}
    for method in methods:
        result = evaluate(model, method=method)
        if not result.converged:
            raise ConvergenceError(result.warnings[0])
        columns[method] = [route.raw_loss for route in result.routes.values()]
    return pd.DataFrame(columns, pd.Index([route.name for route in model.routes], name="route"))


def draw(axes: Axes, frame: pd.DataFrame, style: str = "-") -> None:
    """Each method's column against the index."""
    for method, column in frame.items():
        axes.plot(column, style, color=COLOURS[str(method)], label=NAMES[str(method)])
