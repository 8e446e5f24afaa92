"""How near a simulated network is to a rare loss. Splitting ranks its copies by these scores.

A customer is lost at a step only if a station is full for each of its alternatives. Such a set of
stations is a *bottleneck*. A score is the number of a bottleneck's servers that the customers who
are now in the network will hold at some time ahead. It can look ahead because each service's end
is drawn as it starts. Several times ahead are scored, since the nearer a loss, the less the far
future matters.

A poor score makes the estimates noisy, but cannot bias them.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Truths

FULL_SCORE = 1023  # a bottleneck that is full
_MOST_BOTTLENECKS = 32
# The furthest time ahead, in mean stays, and the ratio of each to the last. Both are empirical.
_STAYS_AHEAD, _SPACING = 4, 1.4


class Scores(NamedTuple):
    """What is scored, and how often.

    Attributes
    ----------
    bottlenecks
        A row for each, with a column for each station.
    step
        The time from one scoring to the next.
    reach
        The furthest that a score looks ahead, in steps. A rare loss takes about that long to build.
    """

    bottlenecks: Truths
    step: float
    reach: int

    @classmethod
    def of(cls, graph: Graph, routes: Truths, busy: Floats, rarest: float) -> "Scores | None":
        """The scores for losses on some `routes`, or None if too many bottlenecks matter.

        `busy` is each station's mean number of busy servers.
        """
        stations = graph.by_station(routes[graph.leg_route]) > 0
        found: dict[frozenset[int], None] = {}
        for route, alternatives in _steps(graph):
            # Another route matters if its overflow can fill one of the stations.
            if routes[route] or any(stations[own].any() for own in alternatives[1:]):
                for members in product(*alternatives):
                    found[frozenset(members)] = None
                    if len(found) > _MOST_BOTTLENECKS:
                        return None
        bottlenecks = np.array([np.isin(np.arange(len(stations)), list(own)) for own in found])
        legs = graph.legs_at(bottlenecks.sum(axis=0) > 0)
        routes_there = graph.leg_route[legs]
        # A stay that is under way lasts longer, on average, the more that stays vary.
        remaining = graph.leg_means * (1 + graph.of_services("_cv") ** 2) / 2
        longest = np.maximum(remaining, graph.leg_means)[np.isin(graph.leg_route, routes_there)]
        # A Poisson count is that rare so many deviations above its mean. Over a longer step than
        # this, a few lucky copies would gain most of the way at once, and carry the estimate.
        depth, load = -math.log(rarest), max((bottlenecks @ busy).min(), 0.1)
        deviations = math.sqrt(2 * depth) + depth / (3 * math.sqrt(load))
        rates = graph.leg_rates[legs]
        step = 3 * float(rates @ graph.leg_means[legs] / rates.sum()) / deviations**2
        return cls(bottlenecks, step, math.ceil(_STAYS_AHEAD * longest.max() / step))

    def credits(self, graph: Graph, servers: Floats, blocking: Floats) -> np.ndarray:
        """What a customer adds to each score, by leg and by the steps left of their service.

        Their later services are taken to be gamma, and each leg to block the given share.
        """
        times, size = np.arange(self.reach + 1), self.reach + 1
        lengths = self.reach / _SPACING ** np.arange(math.log(size, _SPACING))
        ahead = np.unique(lengths.astype(np.int64) // 2 * 2)
        units = np.array(
            [graph.by_leg(own[graph.claim_station] * graph.claim_units) for own in self.bottlenecks]
        )
        shapes = 1 / graph.of_services("_cv").clip(0.1) ** 2
        # The servers held at each time by a customer who tries a leg at time 0.
        held = np.zeros((graph.legs + 1, len(units), size))
        for leg in reversed(range(graph.legs)):
            scale = graph.leg_means[leg] / self.step / shapes[leg]
            ended = scipy.special.gammainc(shapes[leg], times / scale)
            ends = np.diff(ended, prepend=0)[None]
            later = scipy.signal.fftconvolve(held[graph.if_served[leg]], ends)[:, :size]
            served = np.outer(units[:, leg], 1 - ended) + later.clip(0)
            held[leg] = (1 - blocking[leg]) * served + blocking[leg] * held[graph.if_blocked[leg]]

        since = ahead - 1 - times[:, None]  # from the end of the present service
        credits = np.where(since < 0, units.T[..., None, None], held[graph.if_served][..., since])
        credits *= (FULL_SCORE + 0.5) / (self.bottlenecks @ np.ceil(servers)).clip(1)[:, None, None]
        by_steps_left = credits.swapaxes(1, 2).reshape(graph.legs, size, -1)
        return np.ascontiguousarray(by_steps_left, np.float32)


def _steps(graph: Graph) -> Iterator[tuple[int, list[list[int]]]]:
    """Yield each step's route, and the stations of each of its distinct alternatives."""
    alternatives: list[list[int]] = []
    for leg, own in enumerate(graph.leg_list):
        stations = [claim.station for claim in own.claims]
        if stations and stations not in alternatives:
            alternatives.append(stations)
        if graph.if_blocked[leg] == graph.legs:
            yield graph.leg_route[leg], alternatives
            alternatives = []
