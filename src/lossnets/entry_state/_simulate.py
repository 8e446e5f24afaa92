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
    kernel = partial(_run, np.append(loads, 0), warm_up, measured, None)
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


def tally_with_time(loads: Floats, arrivals: int, seed: np.random.SeedSequence) -> Floats:
    """The same for one run's second half: over time, and over events. A full system has a load."""
    timed, counts = np.zeros((2, 1, len(loads) - 1, len(loads) - 1))
    kernel = partial(_run, loads, arrivals // 2, arrivals - arrivals // 2, timed)
    replicate(kernel, [counts], seed, duration=arrivals, events=0, jobs=1, progress=None)
    return np.array([timed[0].T, counts[0].T])


@compiled(nogil=True)
def _run(
    loads: Floats, warm_up: int, measured: int, timed: Any, rngs: Any, counts: Any, signals: Any
) -> int:
    """Count the tags at each event, and unless `timed` is None, weigh them by time there too."""
    tags = np.zeros(len(loads), np.int64)
    for row in range(len(counts)):
        rng, busy, arrived = rngs[row], 0, 0
        while arrived < warm_up + measured:
            event = uniform(rng) * (busy + loads[busy])
            if event < busy:
                busy -= 1
                tags[int(event)] = tags[busy]
            else:
                tags[busy] = busy
                busy, arrived = min(busy + 1, len(loads) - 1), arrived + 1
                if arrived % PULSE == 0:
                    signals[0].done += PULSE
                    if stop_requested(signals[0]):
                        return 0
            if arrived > warm_up:
                # The mean stay is the same throughout a column, and cancels.
                stay = 0.0 if timed is None else exponential(rng)
                for customer in range(busy):
                    counts[row, busy - 1, tags[customer]] += 1
                    if timed is not None:
                        timed[row, busy - 1, tags[customer]] += stay
    return 0
