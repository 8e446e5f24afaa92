"""Customers as a fluid, of which a station spills the excess. That is enough to size a run."""

from typing import NamedTuple

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats
from lossnets.stations._model.compiled import CompiledNetwork
from lossnets.stations._model.layout import Layout

_PASSES = 4


class Fluid(NamedTuple):
    """Roughly, each station's rate of services, all who are in service, and a simulator's work."""

    served: Floats
    in_service: float
    event_rate: float

    @classmethod
    def at(cls, layout: Layout, servers: Floats) -> "Fluid":
        offered, blocked, busy = _flows(layout.compiled, servers)
        return cls(offered - blocked, busy, max(float(offered.sum()), layout.stream_event_rate))


@compiled
def _flows(network: CompiledNetwork, servers: Floats) -> tuple[Floats, Floats, float]:
    """Each station's offered and blocked rates, and all the busy servers. NumPy is too slow."""
    count = len(servers)
    spilt, offered, blocked = np.zeros(count), np.zeros(count), np.zeros(count)
    loads, busy = np.zeros(count), 0.0
    for _ in range(_PASSES):
        busy = 0.0
        for s in range(count):
            offered[s] = blocked[s] = loads[s] = 0
        for route, rate in enumerate(network.route_rates):
            reach = 1.0
            for leg in range(network.route_starts[route], network.route_starts[route + 1]):
                s = network.legs[leg].station
                offered[s] += rate * reach
                blocked[s] += rate * reach * spilt[s]
                loads[s] += rate * reach * network.leg_means[leg]
                busy += rate * reach * network.leg_means[leg] * (1 - spilt[s])
                reach *= 1 - spilt[s] if network.series else spilt[s]
        for s, load in enumerate(loads):
            spills = load > servers[s] or servers[s] == 0
            spilt[s] = 1 - servers[s] / max(load, 1e-100) if spills else 0
    return offered, blocked, busy
