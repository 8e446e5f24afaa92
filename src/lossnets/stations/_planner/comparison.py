"""Allocations that were evaluated side by side."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lossnets._graph.legs import pass_on
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import jackknife_error, share_interval, t_quantile
from lossnets.stations._model.layout import Estimate, Layout

COUNTLESS = 1e200  # the arrivals behind a loss that is exact


@dataclass(frozen=True)
class Comparison:
    """What each allocation earns and loses. Arrays run by allocation, and then by route.

    Attributes
    ----------
    earned_without, losses_without
        The same with each replication left out in turn. If nothing is random, there is one row
        with nothing left out.
    arrivals
        The customers seen on each route.
    estimate
        Gives the whole estimate for one allocation, by its number.
    visits
        The effort that a simulation was given.
    """

    allocations: Ints
    earned: Floats
    losses: Floats
    earned_without: Floats
    losses_without: Floats
    arrivals: Floats
    estimate: Callable[[int], Estimate]
    visits: float = 0

    @classmethod
    def certain(cls, layout: Layout, allocations: Ints, estimates: list[Estimate]) -> "Comparison":
        """A comparison with nothing random in it."""
        earned, losses = outcomes(layout, allocations, np.array([[e.blocking for e in estimates]]))
        arrivals = np.full(losses.shape[-1], COUNTLESS)
        return cls(
            allocations, earned[0], losses[0], earned, losses, arrivals, estimates.__getitem__
        )

    def only(self, count: int) -> "Comparison":
        """The same for the first few allocations, which are whole numbers."""
        rows = self.allocations[:count].astype(np.int64), self.earned[:count], self.losses[:count]
        without = self.earned_without[:, :count], self.losses_without[:, :count]
        return Comparison(*rows, *without, self.arrivals, self.estimate, self.visits)

    def values(self, costs: Floats) -> Floats:
        """What each earns, less its columns at these costs."""
        return self.earned - self.allocations @ costs

    @property
    def exact(self) -> bool:
        """Whether nothing here is random."""
        return len(self.earned_without) == 1

    @cached_property
    def gain_errors(self) -> Floats:
        """The standard error of each allocation's value less that of the first."""
        return jackknife_error(self.earned_without - self.earned_without[:, :1])

    @cached_property
    def loss_errors(self) -> Floats:
        """The standard error of each loss."""
        return jackknife_error(self.losses_without) * (self.arrivals < COUNTLESS)

    @cached_property
    def loss_bounds(self) -> Floats:
        """The top of each loss's 95% interval."""
        if self.exact:
            return self.losses
        trials = np.broadcast_to(self.arrivals, self.losses.shape)
        t = t_quantile(len(self.losses_without))
        return share_interval(self.losses, self.loss_errors, trials, t)[1]


def outcomes(layout: Layout, allocations: Ints, blocking: Floats) -> tuple[Floats, Floats]:
    """The earnings and the routes' losses, from the blocking by sample, allocation and leg."""
    closed = np.array([layout.closed(row) for row in allocations])
    known = np.moveaxis(np.where(np.isnan(blocking), closed, blocking), -1, 0).copy()
    reach = np.zeros((layout.legs + 1, *known.shape[1:]))
    reach[layout.first_legs] = 1
    pass_on(reach, known, layout.if_served, layout.if_blocked)
    served, refused = np.moveaxis(reach[:-1] * [1 - known, known], 1, -1)
    losses = np.add.reduceat(
        refused * (layout.if_blocked == layout.legs), layout.first_legs, axis=-1
    )
    return served @ (layout.leg_rates * layout.rewards), np.minimum(losses, 1)
