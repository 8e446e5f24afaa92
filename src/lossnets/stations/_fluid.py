"""Customers as a fluid, of which a station spills the excess. That is enough to size a run."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from lossnets._arrays import Floats
from lossnets.stations._layout import Layout

_PASSES = 4


class Fluid(NamedTuple):
    """Roughly, each station's rate of services, and a simulator's work in a unit of time."""

    served: Floats
    event_rate: float

    @classmethod
    def at(cls, layout: Layout, servers: Floats) -> "Fluid":
        legs = layout.leg_route, layout.leg_step, layout.leg_station
        offered, blocked = _flows(
            servers, layout.service_means, layout.route_rates, *legs, layout.series
        )
        return cls(offered - blocked, max(float(offered.sum()), layout.stream_event_rate))


@njit(cache=True)
def _flows(
    servers: Any, means: Any, rates: Any, route: Any, step: Any, station: Any, series: bool
) -> tuple[Any, Any]:
    """The rates offered to and blocked at each station. In numpy, this outlasts a short run."""
    count = len(servers)
    spilt, offered, blocked = np.zeros(count), np.zeros(count), np.zeros(count)
    for _ in range(_PASSES):
        for s in range(count):
            offered[s] = blocked[s] = 0
        reach = 1.0
        for leg in range(len(station)):
            s = station[leg]
            reach = reach if step[leg] else 1.0
            flow = rates[route[leg]] * reach
            offered[s] += flow
            blocked[s] += flow * spilt[s]
            reach *= 1 - spilt[s] if series else spilt[s]
        for s in range(count):
            load = offered[s] * means[s]
            spills = load > servers[s] or servers[s] == 0
            spilt[s] = 1 - servers[s] / max(load, 1e-100) if spills else 0
    return offered, blocked
