"""Simulate a network of links. Time is counted in mean holding times.

Losses do not depend on the distribution of holding times, so they are taken to be exponential.

A route with little load, or none, would see too few calls to tell its loss. So it also gets
*probes*: Poisson arrivals that need what its calls do, and take nothing. They are blocked just as
often, and bring its trials up to the number that a route of average load has.
"""

import numpy as np

from lossnets._graph.legs import Claim, Graph, Leg
from lossnets._graph.streams import Stream
from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.intervals import FEW_LOSSES, REPLICATIONS, pooled_share
from lossnets._presenting.progress import Progress
from lossnets._simulator.records import BLOCKED, RunLength
from lossnets._validation.errors import InputError
from lossnets._validation.spec import without_collection
from lossnets.distributions import Exponential
from lossnets.links._layout import Estimate, Layout, Spread

WARM_UP = 10.0  # an empty network fills like 1 - exp(-t)
DEFAULT_CALLS = 1e7  # under a second of work
QUICK_CALLS = 3e7
MAX_CALLS = 1e11  # the most that a run makes unasked


def run_length(
    layout: Layout, horizon: float | None, warm_up: float | None, calls: float = DEFAULT_CALLS
) -> RunLength:
    """Fill in what the caller left open. A default horizon holds about `calls` calls."""
    load, warm_up = float(layout.loads.sum()) or 1.0, WARM_UP if warm_up is None else warm_up
    each = horizon / REPLICATIONS if horizon else max(calls / REPLICATIONS / load, warm_up)
    if (most := load * (warm_up + each)) > 1e15:
        cause = f"a replication of {most:.0e} calls would never end"
        raise InputError(cause, ("horizon" if each > warm_up else "warm_up",))
    return RunLength(warm_up, each, 1, 0.0, REPLICATIONS)


def trial_rates(layout: Layout) -> Floats:
    """The rate of each route's calls and probes together. In an idle network they sum to 1."""
    return np.maximum(layout.loads, layout.loads.mean() or 1 / len(layout.loads))


def as_graph(layout: Layout) -> tuple[Graph, Ints]:
    """Return the graph of the calls and the probes, and the route that each of its legs is for."""
    holding, legs = Exponential(mean=1), dict[str, list[Leg]]()
    entries = list(zip(layout.link.tolist(), layout.units.tolist(), strict=True))
    rates = np.array([layout.loads, trial_rates(layout) - layout.loads])
    is_probe, routes = np.nonzero(rates)
    for probe, r in zip(is_probe.tolist(), routes.tolist(), strict=True):
        uses = entries[layout.by_route.span(r)]
        claims = tuple(Claim(j, 0, reserve=n) if probe else Claim(j, n) for j, n in uses)
        legs[str(len(legs))] = [Leg(claims, holding)]
    shares = rates[is_probe, routes] / (total := rates.sum())
    stream = Stream(Exponential.model_construct(rate=total), [*range(len(legs))], shares.tolist())
    return Graph(layout.names, legs, [stream]), routes


@without_collection()
def simulate(
    layout: Layout,
    capacities: Ints,
    length: RunLength,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None = None,
) -> Estimate:
    """Each route's loss, with the counts behind it."""
    from lossnets._simulator import run  # these import numba
    from lossnets._simulator.fluid import Fluid

    (graph, routes), servers = as_graph(layout), capacities.astype(float)
    seen = run.simulate(graph, servers, Fluid.at(graph, servers), length, seed, jobs, progress)
    tried = np.array([np.bincount(routes, row.sum(axis=1)) for row in seen.tries])
    blocked = np.array([np.bincount(routes, row[:, BLOCKED]) for row in seen.tries])
    (loss, low, high), untried = pooled_share(blocked, tried), ~tried.any(axis=0)
    loss[untried], low[untried], high[untried] = layout.never_fits(capacities)[untried], 0, 1
    spread = Spread(low, high, blocked.sum(axis=0) < FEW_LOSSES, seen.busy)
    return Estimate("simulate", loss, spread=spread, visits=seen.visits)
