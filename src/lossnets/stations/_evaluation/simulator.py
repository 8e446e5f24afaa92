"""Simulate a network with whichever compiled kernel suits it."""

from functools import partial

import numpy as np

from lossnets._compiled.replications import replicate
from lossnets._numerics.arrays import Floats
from lossnets._numerics.rounding import snapped
from lossnets._presenting.progress import Progress
from lossnets.stations._evaluation.run_length import RunLength
from lossnets.stations._kernels import calendar, direct, events, heaps, steps, uniformised
from lossnets.stations._kernels.fluid import Fluid
from lossnets.stations._model.layout import Estimate, Layout

# The least share of useful alarms at which the uniformised kernel beats each of the others.
_USEFUL_ALARMS = {"direct": 0.5, "event": 0.3}


def kernel_for(layout: Layout, servers: Floats, fluid: Fluid) -> str:
    """The quickest kernel that suits the network: "uniformised", "direct" or "event"."""
    if not layout.channels or layout.cycle or layout.own_services or servers.sum() > 2**31:
        return "event"
    small = layout.channels <= direct.CHANNELS and servers.sum() <= direct.MOST_SERVERS
    other, useful = "direct" if small else "event", fluid.served.sum() + layout.stream_event_rate
    if layout.not_markovian:
        return other
    alarms = uniformised.alarm_rate(layout.compiled, servers)
    return "uniformised" if useful > _USEFUL_ALARMS[other] * alarms else other


def run(
    layout: Layout,
    servers: Floats,
    fluid: Fluid,
    length: RunLength,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None,
) -> Estimate:
    """Simulate every replication."""
    network, servers = layout.compiled, np.array(servers, float)
    counts = np.zeros((length.replications, layout.legs, 2), np.int64)
    tables: list[np.ndarray] = [counts, np.zeros((length.replications, len(servers)))]
    if (name := kernel_for(layout, servers, fluid)) == "direct":
        kernel = partial(direct.run, network, servers, length)
    elif name == "uniformised":
        rate = uniformised.alarm_rate(network, servers)
        draws = snapped(rate * np.array([length.warm_up, length.batch]))
        kernel = partial(uniformised.run, network, servers, rate, draws, length)
    else:
        size = calendar.dimensions(layout, fluid.served, fluid.in_service)
        clocks = steps.clocks(layout, size[0])
        # Heaps cost a compilation of their own, which constant rates are spared.
        heaped = layout.cycle and heaps.suit(layout, servers)
        starts, idle = heaps.idle(servers) if heaped else (None, servers)
        kernel = partial(events.run, network, idle, starts, size, clocks, length)
        tables.append(steps.empty_counts(layout, length.replications))
    discarded = replicate(
        kernel,
        tables,
        seed,
        duration=length.duration,
        events=length.duration * fluid.event_rate,
        jobs=jobs,
        progress=progress,
        together=direct.TOGETHER if name == "direct" else 1,
    )
    by_step = layout.cycle.by_route(tables[2]) if layout.cycle else {}
    return length.estimate("simulate", counts, tables[1], discarded, by_step)
