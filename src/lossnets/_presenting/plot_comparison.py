"""A comparison of methods as a picture."""

from itertools import cycle
from math import ceil, log10
from typing import Any

from lossnets._presenting import style

# The library's own methods keep their colours from one picture to the next.
_COLOURS = {
    **dict.fromkeys(["functional-form", "fixed-point"], style.BLUE),
    **dict.fromkeys(["stochastic-approximation", "one-point"], style.ORANGE),
    **dict.fromkeys(["surrogate", "slice"], style.GREEN),
    **dict.fromkeys(["bayesian", "slice-3"], style.PURPLE),
    **dict.fromkeys(["planner", "exact"], style.BLACK),
    "per-station": style.SKY,
    "belief-propagation": "#882255",
}
_OTHERS = (style.RED, "#332288", "#999933", "#44AA99", style.GREY)  # mostly Paul Tol's


def draw(figure: Any, comparison: Any) -> None:
    """The mean gap and the share solved, against the budget or, for links, the CPU time."""
    scores, unused, others = comparison.to_frame("method"), dict(_COLOURS), cycle(_OTHERS)
    on_links = scores.budget.isna().all()
    afresh = len({run.budget for run in comparison.runs}) > 1
    effort = "budget, in simulated visits" if afresh else "visits simulated so far"
    effort = "CPU seconds" if on_links else effort
    left, right = figure.subplots(1, 2, sharex=True)
    for (label, own), marker in zip(scores.groupby("method", sort=False), cycle("os^vDPX<>")):
        colour = unused.pop(comparison.names.get(label), None) or next(others)
        x = own.seconds if on_links else own.budget
        for axes, name in [(left, "gap"), (right, "solved")]:
            ends = own[f"{name}_low"], own[f"{name}_high"]
            legend = label if axes is left else None
            axes.plot(x, own[name], marker=marker, ms=4, color=colour, label=legend, clip_on=False)
            if on_links:
                axes.vlines(x, *ends, color=colour, lw=1)
            else:
                axes.fill_between(x, *ends, color=colour, alpha=0.12, lw=0)
    if scores.gap.min() < scores.gap.max() / 30:  # or the small gaps could not be told apart
        left.set_yscale("symlog", linthresh=1e-3, linscale=0.5)
        left.set_ylim(top=10 ** ceil(log10(scores.gap.max())))
    left.set_ylabel("mean error in a route's loss" if on_links else "mean gap to the best known")
    right.set_ylabel(f"problems solved to within {style.as_percentage(comparison.tolerance)}")
    for axes in (left, right):
        axes.set(xscale="log", xlabel=effort)
        axes.set_ylim(0, 1 if axes is right else min(axes.get_ylim()[1], 1))
        axes.yaxis.set_major_formatter(style.as_percentage)
    legend = figure.legend(loc="outside lower center", ncols=3, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
