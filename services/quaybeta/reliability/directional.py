"""Directional sampling (Bjerager 1988): pf is the mean, over random rays, of the probability of failing on one.

Rays advance side by side, but are counted strictly in the order in which they were drawn, and every ray that is
started is counted. Safe rays finish sooner, so counting whichever finish first would give too low a pf.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from quaybeta.reliability.directions import EVEN_UP_TO, REPLICATES, directions
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import NoValues, OutOfBudget, Problem
from quaybeta.reliability.rays import Ray, probe_radii, trace
from quaybeta.reliability.tasks import Array, Task
from quaybeta.spec.methods import Directional

_FEWEST_RAYS = 128
_FIRST_RAYS = 64
_LOWEST_LEVEL = 1e-10
_ROOT_ERROR = 0.01
"""What finding the roots only approximately adds to the coefficient of variation."""


class Tally:
    """The rays so far. It follows the rarer of failing and being safe, whose relative error decides beta's."""

    def __init__(self, dimension: int, origin: float) -> None:
        self.rays = 0
        self.unknown = self.collapsed = 0.0
        self.nearest: Array | None = None
        self._dimension, self._origin = dimension, origin
        self._sums = [[0.0] * REPLICATES, [0.0] * REPLICATES]
        self._squares = [0.0, 0.0]
        self._root = math.inf

    def add(self, ray: Ray, direction: Array) -> None:
        # What is unknown counts half for each; the bounds say how much that is.
        for side, mass in enumerate((ray.failed + ray.unknown / 2, ray.safe + ray.unknown / 2)):
            self._sums[side][self.rays % REPLICATES] += mass
            self._squares[side] += mass * mass
        self.rays += 1
        self.unknown += ray.unknown
        self.collapsed += ray.collapsed
        if ray.root < self._root:
            self._root, self.nearest = ray.root, ray.root * direction

    @property
    def _side(self) -> int:
        return int(sum(self._sums[1]) < sum(self._sums[0]))

    @property
    def rare(self) -> float:
        return sum(self._sums[self._side]) / max(self.rays, 1)

    @property
    def level(self) -> float:
        """A low guess of the rare probability, to tell the rays how far and how closely to look."""
        return max(self.rare * self.rays / (self.rays + _FIRST_RAYS), _LOWEST_LEVEL)

    @property
    def effective_rays(self) -> float:
        """How many equal rays would carry the estimate as well as these do."""
        return (self.rare * self.rays) ** 2 / max(self._squares[self._side], 1e-300)

    @property
    def cov(self) -> float:
        """Of the rare probability."""
        if not self.effective_rays or self.rays < 2 * REPLICATES:
            return math.inf
        if self._dimension <= EVEN_UP_TO:
            counts = (self.rays + REPLICATES - 1 - np.arange(REPLICATES)) // REPLICATES
            variance = float(np.var(self._sums[self._side] / counts / self.rare, ddof=1)) / REPLICATES
        else:
            variance = max(self.rays / self.effective_rays - 1, 0) / (self.rays - 1)
        return math.sqrt(variance + _ROOT_ERROR**2 * min(1, 1000 / self.rays))

    def rays_needed(self, target_cov: float) -> float:
        if self.nearest is None:
            # With no change of sign on this many, there is none within reach.
            return max(512, 200 * self._dimension)
        if self._dimension == 1:
            return 2 * REPLICATES
        shortfall = max((self.cov / target_cov) ** 2, 8 / max(self.effective_rays, 1))
        return max(_FEWEST_RAYS, self.rays * min(shortfall, 1000))

    def estimate(self) -> Estimate:
        if self.nearest is None:
            return Estimate(method="directional")
        rare, flip = self.rare, self._side == 1
        beta = float(ndtri(rare)) * (1 if flip else -1)
        spread = math.exp(min(stdtrit(REPLICATES - 1, 0.975) * self.cov, 50))
        doubt = self.unknown / self.rays / 2

        def as_pf(low: float, high: float) -> tuple[float, float]:
            low, high = max(low, 0), min(high, 1)
            return (1 - high, 1 - low) if flip else (low, high)

        pf = 1 - rare if flip else rare
        return Estimate(
            method="directional",
            beta=beta,
            pf=pf,
            cov=self.cov * rare / pf if pf else None,
            interval=as_pf(rare / spread, rare * spread) if math.isfinite(self.cov) else None,
            bounds=as_pf(rare - doubt, rare + doubt),
            u=self.nearest,
            alpha=self.nearest / max(self._root, 1e-300) * (1 if self._origin < 0 else -1) if self._root else None,
            collapse_share=min(self.collapsed / self.rays / pf, 1) if pf else None,
        )


