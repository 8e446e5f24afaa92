"""The tandem's generator as the blocking paper's Appendix A prints it, and ways to mend it.

In each station's matrix Q, the entry below the diagonal has one server more at work than the
diagonal has. Either can be taken as right. The second station's arrival rate λ₂ is not defined.
"""

import numpy as np
import pandas as pd

import lossnets
from lossnets import StationNetwork, erlang
from lossnets._arrays import Floats
from lossnets.reproduce.blocking import blocking
from lossnets.stations._layout import Layout

# By reading: the extra servers at work on the diagonal and below it, and whether λ₂ is only what
# the first station accepts.
READINGS = {
    "as printed": (0, 1, False),
    "diagonal mended": (1, 1, False),
    "subdiagonal mended": (0, 0, False),
    "subdiagonal mended, λ₂ thinned": (0, 0, True),
}


def station(rate: float, service_rate: float, servers: int, diagonal: int, below: int) -> Floats:
    """Q₁ or Q₂."""
    busy = np.arange(1, servers + 1)
    leaving = np.append(np.full(servers, rate), 0) + np.append(0, (busy + diagonal) * service_rate)
    arrive, finish = np.full(servers, rate), (busy + below) * service_rate
    return np.diag(arrive, 1) + np.diag(finish, -1) - np.diag(leaving)


def value(model: StationNetwork, servers: tuple[int, int], reading: str) -> tuple[float, float]:
    """The largest row sum of D, and the value by its π; NaN if D is no generator.

    Rewards are counted on entry, as the appendix says in words. Its D₁,₁ and D₁,₂ are negative.
    """
    diagonal, below, thinned = READINGS[reading]
    layout, (c1, c2) = Layout(model), servers
    rate, service = layout.route_rates[0], 1 / layout.service_means
    rates = rate * np.array([1, 1 - thinned * erlang.blocking(rate / service[0], c1)])
    q1, q2 = (station(rates[s], service[s], servers[s], diagonal, below) for s in (0, 1))
    d = np.kron(np.eye(c2 + 1), q1) + np.kron(q2, np.eye(c1 + 1))
    if (leak := float(np.abs(d.sum(axis=1)).max().round(9))) > 0:
        return leak, np.nan
    d[:, 0] = 1
    pi = np.linalg.solve(d.T, np.eye(len(d))[0]).reshape(c2 + 1, c1 + 1)
    entering = rates * [pi[:, :-1].sum(), pi[:-1].sum()]
    return leak, float(layout.rewards @ entering - layout.costs @ servers)


def comparison(model: StationNetwork, servers: tuple[int, int]) -> pd.DataFrame:
    """Each reading's value, and its error."""
    rows = {reading: value(model, servers, reading) for reading in READINGS}
    frame = pd.DataFrame.from_dict(rows, "index", columns=["largest row sum", "value"])
    exact = lossnets.evaluate(model, servers, method="exact").value
    return frame.assign(error=frame.value - exact).rename_axis("reading")


def surface(model: StationNetwork, most: int) -> Floats:
    """Every `value` with the diagonal mended, by first and second: two birth-and-death chains."""
    layout, servers = Layout(model), np.arange(most + 1)
    rate, worth = layout.route_rates[0], []
    for mean, reward, cost in zip(layout.service_means, layout.rewards, layout.costs, strict=True):
        weights = np.cumprod(rate * mean / (servers + 1))
        worth.append(reward * rate * (1 - weights / weights.cumsum()) - cost * servers)
    return np.add.outer(*worth)


def optimum(first: float, second: float) -> float:
    """The top of the `surface` of Table 4's tandem, with these service rates."""
    return float(surface(blocking.table_4_tandem(first, second), blocking.MOST).max())
