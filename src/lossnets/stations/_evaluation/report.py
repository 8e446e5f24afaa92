"""From the blocking at each leg to the numbers that a user reads, with their intervals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lossnets._graph.cycle import SlotCounts
from lossnets._numerics import intervals
from lossnets._numerics.arrays import Floats, Truths
from lossnets._numerics.intervals import FEW_LOSSES, jackknife_error, ratio
from lossnets._presenting.tables import Interval, route_names
from lossnets.stations._model.layout import Estimate, Layout
from lossnets.stations._results import Evaluation, LegResult, Served, StationResult
from lossnets.stations._routes import RouteResult


class _Figures(NamedTuple):
    """Numbers of one kind, and the ends of their intervals. NaN marks what does not exist."""

    values: Floats
    low: Floats
    high: Floats

    @classmethod
    def exact(cls, values: Floats) -> "_Figures":
        """Figures with no intervals."""
        return cls(values, values * np.nan, values * np.nan)

    def unless(self, exact: Truths) -> "_Figures":
        """Drop the intervals of the figures that are exact."""
        return _Figures(self.values, np.where(exact, np.nan, self.low), self.high)

    def interval(self, i: int) -> Interval | None:
        """One figure's interval."""
        low, high = float(self.low[i]), float(self.high[i])
        return None if np.isnan(low + self.values[i]) else (low, high)

    def entry(self, i: int) -> tuple[float | None, Interval | None]:
        """One figure, and its interval."""
        return None if np.isnan(self.values[i]) else float(self.values[i]), self.interval(i)


def report(layout: Layout, servers: Floats, estimate: Estimate) -> Evaluation:
    """Summarise one estimate."""
    value, loss, blocking, refused, served = _figures(layout, servers, estimate)
    utilisation = _utilisation(layout, servers, estimate)
    routes = {
        name: _route(float(loss.values[r]), loss.interval(r), estimate.by_slot.get(name))
        for r, name in enumerate(layout.route_names)
    }
    stations = {
        name: StationResult(*blocking.entry(s), *utilisation.entry(s))
        for s, name in enumerate(layout.names)
    }
    legs: dict[str, tuple[LegResult, ...]] = dict.fromkeys(routes, ())
    places: dict[str, tuple[Served, ...]] = dict.fromkeys(routes, ())
    for i, (r, step, leg) in enumerate(layout.options):
        name, at = layout.route_names[r], " + ".join(layout.names[c.station] for c in leg.claims)
        legs[name] += (LegResult(at, *refused.entry(i)),)
        places[name] += (Served(step, at, float(served.values[i]), served.interval(i)),)
    return Evaluation(
        method=estimate.method,
        servers=layout.named(servers),
        value=float(value.values[0]),
        value_ci=value.interval(0),
        routes=routes,
        stations=stations,
        legs=legs,
        served=places,
        time_unit=layout.network.time_unit,
        visits=estimate.visits,
        warnings=(*estimate.notes, *_warnings(layout, servers, estimate, loss.values)),
    )


def _route(loss: float, loss_ci: Interval | None, counts: SlotCounts | None) -> RouteResult:
    result = RouteResult(loss, loss_ci)
    if counts is None:
        return result
    figures = _Figures(*intervals.pooled_share(counts.lost, counts.arrived))
    losses, bounds = zip(*map(figures.entry, range(len(figures.values))), strict=True)
    return result._with_steps(counts.step, losses, bounds if len(counts.lost) > 1 else None)


def _measures(layout: Layout, servers: Floats, blocking: Floats) -> list[Floats]:
    """The value; each route's loss; each station's blocking; and each option's, and its share."""
    result = layout.performance(servers, blocking)
    return [
        np.array([layout.value(servers, blocking)]),
        result.route_loss,
        ratio(result.blocked, result.offered),
        ratio(result.refused, result.refused + result.served),
        np.minimum(result.served, 1),
    ]