async def directional(problem: Problem, settings: Directional) -> Estimate:
    origin = await _origin_value(problem)
    # Most limit states change sign once between two coarse probes. Some rays are scanned finely to check that.
    tally, complete = await _sample(problem, settings, origin, fine=False)
    if tally is None:
        tally, complete = await _sample(problem, settings, origin, fine=True)
    assert tally
    warnings = []
    if tally.nearest is None:
        side = "failed" if origin < 0 else "safe"
        warnings.append(f"Z stayed {side} on all {tally.rays} rays, so sampling cannot give a beta.")
    elif not complete:
        warnings.append(f"Sampling stopped at its limit of {settings.max_rays} rays, before the target cov.")
    doubt = tally.unknown / tally.rays / 2 / max(tally.rare, 1e-300)
    if doubt > 0.005:
        warnings.append(f"Where the model gave no value, pf is unknown by {min(doubt, 1):.0%}; see pf_bounds.")
    converged = complete and tally.nearest is not None and doubt <= settings.target_cov
    return replace(tally.estimate(), converged=converged, warnings=tuple(warnings))


async def _origin_value(problem: Problem) -> float:
    origin = float((await problem.evaluate_near(np.zeros((1, problem.dimension))))[0])
    if math.isnan(origin):
        around = await problem.evaluate(0.3 * problem.rng(0).normal(size=(6, problem.dimension)))
        if np.isnan(around).all():
            raise NoValues("The limit state has no value at or near the medians of the variables.")
    return origin


async def _sample(problem: Problem, settings: Directional, origin: float, fine: bool) -> tuple[Tally | None, bool]:
    """The tally, or None if coarse rays prove not to do, and whether it has as many rays as it needs."""
    tally, source = Tally(problem.dimension, origin), directions(problem)
    under_way: deque[tuple[Task[Ray], Array]] = deque()
    started, needed, wiggles = 0, float(_FIRST_RAYS), False
    level = tally.level
    while True:
        # Rays are started a little beyond the need, so that the slots do not run dry as that is approached.
        planned = min(settings.max_rays, REPLICATES * math.ceil(min(1.1 * needed, 1e9) / REPLICATES))
        wanted = tally.rays < needed and not wiggles
        while wanted and started < planned and len(under_way) < min(settings.batch, _FIRST_RAYS + 2 * tally.rays):
            scan = fine or problem.dimension == 1 or started % (9 if started < 512 else 33) == 8
            runs = len(probe_radii(problem.dimension, level, scan)) + 3
            if problem.allowance < runs and (under_way or not await problem.afford(runs)):
                break
            direction = next(source)
            under_way.append((problem.start(trace(problem, direction, origin, level, scan), runs), direction))
            started += 1
        if not under_way:
            if wiggles:
                return None, False
            if wanted and started < planned:
                problem.report(tally.estimate())
                raise OutOfBudget
            return tally, tally.rays >= tally.rays_needed(settings.target_cov)
        task, direction = under_way.popleft()
        try:
            ray = await task
        except OutOfBudget:
            problem.report(tally.estimate())
            raise
        tally.add(ray, direction)
        wiggles |= ray.wiggles and not fine and problem.dimension > 1
        if tally.rays % REPLICATES == 0 or not under_way:
            needed, level = tally.rays_needed(settings.target_cov), tally.level
            problem.report(tally.estimate())
