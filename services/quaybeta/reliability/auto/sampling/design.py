"""Which points of a population are run: the q_i of `correction.py`, and its equation (2)."""

import math

import numpy as np

from quaybeta.arrays import Array
from quaybeta.reliability.auto.sampling.population import Population
from quaybeta.reliability.floats import TINY

_LEAST_DOUBT = 0.4
"""Of p. Runs are spread as if this much were in doubt, to expose a forecast that is too sure."""
_DEFENSIVE_SHARE = 0.3
"""Of the runs go anywhere in the population where a point has weight, whatever the forecast."""
_HEAVY = 3.0
"""In units of p. All points with a larger weight get the same defensive chance."""
_LOG_HOTTEST = 40.0
_BISECTIONS = 11
"""Of the search for a temperature. The log-odds of a sharp surrogate run to 1e12 and more."""
_LEAST_CHANCE = 1e-30
_REDISTRIBUTIONS = 3
_IMPACT_OF_ONE_RUN = 3.0
"""Times the total doubt over the number of runs: 1 / sqrt(v) where the forecast is fairly sure."""
_CAUTION = 1.05
"""A forecast does not know all of its own errors. This keeps the 95% intervals honest."""


class Design:
    def __init__(self, population: Population, distrust: float) -> None:
        """The forecast is blurred until it has `distrust` times its own doubt."""
        self._population = population
        self._relative = population.weights / population.p_rare / len(population)
        distrusted = self._temperature(distrust * self._doubt(1).sum())
        self._variance = population.chances.variance(distrusted)

        doubt = self._doubt(max(distrusted, self._temperature(_LEAST_DOUBT)))
        self._total_doubt = max(float(doubt.sum()), _LEAST_DOUBT)
        defensive = np.minimum(self._relative * len(population), _HEAVY)
        self._shares = _DEFENSIVE_SHARE * defensive / defensive.sum()
        self._shares += (1 - _DEFENSIVE_SHARE) * doubt / max(doubt.sum(), TINY)
        self._shares /= self._shares.sum()

    def expected_cov(self, size: int) -> float:
        """Equation (2), with one more run that the forecast has wrong though it is sure.

        A point that is hardly ever run adds much variance, but seldom any error. So the points
        whose run would have most impact count with all that they hide, where that is less.
        """
        q = np.maximum(self._chances(size), _LEAST_CHANCE)
        impact = self._relative / q
        order = np.argsort(impact)
        hidden = (self._relative * self._variance)[order]
        of_lighter = np.cumsum(hidden * impact[order])
        of_heavier = (hidden.sum() - np.cumsum(hidden)) ** 2
        one_wrong = _IMPACT_OF_ONE_RUN * self._total_doubt / size
        return _CAUTION * math.sqrt(np.min(of_lighter + of_heavier) + one_wrong**2)

    def select(self, size: int, rng: np.random.Generator) -> Array:
        """A row for each run: its point, and then the logarithm of w_i / (M q_i).

        The sample is systematic along the forecast, so each level of doubt gets its share.
        """
        population = self._population
        order = np.argsort(population.chances.rare, kind="stable")
        q = self._chances(size)
        passed = np.floor(np.cumsum(q[order]) + rng.random())
        rows = order[np.diff(passed, prepend=0) > 0]
        weights = population.weights[rows] / len(population) / q[rows]
        return np.column_stack([population.u[rows], np.log(np.maximum(weights, TINY))])

    def _chances(self, size: int) -> Array:
        """q. What a point cannot take, since it is run only once, goes to the others."""
        q: Array = np.minimum(size * self._shares, 1)
        for _ in range(_REDISTRIBUTIONS):
            certain = q == 1
            rest = self._shares[~certain].sum()
            if certain.any() and rest:
                q = np.minimum(self._shares * (size - certain.sum()) / rest + certain, 1)
        return q

    def _doubt(self, temperature: float) -> Array:
        """w sqrt(v) / M, in units of p."""
        return np.asarray(self._relative * np.sqrt(self._population.variance(temperature)))

    def _temperature(self, total_doubt: float) -> float:
        """The lowest at which the doubt adds up to so much, by bisection of its logarithm."""
        if self._doubt(1).sum() >= total_doubt:
            return 1.0
        low = 0.0
        high = _LOG_HOTTEST
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if self._doubt(math.exp(middle)).sum() < total_doubt:
                low = middle
            else:
                high = middle
        return math.exp(high)
