"""From the approximation's local optima to one allocation: screen them, and climb from the best."""

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import REPLICATIONS, t_quantile
from lossnets._simulator.lanes import LANES
from lossnets.stations._planner.approximation import PRIOR_LOSSES, Approximation
from lossnets.stations._planner.comparison import Comparison
from lossnets.stations._planner.local_model import LocalModel
from lossnets.stations._planner.measures import Simulator, Solver
from lossnets.stations._planner.problem import distinct
from lossnets.stations._results import Step

MOST_TO_CLIMB = (LANES - 2) // 2  # columns, whose single steps fit beside two more allocations
SURE = 3  # standard errors: the usual mark for "beyond doubt"
_INDIFFERENCE = 1e-4  # of the servers' cost: a gain not worth more simulation
_CLUMPING = 5  # the variance over the mean of a count of losses, until that is seen; empirical
_WIDEST = 3  # so that a loss too rare to see is aimed at no less than a quarter of its target
_ROUNDS = 40  # of a climb: only a guard against cycling

_CANDIDATES, RIVALS = 24, 3  # that are screened, and that stay in the running; empirical
_LIKELIEST = 3  # neighbours that are tried ahead of the rivals, however little effort is left
_FIRST_RUN = 0.015  # of the search's effort, for a screening and then for a climb; empirical
_GROWTH = 1.6  # from one run to the next
_REFITS = (0.08, 0.2, 0.5)  # the runs' shares where a climb would cost too much

Measure = Solver | Simulator


