"""Simulate a network with whichever compiled kernel suits it."""

from functools import cached_property, partial

import numpy as np

from lossnets._arrays import Floats
from lossnets._progress import Progress
from lossnets._replications import replicate
from lossnets.stations import _calendar, _uniformised
from lossnets.stations._fluid import Fluid
from lossnets.stations._layout import Estimate, Layout
from lossnets.stations._plan import Plan

# An event costs about three alarms, so below this share of useful alarms the event kernel wins.
_USEFUL_ALARMS = 0.3


class Simulator:
    """The two kernels for one network, and the choice between them."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    @cached_property
    def _uniformised(self) -> _uniformised.UniformisedKernel:
        return _uniformised.UniformisedKernel(self._layout)

    @cached_property
    def _event(self) -> _calendar.EventKernel:
        return _calendar.EventKernel(self._layout)

    def uniformises(self, servers: Floats, fluid: Fluid) -> bool:
        """Whether the network is Markovian, and busy enough for the uniformised kernel to win."""
        if self._layout.not_markovian or servers.sum() > 2**31:
            return False
        useful = fluid.served.sum() + self._layout.stream_event_rate
        return bool(useful > _USEFUL_ALARMS * self._uniformised.alarm_rates(servers).sum())

    def run(
        self,
        servers: Floats,
        fluid: Fluid,
        plan: Plan,
        seed: np.random.SeedSequence,
        jobs: int,
        progress: Progress | None,
    ) -> Estimate:
        """Simulate `plan`."""
        if self.uniformises(servers, fluid):
            kernel = partial(_uniformised.run, *self._uniformised.tables(servers), plan)
        else:
            kernel = partial(_calendar.run, *self._event.tables(servers, fluid.served), plan)
        counts = np.zeros((plan.replications, self._layout.legs, 2), np.int64)
        discarded = replicate(
            kernel,
            counts,
            seed,
            duration=plan.duration,
            events=plan.duration * fluid.event_rate,
            jobs=jobs,
            progress=progress,
        )
        return plan.estimate("simulate", counts, discarded)
