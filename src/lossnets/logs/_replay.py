"""Replay a log once, and know what any number of servers would have lost.

Number the servers, and let each arrival take the lowest that is free. What happens on the first c
does not depend on there being more. So with c servers, just those are lost whose *rank* exceeds c.
"""

from typing import Any

import numpy as np

from lossnets._compiled.jit import compiled
from lossnets._numerics.arrays import Ints
from lossnets.logs._log import Log


def ranks_of(log: Log) -> Ints:
    """The server that each arrival takes, from 1. A stay that ends at t frees one at t."""
    ranks: Any = np.zeros(len(log), np.int32)
    leaves = 64
    while not _fill(log.start, log.end, np.full(2 * leaves, np.iinfo(np.int64).min), ranks):
        leaves *= 8
    return ranks


@compiled(nogil=True)
def _fill(start: Ints, end: Ints, free_at: Ints, ranks: Ints) -> bool:
    """`free_at` is a tree of the soonest end under each node. Return whether it sufficed."""
    leaves = len(free_at) // 2
    for i, now in enumerate(start):
        if free_at[1] > now:
            return False
        node = 1
        while node < leaves:
            node = 2 * node + (free_at[2 * node] > now)
        ranks[i], free_at[node] = node - leaves + 1, end[i]
        while node > 1:
            node >>= 1
            free_at[node] = min(free_at[2 * node], free_at[2 * node + 1])
    return True
