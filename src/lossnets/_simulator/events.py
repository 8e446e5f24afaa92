"""The event kernel, which takes any network: one allocation, from event to event."""

import numpy as np
from numpy import uint64

from lossnets._compiled.intrinsics import likely
from lossnets._compiled.jit import helper
from lossnets._compiled.replications import PULSE
from lossnets._compiled.samplers import draw
from lossnets._numerics.arrays import Ints, Record
from lossnets._simulator import calendar as cal
from lossnets._simulator.admission import enter, leave
from lossnets._simulator.records import FULL, LOST, REACHED, RUNNING
from lossnets._simulator.tables import Tables


@helper
def advance(
    tables: Tables,
    free: Ints,
    calendar: cal.Calendar,
    by_slot: np.ndarray,
    until: float,
    rng: Record,
) -> int:
    """Run for a pulse at most, and return why it stopped."""
    events, cursor, outside = calendar.events, calendar.cursor[0], uint64(len(tables.legs))
    today, spare, upcoming = cursor.day, uint64(cursor.spare), cal.NONE
    for _ in range(PULSE):
        if upcoming == cal.NONE:
            today, upcoming = cal.look_ahead(calendar, today)
            continue
        index, now, kind = upcoming, events[upcoming].time, uint64(events[upcoming].kind)
        if now > until:
            cursor.day, cursor.spare = today, spare
            return REACHED
        cal.unlink(calendar, index, today)
        # The processor can work on two events at once if the next is found first. That has to be
        # done again only if this one schedules something sooner.
        (next_day, upcoming), soonest = cal.look_ahead(calendar, today), np.inf

        if kind < outside:
            leg = leave(tables, free, kind, now)
        elif spare == cal.NONE:
            return FULL
        else:
            leg, soonest = cal.move_stream(tables, calendar, index, rng), events[index].time
            index, spare = spare, uint64(events[spare].later)
            events[index].slot = cal.count_arrival(calendar, leg, now, by_slot)

        tries, leg = leg < outside, enter(tables, free, leg, now, rng)
        if leg < outside:
            cal.schedule(calendar, index, now, draw(tables.services[leg], tables.pool, rng), leg)
            soonest = min(soonest, events[index].time)
        else:
            by_slot[events[index].slot, LOST] += tries
            events[index].later, spare = spare, index
        if likely(soonest >= np.int64(next_day) + 1):
            today = next_day
        else:
            upcoming = cal.NONE
    cursor.day, cursor.spare = today, spare
    return REACHED if today > until else RUNNING


@helper
def add_to_held(tables: Tables, calendar: cal.Calendar, now: float, amount: float) -> None:
    """Add this to a leg's `held` for each customer who is in service there."""
    for i in range(1, len(calendar.events)):
        event = calendar.events[i]
        if event.time > now and event.kind < len(tables.legs):
            tables.legs[event.kind].held += amount
