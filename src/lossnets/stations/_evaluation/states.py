"""The states of a network's Markov chain, and the transitions between them.

A state is the phase of each arrival stream, and the number of customers of each *kind*. Customers
are of one kind if they hold the same servers, for the same mean time, and will try the same leg
next. The possible counts are the rows of one table. A state's number has its row as the first
digit, and a further digit for each stream.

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
        by_group: dict[int, dict[Kind, int]] = defaultdict(dict)
        for leg in np.flatnonzero(reached & ~closed).tolist():
            claims = graph.leg_list[leg].claims or (Claim(stations + graph.leg_route[leg]),)
            holds = tuple(sorted(claim[:2] for claim in claims))
            kind = Kind(holds, graph.leg_means[leg], graph.if_served[leg])
            most = min(math.ceil(self._servers[s]) // units for s, units in holds)
            self._legs[leg], by_group[groups[holds[0][0]]][kind] = (kind, claims), most
        self.most = {kind: most for own in by_group.values() for kind, most in own.items()}

        self.phases = [moves[-1].before + 1 for moves in graph.stream_moves]
        size = math.prod(self.phases)
        for own in by_group.values():
            size *= size and self._count(own, MAX_STATES // size)
        self.size: float = size or math.inf

    def _count(self, most: dict[Kind, int], limit: int) -> int:
        """The number of ways to fill one group of stations, or 0 if counting passes a limit."""
        if len({kind.holds for kind in most}) == 1:
            return math.comb(max(most.values()) + len(most), len(most))
        return len(self._table(list(most), limit)[0])

    def _table(self, kinds: list[Kind], limit: int) -> tuple[Ints, dict[int, Floats]]:
        """Return every row of counts in lexicographic order, and its free servers by station."""
        counts, free = np.zeros((1, 0), np.int64), dict[int, Floats]()
        for kind in kinds:
            units = dict(kind.holds)
            free = {s: np.full(len(counts), self._servers[s]) for s in units} | free
            choices = 1 + _room(kind, free)
            if choices.sum() > limit:
                return counts[:0], {}
            column = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
            counts = np.column_stack([np.repeat(counts, choices, axis=0), column])
            free = {s: own.repeat(choices) - units.get(s, 0) * column for s, own in free.items()}
        return counts, free

    @cached_property
    def _columns(self) -> tuple[dict[Kind, Ints], dict[int, Floats]]:
        """In each state, the customers of each kind, and the free servers of each station."""
        (counts, free), each = self._table(list(self.most), MAX_STATES), math.prod(self.phases)
        customers = dict(zip(self.most, counts.repeat(each, axis=0).T, strict=True))
        return customers, {station: own.repeat(each) for station, own in free.items()}

    def customers(self, kind: Kind) -> Ints:
        """How many customers of a kind each state has."""
        return self._columns[0][kind]

    def mean_busy(self, probability: Floats) -> Floats:
        """The mean number of busy servers at each station, under this distribution."""
        busy = np.zeros(len(self._servers))
        for station, free in self._columns[1].items():
            busy[station] = probability @ (self._servers[station] - free)
        return busy[: len(self._graph.names)]

    def _one_fewer(self, kind: Kind) -> tuple[Ints, Ints]:
        """The states that have a customer of this kind, and the same states without them.

        The second are those with room for one more. Adding one to each keeps them in their order.
        """
        return np.flatnonzero(self.customers(kind)), np.flatnonzero(_room(kind, self._columns[1]))

    def transitions(self) -> tuple[Transitions, list[Offer]]:
        """Return every move of the chain, and the customers whom they bring, at the mean rates."""
        graph, moves, offers = self._graph, list[Transitions](), list[Offer]()
        for leg, ended, (before, after, rate, stream) in self._events():
            # Follow the event's customer, if it has one, until they are served or gone.
            while leg != graph.legs and len(before):
                joins, chance, joined = self._admission(leg, after)
                rates = rate * chance, rate * (1 - chance)
                moves.append(_possible(before, joined, rates[0], stream))
                offers.append(Offer(leg, ended, joins, before, after, joined, *rates, stream))
                before, after, rate, stream = _possible(before, after, rates[1], stream)
                leg = graph.if_blocked[leg]
            moves.append((before, after, rate, stream))
        before, after, rate, stream = map(np.concatenate, zip(*moves, strict=True))
        return (before, after, rate, stream), offers

    def _admission(self, leg: int, states: Ints) -> tuple[Kind | None, Floats, Ints]:
        """The kind that a leg makes, its chance of admitting in each state, and the next state."""
        if leg not in self._legs:
            return None, np.zeros(len(states)), states
        kind, claims = self._legs[leg]
        chance = np.full(len(states), self._graph.leg_chances[leg])
        for station, units, reserve in claims:
            chance *= np.clip(self._columns[1][station][states] - (units + reserve - 1), 0, 1)
        (with_one, without), one_more = self._one_fewer(kind), np.arange(int(self.size))
        one_more[without] = with_one
        return kind, chance, one_more[states]

    def _events(self) -> Iterator[tuple[int, Kind | None, Transitions]]:
        """Every move of a stream and end of a service, with the leg that its customer tries."""
        states, stride = np.arange(int(self.size)), 1
        for s, moves in enumerate(self._graph.stream_moves):
            phase = states // stride % self.phases[s]
            for move in moves:
                before = states[phase == move.before]
                after = before + (move.after - move.before) * stride
                rate = np.full(len(before), move.rate)
                yield move.leg, None, (before, after, rate, 0 * before + s)
            stride *= self.phases[s]
        for kind in self.most:
            before, after = self._one_fewer(kind)
            rate = self.customers(kind)[before] / kind.mean
            yield kind.onward, kind, (before, after, rate, 0 * before - 1)


def _room(kind: Kind, free: dict[int, Floats]) -> Ints:
    """How many more customers of a kind could fit, counting a fraction of a server as one."""
    fits = [np.ceil(free[station]).astype(np.int64) // units for station, units in kind.holds]
    return np.asarray(np.min(fits, axis=0))


def _places_to_pause(graph: Graph) -> Floats:
    """By route, a Poisson quantile of those who would be pausing under its highest rate."""
    pauses = graph.leg_pauses * graph.leg_chances * graph.leg_means
    loads = np.add.reduceat(pauses, graph.first_legs)
    for r in np.flatnonzero(loads):
        stream = graph.route_stream[r]
        process, moves = graph.streams[stream].process, graph.stream_moves[stream]
        peak = max(process.rates) * process._mean if isinstance(process, Periodic) else 1
        load = loads[r] * peak * max(move.rate for move in moves if move.leg == graph.first_legs[r])
        loads[r] = 1 + math.ceil(scipy.special.pdtrik(1 - _CUT_OFF, min(load, MAX_STATES)))
    return loads


def _possible(before: Ints, after: Ints, rate: Floats, stream: Ints) -> Transitions:
    keep = rate > 0
    return before[keep], after[keep], rate[keep], stream[keep]
