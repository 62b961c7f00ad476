"""A round of sampling: forecast, draw a population, run the model where in doubt, and correct."""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from scipy.special import expit

from quaybeta.arrays import Array
from quaybeta.reliability.auto import odds
from quaybeta.reliability.auto.correction import Design, Round, Tally, corrected, uncorrected
from quaybeta.reliability.auto.knowledge import Forecasts, Knowledge
from quaybeta.reliability.auto.pool import Role
from quaybeta.reliability.auto.population import Chances, Density, Population, draw
from quaybeta.reliability.first_order.hlrf import FARTHEST
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.runs import Runs
from quaybeta.reliability.sampling.mixture import Mixture

_AIM = 0.72
"""Of the target cov. A round is sized for this, so that another is seldom needed."""
_FEWEST_RUNS = 32
"""No forecast is believed on fewer. A round that only tops up may have half as many."""
_GROWTH = 1.5
"""A round has at most this many times the runs of all before it, since the forecast improves."""
_RUNS_AFTER_A_NEW_START = 200
"""Runs that no longer count for pf count for the growth up to this many."""
_SIZE_STEP = 1.15
_LEAST_PRECISION = 0.2
"""A round adds at least this share of all that is wanted."""

_DISTRUST = 0.25
_MOST_ROUGH_MODES = 5
"""A boundary that takes several rough planes is far from flat, and bulges where none has it. Each
such plane adds this share to the doubt of the forecast."""

_FIRST_POPULATION = 3000
_POPULATION_SHARE = 0.45
"""The population's error, as a share of the correction's, beside which it then hardly counts."""
_LEAST_POPULATION_SHARE = 0.25
"""Of the target cov."""
_POINTS_PER_RUN = 8
_LARGEST_POPULATION = 30_000
_LARGEST_FREE_POPULATION = 200_000
"""These bound the time of a round, at the default target cov."""
_USUAL_TARGET_COV = 0.1

_ALLOWED_FACTOR = 2.5
"""A forecast may have this many times the probability of the modes' planes or of its sure part."""
_LEAST_FACTOR = 1.5
_RUNS_TO_HOLD_IT = 80
"""Once there are so many samples, it may have that many times theirs."""
_SHARPENING = 1.2
_SHARPEST = 30.0
"""The step and the limit of the factor on its log-odds."""

_SIDE_TRIAL = 200
_NO_LONGER_RARE = 0.6
"""Above a half, so that a pf near a half does not change sides in every round."""
_EXACT = 1e-9
"""The doubt in a formula's Z, as a share of its usual size. It grades the points that are safe."""
_HOPELESS = 0.7
"""An error that was forecast with this chance is not tried again."""
_FAR_TOO_HIGH = 0.4
"""A forecast has failed if the samples leave less than this share of its probability."""
_ORDINARY_WEIGHT = 0.1
"""Of p. A point of less weight was drawn by the wide component, and may belong to a large mode."""
_SMALL_SHARE = 0.06
_FORESEEN = 0.05
"""A run whose outcome was forecast with this chance needs no following up."""


