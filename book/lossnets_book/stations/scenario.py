"""What a study is made of: seeds, starts, and the effort of a simulation."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lossnets import StationNetwork, StoppingRule, testbed
from lossnets_book.common import digest

Allocation = tuple[int, ...]


class Effort(NamedTuple):
    """How a method simulates each allocation that it tries. No `warm_up` means the library's."""

    rule: StoppingRule
    warm_up: float | None = None

    @classmethod
    def fixed(cls, horizon: float, warm_up: float | None = None) -> "Effort":
        """So many time units, in two replications."""
        half = horizon / 2
        return cls(StoppingRule(width=1e-12, batch=half, max_clock=half, replications=2), warm_up)

    def evaluator(self, model: StationNetwork, seed: int) -> testbed.Evaluator:
        return testbed.Evaluator(model, stopping_rule=self.rule, warm_up=self.warm_up, seed=seed)


def seed_of(*identity: object) -> int:
    """A seed that follows from what a task is, and so not from who runs it or when."""
    return int(digest(repr(identity)), 16)


def random_starts(count: int, stations: int, *identity: object) -> tuple[Allocation, ...]:
    """Allocations drawn uniformly from 1 to 100 a station. More of them extend the list."""
    rng = np.random.default_rng(seed_of("starts", *identity))
    return tuple(map(tuple, rng.integers(1, 101, (count, stations)).tolist()))


def whole(servers: Iterable[float]) -> Allocation:
    """The nearest allocation, with halves rounded upwards."""
    return tuple(math.floor(count + 0.5) for count in servers)
