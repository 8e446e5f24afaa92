"""The network as a Markov chain on its `states`, solved exactly.

Periodic streams make the rates vary in time, and `periodic_chain` follows them.
"""

import math
from functools import cached_property

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets._numerics.balance import check_balance
from lossnets._numerics.intervals import ratio
from lossnets._validation.errors import ConvergenceError, InputError
from lossnets.stations._evaluation.run_length import settling_time
from lossnets.stations._evaluation.states import MAX_STATES, StateSpace
from lossnets.stations._model.layout import Estimate, Layout

SETUP_STATES = 200  # setting up a chain takes as long as solving so many states
_MAX_WORK = 10 * MAX_STATES  # under periodic arrivals: a few minutes
_PRODUCTS_PER_STATE = 50_000  # of a rate and a chance, in the time that it takes to solve a state
_SETTLING_TIMES = 10  # after a change of rates, until a distribution has settled to its last digit
_MAX_DIRECT_WORK = 2e9  # states times the square of the cross-section
_MOST_CUT_OFF = 1e-10  # the share of a route's customers who may find no room to pause


class Chain:
    """The chain of a Markovian network at one allocation. Knowing its `work` costs little."""

    def __init__(self, layout: Layout, servers: Floats) -> None:
        if obstacle := layout.shortcuts.no_chain:
            raise InputError(
                "the exact method needs exponential service and Poisson, periodic, Coxian or MMPP "
                f"arrivals, but {obstacle}; use the method 'simulate'"
            )
        self._layout, self._servers, self._space = layout, servers, StateSpace(layout, servers)
        self.states = self._space.size

    @cached_property
    def work(self) -> float:
        """The states of a chain with constant rates that would take as long to solve."""
        layout, most, states = self._layout, self._space.most, float(min(self.states, 10**30))
        if (cycle := layout.cycle) is None:
            return states
        quickest = sorted(most, key=lambda kind: -most[kind] / kind.mean)
        fastest = sum({k.holds[0][0]: most[k] / k.mean for k in reversed(quickest)}.values())
        followed = min(cycle.length, cycle.pieces * _SETTLING_TIMES * settling_time(layout))
        jumps = (fastest + layout.stream_event_rate) * followed
        jumps += 9 * math.sqrt(jumps * cycle.pieces) + 15 * cycle.pieces
        events = sum(map(len, layout.stream_moves)) + len(most) + 2
        copies = 1 + 2 * sum(kind.onward < layout.legs for kind in most)
        # GMRES needs more cycles the less that one of them forgets. All figures are empirical.
        cycles = min(8 + 20 * math.sqrt(layout.leg_means.max() / cycle.length), 8 + 2 * states)
        products = cycles * copies * ((states * events + 20) * jumps + 20_000 * cycle.pieces)
        return states + products / _PRODUCTS_PER_STATE

    def solve(self) -> Estimate:
        """The exact blocking at each leg."""
        from lossnets._numerics.markov import stationary

        self._refuse_if_too_large()
        layout, space, states = self._layout, self._space, int(self.states)
        moves, offers = space.transitions()
        # Elimination stays sparse if the states are long and thin, or lie in a plane.
        cross_section = states / (1 + max(space.most.values(), default=0))
        flat = len(space.most) <= 2 and math.prod(space.phases) <= 4
        direct = flat or states * cross_section**2 <= _MAX_DIRECT_WORK
        probability = stationary(*moves[:3], states, direct=direct)
        if layout.cycle:
            from lossnets.stations._evaluation import periodic_chain  # imports numba

            estimate, probability = periodic_chain.solve(layout, space, moves, offers, probability)
        else:
            offered, blocked = np.zeros((2, layout.legs))
            for offer in offers:
                offered[offer.leg] += probability[offer.before] @ (offer.admitted + offer.refused)
                blocked[offer.leg] += probability[offer.before] @ offer.refused
            estimate = Estimate("exact", ratio(blocked, offered))
        self._check(layout.known(self._servers, estimate.blocking), probability)
        return estimate

    def _refuse_if_too_large(self) -> None:
        states = self.states
        if states > MAX_STATES:
            size = "too many" if states == math.inf else f"10^{math.log10(states):.0f}"
            raise InputError(
                f"the exact chain has {f'{states:,}' if states < 1e12 else size} states, past the "
                f"limit of {MAX_STATES:,}; use the method 'simulate'"
            )
        if self.work > _MAX_WORK:
            raise InputError(
                f"the exact chain's {states:,} states would take too long to follow through "
                "the cycle; use the method 'simulate'"
            )

    def _check(self, blocking: Floats, probability: Floats) -> None:
        """Raise a `ConvergenceError` unless the flows balance, and there was room to pause."""
        layout, busy = self._layout, self._space.mean_busy(probability)
        accepted = layout.performance(self._servers, blocking).busy
        check_balance(probability.sum(), accepted, busy, layout.loads(1))
        cut_off = layout.reach(blocking) * (blocking + layout.leg_chances - 1) * layout.leg_pauses
        if cut_off.max() > _MOST_CUT_OFF:
            raise ConvergenceError("the exact chain had too little room for those who retry")
