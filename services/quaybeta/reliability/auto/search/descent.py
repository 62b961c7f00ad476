"""A rough search for a design point: a few steps of HL-RF, with long finite differences.

    u <- (normal . u + z / slope) normal,    with normal = -grad Z / slope

It only has to tell where a way to fail lies and whether it matters. Samples do the rest.
"""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array

Values = Callable[[Array], Awaitable[Array]]

STEP = 0.1
"""Of the finite differences. It is that of FORM's first gradient, whose runs are thus shared."""
_SETTLED = 0.5
"""After a step this short, the error of the distance is a few hundredths."""
_SURELY_FAR = 2.5
_PROBABLY_FAR = 1.0
"""Beyond what matters, for the first tangent plane and for the later ones."""


@dataclass(frozen=True)
class Tangent:
    normal: Array
    """The unit vector along which the value falls."""
    distance: float
    gap: float
    """How far before the plane the point lies at which it was taken."""
    settled: bool = False
    """Whether its nearest point is a design point."""

    @property
    def point(self) -> Array:
        return self.distance * self.normal


async def tangents(
    values: Values,
    start: Array,
    matters_within: float,
    is_known: Callable[[Tangent], bool],
    most: int,
    first_within: float = math.inf,
) -> list[Tangent]:
    """The tangent plane of each step. It ends at one that is settled, far off or known.

    There are none if the first passes the start at more than `first_within` times its distance.
    """
    found: list[Tangent] = []
    u = start
    before = None
    for _ in range(most):
        tangent = await _tangent(values, u)
        if tangent is None:
            if before is None:
                break
            u = (u + before) / 2
            continue

        if not found and abs(tangent.gap) / first_within > norm(start):
            break

        step = tangent.point - u
        length = float(norm(step))
        found.append(replace(tangent, settled=length < _SETTLED))
        allowance = _SURELY_FAR if len(found) == 1 else _PROBABLY_FAR
        if found[-1].settled or tangent.distance > matters_within + allowance or is_known(tangent):
            break
        before = u
        u = tangent.point * min(1, (matters_within + _SURELY_FAR) / abs(tangent.distance or 1))
    return found


async def _tangent(values: Values, u: Array) -> Tangent | None:
    axes = np.eye(len(u))
    z = await values(np.vstack([u, u + STEP * axes]))
    if not np.isfinite(z[0]):
        return None
    gradient = (z[1:] - z[0]) / STEP
    missing = ~np.isfinite(gradient)
    if missing.any():
        gradient[missing] = (z[0] - await values(u - STEP * axes[missing])) / STEP
        gradient[~np.isfinite(gradient)] = 0

    slope = float(norm(gradient))
    if not 0 < slope < np.inf:
        return None
    normal = -gradient / slope
    gap = float(z[0] / slope)
    return Tangent(normal, float(normal @ u) + gap, gap)
