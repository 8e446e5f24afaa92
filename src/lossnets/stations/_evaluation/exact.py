"""The network as a Markov chain, solved exactly.

The state is the phase of each arrival stream and the number of customers at each station. In
series, customers who will go on along different routes must be counted apart; all who leave the
network after a service of the same mean are alike, and share one count. Each stream and station is
one digit of a state's number. Periodic streams make the rates vary in time (`periodic_chain`).
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._validation.errors import InputError
from lossnets.stations._evaluation.run_length import settling_time
from lossnets.stations._model.layout import Estimate, Layout, ratio

MAX_STATES = 500_000
SETUP_STATES = 200  # setting up a chain takes as long as solving so many states
_QUICK_STATES = 30_000  # solved in about a second at most
_MAX_WORK = 10 * MAX_STATES  # under periodic arrivals: a few minutes
_PRODUCTS_PER_STATE = 50_000  # of a rate and a chance, in the time that it takes to solve a state
_SETTLING_TIMES = 10  # after a change of rates, until a distribution has settled to its last digit
_MAX_DIRECT_WORK = 2e9  # states times the square of the cross-section

Transitions = tuple[Ints, Ints, Floats, Ints]  # from, to, rate, and the stream that moves or -1


class Offer(NamedTuple):
    """In each state `before`, the rates at which a leg admits and refuses one event's customers."""

    leg: int
    before: Ints
    after: Ints  # a refusal
    joined: Ints  # and after an admission
    admitted: Floats
    refused: Floats
    stream: Ints


@dataclass(frozen=True)
class _Digit:
    """A station's part of the state: how many customers it holds of each class."""

    stride: int
    counts: Ints  # by value of the digit, and class
    more: Ints  # the change in the digit when a customer of a class joins
    fewer: Ints  # and when one leaves
    admits: Floats  # by value of the digit

    @classmethod
    def of(cls, servers: float, classes: int, stride: int) -> "_Digit":
        places = math.ceil(servers)
        counts = np.zeros((1, 0), np.int64)
        for _ in range(classes):
            options = places + 1 - counts.sum(axis=1)
            column = np.arange(options.sum()) - np.repeat(np.cumsum(options) - options, options)
            counts = np.column_stack([np.repeat(counts, options, axis=0), column])
        # The rows are in lexicographic order, and so are they with one customer added to a class.
        has_room = np.flatnonzero(counts.sum(axis=1) < places)
        more, fewer = np.zeros_like(counts), np.zeros_like(counts)
        for k in range(classes):
            has_one = np.flatnonzero(counts[:, k])
            more[has_room, k], fewer[has_one, k] = has_one - has_room, has_room - has_one
        return cls(stride, counts, more, fewer, np.clip(servers - counts.sum(axis=1), 0, 1))

    def value(self, states: Ints) -> Ints:
        return states // self.stride % len(self.counts)


