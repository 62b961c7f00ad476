"""Measures the bias that the search for roots leaves in directional sampling.

That search saves runs by two assumptions: that a small |Z| means a near root, and that Z keeps its
sign between two probes of one sign. Stairs in Z break the first, and thin stripes of failure the
second. So a few rays of each group are searched again without the shortcut, with probes on both
sides of each root. The changes give Horvitz and Thompson's estimate of the relative bias:

    bias = sum over the checked rays of (y_i' - y_i) / pi_i,  over the sum of y_i over all rays

    y_i, y_i'  what ray i adds to the estimate, before and after its check
    pi_i       the number of times that it is expected to be picked

Half of the picks go with y. The others go equally to all rays that have a root, since the shortcut
can also make a ray that matters look negligible.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.sampling.ray_tally import probabilities
from quaybeta.reliability.sampling.rays import PlannedRay, Ray, refine
from quaybeta.reliability.sampling.roots import (
    chi_probability,
    is_smooth,
    root_between,
    root_tolerance,
    state,
)
from quaybeta.reliability.scheduler import Task

_RAYS_PER_CHECK = 6
_MOST_CHECKS = 8
"""In a group. A smooth ray's check takes one or two runs, so this adds a few percent."""
_HALF_BRACKET = 1.9
"""In tolerances. Probes this far on both sides of a root make a bracket that is narrow enough."""
_BESIDE_A_ROUGH_ROOT = (-0.4, -0.15, 0.15, 0.4)
"""In standard deviations. These look for stripes that are thinner than a fine scan's steps."""
_WORTH_A_LOOK = 0.05
"""A stretch with less than this share of the rare probability is not searched for stripes."""

_SHARE_OF_TARGET_COV = 0.5
"""A bias of this many standard errors lowers the coverage of a 95% interval to 92%."""
_LEAST_BIAS = 0.02
"""Roots are not found more closely than this, even without the shortcut."""
_CANCELLING = 3
"""Changes of this many times the allowed bias may cancel by chance among so few rays."""


class Pick(NamedTuple):
    ray: int
    """Its place in its group."""
    stands_for: float
    """The number of times that it was picked, over pi."""


class MeasuredBias:
    def __init__(self) -> None:
        self._total = 0.0
        self._change = 0.0
        self._absolute_change = 0.0

    def add_group(self, sum_of_y: float) -> None:
        self._total += sum_of_y

    def add_check(self, change: float) -> None:
        """(y' - y) / pi."""
        self._change += change
        self._absolute_change += abs(change)

    def matters(self, target_cov: float) -> bool:
        allowed = max(_SHARE_OF_TARGET_COV * target_cov, _LEAST_BIAS) * self._total
        return abs(self._change) > allowed or self._absolute_change > _CANCELLING * allowed


class _Check(NamedTuple):
    task: Task[Ray]
    before: Ray
    side: int
    factor: float
    """From a probability on the ray to y / pi."""


class RayChecks:
    def __init__(self, problem: Problem) -> None:
        self.bias = MeasuredBias()
        self._problem = problem
        self.under_way: deque[tuple[float, list[_Check]]] = deque()
        """For each group, its sum of y and its checks."""

    def start(self, group: list[tuple[Ray, PlannedRay]], side: int, number: int) -> None:
        """Starts the checks of a group, which `number` tells from others. `side` is the rarer."""
        problem = self._problem
        rays = [ray for ray, _ in group]
        weights = np.array([plan.weight * plan.batch_weight for _, plan in group])
        y = weights * [probabilities(ray)[side] for ray in rays]

        checks = []
        for pick in pick_rays(rays, y, problem.rng("directional checks", number).random()):
            ray, plan = group[pick.ray]
            radii = radii_to_check(ray, problem.dimension, plan.p_rare)
            work = refine(problem, plan.direction, ray.probes, radii, plan.p_rare, shortcut=False)
            task = problem.start(work, runs=len(radii))
            checks.append(_Check(task, ray, side, pick.stands_for * weights[pick.ray]))
        self.under_way.append((float(y.sum()), checks))

    async def finish_oldest(self) -> None:
        sum_of_y, checks = self.under_way.popleft()
        self.bias.add_group(sum_of_y)
        for check in checks:
            after = await check.task
            if after.cut_short:
                raise OutOfBudget
            change = probabilities(after) - probabilities(check.before)
            self.bias.add_check(check.factor * float(change[check.side]))


def pick_rays(rays: list[Ray], y: Array, uniform: float) -> list[Pick]:
    """The rays of a group to check, by systematic sampling from one `uniform` number."""
    candidates = [i for i, ray in enumerate(rays) if ray.probes and ray.root < math.inf]
    if not candidates:
        return []
    count = min(math.ceil(len(rays) / _RAYS_PER_CHECK), _MOST_CHECKS)

    sizes = y[candidates] + TINY
    chances = (sizes / sizes.sum() + 1 / len(candidates)) / 2
    marks = (np.arange(count) + uniform) / count
    picked = np.searchsorted(np.cumsum(chances)[:-1], marks)
    return [
        Pick(candidates[k], float(times / (count * chances[k])))
        for k, times in zip(*np.unique(picked, return_counts=True), strict=True)
    ]


def radii_to_check(ray: Ray, n: int, p_rare: float) -> list[float]:
    """On both sides of each root that the shortcut gave, and further off if Z is rough."""
    probes = list(ray.probes)
    radii = []
    smooth = []
    for i in range(len(probes) - 1):
        near = probes[i]
        far = probes[i + 1]
        root = root_between(probes, i, n, p_rare, shortcut=False)
        if root is None or "unknown" in (state(near.z), state(far.z)):
            continue

        smooth.append(is_smooth(probes, i))
        if not root.accepted:
            margin = _HALF_BRACKET * root_tolerance(root.r, n)
            radii += [r for r in (root.r - margin, root.r + margin) if near.r < r < far.r]

    if len(smooth) > 1 or not all(smooth):
        beside = [ray.root + offset for offset in _BESIDE_A_ROUGH_ROOT if ray.root + offset > 0]
        if chi_probability(n, beside[0], beside[-1]) > _WORTH_A_LOOK * p_rare:
            radii += beside
    return sorted(set(radii) - {probe.r for probe in probes})
