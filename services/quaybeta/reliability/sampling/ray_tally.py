"""The estimator of directional sampling, with its error and its stopping rule.

    p     = sum(t_i y_i) / sum(t_i),  with y_i = w_i P(failure | a_i)
    N_eff = sum(t_i y_i)^2 / sum((t_i y_i)^2)

    a_i    the direction of ray i
    w_i    its weight: the uniform density of directions over the one that it was drawn from
    t_i    its batch weight, from 0 to 1
    N_eff  the effective number of rays that fail

A batch weight is low while the sampling density rests on few failures, so that a poor early density
does not spoil the mean. It is fixed before the ray is drawn, so it adds no bias.

For random directions the variance is that of a weighted mean. Even directions have w = t = 1, and
there it is the scatter of the means p_k of the K replicates:

    cov^2 = sum(t_i^2 (y_i / p - 1)^2) / sum(t_i)^2
    cov^2 = sum((p_k / p - 1)^2) / (K (K - 1))

Where failing is more likely than being safe, the two change places: p is the rarer of them, since
that one's relative error decides the error of beta.

If Z keeps one sign on all rays, they bound the share of the directions in which it does not. Such
a direction could change sign just beside the origin, so that share is the bound on p too.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate, sampled, unknown_warnings
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.sampling.accuracy import lognormal_interval
from quaybeta.reliability.sampling.directions import EVEN_UP_TO, REPLICATES
from quaybeta.reliability.sampling.mixture import Mixture
from quaybeta.reliability.sampling.mixture_fit import fit_mixture
from quaybeta.reliability.sampling.one_sided import largest_unseen, one_sided
from quaybeta.reliability.sampling.rays import Ray
from quaybeta.reliability.sampling.sample_tally import FAILED, SAFE

LOWEST_PROBABILITY = 1e-10
"""Rays are scanned far enough to find this, as long as nothing better is known."""
_RAYS_FOR_A_SCALE = 4
"""With fewer effective rays, the estimate may be far too high to judge a ray's reach by."""

_ROOT_ERROR = 0.01
"""What finding the roots only approximately adds to the cov."""
_RAYS_THAT_AVERAGE_ROOTS = 1000
"""Beyond this many, that error falls as any other, so that a small target can be reached."""
_ONE_RAY_ERROR = 0.9
"""In rays. Replicates can agree by chance, but a narrow zone is always about one ray in error."""

_ROOTS_KEPT = 1500
"""Bounds the time that a fit of the sampling density takes."""
_UNIFORM_SHARE = 0.25
"""These rays keep looking in all directions, and they bound the weights."""
_LEAST_STAGE_WEIGHT = 0.02
_WELL_KNOWN = 20
"""With this many effective rays, the sampling density and the cov can be relied on."""

_FEWEST_ON_A_LINE = 24
"""Both directions, for each replicate."""
_FEWEST_ON_A_CIRCLE = 96
_FEWEST_ON_A_SPHERE = 192
_FEWEST_AT_RANDOM = 384
"""Fewer rays than these could pass by a second way to fail."""
_FEWEST_EFFECTIVE = 8
"""A cov that rests on fewer can be small by chance."""
_RAYS_WITHOUT_ROOT = 512
_RAYS_WITHOUT_ROOT_PER_VARIABLE = 200
"""If Z keeps its sign on the larger of these numbers of rays, no root is within reach."""
_LARGEST_GROWTH = 1000
"""Keeps the number of rays needed finite while the cov is not."""

_KEEPS_ITS_SIGN = "That assumes that Z keeps its sign between the runs on a ray."


class _FirstRoot(NamedTuple):
    u: Array
    y: Array
    """Of its ray, for both sides."""


