"""Repeat the chapter's calls over section 4's random instances."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lossnets import entry_state
from lossnets._numerics.arrays import Floats
from lossnets.reproduce.entry_state import simulation

MOST_SIMULATED = 25

Draw = Callable[[int, int, int], tuple[float, Floats]]  # μ and λ, from a seed, a size and an index
Deviations = Callable[[Floats, Floats, bool], tuple[float, float]]


def timed(function: Callable[..., Any], *arguments: Any, **settings: Any) -> tuple[Any, float]:
    """A call's result, and the processor's seconds."""
    start = time.process_time()
    return function(*arguments, **settings), time.process_time() - start


def run(
    instances: Mapping[int, int], arrivals: int, seed: int, draw: Draw, deviations: Deviations
) -> pd.DataFrame:
    """A row for each random instance. `instances` has their number for each size."""

    def instance(c: int, index: int) -> dict[str, Any]:
        mu, rates = draw(seed, c, index)
        result, seconds = timed(entry_state.evaluate, rates[:c], mu, method="contraction")
        row = {
            "servers": c,
            "service rate": mu,
            "iterations": len(result.distances),
            "bound": result.iteration_bound,
            "distances": np.array(result.distances),
            "algorithm seconds": seconds,
        }
        if c <= MOST_SIMULATED:
            stream = np.random.SeedSequence([seed, c, index]).spawn(1)[0]
            found, seconds = timed(simulation.estimates, rates / mu, arrivals, stream)
            row["simulation seconds"] = seconds / len(simulation.COUNTS)
            row["states missed"] = np.isnan(next(iter(found.values()))[0]).sum()
            for reading in simulation.READINGS:
                even = reading.fill == simulation.FILLS[0]
                gaps = deviations(found[reading.average, reading.counted], result.expected, even)
                row |= zip(map(reading.column, simulation.DEVIATIONS), gaps, strict=True)
        return row

    simulation.estimates(np.ones(2), 2, np.random.SeedSequence(0))  # compiles
    rows = [instance(c, index) for c, count in instances.items() for index in range(count)]
    runs = pd.DataFrame(rows).set_index("servers")
    simulated = [r.column(m) for r in simulation.READINGS for m in simulation.DEVIATIONS]
    return runs.reindex(columns=runs.columns.union([*simulated, "states missed"], sort=False))
