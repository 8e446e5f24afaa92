"""The event kernel, which takes any network, from event to event.

It follows one allocation, or else several `lanes`. A set of lanes is a word of bits. With one
allocation there is one bit, and the compiler leaves the rest out.
"""

import numpy as np
from numpy import uint64

from lossnets._compiled.intrinsics import likely, unlikely
from lossnets._compiled.jit import helper
from lossnets._compiled.replications import FULL, PULSE, REACHED, RUNNING
from lossnets._compiled.samplers import draw
from lossnets._numerics.arrays import Record
from lossnets._simulator import admission
from lossnets._simulator import calendar as cal
from lossnets._simulator import lanes as many
from lossnets._simulator.records import LOST
from lossnets._simulator.tables import Tables

_FIRST = uint64(1)  # the first lane's bit


@helper
def advance(
    tables: Tables,
    lanes: many.Lanes | None,
    calendar: cal.Calendar,
    by_slot: np.ndarray,
    until: float,
    rng: Record,
) -> int:
    """Run for a pulse at most, and return why it stopped."""
    legs, events, cursor = tables.legs, calendar.events, calendar.cursor[0]
    outside, today, spare, upcoming = uint64(len(legs)), cursor.day, uint64(cursor.spare), cal.NONE
    for _ in range(PULSE):
        if unlikely(upcoming == cal.NONE):
            today, upcoming = cal.look_ahead(calendar, today)
            continue
        index, now, kind = upcoming, events[upcoming].time, uint64(events[upcoming].kind)
        if unlikely(now > until):
            cursor.day, cursor.spare = today, spare
            return REACHED
        cal.unlink(calendar, index, today)
        # The processor can work on two events at once if the next is found first. That has to be
        # done again only if this one schedules something sooner.
        (next_day, upcoming), soonest = cal.look_ahead(calendar, today), np.inf

        if likely(kind < outside):
            leg, slot = uint64(legs[kind].if_served), uint64(events[index].slot)
            if lanes is None:
                trying = _FIRST
                admission.give_back(tables, legs[kind], now, 1)
            else:
                trying = lanes.present[index]
                many.release(tables, lanes, legs[kind], trying, now)
            events[index].later, spare = spare, index
        else:
            leg, soonest = cal.move_stream(tables, calendar, index, rng), events[index].time
            trying = _FIRST if lanes is None else lanes.everyone
            slot = cal.count_arrival(calendar, leg, now, by_slot)

        while likely(leg < outside):
            if unlikely(spare == cal.NONE):
                return FULL
            if lanes is None:
                admitted = uint64(admission.admit(tables, legs[leg], now, rng))
            else:
                admitted = many.admit(tables, lanes, leg, trying, now, rng)
                lanes.present[spare] = admitted
            if admitted:
                index, spare = spare, uint64(events[spare].later)
                stay = draw(tables.services[leg], tables.pool, rng)
                cal.schedule(calendar, index, now, stay, leg)
                events[index].slot, soonest = slot, min(soonest, events[index].time)
            if admitted == trying:
                break
            leg, trying = uint64(legs[leg].if_blocked), trying ^ admitted
            by_slot[slot, LOST] += leg == outside and trying & _FIRST != 0

        if likely(soonest >= np.int64(next_day) + 1):
            today = next_day
        else:
            upcoming = cal.NONE
    cursor.day, cursor.spare = today, spare
    return REACHED if today > until else RUNNING
