"""The fixed point run backwards: from targets for the routes to capacities for the links.

With y = -log(1 - E), equation (3) makes a route's target a linear constraint on its links' y. A
link's capacity falls about linearly in log y, so the cheapest way to share out the targets is a
proportionally fair one. The reduced loads follow from y, and the capacities from Erlang's formula.

Equation (3) takes a call of many units for many independent calls, and so misses its burstiness.
Here a link counts in calls of its mean width (Hayward's approximation), which changes nothing if
every call takes single units. `calibrate` corrects each route for whatever error is left.
"""

import numpy as np

from lossnets import erlang
from lossnets._numerics.arrays import Floats, Ints
from lossnets._validation.errors import InputError
from lossnets.links._layout import Layout
from lossnets.links._model import MAX_UNITS

_CERTAIN = 1 - 1e-12  # stands in for a loss of 1, whose y is infinite


class InverseFixedPoint:
    """A quick model of the losses at any capacities, and the bounds within which to look."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        links, routes = layout.network.links, layout.network.routes
        self.targets = np.array([1.0 if r.max_loss is None else r.max_loss for r in routes])
        self._bound = self.targets < 1
        if not self._bound.any():
            raise InputError("no route has a max_loss below 1, so there is nothing to size for")
        self._allowed = np.where(self._bound, _exponent(self.targets), 1e30)

        # Capacity is of use only in multiples of the greatest divisor of a link's units.
        self.step = np.zeros(len(links), np.int64)
        np.gcd.at(self.step, layout.link, layout.units)
        self.step = np.maximum(self.step, 1)
        self.most = np.array([MAX_UNITS if (m := x.max_capacity) is None else m for x in links])
        self.least = np.maximum([link.min_capacity or 0 for link in links], self._needed())

        self._loads = loads = np.maximum(layout.loads, 1e-12)[layout.route] * layout.units
        self._offered = self._by_link(loads)
        self._width = np.maximum(self._by_link(loads * layout.units) / (self._offered + 1e-300), 1)
        self._factor = np.ones(len(routes))
        paid = layout.costs[layout.costs > 0]
        self._costs = np.maximum(layout.costs, 1e-3 * paid.min() if len(paid) else 1)
        self._costs /= self._costs.max()
        self._prices: Floats = np.where(self._bound, 1 / self._allowed, 0)
        self.capacities = self._fewest(np.full(len(links), self._allowed.min()))
        for _ in range(3):
            self._thin(self.allocate())

    def calibrate(self, capacities: Ints, loss: Floats) -> None:
        """Scale each route's prediction so that it gives `loss` at `capacities`."""
        self._thin(capacities)
        predicted = self._layout.along_routes(self._y(capacities) / self._width)
        self._factor = np.clip(_exponent(loss) / np.maximum(predicted, 1e-300), 0.05, 1e12)

    def allocate(self) -> Ints:
        """Capacities that are predicted to be about the cheapest to meet every target."""
        layout = self._layout
        floor = np.maximum(self._y(self.most), 1e-9 * self._allowed.min())
        roof = np.maximum(self._y(self.least), floor)
        for _ in range(2):
            here = np.maximum(self._y(self.capacities), 1e-290)
            fall = np.log(here / np.maximum(self._y(self.capacities + self._width), 1e-300))
            weights = self._costs * self._width**2 / np.maximum(fall, 1e-9)
            for _ in range(100):
                price = layout.on_links(self._prices * self._factor)
                y = np.clip(weights / np.maximum(price, 1e-200), floor, roof)
                change = np.clip(self._predict(y) / self._allowed, 0.1, 10)
                self._prices = np.clip(self._prices * change, 1e-30, 1e100) * self._bound
            self.capacities = self._fewest(y)
        self.capacities = self._trim(self.top_up(self.capacities, self.most))
        return self.capacities

    def top_up(self, capacities: Ints, most: Ints) -> Ints:
        """Add units where they do most for their cost, until no target is predicted to fail."""
        layout = self._layout
        for passes in range(1000):
            y = self._y(capacities)
            excess = np.maximum(self._predict(y) / self._allowed - 1, 0)
            more = np.minimum(self._round_up(capacities + 1 + passes**2 // 100), most)
            gain = ((y - self._y(more)) / self._width)[layout.link] * layout.units
            gain *= (self._factor / self._allowed)[layout.route]
            # A link that can close no real part of the gap is not worth raising.
            gain = np.where(gain > 1e-7 * excess[layout.route], gain, 0)
            gain = np.minimum(gain, excess[layout.route])
            merit = self._by_link(gain) / (self._costs * np.maximum(more - capacities, 1))
            merit = np.where(gain > 0, merit[layout.link], 0)
            best = np.maximum.reduceat(merit, layout.by_route.start[:-1])[layout.route]
            chosen = layout.link[(merit == best) & (merit > 0)]
            if not len(chosen):
                break
            capacities = capacities.copy()
            capacities[chosen] = more[chosen]
        return capacities

    def less(self, capacities: Ints, steps: int = 1) -> Ints:
        """Each link's capacity so many useful steps down, within its bounds."""
        return np.maximum(self._round_up(capacities) - steps * self.step, self.least)

    def _trim(self, capacities: Ints) -> Ints:
        """Take away the dearest units that no target is predicted to need."""
        rows, capacities = self._layout.by_link, capacities.copy()
        for _ in range(100):
            y, fewer = self._y(capacities), self.less(capacities)
            slack = (self._allowed - self._predict(y)) / self._factor
            rise, total = (self._y(fewer) - y) / self._width, capacities.sum()
            for j in np.argsort(-self._costs * self.step, kind="stable"):
                routes, used = rows.column[rows.span(j)], rows.units[rows.span(j)] * rise[j]
                if (used <= slack[routes]).all():
                    capacities[j] = fewer[j]
                    slack[routes] -= used
            if capacities.sum() == total:
                break
        return capacities

    def _needed(self) -> Ints:
        """Capacities below which a target certainly fails. Refuse one that is out of reach."""
        layout = self._layout
        if (which := self.targets == 0).any():
            raise InputError(
                f"{layout.name_routes(which)} cannot meet a max_loss of 0, as some calls are lost "
                "at any capacity; choose a small target, such as 1e-6"
            )
        # Other traffic can only add to what a route would lose with the network to itself.
        calls = erlang.servers(layout.loads, self.targets)
        if (which := calls > (fit := layout.most_calls(self.most))).any():
            r = int(which.argmax())
            span = layout.by_route.span(r)
            j = layout.link[span][(self.most[layout.link[span]] // layout.units[span]).argmin()]
            raise InputError(
                f"route {layout.network.routes[r].name!r} cannot meet its max_loss of "
                f"{self.targets[r]:g}: link {layout.names[j]!r} may have at most {self.most[j]:,} "
                f"units, at which the route alone loses "
                f"{erlang.blocking(layout.loads[r], fit[r]):.3g}"
            )
        needed = np.ceil(layout.on_links(layout.loads * (1 - self.targets)) * (1 - 1e-12))
        np.maximum.at(needed, layout.link, layout.units * calls[layout.route])
        if (needed > self.most).any():
            j = int((needed > self.most).argmax())
            which = np.isin(np.arange(len(calls)), layout.route[layout.link == j]) & self._bound
            raise InputError(
                f"{layout.name_routes(which)} cannot all meet their max_loss: they would hold "
                f"more than the {self.most[j]:,} units that link {layout.names[j]!r} may have"
            )
        return np.minimum(self._round_up(needed.astype(np.int64)), self.most)

    def _thin(self, capacities: Ints) -> None:
        """Move the reduced loads towards their fixed point, by half steps."""
        layout = self._layout
        for _ in range(20):
            y = self._y(capacities) / self._width
            elsewhere = layout.along_routes(y)[layout.route] - layout.units * y[layout.link]
            before, reduced = self._offered, self._by_link(self._loads * np.exp(-elsewhere))
            self._offered = (before + reduced) / 2
            if (abs(reduced - before) <= 1e-2 * np.sqrt(before)).all():
                break

    def _y(self, capacities: Ints | Floats) -> Floats:
        loads = np.minimum(self._offered / self._width, 1e15)
        return _exponent(erlang.blocking(loads, capacities / self._width))

    def _predict(self, y: Floats) -> Floats:
        return self._factor * self._layout.along_routes(y / self._width)

    def _fewest(self, y: Floats) -> Ints:
        """The least capacities whose y is at most this, by bisection."""
        calls = erlang.servers(self._offered / self._width, np.maximum(-np.expm1(-y), 1e-300))
        enough = np.ceil(calls * self._width).astype(np.int64)
        too_few = np.maximum(enough - np.ceil(self._width).astype(np.int64), -1)
        while (enough - too_few > 1).any():
            middle = (enough + too_few + 1) // 2
            meets = self._y(middle) <= y
            enough, too_few = np.where(meets, middle, enough), np.where(meets, too_few, middle)
        return np.clip(self._round_up(enough), self.least, self.most)

    def _round_up(self, capacities: Ints) -> Ints:
        return -(-capacities // self.step) * self.step

    def _by_link(self, entries: Floats) -> Floats:
        return np.bincount(self._layout.link, entries, len(self.step)).astype(float)


def _exponent(loss: Floats) -> Floats:
    return -np.log1p(-np.minimum(loss, _CERTAIN))
