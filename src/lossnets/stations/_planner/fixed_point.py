"""The approximation over a network: each leg's traffic is a rate and a peakedness.

Each `station` is worked out from the traffic that it is offered, as if it were independent of the
others, and passes on what it serves and what it blocks. Two kinds of dependence are added. What a
station blocks comes in bursts, which raises its peakedness. And a customer who tries again soon
may find the station still full.

After a change, only the stations that feel it are worked out again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lossnets._compiled.jit import compiled, helper, inlined
from lossnets._numerics.arrays import Floats, Ints, Record, Truths, record
from lossnets.stations._planner.bursts import SMOOTHEST
from lossnets.stations._planner.station import occupy, still_full
from lossnets.stations._planner.tables import Network

# The state of a leg: the rate that it is offered, the peakedness that overflow has added to that,
# the share that it blocks, the part of that share which finds it still full, and the rate that it
# has passed on as served. A claim has its `own` station's blocking, and the `rate` that it brings.
STATE = record(
    **dict.fromkeys(["flow", "peak", "blocking", "lingering", "served", "own", "rate"], float)
)

FELT = 3e-4  # a relative change of traffic that is worth passing on
_PASSES = 100  # over the stations: only a guard against cycling


class Objective(NamedTuple):
    """Earnings less costs, less a penalty on each route's log odds of a loss, over its goal's.

    The odds grow without bound, so no saving can tempt a climb to close a route that has a goal.
    """

    costs: Floats
    goals: Floats
    linear: Floats
    quadratic: Floats
    tolerance: float  # a smaller gain is no reason to move


@compiled(error_model="numpy")
def predict(net: Network, state: Any, before: Ints, allocations: Ints) -> tuple[Floats, Floats]:
    """Return each allocation's earnings and losses. `state` moves from `before` to the first."""
    earned, losses = np.zeros(len(allocations)), np.zeros((len(allocations), len(net.route_rates)))
    trial, stale = state.copy(), np.zeros(len(net.grains), np.bool_)
    for i, allocation in enumerate(allocations):
        _settle(net, trial, before, allocation, stale)
        earned[i], before = _outcome(net, trial, losses[i]), allocations[0]
        _copy(*((state, trial) if i else (trial, state)))
    return earned, losses


@compiled(error_model="numpy")
def sweep(net: Network, state: Any, allocation: Ints, goal: Objective, moves: Ints) -> bool:
    """Move some columns in turn, each to its nearest optimum. Return whether any moved.

    `moves` has a row for each: the column, its bounds, its step, and the steps to try first.
    """
    trial, tried, moved = state.copy(), allocation.copy(), False
    losses, stale = np.zeros(len(net.route_rates)), np.zeros(len(net.grains), np.bool_)
    best = _merit(net, goal, state, losses)
    for column, lowest, highest, step, first_steps in moves:
        start = allocation[column]
        for direction in (-step, step):
            steps = first_steps * (allocation[column] == start)
            while steps:
                tried[column] = min(max(allocation[column] + direction * steps, lowest), highest)
                change = tried[column] - allocation[column]
                if change == 0:
                    break
                _settle(net, trial, allocation, tried, stale)
                found = _merit(net, goal, trial, losses)
                if found - goal.costs[column] * change > best + goal.tolerance:
                    _copy(trial, state)
                    allocation[column], best, moved, steps = tried[column], found, True, 2 * steps
                else:
                    _copy(state, trial)
                    tried[column], steps = allocation[column], (steps + 2) // 4
    return moved


@helper
def _copy(source: Any, target: Any) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@helper
def _merit(net: Network, goal: Objective, state: Any, losses: Floats) -> float:
    """The objective, but for the costs."""
    total = _outcome(net, state, losses)
    for route, loss in enumerate(losses):
        if loss > goal.goals[route]:
            odds = loss / max(1 - loss, 1e-15)
            excess = math.log(odds * (1 - goal.goals[route]) / goal.goals[route])
            total -= excess * (goal.linear[route] + excess * goal.quadratic[route])
    return float(total)


@helper
def _outcome(net: Network, state: Any, losses: Floats) -> float:
    """Fill in each route's loss from the blocking at its legs, and return the rewards earned."""
    flows, earned = net.scratch, 0.0
    losses[:] = 0
    for i, leg in enumerate(net.claims):
        flow, flows[i] = flows[i] + leg.entering, 0
        if i == leg.first and flow > 1e-150:
            refused = flow * state[i].blocking
            flows[leg.if_served] += flow - refused
            flows[leg.if_blocked] += refused * leg.goes_on
            earned += (flow - refused) * leg.reward
            losses[leg.route] += refused * (1 - leg.goes_on) / net.route_rates[leg.route]
    net.work[0] += len(state) // 4
    return earned


