"""Importance sampling: samples are drawn where failure is, and weighted back to the true density.

    pf    = sum(w_i I_i) / N,  with w_i = phi(u_i) / h(u_i)
    cov^2 = sum((w_i I_i)^2) / sum(w_i I_i)^2 - 1 / N

    u_i  sample i of N, drawn from h
    I_i  1 if Z(u_i) < 0, and otherwise 0
    phi  the standard normal density
    h    the sampling density, a mixture of normal ones

This file chooses h, in one of three ways, and `sample_tally.py` forms the sums.

    design_points       A component lies on each design point that FORM finds. See Au,
                        Papadimitriou and Beck (1999), "Reliability of uncertain dynamical systems
                        with multiple design points".
    adaptive            The components are found by the cross-entropy method. See Kurtz and Song
                        (2013), "Cross-entropy-based adaptive importance sampling using Gaussian
                        mixture", Structural Safety 42. Here only the centres and shares are fitted.
    increased_variance  One wide component lies on the origin.

The search for h counts towards `max_samples`. What it found stands until the samples say more.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.sampling.batches import sample
from quaybeta.reliability.sampling.best_so_far import BestSoFar
from quaybeta.reliability.sampling.form_stage import form_stage
from quaybeta.reliability.sampling.limits import SampleCount, affordable
from quaybeta.reliability.sampling.mixture import Mixture
from quaybeta.reliability.sampling.mixture_fit import fit_mixture
from quaybeta.reliability.sampling.sample_tally import SampleTally
from quaybeta.reliability.streams import Stream
from quaybeta.spec.methods import Importance

_SAME_FAILURE = 1
"""If FORM's beta is further than this from the sampled one, its design point is not reported."""
_SHARE_FOR_THE_SEARCH = 0.75
"""Of `max_samples`. The rest is kept for sampling, without which there is no interval."""

_MODEL_BATCH = 64
_FORMULA_BATCH = 4096
"""A few hundred samples often suffice, so a model's batch is small to waste few runs."""
_MOST_MODEL_SAMPLES = 100_000
_MOST_FORMULA_SAMPLES = 2_000_000
"""A density that needs more than these has missed the failures."""

_DEFENSIVE_SHARE = 0.15
"""Drawn around the origin, to meet failures that the other components do not expect."""
_USUAL_BETA = 4
"""The distance that a wide component is made to reach."""
_WIDEST_SPREAD = 3.0
"""With one variable, a wider component would send the model to absurd values."""

_MOST_LEVELS = 15
"""Ends the cross-entropy method where Z does not fall."""
_LEVEL_SIZE = 200
_LEVEL_SIZE_PER_VARIABLE = 10
"""Together these leave enough elite samples to fit a centre."""
_ELITE_SHARE = 0.15
"""The samples of a level with the lowest Z, to which the next density is fitted."""
_MOST_FOR_A_WIDE_START = 10
"""With more variables, the weights of a wide component scatter too much to fit to."""
_WIDENING = 1.3
_WIDEST_SEARCH = 4
"""Where Z is flat the spread grows by that factor, up to this limit, until a sample fails."""


async def importance(problem: Problem, settings: Importance) -> Estimate:
    sampler = _ImportanceSampler(problem, settings)
    if settings.sampling == "increased_variance":
        spread = settings.spread or wide_spread(problem.dimension)
        return await sampler.around(Mixture.standard(problem.dimension), spread)
    if settings.sampling == "adaptive":
        return await sampler.adaptively()
    return await sampler.at_design_points()


def around_design_points(centres: Array) -> Mixture:
    """Each share goes with the square root of FORM's pf, so that minor points get samples too."""
    shares = ndtr(-norm(centres, axis=1)) ** 0.5
    return Mixture(centres, shares / shares.sum())


def wide_spread(n: int) -> float:
    """The standard deviation s at which the mean of |u|^2, which is n s^2, grows by beta^2."""
    return min(math.sqrt(1 + _USUAL_BETA**2 / n), _WIDEST_SPREAD)


def defensive(density: Mixture, spread: float) -> Mixture:
    """h: the components of `density` with the given spread, and two more on the origin.

    The wide one looks for other ways to fail. The standard normal one bounds the weights.
    """
    n = density.centres.shape[1]
    if density.centres.any():
        added_spreads = [wide_spread(n), 1.0]
    else:
        added_spreads = [spread, spread]
    added_shares = [2 * _DEFENSIVE_SHARE / 3, _DEFENSIVE_SHARE / 3]
    return Mixture(
        centres=np.vstack([density.centres, np.zeros((2, n))]),
        shares=np.append((1 - _DEFENSIVE_SHARE) * density.shares, added_shares),
        spreads=np.append(np.full(len(density.shares), spread), added_spreads),
    )


