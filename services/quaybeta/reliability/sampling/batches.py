"""Draws and runs batches of samples until pf is known well enough.

Several batches are under way at a time, so that no slot waits. Every batch that is started is
counted, in the order of starting, so the answer does not depend on which runs finish first.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from quaybeta.arrays import Array
from quaybeta.reliability.estimate import Estimate
from quaybeta.reliability.problem import OutOfBudget, Problem
from quaybeta.reliability.sampling.best_so_far import BestSoFar
from quaybeta.reliability.sampling.limits import Values, affordable, values_within_budget
from quaybeta.reliability.sampling.sample_tally import SampleTally
from quaybeta.reliability.scheduler import Task

Draw = Callable[[int, int], tuple[Array, Array]]
"""From a batch's number and size to its points and their weights."""

_MOST_MODEL_SAMPLES = 1_000_000
_MOST_FORMULA_SAMPLES = 20_000_000
"""These end a job whose pf is 0 or out of reach, unless it sets `max_samples`."""
_USUAL_UNDER_WAY = 2
"""Batches. The second keeps the slots busy while the first waits for its slowest run."""
_MOST_AHEAD = 8192
"""Samples under way at a time. This gives a large farm a few for each slot."""
_ALL_RUNS = 1e9
"""A whole number that stands for an allowance without a limit."""


def most_samples(problem: Problem, given: int | None) -> int:
    if given:
        return given
    if problem.model_dimension:
        return _MOST_MODEL_SAMPLES
    return _MOST_FORMULA_SAMPLES


def whole_allowance(problem: Problem) -> int:
    """The runs to set aside for a task that may use all that is left."""
    return int(min(problem.allowance, _ALL_RUNS))


def limit_warning(most: int) -> str:
    return f"Sampling stopped at its limit of {most} samples, before the target cov."


async def sample(
    problem: Problem,
    method: str,
    draw: Draw,
    target_cov: float,
    batch: int,
    most: int,
    *,
    taken: int = 0,
    largest_weight: float = math.inf,
    so_far: BestSoFar | None = None,
) -> Estimate:
    """Samples in batches of `batch`, until the cov is `target_cov` or there are `most` samples.

    Earlier stages have `taken` some of those samples, and `so_far` has what they found.
    """
    so_far = so_far or BestSoFar(problem)
    tally = SampleTally(method, problem.dimension, largest_weight)
    await _Batches(problem, tally, so_far, draw, target_cov, batch, most - taken).run()
    if tally.left_out:
        raise OutOfBudget

    complete = tally.samples >= tally.needed(target_cov)
    converged = complete and tally.half_p_unknown <= target_cov * tally.p_rare
    estimate = so_far.best(replace(tally.estimate(), converged=converged), tally.worth)
    if complete:
        return estimate
    return replace(estimate, warnings=(limit_warning(most), *estimate.warnings))


class _Batch(NamedTuple):
    u: Array
    weights: Array
    values: Task[Values]


class _Batches:
    def __init__(
        self,
        problem: Problem,
        tally: SampleTally,
        so_far: BestSoFar,
        draw: Draw,
        target_cov: float,
        size: int,
        most: int,
    ) -> None:
        self._problem = problem
        self._tally = tally
        self._so_far = so_far
        self._draw = draw
        self._target_cov = target_cov
        self._size = min(size, problem.most_at_once)
        self._most = most
        self._batches_started = 0
        self._samples_started = 0
        self._under_way: deque[_Batch] = deque()

    async def run(self) -> None:
        await self._start_batches()
        while self._under_way:
            batch = self._under_way.popleft()
            tally = self._tally
            tally.add_settled(batch.u, batch.weights, *await batch.values)
            progress = tally.samples / self._samples_wanted()
            self._so_far.report(replace(tally.estimate(), progress=progress), tally.worth)
            await self._start_batches()

    async def _start_batches(self) -> None:
        problem = self._problem
        while self._wants_another():
            size = min(self._size, self._most - self._samples_started)
            if problem.allowance < size and self._under_way:
                return
            # The last runs of a budget are spent on a part of a batch.
            self._start(await affordable(problem, size))

    def _start(self, size: int) -> None:
        # A whole batch is drawn even if a part is run, so that no point depends on a limit.
        u, weights = self._draw(self._batches_started, self._size)
        u = u[:size]
        weights = weights[:size]
        values = self._problem.start(values_within_budget(self._problem, u), runs=size)
        self._under_way.append(_Batch(u, weights, values))
        self._samples_started += size
        self._batches_started += 1

    def _samples_wanted(self) -> float:
        return min(self._most, self._tally.needed(self._target_cov))

    def _wants_another(self) -> bool:
        problem = self._problem
        count = len(self._under_way)
        if count < _USUAL_UNDER_WAY:
            return self._samples_started < self._samples_wanted()
        if not problem.model_dimension:
            return False

        most_batches = min(_MOST_AHEAD, _USUAL_UNDER_WAY * problem.most_at_once) // self._size
        # A budget must keep enough to repeat the points that end in an error.
        affordable = problem.allowance >= (count + 1) * self._size
        surely_wanted = min(self._most, self._tally.surely_needed(self._target_cov))
        return count < most_batches and affordable and self._samples_started < surely_wanted
