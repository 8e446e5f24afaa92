"""Run one of the papers' optimisers, and report where it ended."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lossnets._numerics.arrays import Floats
from lossnets._numerics.rounding import snapped, within
from lossnets._presenting.progress import Progress
from lossnets.stations._evaluation.evaluator import Evaluator
from lossnets.stations._evaluation.report import report
from lossnets.stations._model.layout import Layout
from lossnets.stations._papers.box import BoxSearch
from lossnets.stations._papers.iteration import Iteration
from lossnets.stations._papers.oracle import Oracle, Run
from lossnets.stations._results import Evaluation, Optimisation

Optimiser = Iteration | BoxSearch  # each has a `name`, its `most_evaluations`, and a `run`


def solve(
    optimiser: Optimiser,
    evaluator: Evaluator,
    start: Floats | None,
    seed: int,
    progress: Progress | None = None,
) -> Optimisation:
    """Search from `start`, round the answer, and evaluate it on unused random numbers."""
    layout = evaluator.layout
    starts = _starts(layout) if start is None else [start]
    if isinstance(optimiser, BoxSearch):  # it looks everywhere from any start
        starts = starts[:1]
    evaluations = len(starts) * optimiser.most_evaluations(len(layout.names)) + 1
    oracle = Oracle(evaluator, seed, progress, evaluations)
    runs = [optimiser.run(oracle, oracle.projected(start)) for start in starts]
    best = max(runs, key=lambda run: run.answer.value)

    servers = rounded(best.answer.servers)
    final = report(layout, servers, oracle.estimate(servers))
    return final._extended(
        Optimisation,
        method=optimiser.name,
        visits=oracle.visits,
        warnings=(*final.warnings, *_cautions(layout, best, final)),
        evaluated_by=final.method,
        path=best.path,
        converged=best.converged,
        stopped=best.stopped,
        evaluations=oracle.evaluations,
        cpu_seconds=oracle.seconds,
    )


def rounded(servers: ArrayLike) -> Floats:
    """The nearest whole allocation."""
    return np.floor(np.asarray(servers, float) + 0.5)


def _starts(layout: Layout) -> list[Floats]:
    """Allocations a little above each station's load.

    In series, suppose that nobody is lost. Under overflow the load depends on which stations are
    worth opening, so suppose in turn that each passes on none, a tenth and all of its arrivals.
    """
    starts = {}
    for blocking in [0.0] if layout.paths.series else [0.0, 0.1, 1.0]:
        load = layout.loads(layout.reach(blocking))
        servers = np.ceil(snapped(load + np.sqrt(load)))
        starts[tuple(servers)] = servers
    return list(starts.values())


def _cautions(layout: Layout, run: Run, result: Evaluation) -> Iterator[str]:
    if not run.converged:
        yield f"the search did not converge: {run.stopped}"
    if not layout.rewards.any():
        yield "no route has rewards, so the fewest servers have the highest value"
    for route in layout.network.routes:
        loss, interval = result.routes[route.name]
        highest = interval[1] if interval else loss
        if route.max_loss is not None and not within(highest, route.max_loss):
            yield (
                f"route {route.name!r} loses {loss:.3g} and is not shown to meet its max_loss of "
                f"{route.max_loss:g}, which this method does not enforce"
            )
