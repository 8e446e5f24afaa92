"""How the four methods progress on one network, by step and by effort."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure

from lossnets.reproduce import figures
from lossnets.reproduce.loss_systems.comparison import COLOURS, LABELS
from lossnets.reproduce.loss_systems.loss_systems import MODELS
from lossnets.reproduce.stations.paths import SAMPLING, by_start, draw


def quality(steps: Mapping[str, pd.DataFrame], best: Mapping[str, float]) -> Figure:
    """Estimates against steps: a row for each model, and a panel for each method."""
    methods = list(dict.fromkeys(next(iter(steps.values())).method))
    figure, panels = figures.new(len(steps), len(methods), height=2.2, sharey="row")
    for row, (routing, frame) in zip(panels, steps.items(), strict=True):
        for axes, method in zip(row, methods, strict=True):
            draw(axes, by_start(frame, method), COLOURS[method])
            axes.axhline(best[routing], color=figures.BLACK, ls="--", lw=1)
            axes.set_title(LABELS[method])
            axes.set_xlabel("evaluation" if method in SAMPLING else "iteration")
        row[0].set_ylabel(f"{MODELS[routing]}: value")
    return figure


def efficiency(steps: Mapping[str, pd.DataFrame]) -> Figure:
    """Mean estimates against mean visits, and against mean CPU time: a row for each model."""
    figure, panels = figures.new(len(steps), 2, height=2.5, sharey="row")
    for row, (routing, frame) in zip(panels, steps.items(), strict=True):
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
