"""A way to fail as a plane, which is learnt from nothing but the side on which each run ended.

That is all that a collapse, an error or a jump in Z tells. A run ends beyond the plane if

    a . u - b + s e > 0,        theta = (a, b),    x = (u, -1)                              (1)

    a, b   the plane's normal and offset, with a normal prior
    e      a standard normal number, for what a plane cannot hold
    s      its size, which grows with the square of the distance to the side, as curvature does

Another way to fail can put a run beyond too, with a chance c. With y = 1 beyond and -1 before,

    P(y = 1) = c + (1 - c) Phi(theta . x / s).                                              (2)

The posterior of theta is found by expectation propagation: Minka (2001), "A family of algorithms
for approximate Bayesian inference", chapter 5. Each run's factor (2) is replaced by a normal one in
f = theta . x, with precision tau and mean nu / tau, such that the posterior's moments are kept.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr

from quaybeta.arrays import Array
from quaybeta.reliability.floats import TINY

_SLACK = 0.06
"""s near the design point, in standard deviations. The scale of theta is free, and adjusts it."""
_STRAY = 0.002
"""The chance of a run that contradicts the plane for no reason that is known."""
_SWEEPS = 14
_DAMPING = 0.6
"""All factors are updated at once, which overshoots without this."""
_LEAST_LEFT = 0.01
"""One factor never takes away all of a variance or a precision."""
_LOWEST_SCORE = -30
_FIXED = 1e-9
"""A variance or a length below this is 0."""
_SCALE_FREEDOM = 0.5
"""The prior's standard deviation in the scale of theta."""
_SPARSE_FROM = 8
"""With this many coordinates, the prior learns which of them matter."""
_EVEN_COORDINATES = 4
_LEAST_EVEN_SHARE = 0.1
"""This share of the prior's variance, and that of so many coordinates, stays spread over all
coordinates, so that none is ruled out."""


@dataclass(frozen=True)
class Plane:
    """What is known of a plane: theta is normal, with this mean and covariance."""

    mean: Array
    covariance: Array

    @classmethod
    def about(cls, normal: Array, distance: float, angle: float, shift: float) -> "Plane":
        """A plane whose normal is uncertain by `angle`, and whose distance by `shift`."""
        mean = np.append(normal, distance)
        variances = np.append(np.full(len(normal), angle**2 / len(normal)), shift**2)
        return cls(mean, np.diag(variances) + _SCALE_FREEDOM**2 * np.outer(mean, mean))

    @classmethod
    def anywhere(cls, free: Array, distance: float, shift: float) -> "Plane":
        """A plane in any direction. `free` is how much each coordinate is expected to matter."""
        variances = np.append(free / free.sum() + TINY, shift**2)
        return cls(np.append(np.zeros(len(free)), distance), np.diag(variances))

    @property
    def normal(self) -> Array:
        """The unit vector that points beyond."""
        return np.asarray(self.mean[:-1] / self._length)

    @property
    def distance(self) -> float:
        """Of the mean plane. It is negative if the origin lies beyond."""
        return float(self.mean[-1] / self._length)

    @property
    def centre(self) -> Array:
        return self.distance * self.normal

    @property
    def angle(self) -> float:
        """The tangent of the expected error in the normal."""
        return math.sqrt(max(np.trace(self._shape()[:-1, :-1]), 0))

    @property
    def likely_distance(self) -> float:
        """The true plane is nearer than the mean of planes that point in several directions."""
        return self.distance / math.hypot(1, self.angle)

    def beyond(self, u: Array) -> Array:
        """How far each point lies beyond the mean plane."""
        return np.asarray(u @ self.normal - self.distance)

    def doubt(self, u: Array) -> Array:
        """The standard deviation of `beyond`."""
        x = _x(u)
        of_theta = np.sum((x @ self._shape()) * x, axis=1)
        of_slack = (_slack(u, self.normal) / self._length) ** 2
        return np.asarray(np.sqrt(np.maximum(of_theta, 0) + of_slack))

    def score(self, u: Array) -> Array:
        """Phi of this is the chance that a run at each point ends beyond."""
        return np.asarray(self.beyond(u) / self.doubt(u))

    @property
    def _length(self) -> float:
        return max(float(norm(self.mean[:-1])), _FIXED)

    def _shape(self) -> Array:
        """The covariance of theta / |a|, given the scale, which does not move the plane."""
        along = np.append(self.normal, 0)
        with_scale = self.covariance @ along
        of_scale = np.outer(with_scale, with_scale) / max(along @ with_scale, TINY)
        return np.asarray((self.covariance - of_scale) / self._length**2)


