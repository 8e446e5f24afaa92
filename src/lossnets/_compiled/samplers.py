"""Every kernel's samplers: a case of `duration_table` for each law, and a branch of `draw`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lossnets import distributions as d
from lossnets._compiled.jit import compiled
from lossnets._compiled.random import exponential, gamma, normal, uniform
from lossnets._numerics.arrays import Floats

DURATION = np.dtype(
    [("law", np.int64), ("scale", np.float64), ("p1", np.float64), ("p2", np.float64)], align=True
)
EXPONENTIAL, _COXIAN, _LISTED, _GAMMA, _LOGNORMAL = range(5)


def duration_table(
    durations: Sequence[tuple[d._Duration, float]],
) -> tuple[NDArray[np.void], Floats]:
    """A record for each distribution, times its factor, and the pool of all listed values."""
    rows: list[tuple[int, float, float, float]] = []
    pool: list[float] = []
    for duration, factor in durations:
        mean = duration._mean * factor
        match duration:
            case d.Exponential():
                rows.append((EXPONENTIAL, mean, 0, 0))
            case d.Coxian(_second_stage=q):
                rows.append((_COXIAN, mean / 2, -math.log(q), 1 / q))
            case d.Gamma(cv=cv):
                rows.append((_GAMMA, mean * cv**2, cv**-2, 0))
            case d.Lognormal(_sigma=sigma):
                rows.append((_LOGNORMAL, mean, -(sigma**2) / 2, sigma))
            case d.Empirical() | d.Deterministic():
                values = duration.values if isinstance(duration, d.Empirical) else [duration._mean]
                rows.append((_LISTED, factor, len(pool), len(values)))
                pool.extend(values)
            case _:
                raise NotImplementedError(f"{type(duration).__name__} has no compiled sampler")
    return np.array(rows, DURATION), np.array(pool, np.float64)


@compiled(forceinline=True, _nrt=False)
def draw(duration: Any, pool: Any, rng: Any) -> float:
    """One duration."""
    if duration.law <= _COXIAN:
        x = exponential(rng)
        if duration.law == _COXIAN:
            # An exponential passes -log q with chance q, and then by another exponential.
            x += max(exponential(rng) - duration.p1, 0.0) * duration.p2
    elif duration.law == _LISTED:
        x = pool[np.uint64(duration.p1 + math.floor(uniform(rng) * duration.p2))]
    elif duration.law == _GAMMA:
        x = gamma(rng, duration.p1)
    else:
        x = math.exp(duration.p1 + duration.p2 * normal(rng))
    return duration.scale * x
