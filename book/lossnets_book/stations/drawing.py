"""Pictures of networks, drawn from their models."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from lossnets import StationNetwork
from lossnets_book import figures

_NODE = 11  # the radius of a station, in points


def network(*models: StationNetwork, shape: str, height: float) -> Figure:
    """The models side by side, in the `shape` "line", "ring" or "layers" (two stations a layer).

    Solid arrows carry customers who were served, and dashed ones those who found no room.
    """
    figure, panels = figures.new(1, len(models), height=height, squeeze=False)
    for axes, model in zip(panels[0], models, strict=True):
        _draw(axes, model, shape)
        if len(models) > 1:
            axes.set_title(str(model.routing).capitalize())
    return figure


def _draw(axes: Axes, model: StationNetwork, shape: str) -> None:
    order = np.arange(len(model.stations))
    places = {
        "line": order + 0j,
        "ring": 1.5j * np.exp(-2j * np.pi * order / len(order)),
        "layers": 1.6 * (order // 2) - 1j * (order % 2),
    }[shape]
    at = dict(zip((station.name for station in model.stations), places, strict=True))
    for number, place in enumerate(places, start=1):
        axes.plot(place.real, place.imag, "o", ms=2 * _NODE, mfc="#DCEBF5", mec=figures.BLUE)
        axes.text(place.real, place.imag, str(number), ha="center", va="center_baseline")

    paths = [route.path for route in model.routes if route.path]
    moves = {pair for path in paths for pair in pairwise(path)}
    for before, after in sorted(moves):
        bend = -0.35 * ((after, before) in moves)
        style = "-" if model.routing == "series" else (0, (3, 2))
        _arrow(axes, at[before], at[after], figures.BLACK, bend, linestyle=style)

    ends = [*places]
    for name in sorted({path[0] for path in paths}):
        place, sharing = at[name], sum(path[0] == name for path in paths)
        outward = place / abs(place) if shape == "ring" else np.sign(place.real) or -1
        turns = [-0.45, 0.45] if len(at) == 1 and sharing == 2 else [0]
        for turn in turns:
            ends.append(place + 0.9 * outward * np.exp(1j * turn))
            _arrow(axes, ends[-1], place, figures.RED, 0, shrinkA=0)
    x, y = np.real(ends), np.imag(ends)
    axes.set(xlim=(x.min() - 0.3, x.max() + 0.4), ylim=(y.min() - 0.3, y.max() + 0.3), aspect=1)
    axes.set_axis_off()


def _arrow(axes: Axes, tail: Any, head: Any, colour: str, bend: float, **style: Any) -> None:
    settings: dict[str, Any] = {"shrinkA": _NODE, "shrinkB": _NODE, "color": colour} | style
    settings["mutation_scale"] = 11
    ends = (tail.real, tail.imag), (head.real, head.imag)
    axes.add_patch(
        FancyArrowPatch(*ends, arrowstyle="-|>", connectionstyle=f"arc3,rad={bend}", **settings)
    )
