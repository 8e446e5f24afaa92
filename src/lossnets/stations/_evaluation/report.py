"""From the blocking at each leg to the numbers that a user reads, with their intervals."""

from collections.abc import Iterator

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._numerics.intervals import FEW_LOSSES, jackknife_error, share_interval, t_quantile
from lossnets._presenting.tables import Interval, route_names
from lossnets.stations._model.layout import Estimate, Layout, ratio
from lossnets.stations._results import Evaluation, LegResult, RouteResult, StationResult

Bounds = tuple[Floats, Floats]


def report(layout: Layout, servers: Floats, estimate: Estimate) -> Evaluation:
    """Summarise one estimate."""
    value, loss, blocking, utilisation, by_leg = _measures(layout, servers, estimate.blocking)
    value_ci, loss_ci, blocking_ci, utilisation_ci, leg_ci = _bounds(layout, servers, estimate)
    routes = {
        route.name: RouteResult(float(loss[r]), _interval(loss_ci, r))
        for r, route in enumerate(layout.network.routes)
    }
    stations = {
        name: StationResult(
            *_entry(blocking, blocking_ci, s), *_entry(utilisation, utilisation_ci, s)
        )
        for s, name in enumerate(layout.names)
    }
    legs = {
        route.name: tuple(
            LegResult(name, *_entry(by_leg, leg_ci, leg))
            for leg, name in enumerate(route.path, first)
        )
        for route, first in zip(layout.network.routes, layout.first_legs.tolist(), strict=True)
    }
    return Evaluation(
        method=estimate.method,
        servers=layout.named(servers),
        value=float(value[0]),
        value_ci=_interval(value_ci, 0),
        routes=routes,
        stations=stations,
        legs=legs,
        visits=estimate.visits,
        warnings=tuple(_warnings(layout, estimate, loss)),
    )


def _measures(layout: Layout, servers: Floats, blocking: Floats) -> list[Floats]:
    """The value, each route's loss, each station's blocking and utilisation, and each leg's."""
    result = layout.performance(servers, blocking)
    return [
        np.array([result.value]),
        result.route_loss,
        ratio(result.blocked, result.offered),
        np.minimum(ratio(result.served * layout.service_means, np.ceil(servers)), 1),
        blocking,
    ]


def _bounds(layout: Layout, servers: Floats, estimate: Estimate) -> list[Bounds] | list[None]:
    """Intervals for `_measures`, by leaving out one replication at a time."""
    if estimate.sample is None:
        return [None] * 5
    offered, blocked, arrivals = estimate.sample
    without_each = ratio(blocked.sum(axis=0) - blocked, offered.sum(axis=0) - offered)
    others = [_measures(layout, servers, blocking) for blocking in without_each]
    errors = [np.nan_to_num(jackknife_error(np.array(rows))) for rows in zip(*others, strict=True)]
    value, loss, blocking, utilisation, by_leg = _measures(layout, servers, estimate.blocking)
    t = t_quantile(len(offered))

    loss_low, loss_high = share_interval(loss, errors[1], arrivals[layout.first_legs], t)
    # A route that lost nobody, or everybody, adds no spread: allow for what it might have done.
    at_stake = layout.route_rates * np.add.reduceat(np.abs(layout.rewards), layout.first_legs)
    unseen = at_stake @ np.where((loss == 0) | (loss == 1), loss_high - loss_low, 0)
    value_reach, busy_reach = np.hypot(t * errors[0], unseen), t * errors[3]
    blocking_low, blocking_high = share_interval(
        blocking, errors[2], layout.by_station(arrivals), t
    )
    blocking_low[servers == 0] = 1
    leg_low, leg_high = share_interval(by_leg, errors[4], arrivals, t)
    leg_low[servers[layout.leg_station] == 0] = 1
    # Utilisation is at least as uncertain as the blocking from which it follows.
    busy_reach = np.fmax(busy_reach, utilisation * (blocking == 0) * blocking_high)
    return [
        (value - value_reach, value + value_reach),
        (loss_low, loss_high),
        (blocking_low, blocking_high),
        (np.maximum(utilisation - busy_reach, 0), np.minimum(utilisation + busy_reach, 1)),
        (leg_low, leg_high),
    ]


def _interval(bounds: Bounds | None, index: int) -> Interval | None:
    return None if bounds is None else (float(bounds[0][index]), float(bounds[1][index]))


def _entry(values: Floats, bounds: Bounds | None, i: int) -> tuple[float | None, Interval | None]:
    return (None, None) if np.isnan(values[i]) else (float(values[i]), _interval(bounds, i))


def _warnings(layout: Layout, estimate: Estimate, loss: Floats) -> Iterator[str]:
    if estimate.sample is None:
        return
    arrivals = estimate.sample.arrivals[layout.first_legs]
    for which, consequence in [
        (arrivals == 0, "no customer arrived on {}, so the loss there is unknown"),
        (
            (arrivals > 0) & (arrivals * loss < FEW_LOSSES),
            f"fewer than {FEW_LOSSES} customers were lost on {{}}, so the loss there may be "
            "higher than its interval says",
        ),
    ]:
        if which.any():
            names = route_names(layout.network.routes, which)
            yield f"{consequence.format(names)}; a longer horizon would tell"
