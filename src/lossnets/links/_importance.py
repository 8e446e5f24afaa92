"""Importance sampling on the product form, for losses too rare for a simulation to see.

A route's loss is a sum over its links: the chance that the link blocks it, shared equally among all
that do so at once. A Markov chain wanders over the network's states. At each link in turn it keeps
the rest of the network still, and draws the link's block afresh, once in each stratum (`_blocks`).
The present state stands in for the draw in its own stratum. Each state of this pool is weighed by
the product form over its chance of being drawn.

If the present state is a draw from the product form, then so is one that is picked from the pool
by weight. So the weighted mean over the pool is an unbiased estimate, however poor the tables are,
and the state that is picked carries the chain on. A stratum with a chance of 1e-9 is seen at every
turn, and no normalising constant is needed, so the work grows linearly with the network.
"""

import math
from functools import partial

import numpy as np

from lossnets._compiled.replications import replicate
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.intervals import FEW_LOSSES, REPLICATIONS, t_quantile
from lossnets._numerics.rounding import snapped
from lossnets._presenting.progress import Progress
from lossnets._validation.errors import InputError
from lossnets.links import _chain
from lossnets.links._belief import FLOORS, propagate
from lossnets.links._blocks import tabulate
from lossnets.links._layout import Estimate, Layout, Spread
from lossnets.links._reduction import reduced

_WARM_UP = 10  # sweeps, from a start that belief propagation has already put about right
_SWEEPS, _WORK = (20, 1000), 2e9  # in a default replication, and in all of them: two seconds
_UNSEEN = 3  # an outcome that n draws missed has a chance below 3/n, with 95% confidence
_ROUNDING = 1e-10
_STEPS_PER_EVENT = 20  # of work, for each of a simulator's events


def sample(
    layout: Layout,
    capacities: Ints,
    horizon: float | None,
    warm_up: float | None,
    seed: np.random.SeedSequence,
    jobs: int,
    progress: Progress | None,
) -> Estimate:
    """Each route's loss. The `horizon` and the `warm_up` count sweeps through the links."""
    network = reduced(layout, capacities)
    loss = network.never_fits.astype(float)
    low, high, rare = loss.copy(), loss.copy(), np.zeros(len(loss), bool)
    if not network.rows:
        return Estimate("importance-sampling", loss, spread=Spread(low, high, rare))
    beliefs = propagate(layout, network, progress)
    graph, (blocks, work) = beliefs.graph, tabulate(beliefs)
    each = np.clip(_WORK / REPLICATIONS / work, *_SWEEPS)
    measured = math.ceil(snapped(each if horizon is None else horizon / REPLICATIONS))
    discarded = math.ceil(snapped(_WARM_UP if warm_up is None else warm_up))
    if (sweeps := REPLICATIONS * (discarded + measured)) > 1e17 / work:
        cause = "so many sweeps would never end"
        raise InputError(cause, ("horizon" if measured > discarded else "warm_up",))

    tallies = np.zeros((REPLICATIONS, 3, len(graph.route)))
    kernel = partial(_chain.run, graph, blocks, discarded, measured)
    size = sweeps * work / _STEPS_PER_EVENT
    replicate(kernel, [tallies], seed, duration=sweeps, events=size, jobs=jobs, progress=progress)
    found = _summary(tallies, measured, beliefs.estimate.loss[graph.route])
    loss[graph.route], low[graph.route], high[graph.route], rare[graph.route] = found
    high[graph.route] = np.minimum(high[graph.route] + FLOORS[beliefs.depth], 1)
    return Estimate("importance-sampling", loss, spread=Spread(low, high, rare), visits=sweeps)


def _summary(
    tallies: Floats, measured: int, expected: Floats
) -> tuple[Floats, Floats, Floats, Truths]:
    """Each loss, the ends of its interval, and whether too few draws counted."""
    means, (total, squares, stalled) = tallies[:, 0] / measured, tallies.sum(axis=0)
    mean, hits = np.minimum(means.mean(axis=0), 1), total**2 / squares.clip(1e-300)
    error = t_quantile(REPLICATIONS) * means.std(axis=0, ddof=1) / math.sqrt(REPLICATIONS)
    # With few draws that count, the spread says little, and the loss may be what was expected.
    unseen = np.maximum(mean, expected) / np.maximum(hits / _UNSEEN, 1)
    reach = np.maximum(error, unseen) + _ROUNDING * mean
    # The weights are skewed, so the interval leans upwards as that of a rare count does.
    lean = reach**2 / (2 * mean + reach).clip(1e-300)
    # A turn that ran out of patience falls short, by what only a blocked present state makes up.
    missing = (total < FEW_LOSSES) * stalled / (total - stalled).clip(1e-3 * total + 1e-300)
    low, high = (mean - reach + lean).clip(0, mean), (mean + reach + lean) * (1 + missing)
    return mean, low, high, (hits < FEW_LOSSES) | (missing > 0.1)
