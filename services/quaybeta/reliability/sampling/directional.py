"""Directional sampling: pf is the mean, over rays from the origin, of the chance to fail on one.

Bjerager (1988), "Probability integration by directional simulation", Journal of Engineering
Mechanics 114.

    pf = E[P(failure | a)],  with P(failure | a) = 1 - F(r^2) if Z(r a) = 0 has one root

    a  a direction that is uniform on the unit sphere
    r  the distance along it to Z = 0
    F  the chi-square distribution, with a degree of freedom for each variable

That holds for a safe origin. In general, each stretch of the ray that fails adds its probability.

This file plans and starts the rays. `rays.py` traces one, and `ray_tally.py` has the mean, its cov
and the rule for stopping.

Rays advance side by side, but are counted in the order in which they were drawn, and every ray that
is started is counted. Safe rays finish sooner, so counting whichever finish first would give too
low a pf. They are planned in groups. Each group is planned from the rays up to the group before
last, so that two groups are always under way.

The search along a ray starts as cheaply as a smooth Z allows. If `ray_checks.py` shows that this
biases pf, the same rays are searched again more closely: first with every root bracketed, and if
that is not enough, at random radii. A model's earlier runs on those rays are reused.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import NO_VALUES, NoValues, OutOfBudget, Problem
from quaybeta.reliability.sampling.best_so_far import BestSoFar
from quaybeta.reliability.sampling.directions import EVEN_UP_TO, REPLICATES, directions
from quaybeta.reliability.sampling.mixture import Mixture
from quaybeta.reliability.sampling.ray_checks import RayChecks
from quaybeta.reliability.sampling.ray_search import RaySearch
from quaybeta.reliability.sampling.ray_tally import LOWEST_PROBABILITY, RayTally
from quaybeta.reliability.sampling.rays import PlannedRay, Ray, probe_radii
from quaybeta.reliability.scheduler import Task
from quaybeta.reliability.streams import Stream
from quaybeta.spec.methods import Directional

_GROUPS_UNDER_WAY = 2
_SMALLEST_GROUP = 48
"""Four rays of each replicate. Smaller groups would leave slots idle."""
_RUNS_FOR_ROOTS = 3
"""Set aside for a ray beside its scan. This is what refining a root usually takes."""
_AMPLE_RUNS_PER_RAY = 20
"""On a tighter budget no probe is run ahead, since its ray might never be finished."""

_POINTS_AROUND_ORIGIN = 6
_SPREAD_AROUND_ORIGIN = 0.3
"""These tell a model that fails at the medians alone from one that fails everywhere."""

_FIRST_FINE_SCAN = 5
_EARLY_RAYS = 512
_EARLY_FINE_INTERVAL = 11
_LATE_FINE_INTERVAL = 31
"""One ray in so many is scanned finely. They are prime, so that every replicate has its turn."""
_OFF_CENTRE_WEIGHT = 2
"""A ray with a greater weight points away from all failures found so far."""
_LEAST_WEIGHT = 0.1
"""A ray with a low weight may find its roots less closely, but no less than one with this."""

_WORTH_IF_BIASED = 4
"""In effective rays. They give a cov of 0.5, which is about the bias that stairs in Z cause."""
_BIASED = "This estimate is known to be biased, and its rays were still being searched again."


class _Group(NamedTuple):
    """All that is needed to draw the same rays again."""

    size: int
    p_rare: float
    density: Mixture | None
    batch_weight: float


async def directional(problem: Problem, settings: Directional) -> Estimate:
    settings = settings.model_copy(update={"batch": min(settings.batch, problem.most_at_once)})
    far_probes = _start_far_probes(problem, settings)
    z_at_origin = await _value_at_origin(problem)

    groups: list[_Group] = []
    so_far = BestSoFar(problem)
    search = RaySearch(fine=problem.dimension == 1)
    while True:
        sampler = _RaySampler(problem, settings, z_at_origin, search, groups, so_far)
        await sampler.run()
        if sampler.search_needed == search:
            break
        search = sampler.search_needed
        so_far.steps = search.steps
        biased = replace(sampler.tally.estimate(), warnings=(_BIASED,))
        so_far.hold(biased, min(sampler.tally.worth, _WORTH_IF_BIASED))

    await far_probes
    return replace(_conclude(sampler.tally, settings), steps=search.steps)


def group_size(settings: Directional, planned: int, missing: float) -> int:
    """Whole rounds of the replicates. A group adds at most half to the rays planned so far."""
    wanted = max(_SMALLEST_GROUP, min(missing, planned / 2))
    size = min(wanted, settings.batch / _GROUPS_UNDER_WAY)
    return min(REPLICATES * math.ceil(size / REPLICATES), settings.max_rays - planned)


def is_scanned_finely(number: int) -> bool:
    """Whether this ray is one of those that check the coarse scan."""
    interval = _LATE_FINE_INTERVAL
    if number < _EARLY_RAYS:
        interval = _EARLY_FINE_INTERVAL
    return number % interval == _FIRST_FINE_SCAN


def plan_ray(
    direction: Array, weight: float, batch_weight: float, p_rare: float, fine: bool
) -> PlannedRay:
    """`p_rare` is a low estimate of the probability that is being sampled."""
    n = len(direction)
    if n > EVEN_UP_TO and weight > _OFF_CENTRE_WEIGHT and not fine:
        # Another way to fail would first show far out on such a ray.
        radii = probe_radii(n, LOWEST_PROBABILITY, fine)
    else:
        radii = probe_radii(n, p_rare, fine)
    return PlannedRay(direction, weight, batch_weight, p_rare / max(weight, _LEAST_WEIGHT), radii)


def _start_far_probes(problem: Problem, settings: Directional) -> Task[Array]:
    """The rays must wait for Z at the origin. Meanwhile their last probes fill the slots."""
    a, _ = directions(problem, 0, group_size(settings, 0, 0), None)
    if not problem.model_dimension or problem.allowance < _AMPLE_RUNS_PER_RAY * len(a):
        a = a[:0]
    r = probe_radii(problem.dimension, LOWEST_PROBABILITY, fine=False)[-1]
    return problem.start(problem.evaluate(r * a), runs=len(a))


async def _value_at_origin(problem: Problem) -> float:
    """NaN if the model fails just there. If it fails all around too, sampling is of no use."""
    n = problem.dimension
    values = await problem.evaluate_near(np.zeros((1, n)))
    z = float(values[0])
    if math.isnan(z):
        u = problem.rng(Stream.DIRECTIONAL_ORIGIN).normal(size=(_POINTS_AROUND_ORIGIN, n))
        around = await problem.evaluate(_SPREAD_AROUND_ORIGIN * u)
        if np.isnan(around).all():
            raise NoValues(NO_VALUES)
    return z


def _conclude(tally: RayTally, settings: Directional) -> Estimate:
    estimate = tally.estimate()
    if not tally.worth:
        return estimate
    if tally.rays < tally.needed(settings.target_cov):
        most = settings.max_rays
        reason = f"Sampling stopped at its limit of {most} rays, before the target cov."
        return replace(estimate, warnings=(reason, *estimate.warnings))
    converged = tally.half_p_unknown <= settings.target_cov * tally.p_rare
    return replace(estimate, converged=converged)


class _RaySampler:
    """Samples to the target, unless its search along the rays proves to be too coarse.

    It begins with the `groups` of earlier samplers, and adds its own to them. So all samplers
    together keep within `max_rays`.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Directional,
        z_at_origin: float,
        search: RaySearch,
        groups: list[_Group],
        so_far: BestSoFar,
    ) -> None:
        self.tally = RayTally(problem.dimension, z_at_origin, search.sampled)
        self.search_needed = search
        self._problem = problem
        self._settings = settings
        self._z_at_origin = z_at_origin
        self._search = search
        self._groups = groups
        self._so_far = so_far

        self._groups_planned = 0
        self._planned = 0
        self._started = 0
        self._group_sizes: deque[int] = deque()
        self._waiting: deque[PlannedRay] = deque()
        self._under_way: deque[tuple[Task[Ray], PlannedRay]] = deque()
        self._budget_ended = False
        self._checks = RayChecks(problem)

    async def run(self) -> None:
        self._plan_groups()
        while self._group_sizes:
            try:
                group = await self._count_group(self._group_sizes.popleft())
            finally:
                # The rays so far also count if the budget ends within a group.
                self._report()

            # A group's checks run beside the next group, so only the last ones add a wait.
            earlier = len(self._checks.under_way)
            if self.search_needed == self._search:
                self._checks.start(group, self.tally.side, number=self.tally.rays)
            await self._finish_checks(earlier)
            self._plan_groups()
        await self._finish_checks(len(self._checks.under_way))

    def _plan_groups(self) -> None:
        settings = self._settings
        while len(self._group_sizes) < _GROUPS_UNDER_WAY and self.search_needed == self._search:
            wanted = min(self.tally.needed(settings.target_cov), settings.max_rays)
            missing = wanted - self._planned
            if missing <= 0:
                return
            if self._groups_planned == len(self._groups):
                size = group_size(settings, self._planned, missing)
                p_rare = self.tally.low_estimate()
                self._groups.append(_Group(size, p_rare, *self.tally.sampling_density()))
            self._plan_group(self._groups[self._groups_planned])

    def _plan_group(self, group: _Group) -> None:
        vectors, weights = directions(self._problem, self._planned, group.size, group.density)
        for direction, weight in zip(vectors, weights.tolist(), strict=True):
            fine = self._search.fine or is_scanned_finely(self._planned)
            plan = plan_ray(direction, weight, group.batch_weight, group.p_rare, fine)
            self._waiting.append(plan)
            self._planned += 1
        self._group_sizes.append(group.size)
        self._groups_planned += 1

    async def _count_group(self, size: int) -> list[tuple[Ray, PlannedRay]]:
        group: list[tuple[Ray, PlannedRay]] = []
        while len(group) < size and not self._budget_ended:
            await self._start_rays()
            group += await self._count_next_ray()
        if not self._budget_ended:
            return group

        while self._under_way:
            await self._count_next_ray()
        raise OutOfBudget

    async def _start_rays(self) -> None:
        problem = self._problem
        while self._waiting and len(self._under_way) < self._settings.batch:
            plan = self._waiting[0]
            runs = len(plan.radii) + _RUNS_FOR_ROOTS
            if problem.allowance < runs and self._under_way:
                return
            if not await problem.afford(runs):
                raise OutOfBudget
            work = self._search.along(problem, plan, self._z_at_origin, self._started)
            self._under_way.append((problem.start(work, runs), plan))
            self._waiting.popleft()
            self._started += 1

    async def _count_next_ray(self) -> list[tuple[Ray, PlannedRay]]:
        """That ray, or none if the budget ended within its scan."""
        task, plan = self._under_way.popleft()
        try:
            ray = await task
        except OutOfBudget:
            self._budget_ended = True
            return []

        self.tally.add(ray, plan.direction, plan.weight, plan.batch_weight)
        self._budget_ended |= ray.cut_short
        if ray.needs_fine_scan:
            self.search_needed = replace(self.search_needed, fine=True)
        return [(ray, plan)]

    async def _finish_checks(self, groups: int) -> None:
        for _ in range(groups):
            await self._checks.finish_oldest()
        if self._checks.bias.matters(self._settings.target_cov):
            closer = self._search.closer()
            self.search_needed = replace(closer, fine=closer.fine or self.search_needed.fine)

    def _report(self) -> None:
        progress = self.tally.rays / self.tally.needed(self._settings.target_cov)
        self._so_far.report(replace(self.tally.estimate(), progress=progress), self.tally.worth)
