"""What every simulator is asked for, and what it returns. None of this needs numba."""

from typing import NamedTuple

from lossnets._numerics.arrays import Floats, Ints

BLOCKED, ACCEPTED = 0, 1  # the outcomes of a try at a leg
ARRIVED, LOST = 0, 1  # the counts in a slot of the cycle


class RunLength(NamedTuple):
    """Each replication is a warm-up, then up to `batches` batches, ending early under `width`."""

    warm_up: float
    batch: float
    batches: int
    width: float
    replications: int

    @property
    def duration(self) -> float:
        """The most simulated time that all replications together can take."""
        return self.replications * (self.warm_up + self.batch * self.batches)


class Observations(NamedTuple):
    """What each replication saw after its warm-up, and the effort that they all took."""

    tries: Ints  # by replication, leg, and `BLOCKED` or `ACCEPTED`
    busy: Floats  # by replication and station: the servers in use, averaged over time
    by_slot: Ints  # by replication, slot of the cycle, and `ARRIVED` or `LOST`
    visits: int  # the tries at legs that take servers, warm-ups included
