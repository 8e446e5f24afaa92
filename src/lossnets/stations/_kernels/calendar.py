"""Pending events, in a calendar and not a heap.

Time is cut into days, short enough that most hold no event, and the days wrap round a year.
Scheduling an event links it into its day; a bit a day lets a kernel skip 64 empty days at a
time. Both take constant time however many customers are in service. Within a day events are
kept in order, so the day's length affects the speed and never the result.

An event's `time` is in days. Its `kind` is the leg whose service it ends, or, counting on from the
last leg, the phase of a stream that it ends. Spare events form a list of their own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint32, uint64

from lossnets._compiled.jit import compiled
from lossnets._compiled.random import uniform
from lossnets._compiled.samplers import EXPONENTIAL, PERIODIC, PLACE, draw, periodic_arrival
from lossnets._numerics.arrays import Floats
from lossnets.stations._model.compiled import CompiledNetwork
from lossnets.stations._model.layout import Layout

_EVENT = np.dtype([("time", np.float64), ("later", uint32), ("kind", uint32)], align=True)
_CURSOR = np.dtype([("day", uint64), ("spare", uint32)], align=True)

# Shorter days mean fewer collisions, and a longer year fewer wrap-rounds, at the price of cache.
_DAYS_PER_EVENT = 16
_MEAN_STAYS_PER_YEAR = 4
_SHORTEST_YEAR, _DAYS_IN_CACHE = 2**12, 2**16
_ONE, _SIX, _BIT = uint64(1), uint64(6), uint64(63)
NONE = uint32(0)  # event 0 ends every list, and is later than any other


class Calendar(NamedTuple):
    """The events, each day's first, a bit for each day that has one, and where the clock is."""

    events: Any
    days: Any
    marks: Any
    cursor: Any
    days_per_time: float
    places: Any  # of periodic streams, each at the index of its event


def dimensions(layout: Layout, served: Floats, in_service: float) -> tuple[float, int]:
    """The days in a unit of time and in a year, given each station's rough rate of services."""
    pending = in_service + len(layout.streams)
    year = _DAYS_PER_EVENT * _MEAN_STAYS_PER_YEAR * pending
    # A calendar too large for the cache gets up to four times longer days, and half the year.
    crowding = min(max(year / _DAYS_IN_CACHE, 1), 8)
    event_rate = float(served.sum() + layout.stream_rates.sum())
    year = min(max(year / crowding, _SHORTEST_YEAR), 2**24)
    return _DAYS_PER_EVENT * event_rate / crowding ** (2 / 3), 1 << math.ceil(math.log2(year))


