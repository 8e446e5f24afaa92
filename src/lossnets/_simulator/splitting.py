"""Measure rare losses by splitting: copy the runs that come near to a loss, and merge the others.

This is the weighted ensemble of Huber and Kim (1996). Some hundreds of *copies* of the network run
on the event kernel, each with a weight, and the weights sum to 1. After each short step the copies
are ranked by their `scores`. A copy's *rarity* is the weight of all that score as high as it does.
One that is heavy for its rarity is split into lighter ones. Two that are light are merged, which
keeps one of them at random, in proportion to its weight. So there are about as many copies at a
rarity of 1e-9 as at 0.1, and weighted counts are right on average, whatever the scores are.

The copies start as snapshots of one plain run, spread evenly over any cycle. Each follows every
lane, and is scored on the first.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, float64, uint8, uint64

from lossnets._compiled.jit import compiled, helper
from lossnets._compiled.random import uniform
from lossnets._compiled.replications import FULL, RUNNING, apart, replicate, stop_requested
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints, Record, Records, record
from lossnets._presenting.progress import Progress
from lossnets._simulator import calendar as cal
from lossnets._simulator import events
from lossnets._simulator import lanes as many
from lossnets._simulator.fluid import Fluid
from lossnets._simulator.records import RunLength
from lossnets._simulator.scores import FULL_SCORE
from lossnets._simulator.tables import Tables

_WINDOW = 2  # a copy is left alone while its weight is within this factor of what suits it
_COMMONEST = 0.1  # the largest rarity, so that many ordinary copies stay spread over any cycle
_SPARE = 3  # room for so many times the usual number of copies
_CLASSES = 1024  # of rarity, each half of the last; only copies of one class are merged

_COPY = record(weight=float64, now=float64, rarity=float64, row=np.int64)


class Ensemble(NamedTuple):
    """The course of each replication, in steps. The `unmeasured` ones build up the rare states."""

    copies: int
    step: float
    unmeasured: int
    measured: int
    rarest: float  # no copy is split for being rarer than this


def room_for(fluid: Fluid) -> int:
    """The customers that a copy has room for at first. Its time and its memory grow with that."""
    return int(fluid.in_service + 10 * math.sqrt(fluid.in_service)) + 32


def simulate(
    graph: Graph,
    allocations: Ints | Floats,
    fluid: Fluid,
    length: RunLength,
    credits: np.ndarray,
    ensemble: Ensemble,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None,
) -> tuple[Floats, int]:
    """Return the weighted tries, by replication, leg, outcome and lane, and the visits made.

    `length` is that of the plain run from which the snapshots are taken.
    """
    room = room_for(fluid)

    def kernel(generators: Records, tries: Floats, signals: Records) -> int:
        """A run that has too little room starts again with more, and takes the same course."""
        nonlocal room
        while True:
            tables, size = graph.tables.with_servers(allocations[0, : len(graph.names)]), room
            calendar = cal.empty(graph, fluid, size, compact=True)
            lanes = many.empty(graph, allocations, len(calendar.events))
            state = calendar.events, calendar.days, calendar.marks, calendar.cursor, calendar.places
            words = tuple(
                part.view(uint8).view(uint64) for part in (*state, lanes.free, lanes.present)
            )
            machine = _Machine(tables, calendar, lanes, words, np.zeros((graph.slots, 2), np.int64))
            visits = _run(machine, length, credits, ensemble, apart(generators), tries[0], signals)
            if visits >= 0:
                return int(visits)
            room = 3 * size // 2

    tries = np.zeros((length.replications, graph.legs, 2, many.LANES))
    steps = length.replications * (ensemble.unmeasured + ensemble.measured)
    visits = replicate(
        kernel, [tries], seed, duration=steps, events=math.inf, jobs=jobs, progress=progress
    )
    return tries[..., : len(allocations)], visits


class _Machine(NamedTuple):
    """The one kernel in which the copies take turns. `state` is all that a turn changes."""

    tables: Tables
    calendar: cal.Calendar
    lanes: many.Lanes
    state: tuple[np.ndarray, ...]
    by_slot: np.ndarray


@compiled(nogil=True, error_model="numpy")
def _run(
    machine: _Machine,
    length: RunLength,
    credits: np.ndarray,
    ensemble: Ensemble,
    generators: Records,
    tries: Floats,
    signals: Records,
) -> int:
    """Run one replication. Return its visits, or -1 if there was no room.

    Between its turns, a copy's state is a row of `stored`.
    """
    tables, calendar, lanes, state, by_slot = machine
    rng, count, visits = generators[0], ensemble.copies, 0
    words, most = sum([len(part) for part in state]), _SPARE * ensemble.copies
    stored, fresh = np.empty((most, words), uint64), np.empty((most, words), uint64)
    copies, spare = np.zeros(most, _COPY), np.zeros(most, _COPY)
    scores, above = np.zeros((most, credits.shape[2]), float32), np.zeros(FULL_SCORE + 1)
    step, now = ensemble.step * calendar.days_per_time, 0.0
    tries.fill(0)
    many.start(lanes)
    cal.start(tables, calendar, np.bool_(True), rng)

    for turn in range(1 + ensemble.unmeasured + ensemble.measured):
        for i in range(count):
            copy = copies[i]
            if turn:
                _load(state, stored[copy.row])
                now = copy.now + step
            else:
                share = (i + uniform(rng)) / count
                now = (length.warm_up + share * length.batch) * calendar.days_per_time
                copy.weight = 1 / count
            status = RUNNING
            while status == RUNNING and not stop_requested(signals[0]):
                status = events.advance(tables, lanes, calendar, by_slot, now, rng)
            if status in (FULL, RUNNING):
                return -(status == FULL)
            visits += _bank(tables.legs, lanes, copy.weight * (turn > ensemble.unmeasured), tries)
            _score(calendar.events, lanes.present, credits, now, step, scores[i])
            _save(state, fresh[i])
            copy.now, copy.row = now, i
        _rank(copies[:count], scores, ensemble.rarest, above)
        count = _resample(copies[:count], ensemble.copies, spare, rng)
        copies, spare, stored, fresh = spare, copies, fresh, stored
        signals[0].done += 1
    return visits


@helper
def _load(state: Any, row: np.ndarray) -> None:
    start = 0
    for part in state:
        _copy(row[start:], part, len(part))
        start += len(part)


@helper
def _save(state: Any, row: np.ndarray) -> None:
    start = 0
    for part in state:
        _copy(part, row[start:], len(part))
        start += len(part)


@helper
def _copy(source: np.ndarray, target: np.ndarray, words: int) -> None:
    for i in range(words):
        target[i] = source[i]


@helper
def _bank(legs: Records, lanes: many.Lanes, weight: float, tries: Floats) -> int:
    """Add a copy's tallies to the `tries` at its weight, and clear them. Return their visits."""
    visits = 0
    for i in range(len(legs)):
        if legs[i].accepted:
            visits, legs[i].accepted = visits + legs[i].accepted * (legs[i].units > 0), 0
            for outcome in range(2):
                tally, total = lanes.tallies[i, outcome].lanes, tries[i, outcome]
                for lane in range(many.LANES):
                    total[lane] += weight * np.int32(tally[lane])
                    tally[lane] = 0
    return visits


