"""From each route's loss to the numbers that a user reads, with their intervals."""

from collections.abc import Iterator

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import FEW_LOSSES, jackknife_error, share_interval, t_quantile
from lossnets._presenting.tables import Interval
from lossnets.links._layout import Estimate, Layout, Sample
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
    if (sample := estimate.sample) is not None:
        low, high = loss_interval(sample)
        loss_ci = list(zip(low.tolist(), high.tolist(), strict=True))
        carried = np.array([layout.on_links(layout.loads * (1 - x)) for x in _without_each(sample)])
        # A route that lost nothing, or everything, adds no spread: allow for what it might have.
        unseen = layout.on_links(layout.loads * np.where(loss % 1 == 0, high - low, 0))
        reach = np.hypot(t_quantile(len(carried)) * jackknife_error(carried), unseen)
        ends = np.clip(busy + np.outer([-1, 1], reach / np.maximum(capacities, 1)), 0, 1)
        busy_ci = list(zip(*ends.tolist(), strict=True))

    sizes = capacities.tolist()
    routes = zip(layout.network.routes, loss.tolist(), loss_ci, estimate.loss.tolist(), strict=True)
    links = zip(layout.names, sizes, busy.tolist(), busy_ci, strict=True)
    approximate = estimate.method not in ("exact", "simulate")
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
        warnings=tuple(_warnings(layout, capacities, estimate)),
    )


def loss_interval(sample: Sample) -> tuple[Floats, Floats]:
    """The ends of each route's 95% interval."""
    tried = sample.tried.sum(axis=0)
    error, t = jackknife_error(_without_each(sample)), t_quantile(len(sample.tried))
    return share_interval(sample.blocked.sum(axis=0) / tried, error, tried.astype(float), t)


def _without_each(sample: Sample) -> Floats:
    tried, blocked = sample
    return (blocked.sum(axis=0) - blocked) / (tried.sum(axis=0) - tried)


def _warnings(layout: Layout, capacities: Ints, estimate: Estimate) -> Iterator[str]:
    if not estimate.converged:
        yield (
            f"the method {estimate.method!r} did not converge in {estimate.iterations:,} "
            "iterations, so these numbers are only where it stopped"
        )
    if (which := layout.most_calls(capacities) == 0).any():
        yield f"a call of {layout.name_routes(which)} needs more than a link has, so all are lost"
    if (which := estimate.loss < -_ROUNDING).any():
        yield (
            f"the method {estimate.method!r} gave a negative loss on {layout.name_routes(which)}, "
            "which is shown as 0; raw_loss keeps it"
        )
    if estimate.sample and (which := estimate.sample.blocked.sum(axis=0) < FEW_LOSSES).any():
        yield (
            f"fewer than {FEW_LOSSES} losses were seen on {layout.name_routes(which)}, so the "
            "loss there may be higher than its interval says; a longer horizon would tell"
        )
