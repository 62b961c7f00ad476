"""Subset simulation: pf is a product of conditional probabilities of about a tenth.

Au and Beck (2001), "Estimation of small failure probabilities in high dimensions by subset
simulation", Probabilistic Engineering Mechanics 16.

    pf = P(Z < b_1) P(Z < b_2 | Z < b_1) ... P(Z < 0 | Z < b_m)

Each threshold b leaves a tenth of a level's samples below it. Those are the seeds of Markov chains,
which fill the next level. A chain moves by conditional sampling, from Papaioannou and others
(2015), "MCMC algorithms for subset simulation", Probabilistic Engineering Mechanics 41:

    v = sqrt(1 - sigma^2) u + sigma xi,  accepted if Z(v) < b

    u, v   the chain's point and its candidate
    xi     a standard normal vector
    sigma  the size of the step, from 0 to 1

Unlike in that paper, sigma is adapted only once for each level, by the rule in `next_sigma`.

One simulation rarely reaches a small cov, and its own estimate of its error is too low. So it is
repeated R times. The estimate is the mean of the repeats, and with s as their standard deviation

    cov = s / (pf sqrt(R))

Where failing is more likely than being safe, Z is multiplied by a `sign` of -1, so that the
simulation finds the rarer of the two.

A simulation ends before a level that `max_samples` or the budget cannot pay for. The share of its
last level that fails still gives a pf, which is used if no whole simulation has reached failure.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array, Indices
from quaybeta.reliability.estimate import Estimate, sampled, unknown_warnings
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.sampling.accuracy import cov_of_repeats, interval_of_repeats
from quaybeta.reliability.sampling.batches import limit_warning, most_samples, whole_allowance
from quaybeta.reliability.sampling.limits import SampleLimit, affordable, values_within_budget
from quaybeta.reliability.sampling.one_sided import largest_unseen, one_sided
from quaybeta.reliability.sampling.sample_tally import SampleTally, design_point
from quaybeta.reliability.scheduler import Task
from quaybeta.reliability.streams import Stream
from quaybeta.spec.methods import Subset

CHAIN_LENGTH = 10
"""The samples that a seed grows into, which makes each conditional probability a tenth."""
MOST_LEVELS = 20
"""Ends a simulation that reaches no failure, at a probability of 1e-20."""

_USUAL_CHAINS = 100
"""The limit on a job's memory never cuts the chains to fewer than this."""
_FIRST_SIGMA = 0.6
_BEST_ACCEPTANCE = 0.44
"""Chains mix best when about this share of their candidates is accepted."""
_NARROWING = 0.85
"""Each level is narrower than the one on which the acceptance was measured."""
_LARGEST_SIGMA = 0.95
"""At 1 a candidate would no longer depend on the chain's point."""

_REPEATS_WITHOUT_FAILURE = 2
"""If this many reach no failure, more would not either."""
_FIRST_REPEATS = 3
"""Wanted while there is no scatter to judge by."""
_FEWEST_REPEATS = 6
"""Fewer can agree by chance."""
_REPEATS_FOR_DESIGN_POINT = 20
"""Only the failures of the last so many are used, which bounds the work of each report."""


@dataclass(frozen=True)
class SubsetRepeat:
    """What one simulation found."""

    p_rare: float
    """The probability of the rare side."""
    unknown: float
    """The probability of the points at which the model gave no value."""
    collapsed: float
    failures: Array
    samples: int
    independent: int = 0
    """The samples of the first level."""
    independent_errors: int = 0
    ended_by: type[Exception] | None = None
    """`SampleLimit` or `OutOfBudget`, if it could not be finished."""


class SubsetLevel(NamedTuple):
    threshold: float
    seeds: Indices
    """The samples whose Z is below the threshold."""


class _Chain(NamedTuple):
    u: Array
    z: Array
    accepted: int
    errors: int


