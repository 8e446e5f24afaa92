"""Stations that stand alone under Poisson streams, sized exactly by Erlang's formula.

Erlang B is convex in the servers. So from the fewest that meet its targets, a station should take
more for as long as the next one earns its cost. Under a total, those that earn most come first.
"""

from collections.abc import Callable

import numpy as np

from lossnets import erlang
from lossnets._numerics.arrays import Floats, Ints
from lossnets.stations._evaluation import structure
from lossnets.stations._evaluation.report import report
from lossnets.stations._model.layout import Estimate, Layout
from lossnets.stations._planner.problem import Problem
from lossnets.stations._results import Change, Optimisation, Step, Target


def plan(layout: Layout, costs: Floats, total: int | None) -> Optimisation:
    """The best allocation at these `costs`, of which none is zero. Each route has one leg."""
    problem, station = Problem(layout), layout.claim_station
    loads, routes = layout.loads(layout.leg_position == 0), layout.network.routes
    earnings = layout.by_station(layout.route_rates * layout.rewards)

    def blocking(servers: Floats | Ints) -> Floats:
        return structure.blocking(loads, servers)

    def missed(servers: Floats | Ints) -> list[int]:
        return np.flatnonzero(~problem.targets.met(blocking(servers)[station])).tolist()

    for r in missed(layout.highest):
        loss, name = blocking(layout.highest)[station[r]], layout.names[station[r]]
        raise problem.targets.impossible(r, f"it loses {loss:.3g} at the max_servers of {name!r}")
    strictest = np.ones(len(loads))
    np.minimum.at(strictest, station, problem.targets.limits)
    least = np.clip(erlang.servers(loads.clip(0, 1e15), strictest), layout.lowest, layout.highest)
    if total is not None and least.sum() > total:
        cause = f"the targets need {least.sum():,} servers in all, and total_servers is {total:,}"
        raise problem.targets.impossible(
            int(np.argmax((least - layout.lowest)[station] * problem.targets.given)), cause
        )

    def profits(servers: Ints) -> Floats:
        return earnings * (blocking(servers) - blocking(servers + 1)) - costs

    best = _paying(profits, 0, least, np.maximum(problem.highest, least))
    if total is not None and best.sum() > total:
        best = _rationed(profits, least, best, total)

    def value(servers: Floats | Ints) -> Floats:
        return earnings * (1 - blocking(servers)) - layout.costs * servers

    def changes(step: int) -> dict[str, Change]:
        moved = np.maximum(best + step, 0)
        shares = layout.by_station(layout.route_rates) / layout.route_rates.sum()
        gains, losses = value(moved) - value(best), shares * (blocking(moved) - blocking(best))
        misses: list[tuple[str, ...]] = [()] * len(best)
        for r in missed(moved):
            misses[station[r]] += (routes[r].name,)
        return {
            layout.names[s]: Change(float(gains[s]), None, float(losses[s]), None, misses[s])
            for s in np.flatnonzero(moved != best)
        }

    final = report(layout, best.astype(float), Estimate("exact", blocking(best)[station]))
    today = {}
    if (current := problem.current) is not None:
        today = {
            "current_servers": layout.named(current),
            "current_misses": tuple(routes[r].name for r in missed(current)),
            "gain": float((value(best) - value(current)).sum()),
        }
    return final._extended(
        Optimisation,
        **today,
        method="planner",
        evaluated_by="exact",
        path=(Step(tuple(best.tolist()), final.value, 0),),
        converged=True,
        stopped="no move is better",
        evaluations=1,
        cpu_seconds=0.0,
        targets={r.name: Target(r.max_loss, True) for r in routes if r.max_loss is not None},
        one_more=changes(1),
        one_fewer=changes(-1),
        changes_by="exact",
    )


def _paying(profits: Callable[[Ints], Floats], price: float, least: Ints, most: Ints) -> Ints:
    """From `least`, take each next server whose profit exceeds the `price`, up to `most`."""
    while (least < most).any():
        middle = (least + most) // 2
        pays = (profits(middle) > price) & (least < most)
        least, most = np.where(pays, middle + 1, least), np.where(pays, most, middle)
    return least


def _rationed(profits: Callable[[Ints], Floats], under: Ints, over: Ints, total: int) -> Ints:
    """Bisect on the price at which exactly `total` servers pay. Those that tie go in order."""
    low, high = 0.0, float(profits(under).max())
    while under.sum() < total and low < (price := (low + high) / 2) < high:
        middle = _paying(profits, price, under, over)
        if middle.sum() > total:
            low, over = price, middle
        else:
            high, under = price, middle
    return under + np.diff(np.minimum(np.cumsum(over - under), total - under.sum()), prepend=0)
