"""Section 6.2's comparison of the methods, repeated over many networks."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lossnets import LinkNetwork, evaluate, testbed
from lossnets_book import Chapter, figures
from lossnets_book.common import Ints
from lossnets_book.links.comparison import BELIEF, COLOURS, NAMES, PRINTED, losses
from lossnets_book.record.files import Result, significant

METHODS = [PRINTED, "fixed-point", "one-point", "slice", "slice-3", BELIEF]


def _trial(model: LinkNetwork, seed: int, calls: float) -> Result:
    """Every method on one network. The truth is exact if that is quick, and else simulated."""
    horizon = calls / sum(route.load for route in model.routes)
    truth = evaluate(model, horizon=horizon, seed=seed, jobs=1).to_frame()
    printed = evaluate(model, method=PRINTED)
    frame = losses(model, METHODS[1:])
    frame.insert(0, PRINTED, printed.to_frame().raw_loss)
    frame["truth"], frame["reach"] = truth.loss, (truth.loss_high - truth.loss_low).fillna(0) / 2
    columns = {name: significant(column) for name, column in frame.items()}
    return columns | {"settled": printed.converged}


def study(
    chapter: Chapter, title: str, networks: Mapping[Any, tuple[LinkNetwork, int]], calls: float
) -> pd.DataFrame:
    """A row for each family, network and route. `reach` is half the width of truth's interval."""
    trials = {key: (model, seed, calls) for key, (model, seed) in networks.items()}
    results = chapter.run(testbed.Batch(title, _trial, trials, ["family", "network"]))
    frames = {
        key: pd.DataFrame(result).assign(load=[route.load for route in model.routes])
        for (key, (model, _)), result in zip(networks.items(), results, strict=True)
    }
    return pd.concat(frames, names=["family", "network", "route"])


def by_network(routes: pd.DataFrame | pd.Series) -> Any:
    """The mean over each network's routes."""
    return routes.groupby(["family", "network"], sort=False).mean()


def errors(routes: pd.DataFrame, clip: bool = False) -> pd.DataFrame:
    """Each method's mean error on each network."""
    estimates = routes[METHODS].clip(lower=0) if clip else routes[METHODS]
    return by_network(estimates.sub(routes.truth, axis=0).abs())


def improvement(routes: pd.DataFrame, method: str, over: str = "fixed-point") -> pd.Series:
    """Equation (45), for each route that lost anything."""
    gain = (routes[over] - routes.truth).abs() - (routes[method] - routes.truth).abs()
    return gain / routes.truth.where(routes.truth > 0)


def cost_of_accuracy(model: LinkNetwork, seed: int) -> pd.DataFrame:
    """Each method's CPU time, and its mean error against the exact losses."""
    load = sum(route.load for route in model.routes)
    exact = evaluate(model, method="exact").to_frame().loss
    runs = {NAMES[m]: (m, None) for m in METHODS[1:]}
    rows = {}
    for name, (method, horizon) in (
        runs | {f"simulation, {n:,} calls": ("simulate", n / load) for n in (10**5, 10**7)}
    ).items():
        evaluate(model, method=method, horizon=1)  # loads the kernel
        started = time.process_time()
        result = evaluate(model, method=method, horizon=horizon, seed=seed, jobs=1)
        seconds = time.process_time() - started
        error = (result.to_frame().loss - exact).abs().mean()
        rows[name] = {"mean error": error, "CPU seconds": seconds}
    return pd.DataFrame(rows).T.rename_axis("method")


def draw_structure(panels: Sequence[Axes], uses: Ints) -> None:
    """Where A is not zero, the routes on each link, and the links of each route."""
    link, route = uses.nonzero()
    panels[0].plot(route + 1, link + 1, "s", color=figures.BLACK, ms=1.5)
    panels[0].set(xlabel="route", ylabel="link")
    for axes, owners, labels in [
        (panels[1], link, {"xlabel": "routes on a link", "ylabel": "links"}),
        (panels[2], route, {"xlabel": "links of a route", "ylabel": "routes"}),
    ]:
        axes.bar(*np.unique(np.bincount(owners), return_counts=True), color=figures.GREY)
        axes.locator_params(integer=True)
        axes.set(**labels)


def draw_improvements(panels: Sequence[Axes], routes: pd.DataFrame) -> None:
    """Equation (45) on one network's routes: over the fixed point, and the printed iteration."""
    for axes, over in zip(panels, ["fixed-point", PRINTED], strict=True):
        order = improvement(routes, "slice", over).sort_values().index
        for method, marker in [("slice", "o"), ("slice-3", "+")]:
            gains = improvement(routes, method, over)[order].to_numpy()
            axes.plot(gains, marker, color=COLOURS[method], label=NAMES[method])
        axes.axhline(0, color=figures.BLACK, lw=1)
        axes.set_xlabel("routes, in order")
        if (place := axes.get_subplotspec()) and place.is_first_row():
            axes.set_title(f"Over the {NAMES[over]}")
