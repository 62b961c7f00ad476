"""The first-order reliability method (FORM).

Sources
    Hasofer and Lind (1974), J. Eng. Mech. Div. 100(1), 111-121: the reliability index.
    Rackwitz and Fiessler (1978), Comput. Struct. 9(5), 489-494: the iteration, known as HL-RF.
    Zhang and Der Kiureghian (1995), Two improved algorithms for reliability analysis: the merit
    function of the improved HL-RF method.

Symbols
    u       a point of standard normal space, whose origin is at the medians of the variables
    Z       the limit state function, negative for failure; z is its value at u
    slope   |grad Z| at u
    normal  grad Z / slope, the unit vector towards safety
    d       the step from one u to the next
    H       the Hessian of the Lagrangian |u|^2 / 2 + lambda Z / slope, as far as it is known
    c       the penalty on |z| in the merit function
    sigma   the standard deviation of the noise in Z
    e       the standard error that this noise leaves in the direction of the normal, in radians

Equations (the numbers are those that the code refers to, not the papers')
    The design point u* is the point of Z = 0 that is nearest to the origin. Then

        beta = |u*|,   alpha = -u* / beta,   pf = Phi(-beta).                               (1)

    If the origin itself fails, the search is made on -Z, and beta is negative. Each step is one of
    sequential quadratic programming. It minimises u.d + d.H.d / 2 on the tangent plane
    z + grad Z . d = 0, which gives

        lambda = (z / slope - normal . H^-1 u) / (normal . H^-1 normal),                    (2)
        d = -H^-1 (u + lambda normal).                                                      (3)

    H is learnt by BFGS from the gradients. It starts as I, for which this is the HL-RF step:

        u + d = (normal . u - z / slope) normal.

    A step is taken if it lowers the merit function, and is otherwise shortened:

        m(u) = |u|^2 / 2 + c |z|,   with c > |u| / slope.                                   (4)

    At the point from which the step starts, |z| counts as |z| + 2 sigma, so that noise does not
    make a good step look bad.

    The search has converged when u lies on Z = 0 and the normal there points at the origin:

        |z| <= tolerance slope + 2.5 sigma,                                                 (5)
        u . normal <= tolerance,                                                            (6)
        sqrt(v . D^-1 v) / max(|u|, 1) <= tolerance + 2 min(e, 0.2).                        (7)

    v = u - (u . normal) normal is the part of u along the plane. With D = I, the left side of (7)
    is the sine of the angle between u and the normal. Where the curvature was measured,
    D = max(diag H, 1), since an angle along a strongly curved axis costs little in beta. On a model
    without noise, sigma and e are 0. The design point that is reported is u + d.

    If only part of the gradient was measured, the rest may turn the normal by an angle r. The left
    side of (7) is then sqrt(left side^2 + r^2).

Beyond the sources
    In a corner, where two branches of Z = 0 meet, no single normal can satisfy (7). The search has
    converged there when (5) holds at half the tolerance and the step ends on both planes. On a
    noisy model, the mean of several more runs must then confirm that Z is 0. A Z that nears 0 only
    slowly must change its sign close to u. And no run may have failed nearer to the origin than the
    design point.

    On a model without noise, `partial_gradient.py` takes a gradient in fewer runs and adds what it
    leaves out to (7), and `last_step.py` judges (7) at the end of a short step by one run.

Equations (2) to (7) are in `hlrf.py`. `search.py` repeats the step, with `hessian.py`, `corners.py`
and `noise.py`. This file decides where searches start and whether their end is believed.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order import multistart
from quaybeta.reliability.first_order.equivalent_planes import Component, combine
from quaybeta.reliability.first_order.gradients import Evaluator, step_without_noise
from quaybeta.reliability.first_order.noise import first_points
from quaybeta.reliability.first_order.search import DesignPointSearch
from quaybeta.reliability.first_order.search_result import SearchResult, collapsed_at
from quaybeta.reliability.first_order.start import search_from
from quaybeta.reliability.problem import NO_VALUES, NoValues, Problem
from quaybeta.reliability.sphere import moved_outward
from quaybeta.spec.methods import Form, Search

CORNER_WARNING = "Z = 0 has a corner or sharp bend at the design point, so FORM overestimates pf."

_NEAR_THE_ORIGIN = 0.5
"""Within this distance the direction of u is mostly error, so alpha is taken from the gradient."""
_NOTABLE_IN_BETA = 0.01
"""Further design points that lower beta by less than this get no warning."""
_CLEARLY_NEARER = 0.05
"""In standard deviations. The runs around a design point must not count as nearer than it."""
_CLEARLY_FAILED = 4.0
"""In standard deviations of the noise, which must not make a safe run count as failed."""
_MOST_RESTARTS = 2
"""From failed runs that disprove the design point. This bounds the runs on an erratic Z."""
_LEAST_DISTANCE_TO_FOLLOW = 1.0
"""Nearer to the origin, a small change of the problem can change the sign of beta."""
_MOST_RADIAL_STEPS = 3
"""A start that these do not bring to Z = 0 is better served by a gradient."""


@dataclass(frozen=True)
class DesignPoints:
    """What the searches found, and in `evaluator` every value that they saw on the way."""

    evaluator: Evaluator
    nearest: SearchResult
    others: tuple[SearchResult, ...] = ()

    def estimate(self) -> Estimate:
        return replace(
            _estimate(self.nearest, self.evaluator.sign),
            converged=self.nearest.converged,
            further=tuple(other.point for other in self.others),
            warnings=tuple(self._warnings()),
        )

    def _warnings(self) -> list[str]:
        warnings = []
        if self.nearest.why_unconverged:
            warnings.append(self.nearest.why_unconverged)
        if self.nearest.corner:
            warnings.append(CORNER_WARNING)

        if self.others and self.evaluator.sign > 0:
            together = self._beta_in_series()
            if self.nearest.distance - together > _NOTABLE_IN_BETA:
                warnings.append(
                    f"This is the nearest of {len(self.others) + 1} design points; "
                    f"together they give beta {together:.2f}."
                )

        _, z = self.evaluator.history()
        errors = int(np.isnan(z).sum())
        if errors:
            warnings.append(f"FORM stepped around {errors} points that had no value.")
        return warnings

    def _beta_in_series(self) -> float:
        estimates = [_estimate(found, sign=1.0) for found in (self.nearest, *self.others)]
        planes = [Component(each.beta, each.alpha) for each in estimates if each.alpha is not None]
        return combine(planes, series=True).beta


def _estimate(found: SearchResult, sign: float) -> Estimate:
    """Equation (1). `sign` is that of Z at the origin."""
    if found.u is None or found.normal is None:
        return Estimate(method="form")

    beta = sign * found.distance
    if found.distance > _NEAR_THE_ORIGIN:
        alpha = -found.u / beta
    else:
        alpha = sign * found.normal
    return Estimate(
        method="form",
        beta=beta,
        pf=float(ndtr(-beta)),
        u=found.u,
        alpha=alpha,
        collapse_share=1.0 if found.collapse else None,
    )


async def form(problem: Problem, settings: Form) -> Estimate:
    points = await design_points(problem, settings)
    return points.estimate()


async def design_points(problem: Problem, settings: Search) -> DesignPoints:
    """Search from the start, then from elsewhere, and check the nearest result with all runs."""
    evaluator = new_evaluator(problem, settings)
    start = problem.start_point
    if start is None:
        start = np.zeros(problem.dimension)
    origin = 0 * start

    await evaluator.values(np.vstack([origin, first_points(problem, start)]))
    z_at_origin = _value_nearest_the_origin(evaluator)
    if z_at_origin < 0:
        evaluator.sign = -1.0
    if math.isinf(z_at_origin):
        why = (
            "The structure collapses at the medians of the variables, so FORM has nowhere to start."
        )
        return DesignPoints(evaluator, SearchResult(None, why_unconverged=why))

    found = await _search_with_reports(start, evaluator, settings)
    if not found.converged and start.any():
        found = _better(found, await _search_with_reports(origin, evaluator, settings))

    found, *others = await multistart.with_further(found, evaluator, settings, abs(z_at_origin))
    found = await _checked_against_all_runs(found, evaluator, settings)
    relevant = tuple(other for other in others if multistart.matters(other, found))
    return DesignPoints(evaluator, found, relevant)


async def follow(problem: Problem, settings: Search, neighbour: DesignPoints) -> DesignPoints:
    """As `design_points`, in fewer runs, for a problem that differs little from its neighbour's."""
    start = problem.start_point
    if start is None or not _can_follow(neighbour.nearest, start):
        return await design_points(problem, settings)

    evaluator = new_evaluator(problem, settings)
    evaluator.sign = neighbour.evaluator.sign
    evaluator.noise = neighbour.evaluator.noise
    slope = neighbour.nearest.slope

    start = await _moved_to_the_surface(start, evaluator, slope, settings.tolerance)
    at = await evaluator.tangent_plane(start, slope)
    if at is not None:
        search = DesignPointSearch(evaluator, settings.tolerance)
        found = await search.run(at, settings.max_iterations)
        if found.converged and nearer_failure(evaluator, found) is None:
            return DesignPoints(evaluator, found)
    return await design_points(problem, settings)


