"""When each station's servers come free, in a heap with the earliest on top.

A customer is admitted if that time has passed. So where nobody goes on to another station, a
departure need not be an event. A station's heap is ``ends[starts[s] + 1 : starts[s + 1]]``, filled
up with infinity. A kernel takes `starts` of None where it counts free servers instead.
"""

from typing import Any

import numpy as np
from numpy import uint64

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Floats
from lossnets.stations._model.layout import Layout

_MOST_SERVERS = 127  # a deeper heap costs more than the event that it saves
_ONE = uint64(1)


def suit(layout: Layout, servers: Floats) -> bool:
    """Whether heaps can keep these servers, and are the faster way."""
    onward = layout.series and layout.leg_step.any()
    return bool(not onward and servers.max() <= _MOST_SERVERS and not (servers % 1).any())


def idle(servers: Floats) -> tuple[Any, Floats]:
    """The `starts` and `ends` with every server free."""
    heaps = [np.where(np.arange(1 << int(n or 1).bit_length()) > n, np.inf, 0) for n in servers]
    return np.cumsum([0, *map(len, heaps)], dtype=uint64), np.concatenate(heaps)


@compiled(forceinline=True, _nrt=False)
def first_free(starts: Any, ends: Floats, station: Any) -> float:
    """When a station next has a server free, or since when it has had one."""
    return ends[starts[station] + _ONE]


@compiled(forceinline=True, _nrt=False)
def occupy(starts: Any, ends: Floats, station: Any, end: float) -> None:
    """Replace the top by a later time. It always goes to a leaf, so no branch is mispredicted."""
    base, at = starts[station], _ONE
    size, here = starts[station + _ONE] - base, end
    while at + at < size:
        child = at + at
        left, right = ends[base + child], ends[base + child + _ONE]
        earlier = min(left, right)
        ends[base + at] = min(here, earlier)
        at, here = child + uint64(right < left), max(end, earlier)
    ends[base + at] = here


@compiled
def service_left(starts: Any, ends: Floats, until: float) -> Floats:
    """By station, the service still to come after `until`."""
    left = np.zeros(len(starts) - 1)
    for station in range(len(left)):
        for end in ends[starts[station] : starts[station + 1]]:
            if until < end < np.inf:
                left[station] += end - until
    return left
