"""The rule for admitting a customer, which the event kernel and the fast path share.

`here` is a row of the legs, which keeps its own counts. A function that takes the `claims` by
themselves is compiled without their loop where they are None.
"""

import numpy as np
from numpy import int64, uint64

from lossnets._compiled.intrinsics import likely, unlikely
from lossnets._compiled.jit import inlined
from lossnets._compiled.random import bits
from lossnets._numerics.arrays import Ints, Record, Records
from lossnets._simulator.tables import WHOLE, Tables


@inlined
def admit(tables: Tables, here: Record, now: float, rng: Record) -> bool:
    """Give a customer all that a leg claims, if there is room for it. Return whether there was."""
    free, claims = tables.free, tables.claims
    if _fits(here.need - free[here.station], rng) and _others_fit(here, claims, free, rng):
        give_back(tables, here, now, -1)
        here.accepted += 1
        return True
    here.blocked += 1
    return False


@inlined
def give_back(tables: Tables, here: Record, now: float, times: int) -> None:
    """Return a leg's servers as a service ends. With `times` of -1, take them as it starts."""
    add_claims(here, tables.claims, tables.free, times)
    here.held += times * now


@inlined
def add_claims(here: Record, claims: Records | None, totals: np.ndarray, times: float) -> None:
    """Add the units that a leg claims, so many times, to the total of each of its stations."""
    totals[here.station] += times * here.units
    if claims is not None:
        for i in range(here.more, here.end):
            totals[claims[uint64(i)].station] += times * WHOLE * claims[uint64(i)].units


@inlined
def _fits(shortfall: int, rng: Record) -> bool:
    """Whether a station has room. A fraction of a server is there with that probability."""
    if likely(shortfall <= 0):
        return True
    return bool(unlikely(shortfall < WHOLE) and shortfall <= int64(bits(rng) >> uint64(32)))


@inlined
def _others_fit(leg: Record, claims: Records | None, free: Ints, rng: Record) -> bool:
    if claims is not None:
        for i in range(leg.more, leg.end):
            claim = claims[uint64(i)]
            if not _fits(WHOLE * claim.need - free[claim.station], rng):
                return False
    return True
