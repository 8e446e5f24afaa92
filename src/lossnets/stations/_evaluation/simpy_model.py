"""The model written plainly in SimPy: its definition, and the check on the compiled kernels.

It reads the network as the user wrote it, and shares no tables or samplers with the kernels.
"""

from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import simpy

from lossnets._numerics.arrays import Floats
from lossnets._presenting.progress import Progress
from lossnets.distributions import MMPP, Periodic
from lossnets.stations._evaluation.run_length import ACCEPTED, BLOCKED, RunLength
from lossnets.stations._model.layout import TIE_BREAK, Estimate, Layout
from lossnets.stations._model.network import Route, Share, StationNetwork

Process = Generator[simpy.Event, None, None]


def start(
    env: simpy.Environment,
    network: StationNetwork,
    servers: dict[str, float],
    clocks: Mapping[str, Periodic],
    rng: np.random.Generator,
) -> tuple[Counter[tuple[str, int, int]], Counter[tuple[str, int, str]], Callable[[], Floats]]:
    """Start the network, empty, in `env`.

    Return a live count by route, leg and outcome; one by route and the step of its clock in which
    customers came; and a function that gives the time that each station has been busy so far.
    """
    service = {station.name: station.service for station in network.stations}
    busy = dict.fromkeys(servers, 0)
    ends_less_starts = dict.fromkeys(servers, 0.0)
    count: Counter[tuple[str, int, int]] = Counter()
    by_step: Counter[tuple[str, int, str]] = Counter()

    def customer(route: Route) -> Process:
        clock, own = clocks.get(route.name), route.service or {}
        step = int(env.now / clock.step) % len(clock.rates) if clock else 0
        by_step[route.name, step, "arrived"] += 1
        for leg, station in enumerate(route.path):
            # With 12.5 servers and 12 busy, half of the customers get in.
            if busy[station] + rng.random() < servers[station]:
                count[route.name, leg, ACCEPTED] += 1
                busy[station] += 1
                ends_less_starts[station] -= env.now
                yield env.timeout(own.get(station, service[station])._sample(rng) * (1 - TIE_BREAK))
                busy[station] -= 1
                ends_less_starts[station] += env.now
                if network.routing == "overflow":
                    return  # served once is enough
            else:
                count[route.name, leg, BLOCKED] += 1
                if network.routing == "series" or leg == len(route.path) - 1:
                    by_step[route.name, step, "lost"] += 1
                    return  # in series, lost at the first full station

    def source(stream: Any, shares: list[tuple[Route, float]]) -> Process:
        for gap in gaps(stream, rng):
            yield env.timeout(gap)
            chance = rng.random()
            for route, share in shares:
                if 0 <= chance < share:
                    env.process(customer(route))
                chance -= share

    shared: dict[str, list[tuple[Route, float]]] = {}
    for route in network.routes:
        if isinstance(route.arrivals, Share):
            shared.setdefault(route.arrivals.source, []).append((route, route.arrivals.share))
        else:
            env.process(source(route.arrivals, [(route, 1.0)]))
    for name, shares in shared.items():
        env.process(source(network.sources[name], shares))
    return (
        count,
        by_step,
        lambda: np.array([ends_less_starts[s] + busy[s] * env.now for s in servers]),
    )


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


def run(
    layout: Layout,
    servers: Floats,
    length: RunLength,
    seed: np.random.SeedSequence,
    progress: Progress | None,
) -> Estimate:
    """Simulate one replication after another."""
    network, by_name = layout.network, dict(zip(layout.names, servers.tolist(), strict=True))
    legs = [(route.name, leg) for route in network.routes for leg in range(len(route.path))]
    clocks = layout.cycle.clocks if layout.cycle else {}
    steps = [(name, step) for name, clock in clocks.items() for step in range(len(clock.rates))]
    counts, step_counts, busy, discarded = [], [], [], 0
    for done, rng in enumerate(np.random.default_rng(seed).spawn(length.replications)):
        if progress:
            progress("simulating in SimPy", done / length.replications)
        env = simpy.Environment()
        count, by_step, busy_time = start(env, network, by_name, clocks, rng)
        if length.warm_up:
            env.run(until=length.warm_up)
        discarded += count.total()
        count.clear()
        by_step.clear()
        before = busy_time()
        env.run(until=length.warm_up + length.batch)
        counts.append([[count[*leg, BLOCKED], count[*leg, ACCEPTED]] for leg in legs])
        step_counts.append([[by_step[*s, "arrived"], by_step[*s, "lost"]] for s in steps])
        busy.append((busy_time() - before) / length.batch)
    stepped = layout.cycle.by_route(np.array(step_counts)) if layout.cycle else {}
    return length.estimate("simpy", np.array(counts), np.array(busy), discarded, stepped)
