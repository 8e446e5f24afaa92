"""What the planner is asked: the costs, the bounds and the targets, as arrays.

An *allocation* has a column for the servers of each station, and then one for each reserve that
the planner is to choose.
"""

from collections import Counter

import numpy as np

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.rounding import snapped, within
from lossnets._planning.targets import Targets
from lossnets.stations._model.layout import Layout
from lossnets.stations._planner.bursts import bursts

SMOOTHEST = 0.2  # a floor under any peakedness; even constant gaps give about 0.5
_FREE = 1e-6  # a free server counts as this share of the cheapest other, so that ties go to fewer
_TOLERANCE = 1e-3  # of the cheapest server: a smaller gain is no reason to move
_STRICT = 1e6  # how much more a missed target weighs than the servers that would meet it
_LEAST_MISS = 1e-2  # added to a miss, in log loss, so that no saving pays for the slightest
_NOBODY = 35  # a blocking of exp(-35), or 6e-16, is lost in rounding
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
    current
        The model's own servers, with no reserves chosen, if every station has them.
    lowest, highest
        The model's bounds, narrowed to where the answer can lie.
    steps, widest
        By column: only multiples of the first are of use, and the second is the most of one claim.
    total
        The most servers in all, or None if the bounds already keep to that.
    top_price
        More than a server can be worth to a plan that is short of them, unless for a target.
    """

    def __init__(self, layout: Layout, total: int | None = None) -> None:
        self.layout, self.targets = layout, Targets(layout.network.routes)
        self.stations, self.size = len(layout.names), len(layout.names) + len(layout.choices)
        self.goals = np.where(self.targets.given, self.targets.limits, np.inf)
        self.constrained, self.rewarded = bool(self.targets.given.any()), bool(layout.rewards.any())
        given = [station.servers for station in layout.network.stations]
        self.current = None if None in given else self.with_no_reserves(layout.allocation(None))
        paid = layout.costs[layout.costs > 0]
        unit = paid.min() if len(paid) else np.abs(layout.leg_rates * layout.rewards).max() or 1.0
        costs = np.where(layout.costs > 0, layout.costs, _FREE * unit)
        self.costs, self.tolerance = self.with_no_reserves(costs), _TOLERANCE * float(costs.min())

        # A reserve's column takes after the stations at which it is kept.
        chosen = np.flatnonzero(layout.leg_columns[layout.claim_leg])
        self._kept_at = layout.leg_columns[layout.claim_leg[chosen]], layout.claim_station[chosen]
        sizes = np.gcd(layout.claim_units, layout.claim_needs)
        self.steps = self._by_column(np.gcd, sizes).clip(1)
        self.widest = self._by_column(np.maximum, layout.claim_units).clip(1)

        alternatives = (layout.if_blocked < layout.legs) & ~layout.leg_pauses
        self.reach = layout.reach(_OVERFLOW * alternatives)
        self.bursts = bursts(layout, layout.leg_rates * self.reach)
        # By claim, were every route to come to it in full.
        tied = layout.claim_station * len(layout.streams) + self.bursts.sources[layout.claim_leg]
        tied = np.unique(tied, return_inverse=True)[1]
        rates = np.bincount(tied, layout.leg_rates[layout.claim_leg])[tied]
        self.peakedness = (1 + self.bursts.excess * rates).clip(SMOOTHEST)
        self._spread = self._by_column(np.maximum, self.peakedness.clip(1) * layout.claim_units)
        self._bound(layout.loads(self.bursts.peaks), total)

        # To divide a loss by e takes about √load servers, and at a loose target the load then lost.
        loads = (layout.leg_rates * layout.leg_means)[layout.claim_leg]
        lost = np.nan_to_num(self.goals, posinf=0)[layout.leg_route[layout.claim_leg]] * loads
        self._servers_per_e = layout.claim_units * (1 + np.sqrt(loads) + lost)
        # No server earns more than if it were always busy, and every customer paid in full.
        in_full = np.add.reduceat(np.abs(layout.rewards), layout.first_legs)[layout.leg_route]
        self.top_price = float((in_full / layout.leg_means).max() + costs.max() / _TOLERANCE)
        self.penalties = _STRICT * self.prices(0 if self.total is None else self.top_price)

    def _by_column(self, combine: np.ufunc, per_claim: np.ndarray) -> np.ndarray:
        result = np.zeros(self.size, per_claim.dtype)
        combine.at(result, self.layout.claim_station, per_claim)
        combine.at(result, self._kept_at[0], result[self._kept_at[1]])
        return result

    def _bound(self, loads: Floats, total: int | None) -> None:
        """Set the bounds, given the most load that can come. Refuse a target that they rule out."""
        layout, stations, given = self.layout, slice(self.stations), self.targets.given
        closed = layout.closed(layout.highest)
        for r in np.flatnonzero(
            given & (layout.performance(layout.highest, closed * 1.0).route_loss == 1)
        ):
            short = layout.highest[layout.claim_station] < layout.claim_needs
            s = layout.claim_station[(short & (layout.leg_route[layout.claim_leg] == r)).argmax()]
            cause = f"station {layout.names[s]!r} has a max_servers of {layout.highest[s]}"
            raise self.targets.impossible(int(r), cause)

        # A route with a target needs room at each step that has no alternative.
        counts = Counter(option[:2] for option in layout.options)
        only = np.array([counts[option[:2]] == 1 for option in layout.options])
        needed = (only[layout.leg_option] & given[layout.leg_route])[layout.claim_leg]
        lowest = self._by_column(np.maximum, needed * layout.claim_needs)[stations]
        self.lowest = self.with_no_reserves(np.maximum(lowest, layout.lowest))
        if total is not None and total < self.lowest.sum():
            raised = needed & (lowest > layout.lowest)[layout.claim_station]
            cause = f"a total_servers of {total} would leave a station closed"
            raise self.targets.impossible(int(layout.leg_route[layout.claim_leg[raised][0]]), cause)

        # Chernoff's bound: past this, a station blocks nobody even if every route comes in full.
        tail = self._spread[stations] * (_NOBODY - np.log(self.targets.limits.min()))
        plenty = loads + np.sqrt(2 * loads * tail) + tail
        plenty += self._by_column(np.maximum, layout.claim_needs - layout.claim_units)[stations]
        highest = np.ceil(snapped(plenty.clip(0, 1e9))).astype(np.int64)
        highest = highest.clip(self.lowest[stations], layout.highest)
        self.highest = self._by_column(np.maximum, highest[layout.claim_station]).clip(self.lowest)
        self.total = None if total is None or total >= self.used(self.highest) else total

    def with_no_reserves(self, by_station: np.ndarray) -> np.ndarray:
        """A figure for each station, and then 0 for each reserve."""
        return np.pad(by_station, (0, self.size - self.stations))

    def used(self, allocations: Ints) -> Ints:
        """The servers of an allocation, or of each row."""
        return np.asarray(allocations[..., : self.stations].sum(axis=-1))

    def is_full(self, allocation: Ints) -> bool:
        """Whether the total leaves some station no room for another step."""
        return bool(
            self.total is not None and self.used(allocation) + self.steps.max() > self.total
        )

    def opened(self, allocation: Ints) -> bytes:
        """A key that allocations share if they have servers at the same stations."""
        return (allocation[: self.stations] > 0).tobytes()

    def prices(self, surcharge: float) -> Floats:
        """About what it costs to divide each route's loss by e, if servers cost this much more."""
        layout, prices = self.layout, np.zeros(len(self.goals))
        per_claim = (self.costs[layout.claim_station] + surcharge) * self._servers_per_e
        np.maximum.at(prices, layout.leg_route[layout.claim_leg], per_claim)
        return prices

    def whole(self, allocations: Floats | Ints) -> Ints:
        """The nearest useful numbers within the bounds."""
        useful = np.rint(allocations / self.steps) * self.steps
        return np.clip(useful, self.lowest, self.highest).astype(np.int64)

    def within_total(self, allocation: Ints) -> Ints:
        """The same, or if it has too many servers in all, with each column cut in proportion."""
        if self.total is None or self.used(allocation) <= self.total:
            return allocation
        spare = allocation - self.lowest
        share = (self.total - self.lowest.sum()) / self.used(spare)
        return self.lowest + np.floor(snapped(spare * share)).astype(np.int64)

    def ample(self, shares: Floats) -> Ints:
        """Servers that block a few per cent, if each leg has this share of its route's customers."""
        load = self.with_no_reserves(self.layout.loads(shares))
        return np.ceil(snapped(load + _SAFETY * np.sqrt(self._spread * load))).astype(np.int64)

    def first_guess(self) -> Ints:
        """Where the search starts."""
        return self.within_total(self.whole(self.ample(self.reach)))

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
