"""Likelihood weighting: one set of prior samples is weighted by how well each fits the evidence.

This is self-normalised importance sampling, with the prior as its sampling density.

    w_i   = L(u_i) / sum(L(u_j))
    pf    = sum(w_i I_i)
    cov^2 = sum(w_i^2 (I_i - pf)^2) / pf^2

    u_i  a standard normal sample
    L    the likelihood of the evidence
    I_i  1 if Z(u_i) < 0, and otherwise 0. In pf it is 1/2 if Z has no value

The samples depend on the seed alone, so a job with new readings reuses their runs.
"""

import math
from dataclasses import replace

import numpy as np

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate, sampled
from quaybeta.reliability.problem import NoValues, OutOfBudget, Problem
from quaybeta.reliability.sampling.limits import affordable
from quaybeta.reliability.sampling.one_sided import largest_unseen, one_sided
from quaybeta.reliability.streams import Stream
from quaybeta.reliability.updating.likelihood import Likelihood
from quaybeta.reliability.updating.posterior import (
    LARGEST_PF,
    MOST_ERRORS,
    NO_AGREEMENT,
    Samples,
    effective,
    interval,
    posterior_alpha,
)
from quaybeta.spec.questions import Evidence

_USUAL_SAMPLES = 5000
"""Enough for a pf of a few percent, which is what this method is for."""
_FEWEST_EFFECTIVE = 100
"""Fewer samples do not describe a posterior."""
_FEWEST_FAILURES = 10
"""A cov that rests on fewer effective failures can be small by chance."""

_REMEDY = "take more samples, or use the method bus"


async def weighting(
    problem: Problem, likelihood: Likelihood, settings: Evidence
) -> tuple[Estimate, Samples]:
    size = settings.samples or _USUAL_SAMPLES
    u = problem.rng(Stream.LIKELIHOOD_WEIGHTING).standard_normal((size, problem.dimension))
    log_L = np.empty(0)
    z = np.empty(0)

    # Each quantity asks the budget for its own runs, even where they turn out to be shared.
    quantities = len(likelihood.misfits) + len(likelihood.survivals) + 1
    while len(z) < size:
        part = await affordable(problem, quantities * (size - len(z))) // quantities
        if not part:
            raise OutOfBudget
        points = u[len(z) : len(z) + part]
        log_L = np.append(log_L, await likelihood.log(points))
        z = np.append(z, await problem.evaluate_near(points))
        if np.isfinite(log_L).any():
            estimate, _ = weigh(u[: len(z)], log_L, z, settings.target_cov)
            problem.report(replace(estimate, progress=len(z) / size))
    return weigh(u, log_L, z, settings.target_cov)


def weigh(
    u: Array, log_L: Array, z: Array, target_cov: float, remedy: str = _REMEDY
) -> tuple[Estimate, Samples]:
    """The estimate from the prior samples `u`, with their ln(L) and their Z."""
    if not np.isfinite(log_L).any():
        raise NoValues(NO_AGREEMENT)
    L = np.nan_to_num(np.exp(log_L - np.nanmax(log_L)))
    samples = Samples(u, u, L)
    w = L / L.sum()
    warnings = _posterior_warnings(w, log_L, remedy)

    fails = z < 0
    failures = effective(w[fails])
    if not (failures and w[z >= 0].any()):
        bound = _bound(w, z, all_fail=failures > 0)
        return replace(bound, warnings=(*warnings, *bound.warnings)), samples

    half_p_unknown = float(w[np.isnan(z)].sum()) / 2
    pf = min(float(w[fails].sum()) + half_p_unknown, LARGEST_PF)
    # Divided before they are squared, since the square of a very small pf is 0.
    relative_deviations = w * (fails - pf) / pf
    cov = math.sqrt(float(relative_deviations @ relative_deviations))
    if failures < _FEWEST_FAILURES or cov > target_cov or half_p_unknown > target_cov * pf:
        warnings.append(f"pf rests on {failures:.0f} failures that count; {remedy}.")

    failure_mean = np.average(u[fails], axis=0, weights=w[fails])
    estimate = replace(
        sampled("weighting", pf, False, cov, interval(pf, cov), half_p_unknown),
        u=failure_mean,
        alpha=posterior_alpha(samples.mean, failure_mean),
        converged=not warnings,
        warnings=tuple(warnings),
    )
    return estimate, samples


def _bound(w: Array, z: Array, all_fail: bool) -> Estimate:
    count = effective(w)
    unseen = largest_unseen(count, errors=count * float(w[np.isnan(z)].sum()))
    observation = "No sample that counts fails."
    if all_fail:
        observation = "Every sample that counts fails."
    assumption = f"That takes the weighted samples for {count:.0f} independent ones."
    return one_sided("weighting", all_fail, unseen, observation, assumption)


def _posterior_warnings(w: Array, log_L: Array, remedy: str) -> list[str]:
    warnings = []
    count = effective(w)
    if count < _FEWEST_EFFECTIVE:
        warnings.append(
            f"Only {count:.0f} of the {len(w)} samples count under this evidence; {remedy}."
        )
    errors = np.isnan(log_L).mean()
    if errors > MOST_ERRORS:
        warnings.append(f"At {errors:.0%} of the samples the evidence had no value.")
    return warnings
