"""Bayesian search: a Gaussian process, and the point of greatest expected improvement.

As in MATLAB's ``bayesopt``, the kernel is Matérn 5/2 with a length for each station, plus noise,
and the search begins with four random points.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats
from lossnets.stations._papers.box import Box, BoxSearch
from lossnets.stations._papers.gaussian_process import GaussianProcess

_SEED_POINTS = 4
_CANDIDATES = 120  # of each of three kinds


@dataclass(frozen=True)
class Bayesian(BoxSearch):
    name: ClassVar[str] = "bayesian"
    # A refit costs far more than an update, so it waits until the data have grown by this factor.
    refit: float = 1.6

    def proposals(self, box: Box) -> Iterator[Floats]:
        yield from box.uniform(_SEED_POINTS - 1)
        process, due = GaussianProcess(len(box.widths)), 2.0 * _SEED_POINTS
        while True:
            values = (box.values - box.values.mean()) / (box.values.std() or 1)
            if len(values) >= due:
                process.fit(box.points, values)
                due *= self.refit
            yield _most_promising(box, process, process.observe(box.points, values))


def _most_promising(box: Box, process: GaussianProcess, fitted: Floats) -> Floats:
    best = box.points[fitted.argmax()]
    candidates = np.vstack(
        [box.uniform(_CANDIDATES), *(box.around(best, s, _CANDIDATES) for s in (0.2, 0.03))]
    )
    fresh = candidates[box.are_new(candidates)]
    candidates = fresh if len(fresh) else candidates
    mean, deviation = process.predict(candidates)
    z = (mean - fitted.max()) / deviation
    improvement = deviation * (z * scipy.special.ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return candidates[improvement.argmax() if improvement.max() > 1e-12 else z.argmax()]
