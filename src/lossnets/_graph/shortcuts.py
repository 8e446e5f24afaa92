"""Which networks each shortcut supports.

The event kernel and the SimPy model take any network. Every other method is quicker or more exact,
but needs something of the network. Those needs are all written here.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from lossnets._numerics.arrays import Ints, Truths
from lossnets.distributions import Exponential, _Duration

if TYPE_CHECKING:
    from lossnets._graph.legs import Graph


class Shortcuts:
    """The tests on one network. One whose name begins ``no_`` gives the first obstacle, or None."""

    def __init__(self, graph: "Graph") -> None:
        self._graph = graph

    @cached_property
    def groups(self) -> Ints:
        """A number for each station, which it shares with all that are claimed together with it."""
        return self._graph.joined(self._graph.claim_leg)

    @cached_property
    def reserves(self) -> Truths:
        """Whether each leg has a reserve, or may be given one."""
        graph = self._graph
        return graph.by_leg(graph.claim_needs - graph.claim_units) + graph.leg_columns > 0

    @cached_property
    def product_form(self) -> Truths:
        """The stations of each group whose customers all come to it first, from Poisson streams.

        No leg there may have a reserve. Such a group is a network of links, for any distribution
        of service, and whatever becomes of its customers afterwards.
        """
        graph = self._graph
        poisson = np.array([isinstance(stream.process, Exponential) for stream in graph.streams])
        fresh = (poisson[graph.leg_stream] & (graph.leg_position == 0))[graph.claim_leg]
        plain = fresh & ~self.reserves[graph.claim_leg]
        return ~np.isin(self.groups, self.groups[graph.claim_station[~plain]])

    @cached_property
    def erlang(self) -> Truths:
        """The stations of the product form at which each customer takes just one server."""
        graph = self._graph
        return self.product_form & (graph.by_station(graph.by_leg(graph.claim_units) != 1) == 0)

    @cached_property
    def no_chain(self) -> str | None:
        """The exact chain needs exponential times, and Markovian or periodic streams."""
        graph = self._graph
        for leg, r in zip(graph.leg_list, graph.leg_route, strict=True):
            if not isinstance(leg.service, Exponential):
                route, law = graph.route_names[r], type(leg.service).__name__
                if not leg.claims:
                    return f"route {route!r} has {law} pauses before a retry"
                station = graph.names[leg.claims[0].station]
                return f"route {route!r} at station {station!r} has {law} service"
        if graph.cycle and not graph.cycle.is_common:
            return "its periodic streams have no common cycle"
        for process, routes, _ in graph.streams:
            if isinstance(process, _Duration) and process._phases() is None:
                route = graph.route_names[routes[0]]
                return f"route {route!r} has {type(process).__name__} arrivals"
        return None

    @cached_property
    def fast_path(self) -> bool:
        """The Markovian kernel needs what the chain does, and rates that follow no cycle."""
        return not (self.no_chain or self._graph.cycle)

    @cached_property
    def no_paths(self) -> str | None:
        """The papers' optimisers need every route to be a plain path.

        Each leg takes one server, with no reserve. Either no customer goes on after being blocked,
        which is series routing, or none does after being served, which is overflow.
        """
        graph = self._graph
        goes_on = (graph.if_served < graph.legs).any()
        for legs, feature in [
            (graph.leg_pauses, "retries"),
            (graph.by_leg(graph.claim_units) > 1, "takes several servers at once"),
            (self.reserves, "has a reserve"),
            ((graph.if_blocked < graph.legs) & goes_on, "has alternatives, beside steps in series"),
        ]:
            if len(routes := graph.leg_route[legs]):
                return f"route {graph.route_names[routes[0]]!r} {feature}"
        return None
