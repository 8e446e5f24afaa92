"""All that a person is told about a plan that a search has found."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lossnets._numerics.arrays import Floats, Truths
from lossnets._numerics.intervals import FEW_LOSSES, jackknife_error, t_quantile
from lossnets._presenting.tables import Interval, route_names
from lossnets.stations._model import reserves
from lossnets.stations._planner.checking import Finding
from lossnets.stations._planner.comparison import Comparison
from lossnets.stations._planner.problem import Problem
from lossnets.stations._planner.result import PartPlan
from lossnets.stations._planner.search import Search
from lossnets.stations._results import Change


def answer(search: Search, finding: Finding, notes: list[str]) -> PartPlan:
    """The plan, or an error if the finished search leaves a target out of reach."""
    problem, (evaluation, seen, current) = search.problem, finding
    layout, plan = problem.layout, seen.allocations[0]
    unseen, spare = problem.targets.given & (seen.arrivals * problem.targets.limits < FEW_LOSSES), 0
    if evaluation.method == "approximation":
        notes.append(
            "these figures are estimated and unchecked: they come from an approximation, "
            "because a simulation would take too long; give a horizon to simulate all the same"
        )
    elif not search.meter.cut_short:
        _refuse_the_impossible(problem, finding)
        notes += [_too_strict(problem, seen, unseen)] if unseen.any() else []
        spare = _spare_servers(search, seen) if problem.constrained and not seen.exact else 0
    notes += [f"the search ended early: {search.unsettled}"] if search.unsettled else []

    changes, measured = dict[int, dict[str, Change]]({1: {}, -1: {}}), len(seen.allocations) > 1
    for steps in [seen] if measured else _predicted_steps(search, seen):
        for lane, move in enumerate(steps.allocations - plan):
            if np.abs(move).sum() == 1 and (s := np.abs(move).argmax()) < problem.stations:
                changes[move[s]][layout.names[s]] = _change(problem, steps, lane)
    return PartPlan(
        evaluation=replace(evaluation, warnings=(*notes, *evaluation.warnings)),
        one_more=changes[1],
        one_fewer=changes[-1],
        to_current=[_change(problem, current, -1, strictly=False)] if current else [],
        changes_by=evaluation.method if measured else "approximation",
        reserves=reserves.named(layout.choices, plan[problem.stations :].tolist()),
        margin_servers=None if unseen.any() else spare,
        path=tuple(search.path),
        unsettled=search.unsettled,
    )


def _refuse_the_impossible(problem: Problem, finding: Finding) -> None:
    layout, servers = problem.layout, finding.nearby.allocations[0, : problem.stations]
    steps, routes = problem.steps[: problem.stations], finding.evaluation.routes.values()
    least = np.array([(route.loss_ci or [route.loss])[0] for route in routes])
    for r in np.argsort(-least / problem.goals)[: (~problem.targets.met(least)).sum()].tolist():
        full = (servers + steps > layout.highest) & (layout.by_station(layout.leg_route == r) > 0)
        names = ", ".join(repr(layout.names[s]) for s in np.flatnonzero(full)[:5])
        limits = [f"max_servers of {names}"] if names else []
        if problem.total is not None and servers.sum() + steps.max() > problem.total:
            limits.insert(0, f"total_servers of {problem.total}")
        if limits:
            cause = f"it loses {finding.nearby.losses[0, r]:.3g} in the best allocation found"
            raise problem.targets.impossible(
                r, f"{cause}, which is at the {' and the '.join(limits)}"
            )


def _too_strict(problem: Problem, seen: Comparison, unseen: Truths) -> str:
    layout, enough = problem.layout, 1.2 * FEW_LOSSES  # so that a run is sure to see that many
    return (
        f"the max_loss of {route_names(layout.network.routes, unseen)} is too strict for this "
        f"simulation, which would see fewer than {FEW_LOSSES} losses at that target. The plan may "
        "have far more servers than it needs, and how many is unknown. You can give a horizon of "
        f"{enough / (problem.goals * layout.route_rates)[unseen].min():.2g}, or plan for a "
        f"max_loss of {enough / seen.arrivals[unseen].clip(1).min():.2g} or more"
    )


def _spare_servers(search: Search, seen: Comparison) -> int:
    """The servers that could go if the losses had only to be within their targets."""
    problem, plan = search.problem, seen.allocations[0]
    model = search.model.fitted(plan, seen.estimate(0))
    careful, lean = (
        int(problem.used(model.local_optimum(plan, goals, (problem.lowest, plan))))
        for goals in (search.goals(seen), problem.goals)
    )
    return int(problem.used(plan) - lean) if careful > lean else 0


def _predicted_steps(search: Search, seen: Comparison) -> Iterator[Comparison]:
    problem, plan = search.problem, seen.allocations[0]
    model = search.model.fitted(plan, seen.estimate(0))
    for station in range(problem.stations):
        rows = (plan + np.outer([0, 1, -1], np.arange(problem.size) == station)).clip(0)
        values, losses = model.predict(rows)
        earned = values + rows @ problem.costs
        yield Comparison(rows, earned[None], losses[None], seen.arrivals, seen.estimate)


def _change(problem: Problem, seen: Comparison, lane: int, *, strictly: bool = True) -> Change:
    """From the first allocation to another. `strictly`, a target not shown to be met is missed."""
    cost = (seen.allocations[lane] - seen.allocations[0])[: problem.stations] @ problem.layout.costs

    def figure(samples: Floats) -> tuple[float, Interval | None]:
        centre = float(samples[0])
        if seen.exact:
            return centre, None
        reach = t_quantile(len(samples) - 1) * float(jackknife_error(samples[1:]))
        return centre, (centre - reach, centre + reach)

    missed = ~problem.targets.met((seen.loss_bounds if strictly else seen.losses)[lane])
    return Change(
        *figure(seen.all_earned[:, lane] - seen.all_earned[:, 0] - cost),
        *figure((seen.all_losses[:, lane] - seen.all_losses[:, 0]) @ problem.shares),
        tuple(problem.layout.route_names[r] for r in np.flatnonzero(missed)),
    )
