"""A result as a picture."""

import math
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from lossnets._presenting import plot_comparison, plot_log, plot_what_if
from lossnets._presenting.plot_rows import MOST_NAMES, height_of, lay_out_rows, short
from lossnets._presenting.results import Frame, NetworkResult, Result
from lossnets._presenting.style import BLACK, BLUE, ORANGE, PALETTE, RED, SKY, as_percentage
from lossnets._validation.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(result: Result) -> "Figure":
    """A matplotlib figure of the result of `evaluate`, `optimise`, `size` or `testbed.compare`.

    For a network, the left panel has the servers or capacity, how much of it is busy, and any
    current servers. The right has each route's loss, with its interval and its target. If
    any step has alternatives, a panel below shows where those routes' customers are served. Under
    periodic arrivals, the last follows the losses through the cycle. For several cases of
    `demand` or `stays`, each row has a bar for each case. For a log, it draws the loss
    against the servers, the week's pattern, and each day's need beside the plans. For a
    comparison, it draws each method's mean gap and its share of problems solved against the budget,
    or for links against the CPU time.
    """
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.6, 3.8), layout="constrained")
    if isinstance(result, NetworkResult):
        _draw_network(figure, result)
    elif isinstance(result, Result) and hasattr(result, "max_losses"):
        plot_what_if.draw(figure, result, colormaps["viridis"])
    elif isinstance(result, Result) and hasattr(result, "curve"):
        plot_log.draw(figure, result._frames())
    elif isinstance(result, Result) and hasattr(result, "scores"):
        plot_comparison.draw(figure, result)
    else:
        cause = "must come from evaluate or optimise on a network, from size, or from compare"
        raise InputError(f"{cause}, not be {result!r:.60}", ("result",))
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_network(figure: Any, result: NetworkResult) -> None:
    frames = result._frames()
    (pools, routes, *_), served = frames.values(), frames.get("served", ())
    rows = {"route": max(len(pools), len(routes)), "served": len(served)}
    heights = [height_of(count) for by, count in rows.items() if by in frames]
    if "step" in frames:
        heights.append(height_of(4) * _step_panels(frames["step"]))
    figure.set_figheight(sum(heights))
    top, *below = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat
    left, right = top.subplots(1, 2)
    _draw_pools(left, pools, "servers" if "servers" in pools else "capacity")
    _draw_routes(right, routes)
    top.legend(loc=f"outside {'upper' if below else 'lower'} center", ncols=5, frameon=False)
    if "served" in frames:
        _draw_served(below[0].subplots(), frames["served"])
    if "step" in frames:
        _draw_steps(below[-1], frames["step"], getattr(result, "time_unit", None))


def _draw_pools(axes: Any, pools: Frame, amount: str) -> None:
    rows, size = lay_out_rows(axes, pools, amount)
    axes.barh(rows, pools[amount], 0.6, color=SKY, label=amount)
    axes.barh(rows, np.ceil(pools[amount]) * pools.utilisation, 0.6, color=BLUE, label="busy")
    if len(rows) <= MOST_NAMES:
        ends = pools.filter([amount, "current_servers"]).max(axis=1)
        for row, end, count in zip(rows, ends, pools[amount], strict=True):
            axes.annotate(f"{count:.10g}", (end, row), (7, -3), textcoords="offset points")
        axes.margins(x=0.15)
    if "current_servers" in pools:
        axes.plot(pools.current_servers, rows, "D", color=ORANGE, ms=size, label="current")


def _draw_routes(axes: Any, routes: Frame) -> None:
    rows, size = lay_out_rows(axes, routes, "customers lost")
    axes.hlines(rows, routes.loss_low, routes.loss_high, color=BLACK)
    axes.plot(routes.loss, rows, "o", color=BLACK, ms=size, label="loss", clip_on=False)
    if "max_loss" in routes and routes.max_loss.notna().any():
        axes.plot(routes.max_loss, rows, "|", color=RED, ms=3 * size, mew=2, label="max_loss")
    axes.update_datalim([(0, 1)])
    axes.autoscale_view()
    axes.set_xlim(left=0)
    axes.locator_params("x", nbins=5)
    axes.xaxis.set_major_formatter(as_percentage)


def _draw_served(axes: Any, served: Frame) -> None:
    """Each step's first choice is blue, and its other choices orange."""
    first = ~served.set_index("step_number", append=True).index.duplicated()
    labels = [f"{short(name)}, step {step}: {at}" for name, step, at, *_ in served.itertuples()]
    quantity = "share of the route's customers served there"
    rows, _ = lay_out_rows(axes, served.set_axis(labels), quantity, 2)
    axes.barh(rows[first], served.share[first], 0.6, color=BLUE, label="first choice")
    axes.barh(rows[~first], served.share[~first], 0.6, color=ORANGE, label="later choice")
    axes.hlines(rows, served.share_low, served.share_high, color=BLACK)
    axes.figure.legend(loc="outside upper center", ncols=2, frameon=False)
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(as_percentage)


def _draw_steps(panel: Any, steps: Frame, unit: str | None) -> None:
    """A line for each route, and another pair of axes each time that the colours run out."""
    names = steps.index.unique()
    groups = np.array_split(names, _step_panels(steps))
    for axes, group in zip(panel.subplots(len(groups), squeeze=False).flat, groups, strict=True):
        lines = []
        for name, colour in zip(group, cycle(PALETTE)):
            own = steps.loc[[name]]
            edges = np.append(own.start, own.start.iloc[-1] + own.step.iloc[-1])
            lines.append(axes.stairs(own.loss, edges, baseline=None, color=colour, lw=1.5))
            low, high = own.loss_low.repeat(2), own.loss_high.repeat(2)
            axes.fill_between(edges.repeat(2)[1:-1], low, high, color=colour, alpha=0.25, lw=0)
        if len(group) <= len(PALETTE):
            beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
            for text in axes.legend(lines, map(short, group), **beside).get_texts():
                text.set_parse_math(False)
        else:
            axes.set_title(f"{len(group):,} routes, from {short(group[0])}", parse_math=False)
        _label_cycle(axes, steps, unit)


def _step_panels(steps: Frame) -> int:
    return math.ceil(min(steps.index.nunique(), MOST_NAMES) / len(PALETTE))


def _label_cycle(axes: Any, steps: Frame, unit: str | None) -> None:
    length = (steps.start + steps.step).max()
    if unit == "hour" and length in (24, 168):
        axes.set_xticks(np.arange(0, length + 1, 3 if length == 24 else 24))
    axes.set(
        xlabel=f"arrival, in {unit or 'time unit'}s from the cycle's start", ylabel="customers lost"
    )
    axes.set(xlim=(0, length), ylim=(0, None))
    axes.yaxis.set_major_formatter(as_percentage)
