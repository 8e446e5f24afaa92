"""The blocking paper's section 4.1: one Poisson station, where every step can be watched."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from lossnets import Exponential, StationNetwork, erlang
from lossnets._arrays import Floats
from lossnets.reproduce import figures
from lossnets.stations._evaluate import Evaluator
from lossnets.stations._exact import Chain
from lossnets.stations._layout import Layout
from lossnets.stations._methods import Form, Iteration, JointMove, StationMove
from lossnets.stations._methods._objective import FittedObjective
from lossnets.stations._methods._search import Search

LATER_POWERS = (1, 1.5, 2)  # those of Figures 4 and 9

_GRID = np.linspace(0.01, 45, 300)


@dataclass(frozen=True)
class SingleStation:
    """A model of one station and one Poisson route. Blocking is exact, so nothing is random."""

    model: StationNetwork

    def with_service_rate(self, rate: float) -> "SingleStation":
        """The same station, serving at another rate."""
        station = self.model.stations[0].model_copy(update={"service": Exponential(rate=rate)})
        return SingleStation(self.model.model_copy(update={"stations": (station,)}))

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.model)

    def value(self, servers: ArrayLike) -> Floats:
        """Equation (11), at the nearest whole numbers of servers."""
        layout, whole = self._layout, np.floor(np.asarray(servers) + 0.5)
        blocking = erlang.blocking(layout.route_rates[0] * layout.service_means[0], whole)
        return layout.route_rates[0] * layout.rewards[0] * (1 - blocking) - layout.costs[0] * whole

    @cached_property
    def optimum(self) -> int:
        return int(self.value(np.arange(10 * _GRID[-1])).argmax())

    def gap(self, servers: ArrayLike) -> Floats:
        """The share of the optimal value that is missed."""
        return 1 - self.value(servers) / self.value(self.optimum)

    def paths(
        self, powers: Sequence[float], start: float, iterations: int, *, modified: bool = False
    ) -> pd.DataFrame:
        """The iterates: a row for each form and power, and a column for each iteration."""
        rows = {}
        for name in ("ratio", "weibull"):
            for power in powers:
                move = (StationMove if modified else JointMove)(Form(name, power))
                search = Search(Evaluator(self._layout, "exact"), seed=0)
                path = Iteration(move, iterations, 0).run(search, np.array([float(start)])).path
                rows[name, power] = [
                    path[min(n, len(path) - 1)].servers[0] for n in range(iterations + 1)
                ]
        index = pd.MultiIndex.from_tuples(rows, names=["form", "k"])
        return pd.DataFrame(list(rows.values()), index)

    def fitted(self, name: str, power: float, at: float, servers: ArrayLike) -> Floats:
        """The objective with the form fitted to the blocking `at` so many servers."""
        form = Form(name, power)
        objective = FittedObjective(self._layout, form, self._tau(form, at))
        return np.array(
            [objective.value_and_gradient(np.array([c], float))[0] for c in np.ravel(servers)]
        )

    def apart(self, start: float, iterations: int) -> pd.DataFrame:
        """How many servers lie between the modified paths and the original, after each step."""
        original, modified = (
            self.paths(LATER_POWERS, start, iterations, modified=m) for m in (False, True)
        )
        return (original - modified).abs().drop(columns=0)

    def _tau(self, form: Form, at: float) -> Floats:
        here = np.array([at], float)
        return form.fit(here, Chain(self._layout, here).solve().blocking)

    def draw_objective(self, axes: Axes) -> None:
        whole = np.arange(_GRID[-1] + 1)
        axes.plot(whole, self.value(whole), ".", color=figures.BLACK, label="true value")
        axes.set(xlabel="servers", ylabel="value per unit of time", ylim=(-1, 16))

    def draw_fit(
        self, axes: Axes, name: str, power: float, step: Sequence[float], label: str, colour: str
    ) -> None:
        """The curve fitted at ``step[0]``, with a dot at its peak, ``step[1]``."""
        axes.plot(_GRID, self.fitted(name, power, step[0], _GRID), color=colour, label=label)
        axes.plot(step[1], self.fitted(name, power, step[0], step[1]), "o", color=colour, ms=7)

    def draw_paths(
        self, axes: Sequence[Axes], paths: pd.DataFrame, *, modified: bool = False
    ) -> None:
        """Iterates against the iteration, a panel a form."""
        for panel, name in zip(axes, ("ratio", "weibull"), strict=True):
            for power, path in paths.loc[name].iterrows():
                label = f"k = {power:g}{', modified' * modified}"
                panel.plot(path, "x--" if modified else "o-", color=colour(power), label=label)
            panel.axhline(self.optimum, color=figures.BLACK, lw=1, ls=":", label="optimum")
            panel.set(title=f"{name.capitalize()} form", xlabel="iteration", ylabel="servers")


def colour(power: float) -> str:
    """The colour of k = 0.5, 1, 1.5 or 2."""
    return figures.PALETTE[(4 - round(2 * power)) % len(figures.PALETTE)]
