"""The objective with a form in place of every leg's blocking, and its maximum."""

import math
from typing import Any

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats
from lossnets._simulator.fluid import compiled_pass_on
from lossnets.stations._model.layout import Layout
from lossnets.stations._model.paths import Paths
from lossnets.stations._papers.descent import descend
from lossnets.stations._papers.forms import Form


class FittedObjective:
    """Equation (20) of the blocking paper, and (15) and (16) of the 2022 paper, for given τ."""

    def __init__(self, layout: Layout, form: Form, tau: Floats) -> None:
        self._layout, self._form, self._tau = layout, form, tau
        self._fixed = (tau, form.name == "weibull", float(form.power), layout.paths)

    def value_and_gradient(self, servers: Floats) -> tuple[float, Floats]:
        """The objective, and its derivative in each station's servers."""
        return _value_and_gradient(servers, *self._fixed)

    def maximise(self, current: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, bool]:
        """The maximiser, and whether the solver converged to it.

        The objective is not concave: beyond the valley at few servers, closing is always a local
        maximum. So climb from the current allocation and from an ample one, and take the best of
        those two maxima and closing everything. A station whose every τ is 0 stays closed.
        """
        layout = self._layout
        # Measure each station in its own natural unit, and the value in the earnings at stake.
        mean_tau = layout.by_station(self._tau) / np.maximum(layout.by_station(self._tau > 0), 1)
        unit = np.where(mean_tau > 0, 1 / np.maximum(mean_tau, 1e-9), 1)
        highest = np.where(mean_tau > 0, highest, lowest)
        earnings = layout.leg_rates * layout.rewards
        scale = float(np.abs(earnings).sum()) / len(unit) or 1.0
        per_unit = -unit / scale

        def loss(x: Floats) -> tuple[float, Floats]:
            value, gradient = self.value_and_gradient(x * unit)
            return -value / scale, gradient * per_unit

        best, least, solved = lowest, loss(lowest / unit)[0], True
        for start in (current, unit * self._form.argument(0.1 / (layout.leg_position.max() + 1))):
            maximum, height, report = descend(
                loss,
                np.clip(start, lowest, highest) / unit,
                np.column_stack([lowest / unit, highest / unit]),
                factr=1e3,
                pgtol=1e-8,
                maxiter=2000,
            )
            if height < least - 1e-11:
                best, least = np.clip(maximum * unit, lowest, highest), height
                # A line search that stalls at the limit of precision has still found the maximum.
                free = (best > lowest + 1e-9) & (best < highest - 1e-9)
                solved = bool(not report["warnflag"] or (np.abs(report["grad"][free]) < 1e-5).all())
                # Far out on a ratio form, a unit is so small that a climb can stall on a slope.
                level = (np.abs(report["grad"] / per_unit) < layout.costs / 2).all()
                if layout.paths.series and free.all() and level:
                    break  # past the valley already, where the other start would come down
        return best, solved


@compiled
def reward_and_slopes(p: Any, network: Paths) -> tuple[float, Any]:
    """The rate of rewards, and its derivative in each leg's blocking `p`."""
    served, blocked, firsts = network.if_served, network.if_blocked, network.route_starts
    flows, worth, slopes = np.zeros(len(p) + 1), np.zeros(len(p) + 1), np.empty(len(p))
    for route, rate in enumerate(network.route_rates):
        flows[firsts[route]] = rate
    compiled_pass_on(flows, p, served, blocked)
    reward = 0.0
    for leg in range(len(p) - 1, -1, -1):  # `worth` is what a customer earns from a leg onwards
        if_served, if_blocked = network.rewards[leg] + worth[served[leg]], worth[blocked[leg]]
        worth[leg] = if_served + p[leg] * (if_blocked - if_served)
        slopes[leg] = flows[leg] * (if_blocked - if_served)
        reward += flows[leg] * (1 - p[leg]) * network.rewards[leg]
    return reward, slopes


@compiled
def _value_and_gradient(
    servers: Any, tau: Any, weibull: bool, power: float, network: Paths
) -> tuple[float, Any]:
    stations, costs = network.leg_stations, network.costs
    p, per_server = np.empty(len(tau)), np.empty(len(tau))
    for leg in range(len(tau)):
        # Below power 1 the slope at 0 is infinite.
        x = min(max(tau[leg] * servers[stations[leg]], 1e-12), 1e14)
        powered = x**power
        p[leg] = math.exp(-powered) if weibull else 1 / (1 + powered)
        per_server[leg] = -power * (powered * p[leg]) / x * tau[leg] * (1 if weibull else p[leg])
    value, slopes = reward_and_slopes(p, network)
    gradient = np.empty(len(costs))
    for station in range(len(costs)):
        value -= costs[station] * servers[station]
        gradient[station] = -costs[station]
    for leg in range(len(tau)):
        gradient[stations[leg]] += slopes[leg] * per_server[leg]
    return value, gradient
