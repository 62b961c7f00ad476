"""A rough search for a design point: a few steps of HL-RF, with long finite differences.

    u <- (normal . u + z / slope) normal,    with normal = -grad Z / slope

It only has to tell where a way to fail lies and whether it matters. Samples do the rest.

After the first step, the gradient is mostly made of the normals that have been seen. So with many
variables, Z is first differenced along those alone, and along a few random unit vectors q in the k
dimensions that they leave. These measure the rest r of the gradient, by

    E[(q . r)^2] = |r|^2 / k.

The whole gradient is taken only if that rest is large.
"""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.sphere import orthonormal

Values = Callable[[Array], Awaitable[Array]]

STEP = 0.1
"""Of the finite differences. It is that of FORM's first gradient, whose runs are thus shared."""
_SETTLED = 0.5
"""After a step this short, the error of the distance is a few hundredths."""
_SETTLED_IF_MINOR = 1.0
"""Only the nearest way to fail gives the influence factors, so the others may be rougher."""
_SURELY_FAR = 2.5
_PROBABLY_FAR = 1.0
"""Beyond what matters, for the first tangent plane and for the later ones."""
_PROBES = 4
_MOST_KNOWN = 2
"""The random directions of a partial gradient, and those of known ways to fail."""
_NEW_DIRECTION = 0.02
"""A direction that is nearer than this to the others adds nothing to them."""
_SMALL_REST = 0.3
"""Of the slope. It puts the plane about 4% too far out at most."""
_LEAST_SAVING = 2
"""The whole gradient must take so many times the runs, to be worth the risk of a further round."""


@dataclass(frozen=True)
class Tangent:
    at: Array
    """Where it was taken."""
    normal: Array
    """The unit vector along which the value falls."""
    distance: float
    gap: float
    """How far before the plane that point lies."""
    settled: bool = False
    """Whether its nearest point is a design point."""

    @property
    def point(self) -> Array:
        return self.distance * self.normal

    @property
    def aside(self) -> Array:
        """The part of `at` along the plane. It is 0 at a design point."""
        return np.asarray(self.at - (self.at @ self.normal) * self.normal)


@dataclass(frozen=True)
class Known:
    """The ways to fail that have been found before."""

    points: Array
    """Where each comes nearest to the origin, one in each row."""
    rng: np.random.Generator
    """For the probes."""

    @property
    def beta(self) -> float:
        return min((float(norm(point)) for point in self.points), default=math.inf)

    def nearest_to(self, u: Array) -> list[Array]:
        return sorted(self.points, key=lambda point: float(norm(point - u)))[:_MOST_KNOWN]


async def tangents(
    values: Values,
    start: Array,
    matters_within: float,
    is_known: Callable[[Tangent], bool],
    most: int,
    first_within: float = math.inf,
    known: Known | None = None,
) -> list[Tangent]:
    """The tangent plane of each step. It ends at one that is settled, far off or known.

    There are none if the first passes the start at more than `first_within` times its distance.
    Without `known`, every gradient is taken in full.
    """
    found: list[Tangent] = []
    u = start
    before = None
    for _ in range(most):
        tangent = None
        if found and known:
            seen = [*(each.normal for each in found), *known.nearest_to(u)]
            likely = orthonormal(seen, _NEW_DIRECTION)
            tangent = await _tangent_among(values, u, likely, known.rng)
        tangent = tangent or await _tangent(values, u)
        if tangent is None:
            if before is None:
                break
            u = (u + before) / 2
            continue

        if not found and abs(tangent.gap) / first_within > norm(start):
            break

        step = tangent.point - u
        is_minor = known and tangent.distance > known.beta
        longest = _SETTLED_IF_MINOR if is_minor else _SETTLED
        found.append(replace(tangent, settled=bool(norm(step) < longest)))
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
    return _plane(u, z[0], gradient)


async def _tangent_among(
    values: Values, u: Array, likely: list[Array], rng: np.random.Generator
) -> Tangent | None:
    """From differences along these orthonormal directions. None if they leave much out."""
    n = len(u)
    count = len(likely)
    if n < _LEAST_SAVING * (count + _PROBES):
        return None
    directions = np.array(orthonormal([*likely, *rng.standard_normal((_PROBES, n))], least=0))
    z = await values(np.vstack([u, u + STEP * directions]))
    if not np.isfinite(z).all():
        return None

    derivatives = (z[1:] - z[0]) / STEP
    gradient = derivatives[:count] @ directions[:count]
    rest = math.sqrt((n - count) * np.mean(derivatives[count:] ** 2))
    if rest > _SMALL_REST * norm(gradient):
        return None
    return _plane(u, z[0], gradient)


def _plane(u: Array, z: float, gradient: Array) -> Tangent | None:
    slope = float(norm(gradient))
    if not 0 < slope < np.inf:
        return None
    normal = -gradient / slope
    gap = float(z / slope)
    return Tangent(u, normal, float(normal @ u) + gap, gap)
