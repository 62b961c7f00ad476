"""Trains a Kriging surrogate of Z, with a batch of runs in each round, until pf is known.

The loop is that of AK-MCS: Echard, Gayton and Lemaire (2011), "AK-MCS: an active learning
reliability method combining Kriging and Monte Carlo simulation".

    1. Fit the surrogate to the runs so far.                        kriging.py
    2. Classify a population of points by its predicted sign.       classification.py
    3. Stop if the classification is certain enough.
    4. Otherwise run the model where that helps most, and go to 1.  enrichment.py

Unlike there, the population is weighted, so that it reaches a small pf. And the rule in step 3 is
on the probability as a whole, not on the worst point:

    m <= 0.6 target_cov p   and   |p - p_before| <= 1.5 target_cov p

    p         the probability of the rarer side of Z = 0
    p_before  the same, one round earlier
    m         the probability that the surrogate expects to have misclassified

A surrogate knows nothing of a way to fail that no run has come near. So before it stops, the model
must also have been run all around the origin, further out than beta.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtri

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate, unknown_warnings
from quaybeta.reliability.problem import NO_VALUES, NoValues, Problem
from quaybeta.reliability.sphere import spread_directions
from quaybeta.reliability.streams import Stream
from quaybeta.reliability.surrogates.classification import Classification, near_errors
from quaybeta.reliability.surrogates.enrichment import next_batch
from quaybeta.reliability.surrogates.kriging import Kriging
from quaybeta.reliability.surrogates.population import Population
from quaybeta.reliability.surrogates.training import Training
from quaybeta.spec.methods import Learning

T = TypeVar("T")
Populate = Callable[[Problem, Kriging, int], Population]
"""Makes a population of about the given size for a surrogate."""

_SMALLEST_BATCH = 6
"""Smaller batches save few runs, and cost many more rounds."""
_USUAL_POINTS = 200
_POINTS_PER_VARIABLE = 12
_MOST_POINTS = 600
"""These set the default `max_points`. The time of a fit grows with the cube of the points."""
_FEWEST_VALUES = 3
"""A model with fewer different values only says whether it stands."""

_MISCLASSIFIED_SHARE = 0.6
"""Of the target cov. The rest is left for the error of the integration."""
_CHANGE_SHARE = 1.5
"""Of the target cov. A batch that changes p by more shows that the surrogate was too sure."""
_NO_PROBABILITY = 1e-17
"""Less than this lies beyond the reach of the population."""
_EXPLORED_BEYOND_BETA = 0.5
_EXPLORE_BEYOND_BETA = 1.5
"""The runs all around must lie beyond beta by the first. New ones leave beta room to grow."""

_POPULATION = 6000
"""Enough to steer the rounds. The last integration is made finer."""
_INTEGRATION_SHARE = 0.25
"""Of the target cov. The error of the last integration is then small beside the surrogate's."""
_LARGEST_REFINEMENT = 25
"""Bounds the time and the memory of the last integration."""

_TOO_FEW_VALUES = "Z takes too few values for a surrogate to follow it."
_NO_CHANGE_OF_SIGN = "The surrogate finds no change of Z's sign."
_NOT_INTEGRATED = "The surrogate's pf could not be integrated to the target cov."


def is_settled(p: float, p_before: float, misclassified: float, target_cov: float) -> bool:
    """The rule for stopping at the top of this file. It fails if `p_before` is NaN."""
    certain = misclassified <= _MISCLASSIFIED_SHARE * target_cov * p
    steady = abs(p - p_before) <= _CHANGE_SHARE * target_cov * p
    return certain and steady


def radius_to_explore(p: float, explored: float) -> float | None:
    """Where to run the model all around, unless the radius `explored` is far enough out for p."""
    beta = -float(ndtri(max(p, _NO_PROBABILITY)))
    if explored < beta + _EXPLORED_BEYOND_BETA:
        return beta + _EXPLORE_BEYOND_BETA
    return None


def final_population_size(cov: float, target_cov: float, group: int) -> int | None:
    """The size at which the integration's `cov` is small beside the target, if it is not yet."""
    refinement = (cov / (_INTEGRATION_SHARE * target_cov)) ** 2
    if refinement > 1:
        return int(_POPULATION * min(refinement, _LARGEST_REFINEMENT / group**0.5))
    return None


