"""The search for a joint design point: the nearest point at which several limit states all fail.

It is the iteration of `form.py` with a tangent plane for each member i, and its symbols. The step
minimises u.d + d.H.d / 2 where z_i + grad Z_i . d <= 0 for all members. A member is active if the
step ends on its plane, which gives it a multiplier lambda_i > 0. At the joint design point

    u + sum of lambda_i normal_i = 0.

A step is taken if it lowers the merit function, in which only members that are still safe count:

    m(u) = |u|^2 / 2 + c sum of max(z_i, 0) / slope_i,   with c > every lambda_i.

The search has converged when no member is safe by more than the tolerance, the active ones are
within it of Z = 0, and the step with H = I is shorter than the tolerance times |u|.
"""

from collections.abc import Coroutine, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.first_order import hessian, hlrf
from quaybeta.reliability.first_order.gradients import Evaluator
from quaybeta.reliability.first_order.hlrf import FARTHEST, JointStep, Linearisation
from quaybeta.reliability.first_order.search_result import SearchStalled
from quaybeta.reliability.problem import Problem
from quaybeta.spec.methods import Search

T = TypeVar("T")

NO_COMMON_FAILURE = (
    "FORM found no point at which the members all fail. They may never fail together; "
    "sample the system for a bound on its pf."
)

_LONGEST_STEP = 3.0
"""In standard deviations. Nearly opposite planes meet far beyond where they describe Z."""
_STEP_SHARES = (1.0, 0.5, 0.2, 0.05)
"""The line search."""
_PENALTY_MARGIN = 2.0
"""c is this many times its lower limit, so that a step towards failure clearly lowers the merit."""
_MERIT_NOISE_BAND = 2.0
"""In standard deviations of the noise, which must not make a good step look bad."""


@dataclass(frozen=True)
class JointPoint:
    u: Array
    planes: list[Linearisation]
    lambdas: Array


async def side_by_side(problem: Problem, works: Iterable[Coroutine[Any, Any, T]]) -> list[T]:
    tasks = [problem.start(work, runs=0) for work in works]
    return [await task for task in tasks]


class JointSearch:
    """Members that ask for the same points share the model's runs."""

    def __init__(self, system: Problem, members: Sequence[Evaluator], settings: Search) -> None:
        self._system = system
        self._members = members
        self._settings = settings
        self._is_central = False

    async def run(self, start: Array, slopes: Sequence[float]) -> JointPoint:
        """`slopes` are those that the members' Z are expected to have. Raises `SearchStalled`."""
        planes = await self._planes(start, slopes)
        if planes is None:
            raise SearchStalled(
                "FORM got no gradient where the members should all fail: "
                "the model fails or collapses there, or a member's Z does not change."
            )

        H = np.eye(len(start))
        for _ in range(self._settings.max_iterations):
            step = hlrf.joint_step(planes, H)
            if step is None or norm(planes[0].u + step.d) > FARTHEST:
                raise SearchStalled(NO_COMMON_FAILURE)
            if self._is_design_point(planes):
                return JointPoint(planes[0].u + step.d, planes, step.lambdas)

            new_planes = await self._line_search(planes, step)
            H = hessian.jointly_updated(H, planes, new_planes, step.lambdas)
            planes = new_planes
        raise SearchStalled(
            f"FORM found no joint design point in {self._settings.max_iterations} iterations."
        )

    def _is_design_point(self, planes: list[Linearisation]) -> bool:
        noises = [member.noise for member in self._members]
        return hlrf.is_joint_design_point(planes, noises, self._settings.tolerance)

    async def _line_search(
        self, planes: list[Linearisation], step: JointStep
    ) -> list[Linearisation]:
        u = planes[0].u
        d = step.d * _LONGEST_STEP / max(float(norm(step.d)), _LONGEST_STEP)
        d = self._system.as_before("FORM's joint step", d)

        slopes = np.array([plane.slope for plane in planes])
        noises = np.array([member.noise for member in self._members])
        c = _PENALTY_MARGIN * max(step.lambdas.max(), norm(u))

        def merit(at: list[Linearisation], band: float) -> float:
            z = np.array([plane.z for plane in at]) + band * noises
            return float(at[0].u @ at[0].u / 2 + c * np.sum(np.maximum(z, 0) / slopes))

        for share in _STEP_SHARES:
            trial = await self._planes(u + share * d, slopes.tolist())
            if trial is None:
                continue
            if merit(trial, 0) < merit(planes, _MERIT_NOISE_BAND) or self._is_design_point(trial):
                return trial
            if not self._is_central:
                # Strong curvature tilts a forward difference, and with it the step.
                self._is_central = True
                return await self._planes(u, slopes.tolist()) or planes
        raise SearchStalled(
            "FORM found no step that brings it nearer to a joint design point; "
            "the members may never fail together, or a Z may jump or have a kink."
        )

    async def _planes(self, u: Array, slopes: Sequence[float]) -> list[Linearisation] | None:
        works = map(partial(self._plane, u), self._members, slopes)
        planes = await side_by_side(self._system, works)
        if None in planes:
            return None
        return [plane for plane in planes if plane is not None]

    async def _plane(self, u: Array, member: Evaluator, slope: float) -> Linearisation | None:
        if self._is_central:
            at = await member.linearise_centrally(u, slope)
        else:
            at = await member.linearise(u, slope)
        if at is None or at.slope > 0:
            return at
        if at.z >= 0:
            return None
        # A member that fails all around restricts nothing, like any plane that is far enough away.
        return Linearisation(u, at.z, np.eye(len(u))[0] * at.z / (2 * FARTHEST))
