"""The legs of a network, as arrays, and the flows of customers along them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lossnets._graph.cycle import Cycle
from lossnets._graph.shortcuts import Shortcuts
from lossnets._graph.streams import Stream, StreamMove
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets.distributions import Periodic, _Duration

if TYPE_CHECKING:
    from lossnets._simulator.tables import Tables

LEAVES = 0  # in place of a next leg
# The simulators shorten every service by this share, so that a server which is freed at the
# instant of an arrival takes that customer, whichever way the two times are rounded.
TIE_BREAK = 1e-6


class Claim(NamedTuple):
    """So many servers of a station, to be taken only if `reserve` more would still be free."""

    station: int
    units: int = 1
    reserve: int = 0


class Leg(NamedTuple):
    """One try for servers.

    Attributes
    ----------
    claims
        What the customer takes, all at once or not at all. A *pause* is a leg with no claims.
    served, blocked
        How many legs further on the customer goes, after the service or at once. It may be
        `LEAVES`. No leg leads back, so every customer leaves in the end.
    chance
        For a pause, the chance of being admitted to it.
    column
        If the planner is to choose the leg's reserve, where an allocation holds that number, after
        the servers. Otherwise 0.
    """

    claims: tuple[Claim, ...]
    service: _Duration
    reward: float = 0.0
    served: int = LEAVES
    blocked: int = LEAVES
    chance: float = 1.0
    column: int = 0


class Graph:
    """The stations, the legs of each route, and the streams that feed the routes.

    Legs are numbered route by route. Their count, `legs`, also stands for the world outside.

    Attributes
    ----------
    names, route_names
        Those of the stations and of the routes.
    leg_list
        Each `Leg`. Any other attribute that begins ``leg_`` is an array with an entry for each.
    if_served, if_blocked
        For each leg, the next one.
    claim_leg, claim_station, claim_units, claim_needs
        The claims of all legs, in order. A claim needs its units and its reserve to be free.
    """

    def __init__(
        self, names: list[str], routes: Mapping[str, Sequence[Leg]], streams: list[Stream]
    ) -> None:
        self.names, self.route_names, self.streams = names, list(routes), streams
        self.leg_list = list(chain.from_iterable(routes.values()))
        self.legs = len(self.leg_list)
        lengths = np.array([len(legs) for legs in routes.values()])
        self.first_legs = np.cumsum(lengths) - lengths
        self.leg_route = np.repeat(np.arange(len(routes)), lengths)
        self.leg_position = np.arange(self.legs) - self.first_legs[self.leg_route]

        fields = zip(*self.leg_list, strict=True)
        claims, self.services, rewards, served, blocked, chances, columns = fields
        self.leg_columns = np.array(columns)
        self.leg_means = self.of_services("_mean")
        self.rewards, self.leg_chances = np.array([rewards, chances], float)
        jumps = np.array([served, blocked])
        targets = np.where(jumps == LEAVES, self.legs, np.arange(self.legs) + jumps)
        self.if_served: Ints = targets[0]
        self.if_blocked: Ints = targets[1]

        claim_counts = np.array([len(own) for own in claims])
        self.leg_pauses: Truths = claim_counts == 0
        self.claim_leg = np.repeat(np.arange(self.legs), claim_counts)
        numbers = np.fromiter(chain.from_iterable(chain.from_iterable(claims)), np.int64)
        self.claim_station, self.claim_units, reserves = numbers.reshape(-1, 3).T.copy()
        self.claim_needs = self.claim_units + reserves

        self.stream_rates = np.array([1 / stream.process._mean for stream in streams])
        self.route_rates, self.route_stream = np.zeros(len(routes)), np.zeros(len(routes), np.int64)
        for s, stream in enumerate(streams):
            self.route_rates[stream.routes] = self.stream_rates[s] * np.array(stream.shares)
            self.route_stream[stream.routes] = s
        self.leg_rates = self.route_rates[self.leg_route]
        self.leg_stream = self.route_stream[self.leg_route]

    @cached_property
    def shortcuts(self) -> Shortcuts:
        """Which of the quicker methods suit this network."""
        return Shortcuts(self)

    @cached_property
    def tables(self) -> "Tables":
        """The network as the compiled simulators read it."""
        from lossnets._simulator.tables import tabulate  # imports numba

        return tabulate(self)

    @cached_property
    def stream_moves(self) -> list[list[StreamMove]]:
        """Each stream's transitions."""
        return [stream.moves(self.first_legs, self.legs) for stream in self.streams]

    @cached_property
    def stream_event_rate(self) -> float:
        """Roughly how often the streams bring a customer or change phase."""
        switches = [
            min(move.rate for move in moves if move.before != move.after)
            for moves in self.stream_moves
            if moves[-1].before > 0
        ]
        return float(self.stream_rates.sum()) + sum(switches)

    @cached_property
    def part_labels(self) -> Ints:
        """A number for each station, which it shares with all that any chain of routes joins."""
        return self.joined(self.leg_route[self.claim_leg])

    def joined(self, owners: Ints) -> Ints:
        """Label the stations, joining two if they have claims with the same number in `owners`.

        The claims of one owner must be consecutive.
        """
        later, size = np.flatnonzero(owners[1:] == owners[:-1]) + 1, len(self.names)
        if not len(later):
            return np.arange(size)
        pairs = self.claim_station[later - 1], self.claim_station[later]
        edges = scipy.sparse.coo_array((np.ones(len(later)), pairs), (size, size))
        return np.asarray(scipy.sparse.csgraph.connected_components(edges, directed=False)[1])

    @cached_property
    def cycle(self) -> Cycle | None:
        """The cycle, if any stream is periodic.

        A route that only shares a part with such streams takes the slots of the longest of them.
        """
        processes = [self.streams[s].process for s in self.route_stream]
        own = {r: process for r, process in enumerate(processes) if isinstance(process, Periodic)}
        if not own:
            return None
        parts = [self.part_labels[self.leg_list[leg].claims[0].station] for leg in self.first_legs]
        longest = {
            parts[r]: own[r] for r in sorted(own, key=lambda r: (own[r]._cycle, -own[r].step))
        }
        steady = self.whole_routes(self.legs_at(self.shortcuts.product_form))
        clocks = {
            self.route_names[r]: own.get(r) or longest[part]
            for r, part in enumerate(parts)
            if part in longest and not steady[r]
        }
        return Cycle(list(own.values()), clocks)

    @property
    def slots(self) -> int:
        """The slots of all routes' cycles, and one more for the routes that have none."""
        return self.cycle.spare + 1 if self.cycle else 1

    def of_services(self, figure: str) -> Floats:
        """A figure of the service at each leg, worked out once for each distribution."""
        distinct = {id(service): service for service in self.services}
        figures = {key: getattr(service, figure) for key, service in distinct.items()}
        return np.array([figures[id(service)] for service in self.services])

    def by_station(self, per_leg: np.ndarray, weights: ArrayLike = 1) -> Floats:
        """Sum over the legs that claim each station, with these `weights` on the claims."""
        terms = per_leg[self.claim_leg] * weights
        return np.asarray(np.bincount(self.claim_station, terms, len(self.names)), float)

    def by_leg(self, per_claim: np.ndarray) -> Floats:
        """Sum over the claims of each leg."""
        return np.asarray(np.bincount(self.claim_leg, per_claim, self.legs), float)

    def lost(self, blocked: np.ndarray) -> Floats:
        """By route, those of the `blocked` who leave the network. The last axis is the leg."""
        leaving = blocked * (self.if_blocked == self.legs)
        return np.asarray(np.add.reduceat(leaving, self.first_legs, axis=-1), float)

    def servers_held(self, customers: Floats) -> Floats:
        """The servers that are busy at each station, with so many in service at each leg."""
        return self.by_station(customers, self.claim_units)

    def legs_at(self, stations: Truths) -> Truths:
        """Whether each leg claims any of these stations."""
        return self.by_leg(stations[self.claim_station]) > 0

    def whole_routes(self, legs: Truths) -> Truths:
        """Whether each route has only these legs."""
        return np.logical_and.reduceat(legs, self.first_legs)

    def closed(self, servers: Floats) -> Truths:
        """Whether each leg would block a customer even in an empty network."""
        return self.by_leg(np.ceil(servers[self.claim_station]) < self.claim_needs) > 0

    def reach(self, blocking: Floats | float) -> Floats:
        """The share of a route's customers who come to each leg, given the share that it blocks."""
        shares, each = [*(self.leg_position == 0).tolist(), 0], np.full(self.legs, blocking)
        pass_on(shares, each.tolist(), self.if_served.tolist(), self.if_blocked.tolist())
        return np.array(shares[:-1], float)

    def loads(self, shares: Floats | Truths | float) -> Floats:
        """Each station's load, in servers, if each leg has this share of its route's customers."""
        return self.servers_held(self.leg_rates * shares * self.leg_means)


def pass_on(flows: Any, blocking: Any, if_served: Any, if_blocked: Any) -> None:
    """Add what each leg sends on to the `flows` into the legs and the outside.

    It runs on lists as it is, which spares the exact methods numba, and on arrays once compiled.
    """
    for leg in range(len(blocking)):
        flows[if_served[leg]] += flows[leg] * (1 - blocking[leg])
        flows[if_blocked[leg]] += flows[leg] * blocking[leg]
