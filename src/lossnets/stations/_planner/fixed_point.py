"""The approximation over a network: each leg's traffic is a rate and a peakedness.

Each `station` is worked out from the traffic that it is offered, as if it were independent of the
others, and passes on what it serves and what it blocks. Two kinds of dependence are added. What a
station blocks comes in bursts, which raises its peakedness. And a customer who tries again soon
may find the station still full.

After a change, only the stations that feel it are worked out again, and only they are put back if
it is undone. So trying a move in a large network is cheap.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import bool_, float64, int64, uint32

from lossnets._compiled.jit import compiled, helper, inlined
from lossnets._numerics.arrays import Floats, Ints, Record, Records, record
from lossnets.stations._planner.problem import SMOOTHEST
from lossnets.stations._planner.station import occupy, still_full

# A leg's claims run from `first` to `end`. Of those whom it blocks, the share `goes_on` comes to the
# leg `if_blocked`, after any pause. `retry_pace` is 1 over the mean pause before it, or 0.
# `next_mean` is the mean service at the leg that it overflows to, or 0.
LEG = record(
    **dict.fromkeys(["first", "end", "if_served", "if_blocked", "route", "source"], uint32),
    **dict.fromkeys(["mean", "reward", "goes_on", "retry_pace", "next_mean"], float64),
)
# The rate that a leg is offered, the peakedness that overflow has added to it, the share that it
# blocks, the part of that share which finds it still full, and the rate that it has passed on.
TRAFFIC = record(flow=float64, peak=float64, blocking=float64, lingering=float64, served=float64)
# `bursts` is the peakedness above 1, for each unit of its source's rate at the station.
CLAIM = record(
    leg=uint32, station=uint32, kind=uint32, grains=float64, bursts=float64, rate=float64
)
# A station's claims and kinds run up to the next one's. `factor` corrects its peakedness.
STATION = record(claims=int64, kinds=int64, grain=int64, factor=float64, queued=bool_, felt=bool_)
ROUTE = record(first=int64, end=int64, rate=float64, felt=bool_)
OUTCOME = record(earned=float64, loss=float64)

_FELT = 3e-4  # a relative change of traffic that is worth passing on
_PASSES = 100  # over every station: only a guard against cycling
_WAITING, _TOUCHED, WORK = range(3)  # the network's `counts`


class State(NamedTuple):
    """All that depends on the allocation."""

    allocation: Ints
    traffic: Records  # by leg, and lastly for the world outside
    blocking: Floats  # by claim, on its own station's account
    outcomes: Records  # by route


class Network(NamedTuple):
    """A network, its state `now`, and the state that was last `kept`. The rest is room to work."""

    legs: Records
    claims: Records
    by_station: np.ndarray  # the claims' numbers
    stations: Records
    kinds: Records
    routes: Records
    now: State
    kept: State
    queue: Ints  # a ring of the stations to work out
    touched: Ints  # those that have been since the state was kept
    counts: Ints
    by_source: Floats
    reach: Floats
    ahead: Floats


class Objective(NamedTuple):
    """Earnings less costs, less a penalty on the logarithm of each route's loss over its goal."""

    costs: Floats
    goals: Floats
    linear: Floats
    quadratic: Floats


@compiled(_nrt=False, error_model="numpy")
def move_to(net: Network, allocation: Ints, afresh: bool) -> None:
    """Keep the state at this allocation. If `afresh`, every station is worked out again."""
    for station in range(len(net.queue) * afresh):
        _enqueue(net, station, 0)
    for column in range(len(allocation)):
        _set(net, column, allocation[column])
    _settle(net)
    _conclude(net, bool_(True))


@compiled(_nrt=False, error_model="numpy")
def predict(net: Network, allocations: Ints, outcomes: Records) -> None:
    """Fill in each route's outcome at each allocation."""
    for i in range(len(allocations)):
        for column in range(allocations.shape[1]):
            _set(net, column, allocations[i, column])
        _settle(net)
        for route in range(len(net.routes)):
            outcomes[i, route] = net.now.outcomes[route]
        _conclude(net, bool_(False))


