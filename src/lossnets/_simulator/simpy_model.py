"""The model written plainly in SimPy: its definition, and the check on the compiled kernels.

It reads the same graph of legs, and shares no tables or samplers with the kernels.
"""

from collections.abc import Generator, Iterator
from itertools import cycle
from typing import Any

import numpy as np
import simpy

from lossnets._graph.legs import TIE_BREAK, Graph, Leg
from lossnets._graph.streams import Stream
from lossnets._numerics.arrays import Floats
from lossnets._presenting.progress import Progress
from lossnets._simulator.records import ACCEPTED, ARRIVED, BLOCKED, LOST, Observations, RunLength
from lossnets.distributions import MMPP, Periodic

Process = Generator[simpy.Event, None, None]


class Replication:
    """One run of a network, which starts empty."""

    def __init__(self, graph: Graph, servers: Floats, rng: np.random.Generator) -> None:
        self.graph, self.rng, self.env = graph, rng, simpy.Environment()
        self.servers, (self.busy, self.ends_less_starts) = servers, np.zeros((2, len(servers)))
        self.tries = np.zeros((graph.legs, 2), np.int64)
        self.by_slot = np.zeros((graph.slots, 2), np.int64)
        for stream in graph.streams:
            self.env.process(self.source(stream))

    def source(self, stream: Stream) -> Process:
        """Send each of a stream's customers along one of its routes, or none."""
        for gap in gaps(stream.process, self.rng):
            yield self.env.timeout(gap)
            chance = self.rng.random()
            for route, share in zip(stream.routes, stream.shares, strict=True):
                if 0 <= chance < share:
                    self.env.process(self.customer(route))
                chance -= share

    def customer(self, route: int) -> Process:
        """Go from leg to leg, and out of the network."""
        graph, at = self.graph, self.graph.first_legs[route]
        slot = graph.cycle.slot(graph.route_names[route], self.env.now) if graph.cycle else 0
        self.by_slot[slot, ARRIVED] += 1
        while at != graph.legs:
            leg = graph.leg_list[at]
            if self.admits(leg):
                self.tries[at, ACCEPTED] += 1
                self.hold(leg, 1)
                stay = leg.service._sample(self.rng)
                yield self.env.timeout(stay * (1 - TIE_BREAK) if leg.claims else stay)
                self.hold(leg, -1)
                at = graph.if_served[at]
            else:
                self.tries[at, BLOCKED] += 1
                at = graph.if_blocked[at]
                self.by_slot[slot, LOST] += at == graph.legs

    def admits(self, leg: Leg) -> bool:
        """With 12.5 servers and 12 busy, half of the customers who want one get in."""
        return self.rng.random() < leg.chance and all(
            self.busy[station] + units + reserve - 1 + self.rng.random() < self.servers[station]
            for station, units, reserve in leg.claims
        )

    def hold(self, leg: Leg, customers: int) -> None:
        """Put a customer in service at a leg, or with -1 take one out."""
        for station, units, _ in leg.claims:
            self.busy[station] += customers * units
            self.ends_less_starts[station] -= customers * units * self.env.now

    def run(self, until: float) -> tuple[Any, Any, Any]:
        """Return the tries, the time for which servers were busy, and the counts by slot."""
        if until:
            self.env.run(until)
        return self.tries.copy(), self.ends_less_starts + self.busy * until, self.by_slot.copy()


def gaps(stream: Any, rng: np.random.Generator) -> Iterator[float]:
    """The times between one stream's arrivals."""
    gap = 0.0
    if isinstance(stream, Periodic):
        for rate in cycle(stream.rates):
            left = stream.step  # an exponential wait may be begun afresh in each step
            while rate and (wait := rng.exponential(1 / rate)) < left:
                yield gap + wait
                gap, left = 0.0, left - wait
            gap += left
    if not isinstance(stream, MMPP):
        if stream._phases() is None:
            yield rng.random() * stream._sample(rng)  # so that constant gaps start out of step
        while True:
            yield stream._sample(rng)
    switches, _ = stream._phases()
    level = 0
    while True:
        total = stream.rates[level] + switches[level].sum()
        gap += rng.exponential(1 / total)
        if rng.random() * total < stream.rates[level]:
            yield gap
            gap = 0.0
        else:
            level = rng.choice(len(switches), p=switches[level] / switches[level].sum())


def simulate(
    graph: Graph,
    servers: Floats,
    length: RunLength,
    seed: np.random.SeedSequence,
    progress: Progress | None,
) -> Observations:
    """Run one replication after another."""
    rows, visits = [], 0
    for done, rng in enumerate(np.random.default_rng(seed).spawn(length.replications)):
        if progress:
            progress("simulating in SimPy", done / length.replications)
        replication = Replication(graph, servers, rng)
        before = replication.run(length.warm_up)
        after = replication.run(length.warm_up + length.batch)
        rows.append([end - start for start, end in zip(before, after, strict=True)])
        visits += int(replication.tries[~graph.leg_pauses].sum())
    tries, busy_time, by_slot = map(np.array, zip(*rows, strict=True))
    return Observations(tries, busy_time / length.batch, by_slot, visits)
