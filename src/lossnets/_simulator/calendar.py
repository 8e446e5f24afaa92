"""Pending events, in a calendar and not a heap.

Time is cut into days, short enough that most hold no event, and the days wrap round a year.
Scheduling an event links it into its day; a bit a day lets a kernel skip 64 empty days at a
time. Both take constant time however many customers are in service. Within a day events are
kept in order, so the day's length affects the speed and never the result.

An event's `time` is in days. Its `kind` is the leg whose service it ends, or, counting on from the
last leg, the phase of a stream that it ends. Its `slot` is the part of the cycle in which its
customer arrived. Spare events form a list of their own.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import float64, uint32, uint64

from lossnets._compiled.intrinsics import likely, unlikely
from lossnets._compiled.jit import helper, inlined
from lossnets._compiled.random import uniform
from lossnets._compiled.replications import padded
from lossnets._compiled.samplers import EXPONENTIAL, PERIODIC, PLACE, draw, periodic_arrival
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Index, Record, Records, record
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import ARRIVED
from lossnets._simulator.tables import Tables

_EVENT = record(time=float64, later=uint32, kind=uint32, slot=uint32)
_CURSOR = record(day=uint64, spare=uint32)
_CLOCK = record(turns_a_day=float64, slots=float64, first=uint32)

# Shorter days mean fewer collisions, and a longer year fewer wrap-rounds, at the price of cache.
_DAYS_PER_EVENT = 16
_MEAN_STAYS_PER_YEAR = 8
_SHORTEST_YEAR, _DAYS_IN_CACHE = 2**12, 2**17
_COMPACT = 32  # the crowding of a calendar that is to be copied
_ONE, _SIX, _BIT = uint64(1), uint64(6), uint64(63)
NONE = uint64(0)  # event 0 ends every list, and is later than any other


class Calendar(NamedTuple):
    """The events, each day's first, a bit for each day that has one, and where the clock is."""

    events: Records
    days: np.ndarray
    marks: np.ndarray
    cursor: Records
    days_per_time: float
    places: Records  # of periodic streams, each at the index of its event
    clocks: Records  # at each route's first leg, how to find its slot; none unless there is a cycle


