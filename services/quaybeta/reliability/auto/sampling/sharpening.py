"""A surrogate that knows little allows failure everywhere, which would waste every run.

Finding modes elsewhere is the check's task. So the forecast is made sharper, until it has no more
probability than the samples, the modes' planes or its own sure part allow.
"""

from dataclasses import replace

import numpy as np

from quaybeta.reliability.auto.sampling.population import Population
from quaybeta.reliability.auto.sampling.tally import Tally

_ALLOWED_FACTOR = 2.5
"""A forecast may have this many times the probability of the modes' planes or of its sure part."""
_LEAST_FACTOR = 1.5
_RUNS_TO_HOLD_IT = 80
"""Once there are so many samples, it may have that many times theirs."""
_SHARPENING = 1.2
_SHARPEST = 30.0
"""The step and the limit of the factor on its log-odds."""


def sharpened(population: Population, of_planes: float, tally: Tally) -> tuple[Population, float]:
    """The population with the sharper forecast, and the factor on its log-odds."""
    allowed = _allowed_p(population, of_planes, tally)
    factor = 1.0
    sharper = population
    while sharper.p_rare > allowed > 0 and factor < _SHARPEST:
        factor *= _SHARPENING
        sharper = replace(population, chances=population.chances.sharpened(factor))
    return sharper, factor


def _allowed_p(population: Population, of_planes: float, tally: Tally) -> float:
    chances = population.chances
    sure = population.probability(np.where(chances.rare > 0, chances.expected, 0))
    if sum(each.runs for each in tally.rounds) < _RUNS_TO_HOLD_IT:
        return _ALLOWED_FACTOR * max(sure, of_planes)

    # The error that forecasts expect is what is in question, so the observed one is used.
    latest = max(tally.rounds[-2:], key=lambda each: each.runs)
    sampled = max(latest.p_rare + latest.observed, tally.combined().p_rare)
    return _LEAST_FACTOR * max(sampled, sure)
