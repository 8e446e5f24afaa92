"""Every kernel's samplers: a case of `_row` for each law, and a branch of `draw`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lossnets import distributions as d
from lossnets._compiled.intrinsics import likely, unlikely
from lossnets._compiled.jit import inlined
from lossnets._compiled.random import exponential, gamma, normal, uniform
from lossnets._numerics.arrays import Floats, Records, record

DURATION = record(law=np.int64, scale=float, p1=float, p2=float)
# Where a periodic stream is: the cycles done and the steps begun since, the arrivals that the rest
# of this step should bring, when it ends, its mean gap, and the last arrival. Zeros are the start.
PLACE = record(steps=np.uint64, cycles=float, left=float, end=float, gap=float, time=float)
EXPONENTIAL, COXIAN, _LISTED, _GAMMA, _LOGNORMAL, _UNIFORM, PERIODIC = range(7)


def duration_table(durations: Sequence[d._Process]) -> tuple[Records, Floats]:
    """A record for each distribution, and the pool of all listed values."""
    pool: list[float] = []
    distinct = {id(duration): duration for duration in durations}
    rows = {key: _row(duration, pool) for key, duration in distinct.items()}
    return np.array([rows[id(duration)] for duration in durations], DURATION), np.array(pool, float)


def _row(duration: d._Process, pool: list[float]) -> tuple[int, float, float, float]:
    """One distribution's record. Any values that it lists are added to the `pool`."""
    mean, start = duration._mean, len(pool)
    match duration:
        case d.Exponential():
            return EXPONENTIAL, mean, 0, 0
        case d.Coxian(_second_stage=q):
            return COXIAN, mean / 2, -math.log(q), 1 / q
        case d.Gamma(_cv=cv):
            return _GAMMA, mean * cv**2, cv**-2, 0
        case d.Lognormal(_sigma=sigma):
            return _LOGNORMAL, mean, -(sigma**2) / 2, sigma
        case d.Empirical() | d.Deterministic():
            pool.extend(duration.values if isinstance(duration, d.Empirical) else [mean])
            return _LISTED, 1, start, len(pool) - start
        case d.Uniform(low=low, high=high):
            return _UNIFORM, 1, low, high - low
        case d.Periodic():
            pool.extend(duration._expected())
            return PERIODIC, duration.step, start, len(duration.rates)
    raise NotImplementedError(f"{type(duration).__name__} has no compiled sampler")


@inlined
def draw(duration: Any, pool: Any, rng: Any) -> float:
    """One duration."""
    if likely(duration.law <= COXIAN):
        x = exponential(rng)
        if duration.law == COXIAN:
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


@inlined
def periodic_arrival(stream: Any, place: Any, pool: Any, rng: Any) -> float:
    """The time of a periodic stream's next arrival: when an exponential number more are expected.

    It depends on the stream's `place` alone, so the processor can work it out ahead of the clock.
    """
    place.left -= exponential(rng)
    if unlikely(place.left <= 0):
        _to_later_step(stream, place, pool)
    place.time = max(place.time, place.end - place.left * place.gap)  # whatever the rounding
    return place.time


@inlined
def _to_later_step(stream: Any, place: Any, pool: Any) -> None:
    first, one = np.uint64(np.int64(stream.p1)), np.uint64(1)
    low, high = first + place.steps, first + np.uint64(np.int64(stream.p2))
    due = pool[low] - place.left
    if due >= pool[high]:
        cycles = np.floor(due / pool[high])
        due, low = min(max(due - cycles * pool[high], 0.0), pool[high] * (1 - 2.0**-52)), first
        place.cycles += cycles
    middle = low + one  # it is most often in the very next step
    while high - low > one:
        low, high = (low, middle) if due < pool[middle] else (middle, high)
        middle = (low + high) >> one
    place.steps, place.left = high - first, pool[high] - due
    place.end = (place.cycles * stream.p2 + np.int64(place.steps)) * stream.scale
    place.gap = stream.scale / (pool[high] - pool[low])
