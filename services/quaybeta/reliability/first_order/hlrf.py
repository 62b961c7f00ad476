"""FORM's step, its merit function and its test of convergence.

The sources, the symbols and the numbered equations are at the top of `form.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import cholesky, norm, solve

from quaybeta.arrays import Array

FARTHEST = 36.0
"""In standard deviations. A little further out, Phi(-beta) is too small for a float."""

_NOISE_BAND = 2.5
"""In standard deviations of the noise. Without it, a noisy Z might never count as 0."""
_LARGEST_ANGLE_ERROR = 0.2
"""In radians. A gradient that is mostly noise must not excuse every angle."""
_PENALTY_MARGIN = 2.0
"""c is this many times its lower limit, so that a step towards Z = 0 clearly lowers the merit."""
_LARGEST_MULTIPLIER = 1e3 * FARTHEST
"""Planes that hardly meet give a huge lambda, with which the merit would ignore |u| altogether."""
_MERIT_NOISE_BAND = 2.0
"""In standard deviations of the noise, which must not make a good step look bad."""
_ROUNDING = 1e-9
"""A cutting plane that a step passes by less than this is not in its way."""
_STILL_SAFE = 1e-6
"""In standard deviations. A step that ends further before a plane has not reached it."""
_LEAST_RESIDUAL = 1e-4
"""Below it the planes have no common point within about 100 standard deviations."""


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The tangent plane of Z at `u`."""

    u: Array
    z: float
    gradient: Array
    angle_error: float = 0.0
    """The standard error that noise leaves in the direction of the gradient, in radians."""
    curvature: Array | None = None
    """The second derivative of Z along each axis, where central differences gave it."""
    unmeasured: float = 0.0
    """What a partial gradient leaves out, as a share of the slope."""

    @property
    def slope(self) -> float:
        return float(norm(self.gradient))

    @property
    def normal(self) -> Array:
        return self.gradient / self.slope

    def value_at(self, x: Array) -> Array:
        return self.z + (x - self.u) @ self.gradient


@dataclass(frozen=True)
class HlrfStep:
    d: Array
    multiplier: float
    """|lambda| / slope, summed over the active planes: the Lagrange multiplier of Z itself."""
    active: list[Linearisation]
    """The planes on which the step ends. There are several in a corner."""


@dataclass(frozen=True)
class JointStep:
    d: Array
    lambdas: Array
    """One for each plane. It is 0 unless the step ends on that plane."""


def step(at: Linearisation, H: Array, cuts: Sequence[Linearisation] = ()) -> HlrfStep:
    """Equations (2) and (3). The step must also end on the failing side of all `cuts`.

    With H = L L', a product normal . H^-1 normal is the squared length of L^-1 normal.
    """
    planes = [at, *(cut for cut in cuts if cut is not at)]
    L = cholesky(H)
    H_inverse_u = solve(H, at.u)

    # For each plane: a column L^-1 normal, and the numerator of equation (2).
    normals = solve(L, np.array([plane.normal for plane in planes]).T)
    numerators = np.array([plane.value_at(at.u - H_inverse_u) / plane.slope for plane in planes])

    own_normal = normals[:, 0]
    lambdas = np.zeros(len(planes))
    lambdas[0] = numerators[0] / (own_normal @ own_normal)  # (2)

    short_of_cuts = numerators[1:] - (lambdas[0] * own_normal) @ normals[:, 1:]
    if (short_of_cuts > _ROUNDING).any():
        lambdas = _least_distance(normals, numerators, otherwise=lambdas)

    d = solve(L.T, -normals @ lambdas) - H_inverse_u  # (3)

    pairs = list(zip(lambdas, planes, strict=True))
    multiplier = sum(abs(lambda_) / plane.slope for lambda_, plane in pairs)
    active = [plane for lambda_, plane in pairs if lambda_ != 0]
    return HlrfStep(d, multiplier, active)


