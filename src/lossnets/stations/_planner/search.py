"""From the approximation's local optima to one allocation: screen them, and climb from the best."""

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import jackknife_error
from lossnets._simulator.lanes import LANES
from lossnets.stations._planner.approximation import PRIOR_LOSSES, Approximation, credible
from lossnets.stations._planner.evaluators import (
    MODEST_CHAINS,
    ChainEvaluator,
    Comparison,
    LaneEvaluator,
)
from lossnets.stations._planner.local_model import LocalModel, distinct
from lossnets.stations._results import Step

MOST_TO_CLIMB = 3 * LANES // 8  # stations: their single steps leave a quarter of the lanes free
SURE, LIKELY = 3, 2  # standard errors: the usual marks for "beyond doubt" and for 95%
_INDIFFERENCE = 1e-4  # of the servers' cost: a gain not worth more simulation
_MODEL_ERROR = 0.1  # of the servers' cost: how far the approximation may misjudge one; empirical
_ROUNDS = 200  # of a climb: only a guard against cycling

# The margin within a target, in standard errors of the last evaluation.
_MARGIN = 2.2  # a 95% interval reaches 2.09 of them, from 20 replications
_UNLUCKY = 1.5  # about √2, as both the search's estimate and the last one can be unlucky
_CLUMPING = 5  # the variance over the mean of a count of losses, until that is seen; empirical
_WIDEST = 3  # so that a loss too rare to see is aimed at no less than a quarter of its target

# Searching by the chain. Each limit bounds the time, to seconds.
_MOST_STATES, _GIVE_UP_STATES = 300_000, 900_000  # solved, before only single steps and before none
_SOLVED_OPTIMA, _SOLVED_RIVALS = 12, 4  # screened, and then climbed from
_SOLVES_PER_ROUND, _PROPOSALS = 8, 1000  # beside the single steps, and chosen from among

# Searching by simulation, in shares of its visits. All are empirical. As in successive halving,
# each stage of screening spends more on fewer: its share, and the candidates that it keeps.
_CANDIDATES, _STAGES = 24, [(0.01, 8), (0.02, 3)]
_LARGE_CANDIDATES, _LARGE_STAGES = 3, [(0.08, 2), (0.2, 1), (0.5, 1)]
_RIVAL_STEP, _DEAREST_STEP, _RIVAL_CLIMB = 0.01, 0.03, 0.08  # a rival's first run, and all of them
_CHOICE, _CLOSE_CHOICE = 0.06, 0.3  # among the rivals, and again if that was within the noise
_FIRST_STEP = 0.015  # the first run of the winner's climb
_GROWTH, _GROWTH_IN_DOUBT = 1.2, 2  # from one run of a climb to the next
_LEAST_ROOM, _ROOM = 0.5, 1.7  # runs left: with under the first stop, and the second take them all
_OVERRUN = 0.1  # by which the shortest useful run may exceed what is left