@helper
def _settle(net: Network, state: Any, before: Ints, allocation: Ints, stale: Truths) -> None:
    """Work out the stations whose servers or reserves have changed, and any that they disturb."""
    for kind in net.kinds:
        for column in (kind.station, kind.column or kind.station):
            stale[kind.station] |= allocation[column] != before[column]
    for turn in range(_PASSES):
        work = net.work[0]
        for position in range(len(stale)):
            station = len(stale) - 1 - position if turn % 2 else position
            if stale[station]:
                stale[station] = False
                _work_out(net, state, allocation, station, stale)
        if work == net.work[0]:
            break


@helper
def _work_out(net: Network, state: Any, allocation: Ints, station: int, stale: Truths) -> None:
    """Find what one station blocks, and pass on the effects."""
    claims = net.by_station[net.starts[0, station] : net.starts[0, station + 1]]
    kinds = net.kinds[net.starts[1, station] : net.starts[1, station + 1]]
    by_source, factor = net.scratch, net.factors[station]
    for kind in kinds:
        need = kind.need + (allocation[kind.column] if kind.column else 0)
        kind.load, kind.limit = 0, (allocation[station] - need) // net.grains[station]
    for i in claims:
        leg, here = net.claims[i], state[net.claims[i].first]
        afresh = here.flow * (1 - here.lingering)
        state[i].rate = afresh * (1 - _elsewhere(state, leg, i)) * leg.width
        by_source[leg.source] += state[i].rate
    rate, load, variance, excess = 1e-200, 1e-200, 1e-200, 0.0  # in grains
    for i in claims:
        leg, held = net.claims[i], state[i].rate * net.claims[i].mean
        net.kinds[leg.kind].load += held
        rate, load, variance = rate + state[i].rate, load + held, variance + held * leg.width
        excess += held * (leg.bursts * by_source[leg.source] + state[leg.first].peak * leg.width)
    peakedness, width = factor * max(1 + excess / variance, SMOOTHEST), variance / load
    net.work[0] += 10 + len(claims) + occupy(kinds, peakedness, width, net.ahead) // 4

    stay, batch = load / rate, width * peakedness
    for i in claims:
        leg = net.claims[i]
        here, kind = state[leg.first], net.kinds[leg.kind]
        bursts = leg.bursts * by_source[leg.source] / width
        # A burstier leg meets a full station more often.
        refused = kind.refused * factor * max(1 + bursts + here.peak, SMOOTHEST)
        own, elsewhere = refused / (refused + kind.admitted), _elsewhere(state, leg, i)
        if leg.end - leg.first > 1 and abs(own - state[i].own) > FELT * min(own, 1 - own):
            _disturb(net, leg.first, stale)
        state[i].own, peak = own, state[leg.if_blocked].peak
        if leg.goes_on + leg.retry_pace and own * (leg.end - leg.first - 1) >= elsewhere:
            walk = load / batch, max(kind.limit + 1, 0) / batch, own  # the tightest claim decides
            here.lingering = min(still_full(*walk, stay * leg.retry_pace), 1)
            if leg.next_mean:
                again = still_full(*walk, stay / leg.next_mean) * here.flow * leg.next_mean
                peak = here.peak + (1 - own) * (bursts + again)
        here.blocking = own + (1 - own) * (elsewhere + (1 - elsewhere) * here.lingering)
        _pass_on(net, state, leg, peak, stale)
    for i in claims:
        by_source[net.claims[i].source] = 0


@inlined
def _elsewhere(state: Any, leg: Record, claim: int) -> float:
    """The chance that a leg is blocked by any of its claims but this one."""
    blocking = 0.0
    if leg.end - leg.first > 1:
        for i in range(leg.first, leg.end):
            blocking += (1 - blocking) * state[i].own * (i != claim)
    return blocking


@inlined
def _pass_on(net: Network, state: Any, leg: Record, peak: float, stale: Truths) -> None:
    """Send on those whom a leg serves and those whom it blocks, if the change would be felt."""
    here, faint = state[leg.first], 1e-15 * net.route_rates[leg.route]
    served, refused = here.flow * (1 - here.blocking), here.flow * here.blocking * leg.goes_on
    if leg.if_served < len(net.claims) and abs(served - here.served) > FELT * served + faint:
        there = state[leg.if_served]
        there.flow, here.served = max(there.flow - here.served, 0) + served, served
        _disturb(net, leg.if_served, stale)
    there = state[leg.if_blocked]
    change = abs(refused - there.flow) + refused * abs(peak - there.peak)
    if leg.goes_on and change > FELT * refused + faint:
        there.flow, there.peak = refused, peak
        _disturb(net, leg.if_blocked, stale)


@inlined
def _disturb(net: Network, first: int, stale: Truths) -> None:
    for i in range(first, net.claims[first].end):
        stale[net.claims[i].station] = True
