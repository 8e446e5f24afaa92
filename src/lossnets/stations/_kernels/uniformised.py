"""The kernel for Markovian networks: no clock, no event list, and almost no branches.

Give every server, busy or not, an alarm that rings at its service rate, and give every
transition of an arrival stream an alarm too. The alarms' total rate is then constant, so the
next to ring is a draw from one fixed table, and a span of time is a number of draws. An idle
server's alarm changes nothing.

Each station keeps a stack of its `customers`. An idle alarm moves the customer who is nobody, and
so takes the same path through the code as any other.
"""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint32, uint64

from lossnets._compiled.jit import compiled
from lossnets._compiled.random import advanced
from lossnets._compiled.replications import PULSE, stop_requested
from lossnets._numerics.arrays import Floats
from lossnets.stations._evaluation.run_length import RunLength
from lossnets.stations._kernels.counts import bank, narrow_enough
from lossnets.stations._kernels.customers import HALF, LOW_HALF, NOBODY, ONE, routes_of
from lossnets.stations._model.compiled import CompiledNetwork

_ALIAS = np.dtype([("cut", uint64), ("below", uint32), ("above", uint32)], align=True)
_STATION = np.dtype([(name, uint64) for name in ("limit", "base", "slots", "top")], align=True)
# The busy servers are counted after so many steps for each station, and at least so often in a run.
_STEPS_PER_LOOK, _FEWEST_LOOKS = 32, 256


@compiled
def alarm_rate(network: CompiledNetwork, servers: Floats) -> float:
    """The rate of all alarms together."""
    total = 0.0
    for s, mean in enumerate(network.service_means):
        total += np.ceil(servers[s]) / mean
    for move in network.moves:
        total += move.rate
    return total


@compiled
def _stations(servers: Floats) -> Any:
    """Empty stacks. Each has a spare place at its end, for the write of a blocked customer."""
    stations = np.zeros(len(servers) + 1, _STATION)
    for s, count in enumerate(servers):
        station = stations[s + 1]
        station.top = station.base = stations[s].base + stations[s].slots + ONE
        station.slots = np.ceil(count)
        station.limit = (station.base << HALF) + uint64(count * 2.0**32)
    return stations


@compiled
def _alarms(network: CompiledNetwork, servers: Floats, total_rate: float) -> Any:
    """The table to draw from. The stations' alarms come first, and the moves follow."""
    first_move = len(servers) + 1
    rates = np.zeros(first_move + len(network.moves))
    for s, mean in enumerate(network.service_means):
        rates[s + 1] = np.ceil(servers[s]) / mean
    for m, move in enumerate(network.moves):
        rates[first_move + m] = move.rate
    alarms, columns = np.zeros(2 * len(rates), np.int64), 2
    count = 0
    for alarm, rate in enumerate(rates):
        if rate > 0:
            alarms[count], count = alarm, count + 1
    while columns < count:
        columns *= 2
    mass = np.zeros(columns)
    for column in range(columns):
        mass[column] = rates[alarms[column]] / total_rate * columns
    return _alias_table(mass, alarms)


@compiled
def _alias_table(mass: Floats, outcomes: Any) -> Any:
    """Walker's table for `mass`, whose mean is 1: each light column is topped up from a heavy one,
    which takes its own turn once it is light."""
    alias, order = np.zeros(len(mass), _ALIAS), np.zeros(len(mass), np.int64)
    light, heavy = 0, len(mass)
    for column in range(len(mass)):
        alias[column].below = alias[column].above = outcomes[column]
        if mass[column] < 1:
            order[light], light = column, light + 1
        else:
            order[heavy - 1], heavy = column, heavy - 1
    for turn in range(len(mass)):
        if not turn < heavy < len(mass):  # all that are left have a mass of 1
            break
        column, donor = int(order[turn]), order[heavy]
        alias[column].cut = uint64(max(mass[column], 0.0) * 2.0**64)
        alias[column].above = outcomes[donor]
        mass[donor] -= 1 - mass[column]
        if mass[donor] < 1:
            heavy += 1
    return alias