class RayTally:
    """The sums over the rays so far."""

    def __init__(self, dimension: int, z_at_origin: float, sampled_radii: bool = False) -> None:
        self.rays = 0
        # On a line, two rays whose roots are found cover all there is.
        self._exhaustive = dimension == 1 and not sampled_radii
        self._any_failed = False
        self._any_safe = False
        self._dimension = dimension
        self._z_at_origin = z_at_origin
        self._sum_t = 0.0
        self._sum_tt = 0.0
        # These have a row for each side. The first has a column for each replicate.
        self._sum_ty = np.zeros((2, REPLICATES))
        self._sum_tty = np.zeros(2)
        self._sum_ttyy = np.zeros(2)
        self._unknown = 0.0
        self._collapsed = 0.0
        self._nearest: Array | None = None
        self._nearest_radius = math.inf
        self._roots: deque[_FirstRoot] = deque(maxlen=_ROOTS_KEPT)

    def add(self, ray: Ray, direction: Array, weight: float, batch_weight: float) -> None:
        t = batch_weight
        y = weight * probabilities(ray)
        self._sum_t += t
        self._sum_tt += t**2
        self._sum_ty[:, self.rays % REPLICATES] += t * y
        self._sum_tty += t**2 * y
        self._sum_ttyy += t**2 * (y * y)
        self._unknown += t * weight * ray.unknown
        self._collapsed += t * weight * ray.collapsed
        self._any_failed |= ray.failed > 0
        self._any_safe |= ray.safe > 0
        self.rays += 1

        if ray.root < self._nearest_radius:
            self._nearest_radius = ray.root
            self._nearest = ray.root * direction
        if ray.root < math.inf and self._dimension > EVEN_UP_TO:
            self._roots.append(_FirstRoot(ray.root * direction, y))

    @property
    def p_rare(self) -> float:
        """p: the probability of the rarer side."""
        if not self.rays:
            return 0.0
        return float(self._sum_ty[self.side].sum() / self._sum_t)

    @property
    def half_p_unknown(self) -> float:
        """How far the stretches without a value could move p either way."""
        return self._unknown / max(self._sum_t, TINY) / 2

    @property
    def effective(self) -> float:
        """N_eff."""
        side = self.side
        return float(self._sum_ty[side].sum() ** 2 / max(self._sum_ttyy[side], TINY))

    @property
    def worth(self) -> float:
        """N_eff, or 0 while Z has kept one sign."""
        if self._any_failed and self._any_safe:
            return self.effective
        return 0.0

    @property
    def cov(self) -> float:
        if not self.effective or self.rays < 2 * REPLICATES:
            return math.inf
        if self._dimension <= EVEN_UP_TO:
            of_directions = self._cov_squared_of_replicates()
        else:
            of_directions = self._cov_squared_of_weighted_mean()
        of_roots = _ROOT_ERROR**2 * min(1, _RAYS_THAT_AVERAGE_ROOTS / self.rays)
        return math.sqrt(of_directions + of_roots)

    def needed(self, target_cov: float) -> float:
        """The number of rays at which the target is expected: cov^2 falls as 1 / N."""
        n = self._dimension
        fewest = _fewest_rays(n)
        if self._exhaustive or not self.rays:
            return fewest
        if not self.worth:
            return max(_RAYS_WITHOUT_ROOT, _RAYS_WITHOUT_ROOT_PER_VARIABLE * n)

        well_known = n > EVEN_UP_TO and self.effective >= _WELL_KNOWN
        if self.rays < fewest and not well_known:
            return fewest
        growth = max((self.cov / target_cov) ** 2, _FEWEST_EFFECTIVE / max(self.effective, 1))
        return max(fewest, self.rays * min(growth, _LARGEST_GROWTH))

    def low_estimate(self) -> float:
        """A value that p is hardly below. It tells the rays how far and how closely to look."""
        reduction = min(1, (self.effective / _RAYS_FOR_A_SCALE) ** 3)
        return max(self.p_rare * reduction, LOWEST_PROBABILITY)

    def sampling_density(self) -> tuple[Mixture | None, float]:
        """The density to draw the next rays from, or None for uniform ones, and their t."""
        if self._dimension <= EVEN_UP_TO:
            return None, 1.0
        side = self.side
        roots = [root for root in self._roots if root.y[side] > 0]
        if not roots:
            return None, _LEAST_STAGE_WEIGHT

        points = np.array([root.u for root in roots])
        weights = np.array([root.y[side] for root in roots])
        density = fit_mixture(points, weights).with_origin(_UNIFORM_SHARE)
        return density, min(1.0, _LEAST_STAGE_WEIGHT + self.effective / _WELL_KNOWN)

    def estimate(self) -> Estimate:
        warnings = unknown_warnings(self.half_p_unknown, self.p_rare)
        if not self.worth:
            return self._bound(warnings)
        quantile = stdtrit(REPLICATES - 1, 0.975)
        collapse_share = self._collapsed / float(self._sum_ty[FAILED].sum())
        return sampled(
            "directional",
            self.p_rare,
            self.side == SAFE,
            self.cov,
            lognormal_interval(self.p_rare, self.cov, quantile),
            self.half_p_unknown,
            u=self._nearest,
            alpha=self._alpha(),
            collapse_share=min(collapse_share, 1),
            warnings=warnings,
        )

    @property
    def side(self) -> int:
        """The rarer one."""
        if self._sum_ty[SAFE].sum() < self._sum_ty[FAILED].sum():
            return SAFE
        return FAILED

    def _bound(self, warnings: tuple[str, ...]) -> Estimate:
        if not (self._any_failed or self._any_safe):
            return Estimate(method="directional", warnings=warnings)

        p_unknown = 2 * self.half_p_unknown
        if self._exhaustive and self.rays > REPLICATES:
            unseen = p_unknown
        else:
            unseen = largest_unseen(self.rays, errors=self.rays * p_unknown)
        unseen += LOWEST_PROBABILITY  # For what lies beyond the last probes.

        observation = f"Z stayed positive on all {self.rays} rays, so no failure was found."
        if self._any_failed:
            observation = f"Z stayed negative on all {self.rays} rays, so no safe point was found."
        bound = one_sided("directional", self._any_failed, unseen, observation, _KEEPS_ITS_SIGN)
        return replace(bound, warnings=(*bound.warnings, *warnings))

    def _alpha(self) -> Array | None:
        if self._nearest is None or not self._nearest_radius:
            return None
        outwards = self._nearest / self._nearest_radius
        if self._z_at_origin < 0:
            return outwards
        return -outwards

    def _cov_squared_of_replicates(self) -> float:
        counts = np.full(REPLICATES, self.rays // REPLICATES)
        counts[: self.rays % REPLICATES] += 1
        means = self._sum_ty[self.side] / counts
        cov_squared = float(np.var(means / self.p_rare, ddof=1)) / REPLICATES
        if self._exhaustive:
            return cov_squared
        return max(cov_squared, (_ONE_RAY_ERROR / self.effective) ** 2)

    def _cov_squared_of_weighted_mean(self) -> float:
        side = self.side
        p = self.p_rare
        squares = self._sum_ttyy[side] / p / p - 2 * (self._sum_tty[side] / p) + self._sum_tt
        return float(max(squares, 0) / self._sum_t**2)


def probabilities(ray: Ray) -> Array:
    """Of both sides. A stretch without a value counts half for each, and the bounds say so."""
    return np.array([ray.failed + ray.unknown / 2, ray.safe + ray.unknown / 2])


def _fewest_rays(n: int) -> int:
    even = {1: _FEWEST_ON_A_LINE, 2: _FEWEST_ON_A_CIRCLE, 3: _FEWEST_ON_A_SPHERE}
    return even.get(n, _FEWEST_AT_RANDOM)
