"""How closely directional sampling searches along its rays, from the cheapest way to the surest."""

from dataclasses import dataclass, replace

from quaybeta.reliability.problem import Problem
from quaybeta.reliability.sampling.rays import PlannedRay, Ray, sample_ray, trace


@dataclass(frozen=True)
class RaySearch:
    fine: bool = False
    """Whether every ray is scanned finely. Z seldom changes sign twice between coarse probes."""
    shortcut: bool = True
    """Whether an interpolated root may be accepted before its bracket is narrow."""
    sampled: bool = False
    """Whether random radii take the place of roots."""

    def closer(self) -> "RaySearch":
        """What to try when this search has proved to be biased."""
        if self.shortcut:
            return replace(self, shortcut=False)
        return RaySearch(fine=True, shortcut=False, sampled=True)

    @property
    def steps(self) -> tuple[str, ...]:
        """What the result says about it."""
        if self.sampled:
            return ("Z changes sign too often to find its roots, so each ray was sampled.",)
        if not self.shortcut:
            return ("Z does not pass smoothly through 0, so every root was bracketed closely.",)
        return ()

    async def along(
        self, problem: Problem, plan: PlannedRay, z_at_origin: float, number: int
    ) -> Ray:
        """Searches the ray with this `number`."""
        if self.sampled:
            rng = problem.rng("directional radii", number)
            return await sample_ray(problem, plan.direction, plan.radii, rng)
        return await trace(
            problem, plan.direction, z_at_origin, plan.radii, plan.p_rare, self.shortcut
        )
