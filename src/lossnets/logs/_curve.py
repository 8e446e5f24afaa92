"""A replay's loss against its servers. Results read it too, so nothing here needs numba."""

import numpy as np

from lossnets._numerics.arrays import Floats, Ints
from lossnets._numerics.rounding import within

Curve = Floats | tuple[float, ...]


def curve_of(counts: Ints) -> Floats:
    """The share lost with 0, 1, 2, ... servers, from the arrivals of each rank."""
    return np.asarray((counts.sum() - np.cumsum(counts)) / counts.sum())


def fewest(curve: Curve, max_loss: float) -> int:
    """The servers that lose no more than this."""
    return int(np.argmax(within(curve, max_loss)))


def loss_at(curve: Curve, servers: int) -> float:
    """Past the curve's end, nobody is lost."""
    return float(curve[min(servers, len(curve) - 1)])
