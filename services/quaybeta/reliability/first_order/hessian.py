"""The Hessian H of FORM's Lagrangian, learnt from the gradients that the search has anyway.

It is updated by BFGS with Powell's (1978) damping, which keeps it positive definite:

    s = the step that was taken
    y = the change in the Lagrangian's gradient over that step
    theta = 0.8 s.H.s / (s.H.s - s.y) if s.y < 0.2 s.H.s, and otherwise 1
    r = theta y + (1 - theta) H s
    H <- H + r r' / s.r - (H s) (H s)' / s.H.s

The Lagrangian is |u|^2 / 2 + lambda Z / slope, and lambda is taken as |u|, its value at the
design point. The other symbols are those of `form.py`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.first_order.hlrf import Linearisation

_LEAST_EIGENVALUE = 0.05
"""A surface that bends around the origin makes H singular, and the step endless."""
_LEAST_MEASURED = 0.3
"""The same for curvatures from central differences, which are noisy and so trusted less."""
_LARGEST_EIGENVALUE = 1e4
"""A corner makes H infinite, and the step along the surface zero."""
_NOISE_MARGIN = 4.0
"""A step must be this many times the error that noise leaves in y, or H would learn the noise."""
_SHORTEST_STEP = 1e-9
"""The same for rounding."""
_LARGEST_NORMAL_SHARE = 0.9
"""A step that runs more than this along the normal says little of how the surface bends."""


def updated(H: Array, old: Linearisation, new: Linearisation) -> Array:
    """H after a step from `old` to `new`."""
    lambda_ = float(norm(new.u))
    if new.curvature is not None:
        diagonal = 1 + lambda_ / new.slope * new.curvature
        return np.diag(np.clip(diagonal, _LEAST_MEASURED, _LARGEST_EIGENVALUE))

    # Only the turning of the normal counts. How Z steepens across the surface is a matter of scale.
    s = new.u - old.u
    y = s + lambda_ * (new.normal - old.normal)

    shortest = _NOISE_MARGIN * lambda_ * (old.angle_error + new.angle_error) + _SHORTEST_STEP
    along_the_normal = abs(s @ new.gradient) > _LARGEST_NORMAL_SHARE * norm(s) * new.slope
    if norm(s) < shortest or along_the_normal:
        return H
    return _bounded_bfgs(H, s, y)


def jointly_updated(
    H: Array, old: Sequence[Linearisation], new: Sequence[Linearisation], lambdas: Array
) -> Array:
    """The same for several limit states, each with a plane at both points and a multiplier."""
    s = new[0].u - old[0].u
    pairs = list(zip(old, new, strict=True))
    turns = np.array([after.normal - before.normal for before, after in pairs])
    errors = np.array([after.angle_error + before.angle_error for before, after in pairs])
    if norm(s) < _NOISE_MARGIN * lambdas @ errors + _SHORTEST_STEP:
        return H
    return _bounded_bfgs(H, s, s + lambdas @ turns)


def _bounded_bfgs(H: Array, s: Array, y: Array) -> Array:
    eigenvalues, vectors = np.linalg.eigh(damped_bfgs(H, s, y))
    bounded = np.clip(eigenvalues, _LEAST_EIGENVALUE, _LARGEST_EIGENVALUE)
    return np.asarray((vectors * bounded) @ vectors.T)


def damped_bfgs(H: Array, s: Array, y: Array) -> Array:
    Hs = H @ s
    sHs = s @ Hs
    r = y
    if s @ y < 0.2 * sHs:
        theta = 0.8 * sHs / (sHs - s @ y)
        r = theta * y + (1 - theta) * Hs
    return np.asarray(H + np.outer(r, r) / (s @ r) - np.outer(Hs, Hs) / sHs)
