"""What the kernels of one allocation share: the counts and the stopping rule."""

import math
from typing import Any

from lossnets._compiled.jit import compiled
from lossnets.stations._evaluation.run_length import ACCEPTED, BLOCKED

Z_95 = 1.96  # as printed in equation (17)


@compiled
def narrow_enough(counts: Any, width: float) -> bool:
    """Whether equation (17) of the 2022 paper is below `width` at every leg."""
    for leg in range(len(counts)):
        offered = counts[leg, BLOCKED] + counts[leg, ACCEPTED]
        p = counts[leg, BLOCKED] / max(offered, 1)
        if Z_95 * math.sqrt(Z_95**2 + 4 * offered * p * (1 - p)) / (Z_95**2 + offered) >= width:
            return False
    return True


@compiled
def bank(tally: Any, counts: Any, period: int) -> int:
    """Empty a flat `tally` into `counts`, or if `period` is the warm-up, return its total."""
    discarded = 0
    for i in range(len(tally)):
        if period:
            counts[i >> 1, i & 1] += tally[i]
        else:
            discarded += tally[i]
        tally[i] = 0
    return discarded
