"""The search for design points that comes before importance sampling, within a limit on runs."""

import math
from dataclasses import dataclass, fields, replace

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.first_order.form import design_points
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.sampling.best_so_far import BestSoFar
from quaybeta.reliability.sampling.limits import SampleCount, SampleLimit
from quaybeta.spec.methods import Form

_DESIGN_POINTS = 6
_ITERATIONS = 15
"""A search that takes longer seldom converges, and the adaptive density is there to take over."""
_WORTH_IF_CONVERGED = 10
"""In effective failures. These give a cov of 0.3, which is about FORM's error on a curved Z."""
_WORTH_OF_A_GUESS = 3
"""These give pf within a factor of three."""

_STILL_FORMS = "This is FORM's beta, since the samples are too few to give a better one."
_NO_RUN_FAILED = "No run of FORM failed, and only samples can bound pf."
_ALL_RUNS_FAILED = "Every run of FORM failed, and only samples can bound pf."


@dataclass(kw_only=True)
class _Watched(Problem):
    """Counts FORM's runs, and notes on which sides of Z = 0 they lay."""

    count: SampleCount
    any_failed: bool = False
    any_safe: bool = False

    async def evaluate(self, u: Array) -> Array:
        self.count.take(len(u))
        z = await super().evaluate(u)
        self.any_failed |= bool((z < 0).any())
        self.any_safe |= bool((z >= 0).any())
        return z


async def form_stage(problem: Problem, count: SampleCount, so_far: BestSoFar) -> Estimate | None:
    """The estimate around whose design points to sample, if there is one."""
    guesses = [Estimate(method="form")]

    def report(guess: Estimate) -> None:
        if math.isfinite(guess.beta):
            guesses.append(guess)
            problem.report(guess)

    shared = {field.name: getattr(problem, field.name) for field in fields(Problem)}
    watched = _Watched(**shared, count=count)
    watched.report = report
    search = Form(design_points=_DESIGN_POINTS, max_iterations=_ITERATIONS)
    try:
        form = (await design_points(watched, search)).estimate()
    except (SampleLimit, OutOfBudget):
        so_far.steps = ("FORM could not finish within the limit on runs.",)
        _hold(guesses[-1], _WORTH_OF_A_GUESS, watched, so_far)
        return guesses[-1]

    if form.converged:
        so_far.steps = (
            f"FORM gave beta {form.beta:.3f}; "
            f"samples were drawn around {1 + len(form.further)} design point(s).",
        )
        _hold(form, _WORTH_IF_CONVERGED, watched, so_far)
        return form

    so_far.steps = ("FORM did not converge, so the place to sample was found adaptively.",)
    if math.isfinite(guesses[-1].beta):
        # A bound replaces a provisional beta only if both have the same method.
        problem.report(_as_provisional(guesses[-1]))
    if not (watched.any_failed and watched.any_safe):
        # The search gave up without having seen Z = 0, so its last point says nothing of pf.
        form = Estimate(method="form")
    _hold(form, _WORTH_OF_A_GUESS, watched, so_far)
    return None


def _as_provisional(form: Estimate) -> Estimate:
    return replace(form, method="importance", converged=False, warnings=(_STILL_FORMS,))


def _hold(form: Estimate, worth: float, watched: _Watched, so_far: BestSoFar) -> None:
    """From here on, what FORM found is the provisional estimate of importance sampling."""
    if math.isfinite(form.beta):
        so_far.hold(_as_provisional(form), worth)
    if watched.any_failed == watched.any_safe or form.converged:
        return

    warning = _NO_RUN_FAILED
    if watched.any_failed:
        warning = _ALL_RUNS_FAILED
    so_far.hold(Estimate(method="importance", interval=(0.0, 1.0), warnings=(warning,)), worth=0)
