"""Algorithm 3 of the blocking paper with γ exactly as it is printed."""

from dataclasses import dataclass

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers import StationMove


@dataclass(frozen=True)
class PrintedStationMove(StationMove):
    """The sum under equation (38) runs over every leg of every route.

    So it also counts rewards that the station cannot affect: those earned before it, and on routes
    that avoid it. On one station it equals the derivative that `StationMove` uses.
    """

    def gamma(self, layout: Layout, blocking: Floats, weights: Floats) -> Floats:
        earnings = layout.route_rates[layout.leg_route] * layout.rewards
        here = layout.leg_station == np.arange(len(layout.costs))[:, None]
        factors = np.where(here, weights, 1 - blocking)
        ends = np.flatnonzero(layout.next_leg == layout.legs) + 1
        products = [np.cumprod(route, axis=1) for route in np.split(factors, ends[:-1], axis=1)]
        return np.hstack(products) @ earnings