class Learner:
    def __init__(
        self,
        problem: Problem,
        settings: Learning,
        method: str,
        populate: Populate,
        margin: float = math.inf,
    ) -> None:
        """Runs are chosen no further out than `margin` beyond the nearest failure."""
        n = problem.dimension
        self.u = np.empty((0, n))
        self.z = np.empty(0)
        self._problem = problem
        self._method = method
        self._populate = populate
        self._margin = margin
        self._target_cov = settings.target_cov
        self._batch = settings.batch or max(_SMALLEST_BATCH, n)
        usual_points = min(_USUAL_POINTS + _POINTS_PER_VARIABLE * n, _MOST_POINTS)
        self._most = settings.max_points or usual_points
        self._explored = 0.0
        self._rounds = 0
        self._training: Training | None = None
        self._classes: Classification

    def know(self, u: Array, z: Array) -> None:
        """Adds runs that have been made."""
        self.u = np.vstack([self.u, u])
        self.z = np.append(self.z, z)

    async def explore(self, radius: float, inner: bool) -> None:
        """Runs the model all around at `radius`, and with `inner` also at half that distance."""
        n = self._problem.dimension
        design = []
        if not len(self.z):
            design.append(np.zeros((1, n)))

        # Each tenth of a standard deviation in the radius has its own random numbers.
        rng = self._problem.rng(Stream.SURROGATE_OUTER_DESIGN, int(10 * radius))
        design.append(radius * spread_directions(n, rng))
        if inner:
            # These are one more than a plane needs.
            u = self._problem.rng(Stream.SURROGATE_INNER_DESIGN).standard_normal((n + 2, n))
            design.append(u * (radius / 2 / norm(u, axis=1, keepdims=True)))

        await self._run(np.vstack(design))
        self._explored = max(self._explored, radius)

    async def learn(self) -> Estimate:
        if np.isnan(self.z).all():
            raise NoValues(NO_VALUES)
        if len(np.unique(self.z[np.isfinite(self.z)])) < _FEWEST_VALUES:
            return Estimate(method=self._method, warnings=(_TOO_FEW_VALUES,))
        self._training = self._training or Training(self.u, self.z)

        p_before = math.nan
        while True:
            self._classify(self._training.fit(self.u, self.z), _POPULATION)
            self._report()
            p = self._classes.p_rare
            misclassified = float(self._classes.misclassified.sum())
            settled = is_settled(p, p_before, misclassified, self._target_cov)
            never_fails = p + misclassified < _NO_PROBABILITY

            next_runs = self._choose("next runs", partial(self._next_runs, settled or never_fails))
            if next_runs is None:
                break
            if isinstance(next_runs, float):
                await self.explore(next_runs, inner=False)
            else:
                await self._run_batch(np.array(next_runs))
            p_before = p

        if settled and p:
            return self._conclude(())
        if never_fails:
            return Estimate(method=self._method, warnings=(_NO_CHANGE_OF_SIGN,))
        warning = f"The surrogate was still too uncertain at its limit of {self._most} points."
        return self._conclude((warning,))

    @property
    def _trained(self) -> Training:
        assert self._training
        return self._training

    def _next_runs(self, could_stop: bool) -> float | list[list[float]] | None:
        """A radius to explore, or points to run, or None when there is nothing more to run."""
        if could_stop:
            return radius_to_explore(self._classes.p_rare, self._explored)
        count = min(self._batch, self._most - len(self.z))
        if count <= 0:
            return None
        rng = self._problem.rng(Stream.SURROGATE_CANDIDATES, self._rounds)
        batch = next_batch(self._classes, count, self._margin, self._trained.inflation, rng)
        points: list[list[float]] = batch.tolist()
        return points

    def _choose(self, question: str, make: Callable[[], T]) -> T:
        """A recorded choice holds only while the runs that it was based on are the same."""
        errors = np.isnan(self.z).sum()
        return self._problem.choose(f"{question} after {len(self.z)} runs, {errors} errors", make)

    async def _run(self, u: Array) -> Array:
        z = await self._problem.evaluate_near(u, tries=1)
        self.know(u, z)
        return z

    async def _run_batch(self, u: Array) -> Array:
        """Runs these points, and holds the surrogate's predictions against their values."""
        z = await self._run(u)
        self._trained.calibrate(self._classes.surrogate, u, z)
        self._rounds += 1
        return z

    def _classify(self, surrogate: Kriging, size: int) -> None:
        population = self._populate(self._problem, surrogate, size)
        mean, std = surrogate.predict(population.u)
        std = self._trained.inflation * std
        unknown = near_errors(population.u, self.u, self.z)
        self._classes = Classification(surrogate, population, mean, std, unknown)

    def _estimate(self) -> Estimate:
        return self._classes.estimate(self._method, self._trained.sign)

    def _report(self) -> None:
        # The rounds to come are unknown. The guess is always two more.
        progress = self._rounds / (self._rounds + 2)
        self._problem.report(replace(self._estimate(), progress=progress))

    def _conclude(self, warnings: tuple[str, ...]) -> Estimate:
        """`warnings` has the reason for stopping short of the target, if there is one."""
        classes = self._classes
        target_cov = self._target_cov
        size = final_population_size(
            classes.cov_of_population, target_cov, classes.population.group
        )
        if size and classes.p_rare:
            self._classify(classes.surrogate, size)
            classes = self._classes
        if not warnings and classes.cov_of_population > target_cov:
            warnings = (_NOT_INTEGRATED,)

        u = classes.design_point()
        alpha = None
        if u is not None:
            alpha = -self._trained.sign * u / norm(u)
        return replace(
            self._estimate(),
            converged=not warnings and classes.half_p_unknown <= target_cov * classes.p_rare,
            u=u,
            alpha=alpha,
            warnings=(*warnings, *unknown_warnings(classes.half_p_unknown, classes.p_rare)),
        )
