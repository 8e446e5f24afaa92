"""What the planner is asked: the costs, the bounds and the targets, as arrays."""

from functools import cached_property

import numpy as np

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.rounding import snapped, within
from lossnets._validation.errors import InputError
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.bursts import bursts

SMOOTHEST = 0.2  # a floor under any peakedness; even constant gaps give about 0.5
_FREE = 1e-6  # a free server counts as this share of the cheapest other, so that ties go to fewer
_TOLERANCE = 1e-3  # of the cheapest server: a smaller gain is no reason to move
_STRICT = 1e6  # how much more a missed target weighs than the servers that would meet it
_DEAR = 100  # times the dearest server: a price beside which the costs hardly count
_LEAST_MISS = 1e-2  # added to a miss, in log loss, so that no saving pays for the slightest
_NOBODY = 35  # a blocking of exp(-35), or 6e-16, is lost in rounding
_SAFETY = 1.5  # square-root staffing: so many deviations above the load block a few per cent
_OVERFLOW_BURSTINESS = 0.5  # what overflow adds to `burstiness`, as a peakedness of 1.6; empirical


class Problem:
    """One network's allocation problem.

    Attributes
    ----------
    costs
        The model's, except that no server is quite free.
    targets
        Each route's ``max_loss``, or infinity.
    current
        The model's own servers, if every station has them.
    lowest, highest
        The model's bounds, narrowed to where the answer can lie.
    total
        The most servers in all, or None if the bounds already keep to that.
    top_price
        More than a server can be worth to a plan that is short of them, unless for a target.
    """

    def __init__(self, layout: Layout, total: int | None = None) -> None:
        self.layout, self.size, routes = layout, len(layout.names), layout.network.routes
        self.targets = np.array([np.inf if r.max_loss in (None, 1) else r.max_loss for r in routes])
        self.constrained = bool(np.isfinite(self.targets).any())
        self.rewarded = bool(layout.rewards.any())
        self._refuse_hopeless_targets()
        given = [station.servers for station in layout.network.stations]
        self.current = None if None in given else layout.allocation(None)

        rates = layout.leg_rates
        self.leg_loads = rates * layout.leg_means
        paid = layout.costs[layout.costs > 0]
        unit = paid.min() if len(paid) else np.abs(rates * layout.rewards).max() or 1.0
        self.costs = np.where(layout.costs > 0, layout.costs, _FREE * unit)
        self.tolerance = _TOLERANCE * float(self.costs.min())

        self.bursts, peaks = bursts(layout)
        stream_rates = layout.stream_rates[layout.leg_stream]
        self.peakedness = np.ones(self.size)
        np.maximum.at(self.peakedness, layout.leg_station, 1 + self.bursts * stream_rates)
        # How far each station's traffic is from Poisson, and so the approximation from exact.
        uneven = np.abs(np.log((1 + self.bursts * stream_rates).clip(SMOOTHEST)))
        offered = layout.by_station(rates).clip(1e-100)
        self.burstiness = layout.by_station(uneven * rates**2) / offered**2
        if not layout.paths.series:
            self.burstiness += _OVERFLOW_BURSTINESS * (layout.by_station(layout.leg_position) > 0)

        # Chernoff's bound: past this, a station blocks nobody even if every route comes in full.
        load = layout.by_station(self.leg_loads * peaks)
        tail = self.peakedness * (_NOBODY - np.log(min(self.targets.min(), 1)))
        plenty = np.where(load > 0, np.minimum(load + np.sqrt(2 * load * tail) + tail, 1e9), 0)
        self.lowest, targeted = layout.lowest.copy(), np.isfinite(self.targets)[layout.leg_route]
        if layout.paths.series:  # a route with a target needs all of its stations open
            self.lowest[(layout.by_station(targeted) > 0) & (self.lowest == 0)] = 1
        self.highest = np.ceil(snapped(plenty)).astype(np.int64).clip(self.lowest, layout.highest)
        self.total = None if total is None or total >= self.highest.sum() else total
        if self.total is not None and self.total < self.lowest.sum():
            r = int(
                layout.leg_route[(targeted & (layout.lowest == 0)[layout.leg_station]).argmax()]
            )
            raise self.impossible(r, f"a total_servers of {total} would leave a station closed")

        # At a strict target that takes about √load servers, and at a loose one the load then lost.
        lost = np.where(targeted, self.targets[layout.leg_route], 0) * self.leg_loads
        per_leg = self.costs[layout.leg_station] * (1 + np.sqrt(self.leg_loads) + lost)
        self._prices = np.maximum.reduceat(per_leg, layout.first_legs)
        self._path_costs = np.maximum.reduceat(self.costs[layout.leg_station], layout.first_legs)
        # No server earns more than if it were always busy, and every customer paid in full.
        in_full = np.add.reduceat(np.abs(layout.rewards), layout.first_legs)[layout.leg_route]
        self.top_price = float((in_full / layout.leg_means).max() + _DEAR * self.costs.max())
        self.penalties = _STRICT * self.prices_at(0 if self.total is None else self.top_price)

    def prices_at(self, surcharge: float) -> Floats:
        """About what it costs to divide each route's loss by e, if servers cost this more."""
        return self._prices * (1 + surcharge / self._path_costs)

    def _refuse_hopeless_targets(self) -> None:
        layout = self.layout
        for r in np.flatnonzero(np.isfinite(self.targets)).tolist():
            closed = [layout.names[s] for s in self.paths[r] if layout.highest[s] == 0]
            if self.targets[r] == 0:
                cause = "no number of servers can be shown to lose nobody, so allow a small loss"
            elif closed and (layout.paths.series or len(closed) == len(self.paths[r])):
                cause = f"station {closed[0]!r} has a max_servers of 0"
            else:
                continue
            raise self.impossible(r, cause)

    def impossible(self, r: int, cause: str) -> InputError:
        """The error for a target that cannot be met."""
        name, target = self.layout.network.routes[r].name, self.targets[r]
        cause = f"route {name!r} cannot meet its max_loss of {target:g}: {cause}"
        return InputError(cause, ("routes", r, "max_loss"))

    def whole(self, servers: Floats | Ints) -> Ints:
        """The nearest whole numbers within the bounds."""
        return np.clip(np.rint(servers), self.lowest, self.highest).astype(np.int64)

    def within_total(self, servers: Ints) -> Ints:
        """The same, or if they are too many in all, each cut in proportion."""
        if self.total is None or servers.sum() <= self.total:
            return servers
        spare = servers - self.lowest
        share = (self.total - self.lowest.sum()) / spare.sum()
        return self.lowest + np.floor(snapped(spare * share)).astype(np.int64)

    def ample(self, load: Floats) -> Ints:
        """Servers that block a few per cent of this load at each station."""
        return self.whole(np.ceil(snapped(load + _SAFETY * np.sqrt(self.peakedness * load))))

    def merits(self, values: Floats, losses: Floats, goals: Floats) -> Floats:
        """Values, in which any loss above its route's goal outweighs all else."""
        excess = np.log(np.where(within(losses, goals), 1, losses / goals))
        return values - (excess + _LEAST_MISS * (excess > 0)) @ self.penalties

    def allows(self, allocations: Ints) -> Truths:
        """Whether each row is within the bounds and the total."""
        return self._bounded(allocations) & (self.total is None or allocations.sum(1) <= self.total)

    def _bounded(self, allocations: Ints) -> Truths:
        return np.asarray(((allocations >= self.lowest) & (allocations <= self.highest)).all(1))

    def with_steps(self, servers: Ints, *, bounded: bool = True) -> Ints:
        """`servers`, and then every allocation with one server more or fewer.

        A step past the total is among them, since it shows what an exchange would gain.
        """
        unit = np.eye(self.size, dtype=np.int64)
        steps = servers + np.vstack([unit, -unit])
        return np.vstack([servers, steps[self._bounded(steps) if bounded else steps.min(1) >= 0]])

    @cached_property
    def paths(self) -> list[Ints]:
        """The stations of each route."""
        return np.split(self.layout.leg_station, self.layout.first_legs[1:])

    def around(self, stations: Ints) -> Ints:
        """These stations, and all that share a route, or a total, with any of them."""
        if self.total is not None:
            return np.arange(self.size)
        layout = self.layout
        chosen, routes = np.zeros(self.size, bool), np.zeros(len(self.targets), bool)
        chosen[stations] = True
        routes[layout.leg_route[chosen[layout.leg_station]]] = True
        chosen[layout.leg_station[routes[layout.leg_route]]] = True
        return np.flatnonzero(chosen)
