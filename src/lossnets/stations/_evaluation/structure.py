"""What is known exactly without a chain: Erlang B, and the product form of which it is a case.

`Shortcuts` says where they hold. They do so for any distribution of service.
"""

from dataclasses import replace

import numpy as np

from lossnets import erlang
from lossnets._graph.legs import Graph
from lossnets._numerics.arrays import Floats, Ints, Truths
from lossnets._numerics.balance import check_balance
from lossnets.links._exact import ProductForm
from lossnets.links._layout import Layout as LinkLayout
from lossnets.links._model import MAX_UNITS, Link, LinkNetwork, LinkRoute
from lossnets.stations._model.layout import Estimate


def poisson_loads(graph: Graph) -> Floats:
    """The load that each station gets straight from the streams."""
    return graph.servers_held(graph.leg_rates * graph.leg_means * (graph.leg_position == 0))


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


def with_erlang(graph: Graph, servers: Floats | Ints, by_leg: Floats) -> Floats:
    """`by_leg`, with the exact blocking at each station that Erlang B covers.

    Both arrays may have a row for each of several allocations.
    """
    claims, result = graph.shortcuts.erlang[graph.claim_station], by_leg.copy()
    if claims.any():
        legs, stations = graph.claim_leg[claims], graph.claim_station[claims]
        result[..., legs] = blocking(poisson_loads(graph)[stations], servers[..., stations])
    return result


def by_product_form(graph: Graph, servers: Floats, most_work: float) -> Floats:
    """The blocking at each leg where customers take several servers, or NaN if it is not found.

    Each such group of stations is solved as a network of links, which needs whole servers. At a
    single station, that is the recursion of Kaufman and Roberts.
    """
    shortcuts, result = graph.shortcuts, np.full(graph.legs, np.nan)
    loads = graph.leg_rates * graph.leg_means
    for group in np.unique(shortcuts.groups[shortcuts.product_form & ~shortcuts.erlang]):
        stations = shortcuts.groups == group
        legs = np.flatnonzero(graph.legs_at(stations))
        if (servers[stations] % 1).any() or loads[legs].max() > MAX_UNITS:
            continue
        uses = [{str(s): units for s, units, _ in graph.leg_list[leg].claims} for leg in legs]
        network = LinkNetwork(
            links=tuple(Link(name=str(s)) for s in np.flatnonzero(stations)),
            routes=tuple(
                LinkRoute(name=str(leg), load=loads[leg], uses=own)
                for leg, own in zip(legs, uses, strict=True)
            ),
        )
        form = ProductForm(LinkLayout(network), servers[stations].astype(np.int64), most_work)
        if form.work <= most_work:
            result[legs] = form.solve().loss
    return result


def overruled(estimate: Estimate, exact: Truths, by_leg: Floats) -> Estimate:
    """A simulation's estimate, with the blocking at the `exact` legs taken from `by_leg`."""
    assert estimate.sample is not None
    sample = estimate.sample._replace(
        offered=np.where(exact, 1.0, estimate.sample.offered),
        blocked=np.where(exact, by_leg, estimate.sample.blocked),
        exact=exact,
    )
    return replace(estimate, blocking=np.where(exact, by_leg, estimate.blocking), sample=sample)
