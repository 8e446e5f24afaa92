"""The approximation at one station: how often it is too full, and how long it stays so.

The busy servers follow the recursion of Kaufman and Roberts, with Roberts's cut-off for reserves.
That is exact for Poisson arrivals that take any numbers of servers, and for reserves among equal
stays. Bursts are allowed for as by Delbrouck: the more servers are busy, the faster customers come.
That overstates the far tail, which is therefore capped by Wilkinson's equivalent random traffic.
"""

import math

from numpy import float64, int64, uint64

from lossnets._compiled.jit import helper, inlined
from lossnets._numerics.arrays import Floats, Records, record

WIDEST = 63  # the most that a claim takes, in its station's grains

# Claims are of one *kind* if they take the same `width` of grains, and `need` as many servers
# free. A reserve in a `column` of the allocation adds to that, and gives the `limit` of busy grains
# at which they are still admitted. The rest is the load in grains, and what becomes of it.
KIND = record(
    **dict.fromkeys(["station", "column", "need", "width", "limit"], int64),
    **dict.fromkeys(["load", "admitted", "refused"], float64),
)

_DEVIATIONS = 6  # below the usual number busy, where the recursion starts


@helper
def occupy(kinds: Records, peakedness: float, width: float, ahead: Floats) -> int:
    """Fill in the weights with which each kind is admitted and refused. Return the steps taken.

    `width` is the mean of the claims, weighted by load. `ahead` is a ring to work in.
    """
    load, widest, lowest, highest = 1e-200, 1, 2**62, 0
    for kind in kinds:
        load, widest, kind.admitted, kind.refused = load + kind.load, max(widest, kind.width), 0, 0
        lowest, highest = min(lowest, max(kind.limit, 0)), max(highest, kind.limit + kind.width)
    usual, spread = min(load, lowest), widest * max(peakedness, 1)
    first = int(max(usual - _DEVIATIONS * math.sqrt(usual * spread * widest), 0)) // widest * widest
    last = int(min(highest, load + _DEVIATIONS**2 * (math.sqrt(load * spread) + 3 * spread)))
    steady, rising = 1 / peakedness, (1 - 1 / peakedness) / load
    slowest = min(peakedness**2, steady)  # so that smooth traffic never quite stops
    # The load, and the servers, from which such traffic would overflow. Rapp's formula has three
    # times the last term, but other causes of bursts have lighter tails than overflow does.
    source = load * peakedness + width * peakedness * (peakedness - 1)
    before = source * (1 + width / (load + width * (peakedness - 1))) - load
    tail = load if peakedness > 1 else math.inf

    for i in range(len(ahead)):
        ahead[i] = 0
    ahead[first & WIDEST] = max(first, 1)
    for busy in range(first, last + 1):
        place = uint64(busy & WIDEST)
        pace = max(steady + rising * busy, slowest)
        if busy > tail:
            pace = min(pace, source * (busy + width) / (load * (before + busy)))
        arriving = ahead[place] * (pace / max(busy, 1))
        ahead[place] = 0
        if arriving > 1e100:  # rescale, before it can overflow
            for i in range(len(ahead)):
                ahead[i] /= arriving
            for kind in kinds:
                kind.admitted, kind.refused = kind.admitted / arriving, kind.refused / arriving
            arriving = 1
        for kind in kinds:
            if busy <= kind.limit:
                kind.admitted += arriving
                ahead[uint64((busy + kind.width) & WIDEST)] += arriving * kind.load
            else:
                kind.refused += arriving
    return last - first


@inlined
def still_full(load: float, servers: float, blocking: float, pace: float) -> float:
    """How much likelier a station is to block, a little after it has blocked someone.

    This is the share of those it would otherwise admit. The time is exponential, at `pace` times
    the rate of service. The free servers are taken for a random walk.
    """
    drift = 2 * load * blocking + servers - load + pace
    return 2 * pace / (drift + math.sqrt(drift**2 + 4 * load * pace * (1 - blocking)) + 1e-300)
