"""One simulation of BUS: the levels from the prior to the posterior, and from there to failure.

Straub and Papaioannou (2015), "Bayesian updating with structural reliability methods", Journal of
Engineering Mechanics 141. The adaptive form is from Betz, Papaioannou, Beck and Straub (2018),
"Bayesian inference with subset simulation: strategies and improvements", Computer Methods in
Applied Mechanics and Engineering 331.

With a further uniform variable p, the prior samples that have p <= L(u) / max L follow the
posterior. Subset simulation reaches that event through the levels

    h = ln p - ln L(u) <= b,  with thresholds b that fall to -ln max L

Here the chains move in u alone. Within a level, u has the density phi(u) W(u), and p given u is
uniform from 0 to W(u), where

    W(u) = min(1, L(u) exp(b))

    phi    the prior: the standard normal density
    L      the likelihood
    max L  the greatest likelihood seen so far

Further levels lead to failure as in plain subset simulation, with W = L below a threshold of Z:

    pf = P(Z < b_1 | evidence) P(Z < b_2 | Z < b_1, evidence) ... P(Z < 0 | Z < b_m, evidence)
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array, Indices, Mask
from quaybeta.reliability.problem import NoValues, OutOfBudget, Problem
from quaybeta.reliability.sampling.limits import SampleCount, SampleLimit
from quaybeta.reliability.sampling.subset import CHAIN_LENGTH, MOST_LEVELS, next_level
from quaybeta.reliability.streams import Stream
from quaybeta.reliability.updating.chains import ChainStates, Target, grow
from quaybeta.reliability.updating.likelihood import Likelihood
from quaybeta.reliability.updating.posterior import NO_AGREEMENT
from quaybeta.reliability.updating.subspace import Subspace, fitted_gradient

_MOST_POSTERIOR_LEVELS = 60
"""Many sharp readings take many levels. This ends a search for evidence that cannot be met."""
_NEAR_THE_MAXIMUM = 0.05
"""In ln(L). Nearly every level finds a slightly greater L, which must not call for another."""
_FIRST_SIGMA = 0.8
"""The first levels are wide, so the first steps are long."""


class BusRepeat(NamedTuple):
    """What one simulation found."""

    prior: Array
    posterior: ChainStates
    pf: float
    failures: ChainStates
    samples: int
    errors: int
    ended_by: type[Exception] | None = None
    """`SampleLimit` or `OutOfBudget`, if that ended its levels to failure."""


def largest_repeat(chains: int) -> int:
    """The most samples that a simulation can take. On the way to failure, Z and L each count."""
    return CHAIN_LENGTH * chains * (2 + _MOST_POSTERIOR_LEVELS + 2 * MOST_LEVELS)


def prior_samples(rng: np.random.Generator, chains: int, dimension: int) -> Array:
    return rng.standard_normal((CHAIN_LENGTH * chains, dimension))


def log_level_weight(log_L: Array, b: float) -> Array:
    """ln(W). At the first level b is infinite, and W is 1 even where L is 0."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.fmin(0, log_L + b))


def draw_h(log_L: Array, b: float, rng: np.random.Generator) -> Array:
    """h for samples of the level with threshold `b`. It is not finite where L is 0."""
    log_p = np.log(rng.random(len(log_L))) + log_level_weight(log_L, b)
    with np.errstate(invalid="ignore"):
        return np.asarray(log_p - log_L)


def next_threshold(h: Array, chains: int, log_max_L: float) -> float:
    """The b that leaves a seed for each chain below it, but no lower than the last level's."""
    ascending = np.sort(h[np.isfinite(h)])
    quantile = float(ascending[min(chains, len(ascending) - 1)])
    return max(quantile, -log_max_L)


def is_posterior(b: float, log_max_L: float) -> bool:
    """Whether the level with threshold `b` is the last."""
    return b <= -log_max_L + _NEAR_THE_MAXIMUM


