"""Panels that have a row for each station, link or route."""

from typing import Any

import numpy as np

from lossnets._presenting.results import Frame

MOST_NAMES = 40  # with more, rows are numbered in the model's order
_LONGEST_NAME = 28


def height_of(rows: int, thickness: float = 1) -> float:
    """The inches that a panel needs for so many rows, each this much thicker than usual."""
    return 1.5 + 0.28 * thickness * min(rows, MOST_NAMES)


def short(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name, cut to fit beside a panel."""
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def lay_out_rows(axes: Any, table: Frame, quantity: str, columns: int = 1) -> tuple[Any, float]:
    """Lay out a row for each name, across so many columns. Return them, and a size for markers."""
    rows = np.arange(1, len(table) + 1)
    axes.set(xlabel=quantity, ylabel=table.index.name, ylim=(len(table) + 0.6, 0.4))
    if len(table) > MOST_NAMES:
        return rows, 1.5
    names = [short(name, columns * _LONGEST_NAME) for name in table.index]
    axes.set_yticks(rows, names, parse_math=False)
    return rows, 4.5
