"""Simulate up to 64 allocations at once, on the very same customers.

Nobody waits in a loss network, so the moment at which a customer would reach a station does not
depend on the allocation: only whether they are still there to reach it. One calendar of events
therefore serves every allocation. Each has a *lane*, and an event carries a bit a lane, set where
its customer is present. A visit is a few vector instructions across all the lanes.

Lanes share every arrival and service time, so the difference between two close allocations has
far less noise than either has alone. Lanes may differ in their reserves as well as their servers.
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
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Index, Ints, Record, Records, record
from lossnets._simulator.admission import give_back
from lossnets._simulator.records import ACCEPTED, BLOCKED
from lossnets._simulator.tables import WHOLE, Tables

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
def _above(context: Any, record: Any, less: Any, level: Any) -> Any:
    """A bit for each lane in which one record, `less` another, exceeds `level`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = (builder.bitcast(argument, _FLOATS.as_pointer()) for argument in arguments[:2])
        values = builder.fsub(*(builder.load(place, align=4, typ=_FLOATS) for place in places))
        above = builder.fcmp_ordered(">", values, _spread(builder, arguments[2], _FLOATS))
        return builder.bitcast(above, ir.IntType(LANES))

    return types.uint64(record, less, types.float32), emit


class Lanes(NamedTuple):
    """The state of every allocation."""

    idle: Records  # by station of the `Tables`: the servers
    free: Records
    reserves: Records  # none, and then each that the allocations choose
    choices: Ints  # by leg: which of those it keeps
    present: np.ndarray  # by event: a bit for each lane that has its customer
    tallies: Records  # by leg, and `BLOCKED` or `ACCEPTED`
    everyone: np.uint64  # a bit for each lane in use


def empty(graph: Graph, allocations: np.ndarray, events: int) -> Lanes:
    """Return a lane for each row of `allocations`."""
    stations, columns = len(graph.names), np.insert(allocations.T, len(graph.names), 0, axis=0)
    given = padded(len(columns), _SERVERS)
    given["lanes"][:, : len(allocations)] = np.minimum(columns, MAX_COUNT)
    return Lanes(
        idle=given[: stations + 1],
        free=padded(stations + 1, _SERVERS),
        reserves=given[stations:],
        choices=np.maximum(graph.leg_columns - stations + 1, 0),
        present=padded(events, uint64),
        tallies=padded(2 * graph.legs, _COUNTS).reshape(graph.legs, 2),
        everyone=uint64(2 ** len(allocations) - 1),
    )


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
    here, reserve = tables.legs[leg], lanes.reserves[uint64(lanes.choices[leg])]
    admitted = trying & _fits(lanes.free[here.station], reserve, here.need / WHOLE, rng)
    admitted &= _others_fit(here, tables.claims, lanes.free, reserve, rng)
    here.accepted += 1
    if admitted:
        _add_claims(here, tables.claims, lanes.free, admitted, -1)
        _add(lanes.tallies[leg, ACCEPTED], admitted, uint32(1))
        give_back(tables, here, now, -np.int64(admitted & uint64(1)))
    if admitted != trying:
        _add(lanes.tallies[leg, BLOCKED], trying ^ admitted, uint32(1))
    return uint64(admitted)


@inlined
def release(tables: Tables, lanes: Lanes, here: Record, leaving: Index, now: float) -> None:
    """End a service in these lanes."""
    _add_claims(here, tables.claims, lanes.free, leaving, 1)
    give_back(tables, here, now, np.int64(leaving & uint64(1)))


@inlined
def _fits(free: Record, reserve: Record, need: float, rng: Record) -> Any:
    """The lanes in which a station has room. A fraction of a server is there with that chance."""
    return _above(free, reserve, float32(need - 1 + uniform(rng) * (1 - 2.0**-24 * need)))


@inlined
def _others_fit(
    here: Record, claims: Records | None, free: Records, reserve: Record, rng: Record
) -> Any:
    fitting = ~uint64(0)
    if claims is not None:
        for i in range(here.more, here.end):
            fitting &= _fits(free[claims[i].station], reserve, float(claims[i].need), rng)
    return fitting


@inlined
def _add_claims(
    here: Record, claims: Records | None, free: Records, lanes: Index, times: int
) -> None:
    _add(free[here.station], lanes, float32(times * (here.units // WHOLE)))
    if claims is not None:
        for i in range(here.more, here.end):
            _add(free[claims[i].station], lanes, float32(times * np.int64(claims[i].units)))


@helper
def bank(lanes: Lanes, leg: int, tries: np.ndarray) -> None:
    """Move one leg's tallies into `tries`, which runs by outcome and lane."""
    for outcome in range(2):
        tally = lanes.tallies[leg, outcome].lanes
        for lane in range(tries.shape[1]):
            tries[outcome, lane], tally[lane] = tally[lane], 0
