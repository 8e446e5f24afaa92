"""Logs of demand that drifts: with growth, seasons, busy days, and a slow wander under all."""

import numpy as np
import pandas as pd

FAMILIES = (
    "steady",
    "growth",
    "fast growth",
    "decline",
    "seasons",
    "busy days",
    "all at once",
    "launch",
)


def made_up(family, seed, weeks=39):
    """A log whose first load is from 3 to 100 erlangs, with 300 to 6,000 arrivals a week."""
    rng = np.random.default_rng([seed, FAMILIES.index(family)])
    mixed, day = family == "all at once", np.arange(7 * weeks)
    a_week = {"growth": (0.003, 0.015), "fast growth": (0.02, 0.04), "decline": (-0.015, -0.003)}
    level = rng.uniform(*a_week.get(family, (0, 0.02 * mixed))) * day / 7
    level += np.cumsum(rng.normal(0, 0.004, len(day))) + rng.normal(0, 0.1, len(day))
    if family == "seasons" or mixed:
        level += rng.uniform(0.1, 0.3) * np.sin(2 * np.pi * (day / 365 + rng.random()))
    if family == "busy days" or mixed:
        level += (rng.random(len(day)) < 0.03) * np.log(rng.uniform(1.3, 2, len(day)))
    if family == "launch":  # demand climbs to its level in a month or three
        level += np.log1p(-0.8 * np.exp(-day / rng.uniform(15, 45)))
    level += np.log(rng.uniform(0.4, 1.2)) * (day % 7 > 4)

    hour = np.arange(24)
    peaks = [np.exp(-(((hour - rng.uniform(8, 19)) / rng.uniform(2, 5)) ** 2)) for _ in range(2)]
    shape = rng.uniform(0.02, 0.5) + sum(peaks)
    load, rate = np.exp(rng.uniform(np.log([3, 300 / 168]), np.log([100, 6000 / 168])))
    counts = rng.poisson(rate * np.outer(np.exp(level), shape / shape.mean())).ravel()
    hours = np.repeat(np.arange(len(counts)), counts) + rng.random(counts.sum())
    sigma = rng.uniform(0.5, 1.2)
    stays = load / rate * rng.lognormal(-(sigma**2) / 2, sigma, len(hours))
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.floor(3600 * hours), "s")
    return pd.DataFrame({"start": start, "seconds": np.ceil(3600 * stays)})
