"""A network of links as arrays, and what a method makes of it."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._presenting.tables import route_names
from lossnets._validation.arguments import by_name
from lossnets._validation.errors import InputError
from lossnets.links._model import MAX_UNITS, LinkNetwork


class Rows(NamedTuple):
    """A sparse matrix: row i holds `units[k]` at `column[k]`, for k from `start[i]` on."""

    start: Ints
    column: Ints
    units: Ints

    def span(self, row: int) -> slice:
        """Where one row's entries are."""
        return slice(self.start[row], self.start[row + 1])


class Spread(NamedTuple):
    """How far a random estimate can be trusted."""

    low: Floats  # by route: the ends of the 95% interval
    high: Floats
    rare: Truths  # whether too few losses were seen for that interval to be sure
    held: Floats | None = None  # by replication and link: the mean units in use, if measured


class Estimate(NamedTuple):
    """Each route's loss, before any clipping, and the effort that it took."""

    method: str
    loss: Floats
    converged: bool = True
    iterations: int = 0
    spread: Spread | None = None
    visits: int = 0
    work: float = 0.0
    notes: tuple[str, ...] = ()


class Layout:
    """The matrix A both ways round. `link`, `route` and `units` list its entries, by route."""

    def __init__(self, network: LinkNetwork) -> None:
        self.network = network
        self.names = [link.name for link in network.links]
        self.costs = np.array([link.cost for link in network.links])
        self.loads = np.array([route.load for route in network.routes])
        position = {name: j for j, name in enumerate(self.names)}
        entries = [
            (position[name], r, units)
            for r, route in enumerate(network.routes)
            for name, units in route.uses.items()
            if units
        ]
        self.link, self.route, self.units = np.array(entries, np.int64).T.copy()
        starts = np.searchsorted(self.route, np.arange(len(self.loads) + 1))
        self.by_route = Rows(starts, self.link, self.units)
        order = np.argsort(self.link, kind="stable")
        starts = np.searchsorted(self.link[order], np.arange(len(self.names) + 1))
        self.by_link = Rows(starts, self.route[order], self.units[order])

    def along_routes(self, per_unit: Floats) -> Floats:
        """Aᵀy: for each route, the total of a quantity given for one unit of each link."""
        return np.add.reduceat(self.units * per_unit[self.link], self.by_route.start[:-1])

    def on_links(self, per_call: Floats) -> Floats:
        """Ax: the units held on each link, given the calls on each route."""
        held = np.bincount(self.link, self.units * per_call[self.route], len(self.names))
        return np.asarray(held, float)

    def most_calls(self, capacities: Ints) -> Ints:
        """The calls of each route that fit into the empty network."""
        return np.minimum.reduceat(capacities[self.link] // self.units, self.by_route.start[:-1])

    def never_fits(self, capacities: Ints) -> Truths:
        """Whether a call of each route needs more than a link has. It then holds nothing."""
        return self.most_calls(capacities) == 0

    def fitting_loads(self, capacities: Ints) -> Floats:
        """The loads, without those that never fit."""
        return np.where(self.never_fits(capacities), 0.0, self.loads)

    def allocation(self, given: object) -> Ints:
        """Check the caller's capacities, and fill in the rest from the model."""
        own = {link.name: link.capacity for link in self.network.links}
        values = by_name("servers", given, own, "link")
        for name, value in values.items():
            if value is None:
                raise InputError(f"link {name!r} has no capacity: give it one, or use optimise")
            if given is not None and not _is_whole(value):
                cause = f"link {name!r} needs a whole number from 0 to {MAX_UNITS:,}"
                raise InputError(f"{cause}, not {value}", ("servers",))
        return np.array(list(values.values()), np.int64)

    def name_routes(self, which: Truths) -> str:
        """The chosen routes, for a message."""
        return route_names(self.network.routes, which)


def _is_whole(value: Any) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and 0 <= value <= MAX_UNITS and value % 1 == 0
