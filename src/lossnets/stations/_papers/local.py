"""A stand-in for the interior-point solver by which the 2022 paper makes Algorithm 1's steps.

From too many servers the fitted objective is a straight slope. One plain climb by L-BFGS-B can
stride down it, over the maximum, and close every station. An interior-point solver seldom does.
"""

import numpy as np

from lossnets._numerics.arrays import Floats
from lossnets.stations._papers.descent import Objective, descend

# A fit has τc under 3.72, and the form is steepest at 0.71. So a fifth reaches past any maximum.
FLOOR = 0.2


def nearest_maximum(
    objective: Objective, servers: Floats, lowest: Floats, highest: Floats, share: float
) -> tuple[Floats, bool]:
    """Climb with a floor at a `share` of each station, and free those that come to rest on it."""

    def loss(at: Floats) -> tuple[float, Floats]:
        value, gradient = objective(at)
        return -value, -gradient

    floor = np.maximum(share * servers, lowest)
    while True:
        bounds = np.column_stack([floor, highest])
        servers, _, report = descend(loss, servers, bounds, factr=1e5)
        resting = (servers <= floor + 1e-9) & (floor > lowest)
        if not resting.any():
            return servers, report["warnflag"] != 1  # 2 is a line search at the limit of precision
        floor = np.where(resting, lowest, floor)
