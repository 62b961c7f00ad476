"""A mixture of normal densities to draw samples from, and the weights that undo that choice.

h(u) = sum over k of pi_k phi((u - c_k) / s_k) / s_k^n
w(u) = phi(u) / h(u)

phi   the standard normal density in n dimensions
pi_k  the share of component k
c_k   its centre
s_k   its standard deviation
w     the weight of a sample
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy.special import logsumexp

from quaybeta.arrays import Array

_RADIAL_STEP = 0.1
"""Of the midpoint rule along a ray. The integrand is a smooth bell about ten times as wide."""
_RADIAL_TAIL = 8
"""In standard deviations beyond the furthest peak of the integrand, which is negligible there."""


@dataclass(frozen=True)
class Mixture:
    centres: Array
    """c_k, one in each row."""
    shares: Array
    """pi_k."""
    spreads: Array | float = 1.0
    """s_k. Directions are only drawn with 1."""

    @classmethod
    def standard(cls, dimension: int) -> "Mixture":
        """The standard normal density itself."""
        return cls(np.zeros((1, dimension)), np.ones(1))

    def with_origin(self, share: float) -> "Mixture":
        """With a standard normal component, which keeps every weight below 1 / `share`."""
        origin = np.zeros(self.centres.shape[1])
        centres = np.vstack([origin, self.centres])
        return Mixture(centres, np.append(share, (1 - share) * self.shares))

    def samples(self, standard: Array, uniform: Array) -> Array:
        """Samples of h, from standard normal ones and a uniform number that picks each one's k."""
        k = np.searchsorted(np.cumsum(self.shares)[:-1], uniform)
        spreads = np.broadcast_to(self.spreads, len(self.shares))
        return np.asarray(standard * spreads[k, None] + self.centres[k])

    def weights(self, u: Array) -> Array:
        """w at each row of `u`."""
        n = u.shape[1]
        u_squared = np.sum(u * u, axis=1, keepdims=True)
        c_squared = np.sum(self.centres**2, axis=1)
        distance_squared = u_squared - 2 * u @ self.centres.T + c_squared
        # The logarithm of each component's density over phi, with a column for each component.
        log_ratios = (u_squared - distance_squared / self.spreads**2) / 2 - n * np.log(self.spreads)
        return self._weights_of(log_ratios)

    @property
    def largest_weight(self) -> float:
        """A bound on w. A component on the origin, with s_k >= 1, is at least phi / s_k^n."""
        n = self.centres.shape[1]
        spreads = np.broadcast_to(self.spreads, len(self.shares))
        covering = ~self.centres.any(axis=1) & (spreads >= 1)
        least_ratio = float(self.shares[covering] @ np.exp(-n * np.log(spreads[covering])))
        if not least_ratio:
            return math.inf
        return 1 / least_ratio

    def direction_weights(self, a: Array) -> Array:
        """The weight of each unit vector in `a`, if it is the direction of a sample of h.

        Both densities are integrated along the ray u = r a. A component's density over phi is
        exp(r a.c - |c|^2 / 2), and under phi the radius r has the chi distribution.
        """
        n = a.shape[1]
        last = math.sqrt(n) + norm(self.centres, axis=1).max() + _RADIAL_TAIL
        r = np.arange(_RADIAL_STEP / 2, last, _RADIAL_STEP)
        log_chi = (n - 1) * np.log(r) - r**2 / 2

        a_dot_c = (a @ self.centres.T)[..., None]
        log_mean = logsumexp(a_dot_c * r + log_chi, axis=2) - logsumexp(log_chi)
        c_squared = np.sum(self.centres**2, axis=1)
        return self._weights_of(log_mean - c_squared / 2)

    def _weights_of(self, log_ratios: Array) -> Array:
        return np.asarray(np.exp(-logsumexp(log_ratios, b=self.shares, axis=1)))
