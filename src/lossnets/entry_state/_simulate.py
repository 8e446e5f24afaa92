"""Tag each customer with the state that they found: the check that shares nothing with (2)."""

from functools import partial
from typing import Any

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._compiled.random import exponential, uniform
from lossnets._compiled.replications import PULSE, replicate, stop_requested
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import REPLICATIONS, jackknife_error, share_interval, t_quantile
from lossnets._presenting.progress import Progress

FEW = REPLICATIONS // 2  # a state seen in fewer replications shows too little of its spread


def tally(
    loads: Floats,
    replications: int,
    warm_up: int,
    measured: int,
    seed: np.random.SeedSequence,
    jobs: int = 1,
    progress: Progress | None = None,
) -> Floats:
    """For each replication, i and j: the customers of entry state i, summed over visits to j."""
    n, customers = len(loads), replications * (warm_up + measured)
    counts = np.zeros((replications, n, n))
    kernel = partial(_run, np.append(loads, 0), warm_up, measured)
    events = customers * n
    replicate(
        kernel, [counts], seed, duration=customers, events=events, jobs=jobs, progress=progress
    )
    return counts.transpose(0, 2, 1)


def shares(counts: Floats) -> Floats:
    """Each column over its sum, and NaN for a state that was never reached."""
    with np.errstate(invalid="ignore"):
        return counts / counts.sum(axis=-2, keepdims=True)


def estimate(counts: Floats) -> tuple[Floats, Floats, Ints]:
    """Ω, its intervals (low and high on the last axis), and the replications that saw each j."""
    total = counts.sum(axis=0)
    states = np.arange(1, len(total) + 1)
    seen = counts.any(axis=1).sum(axis=0)
    share = shares(total)
    # Visits within a replication are far from independent: where few saw a state, count those.
    error = np.where(seen < FEW, 0, jackknife_error(shares(total - counts)))
    trials = np.broadcast_to(np.where(seen < FEW, seen, total.sum(axis=0) / states), share.shape)
    bounds = share_interval(share, error, trials, t_quantile(len(counts)))
    return share * states, np.stack(bounds, axis=-1) * states[:, None], seen


@compiled(nogil=True)
def _run(
    loads: Floats, warm_up: int, measured: int, generators: Any, counts: Any, signals: Any
) -> int:
    # The time spent in a state does not depend on who is there, so visits can stand in for time.
    tags = np.zeros(len(loads), np.int64)
    for row in range(len(counts)):
        rng, busy, admitted = generators[row], 0, 0
        while admitted < warm_up + measured:
            event = uniform(rng) * (busy + loads[busy])
            if event < busy:
                busy -= 1
                tags[int(event)] = tags[busy]
            else:
                tags[busy] = busy
                busy += 1
                admitted += 1
                if admitted % PULSE == 0:
                    signals[0].done += PULSE
                    if stop_requested(signals[0]):
                        return 0
            if admitted > warm_up:
                for customer in range(busy):
                    counts[row, busy - 1, tags[customer]] += 1
    return 0


@compiled
def tally_with_time(loads: Floats, arrivals: int, rng: Any) -> Floats:
    """By j and i, the customers in service in one run's second half: over time, and over events."""
    n = len(loads) - 1
    tags, tallies = np.zeros(n, np.int64), np.zeros((2, n, n))
    busy = arrived = 0
    while arrived < arrivals:
        event = uniform(rng) * (busy + loads[busy])
        if event < busy:
            busy -= 1
            tags[int(event)] = tags[busy]
        else:
            arrived += 1
            if busy < n:
                tags[busy] = busy
                busy += 1
        if arrived > arrivals // 2:
            stay = exponential(rng)  # its mean is the same throughout a column, and cancels
            for customer in range(busy):
                tallies[0, busy - 1, tags[customer]] += stay
                tallies[1, busy - 1, tags[customer]] += 1
    return tallies
