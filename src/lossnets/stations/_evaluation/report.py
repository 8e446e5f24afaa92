"""From the blocking at each leg to the numbers that a user reads, with their intervals."""

from collections.abc import Iterator

import numpy as np

from lossnets._numerics.arrays import Floats, Truths
from lossnets._numerics.intervals import (
    FEW_LOSSES,
    jackknife_error,
    mean_share,
    share_interval,
    t_quantile,
)
from lossnets._presenting.tables import Interval, route_names
from lossnets.stations._model.cycle import StepCounts
from lossnets.stations._model.layout import Estimate, Layout, ratio
from lossnets.stations._results import Evaluation, LegResult, StationResult
from lossnets.stations._routes import RouteResult

Bounds = tuple[Floats, Floats]


def report(layout: Layout, servers: Floats, estimate: Estimate) -> Evaluation:
    """Summarise one estimate."""
    value, loss, blocking, by_leg = _measures(layout, servers, estimate.blocking)
    value_ci, loss_ci, blocking_ci, leg_ci = _bounds(layout, servers, estimate)
    utilisation, utilisation_ci = _utilisation(layout, servers, estimate)
    routes = {
        route.name: _route(float(loss[r]), _interval(loss_ci, r), estimate.by_step.get(route.name))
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
        time_unit=layout.network.time_unit,
        visits=estimate.visits,
        warnings=(*estimate.notes, *_warnings(layout, estimate, loss)),
    )


def _route(loss: float, loss_ci: Interval | None, counts: StepCounts | None) -> RouteResult:
    result = RouteResult(loss, loss_ci)
    if counts is None:
        return result
    arrived, lost = counts.arrived.sum(axis=0), counts.lost.sum(axis=0)
    shares, bounds = np.minimum(ratio(lost, arrived), 1), None
    if len(counts.lost) > 1:
        errors = np.nan_to_num(jackknife_error(ratio(lost - counts.lost, arrived - counts.arrived)))
        bounds = share_interval(shares, errors, arrived, t_quantile(len(counts.lost)))
    losses, intervals = zip(*(_entry(shares, bounds, i) for i in range(len(shares))), strict=True)
    return result._with_steps(counts.step, losses, bounds and intervals)


def _measures(layout: Layout, servers: Floats, blocking: Floats) -> list[Floats]:
    """The value, each route's loss, each station's blocking, and each leg's."""
    result = layout.performance(servers, blocking)
    return [
        np.array([result.value]),
        result.route_loss,
        ratio(result.blocked, result.offered),
        blocking,
    ]


def _utilisation(
    layout: Layout, servers: Floats, estimate: Estimate
) -> tuple[Floats, Bounds | None]:
    """As a simulation measured it, and by Little's law where the blocking is not simulated."""
    busy = layout.performance(servers, estimate.blocking).busy
    steady = np.minimum(ratio(busy, np.ceil(servers)), 1)
    if estimate.sample is None:
        return steady, None
    measured, low, high = mean_share(ratio(estimate.sample.busy, np.ceil(servers)))
    exact = layout.by_station(estimate.sample.exact) > 0
    return np.where(exact, steady, measured), _unless(exact, low, high)


def _unless(exact: Truths, low: Floats, high: Floats) -> Bounds:
    """What is exact has no interval."""
    return np.where(exact, np.nan, low), np.where(exact, np.nan, high)


def _bounds(layout: Layout, servers: Floats, estimate: Estimate) -> list[Bounds] | list[None]:
    """Intervals for `_measures`, by leaving out one replication at a time."""
    if estimate.sample is None:
        return [None] * 4
    offered, blocked, arrivals, _, exact = estimate.sample
    without_each = ratio(blocked.sum(axis=0) - blocked, offered.sum(axis=0) - offered)
    others = [_measures(layout, servers, blocking) for blocking in without_each]
    errors = [np.nan_to_num(jackknife_error(np.array(rows))) for rows in zip(*others, strict=True)]
    value, loss, blocking, by_leg = _measures(layout, servers, estimate.blocking)
    t, known = t_quantile(len(offered)), np.logical_and.reduceat(exact, layout.first_legs)

    loss_low, loss_high = share_interval(loss, errors[1], arrivals[layout.first_legs], t)
    # A route that lost nobody, or everybody, adds no spread: allow for what it might have done.
    at_stake = layout.route_rates * np.add.reduceat(np.abs(layout.rewards), layout.first_legs)
    unseen = at_stake @ np.where((loss % 1 == 0) & ~known, loss_high - loss_low, 0)
    value_reach = np.hypot(t * errors[0], unseen)
    blocking_low, blocking_high = share_interval(
        blocking, errors[2], layout.by_station(arrivals), t
    )
    blocking_low[servers == 0] = 1
    leg_low, leg_high = share_interval(by_leg, errors[3], arrivals, t)
    leg_low[servers[layout.leg_station] == 0] = 1
    return [
        (value - value_reach, value + value_reach),
        _unless(known, loss_low, loss_high),
        _unless(layout.by_station(exact) > 0, blocking_low, blocking_high),
        _unless(exact, leg_low, leg_high),
    ]


def _interval(bounds: Bounds | None, index: int) -> Interval | None:
    if bounds is None or np.isnan(bounds[0][index]):
        return None
    return float(bounds[0][index]), float(bounds[1][index])


def _entry(values: Floats, bounds: Bounds | None, i: int) -> tuple[float | None, Interval | None]:
    return (None, None) if np.isnan(values[i]) else (float(values[i]), _interval(bounds, i))


def _warnings(layout: Layout, estimate: Estimate, loss: Floats) -> Iterator[str]:
    if estimate.sample is None:
        return
    arrivals = estimate.sample.arrivals[layout.first_legs]
    simulated = ~np.logical_and.reduceat(estimate.sample.exact, layout.first_legs)
    for which, consequence in [
        (arrivals == 0, "no customer arrived on {}, so the loss there is unknown"),
        (
            (arrivals > 0) & (arrivals * loss < FEW_LOSSES),
            f"fewer than {FEW_LOSSES} customers were lost on {{}}, so the loss there may be "
            "higher than its interval says",
        ),
    ]:
        if (which & simulated).any():
            names = route_names(layout.network.routes, which & simulated)
            yield f"{consequence.format(names)}; a longer horizon would tell"
