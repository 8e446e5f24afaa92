"""How long to simulate: the warm-up, the horizon, and the 2022 paper's stopping rule."""

import math
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats
from lossnets._numerics.intervals import REPLICATIONS
from lossnets._numerics.rounding import snapped
from lossnets._simulator.records import RunLength
from lossnets._validation.errors import InputError
from lossnets._validation.spec import Fraction, Positive, Spec

MAX_EVENTS = 1e11  # the most that a run makes unasked: about half an hour on one core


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


@lru_cache(maxsize=8)
def settling_time(graph: Graph, *, steady_phases: bool = False) -> float:
    """How long the network takes to forget that it started empty.

    That is the memory of the slowest arrival stream, plus that of the slowest service on the
    slowest route, plus the time for all but a few customers to cross the rest of that route.
    With `steady_phases`, Markovian streams start in their steady state and have nothing to forget.
    """

    def largest(per_leg: Floats) -> Floats:
        return np.maximum.reduceat(per_leg, graph.first_legs)

    def on_the_rest(per_leg: Floats) -> Floats:
        """By route, the most that a customer can collect by being served, less its largest term."""
        ahead = [0.0] * (graph.legs + 1)
        for leg in reversed(range(graph.legs)):
            served, blocked = ahead[graph.if_served[leg]], ahead[graph.if_blocked[leg]]
            ahead[leg] = max(per_leg[leg] + served, blocked)
        return np.array(ahead)[graph.first_legs] - largest(per_leg)

    variances = (graph.leg_means * graph.of_services("_cv")) ** 2
    crossing = on_the_rest(graph.leg_means) + 4 * np.sqrt(on_the_rest(variances))
    streams = [stream.process for stream in graph.streams]
    unsettled = [s._memory for s in streams if not steady_phases or s._phases() is None]
    slowest = (largest(graph.of_services("_memory")) + crossing).max()
    return float(slowest) + max(unsettled, default=0.0)


def run_length(
    graph: Graph,
    event_rate: float,
    budget: float,
    horizon: float | None,
    warm_up: float | None,
    rule: StoppingRule | None,
) -> RunLength:
    """Fill in what the caller left open. A default horizon holds about `budget` events.

    Under periodic arrivals, each replication measures a whole number of cycles.
    """
    cycle = graph.cycle
    if cycle and not horizon and (events := REPLICATIONS * cycle.length * event_rate) > MAX_EVENTS:
        raise InputError(
            f"a cycle lasts {cycle.length:.3g} time units, so a simulation needs about "
            f"{events:.0e} events; check the units of its steps, or choose the horizon yourself"
        )
    if warm_up is None:
        warm_up = settling_time(graph)
        if (events := REPLICATIONS * 3 * warm_up * event_rate) > MAX_EVENTS:
            raise InputError(
                f"the slowest part of this model takes {warm_up:.3g} time units to settle, so a "
                f"simulation needs about {events:.0e} events; check the units of its rates, or "
                "choose the warm-up and the horizon yourself"
            )
    if rule is not None:
        batches = math.ceil(snapped(min(rule.max_clock / rule.batch, 2**62)))
        length = RunLength(warm_up, rule.batch, batches, rule.width, rule.replications)
    else:
        horizon = horizon or max(budget / event_rate, 2 * REPLICATIONS * warm_up)
        each = cycle.whole(horizon / REPLICATIONS) if cycle else horizon / REPLICATIONS
        length = RunLength(warm_up, each, 1, 0.0, REPLICATIONS)
    if (events := (length.warm_up + length.batch) * event_rate) > 1e15:
        raise InputError(f"a replication of {events:.0e} events would never end", ("horizon",))
    return length