class Search:
    """Holds the best allocation so far, so that it can be stopped at any moment.

    Attributes
    ----------
    neighbours
        Those that were the last to look as if they might beat it.
    unsettled
        Why the search fell short of its own test for stopping, if it did.
    last_visits
        The visits in the last evaluation. They set how far within its target a loss must lie.
    """

    def __init__(self, model: Approximation, best: Ints) -> None:
        self.model, self.problem, self.meter = model, model.problem, model.meter
        self.best, self.neighbours, self.path = best, best[None][:0], list[Step]()
        self.unsettled: str | None = None
        self.last_visits = np.inf

    def adopt(self, allocation: Ints, value: float | None = None) -> None:
        """Make this the best so far. A `value` at the search's costs puts it on the path."""
        self.best, servers = allocation, allocation[: self.problem.stations]
        if value is not None:
            value += allocation @ self.problem.costs - servers @ self.problem.layout.costs
            self.path.append(Step(tuple(servers.tolist()), float(value), self.meter.visits))

    def goals(self, seen: Comparison, lane: int = 0, caution: int = 1) -> Floats:
        """The losses to aim for, so that the last evaluation can show each target to be met."""
        goals = self.problem.goals
        if seen.exact:
            return goals
        lost, error = seen.losses[lane] * seen.arrivals, seen.loss_errors[lane] * seen.arrivals
        clumping = (error**2 + _CLUMPING * PRIOR_LOSSES) / (lost + PRIOR_LOSSES)
        lost_at_goal = goals * seen.arrivals.clip(1) * (self.last_visits / seen.visits)
        errors = t_quantile(REPLICATIONS) + self.problem.targets.margin(caution)
        return goals / (1 + np.minimum(errors * np.sqrt(clumping / lost_at_goal), _WIDEST))

    def run(self, measure: Measure, optima: Ints, effort: float) -> None:
        """Search from the approximation's `optima`, with about this much effort."""
        problem, limit = self.problem, measure.spent + effort
        climbs = problem.size <= MOST_TO_CLIMB
        climbs = climbs and 4 * measure.least(problem.with_steps(optima[0])) <= effort
        candidates = optima[: _CANDIDATES if climbs else RIVALS]
        if measure.least(candidates) > effort:
            self.unsettled = "it could afford no simulation, and rests on the approximation"
            return
        for share in (_FIRST_RUN,) if climbs else _REFITS:
            if (visits := max(share * effort, measure.least(candidates))) <= limit - measure.spent:
                candidates = self._screen(measure, candidates, visits)
        if climbs:
            self._climb(measure, candidates, _FIRST_RUN * effort, limit)

    def _screen(self, measure: Measure, candidates: Ints, visits: float) -> Ints:
        """Move each candidate to the optimum of an approximation fitted to it; keep the best."""
        seen, results = measure(candidates, visits, RIVALS), []
        for lane, allocation in enumerate(seen.allocations):
            model = self.model.fitted(allocation, seen.estimate(lane))
            goals = self.goals(seen, lane)
            pair = np.array([allocation, model.local_optimum(allocation, goals)])
            values, losses = model.predict(pair)
            values += seen.values(self.problem.costs)[lane] - values[0]
            merits = self.problem.merits(values, losses, goals)
            results.append((merits.max(), pair[merits.argmax()], values[merits.argmax()]))
        results.sort(key=lambda result: -result[0])
        self.adopt(*results[0][1:])
        return distinct(*(end for _, end, _ in results))[:RIVALS]

    def _climb(self, measure: Measure, rivals: Ints, visits: float, limit: float) -> None:
        """Move to the best neighbour, in ever longer runs, until none is or could be better.

        The `rivals` are in every run, since a short one can put the wrong candidate first.
        """
        least, stays, self.neighbours = measure.least(self.problem.with_steps(self.best)), 0, rivals
        for _ in range(_ROUNDS):
            steps, visits = self.problem.with_steps(self.best), max(visits, least)
            if isinstance(measure, Solver) and measure.work(steps) == np.inf:
                break
            rows = distinct(steps, self.neighbours[:_LIKELIEST], rivals, self.neighbours)
            is_clear = self._step(measure(rows, visits, len(steps) + _LIKELIEST))
            stays, left = (stays + 1) * (self.best == steps[0]).all(), limit - measure.spent
            if isinstance(measure, Solver):
                tried_all = measure.solved.keys() >= set(map(tuple, self.neighbours))
                if (stays and tried_all) or (stays > 2 and left <= 0):
                    return
                if stays and left <= 0:
                    break
            elif left < max(visits / 2, least) or (stays > 1 and is_clear):
                return
            visits = left if left < _GROWTH**2 * visits else _GROWTH * visits
        self.unsettled = "at its limit of work, it still had allocations to try"

    def _step(self, seen: Comparison) -> bool:
        """Adopt the best, and choose its `neighbours`. Return whether the comparison was clear."""
        problem, local, goals = self.problem, LocalModel(self.model, seen), self.goals(seen)
        values = seen.values(problem.costs)
        merits = problem.merits(values, local.losses, goals) - seen.gain_errors
        merits[0] += problem.tolerance
        lane = np.where(problem.allows(seen.allocations), merits, -np.inf).argmax()
        here, value = seen.allocations[lane], values[lane]
        nearby = local.long_move(here, goals)
        proposals = [here, local.model.local_optimum(here, goals)]
        if problem.constrained and not seen.exact:
            # Among many noisy losses, the lane that meets every goal is often just a lavish one.
            here = local.optimum(np.array(proposals), goals)
            value = local.predict(here[None])[0][0]
        self.adopt(here, value)
        self.neighbours = np.vstack([*proposals, nearby, local.promising(here, goals)])
        return not seen.exact and self._is_clear(seen, local.losses, goals)

    def _is_clear(self, seen: Comparison, losses: Floats, goals: Floats) -> bool:
        """Whether a longer run could not unseat the first allocation."""
        problem, values = self.problem, seen.values(self.problem.costs)
        indifference = _INDIFFERENCE * (seen.allocations[0] @ problem.costs) + problem.tolerance
        noise = SURE * np.maximum(seen.loss_errors, np.sqrt(losses / seen.arrivals.clip(1)))
        worse = values - values[0] + SURE * seen.gain_errors <= indifference
        missing = (losses - noise > problem.goals).any(axis=1) | ~problem.allows(seen.allocations)
        meets = (losses[0] + noise[0] <= goals).all()
        return bool(missing.all() or (meets and (worse | missing).all()))
