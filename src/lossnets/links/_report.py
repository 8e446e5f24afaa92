"""From each route's loss to the numbers that a user reads, with their intervals."""

from collections.abc import Iterator

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import FEW_LOSSES, mean_share
from lossnets._presenting.tables import Interval
from lossnets.links._graph import on_short_loops
from lossnets.links._layout import Estimate, Layout
from lossnets.links._results import Evaluation, LinkResult, RouteResult

_ROUNDING = 1e-9  # a loss this far below zero is not worth a warning


def report(layout: Layout, capacities: Ints, estimate: Estimate) -> Evaluation:
    """Summarise one estimate."""
    loss = np.clip(estimate.loss, 0, 1)
    loss_ci: list[Interval | None] = [None] * len(loss)
    busy_ci: list[Interval | None] = [None] * len(capacities)

    def utilisation(loss: Floats) -> Floats:
        return np.minimum(layout.on_links(layout.loads * (1 - loss)) / np.maximum(capacities, 1), 1)

    busy = utilisation(loss)
    if (spread := estimate.spread) is not None:
        loss_ci = list(zip(spread.low.tolist(), spread.high.tolist(), strict=True))
        if spread.held is None:  # the steady state's own identity
            ends = [utilisation(spread.high), utilisation(spread.low)]
        else:
            busy, *ends = mean_share(spread.held / np.maximum(capacities, 1))
        busy_ci = list(zip(*(end.tolist() for end in ends), strict=True))

    sizes = capacities.tolist()
    routes = zip(layout.network.routes, loss.tolist(), loss_ci, estimate.loss.tolist(), strict=True)
    links = zip(layout.names, sizes, busy.tolist(), busy_ci, strict=True)
    approximate = estimate.method != "exact" and spread is None
    return Evaluation(
        method=estimate.method,
        approximate=approximate,
        capacities=dict(zip(layout.names, sizes, strict=True)),
        cost=float(layout.costs @ capacities),
        routes={r.name: RouteResult(x, ci, raw, r.max_loss) for r, x, ci, raw in routes},
        links={n: LinkResult(x, ci) if c else LinkResult(None, None) for n, c, x, ci in links},
        converged=bool(estimate.converged),
        iterations=int(estimate.iterations),
        visits=estimate.visits,
        warnings=(*estimate.notes, *_warnings(layout, capacities, estimate)),
    )


def _warnings(layout: Layout, capacities: Ints, estimate: Estimate) -> Iterator[str]:
    if not estimate.converged:
        yield (
            f"the method {estimate.method!r} did not converge in {estimate.iterations:,} "
            "iterations, so these numbers are only where it stopped"
        )
    believed = estimate.method == "belief-propagation"
    if believed and (which := on_short_loops(layout, capacities)).any():
        yield (
            "there are short loops, where two routes share two links, among "
            f"{layout.name_routes(which)}. Belief propagation can then be wrong by many "
            "orders of magnitude on any rare loss; check with the method 'exact' or "
            "'importance-sampling'"
        )
    if (which := layout.never_fits(capacities)).any():
        yield f"a call of {layout.name_routes(which)} needs more than a link has, so all are lost"
    if (which := estimate.loss < -_ROUNDING).any():
        yield (
            f"the method {estimate.method!r} gave a negative loss on {layout.name_routes(which)}, "
            "which is shown as 0; raw_loss keeps it"
        )
    if estimate.spread and (which := estimate.spread.rare).any():
        yield (
            f"fewer than {FEW_LOSSES} losses were seen on {layout.name_routes(which)}, so the "
            "loss there may be higher than its interval says; a longer horizon would tell"
        )
