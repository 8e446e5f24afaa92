"""The tables from which importance sampling draws: for each link, a *block* of bundles near it.

A block is drawn in *steps*, a link at a time. A step draws the total that its link's bundles hold,
and then splits it among them by undoing their convolution (Lassila and Virtamo, 2000). The first
step is the block's own link. Its total is forced into a *stratum*, such as the few units at the top
at which calls are blocked. Each bundle is drawn as belief propagation expects it to be, so that on
a tree every draw has the same weight.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy import int64

from lossnets._numerics.arrays import Floats, Ints, record
from lossnets.links._belief import Beliefs, incoming
from lossnets.links._graph import MAX_VALUES, Graph
from lossnets.links._reduction import TooLargeError
from lossnets.links._sums import added

_LEAST_STRAIN = 0.05  # a neighbour that refuses a smaller share of the draws is not worth a step
_MOST_BUNDLES = 64  # a block takes no further steps once it has so many
_PATIENCE = 2, 64  # the least where blocking is so common that the chain itself meets it

# A window has its `first` value and its `size`, and lies `at` a place in the pool.
_WINDOW = record(first=int64, size=int64, at=int64)
_DRAW = record(edge=int64, before=_WINDOW, after=_WINDOW)
_STEP = record(link=int64, start=int64, stop=int64, at=int64)  # its draws; its summed log weights
_STRATUM = record(low=int64, high=int64)


class Blocks(NamedTuple):
    """Every link's block, and what is drawn for one bundle alone. See `Graph` for the layouts."""

    step_starts: Ints  # by link
    steps: Any
    draws: Any  # one for each bundle of a step, with the window of the total before and after it
    stratum_starts: Ints  # by link
    strata: Any  # as ranges of places in the first step's window; the first blocks no call
    patience: Ints  # by link: the most draws from that first stratum
    windows: Any  # by edge: the shares, as its link hears of them
    pool: Floats
    thinning: Floats  # by edge and value: -log M, summed over the bundle's other links
    priors: Floats  # by bundle and value: the cumulative log weights in an unlimited network
    beliefs: Floats  # and as belief propagation has them


def tabulate(beliefs: Beliefs) -> tuple[Blocks, float]:
    """The tables, and the work of one sweep through them, in the exact method's steps."""
    graph, messages, depth, _ = beliefs
    pool, size = [np.ones(1)], 1

    def kept(first: int, weights: Floats) -> tuple[int, int, int]:
        nonlocal size
        if (size := size + len(weights)) > 2 * MAX_VALUES:
            raise TooLargeError("this network's tables for importance sampling are too large")
        pool.append(weights)
        return first, len(weights), size - len(weights)

    links = range(len(graph.capacities))
    heard = [window for j in links for window in incoming(graph, messages, j, depth)]
    thinning, priors, believed, strains, costs = _by_bundle(beliefs)
    steps, draws, strata, step_starts, stratum_starts = [], list[Any](), [], [0], [0]
    patience, work, draw_work = [], 0.0, 40 + 8 * np.diff(graph.bundle_starts)[graph.bundle]
    for root in links:
        for link, edges in _steps(graph, root, strains[root], costs):
            held, before, start = (0, pool[0]), (0, 1, 0), len(draws)
            for edge in edges:
                held = added(held, heard[edge], graph.units[edge], graph.capacities[link], depth)
                draws.append((edge, before, before := kept(*held)))
            with np.errstate(divide="ignore"):
                logs = np.log(held[1]) + messages.tilts[link] * np.arange(len(held[1]))
            if link == root:
                own, tries = _stratify(logs, _bounds(graph, root, held[0], len(logs)))
                strata += own
                patience.append(tries)
            else:
                np.logaddexp.accumulate(logs, out=logs)
            steps.append((link, start, len(draws), kept(0, logs)[2]))
            work += (len(own) + 1) * sum(draw_work[e] + len(heard[e][1]) / 2 for e in edges)
        step_starts.append(len(steps))
        stratum_starts.append(len(strata))
    windows = np.array([kept(*window) for window in heard], _WINDOW)
    blocks = Blocks(
        np.array(step_starts),
        np.array(steps, _STEP),
        np.array(draws, _DRAW),
        np.array(stratum_starts),
        np.array(strata, _STRATUM),
        np.array(patience),
        windows,
        np.concatenate(pool),
        thinning,
        priors,
        believed,
    )
    return blocks, work


