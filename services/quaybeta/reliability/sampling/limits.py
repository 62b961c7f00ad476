"""Keeps a method within `max_samples`, and lets it use the last runs of a job's budget."""

from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.problem import OutOfBudget, Problem

_PERTURBATION = 4e-6
"""In standard deviations. It changes a solver's inputs, but not Z by anything that matters."""


class SampleLimit(Exception):
    """These samples would pass `max_samples`."""


class SampleCount:
    """The samples that one task has taken, of the `most` that it may take."""

    def __init__(self, most: float) -> None:
        self.most = most
        self.taken = 0

    def allows(self, samples: int) -> bool:
        return self.taken + samples <= self.most

    def take(self, samples: int) -> None:
        if not self.allows(samples):
            raise SampleLimit
        self.taken += samples


class Values(NamedTuple):
    z: Array
    settled: Mask
    """False where a run ended in an error, and the budget could not pay for trying again."""


async def affordable(problem: Problem, wanted: int) -> int:
    """As many of the `wanted` runs as the budget has left, which must be at least one."""
    if not await problem.afford(wanted) and not await problem.afford(1):
        raise OutOfBudget
    return int(min(wanted, problem.allowance))


async def values_within_budget(problem: Problem, u: Array) -> Values:
    """As `Problem.evaluate_near`, but the values are kept if the budget ends among the retries."""
    z = await problem.evaluate(u)
    errors = np.isnan(z)
    beside = u[errors] + _PERTURBATION * np.cos(1 + np.arange(problem.dimension))
    try:
        z[errors] = await problem.evaluate_near(beside, tries=1)
    except OutOfBudget:
        return Values(z, ~errors)
    return Values(z, np.full(len(z), True))
