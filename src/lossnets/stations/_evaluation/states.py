"""The states of a network's Markov chain, and the transitions between them.

A state is the phase of each arrival stream, and the number of customers of each *kind*. Customers
are of one kind if they hold the same servers, for the same mean time, and will try the same leg
next. Each stream is one digit of a state's number, and so is each group of stations that are
claimed together.

Any number of customers can be pausing before a retry. The chain makes room for as many as would
ever be, to a chance of `_CUT_OFF`, even if every one of a route's customers were blocked.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from lossnets._graph.legs import Claim, Graph
from lossnets._numerics.arrays import Floats, Ints
from lossnets.distributions import Periodic

MAX_STATES = 500_000
_CUT_OFF = 1e-12

Transitions = tuple[Ints, Ints, Floats, Ints]  # from, to, rate, and the stream that moves or -1


class Kind(NamedTuple):
    """Customers who are alike from now on."""

    holds: tuple[tuple[int, int], ...]  # stations, and the units of each
    mean: float
    onward: int


class Offer(NamedTuple):
    """In each state `before`, the rates at which a leg admits and refuses one event's customers."""

    leg: int
    ended: Kind | None  # the service that sends them, or None for a stream
    joins: Kind | None  # what they become, or None if the leg never admits anyone
    before: Ints
    after: Ints  # a refusal
    joined: Ints  # and after an admission
    admitted: Floats
    refused: Floats
    stream: Ints


