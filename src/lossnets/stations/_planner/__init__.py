"""The default optimiser. It plans each part of a network by itself, and joins the plans.

Stations that stand alone under Poisson streams need only Erlang's formula (`lone`). Any other part
gets a search (`coupled`). A total of servers that binds makes one part of them all.
"""

import numpy as np

from lossnets._numerics.arrays import Floats, Truths
from lossnets._planning.meter import Meter
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.parts import Part, coupled_parts
from lossnets.stations._planner import lone
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.result import joined
from lossnets.stations._results import Optimisation


def plan(
    options: Evaluator, start: Floats | None, seed: int, meter: Meter, budget: float | None
) -> Optimisation:
    """Find the best whole numbers of servers. The arguments are those of `optimise`, checked."""
    layout, total = options.layout, options.layout.network.total_servers
    whole = Problem(layout, total)  # which refuses a hopeless target before any search

    def by_parts(alone: Truths, waiting: list[Truths], time_share: float) -> Optimisation:
        """Plan the stations that are `alone`, and then each group that is `waiting`."""
        plans = [lone.plan(whole.within(Part.of(layout, alone)))] if alone.any() else []
        stations = left = sum(int(group.sum()) for group in waiting)
        seeds = np.random.SeedSequence(seed).spawn(len(waiting))
        while waiting:
            from lossnets.stations._planner import coupled  # numba is slow to import

            if meter.is_over:  # the rest gets one brief look
                waiting = [np.logical_or.reduce(waiting)]
            with meter.interruptible():
                part, size = Part.of(layout, waiting[0]), int(waiting[0].sum())
                meter.begin(time_share * size / left)
                given = None if start is None else start[part.stations]
                arguments = options, given, seeds[len(waiting) - 1], meter, budget, size / stations
                plans.append(coupled.plan(whole.within(part), *arguments))
                waiting, left = waiting[1:], left - size
        return joined(whole, plans, meter)

    alone, groups = _groups(options)
    tied = total is not None and len(groups) + alone.any() > 1
    result = by_parts(alone, groups, 0.5 if tied else 1)
    if total is not None and sum(result.servers.values()) > total:
        result = by_parts(np.zeros_like(alone), [np.ones_like(alone)], 1)
    if groups:
        return result
    return result._noting("Erlang's formula needs no search", start=start, seed=seed or None)


def _groups(options: Evaluator) -> tuple[Truths, list[Truths]]:
    """The stations that Erlang's formula can size, and those of each part that needs a search."""
    layout = options.layout
    groups, unused = coupled_parts(layout), layout.by_station(np.ones(layout.legs)) == 0
    alone = ~np.logical_or.reduce([unused, *groups])
    if options.method in ("simulate", "splitting") and alone.any():
        groups, alone = [*groups, alone], np.zeros_like(alone)
    (alone if alone.any() else groups[0])[unused] = True
    return alone, groups
