"""What is known exactly without a chain: Erlang B, and the product form of which it is a case.

`Shortcuts` says where they hold. They do so for any distribution of service.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from lossnets import erlang
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.balance import check_balance
from lossnets.links._exact import MAX_WORK, QUICK_WORK, ProductForm
from lossnets.links._layout import Layout as LinkLayout
from lossnets.links._model import MAX_UNITS, LinkNetwork

WORK_PER_STATE = QUICK_WORK / 30_000  # a product form's, in the time of one state of a chain


def blocking(loads: Floats, servers: Floats | Ints) -> Floats:
    """Erlang B, where a fraction of a server admits that share of those who find the rest busy."""
    whole, fraction = np.floor(servers), servers % 1
    load = np.minimum(loads, 1e15)
    full, one_fewer = erlang.blocking(load, np.array([whole, np.maximum(whole - 1, 0)]))
    # The flows between the two fullest states give the mean number busy without using `full`.
    busy = load * whole / np.maximum(whole + load * one_fewer, 1)
    check_balance(1, load * (1 - full), busy, np.broadcast_to(load, busy.shape))
    beyond = full * fraction * loads / (whole + 1)
    return (full * (1 - fraction) + beyond) / (1 + beyond)


def by_erlang(graph: Graph, servers: Floats | Ints) -> Floats:
    """The blocking at each leg that Erlang B covers, or NaN. `servers` may have several rows."""
    claims = graph.shortcuts.erlang[graph.claim_station]
    legs, stations = graph.claim_leg[claims], graph.claim_station[claims]
    result = np.full((*servers.shape[:-1], graph.legs), np.nan)
    if len(legs):
        result[..., legs] = blocking(graph.loads(1)[stations], servers[..., stations])
    return result


def by_formula(graph: Graph, servers: Floats, patient: bool) -> Floats:
    """The same, and at the legs of each other group that has the product form."""
    result = by_erlang(graph, servers)
    for legs, form in product_forms(graph, servers, MAX_WORK if patient else QUICK_WORK):
        result[legs] = form.solve().loss
    return result


def product_forms(
    graph: Graph, servers: Floats, limit: float = QUICK_WORK
) -> Iterator[tuple[Truths, ProductForm]]:
    """Yield the legs of each such group whose work is within a limit, and its solver.

    The group is solved as a network of links, which needs whole servers. At a single station, that
    is the recursion of Kaufman and Roberts.
    """
    shortcuts = graph.shortcuts
    for group in np.unique(shortcuts.groups[shortcuts.product_form & ~shortcuts.erlang]):
        stations = shortcuts.groups == group
        legs, claims = graph.legs_at(stations), (graph.claim_station, graph.claim_leg)
        loads = (graph.leg_rates * graph.leg_means)[legs]
        if (servers[stations] % 1).any() or loads.max() > MAX_UNITS:
            continue
        uses = scipy.sparse.csr_array((graph.claim_units, claims), (len(servers), graph.legs))
        links = LinkLayout(LinkNetwork.from_matrix(uses[stations][:, legs], loads))
        form = ProductForm(links, servers[stations].astype(np.int64), limit)
        if np.isfinite(form.work):
            yield legs, form
