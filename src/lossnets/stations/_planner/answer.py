"""All that a person is told about a plan that was found by a search."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from lossnets._numerics.arrays import Floats, Truths
from lossnets._numerics.intervals import FEW_LOSSES, jackknife_error, t_quantile
from lossnets._presenting.tables import Interval, route_names
from lossnets.stations._model import reserves
from lossnets.stations._planner.checking import Finding
from lossnets.stations._planner.comparison import Comparison
from lossnets.stations._planner.search import Search
from lossnets.stations._results import Change, Optimisation, Target

_HEADROOM = 1.2  # on a suggested horizon or target, so that a run with it is sure to see enough


class Answer:
    """The best allocation of a search, as its last evaluation found it."""

    def __init__(self, search: Search, finding: Finding) -> None:
        self._search, self._problem, self._layout = search, search.problem, search.problem.layout
        self._finding, self._plan = finding, finding.nearby.allocations[0]

    def result(self, notes: list[str]) -> Optimisation:
        """The whole answer, or an error if the finished search leaves a target out of reach."""
        search, problem, (final, met, nearby, against) = self._search, self._problem, self._finding
        cut_short = search.meter.cut_short
        if not cut_short and final.method != "approximation":
            self._refuse_the_impossible()
        stopped = cut_short or search.unsettled
        stopped = stopped or (None if met.all() else "a target is not shown to be met")
        unseen = problem.targets.given & (nearby.arrivals * problem.targets.limits < FEW_LOSSES)
        changes, changes_by = self._steps()
        fields: dict[str, Any] = {}
        if against is not None:
            back = self._change(against, -1)
            fields["current_servers"] = self._layout.named(self._layout.allocation(None))
            fields["current_misses"] = self._missed(against.losses[-1])
            fields["gain"] = 0.0 - back.value
            fields["gain_ci"] = back.value_ci and (0.0 - back.value_ci[1], 0.0 - back.value_ci[0])
        return final._extended(
            Optimisation,
            **fields,
            method="planner",
            visits=search.meter.visits,
            warnings=(*notes, *self._cautions(unseen), *final.warnings),
            evaluated_by=final.method,
            path=tuple(search.path),
            converged=stopped is None,
            stopped=stopped or "no move is better",
            evaluations=search.meter.evaluations,
            cpu_seconds=0.0,
            reserves=reserves.named(self._layout.choices, self._plan[problem.stations :].tolist()),
            margin_servers=None if unseen.any() else self._spare_servers(),
            targets={
                route.name: Target(route.max_loss, bool(met[r]))
                for r, route in enumerate(self._layout.network.routes)
                if route.max_loss is not None
            },
            one_more=changes[1],
            one_fewer=changes[-1],
            changes_by=changes_by,
        )

    def _refuse_the_impossible(self) -> None:
        problem, layout, routes = self._problem, self._layout, self._finding.evaluation.routes
        least = np.array([(route.loss_ci or [route.loss])[0] for route in routes.values()])
        full = self._plan[: problem.stations] > layout.highest - problem.steps[: problem.stations]
        for r in sorted(
            np.flatnonzero(~problem.targets.met(least)), key=lambda r: problem.goals[r] / least[r]
        ):
            own = np.flatnonzero(full & (layout.by_station(layout.leg_route == r) > 0))
            limits = [f"total_servers of {problem.total}"] * problem.is_full(self._plan)
            if len(own):
                limits.append(f"max_servers of {', '.join(repr(layout.names[s]) for s in own[:5])}")
            if limits:
                raise problem.targets.impossible(
                    int(r),
                    f"it loses {self._finding.nearby.losses[0, r]:.3g} in the best allocation "
                    f"found, which is at the {' and the '.join(limits)}",
                )

    def _spare_servers(self) -> int:
        """The servers that could go if the losses had only to be within their targets."""
        search, problem, seen = self._search, self._problem, self._finding.nearby
        if seen.exact or not problem.constrained or search.meter.cut_short:
            return 0
        model, bounds = (
            search.model.fitted(self._plan, seen.estimate(0)),
            (problem.lowest, self._plan),
        )
        careful, lean = (
            int(problem.used(model.local_optimum(self._plan, goals, bounds)))
            for goals in (search.goals(seen), problem.goals)
        )
        return max(careful - lean, 0)

    def _steps(self) -> tuple[dict[int, dict[str, Change]], str]:
        """What one server more (1) or fewer (-1) changes at each station, and how that is known."""
        changes: dict[int, dict[str, Change]] = {1: {}, -1: {}}
        measured = len(self._finding.nearby.allocations) > 1
        for seen in [self._finding.nearby] if measured else self._predicted_steps():
            for lane, move in enumerate(seen.allocations - self._plan):
                if (
                    np.abs(move).sum() == 1
                    and (s := np.abs(move).argmax()) < self._problem.stations
                ):
                    changes[int(move[s])][self._layout.names[s]] = self._change(seen, lane)
        return changes, self._finding.evaluation.method if measured else "approximation"

    def _predicted_steps(self) -> Iterator[Comparison]:
        problem, seen = self._problem, self._finding.nearby
        model = self._search.model.fitted(self._plan, seen.estimate(0))
        for station in range(problem.stations):
            moves = np.outer([0, 1, -1], np.arange(problem.size) == station)
            values, losses = model.predict(rows := (self._plan + moves).clip(0))
            earned = values + rows @ problem.costs
            fields = {"earned_without": earned[None], "losses_without": losses[None]}
            yield replace(seen, allocations=rows, earned=earned, losses=losses, **fields)

    def _change(self, seen: Comparison, lane: int) -> Change:
        """From the first allocation that was `seen` to another."""
        shares = self._layout.route_rates / self._layout.route_rates.sum()
        values = seen.values(self._problem.with_no_reserves(self._layout.costs))
        value, loss = values[lane] - values[0], (seen.losses[lane] - seen.losses[0]) @ shares
        without = (seen.losses_without[:, lane] - seen.losses_without[:, 0]) @ shares

        def figure(centre: float, error: Floats) -> tuple[float, Interval | None]:
            reach = 0 if seen.exact else t_quantile(len(without)) * float(error)
            return centre, None if seen.exact else (centre - reach, centre + reach)

        return Change(
            *figure(float(value), seen.gain_errors[lane]),
            *figure(float(loss), jackknife_error(without)),
            self._missed(seen.loss_bounds[lane]),
        )

    def _missed(self, losses: Floats) -> tuple[str, ...]:
        missed = np.flatnonzero(~self._problem.targets.met(losses))
        return tuple(self._layout.route_names[r] for r in missed)

    def _cautions(self, unseen: Truths) -> Iterator[str]:
        layout, arrivals = self._layout, self._finding.nearby.arrivals[unseen].clip(1)
        if self._finding.evaluation.method == "approximation":
            yield (
                "these figures are estimated and unchecked: they come from an approximation, "
                "because a simulation would take too long; give a horizon to simulate all the same"
            )
        if self._search.meter.cut_short:
            return
        if self._search.unsettled:
            yield f"the search ended early: {self._search.unsettled}"
        if unseen.any():
            needed = FEW_LOSSES / (self._problem.goals * layout.route_rates)[unseen].min()
            yield (
                f"the max_loss of {route_names(layout.network.routes, unseen)} is too strict for "
                f"this simulation, which would see fewer than {FEW_LOSSES} losses at that target. "
                "The plan may have far more servers than it needs, and how many is unknown. You "
                f"can give a horizon of {_HEADROOM * needed:.2g}, or plan for a max_loss of "
                f"{_HEADROOM * FEW_LOSSES / arrivals.min():.2g} or more"
            )
