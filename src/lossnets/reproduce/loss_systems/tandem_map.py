"""The 2022 paper's Algorithm 1 as a map from one allocation to the next, with exact blocking."""

import numpy as np
from numpy.typing import ArrayLike

from lossnets import StationNetwork
from lossnets._arrays import Floats
from lossnets.stations._evaluate import Evaluator
from lossnets.stations._layout import Layout
from lossnets.stations._methods import Form, JointMove
from lossnets.stations._methods._search import Search

CLOSE = 1e-4  # servers

_MOST_ITERATIONS = 200


class ExactMap:
    """Equations (13) and (14), with at most `cap` servers a station."""

    def __init__(self, model: StationNetwork, cap: int = 100) -> None:
        self._search = Search(Evaluator(Layout(model), "exact"), seed=0)
        self._search.highest = np.minimum(self._search.highest, cap)

    def __call__(self, servers: ArrayLike) -> Floats:
        here = np.asarray(servers, float)
        blocking = self._search.estimate(here).blocking
        return JointMove(Form("weibull", 2))(self._search, here, blocking, 1)[0]

    def fixed_point(self, start: ArrayLike) -> Floats | None:
        """An allocation that the map moves by less than `CLOSE`, if iterating finds one."""
        servers = np.asarray(start, float)
        for _ in range(_MOST_ITERATIONS):
            previous, servers = servers, self(servers)
            if np.linalg.norm(servers - previous) < CLOSE:
                return previous
        return None

    def jump(self, one: ArrayLike, other: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Halve a segment, keeping the half whose ends go further apart, until it is `CLOSE`.

        Gives what is left of it, and where the map sends each end.
        """
        ends = np.array([one, other], float)
        images = np.array([self(end) for end in ends])
        while np.linalg.norm(ends[0] - ends[1]) > CLOSE:
            middle = ends.mean(axis=0)
            image = self(middle)
            nearer = np.linalg.norm(images - image, axis=1).argmin()
            ends[nearer], images[nearer] = middle, image
        return ends[0], images[0], images[1]