def _utilisation(layout: Layout, servers: Floats, estimate: Estimate) -> _Figures:
    """As a simulation measured it, and by Little's law where the blocking is not simulated."""
    busy = layout.performance(servers, estimate.blocking).busy
    steady = np.minimum(ratio(busy, np.ceil(servers)), 1)
    if estimate.sample is None:
        return _Figures.exact(steady)
    measured, low, high = intervals.mean_share(ratio(estimate.sample.busy, np.ceil(servers)))
    exact = layout.by_station(estimate.sample.exact) > 0
    return _Figures(np.where(exact, steady, measured), low, high).unless(exact)


def _figures(layout: Layout, servers: Floats, estimate: Estimate) -> list[_Figures]:
    """The `_measures`, with intervals from leaving out one replication at a time."""
    measures = _measures(layout, servers, estimate.blocking)
    if estimate.sample is None:
        return [_Figures.exact(values) for values in measures]
    offered, blocked, arrivals, _, exact = estimate.sample
    without_each = ratio(blocked.sum(axis=0) - blocked, offered.sum(axis=0) - offered)
    others = [_measures(layout, servers, blocking) for blocking in without_each]
    errors = [np.nan_to_num(jackknife_error(np.array(rows))) for rows in zip(*others, strict=True)]

    t, customers = intervals.t_quantile(len(offered)), arrivals[layout.first_legs]
    trials = [customers, layout.by_station(arrivals), layout.by_option(arrivals)]
    trials.append(customers[[option.route for option in layout.options]])
    loss, blocking, refused, served = (
        _Figures(shares, *intervals.share_interval(shares, error, count, t))
        for shares, error, count in zip(measures[1:], errors[1:], trials, strict=True)
    )
    closed = layout.by_option(layout.closed(servers)) > 0
    blocking.low[servers == 0] = refused.low[closed] = 1
    served.high[closed] = 0

    # A route that lost nobody, or everybody, adds no spread: allow for what it might have done.
    known, value = layout.whole_routes(exact), measures[0]
    rewards = [abs(option.leg.reward) for option in layout.options]
    at_stake = layout.route_rates * np.bincount([o.route for o in layout.options], rewards)
    unseen = at_stake @ np.where((loss.values % 1 == 0) & ~known, loss.high - loss.low, 0)
    reach, certain = np.hypot(t * errors[0], unseen), layout.by_option(exact) > 0
    return [
        _Figures(value, value - reach, value + reach),
        loss.unless(known),
        blocking.unless(layout.by_station(exact) > 0),
        refused.unless(certain),
        served.unless(certain),
    ]


def _warnings(layout: Layout, servers: Floats, estimate: Estimate, loss: Floats) -> Iterator[str]:
    if layout.network.routing == "overflow" and not any(r.path for r in layout.network.routes):
        yield "routing was not used, since no route has a path; to overflow, a step needs first_of"
    fits = layout.whole_routes(~layout.closed(servers) | layout.legs_at(servers == 0))
    if not fits.all():
        names = route_names(layout.network.routes, ~fits)
        yield f"a step of {names} needs more servers, with its reserve, than its station has"
    if estimate.sample is None:
        return
    arrivals = estimate.sample.arrivals[layout.first_legs]
    simulated = ~layout.whole_routes(estimate.sample.exact)
    none = "no customer arrived on {}, so the loss there is unknown; a longer horizon would tell"
    rare = "the loss on {} is too rare even for splitting to measure well"
    plain = (
        f"fewer than {FEW_LOSSES} customers were lost on {{}}, so the loss there may be higher "
        "than its interval says; a longer horizon, or the method 'splitting', would tell"
    )
    few = (arrivals > 0) & (arrivals * loss < FEW_LOSSES)
    split = np.array([name in estimate.split for name in layout.route_names])
    for which, warning in [(arrivals == 0, none), (few & split, rare), (few & ~split, plain)]:
        if (which & simulated).any():
            yield warning.format(route_names(layout.network.routes, which & simulated))
