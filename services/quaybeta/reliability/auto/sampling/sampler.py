"""A round of sampling: forecast, draw a population, run the model where in doubt, and correct."""

import numpy as np
from numpy.linalg import norm
from scipy.special import expit

from quaybeta.arrays import Array
from quaybeta.reliability.auto.forecasting import odds
from quaybeta.reliability.auto.forecasting.forecast import Forecasts
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.pool import Role
from quaybeta.reliability.auto.sampling import round_size
from quaybeta.reliability.auto.sampling.correction import Round, corrected, uncorrected
from quaybeta.reliability.auto.sampling.design import Design
from quaybeta.reliability.auto.sampling.population import Chances, Density, Population, draw
from quaybeta.reliability.auto.sampling.sharpening import sharpened
from quaybeta.reliability.auto.sampling.tally import Tally
from quaybeta.reliability.first_order.hlrf import FARTHEST
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.runs import Runs
from quaybeta.reliability.sampling.mixture import Mixture

_DISTRUST = 0.25
_MOST_ROUGH_MODES = 5
"""A boundary that takes several rough planes is far from flat, and bulges where none has it. Each
such plane adds this share to the doubt of the forecast."""
_MOST_DISTRUST = 4.0
"""A forecast whose runs erred far more than it expected is followed by one like it. So the doubt of
the next is raised by that ratio, up to this, until the runs err less than expected."""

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
        self._distrust = 1.0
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
            p = population.p_rare
            wanted_cov = round_size.cov_still_wanted(p, self.tally, self._target_cov)
            size = (population.cov / wanted_cov) ** 2 * len(population)
            population = await self._grown(population, size, density, rng)
            self.tally.add(uncorrected(population))
            self.runs += len(population)
        return True

    def _sharpen(self, population: Population) -> Population:
        if not self.forecasts:
            return population
        sharper, factor = sharpened(population, self._knowledge.first_order_p(), self.tally)
        self._sharpness *= factor
        return sharper

    async def _correct(
        self, population: Population, density: Mixture, rng: np.random.Generator
    ) -> None:
        problem = self._problem
        knowledge = self._knowledge
        distrust = 1 + _DISTRUST * min(knowledge.count_rough_modes(), _MOST_ROUGH_MODES)
        distrust = max(distrust, self._distrust)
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
        if latest.is_surprise or self._distrust > 1:
            self._distrust = min(distrust * latest.observed / latest.expected, _MOST_DISTRUST)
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
        """As many as are wanted, within the job's batch, memory and budget."""
        problem = self._problem
        size = round_size.runs_wanted(
            design, p, self.tally, self._target_cov, self.runs, problem.dimension
        )
        size = min(max(size, self._batch), problem.most_at_once)
        while size > round_size.FEWEST_TO_TOP_UP and not await problem.afford(size + 1):
            size = max(size // 2, round_size.FEWEST_TO_TOP_UP)
        return size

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