def nearer_failure(evaluator: Evaluator, found: SearchResult) -> Array | None:
    """The nearest run beyond Z = 0, if it is nearer than the design point and so disproves it."""
    u, z = evaluator.history()
    failed = z < -_CLEARLY_FAILED * evaluator.noise
    nearer = norm(u, axis=1) < found.distance - _CLEARLY_NEARER
    off_the_origin = u.any(axis=1)
    disproving = u[failed & nearer & off_the_origin]
    if not len(disproving):
        return None
    return np.asarray(disproving[np.argmin(norm(disproving, axis=1))])


async def _checked_against_all_runs(
    found: SearchResult, evaluator: Evaluator, settings: Search
) -> SearchResult:
    """Search again from a run that disproves the design point. One that remains is the result."""
    for _ in range(_MOST_RESTARTS):
        nearer = nearer_failure(evaluator, found)
        if nearer is None or math.isinf(await evaluator.value(nearer)):
            break
        found = _better(found, await _search_with_reports(nearer, evaluator, settings))

    nearer = nearer_failure(evaluator, found)
    if nearer is None:
        return found
    if math.isinf(await evaluator.value(nearer)):
        return collapsed_at(nearer)
    why = "Z changes sign nearer to the origin than FORM could follow."
    return SearchResult(nearer, -nearer / norm(nearer), why)


