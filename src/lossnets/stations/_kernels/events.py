"""The event kernel, for any distributions: one allocation, from event to event."""

from typing import Any

import numpy as np
from numpy import uint32, uint64

from lossnets._compiled.jit import compiled
from lossnets._compiled.random import uniform
from lossnets._compiled.replications import PULSE, stop_requested
from lossnets._compiled.samplers import draw
from lossnets._numerics.arrays import Floats
from lossnets.stations._evaluation.run_length import RunLength
from lossnets.stations._kernels import calendar as cal
from lossnets.stations._kernels import heaps, steps
from lossnets.stations._kernels.counts import bank, narrow_enough
from lossnets.stations._model.compiled import CompiledNetwork


@compiled(nogil=True)
def run(
    network: CompiledNetwork,
    idle: Floats,
    starts: Any,
    calendar_size: Any,
    clocks: Any,
    length: RunLength,
    generators: Any,
    counts: Any,
    busy: Any,
    by_step: Any,
    signals: Any,
) -> int:
    """Fill the three tables, a replication for each generator. Return the warm-ups' visits.

    `idle` is each station's servers or, with `starts`, the heaps of when they come free.
    """
    discarded = 0
    for replication in range(len(generators)):
        rng, free = generators[replication], idle.copy()
        tally = np.zeros(2 * len(network.legs), np.int64)
        calendar = cal.opened(network, calendar_size, network.stream_starts[:-1], rng, False)
        cursor, service = calendar.cursor[0], np.zeros(len(network.costs))
        came_in = np.zeros(0, uint32)
        for period in range(length.batches + 1):
            until = (length.warm_up + period * length.batch) * calendar.days_per_time
            finished = False
            while not finished:
                if stop_requested(signals[0]):
                    return discarded
                if cursor.spare == cal.NONE:
                    calendar = cal.grown(calendar)
                if clocks is not None and len(came_in) < len(calendar.events):
                    came_in = steps.lengthened(came_in, len(calendar.events))
                before, tallies = cursor.day, (tally, service, by_step[replication], came_in)
                finished = _advance(network, calendar, clocks, starts, free, tallies, rng, until)
                signals[0].done += (cursor.day - before) / calendar.days_per_time
            discarded += bank(tally, counts[replication], period)
            if not period:
                steps.forget(by_step[replication])
                service = _service_left(network, calendar, starts, free, until)
            elif period == length.batches or narrow_enough(counts[replication], length.width):
                for s, left in enumerate(_service_left(network, calendar, starts, free, until)):
                    busy[replication, s] = (service[s] - left) / (period * length.batch)
                break
    return discarded


@compiled
def _service_left(
    network: CompiledNetwork, calendar: cal.Calendar, starts: Any, free: Floats, until: float
) -> Any:
    if starts is None:
        return cal.service_left(network, calendar, until, np.zeros(0, uint64))
    return heaps.service_left(starts, free, until) / calendar.days_per_time


@compiled(_nrt=False)
def _advance(
    network: CompiledNetwork,
    calendar: cal.Calendar,
    clocks: Any,
    starts: Any,
    free: Floats,
    tallies: Any,
    rng: Any,
    until: float,
) -> bool:
    """Run for a pulse, or until the spare events are gone. Return whether `until` is reached."""
    legs, events, cursor = network.legs, calendar.events, calendar.cursor[0]
    outside, today, spare, finished = uint32(len(legs)), cursor.day, cursor.spare, False
    (tally, service, by_step, came_in), step = tallies, uint32(0)
    for _ in range(PULSE):
        if spare == cal.NONE:
            break
        today, index = cal.look_ahead(calendar, today)
        if index == cal.NONE:
            continue
        now, kind = events[index].time, events[index].kind
        if now > until:
            finished = True
            break
        cal.unlink(calendar, index, today)

        if starts is None and kind < outside:
            free[legs[kind].station] += 1
            leg = legs[kind].next if network.series else outside
            if clocks is not None:
                step = came_in[index]
        else:
            leg = cal.move_stream(network, calendar, clocks, index, rng)
            if clocks is not None and leg != outside:
                step = steps.arrive(clocks[leg], now, by_step)
            index, spare = spare, events[spare].later

        admits = False
        while leg != outside:
            station = legs[leg].station
            if starts is None:  # Assumption 1: a fraction of a server admits with that probability
                admits = free[station] >= 1 or (free[station] > 0 and uniform(rng) < free[station])
            else:
                admits = heaps.first_free(starts, free, station) <= now
            tally[(uint64(leg) << uint64(1)) + uint64(admits)] += 1
            if admits:
                stay = draw(network.services[legs[leg].service], network.pool, rng)
                service[station] += stay
                if starts is None:
                    free[station] -= 1
                    cal.schedule(calendar, index, now, stay, leg)
                    if clocks is not None:
                        came_in[index] = step
                else:
                    heaps.occupy(starts, free, station, now + stay * calendar.days_per_time)
                break
            leg = outside if network.series else legs[leg].next
            if clocks is not None and leg == outside:
                by_step[step, steps.LOST] += 1
        if starts is not None or not admits:
            events[index].later, spare = spare, index
    cursor.day, cursor.spare = today, spare
    return finished or float(today) > until
