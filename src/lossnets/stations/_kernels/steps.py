"""Count customers, and those of them who are lost, by the step of the cycle in which they came.

A kernel takes `clocks` of None where nothing is periodic, and is then compiled without any of this.
"""

from typing import Any

import numpy as np
from numpy import uint32

from lossnets._compiled.jit import compiled
from lossnets.stations._model.layout import Layout

ARRIVED, LOST = 0, 1

_CLOCK = np.dtype([("turns_a_day", float), ("steps", float), ("first", uint32)], align=True)


def clocks(layout: Layout, days_per_time: float) -> Any:
    """The clock of each route, at its first leg. Routes with none share one spare step."""
    if (cycle := layout.cycle) is None:
        return None
    table = np.zeros(layout.legs, _CLOCK)
    table["first"] = cycle.starts[-1]
    legs = dict(zip((r.name for r in layout.network.routes), layout.first_legs, strict=True))
    for (name, clock), first in zip(cycle.clocks.items(), cycle.starts, strict=False):
        # A hair under the count, so that rounding cannot reach a step past the last.
        table[legs[name]] = 1 / (clock._cycle * days_per_time), len(clock.rates) - 1e-9, first
    return table


def empty_counts(layout: Layout, replications: int) -> Any:
    """By replication, step, and `ARRIVED` or `LOST`."""
    return np.zeros((replications, layout.cycle.starts[-1] + 1 if layout.cycle else 0, 2), np.int64)


@compiled(forceinline=True, _nrt=False)
def arrive(clock: Any, day: float, counts: Any) -> Any:
    """Count a customer who comes on this day of the calendar, and return their step."""
    turns = day * clock.turns_a_day
    step = uint32(clock.first + np.int64((turns - np.floor(turns)) * clock.steps))
    counts[step, ARRIVED] += 1
    return step


@compiled
def lengthened(by_event: Any, size: int) -> Any:
    """What is kept beside each event, with room for a calendar that has grown."""
    longer = np.zeros(size, by_event.dtype)
    for i in range(len(by_event)):
        longer[i] = by_event[i]
    return longer


@compiled
def forget(counts: Any) -> None:
    """Discard the warm-up."""
    for step in range(len(counts)):
        counts[step, ARRIVED] = counts[step, LOST] = 0
