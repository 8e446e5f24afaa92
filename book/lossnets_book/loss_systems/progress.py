"""How the four methods progress on one network, by step and by effort."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from lossnets_book import figures
from lossnets_book.loss_systems.experiments import COLOURS, LABELS, MODELS
from lossnets_book.stations.paths import SAMPLING, by_start, draw


def grid(
    rows: Mapping[str, tuple[str, Mapping[str, pd.DataFrame]]], best: Mapping[str, float]
) -> Figure:
    """Estimates against steps. Each named row has a method, and its steps on each model."""
    figure, panels = figures.new(len(rows), len(best), height=1.7, sharey="col", squeeze=False)
    for row, (name, (method, steps)) in zip(panels, rows.items(), strict=True):
        for axes, (routing, frame) in zip(row, steps.items(), strict=True):
            draw(axes, by_start(frame, method), COLOURS[method])
            axes.axhline(best[routing], color=figures.BLACK, ls="--", lw=1)
            axes.set_title(f"{MODELS[routing]}: {name}")
            axes.set_xlabel("evaluation" if method in SAMPLING else "iteration")
        row[0].set_ylabel("value")
    return figure


def quality(steps: Mapping[str, pd.DataFrame], best: Mapping[str, float]) -> Figure:
    """The `grid` with a row for each method."""
    methods = dict.fromkeys(next(iter(steps.values())).method)
    return grid({LABELS[method]: (method, steps) for method in methods}, best)


def efficiency(steps: Mapping[str, pd.DataFrame]) -> Figure:
    """Mean estimates against mean visits, and against mean CPU time: a row for each model.

    An iteration's start costs nothing, so it has no place on a log scale.
    """
    figure, panels = figures.new(len(steps), 2, height=2.3, sharey="row")
    for row, (routing, whole) in zip(panels, steps.items(), strict=True):
        frame = whole[whole.visits > 0]
        for axes, effort in zip(row, ["visits", "seconds"], strict=True):
            for method in dict.fromkeys(frame.method):
                x, y = (by_start(frame, method, c).mean(axis=1) for c in (effort, "estimate"))
                axes.plot(x, y, ".-", color=COLOURS[method], label=LABELS[method])
            axes.set(
                xscale="log", xlabel="simulated visits" if effort == "visits" else "CPU seconds"
            )
        row[0].set_ylabel(f"{MODELS[routing]}: mean value")
    figures.legend(figure)
    return figure
