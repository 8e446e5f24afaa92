"""A network of stations as a graph of legs, and its value. Every evaluator starts from here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np

from lossnets._graph.cycle import SlotCounts
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Truths
from lossnets._numerics.intervals import ratio
from lossnets._numerics.rounding import snapped
from lossnets._simulator.records import BLOCKED, Observations
from lossnets._validation.arguments import by_name, finite_number
from lossnets._validation.errors import InputError
from lossnets.stations._model import reserves, routes
from lossnets.stations._model.network import StationNetwork
from lossnets.stations._model.paths import Paths
from lossnets.stations._model.steps import MAX_SERVERS


class Layout(Graph):
    """The graph of one network, with the costs and the bounds of its stations.

    Attributes
    ----------
    choices
        The reserves that are left to the planner. Its allocations list them after the servers.
    options
        Each way to be served that the user wrote. Retries give an option several legs.
    leg_option
        For each leg, the number of its option, or `routes.PAUSE`.
    """

    def __init__(self, network: StationNetwork) -> None:
        stations = network.stations
        self.network, self.choices = network, reserves.choices(network)
        self.options = list(routes.options(network, self.choices))
        self.costs = np.array([station.cost for station in stations])
        self.lowest = np.array([station.min_servers or 0 for station in stations])
        tops = [station.max_servers for station in stations]
        self.highest = np.array([MAX_SERVERS if top is None else top for top in tops])

        legs, numbers = {}, list[int]()
        for r, own in groupby(enumerate(self.options), key=lambda pair: pair[1].route):
            route = network.routes[r]
            own_numbers, legs[route.name] = zip(*routes.linked(route, list(own)), strict=True)
            numbers += own_numbers
        self.leg_option = np.array(numbers)
        super().__init__([station.name for station in stations], legs, routes.streams(network))
        self.leg_station = self.claim_station  # on plain paths, where each leg has one claim

    @cached_property
    def paths(self) -> Paths:
        """The network as the papers' optimisers read it. They take only plain paths."""
        return Paths.of(self, self.costs)

    def with_reserves(self, counts: Iterable[float]) -> "Layout":
        """The network with a number for each of its `choices`."""
        if not self.choices:
            return self
        return Layout(reserves.filled_in(self.network, [int(count) for count in counts]))

    def allocation(self, servers: Any, argument: str = "servers") -> Floats:
        """Servers per station: from a list in order, a mapping by name, or the model's own."""
        own = {station.name: station.servers for station in self.network.stations}
        given = by_name(argument, servers, own, "station")
        for name, count in given.items():
            if count is None:
                cause = f"station {name!r} has none; set 'servers' in the model, or pass them"
                raise InputError(cause, (argument,))
            if finite_number(f"{argument}.{name}", count, zero=True) > MAX_SERVERS:
                raise InputError(f"must be at most {MAX_SERVERS:,}", (argument, name))
        return snapped(np.array(list(given.values()), dtype=np.float64))

    def named(self, servers: Floats) -> dict[str, float]:
        """An allocation as a result shows it."""
        pairs = zip(self.names, servers.tolist(), strict=True)
        return {name: int(count) if count.is_integer() else count for name, count in pairs}

    def by_option(self, per_leg: np.ndarray) -> Floats:
        """Sum over the attempts at each option."""
        takes = ~self.leg_pauses
        return np.asarray(np.bincount(self.leg_option[takes], per_leg[takes]), float)

    def known(self, servers: Floats, blocking: Floats) -> Floats:
        """A leg that nobody reached blocks everyone if it is closed, and otherwise nobody."""
        unseen = np.isnan(blocking)
        return np.where(unseen, self.closed(servers), blocking) if unseen.any() else blocking

    def value(self, servers: Floats, blocking: Floats) -> float:
        """Equation (8) of the blocking paper, and (1) and (2) of the 2022 paper."""
        known = self.known(servers, blocking)
        accepted = self.leg_rates * self.reach(known) * (1 - known)
        return float(accepted @ self.rewards - self.costs @ servers)

    def performance(self, servers: Floats, blocking: Floats) -> "Performance":
        """What follows from the blocking at each leg; that of a leg never reached is NaN."""
        known = self.known(servers, blocking)
        reach = self.reach(known)
        offered = self.leg_rates * reach
        return Performance(
            served=self.by_option(reach * (1 - known)),
            refused=self.by_option(reach * known),
            route_loss=np.minimum(self.lost(reach * known), 1),
            offered=self.by_station(offered),
            blocked=self.by_station(offered * known),
            busy=self.servers_held(offered * (1 - known) * self.leg_means),
        )


class Performance(NamedTuple):
    """The long-run flows through a network."""

    served: Floats  # by option: the tries that succeed, and that fail, for one customer
    refused: Floats
    route_loss: Floats
    offered: Floats  # by station: the rate of tries, and of those that fail
    blocked: Floats
    busy: Floats  # the mean number of busy servers


class Sample(NamedTuple):
    """What a simulation saw."""

    offered: Floats  # weighted counts, by replication and leg
    blocked: Floats
    arrivals: Floats  # plain totals, by leg
    busy: Floats  # by replication and station: the servers in use, averaged over time
    exact: Truths  # by leg: whether its blocking is known, and not estimated


@dataclass(frozen=True)
class Estimate:
    """What an evaluator returns: the blocking at each leg, NaN where nobody came."""

    method: str
    blocking: Floats
    sample: Sample | None = None
    visits: int = 0
    by_slot: dict[str, SlotCounts] = field(default_factory=dict)  # by the route's name
    notes: tuple[str, ...] = ()
    split: Sequence[str] = ()  # the routes that splitting measured

    @classmethod
    def pooled(
        cls,
        method: str,
        graph: Graph,
        seen: Observations,
        split: Sequence[str] = (),
        *,
        alike: bool = False,
    ) -> Self:
        """Pool the replications. The 2022 paper weighs them `alike`, however long each ran."""
        tries = seen.tries.astype(float)
        blocked, offered = tries[..., BLOCKED], tries.sum(axis=2)
        arrivals = offered.sum(axis=0)
        if alike:
            blocked, offered = blocked / np.maximum(offered, 1), np.minimum(offered, 1)
        sample = Sample(offered, blocked, arrivals, seen.busy, np.zeros(graph.legs, bool))
        by_slot = graph.cycle.by_route(seen.by_slot) if graph.cycle else {}
        blocking = ratio(blocked.sum(axis=0), offered.sum(axis=0))
        method = "splitting" if split else method
        return cls(method, blocking, sample, seen.visits, by_slot, split=split)

    def overruled(self, exact: Truths, by_leg: Floats) -> Self:
        """A simulation's estimate, with the blocking at the `exact` legs taken from `by_leg`."""
        assert self.sample is not None
        offered = np.where(exact, 1.0, self.sample.offered)
        blocked = np.where(exact, by_leg, self.sample.blocked)
        sample = self.sample._replace(offered=offered, blocked=blocked, exact=exact)
        return replace(self, blocking=np.where(exact, by_leg, self.blocking), sample=sample)
