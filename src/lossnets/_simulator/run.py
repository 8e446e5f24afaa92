"""Simulate a network: the choice of kernel, and the replications with their batches."""

import math

import numpy as np

from lossnets._compiled.jit import compiled, helper
from lossnets._compiled.replications import FULL, RUNNING, apart, replicate, stop_requested
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints, Records
from lossnets._presenting.progress import Progress
from lossnets._simulator import calendar as cal
from lossnets._simulator import events, markovian
from lossnets._simulator import lanes as many
from lossnets._simulator.admission import add_claims
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import ACCEPTED, ARRIVED, BLOCKED, LOST, Observations, RunLength
from lossnets._simulator.tables import WHOLE, Tables
from lossnets._validation.errors import InputError

Z_95 = 1.96  # as printed in equation (17)
_MOST_ROOM = 2e8  # customers, each of whom takes up to 24 bytes in every thread
_SLOWNESS_OF_LANES = 3  # a visit on them takes about as long as so many of the plainest


def simulate(
    graph: Graph,
    servers: Floats | Ints,
    fluid: Fluid,
    length: RunLength,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None,
) -> Observations:
    """Run every replication, on the fast path if that suits, and else on the event kernel.

    `servers` is one allocation, or a row for each of several lanes. The `tries` then have a last
    axis for the lanes, and the other observations are of the first. A visit counts once, however
    many lanes it serves.
    """
    several, each = servers.ndim > 1, length.duration / length.replications
    room = int(1.5 * min(fluid.in_service, each * fluid.event_rate)) + 256  # in customers
    first = servers[0, : len(graph.names)] if several else servers
    fast = not several and markovian.suits(graph, fluid, length)

    def kernel(generators: Records, *rows: np.ndarray) -> int:
        """A run that has too little room starts again with more, and takes the same course."""
        nonlocal room
        while room <= _MOST_ROOM:
            own, size = graph.tables.with_servers(first), room
            streams, seen, signals = apart(generators), Observations._make((*rows[:3], 0)), rows[3]
            calendar = alarms = lanes = None
            if fast:
                alarms, ticks = markovian.empty(graph, size), 1 / graph.leg_means.min()
            else:
                calendar = cal.empty(graph, fluid, size)
                ticks = calendar.days_per_time
                lanes = many.empty(graph, servers, len(calendar.events)) if several else None
            visits = _run(own, calendar, alarms, lanes, ticks, length, streams, seen, signals)
            if visits >= 0:
                return int(visits)
            room = 4 * size
        raise InputError("so many customers at once are past the simulator's limit, of about 1e8")

    rows = length.replications
    tables = (
        np.zeros((rows, graph.legs, 2, *servers.shape[:-1]), np.uint32 if several else np.int64),
        np.zeros((rows, len(graph.names) + 1)),
        np.zeros((rows, graph.slots, 2), np.int64),
    )
    work = length.duration * fluid.event_rate * (_SLOWNESS_OF_LANES if several else 1)
    visits = replicate(
        kernel, tables, seed, duration=length.duration, events=work, jobs=jobs, progress=progress
    )
    return Observations(tables[0], tables[1][:, :-1], tables[2], visits)


@compiled(nogil=True, _nrt=False, error_model="numpy")
def _run(
    tables: Tables,
    calendar: cal.Calendar | None,
    alarms: markovian.Alarms | None,
    lanes: many.Lanes | None,
    ticks: float,
    length: RunLength,
    generators: Records,
    seen: Observations,
    signals: Records,
) -> int:
    """Run a replication for each generator. Return their visits, or -1 if there was no room.

    Either `calendar` or `alarms` is None, and the kernel that would need it is not compiled. The
    other's clock has so many `ticks` in a unit of time.
    """
    idle, free, legs, visits = tables.idle, tables.free, tables.legs, 0
    for replication in range(len(generators)):
        rng, tries = generators[replication], seen.tries[replication]
        busy, by_slot = seen.busy[replication], seen.by_slot[replication]
        for station in range(len(idle)):
            free[station] = idle[station]
        if lanes is not None:
            many.start(lanes)
        if calendar is not None:
            cal.start(tables, calendar, lanes is not None, rng)
        if alarms is not None:
            markovian.start(tables, alarms, rng)

        batch, now = 0, 0.0
        while True:
            until, status, before = (length.warm_up + batch * length.batch) * ticks, RUNNING, now
            if calendar is not None:
                status = events.advance(tables, lanes, calendar, by_slot, until, rng)
                now = float(calendar.cursor[0].day)
            if alarms is not None:
                status = markovian.advance(tables, alarms, until, rng)
                now = alarms.cursor[0].time
            signals[0].done += (now - before) / ticks
            if status == FULL or stop_requested(signals[0]):
                return -(status == FULL)
            if status == RUNNING:
                continue
            if batch == 0:
                visits += _bank(legs, lanes, tries)
                for slot in range(len(by_slot)):
                    by_slot[slot, ARRIVED] = by_slot[slot, LOST] = 0
                for station in range(len(idle)):  # those in service count as entering now
                    busy[station] = -until * (idle[station] - free[station])
            elif batch == length.batches or narrow_enough(legs, length.width):
                break
            batch += 1

        for leg in range(len(legs)):
            add_claims(legs[leg], tables.claims, busy, legs[leg].held)
        for station in range(len(idle)):  # and as leaving now
            busy[station] += until * (idle[station] - free[station])
            busy[station] /= WHOLE * (batch * length.batch * ticks)
        visits += _bank(legs, lanes, tries)
    return visits


@helper
def _bank(legs: Records, lanes: many.Lanes | None, tries: np.ndarray) -> int:
    """Write the counts over `tries`, and start them again from zero. Return their visits."""
    visits = 0
    for i in range(len(legs)):
        leg = legs[i]
        if lanes is None:
            tries[i, BLOCKED], tries[i, ACCEPTED] = leg.blocked, leg.accepted
        else:
            many.bank(lanes, i, tries[i])
        visits += (leg.blocked + leg.accepted) * (leg.units > 0)
        leg.blocked, leg.accepted, leg.held = 0, 0, 0.0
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
