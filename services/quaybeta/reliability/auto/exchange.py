"""Limit states that read the same output of the model put their runs into each other's pools.

So the surrogate of that output learns from the runs of all of them, and a failure is followed up
whichever limit state's run has met it. A system starts from the runs of its members in this way.
"""

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.auto.knowledge import Knowledge
from quaybeta.reliability.auto.pool import Role
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.runs import Runs

_HALF_WAY = 0.5
"""Of Z, or of the margin to collapse, at the origin. A run that is further from failing would only
take the place of a better one in the surrogate."""


class Exchange:
    def __init__(self, problem: Problem, knowledge: Knowledge) -> None:
        self._problem = problem
        self._knowledge = knowledge
        self._rows_offered = 0
        self._last_round_taken = 0

    async def run(self, sampled_beta: float | None) -> None:
        """Offer the new runs, and take the others'. `sampled_beta` is None before any sample."""
        problem = self._problem
        pool = self._knowledge.pool
        if problem.shared is None or problem.case:
            return

        # The runs of a gradient lie close together, around another limit state's design point.
        new = slice(self._rows_offered, None)
        problem.shared.offer(problem.name, pool.runs.u[new][pool.roles[new] != Role.GRADIENT])
        offered, self._last_round_taken = await problem.shared.offered_to(
            problem.name, self._last_round_taken
        )
        if offered:
            runs = await problem.recall(_not_among(np.vstack(offered), pool.runs.u))
            self._add(runs[self._are_of_use(runs)], sampled_beta)
        self._rows_offered = len(pool)

    def _are_of_use(self, runs: Runs) -> Mask:
        """Those near failure or beyond, but no further out than its own check goes."""
        own = self._knowledge.pool.runs
        origin = own[np.array([np.argmin(norm(own.u, axis=1))])]
        is_near_failure = np.zeros(len(runs), dtype=bool)
        for outcome in self._knowledge.outcomes.values():
            is_near_failure |= outcome.sides(runs) > 0
            is_near_failure |= outcome.values(runs) < _HALF_WAY * outcome.values(origin)
        is_within = norm(runs.u, axis=1) <= norm(own.u, axis=1).max()
        return np.asarray(is_near_failure & is_within & ~runs.errors)

    def _add(self, runs: Runs, sampled_beta: float | None) -> None:
        """Its own samples see more than others' can, so then only a run inside beta is news."""
        pool = self._knowledge.pool
        first = len(pool)
        pool.add(runs, Role.PROBE)
        if sampled_beta is None:
            return
        pool.followed[first:] = True
        for outcome in self._knowledge.outcomes.values():
            inside = outcome.met_inside(pool, sampled_beta)
            pool.followed[inside[inside >= first]] = False


def _not_among(u: Array, known: Array) -> Array:
    """Each such row of `u` once."""
    _, firsts = np.unique(np.vstack([known, u]), axis=0, return_index=True)
    return u[np.sort(firsts[firsts >= len(known)]) - len(known)]
