"""Sharpens BUS's pf by importance sampling, where BUS has found the posterior and its failures.

    pf    = I_F / I
    I     = integral of phi(u) L(u)              = mean(L(u_i) phi(u_i) / q(u_i))
    I_F   = the same integral over Z < 0, with its own q
    cov^2 = cov(I)^2 + cov(I_F)^2

    phi  the prior: the standard normal density
    L    the likelihood
    q    a density that is fitted to BUS's samples, from which the u_i are drawn

These samples are independent. Thousands of them reach what further repeats of BUS would reach in
hundreds of thousands.
"""

import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.sampling.limits import SampleCount
from quaybeta.reliability.streams import Stream
from quaybeta.reliability.updating.chains import ChainStates, joined
from quaybeta.reliability.updating.likelihood import Likelihood
from quaybeta.reliability.updating.posterior import MOST_ERRORS
from quaybeta.reliability.updating.proposals import StudentProposal
from quaybeta.reliability.updating.subspace import Subspace, fitted_gradient

_BATCH = 1000
_MOST_BATCHES = 6
"""For each integral. A q that needs more fits badly, and repeating BUS is the safer way."""
_LARGEST_PF = 0.5
"""Above this, beta depends on 1 - pf, which the ratio gives poorly."""
_OUTWEIGHED = 10
"""A point that would outweigh one in so many of all samples together lies where q hardly comes."""
_MOST_MISSED = 0.01
"""If more than this share of BUS's samples lies there, q misses a part of the integral."""


class Integral(NamedTuple):
    log: float
    """The logarithm of its value."""
    cov: float


class Refined(NamedTuple):
    pf: float
    cov: float


async def refine(
    problem: Problem,
    likelihood: Likelihood,
    posterior: ChainStates,
    failures: ChainStates,
    target_cov: float,
    count: SampleCount,
) -> Refined | None:
    """None if the importance samples do not cover all that BUS found, or `count` allows none."""
    gradients = await likelihood.gradients(posterior.u)
    rng = problem.rng(Stream.POSTERIOR_REFINEMENT)
    cov_of_each = target_cov / math.sqrt(2)

    async def log_L_of_failures(u: Array) -> Array:
        z = await problem.evaluate_near(u)
        log_L = np.where(np.isnan(z), np.nan, -np.inf)
        log_L[z < 0] = await likelihood.log(u[z < 0])
        return log_L

    q = StudentProposal(posterior.u, Subspace.of_evidence(posterior.u, gradients))
    whole = await integrate(likelihood.log, q, posterior, cov_of_each, rng, count)
    if whole is None:
        return None

    both = joined([posterior, failures])
    z_gradient = fitted_gradient(both.u, both.z)
    q = StudentProposal(failures.u, Subspace.of_failure(failures.u, gradients, z_gradient))
    failing = await integrate(log_L_of_failures, q, failures, cov_of_each, rng, count)
    if failing is None or not failing.log < whole.log + math.log(_LARGEST_PF):
        return None
    return Refined(math.exp(failing.log - whole.log), math.hypot(whole.cov, failing.cov))


async def integrate(
    log_L: Callable[[Array], Awaitable[Array]],
    q: StudentProposal,
    known: ChainStates,
    target_cov: float,
    rng: np.random.Generator,
    count: SampleCount,
) -> Integral | None:
    """The integral of phi L. None if too many runs fail, or if q misses the `known` samples."""
    log_weights = np.empty(0)
    integral = None
    for _ in range(_MOST_BATCHES):
        if not count.allows(_BATCH):
            break
        count.take(_BATCH)
        u = q.draw(_BATCH, rng)
        log_weights = np.append(log_weights, await log_L(u) + q.log_weights(u))
        if np.isnan(log_weights).mean() > MOST_ERRORS or not np.isfinite(log_weights).any():
            return None
        integral = mean_of(log_weights)
        if integral.cov < target_cov:
            break

    if integral is None or misses(known.log_L + q.log_weights(known.u), integral, len(log_weights)):
        return None
    return integral


def mean_of(log_weights: Array) -> Integral:
    """The mean of weights that are given by their logarithms. Those that are NaN are left out."""
    largest = np.nanmax(log_weights)
    weights = np.exp(log_weights[~np.isnan(log_weights)] - largest)
    cov = weights.std() / weights.mean() / len(weights) ** 0.5
    return Integral(math.log(weights.mean()) + largest, cov)


def misses(known_log_weights: Array, integral: Integral, samples: int) -> bool:
    """Whether too many points that are known to matter lie where the samples hardly come."""
    too_heavy = known_log_weights > integral.log + math.log(samples / _OUTWEIGHED)
    return bool(too_heavy.mean() > _MOST_MISSED)
