"""The cycle of a network with periodic arrivals, and the slots by which its losses are listed.

A *slot* is the time for which one of a periodic stream's rates lasts: its `step`.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._numerics.rounding import snapped
from lossnets.distributions import Periodic

# Cycles that do not come round together within so many of the longest are measured over that many.
_MOST_TURNS = 100


class SlotCounts(NamedTuple):
    """A route's customers by replication and by the slot in which they came. One row is exact."""

    step: float
    arrived: Floats
    lost: Floats


class Cycle:
    """The time after which every periodic stream starts again together, if `is_common`.

    Attributes
    ----------
    clocks
        By route name, the stream by whose slots its loss is listed.
    starts
        Where each of those routes' slots begin in one list of all.
    spare
        The last slot of that list, which all the routes with no clock share.
    """

    def __init__(self, streams: Sequence[Periodic], clocks: Mapping[str, Periodic]) -> None:
        self.streams, self.clocks = streams, clocks
        *starts, self.spare = accumulate((len(c.rates) for c in clocks.values()), initial=0)
        self.starts = dict(zip(clocks, starts, strict=True))
        cycles = {stream._cycle for stream in streams}
        longest = max(cycles)
        fits = {longest / c: Fraction(longest / c).limit_denominator(_MOST_TURNS) for c in cycles}
        turns = math.lcm(*(fit.denominator for fit in fits.values()))
        self.is_common = turns <= _MOST_TURNS and all(map(math.isclose, fits, fits.values()))
        self.length = longest * (turns if self.is_common else _MOST_TURNS)

    def whole(self, time: float) -> float:
        """The shortest whole number of cycles that lasts this long."""
        return self.length * max(math.ceil(snapped(time / self.length)), 1)

    @cached_property
    def pieces(self) -> float:
        """At most how many stretches of constant rates there are."""
        return sum(self.length / step for step in {stream.step for stream in self.streams})

    def edges(self) -> Floats:
        """The times at which any stream's slot begins, and lastly the cycle's end."""
        counts = {round(self.length / stream.step) for stream in self.streams}
        return self.length * np.unique(np.concatenate([np.arange(n + 1) / n for n in counts]))

    def slot(self, route: str, time: float) -> int:
        """The place in the list of all slots, for a route's customer who comes at this time."""
        if (clock := self.clocks.get(route)) is None:
            return self.spare
        return self.starts[route] + int(time / clock.step) % len(clock.rates)

    def by_route(self, counts: np.ndarray) -> dict[str, SlotCounts]:
        """Split `counts`: by replication, slot, and arrived or lost."""
        arrived, lost = np.moveaxis(counts.astype(float), 2, 0)
        found = {}
        for name, clock in self.clocks.items():
            own = slice(self.starts[name], self.starts[name] + len(clock.rates))
            found[name] = SlotCounts(clock.step, arrived[:, own], lost[:, own])
        return found
