"""The estimator of Monte Carlo and importance sampling, with its error and its stopping rule.

    p     = sum(y_i) / N,  with y_i = w_i I_i
    N_eff = sum(y_i)^2 / sum(y_i^2)
    cov^2 = 1 / N_eff - 1 / N

    N      the number of samples
    w_i    the weight of sample i: the standard normal density over the one that it was drawn from
    I_i    1 if the sample fails, 0 if it is safe, and 1/2 if the model gave no value
    N_eff  the effective number of failures

In Monte Carlo all weights are 1. N_eff is then the count of failures, and cov^2 = (1 - p) / (N p).
Where failing is more likely than being safe, the two change places: p is the rarer of them, since
that one's relative error decides the error of beta.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.estimate import Estimate, Range, sampled, unknown_warnings
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.problem import NO_VALUES, NoValues
from quaybeta.reliability.sampling.accuracy import binomial_interval, lognormal_interval
from quaybeta.reliability.sampling.one_sided import largest_unseen, of_samples, one_sided

FAILED = 0
SAFE = 1
"""The two sides of Z = 0, as rows of the sums."""

_FEWEST_EFFECTIVE = 20
"""A cov that rests on fewer weighted failures than this can be small by chance."""
_WEIGHTED_QUANTILE = 2.1
"""A little more than the normal 1.96, since weights are skewed and their cov is an estimate."""
_CHANCE_OF_ROOT = 2
"""The square root of a count has a standard deviation of 1/2, so this is four of those."""
_CHANCE_OF_FEW = 4
"""Further failures that are allowed for, since the rule above is too tight for small counts."""
_ONE_SIDED = 0.9
"""A centre of gravity nearer than this share of beta shows failures in several directions."""
_AT_THE_ORIGIN = 1e-9
"""A centre of gravity this near to the origin has no direction."""


class SampleTally:
    """The sums over the samples so far."""

    def __init__(self, method: str, dimension: int, largest_weight: float = math.inf) -> None:
        """`largest_weight` bounds w everywhere, also where no sample has come."""
        self.samples = 0
        self.left_out = 0
        """The samples that ended in an error and were not tried again."""
        self._largest_weight = largest_weight
        self._errors = 0
        self._method = method
        self._sums = np.zeros(2)
        self._squares = np.zeros(2)
        self._sums_of_points = np.zeros((2, dimension))
        self._nearest = np.full((2, dimension), np.inf)
        self._unknown = 0.0
        self._collapsed = 0.0
        self._weighted = False

    def add(self, u: Array, weights: Array, z: Array) -> None:
        unknown = np.isnan(z)
        if not self.samples and unknown.all():
            raise NoValues(NO_VALUES)

        self.samples += len(z)
        self._errors += int(unknown.sum())
        self._weighted |= bool((weights != 1).any())
        self._unknown += float(weights @ unknown)
        self._collapsed += float(weights @ np.isneginf(z))

        for side, members in ((FAILED, z < 0), (SAFE, z >= 0)):
            y = weights * (members + unknown / 2)
            self._sums[side] += y.sum()
            self._squares[side] += y @ y
            self._sums_of_points[side] += (weights * members) @ u
            self._keep_nearest(side, u, members)

    def add_settled(self, u: Array, weights: Array, z: Array, settled: Mask) -> None:
        """As `add`. But an error that was not tried again would count as half a failure."""
        self.left_out += int(np.sum(~settled))
        if settled.all():
            self.add(u, weights, z)
        elif settled.any():
            self.add(u[settled], weights[settled], z[settled])

    @property
    def p_rare(self) -> float:
        """p: the probability of the rarer side."""
        return float(self._sums.min()) / max(self.samples, 1)

    @property
    def half_p_unknown(self) -> float:
        """How far the samples without a value could move p either way."""
        return self._unknown / max(self.samples, 1) / 2

    @property
    def effective(self) -> float:
        """N_eff."""
        side = self._side
        if not self._squares[side]:
            return 0.0
        return float(self._sums[side] ** 2 / self._squares[side])

    @property
    def worth(self) -> float:
        """N_eff, or 0 if all that counts for the rare side are samples without a value."""
        if np.isfinite(self._nearest[self._side]).all():
            return self.effective
        return 0.0

    @property
    def cov(self) -> float:
        if not self.effective:
            return math.inf
        return math.sqrt(max(1 / self.effective - 1 / self.samples, 0))

    def needed(self, target_cov: float) -> float:
        """The number of samples at which the target is expected: cov^2 falls as 1 / N."""
        if not self.effective:
            return math.inf
        fewest = 1
        if self._weighted:
            fewest = _FEWEST_EFFECTIVE
        return self.samples * max((self.cov / target_cov) ** 2, fewest / self.effective)

    def surely_needed(self, target_cov: float) -> float:
        """A number that `needed` will hardly fall below, so that starting early wastes no run."""
        most_failures = (math.sqrt(self.effective) + _CHANCE_OF_ROOT) ** 2 + _CHANCE_OF_FEW
        if most_failures >= self.samples:
            return 0
        least_cov_squared = 1 / most_failures - 1 / self.samples
        return self.samples * least_cov_squared / target_cov**2

    def estimate(self) -> Estimate:
        if self.worth:
            estimate = self._with_design_point(self._sampled())
        elif self.p_rare:
            bound = self._bound()
            estimate = replace(self._sampled(), interval=bound.interval, warnings=bound.warnings)
        else:
            estimate = self._bound()

        warnings = [*unknown_warnings(self.half_p_unknown, self.p_rare), *estimate.warnings]
        if self._weighted and 0 < self.worth < _FEWEST_EFFECTIVE:
            warnings.append("So few samples count that the interval may be too narrow.")
        if self.left_out:
            warnings.append(
                f"This leaves out {self.left_out} samples that ended in an error "
                "and were not tried again."
            )
        return replace(estimate, warnings=tuple(warnings))

    def _sampled(self) -> Estimate:
        safe = self._side == SAFE
        return sampled(
            self._method, self.p_rare, safe, self.cov, self._interval(), self.half_p_unknown
        )

    def _with_design_point(self, estimate: Estimate) -> Estimate:
        side = self._side
        centre = self._sums_of_points[side] / float(self._sums[side])
        u, alpha = design_point(centre, self._nearest[side], estimate.beta)
        collapse_share = self._collapsed / max(float(self._sums[FAILED]), TINY)
        return replace(estimate, u=u, alpha=alpha, collapse_share=collapse_share)

    def _bound(self) -> Estimate:
        largest_weight = 1.0
        if self._weighted:
            largest_weight = self._largest_weight
        all_fail = self._side == SAFE
        unseen = largest_unseen(self.samples, self._errors, largest_weight)
        observation = of_samples(all_fail, self.samples, self._errors)
        return one_sided(self._method, all_fail, unseen, observation)

    @property
    def _side(self) -> int:
        return int(self._sums.argmin())

    def _keep_nearest(self, side: int, u: Array, members: Mask) -> None:
        squared_radii = np.where(members, np.einsum("ij,ij->i", u, u), np.inf)
        if squared_radii.min() < self._nearest[side] @ self._nearest[side]:
            self._nearest[side] = u[squared_radii.argmin()]

    def _interval(self) -> Range:
        if not self._weighted:
            return binomial_interval(float(self._sums.min()), self.samples)
        return lognormal_interval(self.p_rare, self.cov, _WEIGHTED_QUANTILE)


def design_point(centre: Array, nearest: Array, beta: float) -> tuple[Array, Array]:
    """A rough design point and its alpha, from the samples on the rare side.

    The point lies at the distance beta towards their centre of gravity. If they lie all around the
    origin, it is the nearest of them.
    """
    length = float(norm(centre))
    if length > max(_ONE_SIDED * abs(beta), _AT_THE_ORIGIN):
        u = abs(beta) * centre / length
        towards = centre
    else:
        u = nearest
        towards = nearest
    alpha = math.copysign(1, -beta) * towards / max(float(norm(towards)), TINY)
    return u, alpha