def joint_step(planes: Sequence[Linearisation], H: Array) -> JointStep | None:
    """From the first plane's point to where all planes fail. None if they nowhere do."""
    u = planes[0].u
    L = cholesky(H)
    H_inverse_u = solve(H, u)
    normals = solve(L, np.array([plane.normal for plane in planes]).T)
    numerators = np.array([plane.value_at(u - H_inverse_u) / plane.slope for plane in planes])

    lambdas = _least_distance(normals, numerators, otherwise=np.zeros(len(planes)))
    d = solve(L.T, -normals @ lambdas) - H_inverse_u  # (3)
    if any(plane.value_at(u + d) > _STILL_SAFE * plane.slope for plane in planes):
        return None
    return JointStep(d, lambdas)


def is_joint_design_point(
    planes: Sequence[Linearisation], noises: Sequence[float], tolerance: float
) -> bool:
    """The test at the top of `joint_search.py`, for the members' planes at one point."""
    u = planes[0].u
    plain = joint_step(planes, np.eye(len(u)))
    if plain is None:
        return False

    angle_error = 0.0
    for plane, noise, lambda_ in zip(planes, noises, plain.lambdas, strict=True):
        if lambda_ > 0 or plane.z > 0:
            if not is_on_surface(plane, noise, tolerance):
                return False
            angle_error = max(angle_error, plane.angle_error)
    allowed = tolerance + 2 * min(angle_error, _LARGEST_ANGLE_ERROR)
    return bool(norm(plain.d) <= allowed * max(float(norm(u)), 1))


def is_design_point(at: Linearisation, H: Array, noise: float, tolerance: float) -> bool:
    """Z is 0 at u, and u is parallel to -grad Z. Noise widens both tests."""
    on_surface = is_on_surface(at, noise, tolerance)  # (5)
    towards_origin = bool(at.u @ at.normal <= tolerance)  # (6)
    parallel = angle(at, H) <= tolerance + 2 * min(at.angle_error, _LARGEST_ANGLE_ERROR)  # (7)
    return on_surface and towards_origin and parallel


def is_on_surface(at: Linearisation, noise: float, tolerance: float) -> bool:
    """Equation (5). `noise` is the standard deviation of the noise in Z."""
    return abs(at.z) <= tolerance * at.slope + _NOISE_BAND * noise


def angle(at: Linearisation, H: Array) -> float:
    """The left side of equation (7), in which `tangential` is v."""
    tangential = at.u - (at.u @ at.normal) * at.normal
    weighted = tangential
    if at.curvature is not None:
        # Along an axis whose measured curvature is strong, a large angle costs little in beta.
        weighted = tangential / np.maximum(np.diag(H), 1)
    measured = math.sqrt(tangential @ weighted) / max(float(norm(at.u)), 1)
    return math.hypot(measured, at.unmeasured)


def penalty(at: Linearisation, multiplier: float) -> float:
    """The c of equation (4). It also exceeds the step's multiplier, so that d leads downhill."""
    bounded = min(multiplier, _LARGEST_MULTIPLIER / at.slope)
    return _PENALTY_MARGIN * max(bounded, float(norm(at.u)) / at.slope)


def merit_decrease(at: Linearisation, u: Array, z: Array, c: float, noise: float) -> Array:
    """How much lower equation (4) is at each row of `u` than `at`. It is -inf where z is NaN."""
    before = at.u @ at.u / 2 + c * (abs(at.z) + _MERIT_NOISE_BAND * noise)
    decrease = before - np.sum(u * u, axis=-1) / 2 - c * np.abs(z)
    return np.asarray(np.nan_to_num(decrease, nan=-np.inf))


def _least_distance(normals: Array, numerators: Array, otherwise: Array) -> Array:
    """Equation (2) for several planes, by least distance programming (Lawson and Hanson 1974).

    The lambdas >= 0 give the shortest y = -normals lambdas with normals' y + numerators <= 0.
    """
    from scipy.optimize import nnls

    matrix = np.vstack([normals, numerators])
    target = np.append(np.zeros(len(normals)), 1)
    solution, _ = nnls(matrix, target)
    residual = 1 - numerators @ solution
    if residual > _LEAST_RESIDUAL and solution.any():
        return np.asarray(solution / residual)
    return otherwise
