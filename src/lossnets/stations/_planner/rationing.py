"""The best use of a fixed total of servers, as the approximation sees it.

A price on every server, found by bisection, brings the plan close to the total. Where routes open
and close, no price lands on it. So the plans on either side are cut or filled to fit, and then
servers are exchanged between stations for as long as that gains.
"""

from collections.abc import Callable

import numpy as np

from lossnets._numerics.arrays import Floats, Ints

_BISECTIONS = 12  # of a price's logarithm, whose range is some 25: to within 1%
_PAIRED = 6  # of the best stations to give to and to take from, every pair is tried
_ROUNDS = 200  # of exchanges: only a guard against cycling

Merits = Callable[[Ints], Floats]  # of each row


def rationed(
    priced: Callable[[float], Ints],
    prices: tuple[float, float],
    merits: Merits,
    bounds: tuple[Ints, Ints],
    total: int,
) -> Ints:
    """The best allocation of at most `total`, if the `bounds` allow one.

    `priced` gives the optimum when each server costs so much more. The first of the `prices` would
    hardly matter, and at the second only a target is worth a server.
    """
    over = priced(0)
    if over.sum() <= total:
        return over
    low, high = prices
    under = priced(high)
    for _ in range(_BISECTIONS):
        if under.sum() >= total:
            break
        middle = priced(price := float(np.sqrt(low * high)))
        if middle.sum() > total:
            low, over = price, middle
        else:
            high, under = price, middle
    ends = np.array(
        [
            _exchanged(_cut(s, merits, bounds[0], total), merits, bounds, total)
            for s in (over, under)
        ]
    )
    return np.asarray(ends[merits(ends).argmax()])


def _gains(servers: Ints, stride: int, able: Ints, merits: Merits) -> tuple[Ints, Floats]:
    """The `able` stations, the one that gains most by this change first, and their gains."""
    rows = np.tile(servers, (len(able) + 1, 1))
    rows[np.arange(len(able)) + 1, able] += stride
    here, *moved = merits(rows)
    gains = np.array(moved) - here
    order = np.argsort(-gains, kind="stable")
    return able[order], gains[order]


def _cut(servers: Ints, merits: Merits, lowest: Ints, total: int) -> Ints:
    """Take away those that are missed least, a quarter of the excess at a time."""
    servers = servers.copy()
    while (excess := int(servers.sum()) - total) > 0 and (spare := servers - lowest).max() > 0:
        count = max(min(excess, int((spare > 0).sum())) // 4, 1)
        stride = max(min(excess // (4 * count), int(spare.max())), 1)
        stations, _ = _gains(servers, -stride, np.flatnonzero(spare >= stride), merits)
        servers[stations[:count]] -= stride
    return servers


def _exchanged(servers: Ints, merits: Merits, bounds: tuple[Ints, Ints], total: int) -> Ints:
    """Add servers while there is room, and move them, in strides that halve down to one."""
    (lowest, highest), size = bounds, len(servers)
    stride = max(int(total - servers.sum()) // size, 1)
    for _ in range(_ROUNDS):
        room = max(total - int(servers.sum()), 0) // stride
        takers, _ = _gains(servers, stride, np.flatnonzero(servers + stride <= highest), merits)
        givers, _ = _gains(servers, -stride, np.flatnonzero(servers - stride >= lowest), merits)
        moves: list[tuple[list[int], list[int]]] = [([], [])]
        moves += [([i], [j]) for i in takers[:_PAIRED] for j in givers[:_PAIRED]]
        for count in 2 ** np.arange(size.bit_length()):  # many at once, in a large network
            moves.append((list(takers[: min(count, room)]), []))
            moves.append(([], list(givers[:count])))
            moves.append((list(takers[: min(count, len(givers))]), list(givers[:count])))
        rows = np.tile(servers, (len(moves), 1))
        for row, (more, fewer) in zip(rows, moves, strict=True):
            row[more] += stride
            row[fewer] -= stride
        best = rows[merits(rows).argmax()]
        if (best == servers).all():
            if stride == 1:
                break
            stride //= 2
        servers = best
    return servers
