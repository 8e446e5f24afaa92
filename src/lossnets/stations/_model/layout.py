"""A network as flat arrays, and the objective on them. Every evaluator starts from here.

Legs are numbered route by route, in path order.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.balance import check_balance
from lossnets._numerics.rounding import snapped
from lossnets._validation.arguments import by_name, finite_number
from lossnets._validation.errors import InputError
from lossnets.distributions import Coxian, Exponential, Periodic, _Duration, _Process
from lossnets.stations._model.cycle import Cycle, StepCounts
from lossnets.stations._model.network import MAX_SERVERS, Share, StationNetwork

if TYPE_CHECKING:
    from lossnets.stations._model.compiled import CompiledNetwork

# The simulators shorten every service by this share, so that a server which is freed at the
# instant of an arrival takes that customer, whichever way the two times are rounded.
TIE_BREAK = 1e-6


class StreamMove(NamedTuple):
    """A change of a stream's phase, and the leg that it sends a customer to."""

    before: int
    after: int
    leg: int
    rate: float


class Stream(NamedTuple):
    """An arrival process, the first legs of the routes that it feeds, and their shares of it."""

    process: _Process
    legs: list[int]
    shares: list[float]

    def moves(self, outside: int) -> list[StreamMove]:
        """The stream's transitions, by phase. One that brings no customer has the leg `outside`.

        A stream that has no Markovian phases has a single one, with its mean rate.
        """
        single = np.zeros((1, 1)), np.array([[1 / self.process._mean]])
        silent, arriving = self.process._phases() or single
        unclaimed = 1 - sum(self.shares)
        by_leg = [(outside, silent + arriving * (unclaimed if unclaimed > 1e-12 else 0))]
        by_leg += [(leg, arriving * p) for leg, p in zip(self.legs, self.shares, strict=True)]
        return sorted(
            StreamMove(int(before), int(after), leg, float(rates[before, after]))
            for leg, rates in by_leg
            for before, after in np.argwhere(rates > 0)
        )