@compiled(_nrt=False, error_model="numpy")
def sweep(net: Network, goal: Objective, moves: Any, tolerance: float) -> bool:
    """Move some columns in turn, each to its nearest optimum. Return whether any moved.

    `moves` has a row for each: the column, its bounds, its step, and the steps to try first.
    """
    allocation, moved = net.now.allocation, False
    for i in range(len(moves)):
        column, lowest, highest, step = moves[i, 0], moves[i, 1], moves[i, 2], moves[i, 3]
        start = allocation[column]
        for direction in (-step, step):
            steps = moves[i, 4]
            while steps:
                before = allocation[column]
                _set(net, column, min(max(before + direction * steps, lowest), highest))
                _settle(net)
                gain = _gain(net, goal) - goal.costs[column] * (allocation[column] - before)
                _conclude(net, gain > tolerance)
                steps = 2 * steps if gain > tolerance else (steps + 2) // 4
            if allocation[column] != start:
                moved = True
                break
    return moved


@helper
def _set(net: Network, column: int, count: int) -> None:
    """Change the servers of a station, or a reserve."""
    if net.now.allocation[column] == count:
        return
    net.now.allocation[column] = count
    if column < len(net.queue):
        _enqueue(net, column, 0)
        return
    for claim in net.claims:
        if net.kinds[claim.kind].column == column:
            _enqueue(net, int64(claim.station), 0)


@inlined
def _enqueue(net: Network, station: int, head: int) -> None:
    own, counts = net.stations[station], net.counts
    if not own.queued:
        own.queued, net.queue[(head + counts[_WAITING]) % len(net.queue)] = True, station
        counts[_WAITING] += 1
    if not own.felt:
        own.felt, net.touched[counts[_TOUCHED]] = True, station
        counts[_TOUCHED] += 1


@helper
def _settle(net: Network) -> None:
    """Work out the stations in the queue and any that they disturb, and then their routes."""
    turn, size = 0, len(net.queue)
    while net.counts[_WAITING]:
        station = net.queue[turn % size]
        turn, net.stations[station].queued = turn + 1, False
        net.counts[_WAITING] -= 1
        if turn < _PASSES * size:
            _work_out(net, station, turn)
    for station in net.touched[: net.counts[_TOUCHED]]:
        for i in net.by_station[net.stations[station].claims : net.stations[station + 1].claims]:
            net.routes[net.legs[net.claims[i].leg].route].felt = True
    for route in range(len(net.routes)):
        if net.routes[route].felt:
            _follow(net, net.routes[route], net.now.outcomes[route])


@helper
def _follow(net: Network, route: Record, outcome: Record) -> None:
    """Work out what a route earns and loses, from the blocking at its legs."""
    reach, earned, loss = net.reach, 0.0, 0.0
    reach[route.first] = 1
    for i in range(route.first, route.end):
        leg, refused = net.legs[i], reach[i] * net.now.traffic[i].blocking
        served, reach[i] = reach[i] - refused, 0
        reach[leg.if_served] += served
        reach[leg.if_blocked] += refused * leg.goes_on * (refused > 1e-100)
        earned, loss = earned + served * leg.reward, loss + refused * (1 - leg.goes_on)
    outcome.earned, outcome.loss = route.rate * earned, loss


@helper
def _gain(net: Network, goal: Objective) -> float:
    """What the routes add to the objective now, less what they did in the state that was kept."""
    gain = 0.0
    for route in range(len(net.routes)):
        if net.routes[route].felt:
            now, kept = net.now.outcomes[route], net.kept.outcomes[route]
            gain += now.earned - kept.earned
            gain += _penalty(goal, route, kept.loss) - _penalty(goal, route, now.loss)
    return gain


@inlined
def _penalty(goal: Objective, route: int, loss: float) -> float:
    if loss <= goal.goals[route]:
        return 0.0
    excess = math.log(loss / goal.goals[route])
    return float(excess * (goal.linear[route] + excess * goal.quadratic[route]))


@helper
def _conclude(net: Network, keep: bool) -> None:
    """Keep the present state, or go back to the last that was kept."""
    source, target = (net.now, net.kept) if keep else (net.kept, net.now)
    for column in range(len(source.allocation)):
        target.allocation[column] = source.allocation[column]
    for station in net.touched[: net.counts[_TOUCHED]]:
        net.stations[station].felt = False
        for i in net.by_station[net.stations[station].claims : net.stations[station + 1].claims]:
            leg = net.claims[i].leg
            target.blocking[i], target.traffic[leg] = source.blocking[i], source.traffic[leg]
    for route in range(len(net.routes)):
        if net.routes[route].felt:
            target.outcomes[route], net.routes[route].felt = source.outcomes[route], False
    net.counts[_TOUCHED] = 0


