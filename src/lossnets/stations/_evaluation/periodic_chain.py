"""The exact losses of a chain whose arrival rates follow a cycle.

While the rates hold still, uniformisation moves a distribution forward by sums of positive terms.
The distribution that one whole cycle leaves unchanged is then found by GMRES.

In series a customer may be lost long after the step in which they came. So each later leg gets a
copy of the states, in which one *marked* customer is in service and bound for that leg. Solving
those backwards gives the chance that a marked customer is ever lost.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats, Ints
from lossnets._validation.errors import ConvergenceError
from lossnets.distributions import Periodic
from lossnets.stations._model.cycle import Cycle, StepCounts
from lossnets.stations._model.layout import Estimate, Layout, ratio

if TYPE_CHECKING:
    from lossnets.stations._evaluation.exact import Offer, Transitions

_IMBALANCE = 1e-12  # by which a cycle may still move the answer, as a share of its length
_RESTART, _RESTARTS = 100, 5  # of GMRES


class _System:
    """Linear equations in which each entry feeds its target from its source, at its rate.

    A rate is for the mean rate of its stream, or if that is -1, for all time.
    """

    def __init__(self, entries: list["Transitions"], leaving: "Transitions", size: int) -> None:
        self.source, self.target, self._rates, self._stream = _joined(entries)
        self._leaving, self.size = leaving, size

    def evolve(self, x: Floats, scales: Floats, time: float, *, back: bool = False) -> Floats:
        """Move a distribution forward, or the chance of an outcome `back`, through one piece."""
        states, _, rates, stream = self._leaving
        leaving = np.bincount(states, rates * scales[stream], self.size)
        fastest = max(leaving.max(), 1 / time)
        ends = (self.target, self.source) if back else (self.source, self.target)
        moves = self._rates * (scales / fastest)[self._stream]
        return _uniformised(*ends, moves, 1 - leaving / fastest, fastest * time, x)


def _joined(entries: list["Transitions"]) -> Any:
    source, target, rates, stream = map(np.concatenate, zip(*entries, strict=True))
    return source.astype(np.uint32), target.astype(np.uint32), rates, stream


@compiled(nogil=True)
def _uniformised(source: Any, target: Any, moves: Any, stays: Any, mean: float, x: Any) -> Any:
    """Average `x` over a Poisson number of jumps, with this `mean`."""
    now, then, total = x.copy(), np.empty(len(x)), np.zeros(len(x))
    log_weight, weights = -mean, 0.0
    for jumps in range(1, int(mean + 9 * np.sqrt(mean) + 15)):
        weight = np.exp(log_weight) if log_weight > -80 else 0.0
        log_weight, weights = log_weight + np.log(mean / jumps), weights + weight
        for i in range(len(x)):
            now[i] *= abs(now[i]) > 1e-200  # subnormal numbers are a hundred times slower
            total[i] += weight * now[i]
            then[i] = stays[i] * now[i]
        for e in range(len(moves)):
            then[target[e]] += moves[e] * now[source[e]]
        now, then = then, now
    for i in range(len(x)):
        total[i] /= weights
    return total


def _unchanged(through_cycle: Callable[[Floats], Floats], guess: Floats) -> Floats:
    """What a cycle leaves as it was, and holds as much in each closed class as `guess` does."""
    size, guess = len(guess), through_cycle(guess)
    change = scipy.sparse.linalg.LinearOperator(
        (size, size), lambda x: x - through_cycle(x), dtype=float
    )
    step, unsettled = scipy.sparse.linalg.gmres(
        change,
        through_cycle(guess) - guess,
        rtol=0,
        atol=_IMBALANCE * np.linalg.norm(guess),
        restart=_RESTART,
        maxiter=_RESTARTS,
    )
    if unsettled:
        raise ConvergenceError("the exact solver did not converge; use the method 'simulate'")
    return through_cycle((guess + step).clip(0))  # which mends the smallest chances


def solve(
    layout: Layout, cycle: Cycle, moves: "Transitions", offers: list["Offer"], at_mean_rates: Floats
) -> Estimate:
    """The blocking at each leg over a cycle, and each route's loss in each step."""
    states, legs, edges = len(at_mean_rates), layout.legs, cycle.edges()
    middles, times = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    scales = np.ones((len(times), len(layout.streams) + 1))
    for s, (process, *_) in enumerate(layout.streams):
        if isinstance(process, Periodic):
            scales[:, s] = np.array(process.rates)[_step_at(process, middles)] * process._mean
    plain = _System([moves], moves, states)
    whole, marked, owners = _with_counters(layout, moves, offers, states)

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

    routes, dooms = len(layout.first_legs), list[Floats]()
    lost_already = (np.arange(len(owners)) < routes).astype(float)
    backward(lost_already if marked is None else _unchanged(backward, lost_already), dooms)
    chances = _unchanged(forward, at_mean_rates)
    offered, blocked = np.zeros((2, len(times), legs))
    lost = np.zeros((len(times), routes))
    for i, piece in enumerate(zip(scales, times, strict=True)):
        x = whole.evolve(np.append(chances, np.zeros(whole.size - states)), *piece)
        rest, chances = x[states:], x[:states]
        offered[i], blocked[i] = rest[:legs], rest[legs : 2 * legs]
        lost[i] = np.bincount(owners, rest[2 * legs :] * dooms.pop())
    lost += blocked[:, layout.first_legs if layout.series else layout.last_legs]

    by_step = {}
    for r, route in enumerate(layout.network.routes):
        if clock := cycle.clocks.get(route.name):
            counts = offered[:, layout.first_legs[r]], lost[:, r]
            sums = np.array(
                [np.bincount(_step_at(clock, middles), count) for count in counts], float
            )
            by_step[route.name] = StepCounts(clock.step, sums[:1], sums[1:])
    return Estimate("exact", ratio(blocked.sum(axis=0), offered.sum(axis=0)), by_step=by_step)


