"""A graph as compiled code reads it: arrays of records, with unsigned indices for speed."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy import float64, int64, uint32

from lossnets._compiled.replications import apart
from lossnets._compiled.samplers import DURATION, duration_table
from lossnets._graph.legs import TIE_BREAK, Graph
from lossnets._numerics.arrays import Floats, Ints, Records, record
from lossnets.distributions import Exponential, _Process

WHOLE = 2**32  # 1 in fixed point, in which servers are counted, as their number may be fractional

# A claim takes `units` from a station, if that has `need` free. Both are whole servers.
_CLAIM = record(need=uint32, units=uint32, station=uint32)
# A leg has its first claim in place, in fixed point. Any others are claims from `more` to `end`.
# Its `pace` is its service rate over the fastest of all, in fixed point, less the last bit.
# A run counts in its own copy of the legs: `held` is the times of leaving less those of entering.
_INDICES = dict.fromkeys(["station", "more", "end", "if_served", "if_blocked", "pace"], uint32)
_LEG = record(need=int64, units=int64, **_INDICES, blocked=int64, accepted=int64, held=float64)
# A stream stays in a phase for a time, and then makes one of the moves from `first` to `last`: the
# first whose `cut` exceeds a uniform number. The phase's `share` is of the time in the long run.
_PHASE = record(stay=DURATION, share=float64, first=uint32, last=uint32)
_MOVE = record(cut=float64, rate=float64, stream=uint32, before=uint32, after=uint32, leg=uint32)


class Tables(NamedTuple):
    """One network. ``len(legs)`` stands for the world outside.

    One station is added after the network's own, and has no servers. A pause claims no units of
    it, and needs just so much of a server that it admits with its chance.
    """

    idle: Ints  # by station: the servers, in fixed point
    free: Ints
    legs: Records
    claims: Records | None  # None if no leg has several, and then the kernels compile without them
    services: Records  # by leg
    stream_starts: Ints  # each stream's first phase, and lastly the number of phases
    phases: Records
    moves: Records
    pool: Floats  # the values of every empirical distribution, and the slots of periodic streams

    def with_servers(self, servers: Floats | Ints) -> "Tables":
        """The same at one allocation, with copies of all that a run changes."""
        idle = (WHOLE * np.append(servers, 0)).astype(int64)
        return self._replace(idle=idle, free=apart(idle), legs=apart(self.legs))


def tabulate(graph: Graph) -> Tables:
    """Return the tables of a network, as yet with no servers. `Graph.tables` keeps them."""
    claims = np.zeros(len(graph.claim_leg), _CLAIM)
    claims["station"], claims["units"] = graph.claim_station, graph.claim_units
    claims["need"] = graph.claim_needs
    edges, takes = np.searchsorted(graph.claim_leg, np.arange(graph.legs + 1)), ~graph.leg_pauses

    legs = np.zeros(graph.legs, _LEG)
    legs["station"], legs["need"] = len(graph.names), WHOLE * (1 - graph.leg_chances)
    for field, scale in [("station", 1), ("need", WHOLE), ("units", WHOLE)]:
        legs[field][takes] = scale * claims[field][edges[:-1][takes]].astype(int64)
    legs["more"], legs["end"] = edges[:-1] + takes, edges[1:]
    legs["if_served"], legs["if_blocked"] = graph.if_served, graph.if_blocked
    legs["pace"] = np.ceil(WHOLE * (graph.leg_means.min() / graph.leg_means)) - 1

    stays, phases, moves, starts = _streams(graph)
    durations, pool = duration_table([*graph.services, *stays])
    services, phases["stay"] = durations[: graph.legs], durations[graph.legs :]
    services["scale"][takes] *= 1 - TIE_BREAK
    several = claims if (legs["more"] < legs["end"]).any() else None
    none = np.zeros(0, int64)
    return Tables(none, none, legs, several, services, starts, phases, moves, pool)


def _streams(graph: Graph) -> tuple[list[_Process], Records, Records, Ints]:
    """Return the time spent in each phase, the phases, their moves, and where streams start."""
    stays: list[_Process] = []
    spans, moves, starts = [], list[tuple[float, ...]](), [0]
    for s, (process, *_) in enumerate(graph.streams):
        gaps = process if process._phases() is None else None
        for before, group in groupby(graph.stream_moves[s], key=lambda move: move.before):
            options = list(group)
            totals = np.cumsum([move.rate for move in options])
            stays.append(gaps or Exponential.model_construct(rate=totals[-1]))
            spans.append((len(moves), len(moves) + len(options) - 1))
            for (_, after, leg, rate), cut in zip(options, totals / totals[-1], strict=True):
                moves.append((cut, rate, s, starts[-1] + before, starts[-1] + after, leg))
        starts.append(len(stays))
    phases = np.zeros(len(stays), _PHASE)
    phases["first"], phases["last"] = np.transpose(spans)
    phases["share"] = np.concatenate([s.process._time_in_phases() for s in graph.streams])
    return stays, phases, np.array(moves, _MOVE), np.array(starts)
