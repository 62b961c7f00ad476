"""Combines the rounds of samples into one estimate."""

import math

import numpy as np

from quaybeta.reliability.auto.sampling.correction import LARGE_ROUND, Round
from quaybeta.reliability.floats import TINY

_MUCH_LARGER = 2
"""A surprise disproves the rounds before it, unless they have this many times its runs."""
_DISAGREEMENT = 3.0
"""In standard errors. Of rounds that differ more, one is wrong."""


class Tally:
    """The rounds since the last surprise, weighted by the precision that was expected of each."""

    def __init__(self) -> None:
        self.rounds: list[Round] = []
        self._proof: Round | None = None
        """The round that proves most of p. It is never forgotten."""

    def add(self, latest: Round) -> None:
        """A round that is blind to part of p finds too little, so the higher of two is believed."""
        if self.rounds:
            before = self.combined()
            explained = _DISAGREEMENT * math.hypot(latest.error, before.error)
            if latest.p_rare > before.p_rare + explained:
                self.rounds = []
            elif latest.p_rare < before.p_rare - explained:
                self.keep_only(latest.runs)
            elif latest.is_surprise:
                self.keep_only(_MUCH_LARGER * latest.runs)

        if self._proof is None or latest.at_least > self._proof.at_least:
            self._proof = latest
        proven = self._proof.at_least
        self.rounds = [
            each
            for each in (*self.rounds, latest)
            if each.p_rare + _DISAGREEMENT * each.error >= proven
        ] or [self._proof]

    def keep_only(self, least_runs: float) -> None:
        self.rounds = [each for each in self.rounds if each.runs >= least_runs]

    def combined(self) -> Round:
        # Weights that followed the observed variance would favour rounds that missed something.
        runs = [each.runs for each in self.rounds]
        rough_p = float(np.median(np.repeat([each.p_rare for each in self.rounds], runs)))
        rounds = [each.in_hindsight(rough_p, self.rounds[-1]) for each in self.rounds]
        errors = np.array([_weighing_error(each) for each in rounds])
        weights = (errors.min() / errors) ** 2
        weights /= weights.sum()

        def mean(values: list[float]) -> float:
            return float(weights @ values)

        error = math.hypot(*(weights * [each.error for each in rounds]))
        return Round(
            forecast=self.rounds[-1].forecast,
            p_rare=mean([each.p_rare for each in self.rounds]),
            p_error=mean([each.p_error for each in self.rounds]),
            p_collapse=mean([each.p_collapse for each in self.rounds]),
            expected=error,
            observed=error,
            of_population=0.0,
            runs=sum(each.runs for each in self.rounds),
        )


def _weighing_error(each: Round) -> float:
    if each.is_surprise or each.runs > LARGE_ROUND:
        return max(each.error, TINY)
    return max(math.hypot(each.expected, each.of_population), TINY)
