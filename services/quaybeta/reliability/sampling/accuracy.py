"""How well a sampled probability is known: its coefficient of variation and its 95% interval.

p      the estimate
cov    its coefficient of variation: its standard deviation over p
"""

import math

import numpy as np
from scipy.special import betaincinv, stdtrit

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Range
from quaybeta.reliability.floats import TINY

_LARGEST_EXPONENT = 50
"""Keeps an interval finite when the cov is infinite."""
_QUANTILE_OF_REPEATS = 0.98
"""A little more than 0.975, since the results of repeated simulations are skewed."""


def lognormal_interval(p: float, cov: float, quantile: float) -> Range:
    """p exp(-quantile cov) to p exp(quantile cov). Unlike a normal interval, it stays above 0."""
    factor = math.exp(min(quantile * cov, _LARGEST_EXPONENT))
    return p / factor, p * factor


def binomial_interval(count: float, samples: float) -> Range:
    """Clopper and Pearson's interval of `count / samples`. It holds even for a count of 0."""
    others = samples - count
    high = betaincinv(count + 1, others, 0.975)
    if not count:
        return 0.0, high
    return betaincinv(count, others + 1, 0.025), high


def cov_of_repeats(values: Array, p: float) -> float:
    """The cov of the mean p of two or more independent estimates."""
    return float(np.std(values / p, ddof=1)) / math.sqrt(len(values))


def interval_of_repeats(p: float, cov: float, repeats: int) -> Range:
    """Student's interval, for a cov that comes from the scatter of only a few repeats."""
    degrees_of_freedom = max(repeats - 1, 1)
    return lognormal_interval(p, cov, stdtrit(degrees_of_freedom, _QUANTILE_OF_REPEATS))


def effective_count(weights: Array) -> float:
    """Kish's effective sample size: how many equal weights would give as good a mean as these."""
    return float(weights.sum() ** 2 / max(weights @ weights, TINY))
