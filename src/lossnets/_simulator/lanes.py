"""Simulate up to 64 allocations at once, on the very same customers.

Nobody waits in a loss network, so the moment at which a customer would reach a station does not
depend on the allocation: only whether they are still there to reach it. One calendar of events
therefore serves every allocation. Each has a *lane*, and an event carries a bit a lane, set where
its customer is present. A visit is a few vector instructions across all the lanes.

Lanes share every arrival and service time, so the difference between two close allocations has
far less noise than either has alone. Each leg must take a single server, with no reserve.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import float32, uint32, uint64

from lossnets._compiled.jit import compiled, helper
from lossnets._compiled.random import uniform
from lossnets._compiled.replications import PULSE, padded, stop_requested
from lossnets._compiled.samplers import draw
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Record, Records
from lossnets._presenting.progress import Progress
from lossnets._simulator import calendar as cal
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import (
    ACCEPTED,
    BLOCKED,
    FULL,
    LOST,
    REACHED,
    RUNNING,
    Observations,
    RunLength,
)
from lossnets._simulator.run import observe
from lossnets._simulator.tables import Tables

LANES = 64
MAX_COUNT = 2**24  # servers are counted in single precision
_SLOWNESS = 3  # a visit on the lanes takes about as long as three of the plainest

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


class _State(NamedTuple):
    """What changes in a replication."""

    free: Records  # by station
    present: np.ndarray  # by event: a bit for each lane that has its customer
    tallies: Records  # by leg, and `BLOCKED` or `ACCEPTED`
    held: Floats  # by leg, in the first lane: the times of leaving, less those of entering
    everyone: np.uint64  # a bit for each lane in use


def simulate(
    graph: Graph,
    allocations: np.ndarray,
    fluid: Fluid,
    length: RunLength,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None,
) -> Observations:
    """Simulate each row of `allocations`, for one batch after the warm-up.

    The `tries` have a last axis for the lanes, and the other observations are of the first lane.
    A visit counts once, however many lanes it serves. Every stream starts in a phase drawn from
    its steady state, so slow bursts need no warm-up.
    """
    idle = np.zeros(len(graph.names), _SERVERS)
    idle["lanes"][:, : len(allocations)] = np.minimum(allocations.T, MAX_COUNT)

    def attempt(room: int, generators: Records, seen: Observations, signals: Records) -> int:
        calendar = cal.empty(graph, fluid, room)
        state = _State(
            free=padded(len(idle), _SERVERS),
            present=padded(len(calendar.events), uint64),
            tallies=padded(2 * graph.legs, _COUNTS).reshape(-1, 2),
            held=padded(graph.legs, float),
            everyone=uint64(2 ** len(allocations) - 1),
        )
        return int(_run(graph.tables, idle, state, calendar, length, generators, seen, signals))

    tries = np.zeros((length.replications, graph.legs, 2, len(allocations)), uint32)
    work = _SLOWNESS * length.duration * fluid.event_rate
    return observe(attempt, graph, tries, fluid.room, length, work, seed, jobs, progress)


@compiled(nogil=True, _nrt=False, error_model="numpy")
def _run(
    tables: Tables,
    idle: Records,
    state: _State,
    calendar: cal.Calendar,
    length: RunLength,
    generators: Records,
    seen: Observations,
    signals: Records,
) -> int:
    """Run a replication for each generator. Return their visits, or -1 if memory ran out."""
    visits, legs, days = 0, len(tables.legs), calendar.days_per_time
    for replication in range(len(generators)):
        rng, by_slot = generators[replication], seen.by_slot[replication]
        for station in range(len(idle)):
            state.free[station] = idle[station]
        cal.start(tables, calendar, True, rng)
        for measuring in range(2):
            until, status = (length.warm_up + measuring * length.batch) * days, RUNNING
            _clear(state, by_slot)
            _add_to_held(state, calendar, length.warm_up * days, -length.warm_up * days)
            while status == RUNNING:
                before = calendar.cursor[0].day
                status, made = _advance(tables, state, calendar, by_slot, until, rng)
                visits += made
                signals[0].done += (calendar.cursor[0].day - before) / days
                if status == FULL or stop_requested(signals[0]):
                    return -(status == FULL)
        _add_to_held(state, calendar, until, until)
        for leg in range(legs):
            seen.in_service[replication, leg] = state.held[leg] / (length.batch * days)
            for outcome in range(2):
                for lane in range(seen.tries.shape[3]):
                    count = state.tallies[leg, outcome].lanes[lane]
                    seen.tries[replication, leg, outcome, lane] = count
    return visits


@helper
def _clear(state: _State, by_slot: np.ndarray) -> None:
    for leg in range(len(state.held)):
        state.held[leg] = 0
        for lane in range(LANES):
            state.tallies[leg, BLOCKED].lanes[lane] = state.tallies[leg, ACCEPTED].lanes[lane] = 0
    for slot in range(len(by_slot)):
        by_slot[slot, 0] = by_slot[slot, 1] = 0


@helper
def _add_to_held(state: _State, calendar: cal.Calendar, now: float, amount: float) -> None:
    """Add this to a leg's `held` for each customer who is in service there, in the first lane."""
    for i in range(1, len(calendar.events)):
        event = calendar.events[i]
        if event.time > now and event.kind < len(state.held) and state.present[i] & uint64(1):
            state.held[event.kind] += amount