def _by_bundle(beliefs: Beliefs) -> tuple[Floats, Floats, Floats, list[Counter[int]], Floats]:
    """The last three tables of `Blocks`, each link's strain on others, and each edge's cost.

    A link that is left out of a block refuses some draws, and those that it takes weigh more. The
    logarithm of their mean weight is its *strain* when the block's own link is full, and the *cost*
    of its edge otherwise.
    """
    graph, messages = beliefs.graph, beliefs.messages
    thinning, (priors, believed) = np.empty_like(messages.y), np.empty((2, len(messages.priors)))
    strains, costs = [Counter[int]() for _ in graph.capacities], np.zeros(len(graph.link))
    for b, (start, stop) in enumerate(pairwise(graph.bundle_values.tolist())):
        edges = graph.bundle_edges[graph.bundle_starts[b] : graph.bundle_starts[b + 1]]
        places = graph.edge_values[edges, None] + np.arange(stop - start)
        y = messages.y[places]
        own = np.cumsum(y, axis=1) - y
        thinning[places] = own.sum(axis=0) - own
        logs = messages.priors[start:stop] - own.sum(axis=0)
        priors[start:stop] = np.logaddexp.accumulate(messages.priors[start:stop])
        believed[start:stop] = np.logaddexp.accumulate(logs)

        chances = np.exp(logs - believed[stop - 1]) * np.vstack([-np.expm1(-y), np.ones(len(logs))])
        chances /= chances.sum(axis=1, keepdims=True).clip(1e-300)
        *rows, costs[edges] = np.log1p(chances @ np.expm1(np.minimum(own, 30)).T)
        links = graph.link[edges].tolist()
        for link, row in zip(links, rows, strict=True):
            strains[link].update(dict(zip(links, row.tolist(), strict=True)))
    return thinning, priors, believed, strains, costs


def _steps(
    graph: Graph, root: int, strains: Counter[int], costs: Floats
) -> Iterator[tuple[int, list[int]]]:
    """A block's links, each with its edges to bundles that are not yet drawn."""
    links, bundles = set[int](), set[int]()
    for link, strain in [(root, math.inf), *strains.most_common()]:
        if strain < _LEAST_STRAIN or len(bundles) >= _MOST_BUNDLES:
            return
        edges = range(graph.link_starts[link], graph.link_starts[link + 1])
        new = [edge for edge in edges if graph.bundle[edge] not in bundles]
        links.add(link)
        beyond = (
            other
            for b in graph.bundle[new]
            for other in graph.bundle_edges[graph.bundle_starts[b] : graph.bundle_starts[b + 1]]
            if graph.link[other] not in links
        )
        if new and strain > sum(costs[other] for other in beyond):
            bundles.update(graph.bundle[new].tolist())
            yield link, new
        elif new:
            links.remove(link)


def _bounds(graph: Graph, link: int, first: int, size: int) -> list[int]:
    """Cut a window of the link's total wherever the calls of one more route stop fitting."""
    edges = range(graph.link_starts[link], graph.link_starts[link + 1])
    widths = {
        int(graph.units[edge] * shares)
        for edge, b in zip(edges, graph.bundle[edges], strict=True)
        for shares in graph.shares[graph.member_starts[b] : graph.member_starts[b + 1]]
    }
    cuts = (int(graph.capacities[link]) + 1 - width - first for width in widths)
    return [0, *sorted({min(max(cut, 0), size) for cut in cuts} | {size})]


def _stratify(logs: Floats, bounds: list[int]) -> tuple[list[tuple[int, int]], int]:
    """Make `logs` cumulative within each stratum. Return the strata, and the link's patience."""
    for low, high in pairwise(bounds):
        np.logaddexp.accumulate(logs[low:high], out=logs[low:high])
    bands = [(low, high) for low, high in pairwise(bounds[1:]) if logs[high - 1] > -np.inf]
    strata = [(0, bounds[1]), *bands]
    rarest = scipy.special.softmax([logs[high - 1] for _, high in strata if high]).min()
    return strata, int(np.clip(0.1 / max(rarest, 1e-9), *_PATIENCE))
