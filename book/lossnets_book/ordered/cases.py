"""Section 6: sixteen cases, each solved by the paper's program and to the optimum."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import optimize

from lossnets import Gamma, ordered
from lossnets.ordered import Series, series
from lossnets_book import figures, published_table
from lossnets_book.common import Floats
from lossnets_book.ordered import model, program
from lossnets_book.ordered.model import continued, steps

SHAPES = (1, 2, 5, 10)
LOADS = (0.2, 0.4, 0.6, 0.8)
SIZES = (15, 20, 25)  # from the M of Figure 5 to the most that the paper can compute


@dataclass(frozen=True)
class Case:
    """Erlang arrivals of this shape, at this load."""

    shape: int
    load: float
    _programs: dict[int, Series | None] = field(default_factory=dict, repr=False, compare=False)

    @property
    def arrivals(self) -> Gamma:
        return Gamma(rate=self.load, cv=self.shape**-0.5)

    @property
    def optimum(self) -> ordered.Optimisation:
        return _optimum(self)

    def best(self, servers: int) -> Series:
        """The optimum's first servers, with a geometric tail in place of the rest."""
        rates = np.array(self.optimum.rates)
        rates = continued(rates, rates[-1] / rates[-2], servers)
        tail = 1 - rates[servers - 1] / rates[servers - 1 :].sum()
        return series(self.arrivals, rates[:servers], tail)

    def program(self, servers: int) -> Series | None:
        """The solution of (14)-(15) for M = `servers`, if it has one."""
        if servers not in self._programs:
            self._programs[servers] = program.solve(self.arrivals, self.best(servers).rates)
        return self._programs[servers]


@cache
def _optimum(case: Case) -> ordered.Optimisation:
    return ordered.optimise(case.arrivals)


def cases() -> dict[tuple[int, float], Case]:
    """The cases of Table 1, by shape and load."""
    return {(shape, load): Case(shape, load) for load in LOADS for shape in SHAPES}


def printed() -> pd.DataFrame:
    """Table 1, by shape and load."""
    return published_table("ordered-table-1").set_index(["k", "load"])


def comparison(all_cases: Iterable[Case], sizes: Iterable[int]) -> pd.DataFrame:
    """Table 1 beside the program at each size (infinite if it has no solution), and the optimum."""
    frame = printed().rename(columns={"delay": "printed delay", "tail": "printed tail"})
    for case in all_cases:
        key = case.shape, case.load
        for size in sizes:
            found = case.program(size)
            values = (found.delay, found.delay_beyond) if found else np.inf
            frame.loc[key, [f"delay, M = {size}", f"tail, M = {size}"]] = values
        frame.loc[key, "optimum"] = case.optimum.expected_delay
    return frame


def fitted_miss(case: Case, size: int) -> pd.Series:
    """The miss in (15) that gives Table 1's delay, and the tail term and total rate with it."""
    delay, tail = printed().loc[case.shape, case.load]
    start = case.best(size).rates
    solution = cache(lambda miss: program.stationary(case.arrivals, start, miss))
    miss = optimize.brentq(lambda x: delay / solution(x).delay - 1, 5e-4, 3e-3, xtol=1e-8)
    found = solution(miss)
    return pd.Series(
        {
            "miss in (15)": miss,
            "total rate": found.rates[0] + found.remaining[0],
            "tail term": found.delay_beyond,
            "printed tail": tail,
        }
    )


def moved(allocation: Series, first: float) -> float:
    """The share of the capacity that must move to give the geometric rates with this α."""
    whole = continued(allocation.rates, allocation.tail, 1000)
    return np.abs(whole - model.geometric(first, len(whole))).sum() / 2


def features(all_cases: Iterable[Case], size: int) -> pd.DataFrame:
    """What the findings of section 6 are about, for each case that the program can solve."""
    rows = {}
    for case in all_cases:
        if (found := case.program(size)) is None:
            continue
        rates, blocked = found.rates, found.passed_on
        whole = continued(rates, found.tail, steps(found.tail, 1e-9))
        utilisation = np.append(case.load, model.utilisation(found))
        ratios = utilisation[1:] / utilisation[:-1]
        rows[case.shape, case.load] = {
            "first": rates[0],
            "decay": found.tail,
            "blocked": blocked[-1],
            "moved": moved(found, rates[0]),
            "drift": np.abs(blocked[size // 2 :] / blocked[-1] - 1).max(),
            "limit": series(case.arrivals, whole).passed_on[-1],
            "utilisation_falls": (ratios < 1).all(),
            "utilisation_ratio": ratios[-5:].min(),
        }
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["k", "load"])


def first_rates(loads: Iterable[float], size: int) -> pd.DataFrame:
    """μ_1 under Poisson arrivals, at the optimum and from the program."""
    rows = {}
    for case in (Case(1, load) for load in loads):
        found = case.program(size)
        rows[case.load] = [case.optimum.rates[0], found.rates[0] if found else np.nan]
    return pd.DataFrame.from_dict(rows, "index", columns=["optimum", "program"])


def draw(
    all_cases: Iterable[Case],
    size: int,
    quantity: Callable[[Series], Floats],
    label: str,
    scale: str,
) -> Figure:
    """A panel a load: the program's solution as dots, and the optimum as lines."""
    figure, panels = figures.new(2, 2, height=2.4, sharex=True)
    for case in all_cases:
        axes, colour = (
            panels.flat[LOADS.index(case.load)],
            figures.PALETTE[SHAPES.index(case.shape)],
        )
        servers = np.arange(1, size + 1)
        axes.plot(servers, quantity(case.best(size)), color=colour, label=f"k = {case.shape}")
        if found := case.program(size):
            axes.plot(servers, quantity(found), "o", color=colour)
        axes.set(title=f"Load {case.load}", yscale=scale)
        axes.locator_params("x", integer=True)
    for axes in panels.flat:
        low, high = axes.get_ylim()
        if high > 100 * low:  # minor ticks are slow to draw, and a wide scale needs none
            axes.minorticks_off()
    for bottom, left in zip(panels[1], panels[:, 0], strict=True):
        bottom.set_xlabel("server, $l$")
        left.set_ylabel(label)
    figures.legend(figure)
    return figure
