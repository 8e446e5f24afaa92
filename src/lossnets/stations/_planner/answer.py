"""The last evaluation of a plan, and all that a person is told about it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.intervals import FEW_LOSSES, jackknife_error, t_quantile
from lossnets._numerics.rounding import within
from lossnets._presenting.tables import Interval, route_names
from lossnets._simulator.lanes import LANES
from lossnets.stations._evaluation.report import report
from lossnets.stations._evaluation.states import MAX_STATES
from lossnets.stations._model.layout import Estimate
from lossnets.stations._planner.evaluators import MODEST_CHAINS, Comparison, certain
from lossnets.stations._planner.local_model import LocalModel, distinct
from lossnets.stations._planner.search import MOST_TO_CLIMB, SURE, LocalSearch
from lossnets.stations._results import Change, Evaluation, Optimisation, Target

_MOST_TO_SIMULATE = (LANES - 2) // 2  # stations whose single steps fit beside the plan and today's
_REPAIRS, _TRIMMINGS = 4, 3  # each costs a last evaluation, so these bound the time
_FOR_CURRENT = 3  # today's servers matter less, and get a third of the plan's effort
_HEADROOM = 1.2  # on a suggested horizon or target, so that a run with it is sure to see enough
_MOST_RESCALED = 1e3  # a predicted loss is scaled to the measured one by no more than this


class Answer:
    """The best allocation, evaluated beside its single steps and the model's own servers."""

    comparison: Comparison
    evaluation: Evaluation

    def __init__(self, search: LocalSearch) -> None:
        self.search, self._problem, self._layout = search, search.problem, search.problem.layout
        self.notes: list[str] = []
        self._margin: int | None = 0
        self._against_current: Comparison | None = None

    def evaluate(
        self, exact: bool, visits: float, most: float, servers: Ints | None = None
    ) -> None:
        """Evaluate afresh: exactly, or in about `visits`, or if that takes over `most`, roughly."""
        search, problem = self.search, self._problem
        best = search.best if servers is None else servers
        plan = rows = best[None]
        if problem.size <= _MOST_TO_SIMULATE:
            rows = problem.with_steps(best, bounded=False)
        current = [] if problem.current is None else [problem.current]

        def simulated(rows: NDArray[Any], visits: float) -> Comparison:
            if (least := search.simulator.least(rows)) <= most:
                return search.simulator(rows, max(visits, least))
            return certain(problem, plan, [Estimate("approximation", search.model.legs(best)[1])])

        if not exact:
            comparison = against = simulated(np.vstack([rows, *current]), visits)
            comparison = comparison.only(len(rows))
        else:
            comparison, pair = search.solver(rows), np.vstack([plan, *current])
            solvable = search.solver.states(pair[-1]) <= MODEST_CHAINS / _FOR_CURRENT
            against = search.solver(pair) if solvable else simulated(pair, visits / _FOR_CURRENT)
        self.comparison = comparison
        self._against_current = against if current and len(against.servers) > 1 else None
        self.evaluation = report(self._layout, best.astype(float), comparison.estimate(0))

    def met(self) -> Truths:
        """Whether each route is shown to meet its target."""
        routes, targets = self.evaluation.routes.values(), self._problem.targets
        if self.evaluation.method == "approximation":
            return np.isinf(targets)
        return within([r.loss_ci[1] if r.loss_ci else r.loss for r in routes], targets)

    def confirm(self, visits: float, most: float) -> None:
        """Simulate the winner afresh. Repair it if it misses a target; trim it if it has room."""
        search = self.search
        search.meter.doing = "evaluating the plan"
        self.evaluate(False, visits, most)
        for _ in range(_REPAIRS):
            if self.comparison.exact or self.met().all():
                break
            search.caution += 1
            local, goals = LocalModel(search.model, self.comparison), search.goals(self.comparison)
            best, highest = search.best, self._problem.highest
            rows = distinct(best, local.model.local_optimum(best, goals, bounds=(best, highest)))
            if self._problem.size <= MOST_TO_CLIMB:
                rows = distinct(rows, local.promising(best, goals)[:LANES])
            if not (lane := self._problem.merits(*local.predict(rows), goals).argmax()):
                break
            search.adopt(rows[lane], local.predict(rows[[lane]])[0][0])
            search.meter.budget += visits
            self.evaluate(False, visits, most)
        for _ in range(_TRIMMINGS * self._problem.constrained):
            if not (self.met().all() and self._trim(visits, most)):
                break
        if self._problem.constrained and not self.comparison.exact:
            unseen = self.comparison.arrivals < FEW_LOSSES / self._problem.targets
            self._margin = None if unseen.any() else self._spare_servers()
            if unseen.any():
                self.notes.append(self._too_strict(unseen))

    def _too_strict(self, unseen: Truths) -> str:
        """The warning that these routes' targets are too small to see, and what to do about it."""
        search, arrivals = self.search, self.comparison.arrivals[unseen].clip(1)
        needed = FEW_LOSSES / (self._problem.targets * self._layout.route_rates)[unseen].min()
        remedies = [
            f"give a horizon of {_HEADROOM * needed:.2g} (it was {search.horizon:.2g})",
            f"plan for a max_loss of {_HEADROOM * FEW_LOSSES / arrivals.min():.2g} or more",
        ]
        if search.solver.states(search.best) <= MAX_STATES:
            remedies.append("evaluate smaller allocations with the method 'exact'")
        return (
            f"the max_loss of {route_names(self._layout.network.routes, unseen)} is too strict for "
            f"this simulation, which would see fewer than {FEW_LOSSES} losses at that target. The "
            "plan may have far more servers than it needs, and how many is unknown. You can "
            f"{', or '.join(remedies)}"
        )

    def _spare_servers(self) -> int:
        """The servers that could go if the losses had only to be within their targets."""
        search, problem = self.search, self._problem
        model = search.model.fitted(search.best, self.comparison.estimate(0))
        bounds = problem.lowest, search.best
        careful, lean = (
            model.local_optimum(search.best, goals, bounds=bounds)
            for goals in (search.goals(self.comparison), problem.targets)
        )
        return max(int(careful.sum() - lean.sum()), 0)

    def _trim(self, visits: float, most: float) -> bool:
        """Take a single step that gains, if a fresh evaluation shows every target still met.

        The search keeps a margin from each target, which the last evaluation may find too wide.
        """
        seen, problem = self.comparison, self._problem
        fits = within(seen.loss_bounds, problem.targets).all(axis=1) & problem.allows(seen.servers)
        gains = np.where(fits, seen.values - seen.values[0] - SURE * seen.gain_errors, 0)
        lane = gains.argmax()
        if gains[lane] <= problem.tolerance:
            return False
        self.search.meter.budget += visits
        before = self.comparison, self.evaluation, self._against_current
        self.evaluate(False, visits, most, seen.servers[lane])
        if not self.met().all():
            self.comparison, self.evaluation, self._against_current = before
            return False
        self.search.adopt(seen.servers[lane], seen.values[lane])
        return True

    def result(self, cut_short: str | None) -> Optimisation:
        """The whole answer, or an error if the finished search leaves a target out of reach."""
        search, final, met = self.search, self.evaluation, self.met()
        if not cut_short and final.method != "approximation":
            self._refuse_the_impossible()
        stopped = cut_short or search.unsettled
        stopped = stopped or (None if met.all() else "a target is not shown to be met")
        changes, changes_by = self._steps()
        fields: dict[str, Any] = {}
        if self._against_current is not None and self._problem.current is not None:
            back = self._change(self._against_current, -1)
            fields["current_servers"] = self._layout.named(self._problem.current)
            fields["current_misses"] = self._missed(self._against_current.losses[-1])
            fields["gain"] = 0.0 - back.value
            fields["gain_ci"] = back.value_ci and (0.0 - back.value_ci[1], 0.0 - back.value_ci[0])
        return final._extended(
            Optimisation,
            **fields,
            method="planner",
            visits=search.meter.visits,
            warnings=(*self._cautions(cut_short), *final.warnings),
            evaluated_by=final.method,
            path=tuple(search.path),
            converged=stopped is None,
            stopped=stopped or "no move is better",
            evaluations=search.meter.evaluations,
            cpu_seconds=0.0,
            margin_servers=self._margin,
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
        problem, servers = self._problem, self.search.best
        routes = self.evaluation.routes.values()
        least = np.array([route.loss_ci[0] if route.loss_ci else route.loss for route in routes])
        for r in np.argsort(-least / problem.targets, kind="stable").tolist():
            full = [s for s in problem.paths[r] if servers[s] == self._layout.highest[s]]
            names = ", ".join(repr(self._layout.names[s]) for s in dict.fromkeys(full[:5]))
            limit = names and f"max_servers of {names}"
            if servers.sum() == problem.total:
                limit = f"total_servers of {problem.total}" + (limit and f" and the {limit}")
            if limit and not within(least[r], problem.targets[r]):
                raise problem.impossible(
                    r,
                    f"it loses {self.comparison.losses[0, r]:.3g} in the best allocation found, "
                    f"which is at the {limit}",
                )

    def _steps(self) -> tuple[dict[int, dict[str, Change]], str]:
        """What one server more (1) or fewer (-1) changes at each station, and how that is known."""
        changes: dict[int, dict[str, Change]] = {1: {}, -1: {}}
        measured = len(self.comparison.servers) > 1
        for comparison in [self.comparison] if measured else self._predicted_steps():
            for lane, move in enumerate(comparison.servers[1:] - comparison.servers[0], 1):
                station = self._layout.names[np.flatnonzero(move)[0]]
                changes[int(move.sum())][station] = self._change(comparison, lane)
        return changes, self.evaluation.method if measured else "approximation"

    def _predicted_steps(self) -> Iterator[Comparison]:
        servers, size = self.search.best, self._problem.size
        model = self.search.model.fitted(servers, self.comparison.estimate(0))
        for station in range(size):
            moves = [0, 1, -1] if servers[station] else [0, 1]
            rows = servers + np.outer(moves, np.arange(size) == station)
            values, losses, _ = model.predict(rows)
            earned = values + rows @ self._problem.costs
            losses *= np.minimum(self.comparison.losses[0] / losses[0], _MOST_RESCALED)
            rest = earned[None], losses[None], losses[0], self.comparison.estimate
            yield Comparison(self._problem.costs, rows, earned, losses, *rest)

    def _change(self, seen: Comparison, lane: int) -> Change:
        """From the first allocation that was `seen` to another."""
        shares = self._layout.route_rates / self._layout.route_rates.sum()
        cost = (seen.servers[lane] - seen.servers[0]) @ self._layout.costs
        value = float(seen.earned[lane] - seen.earned[0] - cost)
        loss = float((seen.losses[lane] - seen.losses[0]) @ shares)
        without = (seen.losses_without[:, lane] - seen.losses_without[:, 0]) @ shares

        def interval(centre: float, error: float) -> Interval | None:
            if seen.exact:
                return None
            reach = t_quantile(len(without)) * float(error)
            return centre - reach, centre + reach

        value_ci = interval(value, seen.gain_errors[lane])
        loss_ci = interval(loss, float(jackknife_error(without)))
        return Change(value, value_ci, loss, loss_ci, self._missed(seen.loss_bounds[lane]))

    def _missed(self, losses: Floats) -> tuple[str, ...]:
        routes = self._layout.network.routes
        return tuple(routes[r].name for r in np.flatnonzero(~within(losses, self._problem.targets)))

    def _cautions(self, cut_short: str | None) -> Iterator[str]:
        if not cut_short:
            yield from self.notes
            if self.search.unsettled:
                yield f"the search ended early: {self.search.unsettled}"
        if self.evaluation.method == "approximation":
            yield (
                "these figures are estimated and unchecked: they come from an approximation, "
                "because a simulation would take too long; give a horizon to simulate all the same"
            )
