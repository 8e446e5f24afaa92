"""Customers as a fluid, of which a station spills the excess. That is enough to size a run."""

from typing import NamedTuple

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints

_PASSES = 4
# On a longer route, what one pass spills starves the next, and they swing for ever. So each pass
# goes only part of the way, and there are as many more.
_SHORT_ROUTE = 10  # legs


class Fluid(NamedTuple):
    """Roughly, the services in a unit of time, the customers in service, and a simulator's work."""

    service_rate: float
    in_service: float
    event_rate: float

    @classmethod
    def at(cls, graph: Graph, servers: Floats) -> "Fluid":
        """The fluid at one allocation."""
        paths = _Paths(
            entering=graph.leg_rates * (graph.leg_position == 0),
            chances=graph.leg_chances * ~graph.closed(servers),
            if_served=graph.if_served,
            if_blocked=graph.if_blocked,
            claim_leg=graph.claim_leg,
            claim_station=graph.claim_station,
            claim_loads=graph.claim_units * graph.leg_means[graph.claim_leg],
        )
        longest = max(int(graph.leg_position.max()) + 1, _SHORT_ROUTE)
        flows, stations = np.zeros((2, graph.legs + 1)), np.zeros((2, len(servers)))
        _settle(paths, servers, longest, *flows, *stations)
        offered, admits = flows[:, :-1]
        served, visit_rate = offered * admits, float(offered @ ~graph.leg_pauses)
        in_service = float(served @ graph.leg_means)
        return cls(float(served.sum()), in_service, max(visit_rate, graph.stream_event_rate))

    @property
    def room(self) -> int:
        """More customers than are likely to be in service at once."""
        return int(1.5 * self.in_service) + 256


class _Paths(NamedTuple):
    entering: Floats  # by leg: the rate of new customers
    chances: Floats  # of being admitted to an empty network
    if_served: Ints
    if_blocked: Ints
    claim_leg: Ints
    claim_station: Ints
    claim_loads: Floats  # the units claimed, times the mean service


@compiled(_nrt=False, error_model="numpy")
def _settle(
    paths: _Paths,
    servers: Floats,
    longest: int,
    offered: Floats,
    admits: Floats,
    loads: Floats,
    spilt: Floats,
) -> None:
    """Fill in the rate `offered` to each leg, and the share that it `admits`. NumPy is too slow."""
    legs, part = len(paths.entering), _SHORT_ROUTE / longest
    for _ in range(_PASSES * longest // _SHORT_ROUTE):
        for leg in range(legs):
            offered[leg], admits[leg] = paths.entering[leg], paths.chances[leg]
        for i in range(len(paths.claim_leg)):
            admits[paths.claim_leg[i]] *= 1 - spilt[paths.claim_station[i]]
        for leg in range(legs):
            offered[paths.if_served[leg]] += offered[leg] * admits[leg]
            offered[paths.if_blocked[leg]] += offered[leg] * (1 - admits[leg])
        for i in range(len(paths.claim_leg)):
            loads[paths.claim_station[i]] += offered[paths.claim_leg[i]] * paths.claim_loads[i]
        for s in range(len(servers)):
            excess = 1 - servers[s] / loads[s] if loads[s] > servers[s] else 0.0
            spilt[s], loads[s] = (1 - part) * spilt[s] + part * excess, 0
