"""A job with its true answer, from whichever source."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from benchmarks.generated.cache import cached
from benchmarks.generated.problems import draw_problem
from benchmarks.generated.reference import reference

REFERENCE_STREAM = 1
"""The reference's random numbers are not those that drew the problem."""


@dataclass(frozen=True)
class Case:
    name: str
    job: dict
    """It has one limit state, `g`, and no method, seed or budget."""
    function: Callable | None
    """The model, unless the job has a wall."""
    pf: float
    pf_unknown: float = 0.0
    """The probability of a region in which the model always raises. `pf` includes it."""
    cov: float | None = None
    tags: list[str] = field(default_factory=list)


def problem_case(seed, number, cache=None):
    problem = draw_problem(seed, number)
    rng = np.random.default_rng([seed, number, REFERENCE_STREAM])
    truth = cached(cache, f"problem-{seed}-{number}", problem, lambda: reference(problem, rng))
    return Case(str(number), problem.job, problem.model, tags=problem.tags, **truth)
