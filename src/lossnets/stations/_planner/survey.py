"""Which stations to open: a wide search on the approximation, by jumps that no gradient sees."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Ints, Truths
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.approximation import Approximation

_WORK, _WORK_PER_COLUMN = 4e7, 3e5  # of the approximation: under a second, and 6 ms


class Jump(NamedTuple):
    """The stations to close, and the legs at which to make room for a whole route's customers."""

    closed: set[int]
    legs: set[int]


def survey(
    model: Approximation,
    given: list[Ints],
    rng: np.random.Generator,
    improved: Callable[[Ints], None],
) -> list[Ints]:
    """Return the best allocation found for each set of open stations, the best of all first.

    From each start in turn it climbs, and then takes every jump that ends higher, until none does.
    """
    problem, found = model.problem, dict[bytes, tuple[float, Ints]]()
    ways, limit = [*_ways(problem.layout)], model.work + _WORK + _WORK_PER_COLUMN * problem.size
    closing = [Jump({station}, set()) for station in range(problem.stations)]
    jumps = [*closing, *ways, *_pooling(problem.layout, ways)]

    def climb(start: Ints, free: Truths | bool = True) -> tuple[float, Ints]:
        bounds = np.where(free, problem.lowest, start), np.where(free, problem.highest, start)
        end = model.local_optimum(start, problem.goals, bounds, slowly=free is True)
        merit = float(model.merits(end[None], problem.goals)[0])
        opened = (end[: problem.stations] > 0).tobytes()
        if all(merit > other for other, _ in found.values()):
            improved(end)
        if opened not in found or merit > found[opened][0]:
            found[opened] = merit, end
        return merit, end

    starts = [problem.first_guess(), problem.lowest, *given]
    for merit, here in sorted(map(climb, starts), key=lambda pair: -pair[0]):
        failures = 0
        for closed, legs in cycle(jumps[i] for i in rng.permutation(len(jumps))):
            if failures == len(jumps) or model.work > limit:
                break
            room = problem.ample(np.bincount([*legs], minlength=problem.layout.legs))
            landing, failures = problem.whole(here + room), failures + 1
            landing[[*closed]] = problem.lowest[[*closed]]
            if (moved := landing != here).any():
                reached, end = climb(landing, problem.around(moved))
                if reached > merit + problem.tolerance:
                    merit, here, failures = reached, end, 0
    return [end for _, end in sorted(found.values(), key=lambda pair: -pair[0])]


def _pooling(layout: Layout, ways: list[Jump]) -> list[Jump]:
    """For each station, take at once all of the `ways` that lead to it."""
    jumps = [Jump(set(), set()) for _ in layout.names]
    for way in ways:
        for station in {claim.station for leg in way.legs for claim in layout.leg_list[leg].claims}:
            jumps[station].closed.update(way.closed - {station})
            jumps[station].legs.update(way.legs)
    return [jump for jump in jumps if jump.closed]


def _ways(layout: Layout) -> Iterator[Jump]:
    """Open a route at its first choices, or send it past some of those to a later alternative."""
    first_choices = np.flatnonzero(layout.reach(0))
    for way in np.split(first_choices, np.searchsorted(first_choices, layout.first_legs[1:])):
        yield Jump(set(), legs := set(way.tolist()))
        for first in legs:
            leg, passed = first, set[int]()
            while layout.if_blocked[leg] < layout.legs and not layout.leg_pauses[leg + 1]:
                leg, passed = leg + 1, passed | {c.station for c in layout.leg_list[leg].claims}
                yield Jump(passed, legs - {first} | {leg})
