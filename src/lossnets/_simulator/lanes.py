"""Simulate up to 64 allocations at once, on the very same customers.

Nobody waits in a loss network, so the moment at which a customer would reach a station does not
depend on the allocation: only whether they are still there to reach it. One calendar of events
therefore serves every allocation. Each has a *lane*, and an event carries a bit a lane, set where
its customer is present. A visit is a few vector instructions across all the lanes.

Lanes share every arrival and service time, so the difference between two close allocations has
far less noise than either has alone. Each leg must take a single server, with no reserve.
Every stream starts in a phase drawn from its steady state, so slow bursts need no warm-up.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import float32, uint32, uint64

from lossnets._compiled.jit import helper, inlined
from lossnets._compiled.random import uniform
from lossnets._compiled.replications import padded
from lossnets._numerics.arrays import Index, Record, Records, record
from lossnets._simulator.admission import give_back
from lossnets._simulator.records import ACCEPTED, BLOCKED
from lossnets._simulator.tables import Tables

LANES = 64
MAX_COUNT = 2**24  # servers are counted in single precision

_SERVERS = record(lanes=(float32, LANES))
_COUNTS = record(lanes=(uint32, LANES))
_FLOATS, _INTEGERS, _BITS = (
    ir.VectorType(kind, LANES) for kind in (ir.FloatType(), ir.IntType(32), ir.IntType(1))
)


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS([0] * LANES))


@intrinsic
def _add(context: Any, record: Any, lanes: Any, amount: Any) -> Any:
    """Add `amount` to each of a record's lanes whose bit is set in `lanes`."""
    vector, kind = (
        (_FLOATS, types.float32) if record.dtype == _SERVERS else (_INTEGERS, types.uint32)
    )

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = builder.bitcast(arguments[0], vector.as_pointer())
        before = builder.load(place, align=4, typ=vector)
        add = builder.fadd if vector is _FLOATS else builder.add
        after = add(before, _spread(builder, arguments[2], vector))
        chosen = builder.bitcast(arguments[1], _BITS)
        builder.store(builder.select(chosen, after, before), place, align=4)

    return types.void(record, types.uint64, kind), emit


@intrinsic
def _above(context: Any, record: Any, level: Any) -> Any:
    """A bit for each of a record's lanes that exceeds `level`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = builder.bitcast(arguments[0], _FLOATS.as_pointer())
        values = builder.load(place, align=4, typ=_FLOATS)
        above = builder.fcmp_ordered(">", values, _spread(builder, arguments[1], _FLOATS))
        return builder.bitcast(above, ir.IntType(LANES))

    return types.uint64(record, types.float32), emit


class Lanes(NamedTuple):
    """The state of every allocation."""

    idle: Records  # by station: the servers
    free: Records
    present: np.ndarray  # by event: a bit for each lane that has its customer
    tallies: Records  # by leg, and `BLOCKED` or `ACCEPTED`
    everyone: np.uint64  # a bit for each lane in use


def empty(allocations: np.ndarray, legs: int, events: int) -> Lanes:
    """Return a lane for each row of `allocations`."""
    idle = np.zeros(allocations.shape[1], _SERVERS)
    idle["lanes"][:, : len(allocations)] = np.minimum(allocations.T, MAX_COUNT)
    free, tallies = padded(len(idle), _SERVERS), padded(2 * legs, _COUNTS).reshape(legs, 2)
    return Lanes(idle, free, padded(events, uint64), tallies, uint64(2 ** len(allocations) - 1))


@helper
def start(lanes: Lanes) -> None:
    """Begin a replication."""
    for station in range(len(lanes.idle)):
        lanes.free[station] = lanes.idle[station]


@inlined
def admit(tables: Tables, lanes: Lanes, leg: Index, trying: Index, now: float, rng: Record) -> Any:
    """Return the lanes that admit a customer, of those in which they are `trying` a leg.

    The tables count each visit once, and follow the servers of the first lane.
    """
    here, station = tables.legs[leg], lanes.free[tables.legs[leg].station]
    # A fraction of a server is there with that probability.
    admitted = trying & _above(station, float32(uniform(rng) * (1 - 2.0**-24)))
    here.accepted += 1
    if admitted:
        _add(station, admitted, float32(-1))
        _add(lanes.tallies[leg, ACCEPTED], admitted, uint32(1))
        give_back(tables, here, now, -np.int64(admitted & uint64(1)))
    if admitted != trying:
        _add(lanes.tallies[leg, BLOCKED], trying ^ admitted, uint32(1))
    return uint64(admitted)


@inlined
def release(tables: Tables, lanes: Lanes, here: Record, leaving: Index, now: float) -> None:
    """End a service in these lanes."""
    _add(lanes.free[here.station], leaving, float32(1))
    give_back(tables, here, now, np.int64(leaving & uint64(1)))


@helper
def bank(lanes: Lanes, leg: int, tries: np.ndarray) -> None:
    """Move one leg's tallies into `tries`, which runs by outcome and lane."""
    for outcome in range(2):
        tally = lanes.tallies[leg, outcome].lanes
        for lane in range(tries.shape[1]):
            tries[outcome, lane], tally[lane] = tally[lane], 0
