"""How far each claim's traffic is from Poisson, as the approximation needs to know it."""

from typing import NamedTuple

import numpy as np

from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints
from lossnets.distributions import Periodic

SMOOTHEST = 0.2  # a floor under any peakedness; even constant gaps give about 0.5
# The share of a burst's variance that counts. A stream's rate is bounded, and so blocks less than
# overflow of the same variance would. It is empirical.
_COUNTED = 0.75
_POINTS = 8192  # at which a cycle is sampled: enough for a year's hours, nearly


class Bursts(NamedTuple):
    """What arrivals add to the peakedness.

    Attributes
    ----------
    sources
        By leg, a number that it shares with all whose bursts are tied to its own. Those are the
        legs of one stream, or of all the streams that follow the clock.
    excess
        By claim, the peakedness above 1, for each unit of the rate that its source brings to the
        station.
    peakedness
        By claim, were every route to come to the station in full.
    """

    sources: Ints
    excess: Floats
    peakedness: Floats


def bursts(graph: Graph, rates: Floats) -> Bursts:
    """Return the bursts, given a rough guess at the rate that each leg is offered."""
    holding, result, harmonics = _holding(graph), np.zeros(graph.legs), {}
    for i, (process, *_) in enumerate(graph.streams):
        legs = graph.leg_stream == i
        if isinstance(process, Periodic) and graph.cycle:
            harmonics[i] = _harmonics(process, graph.cycle.length)
            continue
        excess = process._peakedness(holding[legs]) - 1
        result[legs] = excess * graph.leg_means[legs] / holding[legs] / graph.stream_rates[i]
    result = result[graph.claim_leg]
    on_clock = np.isin(graph.leg_stream, list(harmonics))
    periodic = np.flatnonzero(on_clock[graph.claim_leg])
    for station in np.unique(graph.claim_station[periodic]):
        here = periodic[graph.claim_station[periodic] == station]
        legs = graph.claim_leg[here]
        offered = rates[legs].clip(1e-100) * graph.claim_units[here]
        result[here] = _swings(graph, legs, offered, holding[legs], harmonics)
    result = np.minimum(result, _COUNTED * result)
    sources = np.where(on_clock, min(harmonics, default=0), graph.leg_stream)
    tied = graph.claim_station * len(graph.streams) + sources[graph.claim_leg]
    tied = np.unique(tied, return_inverse=True)[1]
    in_full = np.bincount(tied, graph.leg_rates[graph.claim_leg])[tied]
    return Bursts(sources, result, (1 + result * in_full).clip(SMOOTHEST))


def _holding(graph: Graph) -> Floats:
    """For each leg, the exponential stay that would smooth a burst as much as its own does.

    Uneven service smooths it as a longer stay would, and so do the uneven delays on the way there.
    """
    cvs, upstream = graph.of_services("_cv"), np.zeros(graph.legs + 1)
    variances = (graph.leg_means * cvs) ** 2
    for leg in range(graph.legs):
        upstream[graph.if_blocked[leg]] = upstream[leg]
        after = graph.if_served[leg]
        upstream[after] = upstream[after] or upstream[leg] + variances[leg]
    return np.sqrt((graph.leg_means * (1 + cvs**2) / 2) ** 2 + 2 * upstream[:-1])


def _harmonics(stream: Periodic, length: float) -> np.ndarray:
    """The Fourier coefficients of the rate over its mean, but for the constant."""
    turns, part = np.divmod(np.linspace(0, length / stream._cycle, _POINTS + 1), 1)
    expected = stream._expected()
    so_far = turns + np.interp(part, np.linspace(0, 1, len(expected)), expected / expected[-1])
    return np.fft.rfft(np.diff(so_far) / so_far[-1])[1:]


def _swings(
    graph: Graph, legs: Ints, rates: Floats, holding: Floats, harmonics: dict[int, np.ndarray]
) -> Floats:
    """The bursts of one station's periodic legs. Streams may peak together, or fill in for another.

    A leg's peakedness above 1 is the covariance over time of its load with theirs, over its mean.
    """
    assert graph.cycle is not None
    streams = graph.leg_stream[legs]
    frequencies = 2j * np.pi / graph.cycle.length * np.arange(1, _POINTS // 2 + 1)
    shapes = np.array([harmonics[s] for s in streams]) / (1 + np.outer(holding, frequencies))
    together = (rates * graph.leg_means[legs]) @ shapes
    return np.asarray(2 * (shapes @ together.conj()).real / rates.sum())