def empty(graph: Graph, fluid: Fluid, room: int, *, compact: bool = False) -> Calendar:
    """Return a calendar with room for so many customers, and days to suit the `fluid`.

    A `compact` one has long days and a short year. It is slower to use, and quicker to copy.
    """
    streams = len(graph.streams)
    days = _DAYS_PER_EVENT * _MEAN_STAYS_PER_YEAR * (fluid.in_service + streams)
    # A calendar too large for the cache gets up to four times longer days, and half the year.
    crowding = min(max(days / _DAYS_IN_CACHE, 1), 8)
    crowding, shortest = (_COMPACT, 64) if compact else (crowding, _SHORTEST_YEAR)
    year = 1 << math.ceil(math.log2(min(max(days / crowding, shortest), 2**24)))
    event_rate = fluid.service_rate + float(graph.stream_rates.sum())
    days_per_time = _DAYS_PER_EVENT * event_rate / crowding ** (2 / 3)

    clocks = np.zeros(graph.legs if graph.cycle else 0, _CLOCK)
    if cycle := graph.cycle:
        clocks["first"] = cycle.spare
        for name, leg in zip(graph.route_names, graph.first_legs, strict=True):
            if clock := cycle.clocks.get(name):
                # A hair under the count, so that rounding cannot reach a slot past the last.
                slots = len(clock.rates) - 1e-9
                clocks[leg] = 1 / (clock._cycle * days_per_time), slots, cycle.starts[name]
    return Calendar(
        events=padded(1 + streams + room, _EVENT),
        days=padded(year, uint32),
        marks=padded(year // 64, uint64),
        cursor=padded(1, _CURSOR),
        days_per_time=days_per_time,
        places=padded(1 + streams, PLACE),
        clocks=clocks,
    )


@helper
def start(tables: Tables, calendar: Calendar, steady: bool, rng: Record) -> None:
    """Clear the calendar, and enter each stream's first event.

    A stream begins in its first phase, or if `steady`, in one drawn from its steady state.
    """
    events, starts = calendar.events, tables.stream_starts
    for i in range(len(events)):
        events[i].time, events[i].later = 0.0, i + 1
    events[NONE].time, events[len(events) - 1].later = np.inf, NONE
    for i in range(len(calendar.marks)):
        calendar.marks[i] = 0
    calendar.cursor[0].day, calendar.cursor[0].spare = 0, len(starts)

    for i in range(1, len(starts)):
        phase, chance = starts[i - 1], steady * uniform(rng)
        while phase < starts[i] - 1 and chance > tables.phases[phase].share:
            phase, chance = phase + 1, chance - tables.phases[phase].share
        stay, place = tables.phases[phase].stay, calendar.places[i]
        if stay.law == PERIODIC:
            place.steps = place.cycles = place.left = place.time = 0
            delay = periodic_arrival(stay, place, tables.pool, rng)
        else:  # a random offset keeps streams of constant gaps from marching in step
            offset = 1.0 if stay.law == EXPONENTIAL else uniform(rng)
            delay = offset * draw(stay, tables.pool, rng)
        schedule(calendar, uint64(i), 0.0, delay, uint64(len(tables.legs) + phase))


@inlined
def schedule(calendar: Calendar, index: Index, now: float, delay: float, kind: Index) -> None:
    """Link an event into the day that is `delay` units of time on, behind any not later."""
    events, days, marks = calendar.events, calendar.days, calendar.marks
    event, time = events[index], now + delay * calendar.days_per_time
    event.time, event.kind = time, kind
    day = uint64(np.int64(min(time, 1e18))) & uint64(len(days) - 1)
    marked, mark = marks[day >> _SIX], _ONE << (day & _BIT)
    if likely(not marked & mark):  # this never waits for `days`, which may be out of cache
        marks[day >> _SIX] = marked | mark
        event.later, days[day] = NONE, index
        return
    ahead = days[day]
    if time < events[ahead].time:
        event.later, days[day] = ahead, index
    else:
        while events[events[ahead].later].time <= time:
            ahead = events[ahead].later
        event.later, events[ahead].later = events[ahead].later, index


@inlined
def look_ahead(calendar: Calendar, today: Index) -> tuple[Index, Index]:
    """Turn to a later day, or stay. Return it, and the event then due: `NONE` to look again."""
    wrap = uint64(len(calendar.days) - 1)
    day = today & wrap
    # The next 64 days' marks, which straddle two words.
    beyond = calendar.marks[((day + _BIT + _ONE) & wrap) >> _SIX] << _ONE
    ahead = calendar.marks[day >> _SIX] >> (day & _BIT) | beyond << (~day & _BIT)
    if unlikely(ahead == 0):
        return today + _BIT + _ONE, NONE
    today += trailing_zeros(ahead)
    index = uint64(calendar.days[today & wrap])
    if unlikely(calendar.events[index].time >= np.int64(today + _ONE)):  # in a later year
        return today + _ONE, NONE
    return today, index


@inlined
def unlink(calendar: Calendar, index: Index, today: Index) -> None:
    """Take today's first event out of the calendar."""
    day, later = today & uint64(len(calendar.days) - 1), calendar.events[index].later
    calendar.days[day] = later
    calendar.marks[day >> _SIX] ^= uint64(later == NONE) << (day & _BIT)


@inlined
def move_stream(tables: Tables, calendar: Calendar, index: Index, rng: Record) -> Index:
    """Carry out a stream's event, and schedule its next. Return the leg of any new customer."""
    event, outside = calendar.events[index], uint64(len(tables.legs))
    phase = tables.phases[event.kind - outside]
    first, last = uint64(phase.first), uint64(phase.last)
    if first < last:
        chance = uniform(rng)
        while first < last:
            middle = (first + last) >> _ONE
            if chance < tables.moves[middle].cut:
                last = middle
            else:
                first = middle + _ONE
    move = tables.moves[first]
    if phase.stay.law == PERIODIC:
        since, wait = 0.0, periodic_arrival(phase.stay, calendar.places[index], tables.pool, rng)
    else:
        since, wait = event.time, draw(tables.phases[move.after].stay, tables.pool, rng)
    schedule(calendar, index, since, wait, outside + move.after)
    return uint64(move.leg)


@inlined
def count_arrival(calendar: Calendar, leg: Index, day: float, by_slot: np.ndarray) -> Index:
    """Count a customer who comes to this first leg, and return their slot of the cycle."""
    if leg >= uint64(len(calendar.clocks)):
        return uint64(0)
    clock = calendar.clocks[leg]
    turns = day * clock.turns_a_day
    slot = clock.first + uint64(np.int64((turns - np.floor(turns)) * clock.slots))
    by_slot[slot, ARRIVED] += 1
    return slot