class Chain:
    """The chain of a Markovian network at one allocation. Counting its states builds nothing."""

    def __init__(self, layout: Layout, servers: Floats) -> None:
        if layout.not_markovian:
            raise InputError(
                "the exact method needs exponential service and Poisson, periodic, Coxian or MMPP "
                f"arrivals, but {layout.not_markovian}; use the method 'simulate'"
            )
        self._layout, self._servers = layout, servers
        is_open = servers[layout.leg_station] > 0
        if layout.series:  # nobody gets past a closed station
            is_open &= layout.reach(1.0 - is_open) > 0
        self._class_of: dict[int, int] = {}
        # By station, the number of each class: the leg that it tries next, and its mean service.
        self._onward: dict[int, dict[tuple[int, float], int]] = defaultdict(dict)
        for leg in np.flatnonzero(is_open).tolist():
            classes = self._onward[int(layout.leg_station[leg])]
            onward = int(layout.next_leg[leg]) if layout.series else layout.legs
            self._class_of[leg] = classes.setdefault((onward, layout.leg_means[leg]), len(classes))

        self._phases = [max(move.before for move in moves) + 1 for moves in layout.stream_moves]
        self._sizes = [
            math.comb(math.ceil(servers[station]) + len(classes), len(classes))
            for station, classes in self._onward.items()
        ]
        self.states = math.prod(self._phases + self._sizes)

    @cached_property
    def work(self) -> float:
        """The states of a chain with constant rates that would take as long to solve."""
        layout, states = self._layout, float(min(self.states, 10**30))
        if (cycle := layout.cycle) is None:
            return states
        means = {s: [mean for _, mean in classes] for s, classes in self._onward.items()}
        fastest = sum(math.ceil(self._servers[s]) / min(own) for s, own in means.items())
        followed = min(cycle.length, cycle.pieces * _SETTLING_TIMES * settling_time(layout))
        jumps = (fastest + layout.stream_event_rate) * followed
        jumps += 9 * math.sqrt(jumps * cycle.pieces) + 15 * cycle.pieces
        events = sum(map(len, layout.stream_moves)) + sum(map(len, means.values())) + 2
        copies = 1 + 2 * layout.series * np.count_nonzero(layout.leg_step)
        # GMRES needs more cycles the less that one of them forgets. All figures are empirical.
        cycles = min(8 + 20 * math.sqrt(layout.leg_means.max() / cycle.length), 8 + 2 * states)
        products = cycles * copies * ((states * events + 20) * jumps + 20_000 * cycle.pieces)
        return states + products / _PRODUCTS_PER_STATE

    @property
    def is_quick(self) -> bool:
        """Whether solving takes no longer than a good simulation."""
        return self.work <= _QUICK_STATES

    def solve(self) -> Estimate:
        """The exact blocking at each leg."""
        from lossnets._numerics.markov import stationary

        if self.states > MAX_STATES:
            size = f"{self.states:,}" if self.states < 1e12 else f"10^{math.log10(self.states):.0f}"
            raise InputError(
                f"the exact chain has {size} states, past the limit of {MAX_STATES:,}; "
                "use the method 'simulate'"
            )
        if self.work > _MAX_WORK:
            raise InputError(
                f"the exact chain's {self.states:,} states would take too long to follow through "
                "the cycle; use the method 'simulate'"
            )
        layout, (moves, offers, busy) = self._layout, self._transitions()
        longest = max([math.ceil(self._servers[s]) + 1 for s in self._onward], default=1)
        direct = self.states * (self.states / longest) ** 2 <= _MAX_DIRECT_WORK
        probability = stationary(*moves[:3], self.states, direct=direct or self._is_flat)
        if layout.cycle:
            from lossnets.stations._evaluation import periodic_chain  # imports numba

            estimate, probability = periodic_chain.solve(layout, moves, offers, probability)
        else:
            offered, blocked = np.zeros((2, layout.legs))
            for offer in offers:
                offered[offer.leg] += probability[offer.before] @ (offer.admitted + offer.refused)
                blocked[offer.leg] += probability[offer.before] @ offer.refused
            estimate = Estimate("exact", ratio(blocked, offered))
        mean_busy = np.zeros(len(self._servers))
        mean_busy[list(busy)] = [probability @ counts for counts in busy.values()]
        layout.check(self._servers, estimate.blocking, probability.sum(), mean_busy)
        return estimate

    def _transitions(self) -> tuple[Transitions, list[Offer], dict[int, Ints]]:
        """Return the moves, the customers that they bring, and the busy servers in each state.

        The rates are the streams' means. The busy servers are listed for each open station.
        """
        layout = self._layout
        strides = np.cumprod([1, *self._phases, *self._sizes]).tolist()
        digits = {
            station: _Digit.of(self._servers[station], len(classes), stride)
            for (station, classes), stride in zip(
                self._onward.items(), strides[len(self._phases) :], strict=False
            )
        }
        transitions: list[Transitions] = []
        offers: list[Offer] = []
        for leg, (before, after, rate, stream) in self._events(strides, digits):
            # Follow the event's customer, if it has one, until they are served or gone.
            while leg != layout.legs and len(before):
                admitted, joined = np.zeros_like(rate), after
                if leg in self._class_of:
                    digit = digits[layout.leg_station[leg]]
                    value = digit.value(after)
                    admitted = rate * digit.admits[value]
                    joined = after + digit.more[value, self._class_of[leg]] * digit.stride
                transitions.append(_possible(before, joined, admitted, stream))
                offers.append(Offer(leg, before, after, joined, admitted, rate - admitted, stream))
                before, after, rate, stream = _possible(before, after, rate - admitted, stream)
                leg = layout.legs if layout.series else layout.next_leg[leg]
            transitions.append((before, after, rate, stream))
        before, after, rate, stream = map(np.concatenate, zip(*transitions, strict=True))
        states = np.arange(self.states)
        busy = {s: digit.counts.sum(axis=1)[digit.value(states)] for s, digit in digits.items()}
        return (before, after, rate, stream), offers, busy

    @property
    def _is_flat(self) -> bool:
        """Whether the states lie in a thin plane, where elimination stays sparse at any size."""
        dimensions = sum(len(classes) for classes in self._onward.values())
        return dimensions <= 2 and math.prod(self._phases) <= 4

    def _events(
        self, strides: list[int], digits: dict[int, _Digit]
    ) -> Iterator[tuple[int, Transitions]]:
        """Every move of a stream and end of a service, with the leg that its customer tries."""
        states = np.arange(self.states)
        for s, moves in enumerate(self._layout.stream_moves):
            phase, stride = states // strides[s] % self._phases[s], strides[s]
            for move in moves:
                before = states[phase == move.before]
                after = before + (move.after - move.before) * stride
                yield move.leg, (before, after, np.full(len(before), move.rate), 0 * before + s)
        for station, digit in digits.items():
            value = digit.value(states)
            for (leg, mean), k in self._onward[station].items():
                after = states + digit.fewer[value, k] * digit.stride
                yield leg, _possible(states, after, digit.counts[value, k] / mean, 0 * states - 1)


def _possible(before: Ints, after: Ints, rate: Floats, stream: Ints) -> Transitions:
    keep = rate > 0
    return before[keep], after[keep], rate[keep], stream[keep]
