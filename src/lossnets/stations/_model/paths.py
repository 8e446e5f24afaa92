"""A network whose routes are plain paths, as the papers' optimisers' compiled code reads it."""

from typing import NamedTuple

import numpy as np

from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints
from lossnets._validation.errors import InputError


class Paths(NamedTuple):
    """Each leg has one station, and at most one next leg."""

    series: bool  # whether customers go on when they are served, and not when they are blocked
    costs: Floats  # by station
    route_rates: Floats  # by route
    route_starts: Ints  # its first leg, and lastly the number of legs
    leg_stations: np.ndarray  # by leg, unsigned for speed
    if_served: np.ndarray
    if_blocked: np.ndarray
    rewards: Floats

    @classmethod
    def of(cls, graph: Graph, costs: Floats) -> "Paths":
        """Raise an `InputError` if the network has more than plain paths."""
        if obstacle := graph.shortcuts.no_paths:
            raise InputError(
                f"the papers' methods and the testbed take only plain paths, but {obstacle}; "
                "use the planner"
            )
        return cls(
            series=bool((graph.if_blocked == graph.legs).all()),
            costs=costs,
            route_rates=graph.route_rates,
            route_starts=np.append(graph.first_legs, graph.legs),
            leg_stations=graph.claim_station.astype(np.uint32),
            if_served=graph.if_served.astype(np.uint32),
            if_blocked=graph.if_blocked.astype(np.uint32),
            rewards=graph.rewards,
        )
