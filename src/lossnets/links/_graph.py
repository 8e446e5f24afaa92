"""The product form as a factor graph: a variable for each route's calls, a factor for each link.

Two routes over the same links make a loop of four edges, which is where belief propagation errs
most. So routes whose calls are multiples of one another form a *bundle*, which is one variable. A
voice call of one circuit and a video call of eight, both from Leeds to Paris, are 1 and 8 *shares*
of one bundle. The shares held in an unlimited network are then a compound Poisson variable.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets.links._layout import Layout
from lossnets.links._reduction import Reduced, reduced

SHALLOW, DEEP = 1e-24, 1e-150  # the least weight kept; a product of two is still a normal double
MAX_SWEEP, QUICK_SWEEP = 3e10, 3e9  # the work of one, in the exact method's steps
LONG = 600  # a convolution with so many terms in each sum is quicker by Fourier transform
MAX_VALUES = 30_000_000  # over all edges, at 8 bytes each
_TILTS = np.geomspace(1e-5, 30, 24)  # of the widest call, among which to find Chernoff's bound


class Graph(NamedTuple):
    """Edges are numbered link by link, and members bundle by bundle.

    Each array of starts ends with the total. A bundle takes the *values* from 0 up to the most
    shares that have any weight, and each of its edges has a place for each of them.
    """

    capacities: Ints  # by link
    link_starts: Ints  # its first edge
    link: Ints  # by edge
    bundle: Ints
    units: Ints  # of the link, for one share
    edge_values: Ints  # its first place
    bundle_values: Ints  # by bundle: its first value
    bundle_starts: Ints  # where its edges begin in `bundle_edges`
    bundle_edges: Ints
    member_starts: Ints  # its first member
    route: Ints  # by member
    shares: Ints  # of one call
    loads: Floats


def _bundles(network: Reduced) -> dict[tuple[tuple[int, int], ...], list[tuple[int, int]]]:
    """Group the routes whose calls are multiples of one another.

    A key lists the (link, units) that one share takes. Its value lists each (route, shares a call).
    """
    bundles: dict[tuple[tuple[int, int], ...], list[tuple[int, int]]] = {}
    number = {j: n for n, j in enumerate(network.rows)}
    for r, uses in network.uses.items():
        shares = math.gcd(*uses.values())
        key = tuple((number[j], units // shares) for j, units in uses.items())
        bundles.setdefault(key, []).append((r, shares))
    return bundles


def on_short_loops(layout: Layout, capacities: Ints) -> Truths:
    """Whether each route shares two or more links with a route of another bundle."""
    bundles = _bundles(reduced(layout, capacities))
    edges = np.array([(b, j) for b, key in enumerate(bundles) for j, _ in key], np.int64)
    found = np.zeros(len(layout.loads), bool)
    if bundles:
        uses, members = scipy.sparse.csr_array((np.ones(len(edges)), edges.T)), [*bundles.values()]
        # Two links make such a loop if two bundles take both.
        pairs = (scipy.sparse.triu(uses.T @ uses, 1) > 1).astype(float)
        for b in np.flatnonzero(((uses @ pairs) * uses).sum(axis=1)):
            found[[r for r, _ in members[b]]] = True
    return found


def factor_graph(layout: Layout, network: Reduced, depth: float) -> tuple[Graph, float, float]:
    """The graph without the values whose chance is below `depth`.

    With it comes the work of one sweep, with and without Fourier transforms.
    """
    bundles = _bundles(network)
    edges = sorted((j, b, units) for b, key in enumerate(bundles) for j, units in key)
    link, bundle, units = np.array(edges, np.int64).T.copy()
    route, shares_of = np.array([m for ms in bundles.values() for m in ms], np.int64).T.copy()
    member_starts = _starts([len(members) for members in bundles.values()])
    capacities, loads = np.array(list(network.capacities.values())), layout.loads[route]

    first, log_odds = member_starts[:-1], -math.log(depth)
    widest = np.maximum.reduceat(shares_of, first)
    tilts = _TILTS / widest[:, None]
    growth = np.expm1(np.repeat(tilts, np.diff(member_starts), axis=0) * shares_of[:, None])
    likely = ((np.add.reduceat(loads[:, None] * growth, first) + log_odds) / tilts).min(axis=1)
    sizes = np.minimum(likely + widest, 2e9).astype(np.int64) + 1
    np.minimum.at(sizes, bundle, capacities[link] // units + 1)

    graph = Graph(
        capacities,
        _starts(np.bincount(link)),
        link,
        bundle,
        units,
        _starts(sizes[bundle]),
        _starts(sizes),
        _starts(np.bincount(bundle)),
        np.argsort(bundle, kind="stable"),
        member_starts,
        route,
        shares_of,
        loads,
    )
    # A distribution has weight within so many of its standard deviations.
    reach = 2 * math.sqrt(2 * log_odds)
    variances = np.minimum(np.add.reduceat(loads * shares_of**2.0, first), sizes * widest)
    terms = np.minimum(reach * np.sqrt(variances) + reach * widest, sizes)[bundle]
    spans = np.minimum(np.sqrt(np.bincount(link, (units * terms) ** 2)), capacities + 1)[link]
    if graph.edge_values[-1] > MAX_VALUES or np.bincount(link, spans).max() > MAX_VALUES:
        return graph, math.inf, math.inf
    overhead = 3000 * len(link) + 60 * int(graph.edge_values[-1]) + 30 * spans.sum()
    return graph, overhead + spans @ np.minimum(terms, LONG) / 2, overhead + spans @ terms / 2


def sweep_work(layout: Layout, capacities: Ints) -> float:
    """The work of one sweep of belief propagation: infinite if its tables are too large to hold."""
    network = reduced(layout, capacities)
    return factor_graph(layout, network, SHALLOW)[1] if network.rows else 0.0


def _starts(counts: list[int] | Ints) -> Ints:
    return np.append(0, np.cumsum(counts))
