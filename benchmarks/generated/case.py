"""A job with its true answer, from whichever source."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from benchmarks.generated.cache import cached
from benchmarks.generated.problems import draw_problem
from benchmarks.generated.reference import reference
from benchmarks.generated.wall_reference import designed_with_reference
from benchmarks.generated.walls import draw_wall

REFERENCE_STREAM = 1
"""The reference's random numbers are not those that drew the problem."""
DRAFTS = 12
"""A wall that cannot be given a beta in the wanted range makes way for the next draft."""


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


def wall_case(seed, number, cache=None):
    rng = np.random.default_rng([seed, number])
    drafts = [draw_wall(rng) for _ in range(DRAFTS)]

    def first_that_fits():
        rng = np.random.default_rng([seed, number, REFERENCE_STREAM])
        for draft in drafts:
            found = designed_with_reference(draft, rng)
            if found:
                return found
        raise RuntimeError(f"None of {DRAFTS} drafts of wall {number} has a beta in the range.")

    found = cached(cache, f"wall-{seed}-{number}", drafts, first_that_fits)
    return Case(str(number), function=None, **found)
