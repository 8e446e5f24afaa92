"""Simulate a network at one allocation: the choice of kernel, the replications and batches."""

import math
from collections.abc import Callable

import numpy as np

from lossnets._compiled.jit import compiled, helper
from lossnets._compiled.replications import padded, replicate, stop_requested
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints, Records
from lossnets._presenting.progress import Progress
from lossnets._simulator import calendar as cal
from lossnets._simulator import events, markovian
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import ACCEPTED, BLOCKED, FULL, RUNNING, Observations, RunLength
from lossnets._simulator.tables import WHOLE, Tables

Z_95 = 1.96  # as printed in equation (17)


def simulate(
    graph: Graph,
    servers: Floats,
    fluid: Fluid,
    length: RunLength,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None,
) -> Observations:
    """Run every replication, on the fast path if that suits, and else on the event kernel."""
    fast = markovian.suits(graph, fluid, length)
    idle = (WHOLE * np.append(servers, 0)).astype(np.int64)

    def attempt(room: int, generators: Records, seen: Observations, signals: Records) -> int:
        tables, free = graph.tables.own_copy(), padded(len(idle), np.int64)
        calendar = None if fast else cal.empty(graph, fluid, room)
        alarms = markovian.empty(graph, room) if fast else None
        ticks = calendar.days_per_time if calendar else 1 / graph.leg_means.min()
        kernel = calendar, alarms, ticks
        return int(_run(tables, idle, free, *kernel, length, generators, seen, signals))

    tries = np.zeros((length.replications, graph.legs, 2), np.int64)
    work = length.duration * fluid.event_rate
    return observe(attempt, graph, tries, fluid.room, length, work, seed, jobs, progress)


def observe(
    attempt: Callable[[int, Records, Observations, Records], int],
    graph: Graph,
    tries: np.ndarray,
    room: int,
    length: RunLength,
    work: float,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None,
) -> Observations:
    """Share the replications among threads, and gather what they saw.

    An `attempt` has `room` for so many customers, and returns its visits, or -1 if that was too
    little. It then starts again with more room, and takes the same course. So no kernel allocates.
    """

    def kernel(generators: Records, *rows: np.ndarray) -> int:
        nonlocal room
        own = padded(len(generators), generators.dtype)
        while True:
            own[:], tried = generators, room
            if (visits := attempt(tried, own, Observations._make((*rows[:3], 0)), rows[3])) >= 0:
                return visits
            room = 4 * tried

    by_slot = np.zeros((length.replications, graph.slots, 2), np.int64)
    tables = tries, np.zeros((length.replications, graph.legs)), by_slot
    visits = replicate(
        kernel, tables, seed, duration=length.duration, events=work, jobs=jobs, progress=progress
    )
    return Observations(*tables, visits)


@compiled(nogil=True, _nrt=False, error_model="numpy")
def _run(
    tables: Tables,
    idle: Ints,
    free: Ints,
    calendar: cal.Calendar | None,
    alarms: markovian.Alarms | None,
    ticks: float,
    length: RunLength,
    generators: Records,
    seen: Observations,
    signals: Records,
) -> int:
    """Run a replication for each generator. Return their visits, or -1 if memory ran out.

    Only one of `calendar` and `alarms` is given, and only its kernel is compiled. Its clock has so
    many `ticks` in a unit of time.
    """
    visits, legs = 0, tables.legs
    for replication in range(len(generators)):
        rng, by_slot = generators[replication], seen.by_slot[replication]
        for station in range(len(idle)):
            free[station] = idle[station]
        _clear(legs, by_slot)
        if calendar is not None:
            cal.start(tables, calendar, False, rng)
        if alarms is not None:
            markovian.start(tables, alarms)

        batch, now = 0, 0.0
        while True:
            until, status, before = (length.warm_up + batch * length.batch) * ticks, RUNNING, now
            if calendar is not None:
                status = events.advance(tables, free, calendar, by_slot, until, rng)
                now = float(calendar.cursor[0].day)
            if alarms is not None:
                status = markovian.advance(tables, free, alarms, until, rng)
                now = alarms.cursor[0].time
            signals[0].done += (now - before) / ticks
            if status == FULL or stop_requested(signals[0]):
                return -(status == FULL)
            if status == RUNNING:
                continue
            if batch == 0:
                visits += _clear(legs, by_slot)
            if batch == 0 or batch == length.batches or narrow_enough(legs, length.width):
                # Those in service count as entering when the warm-up ends, and leaving at the end.
                amount = until if batch else -until
                if calendar is not None:
                    events.add_to_held(tables, calendar, until, amount)
                if alarms is not None:
                    markovian.add_to_held(tables, alarms, amount)
                if batch:
                    break
            batch += 1

        for leg in range(len(legs)):
            seen.tries[replication, leg, BLOCKED] = legs[leg].blocked
            seen.tries[replication, leg, ACCEPTED] = legs[leg].accepted
            seen.in_service[replication, leg] = legs[leg].held / (batch * length.batch * ticks)
        visits += _clear(legs, by_slot[:0])
    return visits


@helper
def _clear(legs: Records, by_slot: Ints) -> int:
    """Set the counts to zero, and return the visits that they held."""
    visits = 0
    for i in range(len(legs)):
        leg = legs[i]
        visits += (leg.blocked + leg.accepted) * (leg.units > 0)
        leg.blocked, leg.accepted, leg.held = 0, 0, 0.0
    for slot in range(len(by_slot)):
        by_slot[slot, 0] = by_slot[slot, 1] = 0
    return visits


@helper
def narrow_enough(legs: Records, width: float) -> bool:
    """Whether equation (17) of the 2022 paper is below `width` at every leg."""
    for leg in range(len(legs)):
        offered = legs[leg].blocked + legs[leg].accepted
        p = legs[leg].blocked / max(offered, 1)
        if Z_95 * math.sqrt(Z_95**2 + 4 * offered * p * (1 - p)) / (Z_95**2 + offered) >= width:
            return False
    return True
