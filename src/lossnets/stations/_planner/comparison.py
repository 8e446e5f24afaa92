"""Allocations that were evaluated side by side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lossnets._graph.legs import pass_on
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import jackknife_error, share_interval, t_quantile
from lossnets.stations._model.layout import Estimate, Layout

COUNTLESS = 1e200  # the arrivals behind a loss that is exact


@dataclass(frozen=True)
class Comparison:
    """What each allocation earns and loses.

    Attributes
    ----------
    all_earned, all_losses
        By sample, allocation and, for the losses, route. The first sample is the whole run. Each
        other leaves out one replication, so there are none if nothing is random.
    arrivals
        The customers seen on each route.
    estimate
        Gives the whole estimate for one allocation, by its number.
    visits
        The effort that a simulation was given.
    """

    allocations: Ints
    all_earned: Floats
    all_losses: Floats
    arrivals: Floats
    estimate: Callable[[int], Estimate]
    visits: float = 0

    @classmethod
    def of(
        cls, layout: Layout, rows: Ints, blocking: Floats, estimate: Callable[[int], Estimate]
    ) -> "Comparison":
        """Follow the customers, given the blocking by sample, allocation and leg."""
        closed = np.array([layout.closed(row) for row in rows])
        known = np.moveaxis(np.where(np.isnan(blocking), closed, blocking), -1, 0).copy()
        reach = np.zeros((layout.legs + 1, *known.shape[1:]))
        reach[layout.first_legs] = 1
        pass_on(reach, known, layout.if_served, layout.if_blocked)
        served, refused = np.moveaxis(reach[:-1] * [1 - known, known], 1, -1)
        earned, lost = served @ (layout.leg_rates * layout.rewards), layout.lost(refused)
        return cls(rows, earned, np.minimum(lost, 1), np.full(lost.shape[2], COUNTLESS), estimate)

    def only(self, count: int) -> "Comparison":
        """Keep only the first few allocations, which are whole numbers."""
        earned, losses = self.all_earned[:, :count], self.all_losses[:, :count]
        rows = self.allocations[:count].astype(np.int64)
        return replace(self, allocations=rows, all_earned=earned, all_losses=losses)

    def values(self, costs: Floats) -> Floats:
        """What each earns, less its columns at these costs."""
        return np.asarray(self.all_earned[0] - self.allocations @ costs)

    @property
    def losses(self) -> Floats:
        """By allocation and route."""
        return np.asarray(self.all_losses[0])

    @property
    def exact(self) -> bool:
        """Whether nothing here is random."""
        return len(self.all_earned) == 1

    @cached_property
    def gain_errors(self) -> Floats:
        """The standard error of each allocation's value less that of the first."""
        return jackknife_error((self.all_earned - self.all_earned[:, :1])[1 - self.exact :])

    @cached_property
    def loss_errors(self) -> Floats:
        """The standard error of each loss, in a simulation."""
        return jackknife_error(self.all_losses[1:]) * (self.arrivals < COUNTLESS)

    @cached_property
    def loss_bounds(self) -> Floats:
        """The top of each loss's 95% interval."""
        if self.exact:
            return self.losses
        trials = np.broadcast_to(self.arrivals, self.losses.shape)
        t = t_quantile(len(self.all_losses) - 1)
        return share_interval(self.losses, self.loss_errors, trials, t)[1]
