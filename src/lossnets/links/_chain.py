"""The Markov chain of importance sampling. `_importance` says why its estimates are unbiased."""

import math
from typing import Any, NamedTuple

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._compiled.random import exponential, uniform
from lossnets._compiled.replications import stop_requested
from lossnets._numerics.arrays import Ints, Record
from lossnets.links._blocks import Blocks
from lossnets.links._graph import Graph

_NO_WEIGHT = -1e300


class _Chain(NamedTuple):
    """A network's tables, and the state of one chain on it."""

    graph: Graph
    blocks: Blocks
    held: Ints  # by bundle: its shares
    free: Ints  # by link
    rng: Record


@compiled(nogil=True, error_model="numpy")
def run(
    graph: Graph,
    blocks: Blocks,
    discarded: int,
    measured: int,
    generators: Any,
    tallies: Any,
    signals: Any,
) -> int:
    """Fill `tallies` with each member's sum of estimates, of squares, and of those that stalled."""
    bundles, members = len(graph.member_starts) - 1, len(graph.route)
    scratch = np.zeros(bundles, np.int64), np.zeros(bundles, np.int64), np.zeros(members)
    for i in range(len(tallies)):
        held, free = np.zeros(bundles, np.int64), graph.capacities.copy()
        chain = _Chain(graph, blocks, held, free, generators[i])
        _draw_singly(chain, blocks.beliefs)
        for sweep in range(discarded + measured):
            if stop_requested(signals[0]):
                return 0
            _draw_singly(chain, blocks.priors)
            for link in range(len(free)):
                _turn(chain, link, scratch, tallies[i], sweep >= discarded)
            signals[0].done += 1
    return 0


@compiled(forceinline=True, _nrt=False)
def _set(graph: Graph, held: Any, free: Any, bundle: int, shares: int) -> None:
    change, held[bundle] = shares - held[bundle], shares
    for k in range(graph.bundle_starts[bundle], graph.bundle_starts[bundle + 1]):
        edge = graph.bundle_edges[k]
        free[graph.link[edge]] -= change * graph.units[edge]


@compiled(forceinline=True, _nrt=False)
def _room(graph: Graph, free: Any, bundle: int) -> int:
    """The further shares that would fit: negative if a link is overfull."""
    room = 2**31
    for k in range(graph.bundle_starts[bundle], graph.bundle_starts[bundle + 1]):
        edge = graph.bundle_edges[k]
        if free[graph.link[edge]] < room * graph.units[edge]:
            room = free[graph.link[edge]] // graph.units[edge]
    return room


@compiled(_nrt=False)
def _search(logs: Any, low: int, high: int, rng: Any) -> int:
    """Draw a place from `low` up to `high`, whose cumulative log weights start at `low`."""
    high -= 1
    level = logs[high] - exponential(rng)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if logs[middle] < level else (low, middle)
    return low


@compiled(_nrt=False)
def _draw_singly(chain: _Chain, logs: Any) -> None:
    """Draw each bundle within the room that the rest leave. On the priors, this is Gibbs's way."""
    graph, _, held, free, rng = chain
    for b in range(len(held)):
        low, high = graph.bundle_values[b], graph.bundle_values[b + 1]
        high = min(low + held[b] + _room(graph, free, b) + 1, high)
        _set(graph, held, free, b, _search(logs, low, high, rng) - low)


