"""Follows up every run that no known mode explains, several side by side, until none is left."""

import sys

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Indices
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.outcomes import Kind, Mode
from quaybeta.reliability.auto.search import on_surrogate
from quaybeta.reliability.auto.search.follow_up import FollowUp
from quaybeta.reliability.problem import Problem

MOST_FOLLOW_UPS = 64
"""Bounds the runs on a model that fails all over the place."""
_MATTERS_WITHIN = 1.2
"""Beyond beta. A mode further out adds about a hundredth to pf."""
_WIDEST_WAVE = 8
"""The first wave follows up one run, since many are usually of one mode. Each next one doubles."""
_FEW_DIMENSIONS = 3
"""With no more, runs in different directions are seldom of one mode, so a wave starts wide."""
_DIFFERENT_DIRECTION = 0.3
"""The largest cosine between runs that are followed up side by side."""


class Search:
    def __init__(self, problem: Problem, knowledge: Knowledge, is_wide: bool) -> None:
        """With `is_wide`, runs are traded for rounds."""
        self.follow_ups = 0
        self._problem = problem
        self._knowledge = knowledge
        self._width = 1
        if is_wide or problem.dimension <= _FEW_DIMENSIONS:
            self._width = _WIDEST_WAVE // 2

    @property
    def is_exhausted(self) -> bool:
        return self.follow_ups >= MOST_FOLLOW_UPS

    async def wave(self, beta: float) -> bool:
        """Follow up some unexplained runs. Gives False if there were none."""
        problem = self._problem
        knowledge = self._knowledge
        pool = knowledge.pool
        within = beta + _MATTERS_WITHIN

        seeds = []
        for kind in Kind:
            await on_surrogate.explain(knowledge, kind, beta, within)
            rows = _apart(pool.runs.u, knowledge.unexplained(kind), self._width)
            seeds += [(kind, row) for row in rows]
        if not seeds or self.is_exhausted:
            return False

        size = len(pool)
        share = int(min(problem.allowance, sys.maxsize)) // (len(seeds) + 1)
        started = []
        for kind, row in seeds:
            work = FollowUp(problem, pool, knowledge.outcomes[kind], knowledge.retries, within)
            started.append((row, work, problem.start(work.from_run(row), runs=share)))
        for row, work, task in started:
            mode = await task
            pool.take_from(work.pool, size)
            pool.followed[row] = True
            self._add(work.kind, mode, pool.runs.u[row])

        self.follow_ups += len(seeds)
        self._width = min(2 * self._width, _WIDEST_WAVE)
        knowledge.refit_rough_modes()
        return True

    def _add(self, kind: Kind, mode: Mode | None, u: Array) -> None:
        outcome = self._knowledge.outcomes[kind]
        if mode and not outcome.knows(mode.found.normal, mode.found.distance):
            outcome.modes.append(mode)
        else:
            outcome.allow(u)


def _apart(u: Array, rows: Indices, most: int) -> list[int]:
    """The first of these rows, leaving out each that lies in the direction of one before it."""
    chosen: list[int] = []
    for row in rows:
        others = u[chosen]
        largest = _DIFFERENT_DIRECTION * norm(others, axis=1) * norm(u[row])
        if len(chosen) < most and np.all(others @ u[row] <= largest):
            chosen.append(int(row))
    return chosen
