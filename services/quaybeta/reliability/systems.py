"""A system of limit states: sampled as one limit state, or combined from its members' planes."""

import math
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order.equivalent_planes import Component, combine, ditlevsen
from quaybeta.reliability.first_order.form import design_points
from quaybeta.reliability.first_order.joint_search import side_by_side
from quaybeta.reliability.first_order.parallel import intersection
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.spec.methods import Search, Settings, SystemRule
from quaybeta.spec.systems import System

Method = Callable[[Problem], Awaitable[Estimate]]

_NEARLY_PLANE = 0.15
"""A member whose beta differs more from its design point's distance is too curved for a plane."""
_LITTLE_COLLAPSE = 0.1
"""Of a member's pf."""
_MOST_CUT_SETS = 50
"""Each takes a search of its own, and series systems in parallel multiply them."""
_ONE_DOMINATES = 1.25
"""If the members' pfs add up to less than this times the largest, their overlap hardly matters."""


class _Combined(NamedTuple):
    estimate: Estimate
    is_accurate: bool


class Systems:
    """A member is analysed again for each system that holds it, from runs that are stored."""

    def __init__(self, systems: Mapping[str, System], problem_of: Callable[[str], Problem]) -> None:
        self._systems = systems
        self._problem_of = problem_of
        self._scales: dict[str, float] = {}
        self._so_far: dict[str, Estimate] = {}
        """The best estimate of each limit state and system that the job asks for."""

    def leaves(self, name: str) -> list[str]:
        """The limit states in a system and in the systems within it, each once."""
        if name not in self._systems:
            return [name]
        leaves = []
        for member in self._systems[name].members:
            leaves.extend(self.leaves(member))
        return list(dict.fromkeys(leaves))

    def cut_sets(self, name: str) -> list[frozenset[str]] | None:
        """The least sets of limit states that fail a system together. None if too many."""
        if name not in self._systems:
            return [frozenset([name])]
        system = self._systems[name]

        sets: list[frozenset[str]] = []
        for member in system.members:
            of_member = self.cut_sets(member)
            if of_member is None:
                return None
            if system.parallel and sets:
                sets = _least([earlier | each for earlier in sets for each in of_member])
            else:
                sets = _least(sets + of_member)
            if len(sets) > _MOST_CUT_SETS:
                return None
        return sets

    def value(self, name: str, z: Mapping[str, Array]) -> Array:
        """Z of a system or a limit state, from that of its leaves."""
        if name not in self._systems:
            return z[name]
        system = self._systems[name]
        members = np.array([self._scaled_value(member, z) for member in system.members])

        # One member can decide the outcome while another has no value.
        if system.series:
            value = np.fmin.reduce(members)
            decided = value < 0
        else:
            value = np.fmax.reduce(members)
            decided = value >= 0
        complete = ~np.isnan(members).any(axis=0)
        return np.where(complete | decided, value, np.nan)

    async def estimate(self, problem: Problem, settings: Settings, method: Method) -> Estimate:
        """Of a limit state or a system that the job asks for."""
        name = problem.name

        def report(estimate: Estimate) -> None:
            if math.isfinite(estimate.beta):
                self._so_far[name] = replace(estimate, converged=False)
            problem.report(estimate)

        try:
            estimate = await self._estimate(replace(problem, report=report), settings, method)
        except OutOfBudget:
            combined = await self._from_members_so_far(problem)
            if combined is None:
                raise
            estimate = combined.estimate
            if not (combined.is_accurate and settings.system_rule is not SystemRule.SAMPLE):
                report(estimate)
                raise
        self._so_far[name] = estimate
        return estimate

    async def _estimate(self, problem: Problem, settings: Settings, method: Method) -> Estimate:
        if problem.name not in self._systems:
            return await method(problem)

        if isinstance(settings, Search) and self._systems[problem.name].parallel:
            return await self._by_joint_design_points(problem, settings)
        if settings.system_rule is not SystemRule.SAMPLE:
            members = await self._members(problem, settings, method)
            combined = _combined(self._systems[problem.name], members)
            if combined.is_accurate or settings.system_rule is SystemRule.COMBINE:
                return combined.estimate
        await self.scale(problem)
        return await method(problem)

    async def _from_members_so_far(self, problem: Problem) -> _Combined | None:
        """For a series system that the budget has cut short before it had samples of its own."""
        system = self._systems.get(problem.name)
        own = self._so_far.get(problem.name)
        if system is None or system.parallel or problem.case or (own and own.cov is not None):
            return None

        if problem.shared:
            await problem.shared.until_ended(system.members)
        if not all(member in self._so_far for member in system.members):
            return None
        return _combined(system, [self._so_far[member] for member in system.members])

    async def scale(self, problem: Problem) -> None:
        """Before a system is sampled, make |Z| of each leaf 1 at the origin, whatever its unit."""
        if problem.name not in self._systems:
            return
        for leaf in self.leaves(problem.name):
            origin = np.zeros((1, problem.dimension))
            z = await self._problem_of(leaf).evaluate_near(origin)
            size = abs(float(z[0]))
            self._scales[leaf] = size if 0 < size < math.inf else 1.0

    def _scaled_value(self, member: str, z: Mapping[str, Array]) -> Array:
        if member in self._systems:
            return self.value(member, z)
        return z[member] / self._scales[member]

    async def _by_joint_design_points(self, problem: Problem, settings: Search) -> Estimate:
        cut_sets = self.cut_sets(problem.name)
        if cut_sets is None:
            why = (
                f"It can fail in over {_MOST_CUT_SETS} ways, which is too many for FORM; sample it."
            )
            return Estimate(method=settings.type, warnings=(why,))

        leaves = self.leaves(problem.name)
        searches = [design_points(self._problem_of(leaf), settings) for leaf in leaves]
        own = dict(zip(leaves, await side_by_side(problem, searches), strict=True))

        works = []
        for cut_set in cut_sets:
            members = {leaf: own[leaf] for leaf in leaves if leaf in cut_set}
            works.append(intersection(problem, members, settings))
        found = await side_by_side(problem, works)
        return _any_of([estimate for estimates in found for estimate in estimates])

    async def _members(
        self, problem: Problem, settings: Settings, method: Method
    ) -> list[Estimate]:
        members = self._systems[problem.name].members
        works = [self._estimate(self._problem_of(member), settings, method) for member in members]
        return await side_by_side(problem, works)