class _Digit:
    """One group's part of the state: how many customers it holds of each of its `kinds`."""

    stride: int

    def __init__(self, kinds: list[Kind], servers: Floats) -> None:
        self.kinds = kinds
        self.stations = sorted({station for kind in kinds for station, _ in kind.holds})
        self.units = np.array([[dict(k.holds).get(s, 0) for s in self.stations] for k in kinds])
        self.places = np.ceil(servers[self.stations]).astype(np.int64)

    @property
    def size(self) -> float:
        """The number of its values, or infinity if they are too many to count."""
        if self.units.shape[1] == 1 and (self.units == 1).all():
            return math.comb(int(self.places[0]) + len(self.kinds), len(self.kinds))
        return len(self.counts) or math.inf

    def room(self, k: int, free: Ints) -> Ints:
        """How many more customers of a kind would fit into each row of `free` servers."""
        own = self.units[k] > 0
        return np.asarray((free[..., own] // self.units[k, own]).min(axis=-1))

    @cached_property
    def counts(self) -> Ints:
        """A row for each value, in lexicographic order. It has none if there would be too many."""
        counts = np.zeros((1, 0), np.int64)
        for k in range(len(self.kinds)):
            choices = 1 + self.room(k, self.places - counts @ self.units[:k])
            if choices.sum() > MAX_STATES:
                return counts[:0]
            column = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
            counts = np.column_stack([np.repeat(counts, choices, axis=0), column])
        return counts

    @cached_property
    def busy(self) -> Ints:
        """By value, the servers that are busy at each of its stations."""
        return self.counts @ self.units

    @cached_property
    def changes(self) -> dict[Kind, tuple[Ints, Ints]]:
        """By value, the change in a state's number when one of a kind joins or leaves."""
        found = {}
        for k, kind in enumerate(self.kinds):
            # Adding a customer to each row that has room keeps those rows in their order.
            has_room = np.flatnonzero(self.room(k, self.places - self.busy))
            has_one = np.flatnonzero(self.counts[:, k])
            more, fewer = np.zeros((2, len(self.counts)), np.int64)
            more[has_room], fewer[has_one] = has_one - has_room, has_room - has_one
            found[kind] = more * self.stride, fewer * self.stride
        return found

    def value(self, states: Ints) -> Ints:
        """This digit of each state."""
        return states // self.stride % len(self.counts)


class StateSpace:
    """The states of a Markovian network at one allocation.

    Attributes
    ----------
    size
        Their number, which may be infinite if it is past `MAX_STATES`.
    most
        The most customers of each kind that there can be.
    """

    def __init__(self, graph: Graph, servers: Floats) -> None:
        self._graph, stations = graph, len(servers)
        # The customers who are pausing on a route hold one server each, at a station of their own.
        self._servers = np.append(servers, _places_to_pause(graph))
        groups = [*graph.shortcuts.groups.tolist(), *range(stations, len(self._servers))]
        closed = graph.closed(servers) | (graph.leg_chances == 0)
        reached = graph.reach(np.where(closed, 1, 0.5)) > 0

        self._legs: dict[int, tuple[Kind, tuple[Claim, ...]]] = {}
        kinds: dict[int, dict[Kind, None]] = defaultdict(dict)
        for leg in np.flatnonzero(reached & ~closed).tolist():
            claims = graph.leg_list[leg].claims or (Claim(stations + graph.leg_route[leg]),)
            holds = tuple(sorted(claim[:2] for claim in claims))
            kind = Kind(holds, graph.leg_means[leg], graph.if_served[leg])
            self._legs[leg], kinds[groups[claims[0].station]][kind] = (kind, claims), None
        digits = [_Digit(list(own), self._servers) for own in kinds.values()]
        self._digits = {kind: digit for digit in digits for kind in digit.kinds}
        self.most = {
            kind: min(math.ceil(self._servers[s]) // units for s, units in kind.holds)
            for kind in self._digits
        }

        self.phases = [moves[-1].before + 1 for moves in graph.stream_moves]
        self.size: float = math.prod(self.phases)
        for digit in digits:
            digit.stride, size = int(min(self.size, MAX_STATES)), digit.size
            self.size = math.inf if math.inf in (self.size, size) else self.size * size

    def customers(self, kind: Kind, states: Ints) -> Ints:
        """How many customers of a kind each of these states has."""
        digit = self._digits[kind]
        return digit.counts[digit.value(states), digit.kinds.index(kind)]

    def transitions(self) -> tuple[Transitions, list[Offer]]:
        """Return every move of the chain, and the customers whom they bring, at the mean rates."""
        graph, moves, offers = self._graph, list[Transitions](), list[Offer]()
        for leg, ended, (before, after, rate, stream) in self._events():
            # Follow the event's customer, if it has one, until they are served or gone.
            while leg != graph.legs and len(before):
                joins, chance, joined = self._admission(leg, after)
                admitted, refused = rate * chance, rate * (1 - chance)
                moves.append(_possible(before, joined, admitted, stream))
                offers.append(
                    Offer(leg, ended, joins, before, after, joined, admitted, refused, stream)
                )
                before, after, rate, stream = _possible(before, after, refused, stream)
                leg = graph.if_blocked[leg]
            moves.append((before, after, rate, stream))
        before, after, rate, stream = map(np.concatenate, zip(*moves, strict=True))
        return (before, after, rate, stream), offers

    def _admission(self, leg: int, states: Ints) -> tuple[Kind | None, Floats, Ints]:
        """The kind that a leg makes, its chance of admitting in each state, and the next state."""
        if leg not in self._legs:
            return None, np.zeros(len(states)), states
        kind, claims = self._legs[leg]
        digit = self._digits[kind]
        chance = np.full(len(digit.counts), self._graph.leg_chances[leg])
        for station, units, reserve in claims:
            free = self._servers[station] - digit.busy[:, digit.stations.index(station)]
            chance *= np.clip(free - (units + reserve - 1), 0, 1)
        value = digit.value(states)
        return kind, chance[value], states + digit.changes[kind][0][value]

    def _events(self) -> Iterator[tuple[int, Kind | None, Transitions]]:
        """Every move of a stream and end of a service, with the leg that its customer tries."""
        states, stride = np.arange(int(self.size)), 1
        for s, moves in enumerate(self._graph.stream_moves):
            phase = states // stride % self.phases[s]
            for move in moves:
                before = states[phase == move.before]
                after = before + (move.after - move.before) * stride
                yield (
                    move.leg,
                    None,
                    (before, after, np.full(len(before), move.rate), 0 * before + s),
                )
            stride *= self.phases[s]
        for kind, digit in self._digits.items():
            after = states + digit.changes[kind][1][digit.value(states)]
            rate = self.customers(kind, states) / kind.mean
            yield kind.onward, kind, _possible(states, after, rate, 0 * states - 1)

    def mean_busy(self, probability: Floats) -> Floats:
        """The mean number of busy servers at each station, under this distribution."""
        busy, states = np.zeros(len(self._servers)), np.arange(len(probability))
        for digit in dict.fromkeys(self._digits.values()):
            busy[digit.stations] = probability @ digit.busy[digit.value(states)]
        return busy[: len(self._graph.names)]


def _places_to_pause(graph: Graph) -> Floats:
    """By route, a Poisson quantile of those who would be pausing under its highest rate."""
    loads = np.add.reduceat(
        graph.leg_pauses * graph.leg_chances * graph.leg_means, graph.first_legs
    )
    for r in np.flatnonzero(loads):
        process, moves = (
            graph.streams[graph.route_stream[r]].process,
            graph.stream_moves[graph.route_stream[r]],
        )
        peak = max(process.rates) * process._mean if isinstance(process, Periodic) else 1
        load = loads[r] * peak * max(move.rate for move in moves if move.leg == graph.first_legs[r])
        loads[r] = 1 + math.ceil(scipy.special.pdtrik(1 - _CUT_OFF, min(load, MAX_STATES)))
    return loads


def _possible(before: Ints, after: Ints, rate: Floats, stream: Ints) -> Transitions:
    keep = rate > 0
    return before[keep], after[keep], rate[keep], stream[keep]
