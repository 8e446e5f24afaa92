"""What surrogate and Bayesian search share: a box of whole allocations, sampled point by point."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lossnets._numerics.arrays import Floats, Truths
from lossnets._numerics.rounding import snapped
from lossnets._validation.arguments import whole_number
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers.oracle import Oracle, Run


class Box:
    """The whole allocations within bounds, scaled to the unit cube, and those evaluated so far.

    A station whose bounds meet is no dimension of the cube.
    """

    def __init__(self, oracle: Oracle, highest: Floats) -> None:
        self._lowest = oracle.lowest
        self._free = highest > oracle.lowest
        self.widths = (highest - oracle.lowest)[self._free]
        self.size = math.prod(int(width) + 1 for width in self.widths)
        self.rng = oracle.rng
        self.points = np.empty((0, len(self.widths)))
        self.values = np.empty(0)
        self._tried: set[bytes] = set()

    def snapped(self, points: Floats) -> Floats:
        """The nearest points that stand for whole allocations in the box."""
        return np.rint(np.clip(points, 0, 1) * self.widths) / self.widths

    def point(self, servers: Floats) -> Floats:
        return self.snapped((servers - self._lowest)[self._free] / self.widths)

    def servers(self, point: Floats) -> Floats:
        servers = self._lowest.copy()
        servers[self._free] += np.rint(point * self.widths)
        return servers

    def uniform(self, count: int) -> Floats:
        return (
            np.floor(self.rng.random((count, len(self.widths))) * (self.widths + 1)) / self.widths
        )

    def around(self, centre: Floats, spread: Floats | float, count: int) -> Floats:
        """Normal steps from `centre`. Each moves a random share of the stations, as optima often
        have many at a bound."""
        steps = self.rng.normal(size=(count, len(centre))) * np.maximum(spread, 1 / self.widths)
        chance = self.rng.random((count, len(centre)))
        moves = chance <= self.rng.random((count, 1))
        moves[np.arange(count), chance.argmin(axis=1)] = True
        return self.snapped(centre + steps * moves)

    def add(self, point: Floats, value: float) -> None:
        self.points, self.values = np.vstack([self.points, point]), np.append(self.values, value)
        self._tried.update(_rows(point[None]))

    def are_new(self, points: Floats) -> Truths:
        """Whether each is yet to be evaluated."""
        return ~np.fromiter(map(self._tried.__contains__, _rows(points)), bool, len(points))

    @property
    def exhausted(self) -> bool:
        return len(self._tried) == self.size


def _rows(points: Floats) -> list[bytes]:
    width = points.shape[1] * points.itemsize
    return (points + 0.0).view(f"V{width}").ravel().tolist() if width else [b""] * len(points)


def squared_distances(left: Floats, right: Floats) -> Floats:
    """A row for each of `left`. One product of matrices is far quicker than the differences."""

    def padded(points: Floats, lengths: int) -> Floats:
        rows = np.ones((len(points), points.shape[1] + 2))
        rows[:, :-2], rows[:, lengths] = points, np.einsum("ij,ij->i", points, points)
        return rows

    first = padded(left - right[0], -1)
    first[:, :-2] *= -2
    squares = first @ padded(right - right[0], -2).T
    return np.abs(squares, out=squares)  # rounding can take a zero below 0


@dataclass(frozen=True)
class BoxSearch:
    """Evaluate the points that `proposals` gives, and report the best that was seen.

    Attributes
    ----------
    evaluations
        The budget. By default 20 a station, from 100 to 300, and at least 3 a station.
    most_servers
        The top of the box. By default half as much again as a station could ever use.
    """

    name: ClassVar[str]
    evaluations: int | None = None
    most_servers: int | None = None

    def __post_init__(self) -> None:
        for name, value in [("iterations", self.evaluations), ("most_servers", self.most_servers)]:
            if value is not None:
                whole_number(name, value, 1)

    def most_evaluations(self, stations: int) -> int:
        return self.evaluations or max(100, min(20 * stations, 300), 3 * stations)

    def proposals(self, box: Box) -> Iterator[Floats]:
        """The next point, again and again. The last one is in `box` by the time of the next."""
        raise NotImplementedError

    def run(self, oracle: Oracle, servers: Floats) -> Run:
        top = self.most_servers or np.maximum(_ample(oracle.layout), np.ceil(servers))
        box = Box(oracle, np.clip(top, oracle.lowest, oracle.highest))
        budget = self.most_evaluations(len(servers))
        point, proposals, path = box.point(servers), self.proposals(box), []
        while True:
            path.append(oracle.step(box.servers(point))[0])
            box.add(point, path[-1].value)
            if (exhausted := box.exhausted) or len(path) == budget:
                why = "tried every allocation" if exhausted else f"spent its {budget} evaluations"
                return Run(tuple(path), path[box.values.argmax()], exhausted, why)
            point = next(proposals)


def _ample(layout: Layout) -> Floats:
    load = layout.loads(1)
    return np.ceil(snapped(1.5 * (load + 3 * np.sqrt(load))))
