"""From the survey's finds to one allocation: heats among the finds, then a climb from the best."""

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import jackknife_error
from lossnets.stations._kernels.lanes import LANES
from lossnets.stations._planner.approximation import Approximation, credible
from lossnets.stations._planner.evaluators import ChainEvaluator, Comparison, LaneEvaluator
from lossnets.stations._planner.meter import Meter
from lossnets.stations._planner.neighbours import LocalModel, distinct
from lossnets.stations._results import Step

# With more stations, the single steps would leave too few lanes for other moves.
MOST_TO_CLIMB = 3 * LANES // 8
# The states in the chains of an allocation and its single steps: few enough to search by the
# chain alone, and few enough to finish by it.
SMALL_CHAINS, MODEST_CHAINS = 40_000, 150_000
_MOST_STATES = 300_000  # past this many solved in one search, it tries only single steps
_SOLVES_PER_ROUND = 8
_ROUNDS = 200
_INDIFFERENCE = 1e-4  # of the servers' cost: a gain not worth more simulation

Evaluator = ChainEvaluator | LaneEvaluator


class LocalSearch:
    """Holds the best allocation so far, so that it can be stopped at any moment.

    Attributes
    ----------
    unsettled
        Why the search fell short of its own test for stopping, if it did.
    horizon
        The time that the last evaluation will measure, which sets how far within its target a
        simulated loss must lie. `caution` widens that margin, in standard errors.
    """

    def __init__(self, model: Approximation, meter: Meter, simulator: LaneEvaluator, best: Ints):
        self.model, self.problem, self.meter = model, model.problem, meter
        self.simulator, self.solver = simulator, ChainEvaluator(model.problem, meter)
        self.best = best
        self.unsettled: str | None = None
        self.path: list[Step] = []
        self.horizon, self.caution = np.inf, 0.0

    def adopt(self, servers: Ints, value: float | None = None) -> None:
        """Make `servers` the best so far. A `value` at the search's costs puts it on the path."""
        self.best = servers
        if value is not None:
            value = float(value + servers @ (self.problem.costs - self.problem.layout.costs))
            self.path.append(Step(tuple(servers.tolist()), value, self.meter.visits))

    def chain_size(self, servers: Ints) -> float:
        """The states in the chains of `servers` and of the single steps from it."""
        problem = self.problem
        if problem.size > MOST_TO_CLIMB or self.solver.states(servers) > MODEST_CHAINS:
            return np.inf
        steps = problem.steps(servers, problem.lowest, problem.highest)
        return sum(map(self.solver.states, [servers, *steps]))

    def goals(self, comparison: Comparison, lane: int = 0) -> Floats:
        """The losses to aim for, so that the last evaluation can show each target to be met."""
        targets = self.problem.targets
        if comparison.exact or not self.problem.constrained:
            return targets
        lost, error = (
            comparison.losses[lane] * comparison.arrivals,
            comparison.loss_errors[lane] * comparison.arrivals,
        )
        clumping = (error**2 + 50) / (lost + 10)  # variance over mean, 5 if little was seen
        losses_at_target = targets * self.problem.layout.route_rates * self.horizon
        # Among many routes, some will be unlucky.
        luck = -scipy.special.ndtri(min(0.5, 1 / np.isfinite(targets).sum()))
        margin = (2.2 + 1.5 * luck + self.caution) * np.sqrt(clumping / losses_at_target)
        return targets / (1 + np.minimum(margin, 3))

    def screen(
        self, evaluator: Evaluator, candidates: list[Ints], visits: float
    ) -> list[tuple[float, Ints]]:
        """Judge the entrants, and move each to the summit of an approximation fitted to it.

        Return what is expected of each, and where it now is, best first.
        """
        problem = self.problem
        comparison = evaluator(distinct(*candidates), visits)
        values, results = comparison.earned - comparison.servers @ problem.costs, []
        for lane, servers in enumerate(comparison.servers):
            model, goals = (
                self.model.fitted(servers, comparison.estimate(lane)),
                self.goals(comparison, lane),
            )
            local_optimum = model.local_optimum(servers, goals)
            predicted, losses, _ = model.predict(np.array([servers, local_optimum]))
            predicted += values[lane] - predicted[0]
            merits = problem.merits(predicted, losses, goals)
            results.append(
                (
                    merits.max(),
                    (servers, local_optimum)[merits.argmax()],
                    predicted[merits.argmax()],
                )
            )
        results.sort(key=lambda result: -result[0])
        self.adopt(*results[0][1:])
        # Entrants that have met on one set of open stations go on as one.
        firsts = {(servers > 0).tobytes(): (merit, servers) for merit, servers, _ in results[::-1]}
        return sorted(firsts.values(), key=lambda result: -result[0])

    def shortlist(self, results: list[tuple[float, Ints]], most: int) -> list[Ints]:
        """Those of a heat's results that the approximation's error might have kept from winning."""
        top, best = results[0]
        costs = self.problem.costs
        return [
            servers
            for merit, servers in results[:most]
            if top - merit <= 0.1 * np.maximum(servers, best) @ costs + costs.max()
        ]

    def select(self, evaluator: Evaluator, candidates: list[Ints], visits: float) -> bool:
        """Adopt the best of the entrants, and say whether it won by more than the noise."""
        comparison = evaluator(distinct(*candidates), visits)
        losses = credible(
            comparison.losses, comparison.arrivals, self.model.predict(comparison.servers)[1]
        )
        values = comparison.earned - comparison.servers @ self.problem.costs
        # A near miss of a goal is easily mended, so only the targets count here.
        merits = self.problem.merits(values, losses, self.problem.targets)
        lane = merits.argmax()
        self.adopt(comparison.servers[lane], values[lane])
        errors = jackknife_error(comparison.earned_without - comparison.earned_without[:, [lane]])
        return bool((merits[lane] - merits >= 3 * errors).all())

    def climb(
        self,
        evaluator: Evaluator,
        servers: Ints,
        visits: float = 0,
        allowance: float = 0,
        *,
        lead: bool,
    ) -> Ints:
        """Move to a better neighbour while there is one. Only a `lead` climb adopts its steps.

        Races start at `visits`, and grow when they cannot tell the candidates apart.
        """
        problem, limit = self.problem, self.meter.visits + allowance
        proposals = np.zeros((0, problem.size), np.int64)
        for round_ in range(_ROUNDS):
            candidates = distinct(
                servers, problem.steps(servers, problem.lowest, problem.highest), proposals
            )
            if isinstance(evaluator, ChainEvaluator):
                candidates = candidates[
                    [evaluator.states(row) <= MODEST_CHAINS for row in candidates]
                ]
            comparison = evaluator(candidates[:LANES], visits)
            local, goals = LocalModel(self.model, comparison), self.goals(comparison)
            merits, errors = (
                problem.merits(local.values, local.losses, goals),
                comparison.gain_errors,
            )
            gains = merits - merits[0]
            lane = int(np.argmax(gains - errors - problem.tolerance * (np.arange(len(gains)) > 0)))
            servers = comparison.servers[lane]
            if lead:
                self.adopt(servers, local.values[lane])
            promising = local.promising(servers, goals)
            proposals = distinct(
                local.optima(servers, goals), promising[: 1000 if comparison.exact else LANES]
            )

            if isinstance(evaluator, ChainEvaluator):
                proposals = proposals[[not evaluator.knows(row) for row in proposals]]
                proposals = self._affordable(proposals)
                if lane == 0 and not len(proposals):
                    return servers
                if self.meter.states > 3 * _MOST_STATES:
                    break
                continue

            indifference = _INDIFFERENCE * (servers @ problem.costs) + problem.tolerance
            if round_ and lane == 0 and self._is_clear(comparison, local, indifference):
                return servers
            left = limit - self.meter.visits
            if left < max(visits / 2, evaluator.least(servers[None])):
                # Out of simulation. A goal still missed is met as the approximation advises.
                if (local.losses[lane] > goals).any():
                    servers = self.repair(local, servers, goals)
                return servers
            visits *= 1.2 if not round_ or gains[lane] > 3 * errors[lane] + indifference else 2
            visits = left if left < 1.7 * visits else visits
        if lead:
            self.unsettled = "it was still finding better allocations at its limit of work"
        return servers

    def _affordable(self, proposals: Ints) -> Ints:
        """The first few ideas whose chains fit into what is left of the solver's work."""
        left, kept = _MOST_STATES - self.meter.states, list[int]()
        for i, servers in enumerate(proposals):
            if (states := self.solver.states(servers)) <= min(left, MODEST_CHAINS):
                left, kept = left - int(states), [*kept, i]
            if len(kept) == _SOLVES_PER_ROUND:
                break
        return proposals[kept]

    def _is_clear(self, comparison: Comparison, local: LocalModel, indifference: float) -> bool:
        """Whether a longer race could not unseat the first allocation."""
        targets, goals = self.problem.targets, self.goals(comparison)
        noise = 3 * np.maximum(
            comparison.loss_errors, np.sqrt(local.losses / comparison.arrivals.clip(1))
        )
        worse = local.values - local.values[0] + 2 * comparison.gain_errors <= indifference
        missing = (local.losses - noise > targets).any(axis=1)
        hopeless = missing[0] and missing.all()
        return bool(
            hopeless or ((local.losses[0] + noise[0] <= goals).all() and (worse | missing).all())
        )

    def repair(self, local: LocalModel, servers: Ints, goals: Floats) -> Ints:
        """The best allocation near `servers` that `guide` expects to meet the goals."""
        options = [
            servers,
            local.model.local_optimum(servers, goals, bounds=(servers, self.problem.highest)),
        ]
        if self.problem.size <= MOST_TO_CLIMB:
            options.append(local.promising(servers, goals)[:LANES])
        candidates = distinct(*options)
        return candidates[self.problem.merits(*local.predict(candidates), goals).argmax()]

    def solvable(self, optima: list[Ints]) -> bool:
        """Whether the chain can judge every find that may be the best."""
        merits = [(self.model.merit(s, self.problem.targets), s) for s in optima[:4]]
        return all(self.chain_size(s) <= MODEST_CHAINS for s in self.shortlist(merits, 4))

    def solve(self, optima: list[Ints]) -> None:
        """Search by the exact chain alone."""
        optima = [servers for servers in optima[:12] if self.chain_size(servers) <= MODEST_CHAINS]
        shortlist = self.shortlist(self.screen(self.solver, optima, 0), 4)
        for i, servers in enumerate(shortlist):
            self.climb(self.solver, servers, lead=i == 0)
        self.finish()

    def finish(self) -> None:
        """Climb by the chain from the best of all that it has solved, until that is a summit.

        A climb passes over the ideas that were solved before it began, so they get their say here.
        """
        for _ in range(_ROUNDS):
            end = self.climb(self.solver, self.best, lead=True)
            self.select(self.solver, [end, *self.solver.known()], 0)
            if (self.best == end).all():
                return

    def simulate(self, optima: list[Ints], allowance: float) -> None:
        """Search by simulation, in about `allowance` visits."""
        evaluator, small = self.simulator, self.problem.size <= MOST_TO_CLIMB
        limit, candidates = self.meter.visits + allowance, optima[: 24 if small else 3]

        def share(part: float) -> float:
            """Visits for the next race, or 0 if it cannot be afforded."""
            visits = max(part * allowance, evaluator.least(np.array(candidates)))
            return visits if self.meter.visits + visits <= limit + 0.1 * allowance else 0

        if not share(0.01):
            self.unsettled = "it could afford no simulation, and rests on the approximation"
        for part, most in [(0.01, 8), (0.02, 3)] if small else [(0.08, 2), (0.2, 1), (0.5, 1)]:
            if visits := share(part):
                previous = candidates[0]
                candidates = self.shortlist(self.screen(evaluator, candidates, visits), most)
        if not small:
            if not self.problem.constrained and (visits := share(0.2)):
                self.select(evaluator, [previous, self.best, optima[0]], visits)
            return
        if len(candidates) > 1 and (visits := share(0.01)) <= 0.03 * allowance and visits:
            ends = [
                self.climb(evaluator, s, visits, 0.08 * allowance, lead=False) for s in candidates
            ]
            if not self.select(evaluator, ends, 0.06 * allowance):
                self.select(evaluator, ends, 0.3 * allowance)
        if visits := share(0.015):
            self.adopt(
                self.climb(evaluator, self.best, visits, limit - self.meter.visits, lead=True)
            )
