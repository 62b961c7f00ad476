"""Tells a crash that can be worked around from a region in which the model gives no value.

A run that ends in an error is tried again a hair beside it, the more often the more the model is
seen to crash by chance. If that fails, the model is run on both sides of the point. When it works
on both, the crashes are a small pocket, and the mean of the two stands for the run.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quaybeta.arrays import Array, Indices, Mask
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.runs import Runs

_HAIR = 1e-5
"""In standard deviations. Each further try is half as far again, in case inputs are rounded."""
_HAIR_GROWTH = 1.5
_POCKETS = (0.05, 0.15)
"""In standard deviations: how far each coordinate moves for the runs on both sides."""
_BAD_LUCK = 0.002
"""The accepted chance that all tries at a point crash by chance alone."""
_FEWEST_TRIES = 8
_MOST_TRIES = 14
"""For a model that crashes by chance. It may do so far more often here than it has elsewhere."""
_HOPELESS_TRIED = 3
_OFTEN = 0.3
"""At this rate of crashes a round has one more try, to save rounds."""


@dataclass
class Retries:
    rescued: int = 0
    """The runs that gave a value a hair beside their error."""
    in_vain: int = 0
    """The tries that these took before that one."""
    pockets: int = 0
    """The runs for which a pair stands."""

    @property
    def crash_rate(self) -> float:
        """The chance that a try crashes again where the model does work."""
        if not self.rescued:
            return 0.0
        return (self.in_vain + 1) / (self.in_vain + self.rescued + 3)

    async def run(self, problem: Problem, u: Array, hopeless: Mask | None = None) -> Runs:
        """The runs at `u`. Those that are `hopeless` are thought to lie in a region of errors.

        A few of them are tried again all the same, and all are if the model crashes by chance.
        """
        runs = await problem.observe(u)
        if hopeless is None or self.rescued or not problem.model_dimension:
            return await self._work_around(problem, runs, np.flatnonzero(runs.errors))

        # These are expected to need all tries, which therefore go in one round.
        expected = np.flatnonzero(runs.errors & hopeless)
        others = np.flatnonzero(runs.errors & ~hopeless)
        if len(expected):
            tried = expected[:_HOPELESS_TRIED]
            runs = await self._try_again(problem, runs, tried, tries=0, count=1, widths=_POCKETS)
        runs = await self._work_around(problem, runs, others)
        if self.rescued:
            runs = await self._work_around(problem, runs, expected[runs.errors[expected]])
        return runs

    async def _work_around(self, problem: Problem, runs: Runs, open_rows: Indices) -> Runs:
        tries = 0
        pockets = list(_POCKETS)
        while len(open_rows) and problem.model_dimension:
            count = min(self._tries_wanted() - tries, 2 * tries + 1 + (self.crash_rate > _OFTEN))
            widths = [pockets.pop(0)] if tries and pockets else []
            if count <= 0 and not widths:
                break
            count = max(count, 0)
            runs = await self._try_again(problem, runs, open_rows, tries, count, widths)
            open_rows = open_rows[runs.errors[open_rows]]
            tries += count
        return runs

    def _tries_wanted(self) -> int:
        if not self.rescued:
            return 1
        by_rate = math.ceil(math.log(_BAD_LUCK) / math.log(self.crash_rate))
        return min(max(by_rate, _FEWEST_TRIES), _MOST_TRIES)

    async def _try_again(
        self,
        problem: Problem,
        runs: Runs,
        rows: Indices,
        tries: int,
        count: int,
        widths: Sequence[float],
    ) -> Runs:
        """One round of `count` tries beside each of these rows, and a pair at each width."""
        axes = np.arange(problem.dimension)
        moves = [
            _HAIR * _HAIR_GROWTH**k * np.cos(1 + k + axes) for k in range(tries, tries + count)
        ]
        rng = problem.rng("pocket", tries, count)
        for width in widths:
            across = width * rng.choice((-1, 1), len(axes))
            moves += [across, -across]
        beside = runs.u[rows, None] + np.array(moves)
        again = await problem.observe(beside.reshape(-1, len(axes)))

        z = runs.z.copy()
        outputs = runs.outputs.copy()
        margin = runs.margin.copy()
        for row, own in zip(rows, np.arange(len(again)).reshape(len(rows), -1), strict=True):
            works = np.flatnonzero(~again.errors[own[:count]])
            pairs = [pair for pair in own[count:].reshape(-1, 2) if _alike(again.z[pair])]
            if len(works):
                self.rescued += 1
                self.in_vain += tries + int(works[0])
                stand_ins = own[works[:1]]
            elif pairs:
                self.pockets += 1
                stand_ins = pairs[0]
            else:
                continue
            z[row] = again.z[stand_ins].mean()
            outputs[row] = again.outputs[stand_ins].mean(axis=0)
            margin[row] = again.margin[stand_ins].mean()
        return replace(runs, z=z, outputs=outputs, margin=margin)


def _alike(z: Array) -> bool:
    """Whether both runs gave a number, or both collapsed."""
    return bool(np.isfinite(z).all() or np.isinf(z).all())
