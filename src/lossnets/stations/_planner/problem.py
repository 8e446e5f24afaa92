"""What the planner is asked: the costs, the bounds and the targets, as arrays.

An *allocation* has a column for the servers of each station, and then one for each reserve that
the planner is to choose.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.rounding import snapped, within
from lossnets._planning.targets import Targets
from lossnets.stations._model.layout import Layout
from lossnets.stations._model.parts import Part
from lossnets.stations._planner.bursts import bursts

_FREE = 1e-6  # a free server counts as this share of the cheapest other, so that ties go to fewer
_TOLERANCE = 1e-3  # of the cheapest server: a smaller gain is no reason to move
_STRICT = 1e6  # how much more a missed target weighs than the servers that would meet it
_LEAST_MISS = 1e-2  # added to a miss, in log loss, so that no saving pays for the slightest
_OVERFLOW = 0.3  # the share that goes on to each alternative, until more is known
_SAFETY = 1.5  # square-root staffing: so many deviations above the load block a few per cent


class Problem:
    """One network's allocation problem.

    Attributes
    ----------
    size, stations
        The number of columns, and of those that are stations.
    costs
        By column: the model's, except that no server is quite free. A reserve is.
    goals
        Each route's ``max_loss``, or infinity.
    shares
        Each route's share of the customers of the `whole` network, of which this may be a part.
    current
        The model's own servers, with no reserves chosen, if every station has them.
    lowest, highest
        The bounds, with each station open that a target needs.
    steps, widest
        By column: only multiples of the first are of use, and the second is the most of one claim.
    total
        The most servers in all, or None.
    top_price
        More than a server can be worth to a plan that is short of them, unless for a target.
    """

    def __init__(
        self, layout: Layout, total: int | None = None, whole: Layout | None = None
    ) -> None:
        whole = whole or layout
        self.layout, self.total = layout, total
        self.targets = Targets(layout.network.routes, whole.route_names)
        self.stations, self.size = len(layout.names), len(layout.names) + len(layout.choices)
        self.goals = np.where(self.targets.given, self.targets.limits, np.inf)
        self.constrained, self.rewarded = self.targets.given.any(), layout.rewards.any()
        self.shares = layout.route_rates / whole.route_rates.sum()
        given = [station.servers for station in layout.network.stations]
        self.current = None if None in given else self.with_no_reserves(layout.allocation(None))
        paid = whole.costs[whole.costs > 0]
        unit = paid.min() if len(paid) else np.abs(whole.leg_rates * whole.rewards).max() or 1.0
        costs = np.where(layout.costs > 0, layout.costs, _FREE * unit)
        self.costs, self.tolerance = self.with_no_reserves(costs), _TOLERANCE * float(costs.min())

        self.steps = self._by_column(np.gcd, np.gcd(layout.claim_units, layout.claim_needs)).clip(1)
        self.widest = self._by_column(np.maximum, layout.claim_units).clip(1)
        self.lowest = self.with_no_reserves(self._lowest())
        self.highest = self._largest(layout.highest).clip(self.lowest)
        overflows = (layout.if_blocked < layout.legs) & ~layout.leg_pauses
        self.reach = layout.reach(np.where(overflows, _OVERFLOW, 0.0))
        self.bursts = bursts(layout, layout.leg_rates * self.reach)
        spreads = self.bursts.peakedness.clip(1) * layout.claim_units
        self._spread = self._by_column(np.maximum, spreads)

        # No server earns more than if it were always busy, and every customer paid in full.
        in_full = np.add.reduceat(np.abs(layout.rewards), layout.first_legs)[layout.leg_route]
        self.top_price = float((in_full / layout.leg_means).max() + costs.max() / _TOLERANCE)
        self.penalties = _STRICT * self.prices(0 if total is None else self.top_price)

    def within(self, part: Part) -> "Problem":
        """The problem of one part. Only the whole keeps to the total."""
        return self if part.layout is self.layout else Problem(part.layout, None, self.layout)

    def _by_column(self, combine: np.ufunc, per_claim: np.ndarray) -> np.ndarray:
        """Combine a figure over each station's claims. A reserve takes after its stations."""
        layout, result = self.layout, np.zeros(self.size, per_claim.dtype)
        combine.at(result, layout.claim_station, per_claim)
        columns = layout.leg_columns[layout.claim_leg]
        combine.at(result, columns[columns > 0], result[layout.claim_station[columns > 0]])
        return result

    def _largest(self, servers: Ints) -> Ints:
        """Each station's servers, if any route uses it, and for a reserve the most at its own."""
        return self._by_column(np.maximum, servers[self.layout.claim_station])

    def _lowest(self) -> Ints:
        """A route with a target needs room at each step. Refuse one that the bounds rule out."""
        layout, given = self.layout, self.targets.given
        routes, closed = layout.leg_route[layout.claim_leg], layout.closed(layout.highest)
        barred = given & (layout.performance(layout.highest, closed.astype(float)).route_loss == 1)
        short = barred[routes] & (layout.highest[layout.claim_station] < layout.claim_needs)
        for r, s in zip(routes[short].tolist(), layout.claim_station[short], strict=True):
            raise self.targets.impossible(
                r, f"station {layout.names[s]!r} has a max_servers of {layout.highest[s]}"
            )

        counts = Counter(option[:2] for option in layout.options)
        only = np.array([counts[option[:2]] == 1 for option in layout.options])
        needs = layout.claim_needs * (only[layout.leg_option[layout.claim_leg]] & given[routes])
        lowest = np.maximum(self._by_column(np.maximum, needs)[: self.stations], layout.lowest)
        if self.total is not None and self.total < lowest.sum():
            r = int(routes[np.argmax(needs - layout.lowest[layout.claim_station])])
            raise self.targets.impossible(
                r, f"a total_servers of {self.total} would leave a station closed"
            )
        return np.asarray(lowest)

    def with_no_reserves(self, by_station: np.ndarray) -> np.ndarray:
        """A figure for each station, and then 0 for each reserve."""
        return np.pad(by_station, (0, self.size - self.stations))

    def with_useful_reserves(self, allocation: Ints) -> Ints:
        """Cut each reserve down to the size of its stations. More would bar nobody else."""
        return np.minimum(allocation, self._largest(allocation).clip(self.lowest))

    def used(self, allocations: Ints) -> Ints:
        """The servers of an allocation, or of each row."""
        return np.asarray(allocations[..., : self.stations].sum(axis=-1))

    def prices(self, surcharge: float) -> Floats:
        """About what it costs to divide each route's loss by e, if servers cost this much more."""
        layout, prices = self.layout, np.zeros(len(self.goals))
        # That takes about √load servers, and at a loose target also the load that is then lost.
        loads = layout.leg_rates * layout.leg_means
        calls = 1 + np.sqrt(loads) + self.targets.limits[layout.leg_route] * loads
        costs = (self.costs[layout.claim_station] + surcharge) * layout.claim_units
        per_claim = costs * calls[layout.claim_leg]
        np.maximum.at(prices, layout.leg_route[layout.claim_leg], per_claim)
        return prices

    def whole(self, allocations: Floats | Ints) -> Ints:
        """The nearest useful numbers within the bounds."""
        useful = np.rint(allocations / self.steps) * self.steps
        return np.clip(useful, self.lowest, self.highest).astype(np.int64)

    def _within_total(self, allocation: Ints, floor: Ints) -> Ints:
        """Move an allocation that has too many servers towards a `floor`, until it just fits."""
        if self.total is None or self.used(allocation) <= self.total:
            return allocation
        share = (self.total - self.used(floor)) / self.used(allocation - floor)
        running = np.floor(snapped(np.cumsum(allocation - floor) * share)).astype(np.int64)
        return floor + np.diff(running, prepend=0)

    def rationed(self, priced: Callable[[float], Ints], precision: float) -> Ints:
        """The best allocation within any total. `priced` gives the optimum at a surcharge.

        Bisection finds the surcharge to a relative `precision`. Where stations tie, or routes open
        and close, none lands on the total. The answer then lies between the optima on either side.
        """
        total, over = self.total, priced(0)
        if total is None or self.used(over) <= total:
            return over
        low, high = self.tolerance, self.top_price
        if self.used(under := priced(high)) > total:
            return self._within_total(min(over, under, key=self.used), self.lowest)
        while high > low * (1 + precision):
            middle = priced(price := float(np.sqrt(low * high)))
            if self.used(middle) > total:
                low, over = price, middle
            else:
                high, under = price, middle
        return self._within_total(over, under)

    def ample(self, shares: np.ndarray) -> Ints:
        """Servers that block a few per cent, if each leg has this share of its route's arrivals."""
        load = self.with_no_reserves(self.layout.loads(shares))
        return np.ceil(snapped(load + _SAFETY * np.sqrt(self._spread * load))).astype(np.int64)

    def first_guess(self) -> Ints:
        """Where the search starts."""
        return self._within_total(self.whole(self.ample(self.reach)), self.lowest)

    def merits(self, values: Floats, losses: Floats, goals: Floats) -> Floats:
        """Values, in which any loss above its route's goal outweighs all else."""
        excess = np.log(np.where(within(losses, goals), 1, losses / goals))
        return values - (excess + _LEAST_MISS * (excess > 0)) @ self.penalties

    def allows(self, allocations: Ints) -> Truths:
        """Whether each row is within the bounds and the total."""
        bounded = ((allocations >= self.lowest) & (allocations <= self.highest)).all(axis=1)
        return np.asarray(bounded & (self.total is None or self.used(allocations) <= self.total))

    def with_steps(self, allocation: Ints) -> Ints:
        """An allocation, and then each that is one step from it within the bounds.

        A step past the total is among them, since it shows what an exchange would gain.
        """
        moved = allocation + np.vstack([np.diag(self.steps), -np.diag(self.steps)])
        return distinct(allocation, moved.clip(self.lowest, self.highest))

    def around(self, columns: Truths) -> Truths:
        """Whether each column shares a route, or a total, with any of these stations."""
        layout = self.layout
        routes = np.logical_or.reduceat(layout.legs_at(columns), layout.first_legs)
        claims = routes[layout.leg_route[layout.claim_leg]] | (self.total is not None)
        return self._by_column(np.logical_or, claims)


def distinct(*allocations: Ints) -> Ints:
    """All the rows given, in order, each once."""
    return np.array(list({row.tobytes(): row for row in np.vstack(allocations)}.values()))