@helper
def _score(
    pending: Records, present: np.ndarray, credits: np.ndarray, now: float, step: float, out: Any
) -> None:
    """Add up the credits of the first lane's customers. An event that is past is a spare one."""
    legs, furthest, pace = len(credits), credits.shape[1] - 1, 1 / step
    for k in range(len(out)):
        out[k] = 0
    for i in range(1, len(pending)):
        event = pending[i]
        if event.time > now and event.kind < legs and present[i] & uint64(1):
            own = credits[event.kind, uint64(min((event.time - now) * pace, furthest))]
            for k in range(len(out)):
                out[k] += own[k]


@helper
def _rank(copies: Records, scores: np.ndarray, rarest: float, above: Floats) -> None:
    """Give each copy the smallest of its rarities under the scores. `above` is room to work in."""
    for copy in copies:
        copy.rarity = _COMMONEST
    for k in range(scores.shape[1]):
        for score in range(len(above)):
            above[score] = 0
        for i, copy in enumerate(copies):
            above[min(int(scores[i, k]), FULL_SCORE)] += copy.weight
        for score in range(FULL_SCORE, 0, -1):
            above[score - 1] += above[score]
        for i, copy in enumerate(copies):
            rarity = above[min(int(scores[i, k]), FULL_SCORE)]
            copy.rarity = max(min(copy.rarity, rarity), rarest)


@compiled(error_model="numpy")
def _resample(copies: Records, wanted: int, result: Records, rng: Record) -> int:
    """Split and merge the copies into about so many in `result`. Return how many there are."""
    share, count = 0.0, 0  # of its rarity, which is the weight that suits a copy
    for copy in copies:
        share += copy.weight / copy.rarity / wanted
    light = np.full(_CLASSES, -1)  # in each class, a copy that is waiting to be merged
    for i, copy in enumerate(copies):
        suits, group = share * copy.rarity, int(-math.log2(copy.rarity))
        if copy.weight < suits / _WINDOW and light[group] >= 0:
            other = result[light[group]]
            total = other.weight + copy.weight
            if uniform(rng) * total < copy.weight:
                other.now, other.row = copy.now, copy.row
            other.weight = total
            light[group] = light[group] if total < suits / _WINDOW else -1
            continue
        light[group] = count if copy.weight < suits / _WINDOW else light[group]
        room = len(result) - count - (len(copies) - i - 1)
        pieces = min(round(copy.weight / suits), room) if copy.weight > _WINDOW * suits else 1
        copy.weight /= pieces
        for _ in range(pieces):
            result[count], count = copy, count + 1
    return count
