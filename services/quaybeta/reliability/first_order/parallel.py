"""FORM and SORM on limit states that must all fail, as those of a parallel system.

The members are replaced by their tangent planes at the joint design point, which `joint_search.py`
finds, and `multinormal.py` gives the probability that those planes all fail. SORM multiplies it by

    1 / sqrt(product of (1 + psi kappa)),

as in `sorm.py`. The kappas are now the eigenvalues of the sum over the active members of
lambda_i Hessian_i / (beta slope_i), within the space that all their planes share.

The region in which several members fail is often a narrow wedge, of which a slight bend takes most
away. So the planes are checked. Points are drawn where they all fail, and the model tells how far
each member's Z = 0 lies from its plane beside such a point. Planes that are shifted by so much have
another pf, whose mean over the points must be near the answer.

If all members fail at the origin, there is no joint design point. The system is then safe as soon
as one member is, so the planes are those at the members' own design points.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, product

import numpy as np
from numpy.linalg import norm
from scipy.linalg import null_space
from scipy.special import ndtr, ndtri

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order import hlrf, multistart, sorm
from quaybeta.reliability.first_order.equivalent_planes import Component, combine
from quaybeta.reliability.first_order.form import DesignPoints, new_evaluator
from quaybeta.reliability.first_order.hlrf import Linearisation
from quaybeta.reliability.first_order.joint_search import (
    NO_COMMON_FAILURE,
    JointPoint,
    JointSearch,
    side_by_side,
)
from quaybeta.reliability.first_order.multinormal import Intersection, all_fail
from quaybeta.reliability.first_order.search_result import SearchResult, SearchStalled
from quaybeta.reliability.problem import Problem
from quaybeta.spec.methods import Search, Sorm

_MOST_COMBINATIONS = 256
"""Of the members' own design points. This bounds the arithmetic for many members."""
_MOST_STARTS = 6
"""This bounds the runs."""
_CHECKED_POINTS = 16
"""They show a pf that is off by a factor of two, whatever the number of variables."""
_LARGEST_RATIO = 1.5
"""Between the answer and the check. It is about 0.1 in a beta of 3.5."""
_LONGEST_MOVE = 2.5
"""In standard deviations. A member whose plane is further from a point is run at that point."""
_FEWEST_SAMPLES = 20
"""With fewer effective samples, the multinormal probability is not known to a quarter."""
_NO_DIRECTION = 1e-3
"""A region that lies evenly around the origin has a centre that is only the samples' error."""
_STREAM = "form's check of a parallel system"


async def intersection(
    system: Problem, members: Mapping[str, DesignPoints], settings: Search
) -> list[Estimate]:
    """One estimate for each joint design point. `members` are the members' own searches."""
    analysis = _Analysis(system, members, settings)
    if all(points.evaluator.sign < 0 for points in members.values()):
        return [await analysis.around_the_origin()]

    found: list[JointPoint] = []
    stalls: list[str] = []
    for start in _starts(list(members.values()), system.dimension):
        try:
            point = await analysis.search(start)
        except SearchStalled as stalled:
            stalls.append(str(stalled))
            continue
        if multistart.is_new(point.u, [known.u for known in found]):
            found.append(point)

    if found:
        # Some of the members' design points need not go together. Any other stall may hide a point.
        stalls = [why for why in stalls if why != NO_COMMON_FAILURE]
    estimates = [await analysis.at(point) for point in found]
    if stalls:
        estimates.append(Estimate(method="form", warnings=(stalls[0],)))
    return estimates


def _own_planes(points: DesignPoints) -> list[Linearisation]:
    """At a member's design points, any one of which it may fail beyond."""
    sign = points.evaluator.sign
    found = [points.nearest]
    if sign > 0:
        found.extend(points.others)
    return [
        Linearisation(each.point, 0.0, sign * each.slope * each.normal)
        for each in found
        if each.converged and each.normal is not None
    ]


