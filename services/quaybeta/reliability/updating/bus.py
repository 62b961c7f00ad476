"""BUS: Bayesian updating with structural reliability methods (Straub and Papaioannou 2015).

`bus_levels.py` has the method itself, with its equations. This file repeats it until pf is known
well enough. The estimate is the mean of R repeats, and with s as their standard deviation

    cov = s / (pf sqrt(R))

After two repeats, importance sampling sharpens pf (`refinement.py`). If that reaches the target and
agrees with the two repeats, it is the answer. Otherwise the repeats go on.

If `max_samples` ends the first repeat before it has reached the posterior, its prior samples are
weighted by their likelihood instead.
"""

import math
from dataclasses import replace

import numpy as np

from quaybeta.reliability.estimate import Estimate, sampled
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.sampling.accuracy import cov_of_repeats, interval_of_repeats
from quaybeta.reliability.sampling.batches import most_samples, whole_allowance
from quaybeta.reliability.sampling.limits import SampleCount, SampleLimit
from quaybeta.reliability.sampling.one_sided import largest_unseen, one_sided
from quaybeta.reliability.sampling.subset import CHAIN_LENGTH
from quaybeta.reliability.streams import Stream
from quaybeta.reliability.updating.bus_levels import (
    BusRepeat,
    BusSimulation,
    largest_repeat,
    prior_samples,
)
from quaybeta.reliability.updating.chains import joined
from quaybeta.reliability.updating.likelihood import Likelihood
from quaybeta.reliability.updating.posterior import (
    LARGEST_PF,
    MOST_ERRORS,
    Samples,
    interval,
    posterior_alpha,
)
from quaybeta.reliability.updating.refinement import Refined, refine
from quaybeta.reliability.updating.weighting import weigh
from quaybeta.spec.questions import Evidence

_USUAL_LEVEL_SIZE = 1000
"""A hundred chains, of which each half can fit a proposal."""
_FIRST_REPEATS = 2
"""The fewest that have a scatter to hold the importance sampling against."""
_FEWEST_REPEATS = 4
"""Without importance sampling. Fewer can agree by chance."""
_MOST_REPEATS = 400
"""Bounds the memory, since the samples of every repeat are kept."""
_SIDE_BY_SIDE = 4
"""Repeats at a time, so that one's wait at a step leaves no slot idle."""
_LARGER_REPEAT = 2
"""A repeat hardly takes more than this many times the samples of the largest before it."""
_REPEATS_IN_POSTERIOR = 4
"""The samples of so many describe the posterior well enough."""

_LEAST_VARIANCE_PER_LEVEL = 0.02
_CHAINS_OF_THAT_VARIANCE = 100
"""A level adds at least this to one repeat's cov^2. It is twice that of independent samples."""
_COV_OF_ONE_REPEAT = 1.0
"""Stands in while there is no scatter."""
_SHARPER = 3
"""Importance samples are cheap beside repeats, so they aim at this many times the accuracy."""
_AGREEMENT = 3
"""In standard deviations. Estimates that differ by more show that one has missed something."""
_NOTABLE_ERRORS = 0.002
"""If a greater share of the samples has no value, the result says so."""

_CHAINS_ARE_INDEPENDENT = "That counts each chain in the posterior as one independent sample."


async def bus(
    problem: Problem, likelihood: Likelihood, settings: Evidence
) -> tuple[Estimate, Samples]:
    chains = (settings.samples or _USUAL_LEVEL_SIZE) // CHAIN_LENGTH
    most = most_samples(problem, settings.max_samples)
    done: list[BusRepeat] = []
    needed = float(_FIRST_REPEATS)
    estimate = Estimate(method="bus")
    refinement = SampleCount(0)

    while len(done) < min(needed, _MOST_REPEATS):
        left = most - _samples(done) - refinement.taken
        new, ended_by = await _repeat(problem, likelihood, chains, done, needed, left)
        # An unfinished repeat is far less accurate than a whole one.
        done += [repeat for repeat in new if not (repeat.ended_by and estimate.pf > 0)]
        if done:
            estimate = summarise(done)
            if len(done) > 1:
                variance = variance_of_one_repeat(done, chains)
                needed = max(_FEWEST_REPEATS, variance / settings.target_cov**2)
            # The importance sampling counts as one more repeat.
            problem.report(replace(estimate, progress=len(done) / (needed + 1)))
        if ended_by is OutOfBudget:
            raise OutOfBudget
        if ended_by:
            needed = math.inf
            break

        if len(done) == _FIRST_REPEATS and estimate.pf > 0 and _samples(done) < most:
            posterior = joined([repeat.posterior for repeat in done])
            failures = joined([repeat.failures for repeat in done])
            aim = settings.target_cov / _SHARPER
            refinement = SampleCount(most - _samples(done))
            refined = await refine(problem, likelihood, posterior, failures, aim, refinement)
            if refined and confirms(refined, estimate.pf, variance, settings.target_cov):
                estimate = _with_pf_of(refined, estimate)
                needed = len(done)

    if done:
        estimate = conclude(estimate, done, needed, most)
        samples = _posterior_samples(done)
    else:
        estimate, samples = await _weigh_the_prior(problem, likelihood, settings, chains, most)
    # The budget may still end while the posterior is being described.
    problem.report(estimate)
    return estimate, samples


def summarise(done: list[BusRepeat]) -> Estimate:
    pf, cov = _mean_and_cov(done)
    if not 0 < pf < LARGEST_PF:
        return _bound(done, all_fail=pf > 0)
    estimate = sampled("bus", pf, False, cov, interval_of_repeats(pf, cov, len(done)), 0.0)
    failure_mean = np.concatenate([repeat.failures.u for repeat in done]).mean(axis=0)
    alpha = posterior_alpha(done[0].posterior.u.mean(axis=0), failure_mean)
    return replace(estimate, u=failure_mean, alpha=alpha)


