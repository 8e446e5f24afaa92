"""The exact losses of a chain whose arrival rates follow a cycle.

While the rates hold still, uniformisation moves a distribution forward by sums of positive terms.
It stops early once the distribution has settled, so the work stays bounded for short stays.
The distribution that one whole cycle leaves unchanged is then found by GMRES.

A customer may be lost long after the slot in which they came. So each kind of customer who will go
on to another leg gets a copy of the states, in which one *marked* customer of that kind is in
service. Solving those backwards gives the chance that a marked customer is ever lost.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from lossnets._compiled.jit import compiled
from lossnets._graph.cycle import SlotCounts
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.balance import check_balance
from lossnets._numerics.intervals import ratio
from lossnets._validation.errors import ConvergenceError
from lossnets.distributions import Periodic
from lossnets.stations._evaluation.states import Offer, StateSpace, Transitions
from lossnets.stations._model.layout import Estimate

_IMBALANCE = 1e-12  # by which a cycle may still move the answer, as a share of its length
_AIM = 1e-15  # GMRES tries for this, since with long stays a cycle hardly moves even a poor answer
_RESTART, _RESTARTS = 100, 5  # of GMRES
_SETTLED = 4e-15  # a jump that changes no entry by more than this share changes only rounding
_JUMPS_PER_LOOK = 64  # between two tests of that
_TINY = 1e-200  # less counts as 0, since subnormal numbers are a hundred times slower
_SLACK = 1.02  # every state keeps a chance of staying put, or the jumps could alternate for ever

_Linear = Callable[[Floats], Floats]


class _System:
    """Linear equations in which each entry feeds its target from its source, at its rate.

    A rate is for the mean rate of its stream, or if that is -1, for all time.
    """

    def __init__(self, entries: list[Transitions], leaving: Transitions, size: int) -> None:
        self.source, self.target, self._rates, self._stream = _joined(entries)
        self._leaving, self.size = leaving, size

    def evolve(self, x: Floats, scales: Floats, time: float, *, back: bool = False) -> Floats:
        """Move a distribution forward, or the chance of an outcome `back`, through one piece."""
        states, _, rates, stream = self._leaving
        leaving = np.bincount(states, rates * scales[stream], self.size)
        fastest = max(_SLACK * leaving.max(), 1 / time)
        ends = (self.target, self.source) if back else (self.source, self.target)
        moves = self._rates * (scales / fastest)[self._stream]
        return _uniformised(*ends, moves, 1 - leaving / fastest, fastest * time, x)


def _joined(entries: list[Transitions]) -> Any:
    source, target, rates, stream = map(np.concatenate, zip(*entries, strict=True))
    return source.astype(np.uint32), target.astype(np.uint32), rates, stream


def _merged(entries: list[Transitions]) -> Transitions:
    """Add up the rates of like entries, so that those which cancel leave no rounding noise."""
    source, target, rates, stream = _joined(entries)
    distinct, place = np.unique([source, target, stream], axis=1, return_inverse=True)
    return distinct[0], distinct[1], np.asarray(np.bincount(place, rates), float), distinct[2]


@compiled(nogil=True)
def _uniformised(source: Any, target: Any, moves: Any, stays: Any, mean: float, x: Any) -> Any:
    """Average `x` over a Poisson number of jumps, with this `mean`."""
    now, then, total = x.copy(), np.empty(len(x)), np.zeros(len(x))
    log_weight, weights = -mean, 0.0
    for jumps in range(1, int(mean + 9 * np.sqrt(mean) + 15)):
        weight = np.exp(log_weight) if log_weight > -80 else 0.0
        log_weight, weights = log_weight + np.log(mean / jumps), weights + weight
        for i in range(len(x)):
            now[i] *= abs(now[i]) > _TINY
            total[i] += weight * now[i]
            then[i] = stays[i] * now[i]
        for e in range(len(moves)):
            then[target[e]] += moves[e] * now[source[e]]
        if weights == 0 and jumps % _JUMPS_PER_LOOK == 0 and _has_settled(now, then, stays):
            for i in range(len(x)):  # a counter goes on gaining as much at every jump
                then[i] += (stays[i] == 1) * (mean - jumps) * (then[i] - now[i])
            return then
        now, then = then, now
    for i in range(len(x)):
        total[i] /= weights
    return total


@compiled
def _has_settled(now: Any, then: Any, stays: Any) -> bool:
    """Whether a jump changed only the counters, which are the entries that nothing leaves."""
    for i in range(len(now)):
        if stays[i] < 1 and abs(then[i] - now[i]) > _SETTLED * abs(now[i]) + 1000 * _TINY:
            return False
    return True


def _unchanged(through_cycle: _Linear, guess: Floats, conserved: _Linear) -> Floats:
    """Return the vector that a cycle leaves as it was, with the `conserved` part of `guess`.

    Any multiple of the answer is left as it was too, and so is zero. With `conserved` among the
    equations there is only one solution, so rounding errors cannot draw GMRES to another.
    """
    size, guess = len(guess), through_cycle(guess)
    change = scipy.sparse.linalg.LinearOperator(
        (size, size), lambda x: x - through_cycle(x) + conserved(x), dtype=float
    )
    moved = through_cycle(guess) - guess
    step, missed_aim = scipy.sparse.linalg.gmres(
        change,
        moved,
        rtol=_IMBALANCE,
        atol=_AIM * np.linalg.norm(guess),
        restart=_RESTART,
        maxiter=_RESTARTS,
    )
    if missed_aim and np.linalg.norm(change @ step - moved) > _IMBALANCE * np.linalg.norm(guess):
        raise ConvergenceError("the exact solver did not converge")
    return through_cycle((guess + step).clip(0))  # which mends the smallest chances


def solve(
    graph: Graph, space: StateSpace, moves: Transitions, offers: list[Offer], at_mean_rates: Floats
) -> tuple[Estimate, Floats]:
    """Return the losses, over a cycle and in each slot, and the share of time in each state."""
    cycle = graph.cycle
    assert cycle is not None
    states, legs, edges = len(at_mean_rates), graph.legs, cycle.edges()
    middles, times = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    scales = np.ones((len(times), len(graph.streams) + 1))
    for s, (process, *_) in enumerate(graph.streams):
        if isinstance(process, Periodic):
            scales[:, s] = np.array(process.rates)[_slot_at(process, middles)] * process._mean
    plain = _System([moves], moves, states)
    whole, marked, owners = _with_counters(graph, space, moves, offers)

    def forward(x: Floats) -> Floats:
        for piece in zip(scales, times, strict=True):
            x = plain.evolve(x, *piece)
        return x

    def backward(x: Floats, kept: list[Floats] | None = None) -> Floats:
        for piece in zip(scales[::-1], times[::-1], strict=True):
            if kept is not None:
                kept.append(x)
            x = x if marked is None else marked.evolve(x, *piece, back=True)
        return x

    routes, dooms = len(graph.first_legs), list[Floats]()
    lost_already = (np.arange(len(owners)) < routes).astype(float)
    doom = lost_already
    if marked is not None:
        doom = _unchanged(backward, lost_already, lambda x: x * lost_already)
    backward(doom, dooms)
    chances = _unchanged(forward, at_mean_rates, lambda x: x.sum() * at_mean_rates)
    offered, blocked = np.zeros((2, len(times), legs))
    lost, time_in_state = np.zeros((len(times), routes)), np.zeros(states)
    for i, piece in enumerate(zip(scales, times, strict=True)):
        x = whole.evolve(np.append(chances, np.zeros(whole.size - states)), *piece)
        chances, spent, offered[i], blocked[i], rest = np.split(
            x, np.cumsum([states, states, legs, legs])
        )
        time_in_state += spent
        lost[i] = np.bincount(owners, rest * dooms.pop())
    if marked is not None:  # those who are never lost must be those who are served and leave
        arrived, done = offered[:, graph.first_legs].sum(axis=0), graph.if_served == legs
        served = np.add.reduceat((offered - blocked).sum(axis=0) * done, graph.first_legs)
        check_balance(chances.sum(), arrived - lost.sum(axis=0), served, arrived)

    by_slot = {}
    for r, name in enumerate(graph.route_names):
        if clock := cycle.clocks.get(name):
            slots, own = _slot_at(clock, middles), (offered[:, graph.first_legs[r]], lost[:, r])
            sums = np.array([np.bincount(slots, count) for count in own], float)
            by_slot[name] = SlotCounts(clock.step, sums[:1], sums[1:])
    blocking = ratio(blocked.sum(axis=0), offered.sum(axis=0))
    return Estimate("exact", blocking, by_slot=by_slot), time_in_state / cycle.length


def _slot_at(stream: Periodic, times: Floats) -> Ints:
    return (times / stream.step).astype(np.int64) % len(stream.rates)


def _with_counters(
    graph: Graph, space: StateSpace, moves: Transitions, offers: list[Offer]
) -> tuple[_System, _System | None, Ints]:
    """The whole system, its marked part if it has one, and the route that each of those belongs to.

    The whole is the states, the time spent in each, the customers offered to each leg, those
    blocked, and the marked part. That is the customers lost on each route, marked or new, and then
    the copies of the states.
    """
    legs, routes, states = graph.legs, len(graph.first_legs), int(space.size)
    kinds = [kind for kind in space.most if kind.onward < legs]
    copy_at = {kind: routes + i * states for i, kind in enumerate(kinds)}
    leaving = [_shifted(moves, here) for here in copy_at.values()]
    others = {kind: [own] for kind, own in zip(kinds, leaving, strict=True)}

    each, counters, start = np.arange(states), 2 * states, 2 * states + 2 * legs
    fed, marked = [moves, (each, states + each, np.ones(states), np.full(states, -1))], []
    for leg, ended, joins, before, after, joined, admitted, refused, stream in offers:
        fed.append((before, 0 * before + counters + leg, admitted + refused, stream))
        fed.append((before, 0 * before + counters + legs + leg, refused, stream))
        lost = refused * (graph.if_blocked[leg] == legs)
        fates = [(0 * before + graph.leg_route[leg], lost)]
        if joins in copy_at:
            fates.append((copy_at[joins] + joined, admitted))
        if ended is None:
            fed += [(before, start + target, rate, stream) for target, rate in fates]
            continue
        # Of those who may end their service now, one is the marked customer.
        here, own = copy_at[ended], 1 / space.customers(ended)[before]
        marked += [(here + before, target, own * rate, stream) for target, rate in fates]
        others[ended].append((here + before, here + joined, -own * admitted, stream))
        others[ended].append((here + before, here + after, -own * lost, stream))
    marked += map(_merged, others.values())

    owners = np.append(np.arange(routes), graph.leg_route[[k.onward for k in kinds]].repeat(states))
    whole = _System(
        fed + [_shifted(entry, start) for entry in marked],
        _joined([moves] + [_shifted(entry, start) for entry in leaving]),
        start + len(owners),
    )
    return whole, _System(marked, _joined(leaving), len(owners)) if kinds else None, owners


def _shifted(entry: Transitions, by: int) -> Transitions:
    source, target, rates, stream = entry
    return source + by, target + by, rates, stream
