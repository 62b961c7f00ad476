"""One way to fail of a generated problem: a smooth, curved demand that exceeds a threshold.

    t_i = the variable, or its logarithm if it is lognormal, less its mean and over its spread
    f_i = (exp(b_i t_i) - 1) / b_i         a power of a lognormal variable, or a bent line
    demand = w . f + sum over k of c_k (v_k . f)^2 / 2

The weights w give the demand a standard deviation near 1. Each v_k is a direction across w in which
the surface is curved: towards the origin if c_k is positive.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from benchmarks.generated.sampling import Mixture, threshold_exceeded
from benchmarks.generated.variables import mean_and_std

STRAIGHT = 1e-9
"""The bend b that leaves a variable as it is."""
LARGEST_EXPONENT = 50
"""The model stays finite however far out a method asks."""
COMMON_BETA = 1.5
"""Below this, crude Monte Carlo is as good as importance sampling."""
CALIBRATION_SAMPLES = 2000
AXIS_STARTS = 3
"""A variable with a long tail can give a design point of its own, near its axis."""
SAME_POINT = 0.7
"""Two design points that are nearer to each other than this need only one centre."""
DIFFERENCE_STEP = 1e-5


@dataclass(frozen=True)
class Standardiser:
    """Gives t from x."""

    logarithmic: np.ndarray
    means: np.ndarray
    spreads: np.ndarray

    @classmethod
    def of(cls, variables):
        logarithmic = np.array([v["distribution"] == "lognormal" for v in variables.values()])
        means, spreads = np.array([mean_and_std(v) for v in variables.values()]).T
        log_variance = np.log1p((spreads[logarithmic] / means[logarithmic]) ** 2)
        means[logarithmic] = np.log(means[logarithmic]) - log_variance / 2
        spreads[logarithmic] = np.sqrt(log_variance)
        return cls(logarithmic, means, spreads)

    def __call__(self, x):
        values = np.log(x, out=np.array(x), where=self.logarithmic)
        return (values - self.means) / self.spreads


@dataclass(frozen=True)
class Surface:
    columns: np.ndarray
    """The variables that it reads."""
    bends: np.ndarray
    weights: np.ndarray
    across: np.ndarray
    curvatures: np.ndarray
    threshold: float = 0.0
    centres: np.ndarray | None = None
    """Its design points in standard normal space, the most likely first."""

    def excess(self, t):
        """The demand less the threshold. This way to fail occurs where that is positive."""
        exponent = np.minimum(self.bends * t[:, self.columns], LARGEST_EXPONENT)
        f = np.expm1(exponent) / self.bends
        return f @ self.weights + (f @ self.across.T) ** 2 @ self.curvatures / 2 - self.threshold


def calibrated(surface, probability, variables, standardise, rng):
    """The surface with the threshold that it exceeds with about this probability."""

    def demand(u):
        return surface.excess(standardise(variables.physical(u)))

    beta = -ndtri(probability)
    centres = _highest_on_sphere(demand, _starts(surface, variables), max(beta, COMMON_BETA))
    mixture = Mixture.standard(variables.dimension)
    if beta > COMMON_BETA:
        mixture = Mixture.around(centres, 1 / np.arange(1, len(centres) + 1) ** 2)
    u, weights = mixture.sample(rng, CALIBRATION_SAMPLES)
    threshold = threshold_exceeded(demand(u), weights, probability)
    return replace(surface, threshold=threshold, centres=centres)


def _starts(surface, variables):
    """The direction of w, and to both sides of it wherever the surface bends to the origin."""
    to_u = variables.cholesky[surface.columns]
    ahead = surface.weights @ to_u
    sideways = surface.across[surface.curvatures > 0] @ to_u
    return np.vstack([ahead, ahead / 2 + sideways, ahead / 2 - sideways])


def _highest_on_sphere(demand, starts, radius):
    """The local maxima of the demand at this distance from the origin, the highest first."""
    dimension = starts.shape[1]
    steps = np.vstack([np.zeros(dimension), DIFFERENCE_STEP * np.eye(dimension)])

    def on_sphere(u):
        return radius * u / np.linalg.norm(u, axis=-1, keepdims=True)

    def value_and_gradient(u):
        values = -demand(on_sphere(u + steps))
        return values[0], (values[1:] - values[0]) / DIFFERENCE_STEP

    axes = radius * np.vstack([np.eye(dimension), -np.eye(dimension)])
    best_axes = axes[np.argsort(-demand(axes))[:AXIS_STARTS]]
    options = {"maxiter": 12, "ftol": 1e-4}
    searches = [
        minimize(value_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
        for start in on_sphere(np.vstack([starts, best_axes]))
    ]
    maxima = []
    for search in sorted(searches, key=lambda search: search.fun):
        point = on_sphere(search.x)
        if all(np.linalg.norm(point - other) > SAME_POINT for other in maxima):
            maxima.append(point)
    return np.array(maxima)
