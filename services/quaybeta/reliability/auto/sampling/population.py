"""Weighted points on which a forecast is integrated. They cost no runs of the model.

    P(region) = mean of w_i over the points u_i in that region,    w = phi / h

The density h has unit normal components on the known modes, components that the cross-entropy
method fits to the forecast, and two on the origin that bound the weights and look further.
"""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.linalg import norm
from scipy.special import expit, log_expit, log_ndtr, softmax

from quaybeta.arrays import Array, Indices
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.sampling.accuracy import effective_count
from quaybeta.reliability.sampling.mixture import Mixture
from quaybeta.reliability.sampling.mixture_fit import fit_mixture

_FITTED_SHARE = 0.5
_MODES_SHARE = 0.35
_WIDE_SHARE = 0.1
_PLAIN_SHARE = 0.05
"""Of h: the fitted components, those on the modes, and the two on the origin."""
_TRIAL_SIZE = 2000
_MOST_TRIALS = 8
"""Of the cross-entropy method. One is enough where the modes already cover the forecast."""
_ENOUGH_EFFECTIVE = 0.04
"""Of a trial's points. A density with fewer effective ones is fitted again."""
_NEGLIGIBLE = 0.02
"""Of p. So much is left without runs of its own, beside the defensive ones."""
_ELITE = 600
_LEAST_IMPORTANCE = 1e-10
"""Components are fitted to so many points at most, and to none with less than this of the best."""
_FEWEST_HITS = 10
_LOG_CHANCE_OF_A_HIT = -6
"""A fit needs so many points, and half as many more as there are variables, with this chance."""
_TEMPERATURES = 10.0 ** np.arange(16)
"""A forecast that leaves too few is blurred by these in turn, which leads h towards failure."""
_SPREADS = (0.6, 1.3)
_SPREAD_FROM = 8
"""With this many variables the fitted components get their own spread, within those limits."""


@dataclass(frozen=True)
class Chances:
    """What is forecast at some points."""

    rare: Array
    """The log-odds of the rarer of failing and not failing, if the model gives a value."""
    error: Array
    collapse: Array
    """The chances of an error, and of failing by collapse."""

    @property
    def expected(self) -> Array:
        """Of a run's count: 1 on the rare side, 0 on the other, and a half for an error."""
        return np.asarray((1 - self.error) * expit(self.rare) + self.error / 2)

    def sharpened(self, factor: float) -> "Chances":
        """With what is forecast not to happen made so many times surer, in its log-odds."""
        if factor == 1:
            return self
        rare = np.where(self.rare < 0, factor * self.rare, self.rare)
        error = self.error**factor / (self.error**factor + (1 - self.error) ** factor + TINY)
        return replace(self, rare=rare, error=np.minimum(error, self.error))

    def variance(self, temperature: float = 1.0) -> Array:
        """Of a run's count, a little high if errors can occur. A higher temperature blurs it."""
        rare = self.rare / temperature
        of_side = expit(rare) * expit(-rare)
        return np.asarray((1 - self.error) * (of_side + self.error / 4))


@dataclass(frozen=True)
class Population:
    u: Array
    weights: Array
    """phi / h."""
    chances: Chances

    @classmethod
    def joined(cls, parts: list["Population"]) -> "Population":
        chances = Chances(
            np.concatenate([part.chances.rare for part in parts]),
            np.concatenate([part.chances.error for part in parts]),
            np.concatenate([part.chances.collapse for part in parts]),
        )
        weights = np.concatenate([part.weights for part in parts])
        return cls(np.vstack([part.u for part in parts]), weights, chances)

    def __len__(self) -> int:
        return len(self.weights)

    def probability(self, chance: Array) -> float:
        return float(np.mean(self.weights * chance))

    @cached_property
    def p_rare(self) -> float:
        return self.probability(self.chances.expected)

    @property
    def cov(self) -> float:
        """Of `p_rare`."""
        if not self.p_rare:
            return math.inf
        shares = self.weights * self.chances.expected / self.p_rare
        return float(np.std(shares)) / math.sqrt(len(self))

    def variance(self, temperature: float = 1.0) -> Array:
        """That of `Chances`, without the surest points, which together hide next to nothing.

        Near the origin the weights are so large that the slightest doubt would take all the runs.
        """
        variance = self.chances.variance(temperature)
        surest_first = self._surest_first
        hidden = np.cumsum((self.weights * variance)[surest_first]) / len(self)
        variance[surest_first[hidden < _NEGLIGIBLE * self.p_rare]] = 0
        return variance

    @cached_property
    def _surest_first(self) -> Indices:
        by_side = -np.abs(self.chances.rare)
        with np.errstate(divide="ignore"):
            by_error = np.log(self.chances.error * (1 - self.chances.error))
        return np.argsort(np.maximum(by_side, by_error), kind="stable")


