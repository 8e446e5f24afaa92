"""The cases of a "what if", side by side."""

from typing import Any

import numpy as np

from lossnets._presenting.plot_rows import height_of, lay_out_rows
from lossnets._presenting.style import BLACK, RED, as_percentage


def draw(figure: Any, result: Any, colours: Any) -> None:
    """Each station or link, and each route, has a bar for each case. `colours` is a colour map."""
    cases = [pair for pair in zip(result._labels, result.rows, strict=True) if pair[1].result]
    tables = [list(case.result._frames().values())[:2] for _, case in cases]
    pools, routes = tables[0]
    amount = "servers" if "servers" in pools else "capacity"
    column = amount if hasattr(cases[0][1].result, "evaluated_by") else "utilisation"
    figure.set_figheight(0.6 + height_of(max(len(pools), len(routes)), max(len(cases) / 2, 1.5)))
    left, right = figure.subplots(1, 2)
    pool_rows, _ = lay_out_rows(left, pools, column)
    route_rows, _ = lay_out_rows(right, routes, "customers lost")

    thickness, shades = 0.8 / len(cases), colours(np.linspace(0.1, 0.85, len(cases)))
    for i, ((label, _), (pools, routes)) in enumerate(zip(cases, tables, strict=True)):
        shift = (i + 0.5) * thickness - 0.4
        bars = left.barh(pool_rows + shift, pools[column], thickness, color=shades[i], label=label)
        if column == amount and left.get_yticks().size == len(pools):
            left.bar_label(bars, fmt="%.10g", padding=3, fontsize="x-small")
        right.barh(route_rows + shift, routes.loss, thickness, color=shades[i])
        right.hlines(route_rows + shift, routes.loss_low, routes.loss_high, color=BLACK, lw=1)
    if result.max_losses:
        targets = [result.max_losses.get(name, np.nan) for name in routes.index]
        right.vlines(targets, route_rows - 0.45, route_rows + 0.45, color=RED, label="max_loss")
    left.margins(x=0.1)
    for axes in [right] if column == amount else [left, right]:
        axes.locator_params("x", nbins=5)
        axes.xaxis.set_major_formatter(as_percentage)
    figure.legend(loc="outside lower center", ncols=5 - len(result._scales), frameon=False)
