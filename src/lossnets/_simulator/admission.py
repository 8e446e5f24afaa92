"""The rule for admitting a customer, which the event kernel and the fast path share.

`free` has each station's free servers, in fixed point. Each leg keeps its own counts.
"""

from numpy import int64, uint64

from lossnets._compiled.intrinsics import likely
from lossnets._compiled.jit import helper, inlined
from lossnets._compiled.random import bits
from lossnets._numerics.arrays import Index, Ints, Record, Records
from lossnets._simulator.tables import WHOLE, Tables


@inlined
def enter(tables: Tables, free: Ints, leg: Index, now: float, rng: Record) -> Index:
    """Follow a customer from `leg` until one admits them. Return that one, or the outside."""
    while likely(leg < uint64(len(tables.legs))):
        here = tables.legs[leg]
        if _fits(here.need - free[here.station], rng) and _others_fit(
            here, tables.claims, free, rng
        ):
            free[here.station] -= here.units
            _add_others(here, tables.claims, free, -1)
            here.accepted += 1
            here.held -= now
            break
        here.blocked += 1
        leg = uint64(here.if_blocked)
    return leg


@inlined
def leave(tables: Tables, free: Ints, leg: Index, now: float) -> Index:
    """End a service, and return the leg that the customer tries next."""
    here = tables.legs[leg]
    free[here.station] += here.units
    _add_others(here, tables.claims, free, 1)
    here.held += now
    return uint64(here.if_served)


@inlined
def _fits(shortfall: int, rng: Record) -> bool:
    """Whether a station has room. A fraction of a server is there with that probability."""
    return likely(shortfall <= 0) or (not likely(shortfall >= WHOLE) and _by_chance(shortfall, rng))


@helper
def _by_chance(shortfall: int, rng: Record) -> bool:
    return bool(shortfall <= int64(bits(rng) >> uint64(32)))


@inlined
def _others_fit(leg: Record, claims: Records | None, free: Ints, rng: Record) -> bool:
    if claims is not None:
        for i in range(leg.more, leg.end):
            claim = claims[uint64(i)]
            if not _fits(claim.need - free[claim.station], rng):
                return False
    return True


@inlined
def _add_others(leg: Record, claims: Records | None, free: Ints, sign: int) -> None:
    if claims is not None:
        for i in range(leg.more, leg.end):
            claim = claims[uint64(i)]
            free[claim.station] += sign * claim.units