def _least(sets: list[frozenset[str]]) -> list[frozenset[str]]:
    """Each once, and none that holds another."""
    return [each for each in dict.fromkeys(sets) if not any(other < each for other in sets)]


def _any_of(ways: list[Estimate]) -> Estimate:
    """The ways in which a parallel system can fail are in series with each other."""
    if len(ways) == 1:
        return ways[0]
    warnings = tuple(dict.fromkeys(warning for way in ways for warning in way.warnings))
    known = sorted((way for way in ways if way.alpha is not None), key=lambda way: way.beta)
    if not known:
        return Estimate(method="hohenbichler", warnings=warnings)

    planes = [Component(way.beta, way.alpha) for way in known if way.alpha is not None]
    beta, alpha = combine(planes, series=True)
    steps = [step for way in known for step in way.steps]
    return Estimate(
        method="hohenbichler",
        converged=all(way.converged for way in ways),
        beta=beta,
        pf=float(ndtr(-beta)),
        u=known[0].u,
        alpha=alpha,
        further=tuple(way.u for way in known[1:] if way.u is not None),
        steps=(*steps, "These ways to fail were combined in series."),
        warnings=warnings,
    )


def _combined(system: System, members: list[Estimate]) -> _Combined:
    named = zip(system.members, members, strict=True)
    unconverged = [name for name, member in named if not member.converged]
    warnings = []
    if unconverged:
        warnings.append(f"Not converged among its members: {', '.join(unconverged)}.")

    planes = []
    for member in members:
        if member.alpha is None or not math.isfinite(member.beta):
            why = warnings or ["A member has no design point."]
            estimate = Estimate(method="hohenbichler", warnings=tuple(why))
            return _Combined(estimate, is_accurate=False)
        planes.append(Component(member.beta, member.alpha))

    beta, alpha = combine(planes, series=bool(system.series))
    if system.series:
        arrangement = "series"
        bounds = ditlevsen(planes)
        is_accurate = not unconverged and _planes_suffice(members)
    else:
        arrangement = "parallel"
        bounds = None
        is_accurate = False
        warnings.append(
            "Planes at the members' own design points can be far off for a parallel system; "
            "sample it."
        )

    estimate = Estimate(
        method="hohenbichler",
        converged=not unconverged,
        beta=beta,
        pf=float(ndtr(-beta)),
        u=-beta * alpha,
        alpha=alpha,
        system_bounds=bounds,
        steps=(f"Combined from its members' results, in {arrangement}.",),
        warnings=tuple(warnings),
    )
    return _Combined(estimate, is_accurate)


def _planes_suffice(members: list[Estimate]) -> bool:
    """For a series system: every member is nearly a plane, or one of them decides its pf."""
    pfs = [member.pf for member in members]
    one_dominates = sum(pfs) < _ONE_DOMINATES * max(pfs)
    return one_dominates or all(_is_nearly_plane(member) for member in members)


def _is_nearly_plane(member: Estimate) -> bool:
    """One plane cannot hold several ways to fail, nor a collapse that all members share."""
    if member.u is None or member.further or (member.collapse_share or 0) > _LITTLE_COLLAPSE:
        return False
    return abs(float(np.linalg.norm(member.u)) - abs(member.beta)) < _NEARLY_PLANE