async def _search_with_reports(
    start: Array, evaluator: Evaluator, settings: Search
) -> SearchResult:
    def report(guess: SearchResult, progress: float) -> None:
        evaluator.problem.report(replace(_estimate(guess, evaluator.sign), progress=progress))

    return await search_from(start, evaluator, settings, report)


def _better(first: SearchResult, second: SearchResult) -> SearchResult:
    """The one that converged, and otherwise the nearer."""
    return min(first, second, key=lambda found: (not found.converged, found.distance))


def new_evaluator(problem: Problem, settings: Search) -> Evaluator:
    step = step_without_noise(settings.tolerance, problem.dimension)
    return Evaluator(problem, step=max(step, problem.least_step))


def _value_nearest_the_origin(evaluator: Evaluator) -> float:
    u, z = evaluator.history()
    if np.isnan(z).all():
        raise NoValues(NO_VALUES)
    distances = np.where(np.isnan(z), np.inf, norm(u, axis=1))
    return float(z[np.argmin(distances)])


def _can_follow(neighbour: SearchResult, start: Array) -> bool:
    if not (neighbour.converged and neighbour.slope > 0):
        return False
    too_near = norm(start) < _LEAST_DISTANCE_TO_FOLLOW
    on_the_other_side = start @ neighbour.point <= 0
    return not (too_near or on_the_other_side)


async def _moved_to_the_surface(
    u: Array, evaluator: Evaluator, slope: float, tolerance: float
) -> Array:
    """Newton steps along the ray cost one run each, and often save all gradients but one."""
    close_enough = tolerance / 2 + evaluator.noise / slope
    for _ in range(_MOST_RADIAL_STEPS):
        outward = await evaluator.value(u) / slope
        too_far_to_trust = norm(u) / 2
        if not close_enough < abs(outward) < too_far_to_trust:
            break
        u = moved_outward(u, outward)
    return u
