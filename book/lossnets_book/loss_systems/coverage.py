"""How often a 95% interval holds the exact blocking: equation (17)'s, and the library's."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lossnets import StationNetwork, evaluate, testbed
from lossnets_book.common import Interval
from lossnets_book.stations.scenario import seed_of
from lossnets_book.statistics import REPLICATIONS

SCORE = "equation (17)"
ONE_BATCH = "equation (17), with one batch's arrivals"
INDEPENDENT = "equation (17), if trials were independent"
AVERAGED = "equation (17), round the mean of ten runs"
REPLICATED = f"{REPLICATIONS} replications"

_BATCH = 10
_WARM_UP = 20  # as in the authors' code


def coverage(
    model: StationNetwork,
    score_interval: Callable[[float, float], Interval],
    length: float,
    runs: int,
    seed: int,
) -> pd.DataFrame:
    """Whether each interval holds the first leg's blocking: a row a run, of `length` time units."""
    servers, name = [s.servers or 0 for s in model.stations], model.stations[0].name
    exact = evaluate(model, method="exact").stations[name].blocking or 0
    seed, horizon, rows = seed_of("coverage", seed, length), REPLICATIONS * length, []
    single = testbed.Evaluator(model, horizon=length, warm_up=_WARM_UP, seed=seed)
    for run in range(runs):
        shares = [single.blocking(servers)[0] for _ in range(10)]
        n = int(single.arrivals[0])  # of the last
        replicated = evaluate(model, horizon=horizon, warm_up=_WARM_UP, seed=seed + 1 + run, jobs=1)
        intervals = {
            SCORE: score_interval(shares[-1], n),
            INDEPENDENT: score_interval(single.rng.binomial(n, exact) / n, n),
            AVERAGED: score_interval(float(np.mean(shares)), n),
            ONE_BATCH: score_interval(shares[-1], n * _BATCH / length),
            REPLICATED: replicated.stations[name].blocking_ci or (0, 0),
        }
        rows.append({key: low <= exact <= high for key, (low, high) in intervals.items()})
    return pd.DataFrame(rows)
