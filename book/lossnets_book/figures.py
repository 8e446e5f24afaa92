"""The look of the book's figures, and how one is shown."""

import base64
import inspect
import io
import math
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

from lossnets_book.output import say

# Okabe and Ito's palette, which holds up under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = PALETTE
BLACK, GREY = "#222222", "#8A8A8A"

COLOURS = {
    "exact": BLACK,
    "published": GREY,
    "simulate": RED,
    "simpy": SKY,
    "functional-form": BLUE,
    "per-station": SKY,
    "stochastic-approximation": ORANGE,
    "surrogate": GREEN,
    "bayesian": PURPLE,
    "planner": BLACK,
    "fixed-point": BLUE,
    "one-point": ORANGE,
    "slice": GREEN,
    "slice-3": PURPLE,
    "belief-propagation": "#882255",  # from Paul Tol's palette, which is as safe
}
"""One colour a method, throughout the book."""

WIDTH = 5.8  # inches: any wider, and the labels could not be read on a phone
_DOTS_PER_INCH = 110  # on the page; the image has twice as many, for dense screens

mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 10,
        "grid.color": "#EBEBEB",
        "font.size": 9.5,
        "legend.frameon": False,
        "legend.fontsize": 9,
        "lines.linewidth": 1.6,
        "lines.markersize": 4,
        "image.cmap": "cividis",
    }
)


def new(rows: int = 1, columns: int = 1, *, height: float = 3.2, **shared: Any) -> Any:
    """A figure as wide as the page, `height` inches a row, and its axes."""
    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def legend(figure: Figure) -> None:
    """One legend under all panels, with each label once, in as few rows as will fit."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    for rows in range(1, len(entries) + 1):
        columns = math.ceil(len(entries) / rows)
        drawn = figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
        if columns == 1 or drawn.get_window_extent().width < figure.bbox.width:
            return
        drawn.remove()


def show(figure: Figure, caption: str, *, alt: str) -> None:
    """Show a figure over a caption that says what to see. `alt` describes it to the blind."""
    from IPython.display import display

    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=2 * _DOTS_PER_INCH, metadata={"Software": None})
    settings = {"alt": " ".join(alt.split()), "width": int(figure.get_figwidth() * _DOTS_PER_INCH)}
    display(
        {"image/png": base64.b64encode(image.getvalue()).decode()},
        metadata={"image/png": settings},
        raw=True,
    )
    say(inspect.cleandoc(caption))