@helper
def _work_out(net: Network, station: int, head: int) -> None:
    """Find what one station blocks, and pass on the effects. The queue starts at `head`."""
    own, following, traffic = net.stations[station], net.stations[station + 1], net.now.traffic
    claims, kinds = (
        net.by_station[own.claims : following.claims],
        net.kinds[own.kinds : following.kinds],
    )
    servers = net.now.allocation[station]
    for kind in kinds:
        reserve = net.now.allocation[kind.column] if kind.column else 0
        kind.load, kind.limit = 0, (servers - kind.need - reserve) // own.grain
    for i in claims:
        claim = net.claims[i]
        leg, here = net.legs[claim.leg], traffic[claim.leg]
        claim.rate = here.flow * (1 - here.lingering) * (1 - _elsewhere(net, leg, i)) * claim.grains
        net.by_source[leg.source] += claim.rate
    load = variance = rate = 1e-200  # in grains, were the customers Poisson
    excess = 0.0
    for i in claims:
        claim = net.claims[i]
        leg = net.legs[claim.leg]
        held = claim.rate * leg.mean
        net.kinds[claim.kind].load += held
        load, variance, rate = load + held, variance + held * claim.grains, rate + claim.rate
        excess += held * (
            claim.bursts * net.by_source[leg.source] + traffic[claim.leg].peak * claim.grains
        )
    peakedness = own.factor * max(1 + excess / variance, SMOOTHEST)
    net.counts[WORK] += (
        10 + len(claims) + occupy(kinds, peakedness, variance / load, net.ahead) // 4
    )

    per_call, per_batch, stay = load / variance, load / variance / peakedness, load / rate
    for i in claims:
        claim = net.claims[i]
        leg, here, kind = net.legs[claim.leg], traffic[claim.leg], net.kinds[claim.kind]
        bursts = claim.bursts * net.by_source[leg.source] * per_call
        # A burstier leg meets a full station more often.
        refused = kind.refused * own.factor * max(1 + bursts + here.peak, SMOOTHEST)
        blocking, before = refused / (refused + kind.admitted), net.now.blocking[i]
        net.now.blocking[i], elsewhere = blocking, _elsewhere(net, leg, i)
        if leg.end - leg.first > 1 and abs(blocking - before) > _FELT * (1 - blocking):
            _disturb(net, leg, head)

        peak = traffic[leg.if_blocked].peak
        if leg.goes_on + leg.retry_pace and _is_tightest(net, leg, i):
            batches, room = load * per_batch, max(kind.limit + 1, 0) * per_batch
            here.lingering = min(still_full(batches, room, blocking, stay * leg.retry_pace), 1)
            if leg.next_mean:
                again = still_full(batches, room, blocking, stay / leg.next_mean)
                peak = here.peak + (1 - blocking) * (bursts + again * here.flow * leg.next_mean)
        blocking += (1 - blocking) * elsewhere
        here.blocking = blocking + (1 - blocking) * here.lingering
        _pass_on(net, leg, here, peak, head)
    for i in claims:
        net.by_source[net.legs[net.claims[i].leg].source] = 0


@inlined
def _elsewhere(net: Network, leg: Record, own: int) -> float:
    """The chance that a leg is blocked by any claim but its `own`."""
    blocking = 0.0
    for i in range(leg.first, leg.end):
        blocking += (1 - blocking) * net.now.blocking[i] * (i != own)
    return blocking


@inlined
def _is_tightest(net: Network, leg: Record, own: int) -> bool:
    """Whether no claim of a leg blocks more than this one does."""
    most = 0.0
    for i in range(leg.first, leg.end):
        most = max(most, net.now.blocking[i])
    return bool(net.now.blocking[own] >= most)


@inlined
def _pass_on(net: Network, leg: Record, here: Record, peak: float, head: int) -> None:
    """Send on those whom a leg serves and those whom it blocks, if the change would be felt."""
    outside, faint = len(net.legs), 1e-15 * net.routes[leg.route].rate
    served, refused = here.flow * (1 - here.blocking), here.flow * here.blocking * leg.goes_on
    if leg.if_served < outside and abs(served - here.served) > _FELT * served + faint:
        there = net.now.traffic[leg.if_served]
        there.flow, here.served = max(there.flow - here.served, 0) + served, served
        _disturb(net, net.legs[leg.if_served], head)
    if leg.goes_on:
        there = net.now.traffic[leg.if_blocked]
        if abs(refused - there.flow) + refused * abs(peak - there.peak) > _FELT * refused + faint:
            there.flow, there.peak = refused, peak
            _disturb(net, net.legs[leg.if_blocked], head)


@inlined
def _disturb(net: Network, leg: Record, head: int) -> None:
    for i in range(leg.first, leg.end):
        _enqueue(net, int64(net.claims[i].station), head)
