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
from quaybeta.reliability.auto.population import Chances, Population
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.runs import Runs
from quaybeta.reliability.sampling.accuracy import effective_count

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
_CAUTION = 1.25
"""A forecast does not know all of its own errors. Measured, they are about this much larger."""
_EVIDENCE_OF_THE_FORECAST = 15
"""The expected variance counts for as much as so many runs that show the observed one."""
_LARGE_ROUND = 400
"""From so many runs on, the observed variance is the better known of the two."""
_RUNS_THAT_CORRECT_NOTHING = 8
"""With so few, the error of a correction is as large as the correction itself."""
_SURPRISE = 4.0
_MUCH_LARGER = 2
"""A round whose observed variance is that many times the expected one disproves those before it,
unless they have this many times its runs."""
_DISAGREEMENT = 3.0
"""In standard errors. Of rounds that differ more, one is wrong."""
_SURELY_ABOVE = 3.0
_LUCKIEST_FACTOR = 300
"""The weights of the runs that count add up to an unbiased p. The true one is no more than that
many errors below it, nor, by Markov's inequality, this many times smaller."""
_LARGEST_HINDSIGHT = 1e6


class Design:
    """Which points of a population to run."""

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
        if self.runs > _LARGE_ROUND:
            evidence = max(evidence, _EVIDENCE_OF_THE_FORECAST * (self.runs / _LARGE_ROUND) ** 2)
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
    if each.is_surprise or each.runs > _LARGE_ROUND:
        return max(each.error, TINY)
    return max(math.hypot(each.expected, each.of_population), TINY)