class Sampler:
    def __init__(
        self, problem: Problem, knowledge: Knowledge, target_cov: float, batch: int | None
    ) -> None:
        self.tally = Tally()
        self.safe_is_rare = False
        self.rounds = 0
        self.runs = 0
        self.forecast_p = 0.0
        """Of the rare side, by the latest forecast alone."""
        self.forecasts: Forecasts | None = None

        self._problem = problem
        self._knowledge = knowledge
        self._target_cov = target_cov
        self._batch = batch or 0
        self._density = Density(problem.dimension)
        self._sharpness = 1.0
        self._side_is_known = False

    async def round(self, beta: float) -> bool:
        """Gives False if the forecast leaves nothing to sample."""
        problem = self._problem
        rng = problem.rng("population", self.rounds)
        self.rounds += 1
        self._sharpness = 1.0
        if problem.model_dimension:
            self.forecasts = self._knowledge.forecasts(beta)

        await self._choose_side(rng)
        density = await self._density.adapted(
            self._centres(), beta, self._chances, self._sharpen, rng
        )
        population = await draw(density, _FIRST_POPULATION, self._chances, rng)
        if not population.p_rare:
            self._knowledge.forecast_is_empty = True
            return False

        if problem.model_dimension:
            await self._correct(population, density, rng)
        else:
            wanted_cov = self._cov_still_wanted(population.p_rare)
            size = (population.cov / wanted_cov) ** 2 * len(population)
            population = await self._grown(population, size, density, rng)
            self.tally.add(uncorrected(population))
            self.runs += len(population)
        return True

    def _sharpen(self, population: Population) -> Population:
        """A surrogate that knows little allows failure everywhere, which would waste every run.

        Finding modes elsewhere is the check's task. So the forecast is made sharper, until it has
        no more probability than the samples, the modes' planes or its own sure part allow.
        """
        if not self.forecasts:
            return population
        chances = population.chances
        sure = population.probability(np.where(chances.rare > 0, chances.expected, 0))
        allowed = _ALLOWED_FACTOR * max(sure, self._knowledge.first_order_p())
        rounds = self.tally.rounds
        if sum(each.runs for each in rounds) >= _RUNS_TO_HOLD_IT:
            # The error that forecasts expect is what is in question, so the observed one is used.
            latest = max(rounds[-2:], key=lambda each: each.runs)
            sampled = max(latest.p_rare + latest.observed, self.tally.combined().p_rare)
            allowed = _LEAST_FACTOR * max(sampled, sure)

        factor = 1.0
        sharpened = population
        while sharpened.p_rare > allowed > 0 and factor < _SHARPEST:
            factor *= _SHARPENING
            sharpened = replace(population, chances=chances.sharpened(factor))
        self._sharpness *= factor
        return sharpened

    async def _correct(
        self, population: Population, density: Mixture, rng: np.random.Generator
    ) -> None:
        problem = self._problem
        knowledge = self._knowledge
        distrust = 1 + _DISTRUST * min(knowledge.count_rough_modes(), _MOST_ROUGH_MODES)
        design = Design(population, distrust)
        runs_wanted = await self._round_size(design, population.p_rare)

        wanted_cov = max(
            _POPULATION_SHARE * design.expected_cov(runs_wanted),
            _LEAST_POPULATION_SHARE * self._target_cov,
        )
        size = (population.cov / wanted_cov) ** 2 * len(population)
        size = max(size, _POINTS_PER_RUN * runs_wanted)
        population = await self._grown(population, size, density, rng)

        design = Design(population, distrust)
        question = f"samples of side {self.safe_is_rare} {knowledge.pool.state}"
        table = problem.choose_table(question, design.select(runs_wanted, rng))
        u = table[:, : problem.dimension]
        chances = await self._chances(u)
        runs = await knowledge.retries.run(problem, u, hopeless=chances.error > _HOPELESS)

        self.runs += len(runs)
        weights = np.exp(table[:, -1])
        self._add_to_pool(runs, weights / population.p_rare, density)
        expected_cov = design.expected_cov(len(runs))
        latest = corrected(population, weights, chances, runs, self.safe_is_rare, expected_cov)
        self.tally.add(latest)
        if latest.p_rare + latest.observed < _FAR_TOO_HIGH * latest.forecast:
            knowledge.blame_surrogates()

    def _add_to_pool(self, runs: Runs, shares: Array, density: Mixture) -> None:
        """A sample needs no following up if it was foreseen, or if its kind is sampled well.

        `shares` are the parts of p that the runs stand for.
        """
        assert self.forecasts
        is_ordinary = density.weights(runs.u) > _ORDINARY_WEIGHT * self.forecast_p
        settled = is_ordinary & (shares < _SMALL_SHARE)
        for kind, outcome in self._knowledge.outcomes.items():
            chances = expit(self.forecasts.of[kind].log_odds(runs.u))
            settled |= (outcome.sides(runs) > 0) & (chances > _FORESEEN)

        pool = self._knowledge.pool
        pool.add(runs, Role.SAMPLE, tried_again=True)
        pool.followed[len(pool) - len(runs) :] = settled

    async def _round_size(self, design: Design, p: float) -> int:
        wanted_cov = self._cov_still_wanted(p)
        size = _FEWEST_RUNS
        if self.tally.rounds:
            size = _FEWEST_RUNS // 2
            # The last round shows by how much the forecasts overrate their doubt.
            last = self.tally.rounds[-1]
            wanted_cov *= max(last.expected / last.of_correction, 1)

        counted = sum(each.runs for each in self.tally.rounds)
        behind_it = max(counted, min(self.runs, _RUNS_AFTER_A_NEW_START))
        most = max(_GROWTH * behind_it, _FEWEST_RUNS + self._problem.dimension // 2)
        if counted > _RUNS_AFTER_A_NEW_START:
            most = min(most, _GROWTH * counted * self._share_lacking())
        while size < most and design.expected_cov(size) > wanted_cov:
            size = math.ceil(_SIZE_STEP * size)
        size = min(max(size, self._batch), self._problem.most_at_once)

        while size > _FEWEST_RUNS // 2 and not await self._problem.afford(size + 1):
            size = max(size // 2, _FEWEST_RUNS // 2)
        return size

    def _share_lacking(self) -> float:
        """Of the runs so far: how many more would meet the aim, if they served as well as those."""
        so_far = self.tally.combined()
        wanted = _AIM * self._target_cov * max(so_far.p_rare, so_far.error)
        return max((so_far.error / wanted) ** 2 - 1, _LEAST_PRECISION)

    def _cov_still_wanted(self, p: float) -> float:
        """Of one more round, relative to `p`, for all rounds together to meet the aim."""
        if not self.tally.rounds:
            return _AIM * self._target_cov
        so_far = self.tally.combined()
        scale = so_far.p_rare if so_far.p_rare > 2 * so_far.error else p
        precision = (_AIM * self._target_cov * scale / p) ** -2
        lacking = precision - (so_far.error / p) ** -2
        return 1 / math.sqrt(max(lacking, _LEAST_PRECISION * precision))

    async def _grown(
        self, population: Population, size: float, density: Mixture, rng: np.random.Generator
    ) -> Population:
        largest: float = _LARGEST_FREE_POPULATION
        if self._problem.model_dimension:
            largest = _LARGEST_POPULATION * max(_USUAL_TARGET_COV / self._target_cov, 1)
        more = int(min(size, largest, self._problem.most_at_once)) - len(population)
        if more > 0:
            population = Population.joined(
                [population, await draw(density, more, self._chances, rng)]
            )
        self.forecast_p = population.p_rare
        return population

    async def _choose_side(self, rng: np.random.Generator) -> None:
        """The less likely of failing and not failing is sampled: its error decides that of beta."""
        if self.tally.rounds and not self.is_rare(self.tally.combined()):
            # The samples overrule a forecast, from now on.
            self._side_is_known = True
            self._knowledge.blame_surrogates()
        else:
            ordinary = rng.standard_normal((_SIDE_TRIAL, self._problem.dimension))
            chances = await self._chances(ordinary)
            if self._side_is_known or chances.expected.mean() <= _NO_LONGER_RARE:
                return
        self.safe_is_rare = not self.safe_is_rare
        self.tally = Tally()
        self._density = Density(self._problem.dimension)

    @staticmethod
    def is_rare(found: Round) -> bool:
        """Whether the side that was sampled may be the less likely one."""
        return found.p_rare - 2 * found.error <= _NO_LONGER_RARE

    def _centres(self) -> Array:
        centres = np.array([mode.point for _, mode in self._knowledge.modes()])
        centres = centres.reshape(-1, self._problem.dimension)
        return np.asarray(centres[norm(centres, axis=1) < FARTHEST])

    async def _chances(self, u: Array) -> Chances:
        if self.forecasts:
            chances = self.forecasts.at(u, self.safe_is_rare)
            return chances.sharpened(self._sharpness)

        # A plain formula is its own forecast.
        z = await self._problem.evaluate(u)
        sizes = np.abs(z[np.isfinite(z) & (z != 0)])
        doubt = _EXACT * float(np.median(sizes)) if len(sizes) else 1.0
        scores = np.nan_to_num(-z / doubt)
        scores += np.where(z < 0, 1, -1) / _EXACT**0.5
        fails = odds.of_score(scores)
        rare = -fails if self.safe_is_rare else fails
        return Chances(rare, np.isnan(z).astype(float), np.isneginf(z).astype(float))
