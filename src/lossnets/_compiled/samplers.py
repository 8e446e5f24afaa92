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
EXPONENTIAL, _COXIAN, _LISTED, _GAMMA, _LOGNORMAL, _UNIFORM, PERIODIC = range(7)


def duration_table(
    durations: Sequence[tuple[d._Process, float]],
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
            case d.Gamma(_cv=cv):
                rows.append((_GAMMA, mean * cv**2, cv**-2, 0))
            case d.Lognormal(_sigma=sigma):
                rows.append((_LOGNORMAL, mean, -(sigma**2) / 2, sigma))
            case d.Empirical() | d.Deterministic():
                values = duration.values if isinstance(duration, d.Empirical) else [duration._mean]
                rows.append((_LISTED, factor, len(pool), len(values)))
                pool.extend(values)
            case d.Uniform(low=low, high=high):
                rows.append((_UNIFORM, factor, low, high - low))
            case d.Periodic():
                rows.append((PERIODIC, duration.step, len(pool), len(duration.rates)))
                pool.extend(duration._expected())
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
    elif duration.law == _LOGNORMAL:
        x = math.exp(duration.p1 + duration.p2 * normal(rng))
    else:
        x = duration.p1 + duration.p2 * uniform(rng)
    return duration.scale * x


@compiled(forceinline=True, _nrt=False, error_model="numpy")
def periodic_gap(stream: Any, pool: Any, now: float, rng: Any) -> float:
    """The time to a periodic stream's next arrival: until an exponential number are expected."""
    turns, first, one = (
        now / (stream.scale * stream.p2),
        np.uint64(np.int64(stream.p1)),
        np.uint64(1),
    )
    position = (turns - np.floor(turns)) * stream.p2
    step = min(np.floor(position), stream.p2 - 1)
    low = first + np.uint64(np.int64(step))
    due = pool[low] + (position - step) * (pool[low + one] - pool[low]) + exponential(rng)
    if due >= pool[low + one]:
        high = first + np.uint64(np.int64(stream.p2))
        if due >= pool[high]:  # in a later cycle
            cycles = np.floor(due / pool[high])
            due = min(max(due - cycles * pool[high], 0.0), pool[high] * (1 - 2.0**-52))
            low, position = first, position - cycles * stream.p2
        middle = low + np.uint64(2)  # it is most often in the very next step
        while high - low > one:
            low, high = (low, middle) if due < pool[middle] else (middle, high)
            middle = (low + high) >> one
    within = (due - pool[low]) / (pool[low + one] - pool[low])
    return stream.scale * max(np.int64(low - first) + within - position, 0.0)
