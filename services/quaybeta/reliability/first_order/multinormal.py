"""The probability that several planes Z_i = beta_i + alpha_i . u all fail, and where they do.

This is Genz's separation of variables. In an orthonormal basis that is built from one alpha after
another, a plane depends only on the coordinates v_1 to v_j. Given the earlier ones, it bounds v_j:

    beta_i + sum over l < j of a_il v_l + a_ij v_j < 0.

Each v_j is drawn between its bounds, and the sample is weighted by the probability of that range:

    pf = the mean over the samples of the product over j of (Phi(upper_j) - Phi(lower_j)).

Unlike SciPy's multinormal distribution, this also gives the points at which the planes fail.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr, ndtri

from quaybeta.arrays import Array
from quaybeta.reliability.floats import TINY

_SAMPLES = 2**14
"""Sobol' points. For a handful of planes they give pf to well within 1%."""
_NEW_DIRECTION = 1e-6
"""An alpha that is nearer than this to the span of the earlier ones lies in it."""
_LARGEST_PROBABILITY = 1 - 1e-16
"""This keeps a coordinate finite."""


@dataclass(frozen=True)
class Intersection:
    """Weighted samples of the region in which all the planes fail."""

    basis: Array
    """Its rows span the alphas."""
    v: Array
    """A row for each sample, and a column for each row of the basis."""
    weights: Array

    @property
    def pf(self) -> float:
        return float(self.weights.mean())

    @property
    def effective_samples(self) -> float:
        """As many equal weights would give pf as accurately. It is 0 if pf is."""
        if self.pf == 0:
            return 0.0
        shares = self.weights / self.weights.sum()
        return float(1 / (shares @ shares))

    @property
    def centre(self) -> Array:
        """The mean of the failing points. A shift of u along it changes pf most."""
        return np.asarray(np.average(self.v, axis=0, weights=self.weights) @ self.basis)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Standard normal points, given that all the planes fail. One in each row."""
        chosen = rng.choice(len(self.v), count, p=self.weights / self.weights.sum())
        u = rng.standard_normal((count, self.basis.shape[1]))
        return np.asarray(u + (self.v[chosen] - u @ self.basis.T) @ self.basis)


def all_fail(betas: Array, alphas: Array) -> Intersection:
    """`alphas` has a row for each plane. The planes that restrict the most should come first."""
    basis = _basis(alphas)
    a = alphas @ basis.T
    last_coordinate = np.array([np.flatnonzero(np.abs(row) > _NEW_DIRECTION)[-1] for row in a])

    uniform = _sobol_points(len(basis))
    v = np.zeros_like(uniform)
    weights = np.ones(_SAMPLES)
    for j in range(len(basis)):
        bounding = last_coordinate == j
        a_j = a[bounding, j]
        bounds = -(betas[bounding] + v @ a[bounding].T) / a_j
        below_upper = ndtr(bounds[:, a_j > 0].min(axis=1, initial=np.inf))
        below_lower = ndtr(bounds[:, a_j < 0].max(axis=1, initial=-np.inf))

        between = np.maximum(below_upper - below_lower, 0)
        weights *= between
        v[:, j] = ndtri(np.clip(below_lower + uniform[:, j] * between, TINY, _LARGEST_PROBABILITY))
    return Intersection(basis, v, weights)


def _basis(alphas: Array) -> Array:
    basis = np.empty((0, alphas.shape[1]))
    for alpha in alphas:
        new_part = alpha - (basis @ alpha) @ basis
        if norm(new_part) > _NEW_DIRECTION:
            basis = np.vstack([basis, new_part / norm(new_part)])
    return basis


@cache
def _sobol_points(dimension: int) -> Array:
    """Always the same, so that pf changes smoothly with the planes."""
    from scipy.stats.qmc import Sobol

    corners_of_the_cells = Sobol(dimension, scramble=False).random(_SAMPLES)
    return np.asarray(corners_of_the_cells + 0.5 / _SAMPLES)
