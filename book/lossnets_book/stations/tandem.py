"""Two stations, one Poisson route: the matrix-analytic solution of the 2022 paper's Appendix A.

The chain's *level* is the number busy at the second station, and its *phase* that at the first.
The generator is block tridiagonal, and eliminating its levels from the bottom up does not depend
on where the top is. So one sweep values every size of the second station.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np

from lossnets import StationNetwork, erlang, testbed
from lossnets_book import Chapter
from lossnets_book.common import Floats
from lossnets_book.record.files import Result
from lossnets_book.stations.scenario import Allocation, seed_of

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
        (route,), self.series = model.routes, model.routing == "series"
        times: list[Any] = [route.arrivals, *(station.service for station in model.stations)]
        self.rate, *self.speeds = (time.rate or 1 / time.mean for time in times)
        self.rewards, self.costs = route.rewards or (0, 0), [s.cost for s in model.stations]
        self.servers = np.arange(most + 1)
        self.blocking = erlang.blocking(self.rate / self.speeds[0], self.servers)
        accepted = self.rate * (1 - self.blocking)
        self.onward = accepted if self.series else self.rate * self.blocking
        self.first_alone = self.rewards[0] * accepted - self.costs[0] * self.servers

    def values(self, first: int, enough: float) -> Floats:
        """A row. Once the second station loses under `enough`, more servers there only cost."""
        lost = np.full(len(self.servers), self.onward[first])
        if lost[0] > enough:
            stay, rise = _blocks(self.rate, self.speeds[0], first, self.series)
            for second, loss in zip(
                self.servers, _losses(stay, rise, self.speeds[1]), strict=False
            ):
                lost[second:] = loss
                if loss <= enough:
                    break
        earned = self.rewards[1] * (self.onward[first] - lost)
        return self.first_alone[first] + earned - self.costs[1] * self.servers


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
            values.append(values[-1] - rows.costs[0])
        else:
            values.append(rows.values(first, _NEGLIGIBLE * rows.rate))
    return np.array(values)


def optimum(model: StationNetwork, most: int) -> tuple[tuple[int, int], float]:
    """The highest point of the `surface`, without the rows that cannot hold it."""
    rows = _Rows(model, most)
    reward, cost = rows.rewards[1], rows.costs[1]
    # At best the second station takes all who come, on servers that are never idle.
    bounds = rows.first_alone + rows.onward * max(reward - cost / rows.speeds[1], 0)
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
    chapter: Chapter,
    bounds: tuple[int, int],
    draw: Callable[[np.random.Generator], StationNetwork],
    wanted: int,
    seed: int,
    starts: Callable[[str], tuple[Allocation, ...]],
) -> list[testbed.Problem]:
    """Draw tandems until `wanted` have their optimum in the `bounds`. `starts` takes a name."""
    rng, kept = np.random.default_rng(seed_of("tandems", seed, bounds[1])), list[testbed.Problem]()
    while len(kept) < wanted:
        calls: Any = {(n,): (draw(rng), bounds[1] + 5) for n in range(wanted - len(kept))}
        batch = testbed.Batch("the exact optima of random tandems", _solved, calls, ["draw"])
        for (model, _), best in zip(calls.values(), chapter.run(batch), strict=True):
            name, servers = str(len(kept)), tuple(best["servers"])
            if bounds[0] <= min(servers) and max(servers) <= bounds[1]:
                known: Any = {"best_servers": servers, "best_value": best["value"]}
                kept.append(testbed.Problem(name, model, starts(name), **known))
    return kept
