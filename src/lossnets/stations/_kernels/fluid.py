"""Customers as a fluid, of which a station spills the excess. That is enough to size a run."""

from typing import NamedTuple

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats
from lossnets.stations._model.compiled import CompiledNetwork
from lossnets.stations._model.layout import Layout

_PASSES = 4


class Fluid(NamedTuple):
    """Roughly, each station's rate of services, and a simulator's work in a unit of time."""

    served: Floats
    event_rate: float

    @classmethod
    def at(cls, layout: Layout, servers: Floats) -> "Fluid":
        offered, blocked = _flows(layout.compiled, servers)
        return cls(offered - blocked, max(float(offered.sum()), layout.stream_event_rate))


@compiled
def _flows(network: CompiledNetwork, servers: Floats) -> tuple[Floats, Floats]:
    """The rates offered to and blocked at each station. In numpy, this outlasts a short run."""
    count = len(servers)
    spilt, offered, blocked = np.zeros(count), np.zeros(count), np.zeros(count)
    for _ in range(_PASSES):
        for s in range(count):
            offered[s] = blocked[s] = 0
        for route, rate in enumerate(network.route_rates):
            reach = 1.0
            for leg in range(network.route_starts[route], network.route_starts[route + 1]):
                s = network.legs[leg].station
                offered[s] += rate * reach
                blocked[s] += rate * reach * spilt[s]
                reach *= 1 - spilt[s] if network.series else spilt[s]
        for s in range(count):
            load = offered[s] * network.service_means[s]
            spills = load > servers[s] or servers[s] == 0
            spilt[s] = 1 - servers[s] / max(load, 1e-100) if spills else 0
    return offered, blocked
