"""The chance that a run at any point meets an outcome, and that it fails by any of them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from quaybeta.arrays import Array
from quaybeta.reliability.auto.forecasting import odds
from quaybeta.reliability.auto.forecasting.planes import Plane
from quaybeta.reliability.auto.forecasting.response import Response
from quaybeta.reliability.auto.outcomes import Kind
from quaybeta.reliability.auto.sampling.population import Chances

_RULED_OUT = 0.005
"""A forecast that gives an outcome less than this has not foreseen it."""
FEWEST_UNFORESEEN = 2
"""So many runs inside beta that a forecast has not foreseen disprove it."""


@dataclass(frozen=True)
class Forecast:
    planes: list[tuple[Plane, float]]
    """Each with the chance of the outcome beyond it."""
    response: Response | None = None
    factor: float = 1.0
    shift: float = 0.0
    """The surrogate's score is (-mean / std + shift) / factor."""

    def log_odds(self, u: Array) -> Array:
        parts = []
        for plane, chance in self.planes:
            parts.append(odds.scaled(odds.of_score(plane.score(u)), chance))
        if self.response:
            mean, std = self.response.predict(u)
            parts.append(odds.of_score((score_of(mean, std) + self.shift) / self.factor))
        return odds.of_any(parts, len(u))

    def unforeseen(self, u: Array) -> int:
        """At how many of these points it all but rules the outcome out."""
        if not len(u):
            return 0
        return int(np.sum(expit(self.log_odds(u)) < _RULED_OUT))


@dataclass(frozen=True)
class Forecasts:
    of: dict[Kind, Forecast]
    sign: float
    collapse_fails: bool

    def at(self, u: Array, safe_is_rare: bool) -> Chances:
        fails = self.sign * self.of[Kind.SIGN].log_odds(u)
        collapses = self.of[Kind.COLLAPSE].log_odds(u)
        error = expit(self.of[Kind.ERROR].log_odds(u))
        by_collapse = np.zeros(len(u))
        if self.collapse_fails:
            fails = odds.of_any([fails, collapses], len(u))
            by_collapse = (1 - error) * expit(collapses)
        else:
            fails = -odds.of_any([-fails, collapses], len(u))
        return Chances(-fails if safe_is_rare else fails, error, by_collapse)


def score_of(mean: Array, std: Array) -> Array:
    """Where the formula has no value at the surrogate's outputs, either side is as likely."""
    return np.asarray(np.nan_to_num(-mean / std))