@helper
def _advance(
    tables: Tables,
    state: _State,
    calendar: cal.Calendar,
    by_slot: np.ndarray,
    until: float,
    rng: Record,
) -> tuple[int, int]:
    """Run for a pulse at most. Return why it stopped, and the visits."""
    legs, events, cursor = tables.legs, calendar.events, calendar.cursor[0]
    outside, today, spare, visits = uint64(len(legs)), cursor.day, uint64(cursor.spare), 0
    free, present, tallies, held, everyone = state
    for _ in range(PULSE):
        today, index = cal.look_ahead(calendar, today)
        if index == cal.NONE:
            continue
        now, kind = events[index].time, uint64(events[index].kind)
        if now > until:
            cursor.day, cursor.spare = today, spare
            return REACHED, visits
        cal.unlink(calendar, index, today)

        if kind < outside:
            leg, lanes, slot = (
                uint64(legs[kind].if_served),
                present[index],
                uint64(events[index].slot),
            )
            _add(free[legs[kind].station], lanes, float32(1))
            held[kind] += now * np.int64(lanes & uint64(1))
            events[index].later, spare = spare, index
        else:
            leg, lanes = cal.move_stream(tables, calendar, index, rng), everyone
            slot = cal.count_arrival(calendar, leg, now, by_slot)

        while leg < outside:
            visits += 1
            station = free[legs[leg].station]
            # A fraction of a server is there with that probability.
            admitted = lanes & _above(station, float32(uniform(rng) * (1 - 2.0**-24)))
            lanes ^= admitted
            if admitted:
                if spare == cal.NONE:
                    return FULL, visits
                _add(station, admitted, float32(-1))
                _add(tallies[leg, ACCEPTED], admitted, uint32(1))
                held[leg] -= now * np.int64(admitted & uint64(1))
                index, spare = spare, uint64(events[spare].later)
                present[index], events[index].slot = admitted, slot
                stay = draw(tables.services[leg], tables.pool, rng)
                cal.schedule(calendar, index, now, stay, leg)
            if not lanes:
                break
            _add(tallies[leg, BLOCKED], lanes, uint32(1))
            leg = uint64(legs[leg].if_blocked)
            if leg == outside:
                by_slot[slot, LOST] += np.int64(lanes & uint64(1))
    cursor.day, cursor.spare = today, spare
    return REACHED if today > until else RUNNING, visits
