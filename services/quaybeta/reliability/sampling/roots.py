"""Finds the radii along a ray at which Z changes sign, with few runs.

A root is refined by inverse quadratic interpolation where Z is smooth enough for that, and
otherwise by bisection: Chandrupatla (1997), "A new hybrid quadratic/bisection algorithm for finding
the zero of a nonlinear function without using derivatives", Advances in Engineering Software 28.

    xi  = (r1 - r2) / (r3 - r2)
    phi = (z1 - z2) / (z3 - z2)
    Z is smooth enough if  phi^2 < xi  and  (1 - phi)^2 < 1 - xi.  Then
    t   = z1 / (z2 - z1) z3 / (z2 - z3)  +  (r3 - r1) / (r2 - r1) z1 / (z3 - z1) z2 / (z3 - z2)
    and the root is r1 + t (r2 - r1).

    r1, r2      the radii that bracket the root
    r3          a third radius, beyond r1
    z1, z2, z3  Z at each
    n           the number of variables

A library's root finder would call the model itself. Here all roots of a ray advance in one batch,
and each is refined only as far as its probability calls for. The edge of a stretch on which the
model collapses or gives no value counts as a root too.

On a smooth Z there is a shortcut: an interpolated root near a probe is accepted, however wide its
bracket still is. That takes a small |Z| for a small distance, which is wrong if Z moves in stairs.
So `ray_checks.py` tests the shortcut, and it is dropped if it fails.
"""

import math
from typing import NamedTuple

from scipy.special import chdtr, chdtrc

_PRECISION = 0.02
"""The relative error that a root may cause in the probability beyond it."""
_NARROW_BRACKET = 4
"""In tolerances. A guess within such a bracket is on average about one tolerance off."""
_NEGLIGIBLE_BRACKET = 0.05
"""A bracket that holds less than this share of the rare probability is not worth another run."""
_LEAST_PROGRESS = 0.05
"""A secant step keeps this share of the bracket from its ends, where it could stall."""
_AGREEMENT = 2
"""In tolerances. The secant's root and the quadratic's then confirm each other."""
_NEAR_A_PROBE = 0.15
"""In standard deviations. Further from a known value, the two could agree by chance."""
_DEEP_DIP = 0.25
"""A parabola that falls below this share of Z at the origin may hide two roots."""


class Probe(NamedTuple):
    """A radius on a ray, and Z there."""

    r: float
    z: float


class Root(NamedTuple):
    r: float
    accepted: bool
    """If not, `r` is where to run the model next."""


def state(z: float) -> str:
    if math.isnan(z):
        return "unknown"
    if z < 0:
        return "failed"
    return "safe"


def chi_probability(n: int, near: float, far: float) -> float:
    """The probability that a standard normal point lies between these distances from the origin."""
    # The difference is taken in the nearer tail, where it loses no digits.
    if far * far < n:
        return float(chdtr(n, far * far) - chdtr(n, near * near))
    return float(chdtrc(n, near * near) - chdtrc(n, far * far))


def root_tolerance(r: float, n: int) -> float:
    """The error in r that changes the density of the radius by `_PRECISION` of itself."""
    slope_of_log_density = abs(r - (n - 1) / r)
    return _PRECISION / max(slope_of_log_density, 1.0)


def root_between(
    probes: list[Probe], i: int, n: int, p_rare: float, shortcut: bool = True
) -> Root | None:
    """The best guess of the root between probe `i` and the next, or None if their states agree.

    `p_rare` is a low estimate of the probability that is being sampled.
    """
    near = probes[i]
    far = probes[i + 1]
    if state(near.z) == state(far.z):
        return None

    width = far.r - near.r
    middle = near.r + width / 2
    tolerance = root_tolerance(far.r, n)
    narrow = width < _NARROW_BRACKET * tolerance
    good_enough = narrow or chi_probability(n, near.r, far.r) < _NEGLIGIBLE_BRACKET * p_rare
    if not (math.isfinite(near.z) and math.isfinite(far.z)):
        return Root(middle, good_enough)

    secant = _secant(near, far)
    third = _third_probe(probes, i, secant)
    if third is None:
        if good_enough:
            return Root(secant, True)
        return Root(_inside(secant, near, far, margin=_LEAST_PROGRESS * width), False)

    quadratic = inverse_quadratic(near, far, third)
    if quadratic is None:
        # At a jump, the sizes of Z on its two sides do not tell where it lies.
        return Root(middle, good_enough)

    agree = abs(quadratic - secant) < _AGREEMENT * tolerance
    near_a_probe = min(quadratic - near.r, far.r - quadratic) < _NEAR_A_PROBE
    if good_enough or (shortcut and agree and near_a_probe):
        return Root(quadratic, True)
    return Root(_inside(quadratic, near, far, margin=tolerance / 2), False)


def is_smooth(probes: list[Probe], i: int) -> bool:
    """Whether Z passes Chandrupatla's test at the root between probe `i` and the next."""
    near = probes[i]
    far = probes[i + 1]
    if not (math.isfinite(near.z) and math.isfinite(far.z)):
        return False
    third = _third_probe(probes, i, _secant(near, far))
    return third is not None and inverse_quadratic(near, far, third) is not None


def inverse_quadratic(near: Probe, far: Probe, third: Probe) -> float | None:
    """Chandrupatla's root between `near` and `far`, or None if Z is not smooth enough for it."""
    r1, z1 = far
    r2, z2 = near
    r3, z3 = third
    if r3 < near.r:
        r1, z1 = near
        r2, z2 = far
    if z3 == z2:
        return None

    xi = (r1 - r2) / (r3 - r2)
    phi = (z1 - z2) / (z3 - z2)
    if not (0 < phi < 1 and phi**2 < xi and (1 - phi) ** 2 < 1 - xi):
        return None

    first_term = z1 / (z2 - z1) * z3 / (z2 - z3)
    second_term = (r3 - r1) / (r2 - r1) * z1 / (z3 - z1) * z2 / (z3 - z2)
    t = first_term + second_term
    return r1 + t * (r2 - r1)


def dip(probes: list[Probe]) -> float | None:
    """Where a parabola through three probes of one sign turns back near Z = 0, or beyond it.

    The first probe is the origin. There is no dip for any other number of probes.
    """
    if len(probes) != 3 or not all(math.isfinite(probe.z) for probe in probes):
        return None
    if len({state(probe.z) for probe in probes}) > 1:
        return None

    _, r1, r2 = (probe.r for probe in probes)
    z0, z1, z2 = (abs(probe.z) for probe in probes)
    slope_1 = (z1 - z0) / r1
    slope_2 = (z2 - z0) / r2
    curvature = (slope_2 - slope_1) / (r2 - r1)
    if not curvature > 0:
        return None

    r = (r1 - slope_1 / curvature) / 2
    is_new = 0 < r < r2 and r != r1
    if is_new and z0 - curvature * r**2 < _DEEP_DIP * z0:
        return r
    return None


def _secant(near: Probe, far: Probe) -> float:
    return near.r + (far.r - near.r) * near.z / (near.z - far.z)


def _third_probe(probes: list[Probe], i: int, r: float) -> Probe | None:
    """Of the probes just outside the bracket that have a finite Z, the one nearest to `r`."""
    outside = [*probes[max(i - 1, 0) : i], *probes[i + 2 : i + 3]]
    usable = [probe for probe in outside if math.isfinite(probe.z)]
    return min(usable, key=lambda probe: abs(probe.r - r), default=None)


def _inside(r: float, near: Probe, far: Probe, margin: float) -> float:
    return min(max(r, near.r + margin), far.r - margin)
