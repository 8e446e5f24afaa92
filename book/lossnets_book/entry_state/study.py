"""Repeat the chapter's calls over section 4's random instances."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lossnets import entry_state, testbed
from lossnets_book import Chapter
from lossnets_book.common import Floats
from lossnets_book.entry_state import simulation
from lossnets_book.record.files import Result, significant

MOST_SIMULATED = 25
TRACED = 600  # instances of each size whose distances are kept
LOOSER = {"tolerance 10⁻⁹": 1e-9, "tolerance 10⁻⁶": 1e-6}
_EACH_TASK = 20  # instances
_PAST_SIZE = 20  # distances that are kept beyond iteration c, well after the kink

Draw = Callable[[int, int, int], tuple[float, Floats]]  # μ and λ, from a seed, a size and an index


def timed(function: Callable[..., Any], *arguments: Any, **settings: Any) -> tuple[Any, float]:
    """A call's result, and the processor's seconds."""
    start = time.process_time()
    return function(*arguments, **settings), time.process_time() - start


def _instance(mu: float, rates: Floats, arrivals: int, seed: list[int], traced: bool) -> Result:
    c = len(rates) - 1
    result, seconds = timed(entry_state.evaluate, rates[:c], mu, method="contraction")
    distances = np.array(result.distances)
    row = {
        "iterations": len(distances),
        "bound": significant(result.iteration_bound),
        "algorithm seconds": significant(seconds, 2),
    }
    if traced:  # rounding errors are all that is left of a distance below 1e-9
        row["distances"] = significant(distances[: c + _PAST_SIZE].clip(1e-9))
        row |= {name: int((distances > mark).sum()) + 1 for name, mark in LOOSER.items()}
    if c <= MOST_SIMULATED:
        stream = np.random.SeedSequence(seed).spawn(1)[0]
        found, seconds = timed(simulation.estimates, rates / mu, arrivals, stream)
        row["simulation seconds"] = significant(seconds / len(simulation.COUNTS), 2)
        row["states missed"] = int(np.isnan(next(iter(found.values()))[0]).sum())
        for reading in simulation.READINGS:
            even = reading.fill == simulation.FILLS[0]
            estimate = found[reading.average, reading.counted]
            gaps = significant(simulation.deviations(estimate, result.expected, even))
            row |= zip(map(reading.column, simulation.DEVIATIONS), gaps, strict=True)
    return row


def _instances(
    drawn: list[list[float]], arrivals: int, seed: int, first: int, traced: bool
) -> Result:
    """Each of the `drawn` is μ and then the λ."""
    simulation.estimates(np.ones(2), 2, np.random.SeedSequence(0))  # compiles
    rows = [
        _instance(mu, np.array(rates), arrivals, [seed, len(rates) - 1, index], traced)
        for index, (mu, *rates) in enumerate(drawn, start=first)
    ]
    return {name: [row[name] for row in rows] for name in rows[0]}


def run(
    chapter: Chapter,
    title: str,
    instances: Mapping[int, int],
    arrivals: int,
    draw: Draw,
    traced: int = 0,
) -> pd.DataFrame:
    """A row for each random instance. `instances` has their number for each size."""
    frames, seed = [], chapter.seed
    for c, count in instances.items():
        drawn = [np.append(*draw(seed, c, index)).tolist() for index in range(count)]
        calls: Any = {
            (first,): (drawn[first : first + _EACH_TASK], arrivals, seed, first, first < traced)
            for first in range(0, count, _EACH_TASK)
        }
        results = chapter.run(testbed.Batch(f"{title}, {c} servers", _instances, calls, ["first"]))
        frame = pd.concat(map(pd.DataFrame, results), ignore_index=True)
        frames.append(frame.assign(servers=c, **{"service rate": [row[0] for row in drawn]}))
    runs = pd.concat(frames).set_index("servers")
    runs["bound"] = runs.bound.astype(float).fillna(np.inf)
    simulated = [r.column(m) for r in simulation.READINGS for m in simulation.DEVIATIONS]
    return runs.reindex(columns=runs.columns.union([*simulated, "states missed"], sort=False))
