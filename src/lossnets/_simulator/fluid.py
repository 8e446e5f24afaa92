"""Customers as a fluid, of which a station spills the excess. That is enough to size a run."""

from typing import NamedTuple

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._graph.legs import Graph, pass_on
from lossnets._numerics.arrays import Floats

_PASSES = 4
# On a longer route, what one pass spills starves the next, and they swing for ever. So each pass
# goes only part of the way, and there are as many more.
_SHORT_ROUTE = 10  # legs

compiled_pass_on = compiled(pass_on, _nrt=False)


class Fluid(NamedTuple):
    """Roughly, the services in a unit of time, the customers in service, and a simulator's work."""

    service_rate: float
    in_service: float
    event_rate: float

    @classmethod
    def at(cls, graph: Graph, servers: Floats) -> "Fluid":
        """The fluid at one allocation."""
        part = _SHORT_ROUTE / max(graph.leg_position.max() + 1, _SHORT_ROUTE)
        entering = np.bincount(graph.first_legs, graph.route_rates, graph.legs + 1)
        always, spilt = 1 - graph.leg_chances * ~graph.closed(servers), np.zeros(len(servers))
        for _ in range(int(_PASSES / part)):
            blocking = np.minimum(always + graph.by_leg(spilt[graph.claim_station]), 1)
            compiled_pass_on(flows := entering.copy(), blocking, graph.if_served, graph.if_blocked)
            loads = graph.servers_held(flows[:-1] * graph.leg_means) + 1e-100
            if not (change := np.maximum(1 - servers / loads, 0) - spilt).any():
                break
            spilt += part * change
        served, visit_rate = flows[:-1] * (1 - blocking), float(flows[:-1] @ ~graph.leg_pauses)
        in_service = float(served @ graph.leg_means)
        return cls(float(served.sum()), in_service, max(visit_rate, graph.stream_event_rate))
