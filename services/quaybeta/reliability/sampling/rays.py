"""One ray from the origin: the stretches on which the structure fails, and their probability.

The distance r of a standard normal point from the origin has the chi distribution, whatever the
direction a of the point. So, with F as the chi-square distribution for n variables,

    P(failure | a) = sum of F(r_end^2) - F(r_start^2) over the stretches on which Z(r a) < 0

A ray is first scanned at a few radii, called probes. Each change of sign is then refined.

Where Z changes sign too often for that, a ray is sampled instead. It is cut into cells, and one
random radius decides for each cell. That is unbiased for any Z, but adds to the scatter.
"""

import math
from bisect import insort
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc, chdtri

from quaybeta.arrays import Array
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.sampling.roots import Probe, chi_probability, dip, root_between, state

_GRID = 0.5
"""Probes lie on multiples of this, so that limit states, and a second scan, share their runs."""
_BEYOND_LAST_PROBE = 0.005
"""The share of the rare probability that may lie beyond the last probe, unseen."""
_BEFORE_FIRST_PROBE = 0.05
"""The same for the stretch between the origin and the first probe."""
_MOST_BEFORE_FIRST_PROBE = 1e-3
_LEAST_BEFORE_FIRST_PROBE = 1e-9
"""As a probability. Without this, 1 minus a very small one would round to 1."""
_MISSED_STRETCH = 0.1
"""A stretch with less than this share of the rare probability may be missed by a coarse scan."""
_MOST_ROUNDS = 20
"""Enough for bisection to narrow any bracket to its tolerance, after some vain interpolations."""


@dataclass(frozen=True)
class PlannedRay:
    direction: Array
    weight: float
    batch_weight: float
    p_rare: float
    """The probability on this ray that would count as much as the whole estimate."""
    radii: list[float]


@dataclass(frozen=True, slots=True)
class Ray:
    """The probabilities that a point on the ray fails, is safe, or has no value of Z."""

    failed: float
    safe: float
    unknown: float
    collapsed: float
    """The part of `failed` that begins with a collapse."""
    root: float
    """The radius at which Z first changes sign."""
    needs_fine_scan: bool
    """Whether a fine scan saw changes of sign that a coarse one would have missed."""
    probes: tuple[Probe, ...] = ()
    """The values between which its roots were found. A sampled ray has none."""
    cut_short: bool = False
    """Whether the budget ended before its roots were refined."""


def probe_radii(n: int, p_rare: float, fine: bool) -> list[float]:
    """Radii out to where the probability beyond is negligible beside `p_rare`.

    A fine scan has all radii of the grid, and a coarse one only the middle and the last.
    """
    before_first = min(_MOST_BEFORE_FIRST_PROBE, _BEFORE_FIRST_PROBE * p_rare)
    inner = _radius_exceeded_with(1 - before_first - _LEAST_BEFORE_FIRST_PROBE, n)
    outer = _radius_exceeded_with(_BEYOND_LAST_PROBE * p_rare, n)
    first = max(1, math.floor(inner / _GRID))
    last = math.ceil(outer / _GRID)

    if fine:
        steps = list(range(first, last + 1))
    else:
        middle = (first + last + 1) // 2
        steps = sorted({middle, last})
    return [_GRID * step for step in steps]


