"""The second-order reliability method: FORM's pf, corrected for the curvatures of Z = 0.

    pf = Phi(-beta) / sqrt(product of (1 + psi kappa))

    psi = beta                      by Breitung (1984)
    psi = phi(beta) / Phi(-beta)    by Hohenbichler and Rackwitz (1988)

Beta is FORM's, and phi and Phi are the standard normal density and distribution. The kappas are
the principal curvatures at the design point, positive where Z = 0 bends away from the origin.
They are the eigenvalues of Z's Hessian within the tangent plane, divided by |grad Z|.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order.form import CORNER_WARNING, design_points
from quaybeta.reliability.first_order.gradients import Evaluator
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.problem import Problem
from quaybeta.spec.methods import Sorm

NO_VALUES_AROUND = "the model gave no value at some points around the design point"
TOO_SHARP = "Z = 0 bends too sharply there for a paraboloid to describe it"
BETA_TOO_SMALL = "beta is too small for its correction"

_LEAST_FACTOR = 0.25
"""As 1 + psi kappa nears 0, the formula grows without bound while the true pf does not."""
_LARGEST_FACTOR = 25.0
"""Above it the surface is a corner, and the curvature only reflects the length of the step."""
_LARGEST_PROBABILITY = 0.5 + 1e-9
"""The formula holds for the less likely side of Z = 0. The excess allows for rounding."""
_SHORTEST_STEP = 0.15
"""In standard deviations. A second difference magnifies noise that was too small to be seen."""
_LONGEST_STEP = 1.2
"""In standard deviations. Beyond it, a difference no longer describes Z at the design point."""
_NOISE_MARGIN = 150
"""h^2 is this many times noise / slope, which leaves a standard error of 0.016 in a curvature."""


class Derivatives(NamedTuple):
    gradient: Array
    hessian: Array


async def sorm(problem: Problem, settings: Sorm) -> Estimate:
    points = await design_points(problem, settings)
    first_order = points.estimate()
    found = points.nearest
    if not found.converged:
        return not_applied(first_order, "FORM did not converge")
    problem.report(replace(first_order, progress=0.5))

    kappa = await curvatures(points.evaluator, found.point, found.slope)
    if kappa is None:
        return not_applied(first_order, NO_VALUES_AROUND)

    beta = found.distance
    factors = curvature_factors(kappa, beta, settings)
    if factors is None:
        return not_applied(first_order, TOO_SHARP)

    # The far side of Z = 0 is failure, unless the origin itself fails.
    far_side = float(ndtr(-beta) / np.sqrt(factors.prod()))
    if not far_side < _LARGEST_PROBABILITY:
        return not_applied(first_order, BETA_TOO_SMALL)

    sign = points.evaluator.sign
    return replace(
        first_order,
        method="sorm",
        beta=-sign * float(ndtri(far_side)),
        pf=far_side if sign > 0 else 1 - far_side,
        steps=(f"FORM gave beta {first_order.beta:.3f}; SORM corrected it for the curvatures.",),
        warnings=tuple(each for each in first_order.warnings if each != CORNER_WARNING),
    )


def curvature_factors(kappa: Array, beta: float, settings: Sorm) -> Array | None:
    """Each 1 + psi kappa. None if the formula does not hold for one of them."""
    factors = 1 + _psi(beta, settings) * kappa
    if not ((factors > _LEAST_FACTOR) & (factors < _LARGEST_FACTOR)).all():
        return None
    return factors


def _psi(beta: float, settings: Sorm) -> float:
    if settings.formula == "breitung":
        return beta
    # In logarithms, since both phi and Phi vanish far out.
    return math.exp(-(beta**2) / 2 - log_ndtr(-beta)) / math.sqrt(2 * math.pi)


async def curvatures(evaluator: Evaluator, u: Array, slope: float) -> Array | None:
    """The kappas at `u`."""
    found = await derivatives(evaluator, u, slope)
    if found is None:
        return None
    return _principal_curvatures(found.gradient, found.hessian)


async def derivatives(evaluator: Evaluator, u: Array, slope: float) -> Derivatives | None:
    """Of Z at `u`, from central differences along each axis and each pair of axes."""
    h = math.sqrt(_NOISE_MARGIN * evaluator.noise / slope)
    h = min(max(h, _SHORTEST_STEP), _LONGEST_STEP)

    n = len(u)
    axes = np.eye(n)
    i, j = np.triu_indices(n, 1)
    steps = h * np.vstack([axes, axes[i] + axes[j]])
    z = await evaluator.values(np.vstack([u, u + steps, u - steps]))
    if not np.isfinite(z).all():
        return None

    ahead, behind = np.split(z[1:], 2)
    gradient = (ahead[:n] - behind[:n]) / (2 * h)
    second_derivatives = (ahead + behind - 2 * z[0]) / h**2
    along_axes, along_pairs = np.split(second_derivatives, [n])

    # Along a pair of axes, the second derivative is Z_ii + 2 Z_ij + Z_jj.
    mixed = (along_pairs - along_axes[i] - along_axes[j]) / 2
    hessian = np.diag(along_axes)
    hessian[i, j] = mixed
    hessian[j, i] = mixed
    return Derivatives(gradient, hessian)


def _principal_curvatures(gradient: Array, hessian: Array) -> Array:
    # The first row of this orthonormal basis is the normal, so the others span the tangent plane.
    _, _, basis = np.linalg.svd(gradient[None])
    tangents = basis[1:]
    eigenvalues = np.linalg.eigvalsh(tangents @ hessian @ tangents.T)
    return np.asarray(eigenvalues / max(float(np.linalg.norm(gradient)), TINY))


def not_applied(first_order: Estimate, why: str) -> Estimate:
    warnings = (*first_order.warnings, f"SORM was not applied: {why}.")
    return replace(first_order, converged=False, warnings=warnings)