def variance_of_one_repeat(done: list[BusRepeat], chains: int) -> float:
    """Its cov^2. A few repeats can agree by chance, so each level adds at least a set amount."""
    pf, cov = _mean_and_cov(done)
    if not pf:
        return 0.0
    levels = -math.log10(pf)
    least = _LEAST_VARIANCE_PER_LEVEL * levels * _CHAINS_OF_THAT_VARIANCE / chains
    return max(len(done) * cov**2, least)


def confirms(refined: Refined, pf: float, variance: float, target_cov: float) -> bool:
    """Whether importance sampling reached the target, and agrees with the `pf` of the repeats."""
    if not refined.cov <= target_cov:
        return False
    std_of_difference = math.sqrt(variance + refined.cov**2)
    return abs(math.log(refined.pf / pf)) < _AGREEMENT * std_of_difference


def conclude(estimate: Estimate, done: list[BusRepeat], needed: float, most: int) -> Estimate:
    """The final estimate, with whether it has converged and why not."""
    complete = len(done) >= needed
    errors = sum(repeat.errors for repeat in done) / _samples(done)

    warnings = list(estimate.warnings)
    if not complete and len(done) >= _MOST_REPEATS:
        warnings.append(
            f"Updating stopped at its limit of {_MOST_REPEATS} repeats, before the target cov. "
            "Raise samples, so that each repeat is more accurate."
        )
    elif not complete:
        warnings.append(_limit_warning(most))
    if errors > _NOTABLE_ERRORS:
        warnings.append(
            f"{errors:.1%} of the samples had no value, and were left out of the posterior."
        )
    converged = estimate.pf > 0 and complete and errors < MOST_ERRORS
    return replace(estimate, converged=converged, warnings=tuple(warnings))


async def _repeat(
    problem: Problem,
    likelihood: Likelihood,
    chains: int,
    done: list[BusRepeat],
    needed: float,
    left: int,
) -> tuple[list[BusRepeat], type[Exception] | None]:
    """The next few repeats, within the samples that are `left`, and the limit that ended any."""
    if left < min((repeat.samples for repeat in done), default=0):
        return [], SampleLimit

    # On a budget or near the limit only one runs at a time, so that it can be finished.
    count = 1
    if math.isinf(problem.allowance):
        room = largest_repeat(chains)
        if done:
            room = _LARGER_REPEAT * max(repeat.samples for repeat in done)
        missing = math.ceil(min(needed, _MOST_REPEATS)) - len(done)
        count = max(min(missing, _SIDE_BY_SIDE, left // room), 1)

    tasks = []
    for number in range(len(done), len(done) + count):
        simulation = BusSimulation(problem, likelihood, number, chains, left // count)
        tasks.append(problem.start(simulation.run(), runs=whole_allowance(problem)))

    repeats = []
    ended_by: type[Exception] | None = None
    for task in tasks:
        try:
            repeats.append(await task)
            ended_by = ended_by or repeats[-1].ended_by
        except SampleLimit:
            ended_by = SampleLimit
    return repeats, ended_by


async def _weigh_the_prior(
    problem: Problem, likelihood: Likelihood, settings: Evidence, chains: int, most: int
) -> tuple[Estimate, Samples]:
    """These are the first samples of the first repeat, so they do not count again."""
    u = prior_samples(problem.rng(Stream.BUS, 0), chains, problem.dimension)[:most]
    log_L = await likelihood.log(u)
    z = await problem.evaluate_near(u)
    estimate, samples = weigh(u, log_L, z, settings.target_cov, remedy="raise max_samples")
    step = "BUS could not reach the posterior, so its prior samples were weighted instead."
    warnings = (_limit_warning(most), *estimate.warnings)
    return replace(estimate, converged=False, steps=(step,), warnings=warnings), samples


def _bound(done: list[BusRepeat], all_fail: bool) -> Estimate:
    chains = sum(len(repeat.posterior.u) for repeat in done) / CHAIN_LENGTH
    observation = "No sample that agrees with the evidence failed."
    if all_fail:
        observation = "Every sample that agrees with the evidence failed."
    return one_sided("bus", all_fail, largest_unseen(chains), observation, _CHAINS_ARE_INDEPENDENT)


def _limit_warning(most: int) -> str:
    return f"Updating stopped at its limit of {most} samples, before the target cov."


def _samples(done: list[BusRepeat]) -> int:
    return sum(repeat.samples for repeat in done)


def _mean_and_cov(done: list[BusRepeat]) -> tuple[float, float]:
    values = np.array([repeat.pf for repeat in done])
    pf = min(float(values.mean()), LARGEST_PF)
    if len(done) == 1 or not pf:
        return pf, _COV_OF_ONE_REPEAT
    return pf, cov_of_repeats(values, pf)


def _with_pf_of(refined: Refined, estimate: Estimate) -> Estimate:
    pf, cov = refined
    sharper = sampled("bus", pf, False, cov, interval(pf, cov), 0.0)
    return replace(sharper, u=estimate.u, alpha=estimate.alpha)


def _posterior_samples(done: list[BusRepeat]) -> Samples:
    first = done[:_REPEATS_IN_POSTERIOR]
    prior = np.concatenate([repeat.prior for repeat in first])
    posterior = np.concatenate([repeat.posterior.u for repeat in first])
    return Samples(prior, posterior, np.ones(len(posterior)))
