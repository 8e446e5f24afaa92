"""Measure again, by splitting, the routes that a plain simulation saw lose too few customers."""

import math
from typing import NamedTuple

import numpy as np

from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.intervals import FEW_LOSSES, REPLICATIONS, ratio
from lossnets._presenting.progress import Progress
from lossnets._simulator import splitting
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import BLOCKED, Observations, RunLength
from lossnets._simulator.scores import Scores
from lossnets._validation.errors import InputError
from lossnets.stations._model.layout import Layout

RAREST = 1e-12  # the smallest loss that is measured, unless a target is near or below it
_COMMONEST = 1e-6  # however loose the targets, losses are measured at least this far down
_BELOW_TARGET = 30  # the factor by which a loss can lie below its target, and still be measured
# A unit of work is one step of one copy, for each customer that the copy has room for. It takes
# about 10 ns.
_WORK_PER_VISIT = 10  # of the plain run, so that splitting takes about ten times as long
_QUICK_WORK, _MOST_WORK = 5e9, 2e11  # the limits for the methods "auto" and "splitting"
# The copies for each bottleneck and each factor of e in rarity. With fewer, a few lucky ones
# carry the estimate, and more would crowd the cache.
_FEWEST_COPIES, _MOST_COPIES = 20, 60
_FEWEST_STEPS = 150  # in the measured part of a run, which is also at least a third of the run
_ARRIVALS = 30  # the measured part is long enough for so many on each route, in a single copy
_RARE_LEVEL = 1e-3  # the share of time below which a stream's level may be in no snapshot


class Splitter(NamedTuple):
    """Splitting for some `routes`, down to a loss of `rarest`. If it `insists`, it may refuse."""

    layout: Layout
    routes: Truths
    rarest: float
    insists: bool

    @classmethod
    def of(cls, layout: Layout, method: str, horizon: float, rarest: float = RAREST) -> "Splitter":
        """The method ``"auto"`` splits for the targets that this horizon is too short to check."""
        targets = np.array([route.max_loss or math.inf for route in layout.network.routes])
        strict = (targets * layout.route_rates * horizon < FEW_LOSSES) & (method == "auto")
        by_erlang = layout.whole_routes(layout.legs_at(layout.shortcuts.erlang))
        routes = (strict & ~by_erlang) | (method == "splitting")
        rarest = min(rarest, targets[routes].min(initial=math.inf) / _BELOW_TARGET, _COMMONEST)
        return cls(layout, routes, max(rarest, 1e-100), method == "splitting")

    def __call__(
        self,
        allocations: Floats | Ints,
        fluid: Fluid,
        length: RunLength,
        seen: Observations,
        seed: np.random.SeedSequence,
        jobs: int,
        progress: Progress | None,
    ) -> tuple[Observations, list[str]]:
        """Return what a plain run has `seen`, with some routes measured again, and their names.

        Their counts are scaled to those of a plain run in which a loss of `rarest` is just seen.
        """
        layout, rows = self.layout, np.atleast_2d(allocations).astype(float)
        first = seen.tries.reshape(len(seen.tries), layout.legs, 2, -1)[..., 0].sum(axis=0)
        if not (routes := self.routes & (layout.lost(first[:, BLOCKED]) < FEW_LOSSES)).any():
            return seen, []
        try:
            scores, ensemble = self._design(routes, fluid, length, seen)
        except InputError:
            if self.insists:
                raise
            return seen, []

        blocking = np.nan_to_num(ratio(first[:, BLOCKED], first.sum(axis=1)))
        credits = scores.credits(layout, rows[0, : len(layout.names)], blocking)
        tries, visits = splitting.simulate(
            layout, rows, fluid, length, credits, ensemble, seed.spawn(1)[0], jobs, progress
        )
        arrivals = tries[..., 0].sum(axis=(0, 2))[layout.first_legs[layout.leg_route]]
        scales = np.nan_to_num(ratio(np.full(layout.legs, FEW_LOSSES / self.rarest), arrivals))
        tries = _widened(layout, tries * scales[:, None, None])
        merged, redone = seen.tries.astype(float), routes[layout.leg_route]
        merged[:, redone] = tries.reshape(merged.shape)[:, redone]
        names = [layout.route_names[r] for r in np.flatnonzero(routes)]
        return seen._replace(tries=merged, visits=seen.visits + visits), names

    def _design(
        self, routes: Truths, fluid: Fluid, length: RunLength, seen: Observations
    ) -> tuple[Scores, splitting.Ensemble]:
        """Choose the scores and the effort, or raise an `InputError` that says why not."""
        layout, place = self.layout, ("method",)
        if _has_rare_bursts(layout, self.rarest):
            cause = f"bursts that last for under {_RARE_LEVEL:.1%} of the time"
            raise InputError(f"splitting could miss this model's {cause}; use 'exact'", place)
        too_large = InputError("this model is too large for splitting; use 'simulate'", place)
        if (scores := Scores.of(layout, routes, seen.busy.mean(axis=0), self.rarest)) is None:
            raise too_large
        each = length.replications * splitting.room_for(fluid)  # the work of a copy's step
        time = _ARRIVALS / (length.replications * layout.route_rates[routes].min())
        steps = scores.reach + max(_FEWEST_STEPS, scores.reach / 2, time / scores.step)
        count = len(scores.bottlenecks) * -math.log(self.rarest)
        least = each * steps * count * _FEWEST_COPIES
        most = _MOST_WORK if self.insists else _QUICK_WORK
        if least * REPLICATIONS / length.replications > most:
            raise too_large
        work = max(_WORK_PER_VISIT * seen.visits, least)
        copies = round(min(work / (each * steps), count * _MOST_COPIES))
        measured = round(work / (each * copies)) - scores.reach
        return scores, splitting.Ensemble(copies, scores.step, scores.reach, measured, self.rarest)


def _widened(graph: Graph, tries: Floats) -> Floats:
    """Spread the replications further about their mean, which widens intervals and nothing else.

    Their losses are skewed, so a run that is too low also tends to understate its own spread. The
    factor is 1 plus half of their coefficient of variation, which is empirical.
    """
    lost, mean = graph.lost(tries[..., BLOCKED, 0]), tries.mean(axis=0)
    factors = 1 + np.nan_to_num(ratio(lost.std(axis=0), lost.mean(axis=0))) / 2
    return np.asarray(mean + (tries - mean) * factors[graph.leg_route, None, None])


def _has_rare_bursts(graph: Graph, rarest: float) -> bool:
    """Whether some stream is at its fastest only rarely, yet often enough to matter."""
    for process, *_ in graph.streams:
        if phases := process._phases():
            rates, shares = phases[1].sum(axis=1), process._time_in_phases()
            if rates[shares > rarest].max() > rates[shares > _RARE_LEVEL].max():
                return True
    return False
