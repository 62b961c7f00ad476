"""FORM's iteration: test the point, take a step, and shorten the step if it does not help.

The equations and symbols are at the top of `form.py`.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.first_order import (
    corners,
    hessian,
    hlrf,
    last_step,
    noise,
    partial_gradient,
)
from quaybeta.reliability.first_order.gradients import Evaluator
from quaybeta.reliability.first_order.hlrf import FARTHEST, HlrfStep, Linearisation
from quaybeta.reliability.first_order.search_result import SearchResult, SearchStalled, collapsed_at
from quaybeta.reliability.floats import TINY

Report = Callable[[SearchResult, float], None]
"""Takes each guess at the design point, and the share of the search that is done."""
ResultOrNext = SearchResult | Linearisation
"""The end of the search, or the point from which it goes on."""

# Lengths are in standard deviations of u.
_LARGEST_TRUST_RADIUS = 6.0
"""A nearly flat Z must not send the model to inputs that are far outside its range."""
_LEAST_TRUST_RADIUS = 0.1
"""One very short step must not make all later ones short."""
_TRUST_BEYOND_A_SHORT_STEP = 1.5
"""The step after a shortened one may be this much longer, as a longer one has just failed."""
_STEP_SHARES = ((0.7, 0.45, 0.2), (0.08, 0.02))
"""The line search, in two parallel batches, since a round costs more time than a run."""
_MOST_GRADIENTS_IN_A_BATCH = 2
"""Of the line search. This bounds the runs where the model fails all around."""
_MOST_RETRIES = 2
"""Of a step from one point with one more cutting plane, before the line search takes over."""
_MOST_RESTARTS = 2
"""After line searches that found nothing. More would waste runs on a Z that jumps."""
_SIDESTEP = 0.05
"""A restart moves aside by a multiple of this, to get off a kink."""
_COLLAPSE_NEARBY = 0.4
"""A collapsed run further from the search than this may lie beside its path."""
_COLLAPSE_CLEARLY_NEARER = 0.2
"""A collapse that is less far before the predicted Z = 0 may still lie behind the true one."""
_SLOW_APPROACH = 0.5
"""Near a root, each step leaves much less than this of the distance to it."""
_LIKE_SLOPES = 2.5
"""A step of Newton's method changes the slope of an exponential by a factor e, which is more."""
_AT_THE_ROOT = 0.1
"""Of the tolerance. A search that is this near has nothing left to approach."""
_BEYOND_THE_ROOT = 5.0
"""In tolerances. A Z that is still positive this far on did not pass 0 where its tangent does."""
_USUAL_ITERATIONS = 4
"""For the progress that is reported."""


