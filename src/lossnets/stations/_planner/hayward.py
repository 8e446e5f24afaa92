"""The compiled part of the approximation: traffic as a rate and a peakedness on each leg.

A station blocks by Hayward's rule, which is Erlang B with the load and the servers both divided
by the peakedness. What it turns away is burstier still, by Riordan's formula. After a change of
servers only the stations that feel it are worked out again, so a move in a large network is cheap.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats, Ints, record
from lossnets.stations._model.paths import Paths
from lossnets.stations._planner.problem import SMOOTHEST

# A leg's state: its arrival rate, its blocking, and the peakedness that overflow has added to it.
STATE = record(flow=float, blocking=float, peak=float)

_FELT = 1e-6  # a relative change of traffic that is worth passing on
_PASSES = 60  # of the fixed point: only a guard against cycling
_STATION_WORK, _LEG_WORK, _COPY_WORK = 150, 15, 5  # roughly nanoseconds, the last for a leg


class Peakedness(NamedTuple):
    """How bursty the traffic is."""

    bursts: Floats  # a leg's peakedness above 1, per unit of its stream's rate at the station
    factors: Floats  # corrections, which multiply each station's peakedness


class Objective(NamedTuple):
    """Earnings less costs, less a penalty for the logarithm of each route's loss over its goal."""

    costs: Floats
    goals: Floats
    linear: Floats
    quadratic: Floats


@compiled(error_model="numpy")
def erlang_b(load: float, servers: float) -> float:
    """Exact for whole servers, and within a few per cent between them."""
    if servers <= 0 or load <= 0:
        return 1.0 if servers <= 0 else 0.0
    total, term, scale = 0.0, 1.0, 1 / load
    while servers >= 1:
        total += term
        term *= servers * scale
        servers -= 1
        if term < 1e-13 * total or term > 1e100:
            return 1 / (total + term)
    # Szybicki's formula for the last fraction of a server.
    return 1 / (total + term * (servers * scale + 2 + load) / (2 - servers + load))


@compiled(error_model="numpy")
def outcome(net: Paths, blocking: Floats, losses: Floats) -> float:
    """Fill in each route's loss from the blocking at each leg, and return the rewards earned."""
    earned = 0.0
    for route in range(len(losses)):
        reach, reward, lost = 1.0, 0.0, 0.0
        for leg in range(net.route_starts[route], net.route_starts[route + 1]):
            refused = reach * blocking[leg]
            reward += (reach - refused) * net.rewards[leg]
            overflows = net.if_blocked[leg] < len(blocking)
            lost += 0.0 if overflows else refused
            reach = refused if overflows else reach * (1 - blocking[leg])
            if reach < 1e-100:
                break
        losses[route] = min(lost, 1.0)
        earned += net.route_rates[route] * reward
    return earned


@compiled
def outcomes(net: Paths, blocking: Floats) -> tuple[Floats, Floats]:
    """`outcome` for each row of `blocking`."""
    earned, losses = np.zeros(len(blocking)), np.zeros((len(blocking), len(net.route_rates)))
    for i in range(len(blocking)):
        earned[i] = outcome(net, blocking[i], losses[i])
    return earned, losses


@compiled(error_model="numpy", _nrt=False)
def settle(
    net: Paths, peaks: Peakedness, servers: Ints, state: Any, stale: Any, scratch: Floats
) -> int:
    """Work out the `stale` stations, and any that they disturb. Return the work that it took.

    `scratch` holds a zero for each stream.
    """
    work, count = 0, len(servers)
    for sweep in range(_PASSES):
        before = work
        for position in range(count):
            s = count - 1 - position if sweep % 2 else position
            if not stale[s]:
                continue
            stale[s] = False
            first, last = net.station_starts[s], net.station_starts[s + 1]
            work += _STATION_WORK + _LEG_WORK * (last - first)
            offered = excess = load = 0.0
            for i in range(first, last):
                leg = net.station_legs[i]
                scratch[net.leg_streams[leg]] += state[leg].flow
                offered += state[leg].flow
                load += state[leg].flow * net.leg_means[leg]
            for i in range(first, last):
                leg = net.station_legs[i]
                bursts = peaks.bursts[leg] * scratch[net.leg_streams[leg]]
                excess += state[leg].flow * (bursts + state[leg].peak)
            offered = max(offered, 1e-150)
            plain = max(1 + excess / offered, SMOOTHEST)
            z = plain * peaks.factors[s]
            a, c = max(load, 1e-200) / z, servers[s] / z
            b = erlang_b(a, c)
            added = z * (a / (c + 1 - a * (1 - b)) - a * b) if c > 0 else 0.0

            for i in range(first, last):
                leg = net.station_legs[i]
                here, onward = state[leg], min(net.if_served[leg], net.if_blocked[leg])
                bursts = peaks.bursts[leg] * scratch[net.leg_streams[leg]]
                # A burstier leg meets a full station more often.
                odds = b * max(1 + bursts + here.peak, SMOOTHEST) / plain
                here.blocking = odds / (1 - b + odds)
                if onward == len(state):
                    continue
                flow, peak = here.flow * (1 - here.blocking), 0.0
                if onward == net.if_blocked[leg]:
                    flow = here.flow * here.blocking
                    peak = here.peak + bursts * (1 - here.blocking) + added * here.flow / offered
                there = state[onward]
                felt = abs(flow - there.flow) + flow * abs(peak - there.peak)
                if felt > _FELT * flow + 1e-15 * net.route_rates[0]:
                    there.flow, there.peak, stale[net.leg_stations[onward]] = flow, peak, True
            for i in range(first, last):
                scratch[net.leg_streams[net.station_legs[i]]] = 0
        if work == before:
            break
    return work


