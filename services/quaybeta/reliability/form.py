"""The first-order reliability method: beta is the distance from the origin to the nearest point of Z = 0."""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr

from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import NoValues, Problem
from quaybeta.reliability.search import COLLAPSE_GOVERNS, Found, Search
from quaybeta.reliability.survey import Plane, Survey
from quaybeta.reliability.tasks import Array
from quaybeta.spec.methods import Form

_NEARER = 0.05


async def form(problem: Problem, settings: Form) -> Estimate:
    survey = Survey(problem, step=settings.tolerance / 2)
    start = np.zeros(problem.dimension)
    await survey.prepare(start)
    at_origin = _origin_value(survey)
    survey.sign = -1.0 if at_origin < 0 else 1.0
    if math.isinf(at_origin):
        warning = "The structure collapses at the medians of the variables, so FORM has nowhere to start."
        return Estimate(method="form", warnings=(warning,))
    found = await _search_from(start, survey, settings)
    for _ in range(2):
        if (nearer := _nearer_failure(survey, found)) is None or math.isinf(await survey.value(nearer)):
            break
        found = min(found, await _search_from(nearer, survey, settings), key=_rank)
    if (nearer := _nearer_failure(survey, found)) is not None:
        collapsed = math.isinf(await survey.value(nearer))
        trouble = COLLAPSE_GOVERNS if collapsed else "Z changes sign nearer to the origin than FORM could follow."
        found = Found(nearer, -nearer / norm(nearer), trouble, collapse=collapsed)
    return replace(_estimate(found, survey.sign), converged=found.trouble is None, warnings=_warnings(found, survey))


def _origin_value(survey: Survey) -> float:
    """Or else that of the nearest point that has one."""
    u, z = survey.history()
    if np.isnan(z).all():
        raise NoValues("The limit state has no value at or near the medians of the variables.")
    return float(z[np.argmin(np.where(np.isnan(z), np.inf, norm(u, axis=1)))])


async def _search_from(start: Array, survey: Survey, settings: Form) -> Found:
    plane = await survey.first_plane(start)
    if plane is None or plane.slope <= 1e-3 * abs(plane.z) / 36:
        plane = await _leave_flat(survey, start)
    if plane is None:
        return Found(None, trouble="FORM found no gradient: Z does not fall, or the model fails, around the start.")
    iterations = itertools.count(1)

    def report(guess: Found) -> None:
        # Most searches take three to five iterations.
        done = next(iterations)
        survey.problem.report(replace(_estimate(guess, survey.sign), progress=done / max(4, done + 1)))

    search = Search(survey, settings.tolerance, report)
    return await search.run(plane, settings.max_iterations)


async def _leave_flat(survey: Survey, start: Array) -> Plane | None:
    """Look around on growing spheres for a lower place that has a gradient."""
    here = await survey.value(start)
    rng = survey.problem.rng(0)
    for radius in (1.0, 2.5, 4.5, 7.0):
        directions = rng.normal(size=(min(len(start) + 2, 12), len(start)))
        u = start + radius * np.vstack([directions, -directions]) / np.tile(norm(directions, axis=1), 2)[:, None]
        z = await survey.values(u)
        z[~np.isfinite(z)] = np.inf
        if np.isfinite(z.min()) and not z.min() >= here:
            plane = await survey.first_plane(u[np.argmin(z)])
            if plane and plane.slope:
                return plane
    return None


def _nearer_failure(survey: Survey, found: Found) -> Array | None:
    """A run on the other side of Z = 0 that is nearer to the origin than the design point, which disproves it."""
    u, z = survey.history()
    nearer = u[(z < -4 * survey.noise) & (norm(u, axis=1) < found.distance - _NEARER)]
    return nearer[np.argmin(norm(nearer, axis=1))] if len(nearer) else None


def _rank(found: Found) -> tuple[bool, float]:
    return found.trouble is not None, found.distance


def _estimate(found: Found, sign: float) -> Estimate:
    if found.u is None or found.normal is None:
        return Estimate(method="form")
    beta = sign * found.distance
    # Close to the origin the gradient tells the direction better than the point does.
    alpha = -found.u / beta if found.distance > 0.5 else sign * found.normal
    share = 1.0 if found.collapse else None
    return Estimate(method="form", beta=beta, pf=float(ndtr(-beta)), u=found.u, alpha=alpha, collapse_share=share)


def _warnings(found: Found, survey: Survey) -> tuple[str, ...]:
    warnings = [found.trouble] if found.trouble else []
    if found.corner:
        warnings.append("Z = 0 has a corner or sharp bend at the design point, so FORM overestimates pf.")
    if errors := int(np.isnan(survey.history()[1]).sum()):
        warnings.append(f"FORM stepped around {errors} points that had no value.")
    return tuple(warnings)
