"""One result for a network, from the plans for its parts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np

from lossnets._planning.meter import Meter
from lossnets._planning.targets import margin_warning
from lossnets._presenting.tables import Interval, route_names
from lossnets.stations._planner.problem import Problem
from lossnets.stations._results import Change, Evaluation, Optimisation, Step, Target

_METHODS = ("exact", "simulate", "splitting", "approximation")  # a whole takes its parts' last


@dataclass(frozen=True)
class PartPlan:
    """The plan for one part. Its fields are as in `Optimisation`, but for these.

    Attributes
    ----------
    to_current
        Changes that add up to a return to the model's own servers, if those were evaluated.
    unsettled
        Why the search fell short of its own test for stopping, if it did.
    """

    evaluation: Evaluation
    one_more: dict[str, Change]
    one_fewer: dict[str, Change]
    to_current: list[Change]
    changes_by: str = "exact"
    reserves: dict[str, dict[str, int]] = field(default_factory=dict)
    margin_servers: int | None = 0
    path: tuple[Step, ...] = ()
    unsettled: str | None = None


def joined(problem: Problem, plans: list[PartPlan], meter: Meter) -> Optimisation:
    """Add up the values, and list everything else in the model's order."""
    layout, evaluations = problem.layout, [plan.evaluation for plan in plans]
    fields: dict[str, Any] = {}
    for order, paths in [
        (layout.names, "evaluation.servers evaluation.stations one_more one_fewer"),
        (layout.route_names, "evaluation.routes evaluation.legs evaluation.served reserves"),
    ]:
        for path in paths.split():
            rows = {name: row for plan in plans for name, row in attrgetter(path)(plan).items()}
            fields[path.split(".")[-1]] = {name: rows[name] for name in order if name in rows}
    if all(plan.to_current for plan in plans):
        back = [change for plan in plans for change in plan.to_current]
        fields["gain"], fields["gain_ci"] = _total(back, -1)
        fields["current_servers"] = layout.named(layout.allocation(None))
        misses = {name for change in back for name in change.misses}
        fields["current_misses"] = tuple(name for name in layout.route_names if name in misses)

    shown = {name: row for each in evaluations for name, row in shown_losses(each).items()}
    met = problem.targets.met([shown[name] for name in layout.route_names])
    unsettled = [plan.unsettled for plan in plans if plan.unsettled]
    stopped = meter.cut_short or next(iter(unsettled), None)
    stopped = stopped or (None if met.all() else "a target is not shown to be met")
    method = max((each.method for each in evaluations), key=_METHODS.index)
    (value, value_ci), margins = _total(evaluations, 1), [plan.margin_servers for plan in plans]
    last_step = Step(tuple(fields["servers"].values()), value, meter.visits)
    result = Optimisation(
        **fields,
        method="planner",
        value=value,
        value_ci=None if method == "approximation" else value_ci,
        time_unit=layout.network.time_unit,
        visits=meter.visits,
        warnings=tuple(warning for each in evaluations for warning in each.warnings),
        evaluated_by=method,
        path=(len(plans) == 1 and plans[0].path) or (last_step,),
        converged=stopped is None,
        stopped=stopped or "no move is better",
        evaluations=max(meter.evaluations, 1),
        cpu_seconds=meter.cpu_seconds,
        targets={
            route.name: Target(route.max_loss, bool(met[r]))
            for r, route in enumerate(layout.network.routes)
            if route.max_loss is not None
        },
        changes_by=max((plan.changes_by for plan in plans), key=_METHODS.index),
        margin_servers=None if None in margins else sum(filter(None, margins)),
    )
    warnings = *_cautions(problem, result, meter, met), *result.warnings
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))


def shown_losses(evaluation: Evaluation) -> dict[str, float]:
    """The most that each route is shown to lose. An approximation shows nothing."""
    return {
        name: 1.0 if evaluation.method == "approximation" else (route.loss_ci or [route.loss])[-1]
        for name, route in evaluation.routes.items()
    }


def _total(terms: Iterable[Evaluation | Change], sign: int) -> tuple[float, Interval | None]:
    """The sum of independent values, and its interval if any has one."""
    values, intervals = zip(*((sign * term.value, term.value_ci) for term in terms), strict=True)
    total, reach = sum(values), math.hypot(*((i[1] - i[0]) / 2 for i in intervals if i))
    return total, (total - reach, total + reach) if any(intervals) else None


def _cautions(
    problem: Problem, result: Optimisation, meter: Meter, met: np.ndarray
) -> Iterator[str]:
    layout, servers = problem.layout, np.array(list(result.servers.values()))
    if meter.cut_short:
        yield f"{meter.cut_short}: this is the best allocation so far, evaluated briefly"
    if not met.all():
        yield f"the max_loss of {route_names(layout.network.routes, ~met)} is not shown to be met"
    if result.margin_servers:
        yield margin_warning(result.margin_servers, "server")
    free = (layout.costs == 0) & (servers < layout.highest)
    if not (problem.rewarded or problem.constrained):
        hint = "; to lose the fewest customers, give each route a reward and each station no cost"
        hint *= problem.total is not None
        yield f"no route has rewards or a max_loss, so the fewest servers are best{hint}"
    elif free.any() and servers.sum() != problem.total:
        more = f" and {free.sum() - 1} more" if free.sum() > 1 else ""
        yield (
            f"servers are free at station {layout.names[free.argmax()]!r}{more}, so the plan "
            "stops where more would gain next to nothing"
        )