@compiled(error_model="numpy")
def merit(
    net: Paths,
    goal: Objective,
    servers: Ints,
    state: Any,
    blocking: Floats,
    losses: Floats,
) -> float:
    """The objective in a settled state. `blocking` and `losses` are filled on the way."""
    for leg in range(len(state)):
        blocking[leg] = state[leg].blocking
    total = outcome(net, blocking, losses)
    for s in range(len(servers)):
        total -= goal.costs[s] * servers[s]
    for route in range(len(losses)):
        if losses[route] > goal.goals[route]:
            excess = math.log(losses[route] / goal.goals[route])
            total -= excess * (goal.linear[route] + excess * goal.quadratic[route])
    return total


@compiled(_nrt=False)
def _copy(source: Any, target: Any) -> None:
    for leg in range(len(source)):
        target[leg] = source[leg]


@compiled
def sweep(
    net: Paths,
    peaks: Peakedness,
    goal: Objective,
    servers: Ints,
    state: Any,
    movable: Ints,
    lowest: Ints,
    highest: Ints,
    tolerance: float,
) -> tuple[bool, int]:
    """Move each station in turn to its nearest optimum. Return whether any moved, and the work."""
    trial, stale = state.copy(), np.zeros(len(servers), np.bool_)
    blocking, losses = np.zeros(len(state)), np.zeros(len(net.route_rates))
    scratch = np.zeros(len(losses))
    best, moved, work = merit(net, goal, servers, state, blocking, losses), False, 0
    for s in movable:
        start = servers[s]
        for direction in (-1, 1):
            step = 1
            while step:
                before = servers[s]
                servers[s] = min(max(before + direction * step, lowest[s]), highest[s])
                if servers[s] == before:
                    break
                stale[s] = True
                work += _COPY_WORK * len(state) + settle(net, peaks, servers, trial, stale, scratch)
                found = merit(net, goal, servers, trial, blocking, losses)
                if found > best + tolerance:
                    _copy(trial, state)
                    best, moved, step = found, True, 2 * step
                else:
                    _copy(state, trial)
                    servers[s], step = before, (step + 2) // 4
            if servers[s] != start:
                break
    return moved, work


@compiled
def nearby(
    net: Paths, peaks: Peakedness, servers: Ints, state: Any, allocations: Ints
) -> tuple[Floats, Floats, Floats]:
    """The earnings and losses of each allocation, and the most that any sends to each leg."""
    earned = np.zeros(len(allocations))
    losses = np.zeros((len(allocations), len(net.route_rates)))
    trial, stale = state.copy(), np.zeros(len(servers), np.bool_)
    blocking, flows, scratch = np.zeros(len(state)), np.zeros(len(state)), np.zeros(losses.shape[1])
    for i in range(len(allocations)):
        _copy(state, trial)
        for s in range(len(servers)):
            stale[s] = allocations[i, s] != servers[s]
        settle(net, peaks, allocations[i], trial, stale, scratch)
        for leg in range(len(state)):
            blocking[leg], flows[leg] = trial[leg].blocking, max(flows[leg], trial[leg].flow)
        earned[i] = outcome(net, blocking, losses[i])
    return earned, losses, flows