@compiled
def opened(
    network: CompiledNetwork, size: Any, first_phases: Any, rng: Any, steady: bool
) -> Calendar:
    """A calendar with each stream's first event. `steady` spares Markovian streams a jolt."""
    days_per_time, year = size
    days, marks = np.zeros(year, uint32), np.zeros(year // 64, uint64)
    events, cursor = np.zeros(len(first_phases) + 1, _EVENT), np.zeros(1, _CURSOR)
    events[NONE].time = np.inf
    calendar = grown(
        Calendar(events, days, marks, cursor, days_per_time, np.zeros(len(events), PLACE))
    )
    for i, phase in enumerate(first_phases):
        # A random offset keeps streams of constant gaps from marching in step.
        offset, stay = uniform(rng), network.phases[phase].stay
        share = 1.0 if steady and stay.law == EXPONENTIAL else offset
        if stay.law == PERIODIC:
            delay = periodic_arrival(stay, calendar.places[i + 1], network.pool, rng)
        else:
            delay = share * draw(stay, network.pool, rng)
        schedule(calendar, uint32(i + 1), 0.0, delay, len(network.legs) + phase)
    return calendar


@compiled
def grown(calendar: Calendar) -> Calendar:
    """The calendar with room for more events, all of it added to the list of spare ones."""
    before, days, marks, cursor, days_per_time, places = calendar
    events = np.zeros(2 * len(before) + 64, _EVENT)
    for i in range(len(before)):
        events[i] = before[i]
    for i in range(len(before), len(events) - 1):
        events[i].later = i + 1
    events[len(events) - 1].later, cursor[0].spare = cursor[0].spare, len(before)
    return Calendar(events, days, marks, cursor, days_per_time, places)


@compiled(forceinline=True, _nrt=False)
def schedule(calendar: Calendar, index: Any, now: float, delay: float, kind: Any) -> None:
    """Link an event into the day that is `delay` units of time on, behind any not later."""
    events, days, marks, _, days_per_time, _ = calendar
    event, time = events[index], now + delay * days_per_time
    event.time, event.kind = time, kind
    day = uint64(np.int64(min(time, 1e18))) & uint64(len(days) - 1)
    marked, mark = marks[day >> _SIX], _ONE << (day & _BIT)
    if not marked & mark:  # the usual case never waits for `days`, which may be out of cache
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


@compiled(forceinline=True, _nrt=False)
def look_ahead(calendar: Calendar, today: Any) -> tuple[Any, Any]:
    """Turn to a later day, or stay. Return it, and the event then due: `NONE` to look again."""
    wrap = uint64(len(calendar.days) - 1)
    day = today & wrap
    # The next 64 days' marks, which straddle two words.
    beyond = calendar.marks[((day + _BIT + _ONE) & wrap) >> _SIX] << _ONE
    ahead = calendar.marks[day >> _SIX] >> (day & _BIT) | beyond << (~day & _BIT)
    if ahead == 0:
        return today + _BIT + _ONE, NONE
    today += trailing_zeros(ahead)
    index = calendar.days[today & wrap]
    if calendar.events[index].time >= np.int64(today + _ONE):  # in a later year
        return today + _ONE, NONE
    return today, index


@compiled(forceinline=True, _nrt=False)
def unlink(calendar: Calendar, index: Any, today: Any) -> None:
    """Take today's first event out of the calendar."""
    day, later = today & uint64(len(calendar.days) - 1), calendar.events[index].later
    calendar.days[day] = later
    calendar.marks[day >> _SIX] ^= uint64(later == NONE) << (day & _BIT)


@compiled(forceinline=True, _nrt=False)
def move_stream(
    network: CompiledNetwork, calendar: Calendar, clocks: Any, index: Any, rng: Any
) -> Any:
    """Carry out a stream's event, and schedule its next. Return the leg of any new customer."""
    event, outside = calendar.events[index], uint32(len(network.legs))
    phase = network.phases[uint32(event.kind - outside)]
    first, last = phase.first, phase.last
    if first < last:
        chance = uniform(rng)
        while first < last:
            middle = uint32((first + last) >> _ONE)
            if chance < network.moves[middle].cut:
                last = middle
            else:
                first = uint32(middle + _ONE)
    move = network.moves[first]
    if clocks is not None and phase.stay.law == PERIODIC:
        since, wait = 0.0, periodic_arrival(phase.stay, calendar.places[index], network.pool, rng)
    else:
        since, wait = event.time, draw(network.phases[move.after].stay, network.pool, rng)
    schedule(calendar, index, since, wait, outside + move.after)
    return move.leg


@compiled
def service_left(network: CompiledNetwork, calendar: Calendar, until: float, present: Any) -> Any:
    """By station, the service still to come after day `until`, when all before it is done.

    If `present` is not empty, an event counts only if its lowest bit there is set.
    """
    left = np.zeros(len(network.costs))
    for i in range(1, len(calendar.events)):
        time, kind = calendar.events[i].time, calendar.events[i].kind
        if time > until and kind < len(network.legs) and (len(present) == 0 or present[i] & _ONE):
            left[network.legs[kind].station] += (time - until) / calendar.days_per_time
    return left
