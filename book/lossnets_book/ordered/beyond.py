"""Past 25 servers: the optimum's tail, and the square-root rule of section 6."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import cache

import numpy as np
from matplotlib.axes import Axes

from lossnets import Poisson, ordered
from lossnets.ordered import Series, series
from lossnets_book import figures
from lossnets_book.ordered import model
from lossnets_book.ordered.model import steps


def tail_error(optimum: ordered.Evaluation) -> float:
    """How far the rates' ratio is from √p_l, at the server that leaves 0.01% of the total."""
    n = max(int(np.argmax(np.cumsum(optimum.rates) > 1 - 1e-4)), 1)
    blocked = optimum.blocking[n] / optimum.blocking[n - 1]
    return abs(optimum.rates[n] / optimum.rates[n - 1] / blocked**0.5 - 1)


def root_rule_edge(parts: int) -> tuple[float, float]:
    """In steps of 1 / `parts`, the last load at which the rule is stable, and the first to fail.

    Between them, its rates grow too small for a float before either is seen.
    """

    @cache
    def followed(step: int) -> Series:
        load = step / parts
        rates = model.geometric(1 - load**0.5, steps(load**0.5, 1e-199))
        return series(Poisson(rate=load), rates, load**0.5)

    failing = bisect_left(
        range(parts * 4 // 5), True, 1, key=lambda n: bool(followed(n).first_unstable)
    )
    stable = next(n for n in range(failing - 1, 0, -1) if followed(n).delay_beyond < 1e-9)
    return stable / parts, failing / parts


def draw_root_rule(panels: Iterable[Axes], loads: Iterable[float], servers: int) -> None:
    """p_l over the rates' decay, and the utilisation, for each load."""
    left, right = panels
    n = np.arange(1, servers + 1)
    for load in loads:
        rates = model.geometric(1 - load**0.5, servers)
        rule = series(Poisson(rate=load), rates, load**0.5)
        left.plot(n, rule.passed_on / rule.tail, label=f"load {load}")
        right.semilogy(n, model.utilisation(rule))
    left.set_ylabel("$p_l / \\sqrt{a}$")
    right.set(ylabel="utilisation, $u_l$", ylim=(1e-6, 1e3))
    for axes in left, right:
        axes.axhline(1, color=figures.BLACK, lw=1, ls="--")
        axes.axvspan(
            0, 25, color=figures.GREY, alpha=0.15, lw=0, label="within the recursion's reach"
        )
        axes.set(xlabel="server, $l$", xlim=(0, servers))
