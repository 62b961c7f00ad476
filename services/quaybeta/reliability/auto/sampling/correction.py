"""The model corrects a forecast, however poor that is, by runs where it is in doubt.

This is the difference estimator of survey sampling, with the population as its frame: Sarndal,
Swensson and Wretman (1992), "Model Assisted Survey Sampling". Dubourg, Sudret and Deheeger (2013),
"Metamodel-based importance sampling for structural reliability analysis", correct by a factor.

    p = sum over all M points of w_i e_i / M  +  sum over the runs of w_i (y_i - e_i) / (M q_i)  (1)

    y_i  a run's count: 1 on the rare side, 0 on the other, and a half for an error
    e_i  what the forecast expects of it, with the variance v_i
    q_i  the chance that point i is run. The best one goes with w_i sqrt(v_i)

The forecast is made before the runs, so (1) is unbiased. The variance of its second sum is

    expected  sum over all points of (w_i / M)^2 v_i / q_i                                      (2)
    observed  sum over the runs of (w_i (y_i - e_i) / (M q_i))^2                                (3)

A few runs can all agree with the forecast by luck, so (3) counts alone only when it is the larger.
The variance of the first sum is added. Each round gives such an estimate, and trains the next
forecast.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from quaybeta.arrays import Array
from quaybeta.reliability.auto.sampling.population import Chances, Population
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.runs import Runs
from quaybeta.reliability.sampling.accuracy import effective_count

_EVIDENCE_OF_THE_FORECAST = 15
"""The expected variance counts for as much as so many runs that show the observed one."""
LARGE_ROUND = 400
"""From so many runs on, the observed variance is the better known of the two."""
_RUNS_THAT_CORRECT_NOTHING = 8
"""With so few, the error of a correction is as large as the correction itself."""
_SURPRISE = 4.0
"""A round is a surprise if its observed variance is this many times the expected one."""
_SURELY_ABOVE = 3.0
_LUCKIEST_FACTOR = 300
"""The weights of the runs that count add up to an unbiased p. The true one is no more than that
many errors below it, nor, by Markov's inequality, this many times smaller."""
_LARGEST_HINDSIGHT = 1e6
"""Keeps the error of a forecast that was all but 0 finite."""


@dataclass(frozen=True)
class Round:
    """Probabilities by (1), and standard errors."""

    forecast: float
    p_rare: float
    p_error: float
    p_collapse: float
    expected: float
    observed: float
    of_population: float
    runs: int
    evidence: float = 0.0
    """The effective number of runs on which the observed error rests."""
    at_least: float = 0.0
    """What its runs prove of p, whatever any forecast says."""

    @property
    def of_correction(self) -> float:
        """The observed error. A lower one than was expected counts as far as its evidence goes."""
        evidence = self.evidence
        if self.runs > LARGE_ROUND:
            evidence = max(evidence, _EVIDENCE_OF_THE_FORECAST * (self.runs / LARGE_ROUND) ** 2)
        trust = evidence / (evidence + _EVIDENCE_OF_THE_FORECAST)
        blended = math.hypot(self.observed * trust**0.5, self.expected * (1 - trust) ** 0.5)
        return max(self.observed, blended)

    @property
    def error(self) -> float:
        return math.hypot(self.of_correction, self.of_population)

    def in_hindsight(self, p: float, latest: "Round") -> "Round":
        """With the error to be expected, now that there is a rough `p` and a later forecast.

        A forecast that was far too low has underrated its error by as much. And what it had wrong
        cannot have been corrected precisely by a few runs.
        """
        too_low = max(p / max(self.forecast, p / _LARGEST_HINDSIGHT, TINY), 1)
        wrong = min(abs(self.forecast - latest.forecast), abs(self.forecast - latest.p_rare))
        uncorrected = wrong * math.sqrt(_RUNS_THAT_CORRECT_NOTHING / max(self.runs, 1))
        return replace(self, expected=max(too_low * self.expected, uncorrected))

    @property
    def is_surprise(self) -> bool:
        return self.observed > math.sqrt(_SURPRISE) * self.expected


def uncorrected(population: Population) -> Round:
    """For a forecast that is exact."""
    chances = population.chances
    p = population.p_rare
    p_error = population.probability(chances.error)
    p_collapse = population.probability(chances.collapse)
    return Round(p, p, p_error, p_collapse, 0.0, 0.0, p * population.cov, runs=len(population))


def corrected(
    population: Population,
    weights: Array,
    forecast: Chances,
    runs: Runs,
    safe_is_rare: bool,
    expected_cov: float,
) -> Round:
    """`weights` are w_i / (M q_i), and `forecast` and `runs` are at the same points."""
    counts = np.where(runs.errors, 0.5, (runs.z < 0) != safe_is_rare)
    corrections = weights * (counts - forecast.expected)

    first = uncorrected(population)
    observed = math.hypot(*corrections)
    counted = weights * counts
    at_least = max(
        counted.sum() - _SURELY_ABOVE * math.hypot(*counted), counted.sum() / _LUCKIEST_FACTOR
    )
    return Round(
        forecast=first.p_rare,
        p_rare=first.p_rare + float(corrections.sum()),
        p_error=first.p_error + float(weights @ (runs.errors - forecast.error)),
        p_collapse=first.p_collapse + float(weights @ (np.isneginf(runs.z) - forecast.collapse)),
        expected=first.p_rare * expected_cov,
        observed=observed,
        of_population=first.of_population,
        runs=len(runs),
        evidence=effective_count((corrections / max(observed, TINY)) ** 2),
        at_least=float(at_least),
    )
