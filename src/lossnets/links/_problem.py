"""What sizing is asked: the targets, the costs and the bounds, as arrays."""

import numpy as np
import scipy

from lossnets import erlang
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.rounding import snapped
from lossnets._planning.targets import Targets
from lossnets._validation.errors import InputError
from lossnets.links._layout import Layout
from lossnets.links._model import MAX_UNITS


class Problem:
    """One network's sizing problem.

    Attributes
    ----------
    targets, limits
        The routes' targets, and each one's ``max_loss`` or 1.
    step
        Capacity is of use only in multiples of this, the greatest divisor of a link's units.
    least, most
        The model's bounds, narrowed to where the answer can lie.
    widest, spread
        By link: the most units of one call, and the standard deviation of the units offered.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        links, self.targets = layout.network.links, Targets(layout.network.routes)
        self.limits = self.targets.limits
        if not self.targets.given.any():
            raise InputError("no route has a max_loss below 1, so there is nothing to size for")
        self.step, self.widest = np.zeros((2, len(links)), np.int64)
        np.gcd.at(self.step, layout.link, layout.units)
        np.maximum.at(self.widest, layout.link, layout.units)
        self.step = np.maximum(self.step, 1)
        squares = layout.units**2.0 * layout.loads[layout.route]
        self.spread = np.sqrt(np.bincount(layout.link, squares, len(links)))
        self.most = np.array([MAX_UNITS if (m := x.max_capacity) is None else m for x in links])
        self.least = np.maximum([link.min_capacity or 0 for link in links], self._needed())

    def first_guess(self) -> Ints:
        """The normal approximation's capacity for each link's strictest target."""
        layout, strictest = self.layout, np.ones(len(self.step))
        np.minimum.at(strictest, layout.link, self.limits[layout.route])
        deviations = -scipy.special.ndtri(np.minimum(strictest, 0.5))
        skew = self.widest * (1 + deviations**2 / 6)
        enough = layout.on_links(layout.loads) * (1 - strictest) + deviations * self.spread + skew
        enough = snapped(np.minimum(enough * (strictest < 1), MAX_UNITS))
        return self.moved(enough.astype(np.int64), 0)

    def moved(self, capacities: Ints, steps: Ints | int) -> Ints:
        """Each link's capacity so many useful steps up, within its bounds."""
        return np.clip(self._round_up(capacities) + steps * self.step, self.least, self.most)

    def meets(self, loss: Floats) -> bool:
        """Whether these losses are within the targets."""
        return bool(self.targets.met(loss).all())

    def is_cheaper(self, capacities: Ints, than: Ints | None) -> bool:
        """Whether the first costs less, or the same with fewer units."""
        if than is None:
            return True
        costs, change = self.layout.costs, capacities - than
        tie = abs(costs @ change) <= 1e-12 * (costs @ abs(change))
        return bool(change.sum() < 0 if tie else costs @ change < 0)

    def _needed(self) -> Ints:
        """Capacities below which a target certainly fails. Refuse one that is out of reach."""
        layout = self.layout
        # Other traffic can only add to what a route would lose with the network to itself.
        calls = erlang.servers(layout.loads, self.limits)
        if (which := calls > (fit := layout.most_calls(self.most))).any():
            r = int(which.argmax())
            span = layout.by_route.span(r)
            j = layout.link[span][(self.most[layout.link[span]] // layout.units[span]).argmin()]
            raise self.targets.impossible(
                r,
                f"link {layout.names[j]!r} may have at most {self.most[j]:,} units, at which the "
                f"route alone loses {erlang.blocking(layout.loads[r], fit[r]):.3g}",
            )
        needed = np.ceil(snapped(layout.on_links(layout.loads * (1 - self.limits))))
        np.maximum.at(needed, layout.link, layout.units * calls[layout.route])
        if (needed > self.most).any():
            j = int((needed > self.most).argmax())
            which = (
                np.isin(np.arange(len(calls)), layout.route[layout.link == j]) & self.targets.given
            )
            raise self.targets.impossible(
                int(which.argmax()),
                f"within their targets, {layout.name_routes(which)} would hold more than the "
                f"{self.most[j]:,} units that link {layout.names[j]!r} may have",
            )
        return np.minimum(self._round_up(needed.astype(np.int64)), self.most)

    def _round_up(self, capacities: Ints) -> Ints:
        return -(-capacities // self.step) * self.step
