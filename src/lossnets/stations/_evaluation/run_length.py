"""How long to simulate: the warm-up, the horizon, and the 2022 paper's stopping rule."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import REPLICATIONS
from lossnets._numerics.rounding import snapped
from lossnets._validation.errors import InputError
from lossnets._validation.spec import Fraction, Positive, Spec
from lossnets.stations._model.cycle import Cycle, StepCounts
from lossnets.stations._model.layout import Estimate, Layout, Sample, ratio

MAX_EVENTS = 1e11  # the most that a run makes unasked: about half an hour on one core

# The columns of a leg's counts.
BLOCKED, ACCEPTED = 0, 1


class StoppingRule(Spec):
    """The way that Patch, Squillante and van de Ven (2022, section 4) size a simulation.

    A replication runs in batches of `batch` time units, until their equation (17) is below
    `width` at every leg or `max_clock` has passed since the warm-up. The estimate is the plain
    average of `replications` such runs. Equation (17) takes arrivals for independent trials, so
    it only decides when to stop: reported intervals still come from the replications.
    """

    width: Fraction = 0.01
    batch: Positive = 10.0
    max_clock: Positive = 100.0
    replications: Annotated[int, Field(ge=2, le=10_000)] = 10


class RunLength(NamedTuple):
    """Each replication is a warm-up, then up to `batches` batches, ending early under `width`."""

    warm_up: float
    batch: float
    batches: int
    width: float
    replications: int

    @property
    def duration(self) -> float:
        """The most simulated time that all replications together can take."""
        return self.replications * (self.warm_up + self.batch * self.batches)

    def estimate(
        self,
        method: str,
        counts: Ints,
        busy: Floats,
        discarded: int,
        by_step: dict[str, StepCounts],
    ) -> Estimate:
        """Pool `counts`, by replication, leg and outcome."""
        blocked, offered = counts[..., BLOCKED].astype(float), counts.sum(axis=2).astype(float)
        arrivals = offered.sum(axis=0)
        if self.width:  # the paper weighs every replication alike, however long it ran
            blocked, offered = blocked / np.maximum(offered, 1), np.minimum(offered, 1)
        blocking = ratio(blocked.sum(axis=0), offered.sum(axis=0))
        sample = Sample(offered, blocked, arrivals, busy, np.zeros(len(arrivals), bool))
        return Estimate(method, blocking, sample, int(counts.sum()) + discarded, by_step)


def settling_time(layout: Layout, *, steady_phases: bool = False) -> float:
    """How long the network takes to forget that it started empty.

    That is the memory of the slowest arrival stream, plus that of the slowest service on the
    slowest route, plus, in series, the time for all but a few customers to cross that route.
    With `steady_phases`, Markovian streams start in their steady state and have nothing to forget.
    """
    memory = layout.by_route(layout.of_services("_memory"), 0).max(axis=1)
    if layout.series:
        means = layout.by_route(layout.leg_means, 0)
        spread = means * layout.by_route(layout.of_services("_cv"), 0)
        # The slowest station is already counted in `memory`.
        means, spread = np.sort(means)[:, :-1], np.sort(spread)[:, :-1]
        memory += means.sum(axis=1) + 4 * np.sqrt((spread**2).sum(axis=1))
    streams = [stream.process for stream in layout.streams]
    unsettled = [s._memory for s in streams if not steady_phases or s._phases() is None]
    return float(memory.max()) + max(unsettled, default=0.0)


def run_length(
    settling: float,
    event_rate: float,
    budget: float,
    *,
    horizon: float | None,
    warm_up: float | None,
    stopping_rule: StoppingRule | None,
    cycle: Cycle | None,
) -> RunLength:
    """Fill in what the caller left open. A default horizon holds about `budget` events.

    Under periodic arrivals, each replication measures a whole number of cycles.
    """
    if (
        cycle
        and horizon is None
        and (events := REPLICATIONS * cycle.length * event_rate) > MAX_EVENTS
    ):
        raise InputError(
            f"a cycle lasts {cycle.length:.3g} time units, so a simulation needs about "
            f"{events:.0e} events; check the units of its steps, or choose the horizon yourself"
        )
    if warm_up is None:
        warm_up = settling
        if (events := REPLICATIONS * 3 * warm_up * event_rate) > MAX_EVENTS:
            raise InputError(
                f"the slowest part of this model takes {settling:.3g} time units to settle, so a "
                f"simulation needs about {events:.0e} events; check the units of its rates, or "
                "choose the warm-up and the horizon yourself"
            )
    if stopping_rule is not None:
        rule = stopping_rule
        batches = math.ceil(snapped(min(rule.max_clock / rule.batch, 2**62)))
        length = RunLength(warm_up, rule.batch, batches, rule.width, rule.replications)
    else:
        horizon = horizon or max(budget / event_rate, 2 * REPLICATIONS * warm_up)
        each = cycle.whole(horizon / REPLICATIONS) if cycle else horizon / REPLICATIONS
        length = RunLength(warm_up, each, 1, 0.0, REPLICATIONS)
    if (events := (length.warm_up + length.batch) * event_rate) > 1e15:
        raise InputError(f"a replication of {events:.0e} events would never end", ("horizon",))
    return length