async def trace(
    problem: Problem,
    direction: Array,
    z_at_origin: float,
    radii: list[float],
    p_rare: float,
    shortcut: bool = True,
) -> Ray:
    """Scans a ray at `radii`, and refines its roots. `p_rare` is a low estimate of the answer."""
    probes = [Probe(0.0, z_at_origin)]
    await _add_probes(problem, direction, probes, radii)

    needs_fine_scan = False
    if len(radii) > 2:
        coarse = [probes[0], probes[len(radii) // 2 + 1], probes[-1]]
        needs_fine_scan = coarse_scan_misses(probes, coarse, problem.dimension, p_rare)

    further = []
    lowest = dip(probes)
    if lowest is not None:
        further.append(lowest)
    ray = await refine(problem, direction, probes, further, p_rare, shortcut)
    return replace(ray, needs_fine_scan=needs_fine_scan)


async def refine(
    problem: Problem,
    direction: Array,
    known: Sequence[Probe],
    further: list[float],
    p_rare: float,
    shortcut: bool,
) -> Ray:
    """Runs the model at the `further` radii, and then closes in on every root."""
    n = problem.dimension
    probes = list(known)
    try:
        await _add_probes(problem, direction, probes, further)
        for _ in range(_MOST_ROUNDS):
            roots = [root_between(probes, i, n, p_rare, shortcut) for i in range(len(probes) - 1)]
            radii = [root.r for root in roots if root and not root.accepted]
            if not radii:
                break
            await _add_probes(problem, direction, probes, radii)
    except OutOfBudget:
        # These are the rays with a root, so leaving them out would give too low a pf.
        return replace(_between_roots(probes, n, p_rare), cut_short=True)
    return _between_roots(probes, n, p_rare)


async def sample_ray(
    problem: Problem, direction: Array, radii: list[float], rng: np.random.Generator
) -> Ray:
    """The `radii` cut the ray into cells. Each takes the state of one random point in it."""
    n = problem.dimension
    edges = np.array([0.0, *radii, math.inf])
    beyond_edge = chdtrc(n, edges**2)
    beyond_point = beyond_edge[:-1] + rng.random(len(radii) + 1) * np.diff(beyond_edge)
    r = np.sqrt(chdtri(n, beyond_point))

    z = await problem.evaluate_near(r[:, None] * direction)
    starts = [Probe(*cell) for cell in zip(edges[:-1].tolist(), z.tolist(), strict=True)]
    return _integrate(starts, n)


def coarse_scan_misses(fine: list[Probe], coarse: list[Probe], n: int, p_rare: float) -> bool:
    """Whether a stretch that matters begins and ends between two probes of the coarse scan."""
    lowest = dip(coarse)
    for near, far in pairwise(coarse):
        between = [probe for probe in fine if near.r <= probe.r <= far.r]
        brackets = _changes_of_sign(between)
        if len(brackets) < 2:
            continue

        before, first_inside = brackets[0]
        last_inside, after = brackets[1]
        matters = chi_probability(n, before, after) > _MISSED_STRETCH * p_rare
        # A coarse scan also probes its dip, and finds a single stretch if the dip lies on it.
        found = len(brackets) == 2 and lowest is not None and first_inside <= lowest <= last_inside
        if matters and not found:
            return True
    return False


def _radius_exceeded_with(probability: float, n: int) -> float:
    return math.sqrt(chdtri(n, probability))


async def _add_probes(
    problem: Problem, direction: Array, probes: list[Probe], radii: list[float]
) -> None:
    """Runs the model at `radii`, and keeps `probes` in the order of their radius."""
    if not radii:
        return
    u = np.array(radii)[:, None] * direction
    if any(math.isnan(probe.z) for probe in probes[1:]):
        # The ray crosses a whole region of errors, so trying again beside a point is of no use.
        values = await problem.evaluate(u)
    else:
        values = await problem.evaluate_near(u)
    for r, z in zip(radii, values.tolist(), strict=True):
        insort(probes, Probe(r, z), key=lambda probe: probe.r)


def _changes_of_sign(probes: list[Probe]) -> list[tuple[float, float]]:
    """The two radii that bracket each. Probes without a value are passed over."""
    known = [probe for probe in probes if not math.isnan(probe.z)]
    return [(near.r, far.r) for near, far in pairwise(known) if state(near.z) != state(far.z)]


def _between_roots(probes: list[Probe], n: int, p_rare: float) -> Ray:
    starts = [probes[0]]
    for i, beyond in enumerate(probes[1:]):
        root = root_between(probes, i, n, p_rare)
        if root:
            starts.append(Probe(root.r, beyond.z))
    return replace(_integrate(starts, n), probes=tuple(probes))


def _integrate(starts: list[Probe], n: int) -> Ray:
    """Adds up the stretches. Each is given by the radius at which it starts, and a Z on it."""
    probability = {"failed": 0.0, "safe": 0.0, "unknown": 0.0, "collapsed": 0.0}
    first_root = math.inf
    for start, end in pairwise([*starts, Probe(math.inf, math.nan)]):
        stretch = chi_probability(n, start.r, end.r)
        probability[state(start.z)] += stretch
        if start.z == -math.inf:
            probability["collapsed"] += stretch
        if {state(start.z), state(end.z)} == {"failed", "safe"}:
            first_root = min(first_root, end.r)
    return Ray(
        failed=probability["failed"],
        safe=probability["safe"],
        unknown=probability["unknown"],
        collapsed=probability["collapsed"],
        root=first_root,
        needs_fine_scan=False,
    )
