"""Bayesian search: a Gaussian process, and the point of greatest expected improvement.

As in MATLAB's ``bayesopt``, the kernel is Matérn 5/2 with a length for each station, plus noise,
and the search begins with four random points.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy

from lossnets._numerics.arrays import Floats
from lossnets.stations._papers.box import Box, BoxSearch

_SEED_POINTS = 4
_CANDIDATES = 120  # of each of three kinds
_JITTER = 1e-10  # on the covariance's diagonal
_REFIT = 1.6  # the kernel's parameters cost far more than an update: refit as the data grow so much


@dataclass(frozen=True)
class Bayesian(BoxSearch):
    name: ClassVar[str] = "bayesian"

    def proposals(self, box: Box) -> Iterator[Floats]:
        from sklearn.gaussian_process import GaussianProcessRegressor
        from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

        yield from box.uniform(_SEED_POINTS - 1)
        lengths = Matern(np.full(len(box.widths), 0.5), (0.02, 50), nu=2.5)
        kernel = ConstantKernel(1, (0.01, 1e4)) * lengths + WhiteKernel(1e-3, (1e-6, 1))
        factor, due = np.empty((0, 0)), 2.0 * _SEED_POINTS
        while True:
            values = (box.values - box.values.mean()) / (box.values.std() or 1)
            if len(values) >= due:
                process = GaussianProcessRegressor(kernel, alpha=_JITTER, optimizer=_climb)
                with warnings.catch_warnings(action="ignore"):  # a length may rest at its bound
                    process.fit(box.points, values)
                kernel, factor, due = process.kernel_, process.L_, due * _REFIT
            while len(factor) < len(values):
                factor = _bordered(factor, kernel, box.points)
            yield _most_promising(box, kernel, factor, values)


def _climb(loss: Any, start: Floats, bounds: Floats) -> tuple[Floats, float]:
    """A few steps of L-BFGS-B from the last parameters. The digits kept hold on any CPU."""
    parameters, least, _ = scipy.optimize.fmin_l_bfgs_b(loss, start, bounds=bounds, maxiter=12)
    return np.clip(np.round(parameters, 2), *bounds.T), least


def _bordered(factor: Floats, kernel: Any, points: Floats) -> Floats:
    """The Cholesky factor of the points' covariance, with the next of them taken in."""
    n = len(factor)
    grown, new = np.zeros((n + 1, n + 1)), points[n : n + 1]
    grown[:n, :n] = factor
    grown[n, :n] = row = _solved(factor, _covariance(kernel, points[:n], new))[:, 0]
    grown[n, n] = np.sqrt(kernel.diag(new)[0] + _JITTER - row @ row)
    return grown


def _covariance(kernel: Any, left: Floats, right: Floats) -> Floats:
    """The kernel without its noise. scikit-learn's own call takes three times as long."""
    scale = np.sqrt(5) / kernel.k1.k2.length_scale
    r = scipy.spatial.distance.cdist(left * scale, right * scale)
    return kernel.k1.k1.constant_value * (1 + r * (1 + r / 3)) * np.exp(-r)


def _solved(factor: Floats, right: Floats) -> Floats:
    return scipy.linalg.solve_triangular(factor, right, lower=True, check_finite=False)


def _most_promising(box: Box, kernel: Any, factor: Floats, values: Floats) -> Floats:
    weights = scipy.linalg.cho_solve((factor, True), values, check_finite=False)
    fitted = values - kernel.k2.noise_level * weights  # the posterior mean at the points seen
    best = box.points[fitted.argmax()]
    candidates = np.vstack(
        [box.uniform(_CANDIDATES), *(box.around(best, s, _CANDIDATES) for s in (0.2, 0.03))]
    )
    fresh = candidates[box.distances(candidates) > 0]
    candidates = fresh if len(fresh) else candidates
    covariance = _covariance(kernel, candidates, box.points)
    explained = (_solved(factor, covariance.T) ** 2).sum(axis=0)
    deviation = np.sqrt(np.maximum(kernel.k1.k1.constant_value - explained, 1e-12))
    z = (covariance @ weights - fitted.max()) / deviation
    improvement = deviation * (z * scipy.special.ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    return candidates[improvement.argmax() if improvement.max() > 1e-12 else z.argmax()]
