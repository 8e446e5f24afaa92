"""A result as a picture."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lossnets._presenting import plot_comparison, plot_log
from lossnets._presenting.results import Frame, NetworkResult, Result
from lossnets._presenting.style import BLACK, BLUE, ORANGE, PALETTE, RED, SKY, as_percentage
from lossnets._validation.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMES = 40  # with more, rows are numbered in the model's order
_LONGEST_NAME = 28


def plot(result: Result) -> "Figure":
    """A matplotlib figure of the result of `evaluate`, `optimise`, `size` or `testbed.compare`.

    For a network, the left panel has the servers or capacity, how much of it is busy, and any
    current servers. The right has each route's loss, with its interval and its target. If
    any step has alternatives, a panel below shows where those routes' customers are served. Under
    periodic arrivals, the last follows the losses through the cycle. For a log, it draws the loss
    against the servers, the week's pattern, and each day's need beside the plans. For a
    comparison, it draws each method's mean gap and its share of problems solved against the budget,
    or for links against the CPU time.
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.6, 3.8), layout="constrained")
    if isinstance(result, NetworkResult):
        _draw_network(figure, result)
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
    rows = {"route": max(len(pools), len(routes)), "served": len(served), "step": 4}
    heights = [1.5 + 0.28 * min(count, _MOST_NAMES) for by, count in rows.items() if by in frames]
    figure.set_figheight(sum(heights))
    top, *below = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat
    left, right = top.subplots(1, 2)
    _draw_pools(left, pools, "servers" if "servers" in pools else "capacity")
    _draw_routes(right, routes)
    top.legend(loc=f"outside {'upper' if below else 'lower'} center", ncols=5, frameon=False)
    if "served" in frames:
        _draw_served(below[0].subplots(), frames["served"])
    if "step" in frames:
        _draw_steps(below[-1].subplots(), frames["step"], getattr(result, "time_unit", None))


def _draw_pools(axes: Any, pools: Frame, amount: str) -> None:
    rows, size = _rows(axes, pools, amount)
    axes.barh(rows, pools[amount], 0.6, color=SKY, label=amount)
    axes.barh(rows, np.ceil(pools[amount]) * pools.utilisation, 0.6, color=BLUE, label="busy")
    if len(rows) <= _MOST_NAMES:
        ends = pools.filter([amount, "current_servers"]).max(axis=1)
        for row, end, count in zip(rows, ends, pools[amount], strict=True):
            axes.annotate(f"{count:.10g}", (end, row), (7, -3), textcoords="offset points")
        axes.margins(x=0.15)
    if "current_servers" in pools:
        axes.plot(pools.current_servers, rows, "D", color=ORANGE, ms=size, label="current")


def _draw_routes(axes: Any, routes: Frame) -> None:
    rows, size = _rows(axes, routes, "customers lost")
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
    labels = [f"{_short(name)}, step {step}: {at}" for name, step, at, *_ in served.itertuples()]
    rows, _ = _rows(axes, served.set_axis(labels), "share of the route's customers served there", 2)
    axes.barh(rows[first], served.share[first], 0.6, color=BLUE, label="first choice")
    axes.barh(rows[~first], served.share[~first], 0.6, color=ORANGE, label="later choice")
    axes.hlines(rows, served.share_low, served.share_high, color=BLACK)
    axes.figure.legend(loc="outside upper center", ncols=2, frameon=False)
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(as_percentage)


def _draw_steps(axes: Any, steps: Frame, unit: str | None) -> None:
    worst = steps.loss.fillna(0).groupby(level=0, sort=False).max().nlargest(len(PALETTE)).index
    lines = []
    for name, colour in zip(worst, PALETTE, strict=False):
        own = steps.loc[[name]]
        edges = np.append(own.start, own.start.iloc[-1] + own.step.iloc[-1])
        lines.append(axes.stairs(own.loss, edges, baseline=None, color=colour, lw=1.5))
        low, high = (np.append(own[end], np.nan) for end in ("loss_low", "loss_high"))
        axes.fill_between(edges, low, high, step="post", color=colour, alpha=0.25, lw=0)
    for text in axes.legend(lines, map(_short, worst), frameon=False).get_texts():
        text.set_parse_math(False)
    length = (steps.start + steps.step).max()
    if unit == "hour" and length in (24, 168):
        axes.set_xticks(np.arange(0, length + 1, 3 if length == 24 else 24))
    axes.set(
        xlabel=f"arrival, in {unit or 'time unit'}s from the cycle's start", ylabel="customers lost"
    )
    axes.set(xlim=(0, length), ylim=(0, None))
    axes.yaxis.set_major_formatter(as_percentage)


def _short(name: str, longest: int = _LONGEST_NAME) -> str:
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def _rows(axes: Any, table: Frame, quantity: str, columns: int = 1) -> tuple[Any, float]:
    """Lay out a row for each name, across so many columns. Return them, and a size for markers."""
    rows = np.arange(1, len(table) + 1)
    axes.set(xlabel=quantity, ylabel=table.index.name, ylim=(len(table) + 0.6, 0.4))
    if len(table) > _MOST_NAMES:
        return rows, 1.5
    names = [_short(name, columns * _LONGEST_NAME) for name in table.index]
    axes.set_yticks(rows, names, parse_math=False)
    return rows, 4.5
