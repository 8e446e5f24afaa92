"""Stations that stand alone under Poisson streams, sized exactly by Erlang's formula.

Erlang B is convex in the servers. So from the fewest that meet its targets, a station should take
more for as long as the next one earns its cost. Under a total, those that earn most come first.
"""

import numpy as np

from lossnets import erlang
from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._evaluation import structure
from lossnets.stations._evaluation.report import report
from lossnets.stations._model.layout import Estimate
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.result import PartPlan
from lossnets.stations._results import Change


def plan(problem: Problem) -> PartPlan:
    """The best allocation, where each route has one leg."""
    layout, targets, station = problem.layout, problem.targets, problem.layout.claim_station
    loads, earnings = layout.loads(1), layout.by_station(layout.route_rates * layout.rewards)

    def blocking(servers: Floats | Ints) -> Floats:
        return structure.blocking(loads, servers)

    def missed(servers: Floats | Ints) -> list[int]:
        return np.flatnonzero(~targets.met(blocking(servers)[station])).tolist()

    for r in missed(layout.highest):
        loss, name = blocking(layout.highest)[station[r]], layout.names[station[r]]
        raise targets.impossible(r, f"it loses {loss:.3g} at the max_servers of {name!r}")
    strictest = np.ones(len(loads))
    np.minimum.at(strictest, station, targets.limits)
    least = np.clip(erlang.servers(loads.clip(0, 1e15), strictest), layout.lowest, layout.highest)
    if problem.total is not None and least.sum() > problem.total:
        r = int(np.argmax((least - layout.lowest)[station] * targets.given))
        cause = f"the targets need {least.sum():,} servers in all"
        raise targets.impossible(r, f"{cause}, and total_servers is {problem.total:,}")

    def priced(surcharge: float) -> Ints:
        """Take each next server that earns its cost, found by bisection."""
        low, high = least, np.clip(2 * loads + 100, least, layout.highest).astype(np.int64)
        while (low < high).any():
            middle = (low + high) // 2
            earned = earnings * (blocking(middle) - blocking(middle + 1))
            pays = (earned > problem.costs + surcharge) & (low < high)
            low, high = np.where(pays, middle + 1, low), np.where(pays, high, middle)
        return low

    best = problem.rationed(priced, 1e-12)

    def changes(servers: Floats | Ints) -> list[Change]:
        """By station, from the best to these servers."""
        more_lost, misses = blocking(servers) - blocking(best), [tuple[str, ...]()] * len(best)
        gains = -earnings * more_lost - layout.costs * (servers - best)
        for r in missed(servers):
            misses[station[r]] += (layout.route_names[r],)
        losses = layout.by_station(problem.shares) * more_lost
        return [
            Change(gain, None, loss, None, own)
            for gain, loss, own in zip(gains.tolist(), losses.tolist(), misses, strict=True)
        ]

    fewer = zip(layout.names, changes((best - 1).clip(0)), best, strict=True)
    return PartPlan(
        evaluation=report(layout, best.astype(float), Estimate("exact", blocking(best)[station])),
        one_more=dict(zip(layout.names, changes(best + 1), strict=True)),
        one_fewer={name: change for name, change, servers in fewer if servers},
        to_current=[] if problem.current is None else changes(problem.current),
    )