class Layout:
    """The arrays of one network."""

    def __init__(self, network: StationNetwork) -> None:
        stations, routes = network.stations, network.routes
        self.network = network
        self.series = network.routing == "series"
        self.names = [station.name for station in stations]
        self.costs = np.array([station.cost for station in stations])
        self.lowest = np.array([station.min_servers or 0 for station in stations])
        tops = [station.max_servers for station in stations]
        self.highest = np.array([MAX_SERVERS if top is None else top for top in tops])
        self.service_means = np.array([station.service._mean for station in stations])

        index = {name: i for i, name in enumerate(self.names)}
        lengths = np.array([len(route.path) for route in routes])
        self.first_legs = np.cumsum(lengths) - lengths
        self.last_legs = self.first_legs + lengths - 1
        self.leg_route = np.repeat(np.arange(len(routes)), lengths)
        self.leg_step = np.arange(lengths.sum()) - self.first_legs[self.leg_route]
        self.leg_station = np.array([index[name] for route in routes for name in route.path])
        self.own_services = any(route.service for route in routes)
        self.leg_services: list[_Duration] = [
            (route.service or {}).get(name) or stations[index[name]].service
            for route in routes
            for name in route.path
        ]
        self.leg_means = self.of_services("_mean")
        self.rewards = np.concatenate([r.rewards or np.zeros(len(r.path)) for r in routes])
        # The leg after a route's last is `legs`, which stands for the world outside.
        self.legs = len(self.leg_station)
        self.next_leg = np.arange(1, self.legs + 1)
        self.next_leg[self.last_legs] = self.legs

        streams: dict[str | int, Stream] = {}
        for r, route in enumerate(routes):
            given = route.arrivals
            key, process, share = (
                (given.source, network.sources[given.source], given.share)
                if isinstance(given, Share)
                else (r, given, 1.0)
            )
            stream = streams.setdefault(key, Stream(process, [], []))
            stream.legs.append(int(self.first_legs[r]))
            stream.shares.append(share)
        self.streams = list(streams.values())
        self.stream_rates = np.array([1 / stream.process._mean for stream in self.streams])
        self.route_rates = np.zeros(len(routes))
        route_stream = np.zeros(len(routes), np.int64)
        for s, (_, legs, shares) in enumerate(self.streams):
            self.route_rates[self.leg_route[legs]] = self.stream_rates[s] * np.array(shares)
            route_stream[self.leg_route[legs]] = s
        self.leg_stream = route_stream[self.leg_route]

    @cached_property
    def compiled(self) -> "CompiledNetwork":
        """The network as the kernels read it."""
        from lossnets.stations._model.compiled import describe  # imports numba

        return describe(self)

    @cached_property
    def not_markovian(self) -> str | None:
        """The first thing that keeps the network from being a Markov chain on counts, if any."""
        for leg, service in enumerate(self.leg_services):
            if not isinstance(service, Exponential):
                route, name = (
                    self.network.routes[self.leg_route[leg]],
                    self.names[self.leg_station[leg]],
                )
                whose = f"route {route.name!r} at " * (name in (route.service or ()))
                return f"{whose}station {name!r} has {type(service).__name__} service"
        if self.cycle and not self.cycle.is_common:
            return "its periodic streams have no common cycle"
        for stream in self.streams:
            if isinstance(stream.process, _Duration) and stream.process._phases() is None:
                route = self.network.routes[self.leg_route[stream.legs[0]]]
                return f"route {route.name!r} has {type(stream.process).__name__} arrivals"
        return None

    @cached_property
    def channels(self) -> int | None:
        """The number of streams and of stations' stages, if all are made of exponential stages."""
        stages = [
            {Exponential: 1, Coxian: 2}.get(type(s.service), 0) for s in self.network.stations
        ]
        staged = all(stages) and all(s.process._phases() is not None for s in self.streams)
        return sum(stages) + len(self.streams) if staged else None

    @cached_property
    def poisson_fed(self) -> Truths:
        """Whether each station's customers all come to it first, and from Poisson streams."""
        poisson = np.array([isinstance(stream.process, Exponential) for stream in self.streams])
        return self.by_station(~poisson[self.leg_stream] | (self.leg_step > 0)) == 0

    @cached_property
    def part_labels(self) -> Ints:
        """A number for each station, which it shares with all that any chain of routes joins."""
        later, size = np.flatnonzero(self.leg_step), len(self.names)
        if not len(later):
            return np.arange(size)
        hops = self.leg_station[later - 1], self.leg_station[later]
        graph = scipy.sparse.coo_array((np.ones(len(later)), hops), (size, size))
        return np.asarray(scipy.sparse.csgraph.connected_components(graph, directed=False)[1])

    @cached_property
    def cycle(self) -> Cycle | None:
        """The cycle, if any stream is periodic.

        A route that only shares a part with such streams takes the steps of the longest of them.
        """
        processes = [self.streams[s].process for s in self.leg_stream[self.first_legs]]
        own = {r: process for r, process in enumerate(processes) if isinstance(process, Periodic)}
        if not own:
            return None
        parts = self.part_labels[self.leg_station[self.first_legs]]
        longest = {
            parts[r]: own[r] for r in sorted(own, key=lambda r: (own[r]._cycle, -own[r].step))
        }
        steady = np.logical_and.reduceat(self.poisson_fed[self.leg_station], self.first_legs)
        clocks = {
            route.name: own.get(r) or longest[parts[r]]
            for r, route in enumerate(self.network.routes)
            if parts[r] in longest and not steady[r]
        }
        return Cycle(list(own.values()), clocks)

    @cached_property
    def stream_moves(self) -> list[list[StreamMove]]:
        """Each stream's transitions."""
        return [stream.moves(outside=self.legs) for stream in self.streams]

    @cached_property
    def stream_event_rate(self) -> float:
        """Roughly how often the streams bring a customer or change phase."""
        switches = [
            min(move.rate for move in moves if move.before != move.after)
            for moves in self.stream_moves
            if moves[-1].before > 0
        ]
        return float(self.stream_rates.sum()) + sum(switches)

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

    def of_services(self, figure: str) -> Floats:
        """A figure of the service at each leg, worked out once for each distribution."""
        distinct = {id(service): service for service in self.leg_services}
        figures = {key: getattr(service, figure) for key, service in distinct.items()}
        return np.array([figures[id(service)] for service in self.leg_services])

    def by_route(self, per_leg: Floats, fill: float) -> Floats:
        """One row a route and one column a step, padded with `fill`."""
        table = np.full((len(self.first_legs), self.leg_step.max() + 1), fill, np.float64)
        table[self.leg_route, self.leg_step] = per_leg
        return table

    def by_station(self, per_leg: NDArray[Any]) -> Floats:
        """Sums over the legs at each station."""
        return np.asarray(np.bincount(self.leg_station, per_leg, len(self.names)), float)

    def reach(self, blocking: Floats) -> Floats:
        """The share of a route's customers who are offered to each leg."""
        shape, places = self._grid
        shares = np.ones(shape)
        shares.flat[places + 1] = 1 - blocking if self.series else blocking
        return np.multiply.accumulate(shares, axis=1).take(places)

    @cached_property
    def _grid(self) -> tuple[tuple[int, int], Ints]:
        """A table with a row a route and a column to spare, and each leg's place in it."""
        columns = int(self.leg_step.max()) + 2
        return (len(self.first_legs), columns), self.leg_route * columns + self.leg_step

    def loads(self, blocking: Floats | float) -> Floats:
        """The load that each station is offered, if each leg blocks this share."""
        reach = self.reach(np.broadcast_to(blocking, self.legs))
        return self.by_station(self.route_rates[self.leg_route] * reach * self.leg_means)

    def check(self, servers: Floats, blocking: Floats, total: float, busy: Floats) -> None:
        """Raise a `ConvergenceError` unless an exact solution passes `check_balance`.

        `blocking` is by leg. `total` is the sum of the solution's probabilities, and `busy` is the
        mean number of busy servers that they give at each station.
        """
        accepted = self.performance(servers, blocking).busy
        check_balance(total, accepted, busy, self.loads(0 if self.series else 1))

    def known(self, servers: NDArray[Any], blocking: Floats) -> Floats:
        """A leg that nobody reached blocks everyone if it is closed, and otherwise nobody."""
        return np.where(np.isnan(blocking), servers[..., self.leg_station] == 0, blocking)

    def value(self, servers: Floats, blocking: Floats) -> float:
        """Equation (8) of the blocking paper, and (1) and (2) of the 2022 paper."""
        known = self.known(servers, blocking)
        return self._net(servers, self.route_rates[self.leg_route] * self.reach(known), known)

    def _net(self, servers: Floats, offered: Floats, known: Floats) -> float:
        return float((offered * (1 - known)) @ self.rewards - self.costs @ servers)

    def performance(self, servers: Floats, blocking: Floats) -> "Performance":
        """What follows from the blocking at each leg; that of a leg never reached is NaN."""
        known = self.known(servers, blocking)
        reach = self.reach(known)
        offered = self.route_rates[self.leg_route] * reach
        lost = reach * known
        loss = np.add.reduceat(lost, self.first_legs) if self.series else lost[self.last_legs]
        return Performance(
            value=self._net(servers, offered, known),
            route_loss=np.minimum(loss, 1),
            offered=self.by_station(offered),
            blocked=self.by_station(offered * known),
            busy=self.by_station(offered * (1 - known) * self.leg_means),
        )


@dataclass(frozen=True)
class Performance:
    """Net reward rate, loss per route, and each station's rates and mean busy servers."""

    value: float
    route_loss: Floats
    offered: Floats
    blocked: Floats
    busy: Floats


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
    by_step: dict[str, StepCounts] = field(default_factory=dict)  # by the route's name
    notes: tuple[str, ...] = ()


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and NaN where `bottom` is zero."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)