class DesignPointSearch:
    """One search for the point of Z = 0 that is nearest to the origin, as seen from its start."""

    def __init__(
        self, evaluator: Evaluator, tolerance: float, report: Report | None = None
    ) -> None:
        self._evaluator = evaluator
        self._tolerance = tolerance
        self._report = report
        self._H = np.eye(evaluator.problem.dimension)
        self._cuts: list[Linearisation] = []
        self._trust_radius = _LARGEST_TRUST_RADIUS
        self._retries = 0
        self._restarts = 0
        self._has_failed_a_step = False
        self._smooth_from: Linearisation | None = None
        """Where the last step began, if it went as a step on a smooth Z does."""

    async def run(self, at: Linearisation, iterations: int) -> SearchResult:
        guess = SearchResult(None)
        before = None
        try:
            for iteration in range(1, iterations + 1):
                step = self._step(at)
                target = at.u + step.d
                guess = self._guess(at, target, iteration)

                collapsed = collapse_in_the_way(self._evaluator, at, target, self._tolerance)
                if collapsed is not None:
                    return collapsed_at(collapsed)

                if self._is_design_point(at):
                    await self._require_a_root(at, before)
                    outcome = await self._confirm(at, guess)
                else:
                    outcome = await self._advance(at, step)
                if isinstance(outcome, SearchResult):
                    return outcome
                before = at
                at = outcome
            why = f"FORM did not converge in {iterations} iterations."
        except SearchStalled as stalled:
            why = str(stalled)
        return SearchResult(guess.u, guess.normal, why)

    async def judge(self, at: Linearisation, why_not: str) -> SearchResult:
        """Hold the end of another optimiser's search to the same test of convergence."""
        target = at.u + hlrf.step(at, self._H).d
        guess = self._guess(at, target, iteration=1)
        if self._is_design_point(at):
            # A stall is one more way of not passing, which `why_not` covers.
            with suppress(SearchStalled):
                outcome = await self._confirm(at, guess)
                if isinstance(outcome, SearchResult):
                    return outcome
        return replace(guess, why_unconverged=why_not)

    def _step(self, at: Linearisation) -> HlrfStep:
        cuts = self._cuts
        if not self._has_failed_a_step and self._evaluator.noise == 0:
            # On a smooth Z, the planes of earlier points are only in the way.
            cuts = [cut for cut in cuts if corners.may_be_two_branches(cut, at)]
        step = hlrf.step(at, self._H, cuts)
        return replace(step, d=self._evaluator.problem.as_before("FORM's step", step.d))

    def _guess(self, at: Linearisation, target: Array, iteration: int) -> SearchResult:
        """The end of the step as a design point, which is also reported."""
        guess = SearchResult(None)
        if norm(target) < FARTHEST or self._is_design_point(at):
            guess = SearchResult(target, at.normal, slope=at.slope)
        if self._report:
            self._report(guess, iteration / max(_USUAL_ITERATIONS, iteration + 1))
        return guess

    def _is_design_point(self, at: Linearisation) -> bool:
        return hlrf.is_design_point(at, self._H, self._evaluator.noise, self._tolerance)

    async def _require_a_root(self, at: Linearisation, before: Linearisation | None) -> None:
        """An exponential Z has a tangent that reaches 0 close by, wherever its root is.

        One more run tells that from a root. It is made only if Z has not changed its sign nearby,
        and the search has not closed in on Z = 0 as Newton's method does.
        """
        is_zero_but_for_noise = hlrf.is_on_surface(at, self._evaluator.noise, tolerance=0)
        if is_zero_but_for_noise or self._has_closed_in(at, before):
            return
        side = np.sign(at.z)
        reach = max(_BEYOND_THE_ROOT * self._tolerance, 2 * abs(at.z) / at.slope)

        u, z = self._evaluator.history()
        nearby = norm(u - at.u, axis=1) <= reach
        if (side * z[nearby] <= 0).any():
            return
        if side * await self._evaluator.value(at.u - side * reach * at.normal) > 0:
            raise SearchStalled(
                "Z comes near to 0 here without passing it, so FORM cannot place the design point. "
                "Write the limit state as the logarithm of a ratio, or use another method."
            )

    def _has_closed_in(self, at: Linearisation, before: Linearisation | None) -> bool:
        if before is None:
            # A given start is a design point of a like problem. Any other is at Z = 0 by chance.
            return self._evaluator.problem.start_point is not None and bool(at.u.any())
        distance = abs(at.z) / at.slope
        if distance < _AT_THE_ROOT * self._tolerance:
            return True
        distance_before = abs(before.z) / before.slope
        is_as_steep = 1 / _LIKE_SLOPES < at.slope / before.slope < _LIKE_SLOPES
        return is_as_steep and distance < _SLOW_APPROACH * distance_before

    async def _confirm(self, at: Linearisation, guess: SearchResult) -> ResultOrNext:
        return await noise.confirm(self._evaluator, at, guess, self._H, self._tolerance)

    async def _advance(self, at: Linearisation, step: HlrfStep) -> ResultOrNext:
        """Try the step. It is usually good, so its gradient is asked for in the same round."""
        before = self._smooth_from if self._may_save_runs(step) else None
        self._smooth_from = None
        length = float(norm(step.d))
        d = step.d * min(1, self._trust_radius / max(length, TINY))
        if norm(at.u + d) > FARTHEST:
            raise SearchStalled(
                f"FORM found no change of Z's sign within {FARTHEST:g} standard deviations."
            )
        c = hlrf.penalty(at, step.multiplier)

        if before is not None and length <= self._trust_radius:
            found = await last_step.design_point(
                self._evaluator, at, before, d, self._H, self._tolerance
            )
            if found is not None:
                return found

        trial = await self._tangent_plane(at.u + d, at, before)
        if trial is None:
            return await self._line_search(at, d, c)
        self._cuts = corners.cutting_planes(self._evaluator, [trial, at], self._cuts)

        if length <= self._trust_radius and await self._ends_in_corner(step, trial):
            return await self._confirm(trial, corners.corner_at(trial, step.active))
        is_held = len(step.active) > 1 and length < self._tolerance / 2
        if is_held and self._evaluator.noise == 0:
            # These planes make no corner, and would hold the search here with ever shorter steps.
            self._cuts = [plane for plane in self._cuts if plane not in step.active]

        decrease = self._merit_decrease(at, trial.u, np.array(trial.z), c)
        if decrease > 0 or self._is_design_point(trial):
            self._H = hessian.updated(self._H, at, trial)
            self._trust_radius = min(2 * self._trust_radius, _LARGEST_TRUST_RADIUS)
            self._retries = 0
            if (trial.u != at.u).any():
                self._smooth_from = at
            return trial

        self._has_failed_a_step = True
        self._evaluator.prefers_central = True
        # A plane that cuts this step off leads to a better step from the same point.
        cuts_it_off = trial.z > 0 and trial in self._cuts
        if cuts_it_off and self._retries < _MOST_RETRIES:
            self._retries += 1
            return at
        return await self._line_search(at, d, c)

    def _may_save_runs(self, step: HlrfStep) -> bool:
        """A formula's values are free. Noise and corners leave no gradient to predict from."""
        evaluator = self._evaluator
        costs_runs = evaluator.problem.model_dimension > 0
        return costs_runs and evaluator.noise == 0 and len(step.active) == 1

    async def _tangent_plane(
        self, u: Array, at: Linearisation, before: Linearisation | None
    ) -> Linearisation | None:
        """At the end of a step from `at`, in as few runs as the earlier gradients allow."""
        evaluator = self._evaluator
        if before is not None:
            return await partial_gradient.after_later_step(
                evaluator, u, at, before, self._tolerance
            )
        is_first_step = not at.u.any() and not self._has_failed_a_step
        if is_first_step and evaluator.problem.model_dimension and evaluator.noise == 0:
            return await partial_gradient.after_first_step(evaluator, u, at, self._tolerance)
        return await evaluator.tangent_plane(u, at.slope)

    async def _ends_in_corner(self, step: HlrfStep, trial: Linearisation) -> bool:
        on_several_planes = len(step.active) > 1
        planes_still_hold = all(plane in self._cuts for plane in step.active)
        # No gradient can confirm a corner, so it must lie closer to Z = 0 than other design points.
        on_surface = hlrf.is_on_surface(trial, self._evaluator.noise, self._tolerance / 2)
        if on_several_planes and planes_still_hold and on_surface:
            is_smooth = self._is_design_point(trial)
            return not is_smooth and await corners.is_corner(self._evaluator, trial, step.active)
        return False

    async def _line_search(self, at: Linearisation, d: Array, c: float) -> Linearisation:
        """Go to the share of the step `d` that lowers the merit most, and that has a gradient."""
        self._retries = 0
        for shares in _STEP_SHARES:
            u = at.u + np.array(shares)[:, None] * d
            z = await self._evaluator.values(u)
            decrease = self._merit_decrease(at, u, z, c)
            best_first = [row for row in np.argsort(-decrease) if decrease[row] > 0]

            for row in best_first[:_MOST_GRADIENTS_IN_A_BATCH]:
                new = await self._evaluator.tangent_plane(u[row], at.slope)
                if new is not None:
                    self._cuts = corners.cutting_planes(self._evaluator, [new], self._cuts)
                    self._H = hessian.updated(self._H, at, new)
                    radius = _TRUST_BEYOND_A_SHORT_STEP * shares[row] * float(norm(d))
                    self._trust_radius = max(radius, _LEAST_TRUST_RADIUS)
                    return new
        return await self._restart_beside(at)

    async def _restart_beside(self, at: Linearisation) -> Linearisation:
        """Forget the curvature and the cutting planes, which have led nowhere."""
        self._restarts += 1
        if self._restarts > _MOST_RESTARTS:
            raise SearchStalled(
                "FORM found no step that brings it nearer to a design point; "
                "Z may jump or have a kink."
            )

        # The model may be noisier here than where the search began.
        await noise.measure_noise(self._evaluator, at)
        self._evaluator.prefers_central = True
        self._H = np.eye(len(at.u))
        self._cuts = []

        # Any direction will do that differs for each axis and for each restart.
        direction = np.cos(self._restarts + 1.7 * np.arange(len(at.u)))
        beside = at.u + _SIDESTEP * self._restarts * direction
        return await self._evaluator.tangent_plane_or_stall(beside, at.slope)

    def _merit_decrease(self, at: Linearisation, u: Array, z: Array, c: float) -> Array:
        decrease = hlrf.merit_decrease(at, u, z, c, self._evaluator.noise)
        # For a very short step, rounding decides the sign.
        return self._evaluator.problem.as_before("FORM's gain", decrease)


def collapse_in_the_way(
    evaluator: Evaluator, at: Linearisation, target: Array, tolerance: float
) -> Array | None:
    """The nearest collapsed run that keeps the search from reaching Z = 0 at `target`, if any."""
    if hlrf.is_on_surface(at, evaluator.noise, tolerance):
        return None
    u, z = evaluator.history()
    nearby = norm(u - at.u, axis=1) < _COLLAPSE_NEARBY
    before_the_target = norm(u, axis=1) < norm(target) - _COLLAPSE_CLEARLY_NEARER
    in_the_way: list[Array] = list(u[np.isneginf(z) & nearby & before_the_target])
    return min(in_the_way, key=lambda point: float(norm(point)), default=None)
