"""The approximations built on the mode of the product form (Jung et al., sections 3.2-3.4).

Stirling's formula turns the logarithm of a state's weight into q(x) = Σ x log ν + x - x log x. The
*1-point* approximation takes the x that maximises q within the capacities for the mean. The *slice*
method maximises q for each number k of calls on one route, and averages k with the weights exp(q).
The *3-point* method finds three of those maxima and draws straight lines between them.
"""

import math
from typing import Any

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats, Ints
from lossnets._presenting.progress import Progress
from lossnets.links._layout import Estimate, Layout

TOLERANCE = 1e-10  # on the largest change in any y = -log z during one sweep
_SLICE_TOLERANCE = 1e-6  # the same within a slice, where the error in q is about its square
NEGLIGIBLE = 1e-12  # the most that the slices skipped on either side weigh, as a share of the rest
_EFFORT = 2e9  # entries of A visited before one maximisation gives up
_TINY_LOAD = 1e-100  # stands in for none, as the slice method divides by the load


def one_point(layout: Layout, capacities: Ints) -> Estimate:
    """Each route's loss by the 1-point approximation."""
    y, _, sweeps, converged = _find_mode(layout, capacities)
    loss = np.where(layout.never_fits(capacities), 1.0, -np.expm1(-layout.along_routes(y)))
    return Estimate("one-point", loss, converged, sweeps)


def slices(
    layout: Layout, capacities: Ints, three_point: bool, progress: Progress | None = None
) -> Estimate:
    """Each route's loss by the slice method. It can come out negative."""
    y, mode, iterations, converged = _find_mode(layout, capacities)
    loads = np.maximum(layout.fitting_loads(capacities), _TINY_LOAD)
    most = layout.most_calls(capacities)
    loss = np.ones(len(loads))
    for r in np.flatnonzero(most).tolist():
        if progress:
            progress("slicing", r / len(loads))
        units, span = np.zeros_like(capacities), layout.by_route.span(r)
        units[layout.link[span]] = layout.units[span]
        mean, sweeps, settled = _mean_calls(
            *layout.by_link, loads, capacities, units, r, most[r], y, mode, three_point
        )
        loss[r] = 1 - mean / loads[r]
        iterations, converged = iterations + sweeps, converged and settled
    return Estimate("slice-3" if three_point else "slice", loss, converged, iterations)


def _find_mode(layout: Layout, capacities: Ints) -> tuple[Floats, Floats, int, bool]:
    y, calls = np.full(len(capacities), math.log(2)), np.empty(len(layout.loads))
    loads = layout.fitting_loads(capacities)
    _, sweeps, converged = _maximise(*layout.by_link, loads, capacities, y, calls, TOLERANCE)
    return y, calls, sweeps, converged


# The matrix comes as three arrays, since passing `Rows` whole made the slices a third slower.
@compiled(nogil=True, error_model="numpy")
def _maximise(
    start: Any,
    route: Any,
    units: Any,
    loads: Any,
    capacities: Any,
    y: Any,
    calls: Any,
    tolerance: float,
) -> tuple[float, int, bool]:
    """Descend the dual one link at a time from `y`, leaving the mode in `calls`. Return q there."""
    thinning = np.zeros(len(loads))
    for j in range(len(y)):
        for k in range(start[j], start[j + 1]):
            thinning[route[k]] += units[k] * y[j] if capacities[j] else math.inf
    for r in range(len(loads)):
        calls[r] = loads[r] * math.exp(-thinning[r])
    sweeps, moved = 0, math.inf
    while sweeps == 0 or (moved > tolerance and sweeps * (len(route) + 20) < _EFFORT):
        sweeps, moved = sweeps + 1, 0.0
        for j in range(len(y)):
            before = y[j]
            # The logarithm of the flow is convex in y, so Newton's method cannot go astray.
            for _ in range(100):
                flow = slope = 0.0
                for k in range(start[j], start[j + 1]):
                    term = units[k] * calls[route[k]]
                    flow += term
                    slope += units[k] * term
                if y[j] == 0 and flow <= capacities[j]:
                    break
                step = math.log(flow / capacities[j]) * flow / slope if flow > 0 else -math.inf
                step = max(step, -y[j])
                if abs(step) < 1e-14:
                    break
                y[j] += step
                factor = math.exp(-step)
                for k in range(start[j], start[j + 1]):
                    r = route[k]
                    thinning[r] += units[k] * step
                    if units[k] == 1 and calls[r] > 1e-200:
                        calls[r] *= factor
                    else:
                        calls[r] = loads[r] * math.exp(-thinning[r])
                if flow > 0 and (slope == flow or abs(step) < 1e-8):  # the next would be nil
                    break
            moved = max(moved, abs(y[j] - before))
    value = 0.0
    for r in range(len(loads)):
        value += calls[r]
    for j in range(len(y)):
        value += y[j] * capacities[j]
    return value, sweeps, moved <= tolerance


@compiled
def _q(calls: float, load: float) -> float:
    return calls * (1 + math.log(load) - math.log(calls)) if calls > 0 else 0.0


@compiled(nogil=True, error_model="numpy")
def _mean_calls(
    start: Any,
    route: Any,
    units: Any,
    loads: Any,
    capacities: Any,
    own_units: Any,
    r: int,
    most: int,
    mode_y: Any,
    mode: Any,
    three_point: bool,
) -> tuple[float, int, bool]:
    """E[n_r], from slices that go outwards from the mode, each starting from the last."""
    others, calls, room = loads.copy(), loads.copy(), capacities.copy()
    others[r] = 0.0
    tolerance = TOLERANCE if three_point else _SLICE_TOLERANCE
    centre = min(int(mode[r]), most)
    total = moment = 0.0
    peak, iterations, converged = -math.inf, 0, True
    for step in (-1, 1):
        first, end = (centre, 0) if step < 0 else (centre + 1, most)
        y, last_y, previous = mode_y.copy(), mode_y.copy(), math.nan
        for k in range(first, end + step, step):
            value = 0.0
            if not three_point or k == first:
                for j in range(len(y)):
                    room[j] = capacities[j] - own_units[j] * (end if three_point else k)
                    # Start on the line through the two slices before.
                    trend = y[j] - last_y[j] if abs(k - first) > 1 else 0.0
                    y[j], last_y[j] = max(y[j] + trend, 0.0), y[j]
                value, sweeps, settled = _maximise(
                    start, route, units, others, room, y, calls, tolerance
                )
                iterations, converged = iterations + sweeps, converged and settled
            if three_point:
                value, along = 0.0, 1.0 if k == end else (k - mode[r]) / (end - mode[r])
                for s in range(len(loads)):
                    if s != r:
                        value += _q(mode[s] + along * (calls[s] - mode[s]), loads[s])
            value += _q(float(k), loads[r])

            if value > peak:
                shrink, peak = math.exp(peak - value), value
                total, moment = total * shrink, moment * shrink
            weight = math.exp(value - peak)
            total, moment = total + weight, moment + k * weight
            # q is concave in k, so the remaining weights fall faster than a geometric series.
            ratio, previous = math.exp(value - previous), value
            if ratio < 1:
                rest = weight * ratio / (1 - ratio)
                if rest * (k + 1 / (1 - ratio)) <= NEGLIGIBLE * moment:
                    break
    return moment / total, iterations, converged
