"""Simulate up to 64 allocations at once, on the very same customers.

Nobody waits in a loss network, so the moment at which a customer would reach a station does not
depend on the allocation: only whether they are still there to reach it. One calendar of events
therefore serves every allocation. Each has a *lane*, and an event carries a bit a lane, set where
its customer is present. A visit is a few vector instructions across all the lanes.

Lanes share every arrival and service time, so the difference between two close allocations has
far less noise than either has alone.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import float32, uint32, uint64

from lossnets._compiled.jit import compiled
from lossnets._compiled.random import uniform
from lossnets._compiled.replications import PULSE, stop_requested
from lossnets._compiled.samplers import draw
from lossnets.stations._evaluation.run_length import ACCEPTED, BLOCKED
from lossnets.stations._kernels import calendar as cal
from lossnets.stations._kernels import steps
from lossnets.stations._model.compiled import CompiledNetwork

LANES = 64
MAX_COUNT = 2**24  # servers are counted in single precision

_SERVERS = np.dtype([("lanes", float32, LANES)], align=True)
_COUNTS = np.dtype([("lanes", uint32, LANES)], align=True)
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


def lanes_of(allocations: Any) -> Any:
    """A record a station, from one row an allocation."""
    servers = np.zeros(allocations.shape[1], _SERVERS)
    servers["lanes"][:, : len(allocations)] = np.minimum(allocations.T, MAX_COUNT)
    return servers


@compiled(nogil=True)
def run(
    network: CompiledNetwork,
    servers: Any,
    calendar_size: Any,
    clocks: Any,
    time_in_phases: Any,
    longest: int,
    warm_up: float,
    length: float,
    generators: Any,
    counts: Any,
    busy: Any,
    by_step: Any,
    signals: Any,
) -> int:
    """Fill `counts`, by replication, leg, outcome and lane. Return the visits, each counted once.

    `busy`, by replication and station, and `by_step` are for the first lane.
    Every stream starts in a phase drawn from its steady state, so slow bursts need no warm-up.
    """
    visits, starts = 0, network.stream_starts
    everyone = ~uint64(0) >> uint64(LANES - counts.shape[3])
    for replication in range(len(generators)):
        rng, free, first = generators[replication], servers.copy(), starts[:-1].copy()
        for i in range(len(first)):
            chance = uniform(rng)
            while first[i] < starts[i + 1] - 1 and chance >= time_in_phases[first[i]]:
                chance -= time_in_phases[first[i]]
                first[i] += 1
        calendar = cal.opened(network, calendar_size, first, rng, True)
        present, cursor = np.zeros(len(calendar.events), uint64), calendar.cursor[0]
        room = len(present) - len(first) - 1
        left, came_in = np.zeros(len(free)), np.zeros(0, uint32)
        for until in (warm_up, warm_up + length):
            service, last_day = left, until * calendar.days_per_time
            tally, finished = np.zeros(2 * len(network.legs), _COUNTS), False
            steps.forget(by_step[replication])
            while not finished:
                if stop_requested(signals[0]):
                    return visits
                while room < longest:
                    calendar = cal.grown(calendar)
                    room += len(calendar.events) - len(present)
                    present = steps.lengthened(present, len(calendar.events))
                if clocks is not None and len(came_in) < len(present):
                    came_in = steps.lengthened(came_in, len(present))
                day, tallies = cursor.day, (tally, service, by_step[replication], came_in)
                finished, room, made = _advance(
                    network,
                    calendar,
                    clocks,
                    free,
                    present,
                    everyone,
                    room,
                    longest,
                    tallies,
                    rng,
                    last_day,
                )
                visits += made
                signals[0].done += (cursor.day - day) / calendar.days_per_time
            left = cal.service_left(network, calendar, last_day, present)
        for s in range(len(free)):
            busy[replication, s] = (service[s] - left[s]) / length
        for i in range(len(tally)):
            for lane in range(counts.shape[3]):
                counts[replication, i >> 1, i & 1, lane] = tally[i].lanes[lane]
    return visits


@compiled(_nrt=False)
def _advance(
    network: CompiledNetwork,
    calendar: cal.Calendar,
    clocks: Any,
    free: Any,
    present: Any,
    everyone: Any,
    room: int,
    longest: int,
    tallies: Any,
    rng: Any,
    until: float,
) -> tuple[bool, int, int]:
    """Run for a pulse, while there is `room` for a customer's events, one a leg at most."""
    legs, events, cursor = network.legs, calendar.events, calendar.cursor[0]
    outside, today, spare = uint32(len(legs)), cursor.day, cursor.spare
    (tally, service, by_step, came_in), step, finished, visits = tallies, uint32(0), False, 0
    for _ in range(PULSE):
        if room < longest:
            break
        today, index = cal.look_ahead(calendar, today)
        if index == cal.NONE:
            continue
        now, kind = events[index].time, events[index].kind
        if now > until:
            finished = True
            break
        cal.unlink(calendar, index, today)

        if kind < outside:
            lanes = present[index]
            _add(free[legs[kind].station], lanes, float32(1))
            leg = legs[kind].next if network.series else outside
            events[index].later, spare, room = spare, index, room + 1
            if clocks is not None:
                step = came_in[index]
        else:
            leg, lanes = cal.move_stream(network, calendar, clocks, index, rng), everyone
            if clocks is not None and leg != outside:
                step = steps.arrive(clocks[leg], now, by_step)

        while leg != outside:
            visits += 1
            station = legs[leg].station
            # Assumption 1: a fraction of a server admits with that probability.
            chance = float32(uniform(rng) * (1 - 2.0**-24))
            admitted = lanes & _above(free[station], chance)
            lanes ^= admitted
            if admitted:
                _add(free[station], admitted, float32(-1))
                _add(tally[2 * uint64(leg) + ACCEPTED], admitted, uint32(1))
                index, spare, room = spare, events[spare].later, room - 1
                present[index] = admitted
                stay = draw(network.services[legs[leg].service], network.pool, rng)
                service[station] += stay * np.int64(admitted & uint64(1))
                cal.schedule(calendar, index, now, stay, leg)
                if clocks is not None:
                    came_in[index] = step
            if not lanes:
                break
            _add(tally[2 * uint64(leg) + BLOCKED], lanes, uint32(1))
            leg = outside if network.series else legs[leg].next
            if clocks is not None and leg == outside:
                by_step[step, steps.LOST] += np.int64(lanes & uint64(1))
    cursor.day, cursor.spare = today, spare
    return finished or float(today) > until, room, visits
