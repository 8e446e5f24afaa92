"""A network as compiled code reads it. Every kernel on stations takes this one description."""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy import float64, uint32

from lossnets._compiled.samplers import DURATION, duration_table
from lossnets._numerics.arrays import Floats, Ints
from lossnets.distributions import Exponential, _Process
from lossnets.stations._model.layout import TIE_BREAK, Layout

_LEG = np.dtype([(name, uint32) for name in ("station", "next", "service")], align=True)
_PHASE = np.dtype([("stay", DURATION), ("first", uint32), ("last", uint32)], align=True)
_MOVE = np.dtype(
    [("cut", float64), ("rate", float64)]
    + [(name, uint32) for name in ("stream", "before", "after", "leg")],
    align=True,
)


class CompiledNetwork(NamedTuple):
    """Legs are numbered route by route, and ``len(legs)`` stands for the world outside.

    A stream stays in a phase for a time, and then makes one of the phase's moves, from `first` to
    `last`: the first whose `cut` exceeds a uniform number. That may send a customer to a leg.
    """

    series: bool
    costs: Floats  # by station
    service_means: Floats
    station_starts: Ints  # where its legs begin in `station_legs`, and lastly the number of legs
    station_legs: Ints
    route_rates: Floats  # by route
    route_starts: Ints  # its first leg, and lastly the number of legs
    legs: Any  # by leg
    leg_means: Floats
    rewards: Floats
    leg_streams: Ints
    stream_starts: Ints  # by stream: its first phase, and lastly the number of phases
    phases: Any
    moves: Any
    services: Any  # each station's, and then those that are a route's own
    pool: Floats  # the values of every empirical distribution, and the steps of periodic streams


def describe(layout: Layout) -> CompiledNetwork:
    """The description of a network. `Layout.compiled` keeps it."""
    legs = np.zeros(layout.legs, _LEG)
    legs["station"], legs["next"] = layout.leg_station, layout.next_leg

    stays: list[_Process] = []
    spans, moves, starts = [], list[tuple[float, ...]](), [0]
    for s, (process, *_) in enumerate(layout.streams):
        gaps = process if process._phases() is None else None
        for before, group in groupby(layout.stream_moves[s], key=lambda move: move.before):
            options = list(group)
            totals = np.cumsum([move.rate for move in options])
            stays.append(gaps or Exponential.model_construct(rate=totals[-1]))
            spans.append((len(moves), len(moves) + len(options) - 1))
            for (_, after, leg, rate), cut in zip(options, totals / totals[-1], strict=True):
                moves.append((cut, rate, s, starts[-1] + before, starts[-1] + after, leg))
        starts.append(len(stays))

    services = [station.service for station in layout.network.stations]
    legs["service"] = layout.leg_station
    for leg, service in enumerate(layout.leg_services if layout.own_services else []):
        if service is not services[layout.leg_station[leg]]:
            legs["service"][leg] = len(services)
            services.append(service)
    table, pool = duration_table([(s, 1 - TIE_BREAK) for s in services] + [(s, 1) for s in stays])
    phases = np.zeros(len(stays), _PHASE)
    phases["stay"] = table[len(services) :]
    phases["first"], phases["last"] = np.transpose(spans)
    return CompiledNetwork(
        series=layout.series,
        costs=layout.costs,
        service_means=layout.service_means,
        services=table[: len(services)],
        station_starts=np.append(0, layout.by_station(np.ones(layout.legs)).cumsum().astype(int)),
        station_legs=np.argsort(layout.leg_station, kind="stable"),
        route_rates=layout.route_rates,
        route_starts=np.append(layout.first_legs, layout.legs),
        legs=legs,
        leg_means=layout.leg_means,
        rewards=layout.rewards.astype(float),
        leg_streams=layout.leg_stream,
        stream_starts=np.array(starts),
        phases=phases,
        moves=np.array(moves, _MOVE),
        pool=pool,
    )
