"""The fast path, for networks in which every time is exponential. It needs no list of events.

Give each customer in service an alarm that rings at the fastest service rate, and each move of a
stream an alarm at its own rate. One uniform number then picks the next alarm to ring. A slower
service ignores the right share of its alarms, and a stream ignores those of the phases that it is
not in. The clock moves on by the mean time between alarms, which leaves every long-run figure as
it was. Time is counted in the shortest mean service.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import float64, int64, uint32, uint64

from lossnets._compiled.intrinsics import below, likely, local_record, unlikely
from lossnets._compiled.jit import helper, inlined
from lossnets._compiled.random import STATE, bits, copied
from lossnets._compiled.replications import FULL, PULSE, REACHED, RUNNING, padded
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Index, Ints, Record, Records, record
from lossnets._simulator.admission import admit, give_back
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import RunLength
from lossnets._simulator.tables import WHOLE, Tables

# `advance` keeps the `picker` of alarms in registers. `read` only stops a load being optimised out.
_CURSOR = record(time=float64, customers=uint64, read=uint32, picker=STATE)
_LEAST_USEFUL = 0.3  # the share of alarms that must have an effect, to beat the event kernel
_RATES = 1e-3, 1e9  # over the fastest service rate: those that fixed point holds well
_FEWEST_ARRIVALS = 50  # in a replication: with fewer, mean times cannot stand in for random ones


class Alarms(NamedTuple):
    """Everything that can ring, and where the clock is."""

    customers: np.ndarray  # the leg of each, in no order
    phases: Ints  # of the streams
    edges: np.ndarray  # the running total of the moves' rates, in fixed point
    guide: np.ndarray  # where to start looking for a move, for each bin of that total
    shift: np.uint64  # the bits in a bin
    cursor: Records


def suits(graph: Graph, fluid: Fluid, length: RunLength) -> bool:
    """Whether the network is supported, few alarms would be ignored, and the run is not tiny."""
    arrivals = length.batch * length.batches * graph.stream_event_rate
    if not graph.shortcuts.fast_path or arrivals < _FEWEST_ARRIVALS:
        return False
    shortest, moves = graph.leg_means.min(), graph.tables.moves["rate"].sum()
    alarms = moves + fluid.in_service / shortest
    in_range = moves * shortest > _RATES[0] and alarms * shortest < _RATES[1]
    return bool(in_range and fluid.service_rate + graph.stream_event_rate > _LEAST_USEFUL * alarms)


def empty(graph: Graph, room: int) -> Alarms:
    """Return the alarms, with room for so many customers."""
    customers, phases = padded(room, uint32), padded(len(graph.streams), int64)
    return Alarms(customers, phases, *_index_of_moves(graph), padded(1, _CURSOR))


@lru_cache(maxsize=1)
def _index_of_moves(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.uint64]:
    """Return the `edges`, `guide` and `shift` of `Alarms`, which all runs of a network share."""
    rates = graph.tables.moves["rate"] * graph.leg_means.min()
    edges = np.ceil(WHOLE * np.cumsum(rates)).astype(uint64)
    bins = 2 * len(edges) + 64  # more would shorten the search for a move, but crowd the cache
    shift = max(int(edges[-1] // bins).bit_length() - 1, 0)
    guide = np.searchsorted(edges, np.arange(0, edges[-1], 2**shift, dtype=uint64), "right")
    return edges, guide.astype(uint32), uint64(shift)


@helper
def start(tables: Tables, alarms: Alarms, rng: Record) -> None:
    """Begin a replication."""
    cursor, picker = alarms.cursor[0], alarms.cursor[0].picker
    cursor.time = cursor.customers = picker.counter = 0
    picker.a, picker.b, picker.c = bits(rng), bits(rng), bits(rng)
    for stream in range(len(alarms.phases)):
        alarms.phases[stream] = tables.stream_starts[stream]


@helper
def advance(tables: Tables, alarms: Alarms, until: float, rng: Record) -> int:
    """Run for about a pulse, and return why it stopped."""
    customers, phases, edges, guide, shift, cursor = alarms
    now, count = cursor[0].time, cursor[0].customers
    one, half, legs, outside = uint64(1), uint64(32), tables.legs, uint64(len(tables.legs))
    streams, picker = edges[len(edges) - 1], copied(cursor[0].picker, local_record(rng))
    stop = min(until, now + PULSE * WHOLE / int64((count << half) + streams))
    while True:
        total = (count << half) + streams
        then = now + WHOLE / int64(total)
        if unlikely(then > stop):
            break
        now, point = then, below(bits(picker), total)
        place = point >> half
        likely_next = below(bits(copied(picker, local_record(rng))), total)
        _prefetch(tables, tables.claims, alarms, likely_next, count)
        if likely(place < count):
            here = legs[customers[place]]
            if unlikely(uint32(point) > here.pace):
                continue
            give_back(tables, here, now, 1)
            leg = uint64(here.if_served)
        else:
            point -= count << half
            index = uint64(guide[point >> shift])
            while edges[index] <= point:
                index += one
            move = tables.moves[index]
            if phases[move.stream] != move.before:
                continue
            if count == uint64(len(customers)):
                return FULL
            phases[move.stream], leg = move.after, uint64(move.leg)
            place, count = count, count + one
        while likely(leg < outside) and not admit(tables, legs[leg], now, rng):
            leg = uint64(legs[leg].if_blocked)
        customers[place] = leg
        if unlikely(leg >= outside):
            count -= one
            customers[place] = customers[count]
    cursor[0].time, cursor[0].customers = now, count
    copied(picker, cursor[0].picker)
    return REACHED if stop == until else RUNNING


@inlined
def _prefetch(
    tables: Tables, claims: Records | None, alarms: Alarms, point: Index, present: Index
) -> None:
    """Read the claims that the alarm at a `point` will probably need, so that they are in cache.

    This changes no result, and saves time on networks too large for the cache. The point is
    decoded as in `advance`, with so many customers `present`, but with no search past the guide.
    """
    if claims is not None:
        if point >> uint64(32) < present:
            leg = alarms.customers[point >> uint64(32)]
        else:
            leg = tables.moves[alarms.guide[(point - (present << uint64(32))) >> alarms.shift]].leg
        if leg < len(tables.legs):
            alarms.cursor[0].read = claims[uint64(tables.legs[leg].end - 1)].station