@dataclass(frozen=True)
class Fit:
    plane: Plane
    held_out: Array
    """The score of each run, from the posterior without that run."""


def fit(prior: Plane, guess: Plane, u: Array, y: Array, by_others: Array) -> Fit:
    """The posterior from runs at `u`, with the y and c of (2). `guess` says where the side is."""
    x = _x(u)
    slack = _slack(u, guess.normal)
    chance = np.clip(by_others, 0, 1 - _STRAY)
    floor = np.where(y > 0, chance / (1 - chance), _STRAY)
    is_free = prior.covariance.diagonal() > _FIXED
    is_sparse = not prior.mean[:-1].any() and is_free.sum() > _SPARSE_FROM

    prior_precision: Array = np.linalg.inv(prior.covariance).astype(float)
    prior_shift = prior_precision @ prior.mean
    tau = np.zeros(len(u))
    nu = np.zeros(len(u))
    for sweep in range(_SWEEPS + 1):
        covariance = np.linalg.inv(prior_precision + (x.T * tau) @ x).astype(float)
        mean = covariance @ (prior_shift + x.T @ nu)
        variance = np.sum((x @ covariance) * x, axis=1)

        # The cavity: f without the run's own factor.
        v = variance / np.maximum(1 - tau * variance, _LEAST_LEFT)
        m = v * ((x @ mean) / variance - nu)
        spread = np.sqrt(v + slack**2)
        if sweep == _SWEEPS:
            break

        new_tau, new_nu = _matched_factors(m, v, spread, y, floor)
        tau += _DAMPING * (new_tau - tau)
        nu += _DAMPING * (new_nu - nu)
        if is_sparse and sweep >= _SWEEPS // 3:
            prior_precision = _relearnt(prior, prior_precision, mean, covariance)
    return Fit(Plane(mean, covariance), m / spread)


def _matched_factors(
    m: Array, v: Array, spread: Array, y: Array, floor: Array
) -> tuple[Array, Array]:
    """tau and nu that give f ~ N(m, v) the moments that the factor floor + Phi(y f / s) does."""
    score = np.maximum(y * m / spread, _LOWEST_SCORE)
    ratio = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) / (floor + ndtr(score))
    mean = m + y * v * ratio / spread
    # A run that may belong to another way to fail would widen f. It is not allowed to.
    narrowing = np.clip(v / spread**2 * ratio * (ratio + score), 0, 1 - _LEAST_LEFT)
    variance = v * (1 - narrowing)
    return 1 / variance - 1 / v, mean / variance - m / v


def _relearnt(prior: Plane, precision: Array, mean: Array, covariance: Array) -> Array:
    """The prior's variance moves to the coordinates that matter, by MacKay's (1992) update."""
    even = prior.covariance.diagonal()[:-1]
    determined = 1 - (covariance.diagonal() * precision.diagonal())[:-1]
    wanted = mean[:-1] ** 2 / np.maximum(determined, _LEAST_LEFT)
    share = min(_EVEN_COORDINATES / len(even) + _LEAST_EVEN_SHARE, 0.5)
    variances = share * even + (1 - share) * wanted / max(wanted.sum(), TINY)
    return np.diag(np.append(1 / variances, precision[-1, -1]))


def lateral_spread(u: Array, normal: Array) -> Array:
    """The mean square of each point's coordinates across `normal`. It is 1 for a sample."""
    across = np.sum(u * u, axis=1) - (u @ normal) ** 2
    return np.asarray(np.maximum(across / (u.shape[1] + 1), 1))


def _slack(u: Array, normal: Array) -> Array:
    return _SLACK * lateral_spread(u, normal)


def _x(u: Array) -> Array:
    return np.column_stack([u, -np.ones(len(u))])
