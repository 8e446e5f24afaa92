"""The parts of a network: sets of stations that no route joins, which can be solved separately.

Two parts may share a source. Each still gets the stream that it would get alone, and no figure
that we report depends on two parts at once.
"""

from typing import NamedTuple

import numpy as np

from lossnets._numerics.arrays import Ints, Truths
from lossnets.stations._model.layout import Layout


class Part(NamedTuple):
    """Some stations and their routes as a network, and their numbers in the whole."""

    layout: Layout
    stations: Ints
    routes: Ints
    legs: Ints

    @classmethod
    def of(cls, whole: Layout, chosen: Truths) -> "Part":
        """The `chosen` stations, which some route visits and no route leaves."""
        inside, network = whole.legs_at(chosen)[whole.first_legs], whole.network
        stations, routes = np.flatnonzero(chosen), np.flatnonzero(inside)
        own = {
            "stations": tuple(network.stations[s] for s in stations),
            "routes": tuple(network.routes[r] for r in routes),
        }
        layout = whole if chosen.all() else Layout(network.model_copy(update=own))
        return cls(layout, stations, routes, np.flatnonzero(inside[whole.leg_route]))


def coupled_parts(layout: Layout) -> list[Truths]:
    """The stations of each part, but for the single stations that Erlang B covers."""
    labels = layout.part_labels
    return [labels == label for label in np.unique(labels[~layout.shortcuts.erlang])]