async def subset(problem: Problem, settings: Subset) -> Estimate:
    chains = min(settings.batch, max(problem.most_at_once // CHAIN_LENGTH, _USUAL_CHAINS))
    size = CHAIN_LENGTH * chains
    most = most_samples(problem, settings.max_samples)

    z, tally = await _first_level(problem, size, most)
    if tally.samples < min(size, most):
        raise OutOfBudget
    if most < size + (size - chains):
        estimate = tally.estimate()
        return replace(estimate, warnings=(limit_warning(most), *estimate.warnings))

    sign = 1.0
    if np.sum(z < 0) > np.sum(z >= 0):
        sign = -1.0
    done = await _repeat(problem, chains, sign, z, settings.target_cov, most)
    return conclude(done, sign, settings.target_cov, most)


async def simulate(
    problem: Problem,
    number: int,
    chains: int,
    sign: float,
    most: float = math.inf,
    first_level: Array | None = None,
) -> SubsetRepeat:
    """One subset simulation of at most `most` samples, with the random numbers of repeat `number`.

    `first_level` is Z at its first samples, if that is known already.
    """
    rng = problem.rng(Stream.SUBSET, number)
    size = CHAIN_LENGTH * chains
    candidates = size - chains

    u = rng.standard_normal((size, problem.dimension))
    if first_level is None:
        first_level = await problem.evaluate_near(u)
    z = oriented(first_level, sign)
    probability = 1.0
    unknown = float(np.isnan(z).mean())
    sigma = _FIRST_SIGMA
    samples = size
    ended_by: type[Exception] | None = None

    for _ in range(MOST_LEVELS):
        level = next_level(z, chains)
        if level is None:
            break
        if samples + candidates > most:
            ended_by = SampleLimit
            break
        try:
            grown = await _grow_chains(problem, u, z, level, sigma, sign, rng)
        except OutOfBudget:
            ended_by = OutOfBudget
            break

        samples += candidates
        probability *= len(level.seeds) / size
        u = np.concatenate([chain.u for chain in grown])
        z = np.concatenate([chain.z for chain in grown])
        unknown += probability * sum(chain.errors for chain in grown) / size
        sigma = next_sigma(sigma, sum(chain.accepted for chain in grown) / candidates)

    failed = z < 0
    return SubsetRepeat(
        p_rare=probability * failed.mean(),
        unknown=unknown,
        collapsed=probability * np.isneginf(z).mean(),
        failures=u[failed],
        samples=samples,
        independent=size,
        independent_errors=int(np.isnan(first_level).sum()),
        ended_by=ended_by,
    )


def oriented(z: Array, sign: float) -> Array:
    """Z, or -Z, so that the rare side is below 0. A Z of exactly 0 is safe either way."""
    if sign > 0:
        return z
    return np.where(z == 0, -TINY, -z)


def next_level(z: Array, chains: int) -> SubsetLevel | None:
    """None if enough samples fail already, or if Z is too flat to lead any further."""
    threshold = np.sort(z)[chains]
    seeds = np.flatnonzero(z < threshold)
    if threshold > 0 and len(seeds):
        return SubsetLevel(threshold, seeds)
    return None


def conditional_sample(u: Array, xi: Array, sigma: float) -> Array:
    """The candidate v. It is standard normal if u is, so only Z can reject it."""
    return math.sqrt(1 - sigma**2) * u + sigma * xi


def next_sigma(sigma: float, acceptance: float) -> float:
    """Steps grow if many candidates were accepted, and shrink if few were."""
    return min(_NARROWING * sigma * math.exp(acceptance - _BEST_ACCEPTANCE), _LARGEST_SIGMA)


def repeats_needed(done: list[SubsetRepeat], target_cov: float) -> float:
    """The number of repeats at which the target is expected: cov^2 falls as 1 / R."""
    values = _values(done)
    if not values.any():
        return _REPEATS_WITHOUT_FAILURE
    if len(done) == 1:
        return _FIRST_REPEATS
    return max(_FEWEST_REPEATS, len(done) * (_cov(values) / target_cov) ** 2)


def summarise(done: list[SubsetRepeat], sign: float) -> Estimate:
    values = _values(done)
    if not values.any():
        return _bound(done, sign)

    half_p_unknown = _half_p_unknown(done)
    p_rare = float(values.mean()) + half_p_unknown
    cov = _cov(values)
    interval = interval_of_repeats(p_rare, cov, len(done))
    estimate = sampled("subset", p_rare, sign < 0, cov, interval, half_p_unknown)

    failures = _recent_failures(done)
    nearest = failures[np.sum(failures**2, axis=1).argmin()]
    u, alpha = design_point(failures.mean(axis=0), nearest, estimate.beta)
    collapse_share = None
    if sign > 0:
        collapse_share = float(sum(repeat.collapsed for repeat in done) / values.sum())
    warnings = unknown_warnings(half_p_unknown, float(values.mean()))
    return replace(estimate, u=u, alpha=alpha, collapse_share=collapse_share, warnings=warnings)


def conclude(done: list[SubsetRepeat], sign: float, target_cov: float, most: int) -> Estimate:
    """The final estimate, with whether it has converged and why not."""
    estimate = summarise(done, sign)
    finished = [repeat for repeat in done if not repeat.ended_by]
    if len(finished) < repeats_needed(done, target_cov):
        return replace(estimate, warnings=(*estimate.warnings, limit_warning(most)))

    p_rare = float(_values(done).mean())
    converged = p_rare > 0 and _half_p_unknown(done) <= target_cov * p_rare
    return replace(estimate, converged=converged)


async def _first_level(problem: Problem, size: int, most: int) -> tuple[Array, SampleTally]:
    """Z at as many of the first repeat's first samples as are allowed. They are Monte Carlo's."""
    u = problem.rng(Stream.SUBSET, 0).standard_normal((size, problem.dimension))
    u = u[: await affordable(problem, min(size, most))]
    z, settled = await values_within_budget(problem, u)

    tally = SampleTally("subset", problem.dimension)
    tally.add_settled(u, np.ones(len(u)), z, settled)
    problem.report(tally.estimate())
    return z, tally


async def _repeat(
    problem: Problem, chains: int, sign: float, first_level: Array, target_cov: float, most: int
) -> list[SubsetRepeat]:
    """The repeats that count, once there are enough or `most` samples allow no more."""
    largest_repeat = CHAIN_LENGTH * chains * (MOST_LEVELS + 1)
    done: list[SubsetRepeat] = []
    under_way: deque[Task[SubsetRepeat]] = deque()

    def start_repeats(needed: float) -> None:
        # Without a budget two run side by side, so that one's wait at a level leaves no slot idle.
        side_by_side = 1
        if math.isinf(problem.allowance):
            side_by_side = 2
        smallest_repeat = min(repeat.samples for repeat in done)
        while len(done) + len(under_way) < needed and len(under_way) < side_by_side:
            left = most - sum(repeat.samples for repeat in done) - largest_repeat * len(under_way)
            if left < smallest_repeat or (under_way and left < largest_repeat):
                return
            work = simulate(problem, len(done) + len(under_way), chains, sign, left)
            under_way.append(problem.start(work, runs=whole_allowance(problem)))

    first = simulate(problem, 0, chains, sign, most, first_level)
    under_way.append(problem.start(first, runs=whole_allowance(problem)))
    while under_way:
        repeat = await under_way.popleft()
        if repeat.ended_by is OutOfBudget and repeat.samples == repeat.independent:
            raise OutOfBudget  # It adds nothing to the last report.
        # An unfinished repeat is far less accurate than a whole one.
        if not (repeat.ended_by and _values(done).any()):
            done.append(repeat)
        needed = repeats_needed(done, target_cov)
        problem.report(replace(summarise(done, sign), progress=len(done) / needed))

        if repeat.ended_by is OutOfBudget:
            raise OutOfBudget
        if not repeat.ended_by:
            start_repeats(needed)
    return done


def _bound(done: list[SubsetRepeat], sign: float) -> Estimate:
    """Chains only go where Z leads them, so the bound rests on the independent samples alone."""
    independent = sum(repeat.independent for repeat in done)
    errors = sum(repeat.independent_errors for repeat in done)
    observation = "Subset simulation reached no failure."
    if sign < 0:
        observation = "Every sample of the subset simulation failed."
    basis = f"That rests on its {independent} independent samples alone."
    if errors:
        basis += f" It allows for the {errors} of them that had no value."
    return one_sided("subset", sign < 0, largest_unseen(independent, errors), observation, basis)


async def _grow_chains(
    problem: Problem,
    u: Array,
    z: Array,
    level: SubsetLevel,
    sigma: float,
    sign: float,
    rng: np.random.Generator,
) -> list[_Chain]:
    chains = len(u) // CHAIN_LENGTH
    if not await problem.afford(len(u) - chains):
        raise OutOfBudget

    # Equal values of Z can leave fewer seeds than chains. Some seeds then start several.
    seeds = rng.permutation(np.resize(level.seeds, chains))
    noise = rng.standard_normal((chains, CHAIN_LENGTH - 1, problem.dimension))
    tasks = []
    for seed, xi in zip(seeds, noise, strict=True):
        work = _grow_chain(problem, u[seed], z[seed], xi, sigma, level.threshold, sign)
        tasks.append(problem.start(work, runs=CHAIN_LENGTH))
    return [await task for task in tasks]


async def _grow_chain(
    problem: Problem, u: Array, z: float, noise: Array, sigma: float, threshold: float, sign: float
) -> _Chain:
    points = [u]
    values = [z]
    accepted = 0
    errors = 0
    for xi in noise:
        v = conditional_sample(u, xi, sigma)
        answer = await problem.evaluate_near(v[None])
        z_at_v = float(oriented(answer, sign)[0])
        if math.isnan(z_at_v):
            errors += 1
        if z_at_v < threshold:
            u = v
            z = z_at_v
            accepted += 1
        points.append(u)
        values.append(z)
    return _Chain(np.array(points), np.array(values), accepted, errors)


def _values(done: list[SubsetRepeat]) -> Array:
    return np.array([repeat.p_rare for repeat in done])


def _cov(values: Array) -> float:
    if len(values) == 1:
        return math.inf
    return cov_of_repeats(values, values.mean())


def _half_p_unknown(done: list[SubsetRepeat]) -> float:
    """How far the points without a value could move the estimate either way."""
    return float(np.mean([repeat.unknown for repeat in done])) / 2


def _recent_failures(done: list[SubsetRepeat]) -> Array:
    recent = [repeat.failures for repeat in done[-_REPEATS_FOR_DESIGN_POINT:] if repeat.p_rare]
    if not recent:
        return done[_values(done).argmax()].failures
    return np.concatenate(recent)
