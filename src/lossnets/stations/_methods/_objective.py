"""The objective with a form in place of every leg's blocking, and its maximum."""

import math
from typing import Any

import numpy as np
import scipy
from numba import njit

from lossnets._arrays import Floats
from lossnets.stations._layout import Layout
from lossnets.stations._methods._forms import Form


def reward_slopes(layout: Layout, blocking: Floats) -> Floats:
    """The derivative of the rate of rewards in each leg's blocking."""
    return _reward_and_slopes(blocking, *_routes(layout))[1]


class FittedObjective:
    """Equation (20) of the blocking paper, and (15) and (16) of the 2022 paper, for given τ."""

    def __init__(self, layout: Layout, form: Form, tau: Floats) -> None:
        self._layout, self._form, self._tau = layout, form, tau
        self._routes = _routes(layout)
        self._stations = (layout.leg_station, layout.costs)
        self._curves = (tau, form.name == "weibull", float(form.power))

    def value_and_gradient(self, servers: Floats) -> tuple[float, Floats]:
        """The objective, and its derivative in each station's servers."""
        return _value_and_gradient(servers, *self._curves, *self._stations, *self._routes)

    def maximise(self, current: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, bool]:
        """The maximiser, and whether the solver converged to it.

        The objective is not concave: beyond the valley at few servers, closing is always a local
        maximum. So climb from the current allocation and from an ample one, and take the best of
        those two summits and closing everything. A station whose every τ is 0 stays closed.
        """
        layout = self._layout
        # Measure each station in its own natural unit, and the value in the earnings at stake.
        mean_tau = layout.by_station(self._tau) / np.maximum(layout.by_station(self._tau > 0), 1)
        unit = np.where(mean_tau > 0, 1 / np.maximum(mean_tau, 1e-9), 1)
        highest = np.where(mean_tau > 0, highest, lowest)
        scale = float(np.abs(self._routes[0]).sum()) / len(unit) or 1.0
        per_unit = -unit / scale

        def loss(x: Floats) -> tuple[float, Floats]:
            value, gradient = self.value_and_gradient(x * unit)
            return -value / scale, gradient * per_unit

        best, least, solved = lowest, loss(lowest / unit)[0], True
        for start in (current, unit * self._form.argument(0.1 / (layout.leg_step.max() + 1))):
            summit, height, report = scipy.optimize.fmin_l_bfgs_b(
                loss,
                np.clip(start, lowest, highest) / unit,
                bounds=np.column_stack([lowest / unit, highest / unit]),
                factr=1e3,
                pgtol=1e-8,
                maxiter=2000,
            )
            if height < least - 1e-11:
                best, least = np.clip(summit * unit, lowest, highest), height
                # A line search that stalls at the limit of precision has still found the summit.
                free = (best > lowest + 1e-9) & (best < highest - 1e-9)
                solved = bool(not report["warnflag"] or (np.abs(report["grad"][free]) < 1e-5).all())
                # Far out on a ratio form, a unit is so small that a climb can stall on a slope.
                level = (np.abs(report["grad"] / per_unit) < layout.costs / 2).all()
                if layout.series and free.all() and level:
                    break  # past the valley already, where the other start would come down
        return best, solved


def _routes(layout: Layout) -> tuple[Floats, Any, bool]:
    """What each leg would earn if everyone came, which legs end a route, and the routing."""
    earnings = layout.route_rates[layout.leg_route] * layout.rewards
    return earnings, layout.next_leg == layout.legs, layout.series


@njit(cache=True)
def _reward_and_slopes(p: Any, earnings: Any, is_last: Any, series: bool) -> tuple[float, Any]:
    slopes, reward, onward = np.empty(len(p)), 0.0, 0.0
    # Back from each route's end, `onward` is what its customers would earn from this leg on.
    for leg in range(len(p) - 1, -1, -1):
        if is_last[leg]:
            reward, onward = reward + onward, 0.0
        slopes[leg] = (-onward if series else onward) - earnings[leg]
        onward = earnings[leg] * (1 - p[leg]) + onward * (1 - p[leg] if series else p[leg])
    reach = 1.0
    for leg in range(len(p)):
        slopes[leg] *= reach
        reach = 1.0 if is_last[leg] else reach * (1 - p[leg] if series else p[leg])
    return reward + onward, slopes


@njit(cache=True)
def _value_and_gradient(
    servers: Any,
    tau: Any,
    weibull: bool,
    power: float,
    leg_station: Any,
    costs: Any,
    earnings: Any,
    is_last: Any,
    series: bool,
) -> tuple[float, Any]:
    p, per_server = np.empty(len(tau)), np.empty(len(tau))
    for leg in range(len(tau)):
        # Below power 1 the slope at 0 is infinite.
        x = min(max(tau[leg] * servers[leg_station[leg]], 1e-12), 1e14)
        powered = x**power
        p[leg] = math.exp(-powered) if weibull else 1 / (1 + powered)
        per_server[leg] = -power * (powered * p[leg]) / x * tau[leg] * (1 if weibull else p[leg])
    value, slopes = _reward_and_slopes(p, earnings, is_last, series)
    gradient = np.empty(len(costs))
    for station in range(len(costs)):
        value -= costs[station] * servers[station]
        gradient[station] = -costs[station]
    for leg in range(len(tau)):
        gradient[leg_station[leg]] += slopes[leg] * per_server[leg]
    return value, gradient