@compiled(_nrt=False, error_model="numpy")
def _turn(chain: _Chain, root: int, scratch: Any, tally: Any, counting: bool) -> None:
    """Draw one link's pool, add its estimates to the tally, and move to a state of it."""
    (graph, blocks, held, free, rng), (present, chosen, blocked) = chain, scratch
    step, last = blocks.steps[blocks.step_starts[root]], blocks.step_starts[root + 1] - 1
    draws = range(step.start, blocks.steps[last].stop)
    edges = range(graph.link_starts[root], graph.link_starts[root + 1])
    for d in draws:
        b = graph.bundle[blocks.draws[d].edge]
        present[b] = chosen[b] = held[b]
    place = graph.capacities[root] - free[root] - blocks.draws[step.stop - 1].after.first
    low, high, own = blocks.stratum_starts[root], blocks.stratum_starts[root + 1], -1
    for s in range(low, high):
        if blocks.strata[s].low <= place < blocks.strata[s].high:
            own = s

    # Draw from the first stratum until two states fit, of which the present may be one. The first
    # of them, over the number of draws before the second, is an unbiased weight for the stratum.
    stratum, peak, found, trials = blocks.strata[low], _NO_WEIGHT, 0, 0
    while trials < blocks.patience[root] and found < 2:
        afresh = trials > 0 or own != low
        log_weight = _fill(chain, root, stratum, afresh, present)
        found, trials = found + (log_weight > _NO_WEIGHT), trials + 1
        if log_weight > _NO_WEIGHT and found == 1:
            peak = log_weight
            for d in draws:
                b = graph.bundle[blocks.draws[d].edge]
                chosen[b] = held[b]
    total = 1 / (trials - (found == 2)) if found else 0.0

    for s in range(low + 1, high):
        log_weight = _fill(chain, root, blocks.strata[s], s != own, present)
        if log_weight == _NO_WEIGHT:
            continue
        shrink, weight = math.exp(min(peak - log_weight, 0)), math.exp(min(log_weight - peak, 0))
        peak, total = max(peak, log_weight), total * shrink + weight
        for edge in edges:
            b = graph.bundle[edge]
            for m in range(graph.member_starts[b], graph.member_starts[b + 1]):
                blocked[m] *= shrink
                if free[root] < graph.units[edge] * graph.shares[m]:
                    full = 0
                    for k in range(graph.bundle_starts[b], graph.bundle_starts[b + 1]):
                        other = graph.bundle_edges[k]
                        full += free[graph.link[other]] < graph.units[other] * graph.shares[m]
                    blocked[m] += weight / full
        if uniform(rng) * total < weight:
            for d in draws:
                b = graph.bundle[blocks.draws[d].edge]
                chosen[b] = held[b]

    for d in draws:
        b = graph.bundle[blocks.draws[d].edge]
        _set(graph, held, free, b, chosen[b])
    for edge in edges:
        b = graph.bundle[edge]
        for m in range(graph.member_starts[b], graph.member_starts[b + 1]):
            estimate, blocked[m] = counting * blocked[m] / max(total, 1e-300), 0
            tally[0, m] += estimate
            tally[1, m] += estimate**2
            tally[2, m] += estimate * (found < 2)


@compiled(_nrt=False, error_model="numpy")
def _fill(chain: _Chain, root: int, stratum: Any, afresh: bool, present: Ints) -> float:
    """Empty a block, and fill it `afresh` or as at `present`. Return the state's log weight."""
    graph, blocks, held, free, rng = chain
    first, last = blocks.step_starts[root], blocks.step_starts[root + 1]
    pool, log_weight = blocks.pool, 0.0
    for d in range(blocks.steps[first].start, blocks.steps[last - 1].stop):
        _set(graph, held, free, graph.bundle[blocks.draws[d].edge], np.int64(0))
    for s in range(first, last):
        step = blocks.steps[s]
        window, low, high = blocks.draws[step.stop - 1].after, stratum.low, stratum.high
        if s > first:
            low, high = 0, min(free[step.link] - window.first + 1, window.size)
        log_weight += pool[step.at + high - 1] if high > 0 else -math.inf
        total = 0
        if afresh:
            if log_weight == -math.inf:
                return _NO_WEIGHT
            total = _search(pool, step.at + low, step.at + high, rng) - step.at + window.first
        for d in range(step.stop - 1, step.start - 1, -1):
            edge = blocks.draws[d].edge
            b, units = graph.bundle[edge], graph.units[edge]
            shares = _split(blocks, blocks.draws[d], units, total, rng) if afresh else present[b]
            _set(graph, held, free, b, shares)
            if _room(graph, free, b) < 0:
                return _NO_WEIGHT
            total -= units * shares
            log_weight += blocks.thinning[graph.edge_values[edge] + shares]
    return max(log_weight, _NO_WEIGHT)


@compiled(forceinline=True, _nrt=False)
def _split(blocks: Blocks, draw: Any, units: int, total: int, rng: Any) -> int:
    """Draw one bundle's shares, given the total of it and those before it."""
    pool, own, before = blocks.pool, blocks.windows[draw.edge], draw.before
    left, spare = (
        uniform(rng) * pool[draw.after.at + total - draw.after.first],
        total - before.first,
    )
    least = max(own.first, (spare - before.size) // units + 1)
    shares = least
    for n in range(least, min(own.first + own.size, spare // units + 1)):
        chance = pool[own.at + n - own.first] * pool[before.at + spare - units * n]
        if chance > 0:
            shares, left = n, left - chance
            if left < 0:
                break
    return shares
