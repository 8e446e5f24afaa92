"""Two stations, one Poisson route: the matrix-analytic solution of the 2022 paper's Appendix A.

The chain's *level* is the number busy at the second station, and its *phase* that at the first.
The generator is block tridiagonal, and eliminating its levels from the bottom up does not depend
on where the top is. So one sweep values every size of the second station.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np

from lossnets import StationNetwork, erlang
from lossnets._numerics.arrays import Floats
from lossnets._validation.arguments import whole_number
from lossnets.reproduce import _tasks
from lossnets.reproduce._batch import Batch, Result
from lossnets.reproduce.stations.scenario import seed_of
from lossnets.stations._model.layout import Layout

_NEGLIGIBLE = 1e-11  # a share of customers


def _blocks(rate: float, service_rate: float, servers: int, series: bool) -> tuple[Any, Any]:
    """The rates between phases: those that keep the level, and those that raise it."""
    arrive = np.diag(np.full(servers, rate), 1)  # the paper's L
    finish = np.diag(service_rate * np.arange(1, servers + 1), -1)  # its M₁
    overflow = np.diag(np.append(np.zeros(servers), rate))  # its Λ
    return (arrive, finish) if series else (arrive + finish, overflow)


class _Rows:
    """The values of one tandem, a row for each size of the first station."""

    def __init__(self, model: StationNetwork, most: int) -> None:
        self.layout = layout = Layout(model)
        self.rate, self.servers = layout.route_rates[0], np.arange(most + 1)
        self.blocking = erlang.blocking(self.rate * layout.service_means[0], self.servers)
        accepted = self.rate * (1 - self.blocking)
        self.onward = accepted if layout.series else self.rate * self.blocking
        self.first_alone = layout.rewards[0] * accepted - layout.costs[0] * self.servers

    def values(self, first: int, enough: float) -> Floats:
        """A row. Once the second station loses under `enough`, more servers there only cost."""
        layout = self.layout
        rates = 1 / layout.service_means
        lost = np.full(len(self.servers), self.onward[first])
        if lost[0] > enough:
            stay, rise = _blocks(self.rate, rates[0], first, layout.series)
            for second, loss in zip(self.servers, _losses(stay, rise, rates[1]), strict=False):
                lost[second:] = loss
                if loss <= enough:
                    break
        earned = layout.rewards[1] * (self.onward[first] - lost)
        return self.first_alone[first] + earned - layout.costs[1] * self.servers


def _losses(stay: Floats, rise: Floats, service_rate: float) -> Iterator[float]:
    """The rate of losses at the second station, with 0, 1, 2, ... servers there."""
    rising, unit = rise.sum(axis=1), np.eye(len(stay))[0]
    moves, mass = stay, np.ones(len(stay))  # with all lower levels folded in
    for level in count(1):
        balance = _generator(moves + rise)  # at the top, a customer who would rise is lost
        balance[:, 0] = mass / mass.max()
        yield float(np.linalg.solve(balance.T, unit) @ rising / mass.max())
        below = level * service_rate * np.linalg.inv(np.diag(rising) - _generator(moves))
        moves, mass = stay + below @ rise, 1 + below @ mass


def _generator(rates: Floats) -> Floats:
    between = rates - np.diag(np.diag(rates))
    return between - np.diag(between.sum(axis=1))


def surface(model: StationNetwork, most: int) -> Floats:
    """The value of every allocation of up to `most` servers a station, by first and second."""
    rows = _Rows(model, most)
    values: list[Floats] = []
    for first in rows.servers.tolist():
        if first and rows.blocking[first - 1] < _NEGLIGIBLE:
            values.append(values[-1] - rows.layout.costs[0])
        else:
            values.append(rows.values(first, _NEGLIGIBLE * rows.rate))
    return np.array(values)


def optimum(model: StationNetwork, most: int) -> tuple[tuple[int, int], float]:
    """The highest point of the `surface`, without the rows that cannot hold it."""
    rows = _Rows(model, most)
    reward, cost = rows.layout.rewards[1], rows.layout.costs[1]
    # At best the second station takes all who come, on servers that are never idle.
    bounds = rows.first_alone + rows.onward * max(reward - cost * rows.layout.service_means[1], 0)
    best, value = (0, 0), 0.0
    for first in np.argsort(-bounds).tolist():
        if bounds[first] <= value:
            break
        row = rows.values(first, max(cost / reward, _NEGLIGIBLE * rows.rate))
        if row.max() > value:
            best, value = (int(first), int(row.argmax())), float(row.max())
    return best, value


def _solved(model: StationNetwork, most: int) -> Result:
    servers, value = optimum(model, most)
    return {"servers": servers, "value": round(value, 10)}


def with_optimum_in(
    least: int,
    most: int,
    draw: Callable[[np.random.Generator], StationNetwork],
    wanted: int,
    seed: int,
) -> dict[str, tuple[StationNetwork, tuple[int, ...], float]]:
    """Draw tandems until `wanted` have their optimum in these bounds, and give each with it."""
    rng = np.random.default_rng(seed_of("tandems", seed, most))
    kept: list[tuple[StationNetwork, tuple[int, ...], float]] = []
    while len(kept) < whole_number("scenarios", wanted, 1):
        models = [draw(rng) for _ in range(wanted - len(kept))]
        calls = {(n,): (model, most + 5) for n, model in enumerate(models)}
        found = _tasks.run(Batch("the exact optima of random tandems", _solved, calls, ["draw"]))
        for model, best in zip(models, found, strict=True):
            if least <= min(best["servers"]) and max(best["servers"]) <= most:
                kept.append((model, tuple(best["servers"]), best["value"]))
    return {str(number): entry for number, entry in enumerate(kept)}