async def cross_entropy(problem: Problem, count: SampleCount, so_far: BestSoFar) -> Mixture:
    """The density follows the lowest values of Z, level by level, until enough of them fail."""
    n = problem.dimension
    size = _LEVEL_SIZE + _LEVEL_SIZE_PER_VARIABLE * n
    density = Mixture.standard(n)
    spread = 1.0
    if n <= _MOST_FOR_A_WIDE_START:
        spread = wide_spread(n)
    sign = 1.0
    reached_failure = False

    for level in range(_MOST_LEVELS):
        if not count.allows(size):
            break
        count.take(size)
        h = defensive(density, spread)
        u, weights = _draw(problem.rng(Stream.IMPORTANCE_ADAPTATION, level), size, h)
        z = await _run_level(problem, u, weights, h.largest_weight, so_far)
        if level == 0 and weights @ (z < 0) > weights @ (z >= 0):
            sign = -1.0  # Being safe is the rare event.
        z = np.where(np.isnan(z), np.inf, sign * z)

        threshold = np.sort(z)[int(_ELITE_SHARE * size)]
        # Where Z is flat, as when a model only stands or collapses, only the failures are elite.
        elite = z < max(threshold, 0)
        if not elite.any():
            spread = min(_WIDENING * spread, _WIDEST_SEARCH)
            continue

        density = fit_mixture(u[elite], weights[elite])
        spread = 1.0
        # One more level follows the first that reaches failure, to fit to many failures.
        if reached_failure:
            break
        reached_failure = threshold <= 0
    return density


async def _run_level(
    problem: Problem, u: Array, weights: Array, largest_weight: float, so_far: BestSoFar
) -> Array:
    """Z at `u`. A level is a sample too, so it gives an estimate, even if the budget ends in it."""
    size = await affordable(problem, len(u))
    z = await problem.evaluate(u[:size])
    tally = SampleTally("importance", problem.dimension, largest_weight)
    tally.add_settled(u[:size], weights[:size], z, settled=~np.isnan(z))
    so_far.hold(tally.estimate(), tally.worth)
    if size < len(u):
        raise OutOfBudget
    return z


class _ImportanceSampler:
    def __init__(self, problem: Problem, settings: Importance) -> None:
        self._problem = problem
        self._settings = settings
        if problem.model_dimension:
            self._batch = settings.batch or _MODEL_BATCH
            self._most = settings.max_samples or _MOST_MODEL_SAMPLES
        else:
            self._batch = settings.batch or _FORMULA_BATCH
            self._most = settings.max_samples or _MOST_FORMULA_SAMPLES
        self._search = SampleCount(_SHARE_FOR_THE_SEARCH * self._most)
        self._so_far = BestSoFar(problem)

    async def at_design_points(self) -> Estimate:
        form = await form_stage(self._problem, self._search, self._so_far)
        if form is None or form.u is None:
            return await self.adaptively()

        density = around_design_points(np.array([form.u, *form.further]))
        found = await self.around(density, self._settings.spread or 1.0)
        if form.converged and abs(form.beta - found.beta) < _SAME_FAILURE:
            return replace(found, u=form.u, alpha=form.alpha, further=form.further)
        return found

    async def adaptively(self) -> Estimate:
        density = await cross_entropy(self._problem, self._search, self._so_far)
        return await self.around(density, self._settings.spread or 1.0)

    async def around(self, density: Mixture, spread: float) -> Estimate:
        h = defensive(density, spread)

        def draw(number: int, size: int) -> tuple[Array, Array]:
            return _draw(self._problem.rng(Stream.IMPORTANCE, number), size, h)

        return await sample(
            self._problem,
            "importance",
            draw,
            self._settings.target_cov,
            self._batch,
            self._most,
            taken=self._search.taken,
            largest_weight=h.largest_weight,
            so_far=self._so_far,
        )


def _draw(rng: np.random.Generator, size: int, h: Mixture) -> tuple[Array, Array]:
    n = h.centres.shape[1]
    u = h.samples(rng.standard_normal((size, n)), rng.random(size))
    return u, h.weights(u)
