"""Logs whose truth is known, and a plain replay to check the library's against."""

import heapq

import numpy as np
import pandas as pd

MONDAY = pd.Timestamp("2024-01-01")


def poisson_log(rates, mean=1.0, seed=0, first=MONDAY):
    """Arrivals at each of these hourly rates in turn, who stay `mean` hours, in whole seconds."""
    rng = np.random.default_rng(seed)
    counts = rng.poisson(rates)
    hours = np.sort(np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum()))
    start = first + pd.to_timedelta(np.floor(3600 * hours).astype(int), "s")
    stays = pd.to_timedelta(np.ceil(rng.exponential(3600 * mean, len(hours))).astype(int), "s")
    return pd.DataFrame({"start": start, "end": start + stays})


def served(log, servers):
    """Whether each row, in order of start, finds one of so many servers free."""
    ends, fates = [], []
    for start, end in log.sort_values("start", kind="stable")[["start", "end"]].to_numpy():
        while ends and ends[0] <= start:
            heapq.heappop(ends)
        fates.append(len(ends) < servers)
        if fates[-1]:
            heapq.heappush(ends, end)
    return np.array(fates)
