"""The default optimiser. It plans each part of a network by itself, and joins the plans.

Stations that stand alone under Poisson streams need only Erlang's formula (`lone`). Any other part
gets a search (`coupled`). A total of servers that binds makes one part of them all.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from lossnets._numerics.arrays import Floats, Truths
from lossnets._planning.meter import Meter
from lossnets._planning.targets import margin_warning
from lossnets._presenting.progress import Progress
from lossnets._presenting.tables import route_names
from lossnets._validation.errors import InputError
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._model.parts import Part, coupled_parts
from lossnets.stations._planner import lone
from lossnets.stations._planner.joining import joined
from lossnets.stations._planner.problem import Problem
from lossnets.stations._results import Optimisation

_NO_TIME = 1e-9  # seconds


def plan(
    evaluator: Evaluator,
    start: Floats | None,
    seed: int,
    time_limit: float | None,
    progress: Progress | None,
    budget: float | None,
) -> Optimisation:
    """Find the best whole numbers of servers. The arguments are those of `optimise`, checked."""
    started, total = time.process_time(), evaluator.layout.network.total_servers
    problem = Problem(evaluator.layout, total)  # which refuses a hopeless target before any search
    alone, groups = _groups(evaluator)
    planning = _Planning(problem, evaluator, start, seed, progress, budget)
    if problem.total is None or len(groups) + alone.any() == 1:
        result = planning.by_parts(alone, groups, time_limit, problem.total)
    else:
        # A total ties the parts together, unless their own best plans keep to it anyway.
        deadline = time.monotonic() + (time_limit or math.inf)
        result = planning.by_parts(alone, groups, time_limit and time_limit / 2, None)
        if sum(result.servers.values()) > problem.total:
            left, free = max(deadline - time.monotonic(), _NO_TIME), result
            result = planning.by_parts(
                np.zeros_like(alone), [np.ones_like(alone)], left, problem.total
            )
            visits, evaluations = free.visits + result.visits, free.evaluations + result.evaluations
            result = replace(result, visits=visits, evaluations=evaluations)
    stopped = "interrupted" if planning.interrupted else result.stopped
    warnings = tuple(dict.fromkeys([*_cautions(problem, result, stopped), *result.warnings]))
    seconds = time.process_time() - started
    result = replace(result, stopped=stopped, warnings=warnings, cpu_seconds=seconds)
    if groups:
        return result
    return result._noting("Erlang's formula needs no search", start=start, seed=seed or None)


@dataclass
class _Planning:
    """The options of one call, and whether it has been interrupted."""

    problem: Problem
    evaluator: Evaluator
    start: Floats | None
    seed: int
    progress: Progress | None
    budget: float | None
    interrupted: bool = False

    def by_parts(
        self, alone: Truths, waiting: list[Truths], time_limit: float | None, total: int | None
    ) -> Optimisation:
        """Plan the stations that are `alone`, and each group. Only a single part takes a total."""
        whole, deadline = self.problem.layout, time.monotonic() + (time_limit or math.inf)
        plans: list[tuple[Part, Optimisation]] = []
        stations = left = sum(int(group.sum()) for group in waiting)
        root = np.random.SeedSequence(self.seed)
        seeds = root.spawn(len(waiting)) if len(waiting) > 1 else [root]
        if alone.any():
            part = Part.of(whole, alone)
            with _numbered(part):
                plans.append(
                    (part, lone.plan(part.layout, self.problem.costs[part.stations], total))
                )
        while waiting:
            if self.interrupted or time.monotonic() > deadline:  # the rest gets one brief look
                waiting = [np.logical_or.reduce(waiting)]
            part, size = Part.of(whole, waiting[0]), int(waiting[0].sum())
            seconds = max((deadline - time.monotonic()) * size / left, _NO_TIME)
            shares = 1 - left / stations, size / stations
            try:
                with _numbered(part):
                    found = self._search(part, total, seeds[len(waiting) - 1], seconds, *shares)
            except KeyboardInterrupt:
                if self.interrupted or part.layout is whole:
                    raise
                self.interrupted = True
                continue
            plans.append((part, found))
            self.interrupted |= found.stopped == "interrupted"
            waiting, left = waiting[1:], left - size
        return joined(whole, plans) if len(plans) > 1 else plans[0][1]

    def _search(
        self,
        part: Part,
        total: int | None,
        seed: np.random.SeedSequence,
        seconds: float,
        done: float,
        share: float,
    ) -> Optimisation:
        from lossnets.stations._planner import coupled  # it needs numba, which is slow to import

        def report(doing: str, part_done: float) -> None:
            if self.progress:
                self.progress(doing, done + share * part_done)

        is_whole = part.layout is self.problem.layout and total == self.problem.total
        return coupled.plan(
            self.problem if is_whole else Problem(part.layout),
            self.evaluator,
            None if self.start is None else self.start[part.stations],
            seed,
            Meter(_NO_TIME if self.interrupted else seconds, report),
            self.budget,
            share,
        )


@contextmanager
def _numbered(part: Part) -> Iterator[None]:
    """A part numbers its routes afresh, and an error must name them as the model does."""
    try:
        yield
    except InputError as error:
        if error.place[:1] != ("routes",):
            raise
        place = ("routes", int(part.routes[int(error.place[1])]), *error.place[2:])
        raise InputError(error.cause, place) from None


def _groups(evaluator: Evaluator) -> tuple[Truths, list[Truths]]:
    """The stations that Erlang's formula can size, and those of each part that needs a search."""
    layout = evaluator.layout
    groups, unused = coupled_parts(layout), layout.by_station(np.ones(layout.legs)) == 0
    alone = ~np.logical_or.reduce([unused, *groups])
    if evaluator.method == "simulate" and alone.any():
        groups, alone = [*groups, alone], np.zeros_like(alone)
    (alone if alone.any() else groups[0])[unused] = True
    return alone, groups


def _cautions(problem: Problem, result: Optimisation, stopped: str) -> Iterator[str]:
    layout = problem.layout
    if stopped in ("interrupted", "time limit reached"):
        yield f"{stopped}: this is the best allocation so far, evaluated briefly"
    missed = {name for name, target in result.targets.items() if not target.met}
    if missed:
        names = route_names(layout.network.routes, (name in missed for name in result.routes))
        yield f"the max_loss of {names} is not shown to be met"
    if spare := result.margin_servers:
        yield margin_warning(spare, "server")
    if not (problem.rewarded or problem.constrained):
        hint = "; to lose the fewest customers, give each route a reward and each station no cost"
        limited = layout.network.total_servers is not None
        yield "no route has rewards or a max_loss, so the fewest servers are best" + hint * limited
        return
    free = (layout.costs == 0) & (np.array(list(result.servers.values())) < layout.highest)
    if free.any() and sum(result.servers.values()) != layout.network.total_servers:
        more = f" and {free.sum() - 1} more" if free.sum() > 1 else ""
        yield (
            f"servers are free at station {layout.names[free.argmax()]!r}{more}, so the plan "
            "stops where more would gain next to nothing"
        )
