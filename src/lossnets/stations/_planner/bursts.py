"""How far each leg's traffic is from Poisson, as the approximation needs to know it."""

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets.distributions import Periodic
from lossnets.stations._model.layout import Layout

_POINTS = 8192  # at which a cycle is sampled: enough for a year's hours, nearly


def bursts(layout: Layout) -> tuple[Floats, Floats]:
    """Each leg's peakedness above 1, per unit of its stream's rate; and its peak rate over mean."""
    means, cvs = layout.leg_means, layout.of_services("_cv")
    # Uneven service, and in series the uneven delay upstream, smooth a burst as a longer stay does.
    blur = (means * (1 + cvs**2) / 2) ** 2
    if layout.paths.series:
        spreads = np.split((means * cvs) ** 2, layout.first_legs[1:])
        blur += 2 * np.concatenate([spread.cumsum() - spread for spread in spreads]).clip(0)
    holding = np.sqrt(blur)

    result, peaks, harmonics = np.zeros(layout.legs), np.ones(layout.legs), {}
    for i, (process, *_) in enumerate(layout.streams):
        legs = layout.leg_stream == i
        if isinstance(process, Periodic) and layout.cycle:
            harmonics[i] = _harmonics(process, layout.cycle.length)
            peaks[legs] = max(process.rates) * process._mean
            continue
        excess = process._peakedness(holding[legs]) - 1
        result[legs] = excess * means[legs] / holding[legs] / layout.stream_rates[i]
    periodic = np.flatnonzero(np.isin(layout.leg_stream, list(harmonics)))
    for station in np.unique(layout.leg_station[periodic]):
        here = periodic[layout.leg_station[periodic] == station]
        result[here] = _swings(layout, here, holding[here], harmonics)
    return result, peaks


def _harmonics(stream: Periodic, length: float) -> np.ndarray:
    """The Fourier coefficients of the rate over its mean, but for the constant."""
    turns, part = np.divmod(np.linspace(0, length / stream._cycle, _POINTS + 1), 1)
    expected = stream._expected()
    so_far = turns + np.interp(part, np.linspace(0, 1, len(expected)), expected / expected[-1])
    return np.fft.rfft(np.diff(so_far) / so_far[-1])[1:]


def _swings(
    layout: Layout, legs: Ints, holding: Floats, harmonics: dict[int, np.ndarray]
) -> Floats:
    """The bursts of one station's periodic legs. Streams may peak together, or fill in for another.

    A leg's peakedness above 1 is the covariance over time of its load with theirs, over its mean.
    """
    assert layout.cycle is not None
    streams, rates = layout.leg_stream[legs], layout.route_rates[layout.leg_route[legs]]
    frequencies = 2j * np.pi / layout.cycle.length * np.arange(1, _POINTS // 2 + 1)
    shapes = np.array([harmonics[s] for s in streams]) / (1 + np.outer(holding, frequencies))
    together = (rates * layout.leg_means[legs]) @ shapes
    return np.asarray(2 * (shapes @ together.conj()).real / np.bincount(streams, rates)[streams])
