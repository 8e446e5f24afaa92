"""The figure and the tables that show a `ScenarioStudy` of each model."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lossnets_book import figures, offer, published_table, table
from lossnets_book.loss_systems.experiments import (
    AUTHORS_CODE,
    COLOURS,
    GLOBAL,
    LABELS,
    MODELS,
    OURS,
    START,
)
from lossnets_book.loss_systems.scenario_study import ScenarioStudy


def show(studies: Mapping[str, ScenarioStudy], caption: str, name: str) -> None:
    """The box plots, the medians behind them, and the raw results as ``NAME.csv``."""
    alt = "Box plots by method of the value found, the distance to the best, and the visits spent."
    figures.show(_figure(studies), caption, alt=alt)
    table(_summary(studies))
    offer(raw({routing: c.runs for routing, c in studies.items()}), name, "a row for each run")


def _summary(studies: Mapping[str, ScenarioStudy]) -> pd.DataFrame:
    """Both models' summaries in one table."""
    return pd.concat({MODELS[r]: c.summary() for r, c in studies.items()}, names=["model"])


def timings(runs: Mapping[str, pd.DataFrame], experiment: str, average: str) -> pd.DataFrame:
    """CPU seconds to come within 1%, by their "mean" or "median", beside the paper's."""
    published, rows = published_table("loss-systems-seconds"), {}
    published = published[published.experiment == experiment]
    for routing, frame in runs.items():
        ours = frame.groupby("method", sort=False).seconds.agg(average)
        theirs = published[published.routing == routing].set_index("method").seconds
        theirs = theirs.reindex(ours.index)
        for method in ours.index.drop([AUTHORS_CODE, GLOBAL], errors="ignore"):
            rows[MODELS[routing], LABELS[method]] = {
                "our seconds": ours[method],
                "over Algorithm 1": ours[method] / ours[OURS],
                "published seconds": theirs[method],
                "over its Algorithm 1": theirs[method] / theirs[OURS],
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "method"])


def raw(runs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Both models' runs in one table."""
    return pd.concat(runs, names=["routing", None]).reset_index(0).reset_index(drop=True)


def _figure(studies: Mapping[str, ScenarioStudy]) -> Figure:
    """Box plots of value, distance and effort: a column for each model."""
    figure, panels = figures.new(3, len(studies), height=1.9, sharey=True, squeeze=False)
    for (value, distance, visits), (routing, c) in zip(panels.T, studies.items(), strict=True):
        names = [START, *c.methods]
        _boxes(value, c.leads(names), names)
        _boxes(distance, c.distances[names], names)
        _boxes(visits, c.visits[c.methods], names)
        value.set_xscale("symlog", linthresh=1)
        value.xaxis.set_major_formatter(lambda x, _: f"{x:g}".replace("-", "−") if x > -1e3 else "")
        value.tick_params(axis="x", labelsize=8)
        value.set(xlabel="value over Algorithm 1", title=MODELS[routing])
        value.set_yticks(range(len(names)), [LABELS[name] for name in names])
        value.set_ylim(len(names) - 0.5, -0.5)
        distance.set(xlabel="servers from the best")
        visits.set(xlabel="visits until within 1%", xscale="log")
        visits.tick_params(axis="x", which="minor", labelbottom=False)
    return figure


def _boxes(axes: Axes, columns: pd.DataFrame, order: list[str]) -> None:
    for name, column in columns.items():
        axes.boxplot(
            column.dropna(),
            positions=[order.index(name)],
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": (COLOURS[name], 0.45), "edgecolor": COLOURS[name]},
            medianprops={"color": figures.BLACK},
            flierprops={"markersize": 2.5, "markeredgecolor": COLOURS[name]},
        )