def _starts(members: Sequence[DesignPoints], dimension: int) -> list[Array]:
    """Where the planes at the members' own design points all fail, the nearest first."""
    choices = [planes for planes in map(_own_planes, members) if planes]
    if not choices:
        return [np.zeros(dimension)]

    meetings = []
    for planes in islice(product(*choices), _MOST_COMBINATIONS):
        step = hlrf.joint_step(planes, np.eye(dimension))
        if step is not None:
            meetings.append(SearchResult(planes[0].u + step.d))
    meetings = [each for each in meetings if each.distance < hlrf.FARTHEST]
    if not meetings:
        # Curved members may meet although their planes do not.
        return [max((planes[0].u for planes in choices), key=lambda u: float(norm(u)))]

    meetings.sort(key=lambda each: round(each.distance, 3))
    relevant = [each.point for each in meetings if multistart.matters(each, meetings[0])]
    return relevant[:_MOST_STARTS]


class _Analysis:
    def __init__(
        self, system: Problem, members: Mapping[str, DesignPoints], settings: Search
    ) -> None:
        self._system = system
        self._names = list(members)
        self._own = list(members.values())
        self._settings = settings
        self._evaluators = []
        for points in self._own:
            evaluator = new_evaluator(points.evaluator.problem, settings)
            evaluator.noise = points.evaluator.noise
            self._evaluators.append(evaluator)

    async def search(self, start: Array) -> JointPoint:
        start = self._system.as_before("FORM's joint start", start)
        # A member without a slope of its own gets the shortest differences.
        slopes = [np.nan_to_num(points.nearest.slope, nan=math.inf) for points in self._own]
        return await JointSearch(self._system, self._evaluators, self._settings).run(start, slopes)

    async def at(self, point: JointPoint) -> Estimate:
        is_active = point.lambdas > 0
        planes = _Planes(point.planes, is_active)
        estimate = planes.estimate()
        if estimate.alpha is None:
            return estimate

        active = [name for name, flag in zip(self._names, is_active, strict=True) if flag]
        step = (
            f"The joint design point of {', '.join(self._names)} lies at a distance of "
            f"{norm(point.u):.3f}, on Z = 0 of {', '.join(active)}."
        )
        estimate = replace(estimate, u=point.u, steps=(step,))

        doubts = self._unconverged(is_active)
        if doubts:
            return replace(estimate, warnings=doubts)
        if isinstance(self._settings, Sorm):
            return await self._second_order(estimate, point, planes, self._settings)
        return await self._checked(estimate, planes, self._draw(planes), np.ones(_CHECKED_POINTS))

    async def around_the_origin(self) -> Estimate:
        every_member = np.ones(len(self._own), dtype=bool)
        doubts = self._unconverged(every_member)
        if doubts:
            return Estimate(method="form", warnings=doubts)

        planes = _Planes([_own_planes(points)[0] for points in self._own], every_member)
        step = "All members fail at the medians, so their planes are at their own design points."
        estimate = replace(planes.estimate(), steps=(step,))
        if estimate.alpha is None:
            return estimate
        if estimate.pf < 0.5:
            estimate = replace(estimate, u=-estimate.beta * estimate.alpha)
            weights = np.ones(_CHECKED_POINTS)
            return await self._checked(estimate, planes, self._draw(planes), weights)

        # Safety is the rare event, and a series system of the planes turned round.
        turned = map(Component, -planes.betas, -planes.alphas)
        safe = combine(list(turned), series=True)
        return replace(
            estimate,
            converged=True,
            beta=-safe.beta,
            pf=float(ndtr(safe.beta)),
            u=-safe.beta * safe.alpha,
            alpha=-safe.alpha,
        )

    def _unconverged(self, among: Mask) -> tuple[str, ...]:
        """What stops a member's own search, such as a false root, may mislead the joint one."""
        named = zip(self._names, self._own, among, strict=True)
        names = [name for name, own, counts in named if counts and not own.nearest.converged]
        if not names:
            return ()
        return (f"Not converged among its members: {', '.join(names)}.",)

    async def _second_order(
        self, estimate: Estimate, point: JointPoint, planes: "_Planes", settings: Sorm
    ) -> Estimate:
        active = np.flatnonzero(point.lambdas)
        tangents = null_space(planes.alphas[active]).T
        bending = np.zeros((len(tangents), len(tangents)))
        if len(tangents):
            works = [
                sorm.derivatives(self._evaluators[i], point.u, planes.slopes[i]) for i in active
            ]
            for i, found in zip(active, await side_by_side(self._system, works), strict=True):
                if found is None:
                    return sorm.not_applied(estimate, sorm.NO_VALUES_AROUND)
                multiplier = point.lambdas[i] / planes.slopes[i]
                bending += multiplier * tangents @ found.hessian @ tangents.T

        beta = float(norm(point.u))
        kappa, vectors = np.linalg.eigh(bending / beta)
        factors = sorm.curvature_factors(kappa, beta, settings)
        if factors is None:
            return sorm.not_applied(estimate, sorm.TOO_SHARP)
        correction = 1 / math.sqrt(factors.prod())
        pf = estimate.pf * correction
        if pf >= 1:
            return sorm.not_applied(estimate, sorm.BETA_TOO_SMALL)

        step = f"FORM gave beta {estimate.beta:.3f}; SORM corrected it for the curvatures."
        steps = (*estimate.steps, step)
        corrected = replace(estimate, method="sorm", beta=-float(ndtri(pf)), pf=pf, steps=steps)

        # The points are drawn as narrowly as the curvatures leave the failures, and weighted.
        principal_axes = vectors.T @ tangents
        u = self._draw(planes)
        drawn = u @ principal_axes.T
        narrowed = drawn / np.sqrt(factors)
        u = u + (narrowed - drawn) @ principal_axes
        weights = correction * np.exp(np.sum(drawn**2 - narrowed**2, axis=1) / 2)
        return await self._checked(corrected, planes, u, weights)

    def _draw(self, planes: "_Planes") -> Array:
        return planes.region.draw(_CHECKED_POINTS, self._system.rng(_STREAM))

    async def _checked(
        self, estimate: Estimate, planes: "_Planes", u: Array, weights: Array
    ) -> Estimate:
        # Rounding can turn the principal axes of equal curvatures.
        u = np.array(self._system.choose("FORM's checked points", u.tolist))
        works = [self._shifts(i, planes, u) for i in range(len(self._own))]
        shifts = np.column_stack(await side_by_side(self._system, works))
        usable = np.isfinite(shifts).all(axis=1)
        if usable.mean() < 0.5:
            why = "The members' planes could not be checked: the model gave too few values there."
            return replace(estimate, warnings=(why,))

        shifted_pfs = np.array([planes.shifted(row).pf for row in shifts[usable]])
        ratio = float(np.mean(weights[usable] * shifted_pfs)) / estimate.pf
        if 1 / _LARGEST_RATIO <= ratio <= _LARGEST_RATIO:
            return replace(estimate, converged=True)

        side = "high" if ratio < 1 else "low"
        remedy = "sample the system"
        if not isinstance(self._settings, Sorm):
            remedy = "use SORM, or sample the system"
        why = f"The members bend so much where they all fail that this pf is too {side}; {remedy}."
        return replace(estimate, warnings=(why,))

    async def _shifts(self, i: int, planes: "_Planes", u: Array) -> Array:
        """How far Z = 0 of member i lies beyond its plane, beside each row of `u`.

        On the plane itself, it does not matter how Z steepens across it.
        """
        distances = planes.betas[i] + u @ planes.alphas[i]
        moves = np.where(np.abs(distances) < _LONGEST_MOVE, distances, 0)
        z = await self._evaluators[i].values(u - moves[:, None] * planes.alphas[i])
        return np.asarray(z / planes.slopes[i] - (distances - moves))


class _Planes:
    """The members as Z_i / slope_i = beta_i + alpha_i . u, with a row for each."""

    def __init__(self, planes: Sequence[Linearisation], is_active: Mask) -> None:
        self.slopes = np.array([plane.slope for plane in planes])
        self.alphas = np.array([plane.normal for plane in planes])
        self.betas = np.array([plane.value_at(0 * plane.u) for plane in planes]) / self.slopes
        self._order = np.lexsort([-self.betas.round(3), ~is_active])
        self.region = self.shifted(np.zeros(len(planes)))

    def shifted(self, shifts: Array) -> Intersection:
        return all_fail((self.betas + shifts)[self._order], self.alphas[self._order])

    def estimate(self) -> Estimate:
        """Of the one plane that is equivalent to them. It is not converged until it is checked."""
        region = self.region
        if region.effective_samples < _FEWEST_SAMPLES:
            why = "The members fail together in too thin a region, if any, for FORM to give a pf."
            return Estimate(method="form", warnings=(why,))

        alpha = self.alphas[self._order[0]]
        if norm(region.centre) > _NO_DIRECTION:
            alpha = -region.centre / norm(region.centre)
        return Estimate(method="form", beta=-float(ndtri(region.pf)), pf=region.pf, alpha=alpha)