def _step_at(stream: Periodic, times: Floats) -> Ints:
    return (times / stream.step).astype(np.int64) % len(stream.rates)


def _with_counters(
    layout: Layout, moves: "Transitions", offers: list["Offer"], states: int
) -> tuple[_System, _System | None, Ints]:
    """The whole system, its marked part if it has one, and the route that each of those belongs to.

    The whole is the states, the customers offered to each leg, those blocked, and the marked part.
    That is the marked customers lost on each route, and then the copies of the states.
    """
    legs, routes = layout.legs, len(layout.first_legs)
    later = {offer.leg: offer for offer in offers if layout.series and layout.leg_step[offer.leg]}
    copy_at = {leg: routes + i * states for i, leg in enumerate(later)}
    marked, leaving = list["Transitions"](), list["Transitions"]()
    for leg, (_, before, after, joined, admitted, refused, stream) in later.items():
        here, onward = copy_at[leg], copy_at.get(int(layout.next_leg[leg]))
        leaving.append(_shifted(moves, here))
        # Of those who may end their service now, one is the marked customer.
        own = 1 / (layout.leg_means[leg - 1] * (admitted + refused))
        marked += [
            leaving[-1],
            (here + before, here + joined, -own * admitted, stream),
            (here + before, here + after, -own * refused, stream),
            (here + before, 0 * before + layout.leg_route[leg], own * refused, stream),
        ]
        if onward is not None:
            marked.append((here + before, onward + joined, own * admitted, stream))

    start, fed = states + 2 * legs, [moves]
    for leg, before, _, joined, admitted, refused, stream in offers:
        fed.append((before, 0 * before + states + leg, admitted + refused, stream))
        fed.append((before, 0 * before + states + legs + leg, refused, stream))
        if not layout.leg_step[leg] and (onward := copy_at.get(int(layout.next_leg[leg]))):
            fed.append((before, start + onward + joined, admitted, stream))
    owners = np.append(np.arange(routes), np.repeat(layout.leg_route[list(later)], states))
    whole = _System(
        fed + [_shifted(entry, start) for entry in marked],
        _joined([moves] + [_shifted(entry, start) for entry in leaving]),
        start + len(owners),
    )
    return whole, _System(marked, _joined(leaving), len(owners)) if later else None, owners


def _shifted(entry: "Transitions", by: int) -> "Transitions":
    source, target, rates, stream = entry
    return source + by, target + by, rates, stream
