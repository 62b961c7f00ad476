"""FORM in a corner of Z = 0, where two branches meet and no gradient points at the origin.

Earlier tangent planes are kept for as long as they lie below every value of Z that has been seen
(the cutting planes of Kelley 1960). A step must pass them all, so it ends where they meet.
"""

from collections.abc import Sequence

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.first_order.gradients import Evaluator
from quaybeta.reliability.first_order.hlrf import Linearisation
from quaybeta.reliability.first_order.search_result import SearchResult
from quaybeta.reliability.sphere import moved_outward

# Lengths are in standard deviations of u, and bands in standard deviations of the noise.
_MOST_CUTS = 6
"""Older planes are from far away, and only slow the step down."""
_CUT_NOISE_BAND = 4.0
"""Noise must not drop a plane that truly lies below Z."""
_CUT_ANGLE_ERROR = 0.003
"""In radians. Nor must the error of its finite differences."""
_SMOOTH_COSINE = np.cos(0.5)
"""The normal of a smooth Z seldom turns by more than this angle in one search."""

_PROBE_LENGTH = 0.1
"""Long enough to cross to the other branch from a point that is only near the corner."""
_PROBE_NOISE_BAND = 10.0
"""The probes are this much longer in noise, so that Z rises by more than the noise."""
_SHORTEST_DIRECTION = 1e-12
"""This avoids a division by zero for a plane whose normal points at the origin."""

_SHARP_BEND = 2.5
"""A Hessian above this may be a corner that long finite differences have rounded off."""
_LEAST_ACROSS = 0.1
"""An axis that lies almost along the ray gives no direction across it."""
_LONGEST_SLIDE = 0.2
"""The flanks are known only this far to each side."""
_LEFT_FLANK = np.array([-_LONGEST_SLIDE, -0.12, -0.05])
_RIGHT_FLANK = np.array([0.05, 0.12, _LONGEST_SLIDE])
_MOST_SLIDES = 4
"""This bounds the runs, at seven for each slide."""
_LEAST_KINK = 0.5
"""As a share of the slope. Flanks whose slopes differ by less meet at no certain place."""
_KINK_NOISE_BAND = 30.0
"""Per unit of length. Noise alone gives flanks whose slopes differ by about half of this."""
_SETTLED_SLIDE = 0.02
"""After a slide this short, another would not change beta."""
_SETTLED_NOISE_BAND = 2.0
"""A value within this band cannot be told from 0."""


def cutting_planes(
    evaluator: Evaluator, new: Sequence[Linearisation], old: Sequence[Linearisation]
) -> list[Linearisation]:
    """Those of the planes that lie below every value of Z so far, the newest first."""
    u, z = evaluator.history()
    u = u[np.isfinite(z)]
    z = z[np.isfinite(z)]

    def lies_below(plane: Linearisation) -> bool:
        distances = norm(u - plane.u, axis=1)
        tilt = plane.slope * (_CUT_ANGLE_ERROR + plane.angle_error)
        slack = _CUT_NOISE_BAND * evaluator.noise + tilt * distances
        return bool((plane.value_at(u) <= z + slack).all())

    planes = [*new, *(plane for plane in old if plane not in new)]
    complete = [plane for plane in planes if plane.unmeasured <= _CUT_ANGLE_ERROR]
    return [plane for plane in complete if lies_below(plane)][:_MOST_CUTS]


def may_be_two_branches(one: Linearisation, other: Linearisation) -> bool:
    return bool(one.gradient @ other.gradient <= _SMOOTH_COSINE * one.slope * other.slope)


async def is_corner(
    evaluator: Evaluator, at: Linearisation, planes: Sequence[Linearisation]
) -> bool:
    """Whether a move towards the origin along each plane leads out of failure, as they predict."""
    directions = np.array([_along_plane_towards_origin(plane, at.u) for plane in planes])
    sizes = np.maximum(norm(directions, axis=1, keepdims=True), _SHORTEST_DIRECTION)
    length = _PROBE_LENGTH + _PROBE_NOISE_BAND * evaluator.noise / at.slope
    probes = at.u + length * directions / sizes

    rise = await evaluator.values(probes) - at.z
    nearer_by = norm(at.u) - norm(probes, axis=1)
    # Z must rise by at least half of what a move that far straight to the origin would give.
    least_rise = nearer_by * min(plane.slope for plane in planes) / 2
    return bool((rise > least_rise).all())


def corner_at(at: Linearisation, planes: Sequence[Linearisation]) -> SearchResult:
    """The design point in a corner, after a last Newton step along the ray."""
    outward = at.u / norm(at.u)
    steepest = max(plane.slope for plane in (at, *planes))
    u = at.u + outward * at.z / steepest
    return SearchResult(u, -outward, corner=True, slope=at.slope)


def is_sharp(H: Array) -> bool:
    return bool(np.diag(H).max() > _SHARP_BEND)


async def slide_into_corner(evaluator: Evaluator, u: Array, slope: float, H: Array) -> Array:
    """Find a corner by values of Z alone, since the long steps that noise needs round it off.

    Across the ray Z is a V or a U. Its lowest point is where the lines through its flanks meet.
    """
    across = _most_curved_direction(u, H)
    if norm(across) < _LEAST_ACROSS:
        return u

    offsets = np.append(_LEFT_FLANK, _RIGHT_FLANK)
    least_kink = max(_LEAST_KINK * slope, _KINK_NOISE_BAND * evaluator.noise)
    for _ in range(_MOST_SLIDES):
        z = await evaluator.values(u + offsets[:, None] * across / norm(across))
        slide = _where_flanks_meet(z, least_kink)
        if slide is None:
            break

        u = u + slide * across / norm(across)
        lowest = await evaluator.value(u)
        if np.isfinite(lowest):
            u = moved_outward(u, np.clip(lowest / slope, -_LONGEST_SLIDE, _LONGEST_SLIDE))
        if abs(slide) < _SETTLED_SLIDE and abs(lowest) < _SETTLED_NOISE_BAND * evaluator.noise:
            break
    return u


def _along_plane_towards_origin(plane: Linearisation, u: Array) -> Array:
    return np.asarray((u @ plane.gradient) * plane.gradient / plane.slope**2 - u)


def _most_curved_direction(u: Array, H: Array) -> Array:
    """The part across the ray of the axis that has the most curvature across the ray."""
    outward = u / norm(u)
    share_across = 1 - u * u / (u @ u)
    axis = np.eye(len(u))[np.argmax(np.diag(H) * share_across)]
    return np.asarray(axis - (axis @ outward) * outward)


def _where_flanks_meet(z: Array, least_kink: float) -> float | None:
    """None if a value is missing, or if the flanks' slopes differ by less than `least_kink`."""
    if not np.isfinite(z).all():
        return None
    left, right = np.split(z, 2)
    left_slope, left_height = np.polyfit(_LEFT_FLANK, left, 1)
    right_slope, right_height = np.polyfit(_RIGHT_FLANK, right, 1)
    kink = right_slope - left_slope
    if kink < least_kink:
        return None
    meeting = (left_height - right_height) / kink
    return float(np.clip(meeting, -_LONGEST_SLIDE, _LONGEST_SLIDE))