class BusSimulation:
    def __init__(
        self,
        problem: Problem,
        likelihood: Likelihood,
        number: int,
        chains: int,
        most: float = math.inf,
    ) -> None:
        """It takes the random numbers of repeat `number`, and at most `most` samples."""
        self._problem = problem
        self._likelihood = likelihood
        self._chains = chains
        self._rng = problem.rng(Stream.BUS, number)
        self._sigma = _FIRST_SIGMA
        self._count = SampleCount(most)
        self._ended_by: type[Exception] | None = None
        self._errors = 0

    async def run(self) -> BusRepeat:
        """Raises `SampleLimit` or `OutOfBudget` if it cannot even reach the posterior."""
        prior = prior_samples(self._rng, self._chains, self._problem.dimension)
        posterior = await self._levels_to_posterior(prior)
        posterior = posterior._replace(z=await self._z(posterior.u))
        pf, failures = await self._levels_to_failure(posterior)
        samples = self._count.taken
        return BusRepeat(prior, posterior, pf, failures, samples, self._errors, self._ended_by)

    async def _levels_to_posterior(self, prior: Array) -> ChainStates:
        """Z is not needed on the way, and is left at 0."""
        states = ChainStates(prior, await self._log_L(prior), np.zeros(len(prior)))
        if np.isneginf(states.log_L).all():
            raise NoValues(NO_AGREEMENT)

        b = math.inf
        log_max_L = -math.inf
        for _ in range(_MOST_POSTERIOR_LEVELS):
            log_max_L = max(log_max_L, float(states.log_L.max()))
            if is_posterior(b, log_max_L):
                return states
            h = draw_h(states.log_L, b, self._rng)
            b = next_threshold(h, self._chains, log_max_L)

            seeds = self._seeds(states, np.flatnonzero(h <= b))
            subspace = Subspace.of_evidence(states.u, await self._likelihood.gradients(states.u))
            log_W = log_level_weight(seeds.log_L, b)
            states = await self._grow(seeds, log_W, subspace, partial(self._evidence_target, b))
        raise NoValues(NO_AGREEMENT)

    async def _levels_to_failure(self, posterior: ChainStates) -> tuple[float, ChainStates]:
        """pf, and the samples that fail."""
        gradients = await self._likelihood.gradients(posterior.u)
        states = posterior
        size = len(states.z)
        probability = 1.0
        for _ in range(MOST_LEVELS):
            level = next_level(states.z, self._chains)
            if level is None:
                break

            seeds = self._seeds(states, level.seeds)
            z_gradient = fitted_gradient(states.u, states.z)
            subspace = Subspace.of_failure(states.u, gradients, z_gradient)
            target = partial(self._failure_target, level.threshold)
            try:
                states = await self._grow(seeds, seeds.log_L, subspace, target)
            except (SampleLimit, OutOfBudget) as limit:
                # The share of the last whole level that fails still gives a pf.
                self._ended_by = type(limit)
                break
            probability *= len(level.seeds) / size

        failures = states.take(np.flatnonzero(states.z < 0))
        return probability * len(failures.z) / size, failures

    async def _evidence_target(self, b: float, u: Array, wanted: Mask) -> tuple[ChainStates, Array]:
        log_L = np.full(len(u), -np.inf)
        log_L[wanted] = await self._log_L(u[wanted])
        return ChainStates(u, log_L, np.zeros(len(u))), log_level_weight(log_L, b)

    async def _failure_target(self, b: float, u: Array, wanted: Mask) -> tuple[ChainStates, Array]:
        z = np.full(len(u), np.inf)
        z[wanted] = await self._z(u[wanted])
        log_L = np.full(len(u), -np.inf)
        log_L[z < b] = await self._log_L(u[z < b])
        return ChainStates(u, log_L, z), log_L

    async def _grow(
        self, seeds: ChainStates, log_W: Array, subspace: Subspace, target: Target
    ) -> ChainStates:
        states, self._sigma = await grow(seeds, log_W, subspace, target, self._rng, self._sigma)
        return states

    def _seeds(self, states: ChainStates, rows: Indices) -> ChainStates:
        """One of these rows for each chain. Their order keeps related ones together."""
        chosen = np.resize(self._rng.permutation(rows), self._chains)
        return states.take(np.sort(chosen))

    async def _log_L(self, u: Array) -> Array:
        self._count.take(len(u))
        return self._counted(await self._likelihood.log(u), for_an_error=-np.inf)

    async def _z(self, u: Array) -> Array:
        self._count.take(len(u))
        return self._counted(await self._problem.evaluate_near(u), for_an_error=np.inf)

    def _counted(self, values: Array, for_an_error: float) -> Array:
        """Counts the samples without a value, and gives them one that no chain accepts."""
        errors = np.isnan(values)
        self._errors += int(errors.sum())
        return np.where(errors, for_an_error, values)