@compiled(nogil=True)
def run(
    network: CompiledNetwork,
    servers: Floats,
    total_rate: float,
    draws: Floats,
    length: RunLength,
    generators: Any,
    counts: Any,
    busy: Any,
    signals: Any,
) -> int:
    """Fill `counts` and `busy`, a replication for each generator. Return the warm-ups' visits.

    `draws` holds two numbers: the events to draw in the warm-up, and those to draw in each batch.
    """
    (onward, entering), discarded = routes_of(network), 0
    alias, empty_stations = _alarms(network, servers, total_rate), _stations(servers)
    most = draws[1] * length.batches / _FEWEST_LOOKS
    stride = max(int(min(_STEPS_PER_LOOK * len(empty_stations), most)), 1)
    for replication in range(len(generators)):
        rng, stations = generators[replication], empty_stations.copy()
        stacks = np.zeros(stations[-1].base + stations[-1].slots + ONE, uint64)
        now = stations, stacks, network.stream_starts.copy()
        tally, measured = np.zeros(2 * len(onward), np.int64), 0
        held = np.zeros(len(stations) - 1)
        for period in range(length.batches + 1):
            steps = int(np.ceil(draws[min(period, 1)]))
            while steps > 0:
                if stop_requested(signals[0]):
                    return discarded
                pulse = min(steps, stride if period else PULSE)
                if period:
                    measured += pulse
                    for s in range(1, len(stations)):
                        held[s - 1] += pulse * np.int64(stations[s].top - stations[s].base)
                _advance(network, alias, onward, entering, now, tally, rng, pulse)
                steps -= pulse
                signals[0].done += pulse / total_rate
            discarded += bank(tally[2:], counts[replication], period)
            if period and narrow_enough(counts[replication], length.width):
                break
        for s in range(len(stations) - 1):
            busy[replication, s] = held[s] / measured
    return discarded


@compiled(_nrt=False)
def _advance(
    network: CompiledNetwork,
    alias: Any,
    onward: Any,
    entering: Any,
    now: Any,
    tally: Any,
    rng: Any,
    steps: int,
) -> None:
    (stations, stacks, phases), series = now, network.series
    # Indices are unsigned throughout, which spares numba's test for negative ones.
    first_move, column_bits = uint64(len(stations)), trailing_zeros(uint64(len(alias)))
    state = rng.a, rng.b, rng.c, rng.counter
    for _ in range(steps):
        word, state = advanced(state)
        column = alias[word >> (uint64(64) - column_bits)]
        below, above = column.below, column.above
        alarm = uint64(below if (word << column_bits) < column.cut else above)
        word, state = advanced(state)
        if alarm < first_move:
            station = stations[alarm]
            top, place = station.top, station.base + (((word >> HALF) * station.slots) >> HALF)
            ends = uint64(np.int64(place - top) >> 63)  # all ones if the server is busy
            station.top = top + ends
            if not series:
                continue
            customer = stacks[place] & ends
            stacks[place] = stacks[top - ONE]
        else:
            move = network.moves[alarm - first_move]
            if phases[move.stream] != move.before:
                continue
            phases[move.stream], customer = move.after, entering[alarm - first_move]
        while True:
            station, leg = stations[customer & LOW_HALF], customer >> HALF
            top, customer = station.top, onward[leg]
            # Assumption 1, in fixed point: admit if busy + uniform < servers.
            admits = uint64(((top << HALF) | (word & LOW_HALF)) < station.limit)
            stacks[top] = customer
            station.top = top + admits
            tally[(leg << ONE) + admits] += 1
            if series or admits or customer == NOBODY:
                break
            word, state = advanced(state)
    rng.a, rng.b, rng.c, rng.counter = state