Forecasts = Callable[[Array], Awaitable[Chances]]


async def draw(density: Mixture, size: int, at: Forecasts, rng: np.random.Generator) -> Population:
    standard = rng.standard_normal((size, density.centres.shape[1]))
    u = density.samples(standard, (np.arange(size) + rng.random()) / size)
    return Population(u, density.weights(u), await at(u))


class Density:
    """h. It keeps its fitted components from round to round."""

    def __init__(self, dimension: int) -> None:
        self._n = dimension
        self._fitted: Mixture | None = None

    async def adapted(
        self,
        centres: Array,
        beta: float,
        at: Forecasts,
        sharpen: Callable[[Population], Population],
        rng: np.random.Generator,
    ) -> Mixture:
        for _ in range(_MOST_TRIALS):
            trial = sharpen(await draw(self._mixture(centres, beta), _TRIAL_SIZE, at, rng))
            importance, is_tempered = _importance(trial, self._n)
            if importance is None:
                break
            self._fitted = _fit(trial.u, importance)
            is_good = effective_count(importance) > _ENOUGH_EFFECTIVE * _TRIAL_SIZE + self._n
            if is_good and not is_tempered:
                break
        return self._mixture(centres, beta)

    def _mixture(self, centres: Array, beta: float) -> Mixture:
        n = self._n
        wide = math.sqrt(1 + max(beta, 1) ** 2 / n)
        origin = np.zeros((1, n))
        parts = [
            Mixture(origin, np.array([_WIDE_SHARE]), wide),
            Mixture(origin, np.array([_PLAIN_SHARE])),
        ]
        if len(centres):
            # The square root of each mode's pf gives minor modes their points too.
            shares = softmax(log_ndtr(-norm(centres, axis=1)) / 2)
            parts.append(Mixture(centres, _MODES_SHARE * shares))
        if self._fitted:
            fitted = self._fitted
            parts.append(Mixture(fitted.centres, _FITTED_SHARE * fitted.shares, fitted.spreads))

        shares = np.concatenate([part.shares for part in parts])
        spreads = [np.broadcast_to(part.spreads, len(part.shares)) for part in parts]
        all_centres = np.vstack([part.centres for part in parts])
        return Mixture(all_centres, shares / shares.sum(), np.concatenate(spreads))


def _importance(trial: Population, n: int) -> tuple[Array | None, bool]:
    """Each point's part in p, and whether the forecast had to be blurred for enough to have one."""
    chances = trial.chances
    log_weights = np.log(np.maximum(trial.weights, TINY))
    log_error = np.log(np.maximum(chances.error, TINY) / 2)
    log_no_error = np.log(np.maximum(1 - chances.error, TINY))
    for temperature in _TEMPERATURES:
        log_rare = log_expit(chances.rare / temperature) + log_no_error
        log_chance = np.logaddexp(log_rare, log_error)
        if np.sum(log_chance > _LOG_CHANCE_OF_A_HIT) >= _FEWEST_HITS + n / 2:
            return softmax(log_weights + log_chance), bool(temperature > 1)
    return None, True


def _fit(u: Array, importance: Array) -> Mixture:
    elite = np.argsort(-importance)[:_ELITE]
    elite = elite[importance[elite] > _LEAST_IMPORTANCE * importance[elite[0]]]
    u = u[elite]
    weights = importance[elite]
    fitted = fit_mixture(u, weights)
    n = u.shape[1]
    if n < _SPREAD_FROM:
        return fitted

    squared = np.min([np.sum((u - centre) ** 2, axis=1) for centre in fitted.centres], axis=0)
    # Along the normal a failure region is always narrow, so that one direction does not count.
    spread = math.sqrt(np.average(squared, weights=weights) / (n - 1))
    return Mixture(fitted.centres, fitted.shares, float(np.clip(spread, *_SPREADS)))
