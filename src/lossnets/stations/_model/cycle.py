"""The cycle of a network with periodic arrivals, and the steps by which its losses are listed."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._numerics.rounding import snapped
from lossnets.distributions import Periodic

# Cycles that do not come round together within so many of the longest are measured over that many.
_MOST_TURNS = 100


class StepCounts(NamedTuple):
    """A route's customers by replication and by the step in which they came. One row is exact."""

    step: float
    arrived: Floats
    lost: Floats


class Cycle:
    """The time after which every periodic stream starts again together, if `is_common`.

    Attributes
    ----------
    clocks
        By route name, the stream by whose steps its loss is listed.
    starts
        Where each of those routes' steps begin in one list of all, and lastly that list's length.
    """

    def __init__(self, streams: Sequence[Periodic], clocks: Mapping[str, Periodic]) -> None:
        self.streams, self.clocks = streams, clocks
        self.starts = np.cumsum([0, *(len(clock.rates) for clock in clocks.values())])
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
        """The times at which any stream's step begins, and lastly the cycle's end."""
        counts = {round(self.length / stream.step) for stream in self.streams}
        return self.length * np.unique(np.concatenate([np.arange(n + 1) / n for n in counts]))

    def by_route(self, counts: np.ndarray) -> dict[str, StepCounts]:
        """Split `counts`: by replication, step of a route, and arrived or lost."""
        parts = np.split(counts[:, : self.starts[-1]].astype(float), self.starts[1:-1], axis=1)
        return {
            name: StepCounts(clock.step, part[..., 0], part[..., 1])
            for (name, clock), part in zip(self.clocks.items(), parts, strict=True)
        }