_Evaluator = ChainEvaluator | LaneEvaluator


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

    def __init__(self, model: Approximation, simulator: LaneEvaluator, best: Ints) -> None:
        self.model, self.problem, self.meter = model, model.problem, model.meter
        self.simulator, self.solver = simulator, ChainEvaluator(model.problem, model.meter)
        self.best, self.path = best, list[Step]()
        self.unsettled: str | None = None
        self.horizon, self.caution = np.inf, 0.0

    def adopt(self, servers: Ints, value: float | None = None) -> None:
        """Make `servers` the best so far. A `value` at the search's costs puts it on the path."""
        self.best = servers
        if value is not None:
            value = float(value + servers @ (self.problem.costs - self.problem.layout.costs))
            self.path.append(Step(tuple(servers.tolist()), value, self.meter.visits))

    def chain_size(self, servers: Ints) -> float:
        """The states in the chains of `servers` and of the single steps from it."""
        if self.problem.size > MOST_TO_CLIMB or self.solver.states(servers) > MODEST_CHAINS:
            return np.inf
        return sum(map(self.solver.states, self.problem.with_steps(servers)))

    def goals(self, seen: Comparison, lane: int = 0) -> Floats:
        """The losses to aim for, so that the last evaluation can show each target to be met."""
        targets = self.problem.targets
        if seen.exact or not self.problem.constrained:
            return targets
        lost, error = seen.losses[lane] * seen.arrivals, seen.loss_errors[lane] * seen.arrivals
        clumping = (error**2 + _CLUMPING * PRIOR_LOSSES) / (lost + PRIOR_LOSSES)
        losses_at_target = targets * self.problem.layout.route_rates * self.horizon
        # The largest of as many normal errors as there are targets.
        worst = -scipy.special.ndtri(min(0.5, 1 / np.isfinite(targets).sum()))
        margin = (_MARGIN + _UNLUCKY * worst + self.caution) * np.sqrt(clumping / losses_at_target)
        return targets / (1 + np.minimum(margin, _WIDEST))

    def screen(self, evaluator: _Evaluator, rows: list[Ints], visits: float, n: int) -> list[Ints]:
        """Move each candidate to the optimum of an approximation fitted to it; keep at most `n`."""
        seen, results = evaluator(distinct(*rows), visits), []
        for lane, servers in enumerate(seen.servers):
            model, goals = self.model.fitted(servers, seen.estimate(lane)), self.goals(seen, lane)
            pair = np.array([servers, model.local_optimum(servers, goals)])
            values, losses, _ = model.predict(pair)
            values += seen.values[lane] - values[0]
            merits = self.problem.merits(values, losses, goals)
            results.append((float(merits.max()), pair[merits.argmax()], values[merits.argmax()]))
        results.sort(key=lambda result: -result[0])
        self.adopt(*results[0][1:])
        # Candidates that have met on one set of open stations go on as one.
        firsts = {(servers > 0).tobytes(): (merit, servers) for merit, servers, _ in results[::-1]}
        return self._shortlist(sorted(firsts.values(), key=lambda result: -result[0])[:n])

    def _shortlist(self, ranked: list[tuple[float, Ints]]) -> list[Ints]:
        """Those that only the approximation's error might keep from coming first."""
        (top, best), costs = ranked[0], self.problem.costs
        return [
            servers
            for merit, servers in ranked
            if top - merit <= _MODEL_ERROR * np.maximum(servers, best) @ costs + costs.max()
        ]

    def select(self, evaluator: _Evaluator, candidates: list[Ints], visits: float = 0) -> bool:
        """Adopt the best of the candidates, and say whether it won by more than the noise."""
        seen = evaluator(distinct(*candidates), visits)
        losses = credible(seen.losses, seen.arrivals, self.model.predict(seen.servers)[1])
        # A near miss of a goal is easily repaired, so only the targets count here.
        merits = self.problem.merits(seen.values, losses, self.problem.targets)
        merits[~self.problem.allows(seen.servers)] = -np.inf
        lane = merits.argmax()
        self.adopt(seen.servers[lane], seen.values[lane])
        errors = jackknife_error(seen.earned_without - seen.earned_without[:, [lane]])
        return bool((merits[lane] - merits >= SURE * errors).all())

    def _step(self, seen: Comparison, lead: bool) -> tuple[int, float, LocalModel, Ints]:
        """The best lane, its gain, the model round it, and what to try next. A `lead` adopts it."""
        local, goals = LocalModel(self.model, seen), self.goals(seen)
        merits = self.problem.merits(seen.values, local.losses, goals)
        gains = np.where(self.problem.allows(seen.servers), merits - merits[0], -np.inf)
        reluctance = self.problem.tolerance * (np.arange(len(gains)) > 0)
        lane = int(np.argmax(gains - seen.gain_errors - reluctance))
        servers = seen.servers[lane]
        if lead:
            self.adopt(servers, seen.values[lane])
        near = local.promising(servers, goals)[: _PROPOSALS if seen.exact else LANES]
        return lane, gains[lane], local, distinct(local.long_moves(servers, goals), near)

    def _climb_exactly(self, servers: Ints, lead: bool) -> Ints:
        """Move to a better neighbour while the chain shows one."""
        solver, proposals = self.solver, list[Ints]()
        for _ in range(_ROUNDS):
            rows = distinct(self.problem.with_steps(servers), *proposals)
            seen = solver(rows[[solver.states(row) <= MODEST_CHAINS for row in rows]][:LANES])
            lane, _, _, moves = self._step(seen, lead)
            servers, left, proposals = seen.servers[lane], _MOST_STATES - self.meter.states, []
            for row in moves:  # the first few that are new, and fit into what is left of the work
                if len(proposals) == _SOLVES_PER_ROUND:
                    break
                if not solver.knows(row) and solver.states(row) <= min(left, MODEST_CHAINS):
                    left, proposals = left - int(solver.states(row)), [*proposals, row]
            if lane == 0 and not proposals:
                return servers
            if self.meter.states > _GIVE_UP_STATES:
                break
        return self._unfinished(servers, lead)

    def _climb(self, servers: Ints, visits: float, allowance: float, lead: bool) -> Ints:
        """The same by simulation. Runs start at `visits`, and grow faster if they cannot decide."""
        problem, limit, proposals = self.problem, self.meter.visits + allowance, servers
        for round_ in range(_ROUNDS):
            seen = self.simulator(distinct(problem.with_steps(servers), proposals)[:LANES], visits)
            lane, gain, local, proposals = self._step(seen, lead)
            servers, left = seen.servers[lane], limit - self.meter.visits
            indifference = _INDIFFERENCE * (servers @ problem.costs) + problem.tolerance
            if round_ and lane == 0 and self._is_clear(seen, local.losses, indifference):
                return servers
            if left < max(_LEAST_ROOM * visits, self.simulator.least(servers[None])):
                return servers
            decided = not round_ or gain > SURE * seen.gain_errors[lane] + indifference
            visits *= _GROWTH if decided else _GROWTH_IN_DOUBT
            visits = left if left < _ROOM * visits else visits
        return self._unfinished(servers, lead)

    def _unfinished(self, servers: Ints, lead: bool) -> Ints:
        if lead:
            self.unsettled = "it was still finding better allocations at its limit of work"
        return servers

    def _is_clear(self, seen: Comparison, losses: Floats, indifference: float) -> bool:
        """Whether a longer run could not unseat the first allocation."""
        noise = SURE * np.maximum(seen.loss_errors, np.sqrt(losses / seen.arrivals.clip(1)))
        worse = seen.values - seen.values[0] + LIKELY * seen.gain_errors <= indifference
        missing = (losses - noise > self.problem.targets).any(axis=1)
        missing |= ~self.problem.allows(seen.servers)
        meets = (losses[0] + noise[0] <= self.goals(seen)).all()
        return bool(missing.all() or (meets and (worse | missing).all()))

    def solvable(self, optima: list[Ints]) -> bool:
        """Whether the chain can evaluate every local optimum that may be the best."""
        ranked = [(self.model.merit(s), s) for s in optima[:_SOLVED_RIVALS]]
        return all(self.chain_size(s) <= MODEST_CHAINS for s in self._shortlist(ranked))

    def solve(self, optima: list[Ints]) -> None:
        """Search by the exact chain alone."""
        optima = [s for s in optima[:_SOLVED_OPTIMA] if self.chain_size(s) <= MODEST_CHAINS]
        for i, servers in enumerate(self.screen(self.solver, optima, 0, _SOLVED_RIVALS)):
            self._climb_exactly(servers, lead=i == 0)
        self.finish()

    def finish(self) -> None:
        """Climb by the chain from the best that it has solved, until that is a local optimum.

        A climb passes over the moves that were solved before it began, so they get their say here.
        """
        for _ in range(_ROUNDS):
            end = self._climb_exactly(self.best, lead=True)
            self.select(self.solver, [end, *self.solver.known()])
            if (self.best == end).all():
                return

    def simulate(self, optima: list[Ints], allowance: float) -> None:
        """Search by simulation, in about `allowance` visits."""
        simulator, small = self.simulator, self.problem.size <= MOST_TO_CLIMB
        limit = self.meter.visits + allowance
        candidates = optima[: _CANDIDATES if small else _LARGE_CANDIDATES]

        def share(part: float) -> float:
            """Visits for the next run, or 0 if it cannot be afforded."""
            visits = max(part * allowance, simulator.least(np.array(candidates)))
            return visits if self.meter.visits + visits <= limit + _OVERRUN * allowance else 0

        if not share(0):
            self.unsettled = "it could afford no simulation, and rests on the approximation"
        for part, kept in _STAGES if small else _LARGE_STAGES:
            if visits := share(part):
                candidates = self.screen(simulator, candidates, visits, kept)
        if not small:
            return
        if len(candidates) > 1 and 0 < (visits := share(_RIVAL_STEP)) <= _DEAREST_STEP * allowance:
            ends = [self._climb(s, visits, _RIVAL_CLIMB * allowance, False) for s in candidates]
            if not self.select(simulator, ends, _CHOICE * allowance):
                self.select(simulator, ends, _CLOSE_CHOICE * allowance)
        if visits := share(_FIRST_STEP):
            self._climb(self.best, visits, limit - self.meter.visits, lead=True)
