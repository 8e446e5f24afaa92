"""Sections 2 and 3: geometric rates, the utilisation, and two figures."""

import math

import numpy as np
from matplotlib.axes import Axes

from lossnets.ordered import Series
from lossnets_book import figures
from lossnets_book.common import Floats


def geometric(first: float, servers: int) -> Floats:
    """The first rates α(1 - α)^(l-1)."""
    return first * (1 - first) ** np.arange(servers)


def steps(tail: float, fall: float) -> int:
    """How many servers a geometric series takes to fall by the factor `fall`."""
    return math.ceil(round(math.log(fall) / math.log(tail), 9))


def continued(rates: Floats, tail: float, servers: int) -> Floats:
    """The rates and this many more, each `tail` times the one before."""
    return np.append(rates, rates[-1] * tail ** np.arange(1, servers + 1))


def utilisation(allocation: Series) -> Floats:
    """u_l: the overflow from each server, over the total rate of those after it."""
    return allocation.arrival_rate * allocation.blocking / allocation.remaining


def draw_flow(axes: Axes, allocation: Series, servers: int = 4) -> None:
    """The first servers as boxes, with the share of customers on each arrow."""
    reaching = np.append(1, allocation.blocking)
    box = {"boxstyle": "round,pad=0.6", "fc": "white", "ec": figures.BLUE, "lw": 1.6}

    def arrow(start: tuple[float, float], end: tuple[float, float], share: float) -> None:
        style = {"arrowstyle": "-|>", "color": figures.BLACK, "lw": 0.6 + 2.5 * share}
        axes.annotate("", end, start, arrowprops=style)

    for n in range(servers + 1):
        arrow((n - 0.72, 1), (n - 0.28, 1), reaching[n])
        axes.text(n - 0.5, 1.14, f"{reaching[n]:.0%}", ha="center")
    for n, served in enumerate(-np.diff(reaching[: servers + 1])):
        label = f"server {n + 1}\nrate {allocation.rates[n]:.2f}"
        axes.text(n, 1, label, ha="center", va="center", bbox=box)
        arrow((n, 0.68), (n, 0.25), served)
        axes.text(n, 0.18, f"{served:.0%} served", ha="center", va="top")
    axes.text(servers - 0.2, 1, "…", va="center")
    axes.set(xlim=(-0.8, servers), ylim=(0, 1.4))
    axes.axis("off")


def draw_feasible(axes: Axes, load: float, limit: float) -> None:
    """Both sides of condition (5) for the first server, which meet at `limit`."""
    first = np.linspace(0, 1, 100)
    axes.plot(first, 1 - first, label="rate left for the others")
    axes.plot(first, load**2 / (load + first), label="overflow from the first server")
    axes.axvspan(0, limit, color=figures.GREEN, alpha=0.1, lw=0, label="feasible")
    axes.set(xlabel="rate of the first server, $\\mu_1$", ylabel="rate", xlim=(0, 1), ylim=(0, 1))
    axes.legend()
