"""Follows up a run that met an outcome which no known mode explains, until its mode is known.

1. The ray from the origin to the run is probed.
2. If a value falls gradually to 0 along it, gradients lead to the design point. Where
   their steps lose the boundary, fans of runs keep to it.
3. Otherwise the run is pruned to the few variables that it needs, if there are such.
4. Unless a design point was found, the boundary is located by runs on the plane that is likeliest
   so far. Each can end on either side, so each tells up to one bit.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.auto.forecasting.planes import Plane
from quaybeta.reliability.auto.outcomes import (
    ROUGH_ALLOWANCE,
    Kind,
    Mode,
    Outcome,
    at_design_point,
    at_tangent,
)
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.auto.retries import Retries
from quaybeta.reliability.auto.search import descent, fan, pruning
from quaybeta.reliability.auto.search.descent import Tangent
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.runs import Runs

_RAY = np.array([0.4, 0.55, 0.7, 0.85, 0.95])
"""The probes, as parts of the way to the run."""
_ROOT_ALLOWANCE = 0.25
"""A value is gradual if its line through the failing probes reaches 0 this near the bracket."""
_MOST_GRADIENTS = 3
_MOST_FANS = 5
_DEEPEST = 0.6
"""Of a probe's distance. A tangent plane that has it further beyond is that of Z after a jump."""
_ESSENTIAL_WEIGHT = 4.0
"""The variables that a run could not do without are so many times likelier than all others."""
_PRUNED_TOO_FAR = 1.0
"""For each further essential variable: how much nearer than the pruned run the mode may lie."""
_MOST_BEYOND = 0.68
_FEWEST_BEYOND = 0.2
"""Half of the runs on a plane should end beyond it. With fewer than the second, the region is no
half of space, and the plane says nothing of how near it comes."""
_ON_THE_BOUNDARY = 0.5
_CLOSE = 1.0
"""In standard deviations."""
_SLIDING = 0.95
"""The least cosine between the normals of two steps, for one to stand for the other."""
_ELSEWHERE = 0.7
_WELL_BEFORE = 1.5
"""The cosine with the run that is followed up, and the distance before its mode's plane."""
_MOST_ROUNDS = 6
_MOST_ROUNDS_IF_GRADUAL = 2
"""On the plane. Where a value announces the boundary, a surrogate can follow it."""
_RUNS_PER_VARIABLE = 1.5
_FEWEST_RUNS = 8
"""In a round on the plane. One run for each variable about halves the error of its normal."""
_LOCATED = 1.0
"""The plane is located when beta times the error of its normal is less. Samples then find it."""


class FollowUp:
    """It has its own copies of the pool and the modes, so several can go on side by side."""

    def __init__(
        self,
        problem: Problem,
        pool: Pool,
        outcome: Outcome,
        retries: Retries,
        matters_within: float,
    ) -> None:
        self.pool = pool.copy()
        self.kind = outcome.kind
        self._problem = problem
        self._outcome = replace(outcome, modes=list(outcome.modes))
        self._retries = replace(retries)
        self._matters_within = matters_within

    async def from_run(self, row: int) -> Mode | None:
        """The mode of this run of the pool, or None if it is a known one after all."""
        first_row = len(self.pool)
        mode = await self._mode_of(self.pool.runs[np.array([row])])
        self.pool.followed[first_row:] = True
        if mode and not mode.is_lost:
            # A probe that met the outcome in quite another place may have found a further mode.
            u = self.pool.runs.u[first_row:]
            seed = self.pool.runs.u[row]
            is_elsewhere = u @ seed < _ELSEWHERE * norm(u, axis=1) * norm(seed)
            is_well_before = mode.found.beyond(u) < -_WELL_BEFORE
            is_probe = self.pool.roles[first_row:] == Role.PROBE
            self.pool.followed[first_row:] = ~(is_probe & is_elsewhere & is_well_before)
        return mode

    async def from_origin(self) -> Mode | None:
        """The mode to which the outcome's value leads from the origin."""
        origin = np.zeros(self._problem.dimension)
        tangents = await self._descend(origin, _MOST_GRADIENTS + 2)
        if not tangents:
            return None
        return _mode_at(tangents[-1], seed=None)

    async def _mode_of(self, run: Runs) -> Mode | None:
        seed = run.u[0]
        ray = Runs.joined([await self._probe(_RAY[:, None] * seed), run])
        sides = self._outcome.sides(ray)
        nearest = int(np.argmax(sides > 0))
        seed = ray.u[nearest]

        tangents = []
        if _is_gradual(self._outcome.values(ray), sides):
            centres = [mode.found.centre for mode in self._outcome.modes]
            points = np.reshape(centres, (-1, len(seed)))
            known = descent.Known(self._recorded("modes", points), self._problem.rng("descent"))
            tangents = await self._descend(seed, _MOST_GRADIENTS, _DEEPEST, known)
        if not tangents:
            return await self._by_sides(seed, self._anywhere(seed, np.zeros(len(seed))))

        new = [each for each in tangents if not self._is_known(each)]
        if not new:
            return None
        tangent = new[-1]
        # A search that slides along a curved boundary has run the point of its last plane but one.
        alike = [each for each in new[-2:] if each.normal @ tangent.normal > _SLIDING]
        is_borne_out = any(self._is_borne_out(each) for each in alike)
        if is_borne_out or tangent.distance > self._matters_within:
            return _mode_at(tangent, seed)

        last = await self._by_fans(new[0])
        if last.settled:
            return _mode_at(last, seed)
        if last is not new[0]:
            seed = last.at
            tangent = last
        if tangent.distance < self._matters_within / 2:
            # Noise or a stair has spoilt the gradient.
            return await self._by_sides(seed, self._anywhere(seed, np.zeros(len(seed))))
        return await self._by_sides(seed, at_tangent(tangent.normal, tangent.distance, seed))

    async def _by_fans(self, tangent: Tangent) -> Tangent:
        """The tangent plane at the nearest run of the same mode to which fans lead."""
        so_far = []
        for _ in range(_MOST_FANS):
            so_far.append(tangent)
            runs = await self._probe(self._recorded("fan", fan.points(so_far)))
            own = runs.u[(self._outcome.sides(runs) > 0) & ~self._outcome.explains(runs.u)]
            if not len(own):
                break
            found = await self._descend(own[np.argmin(norm(own, axis=1))], most=1)
            if not found or self._is_known(found[0]):
                break
            tangent = replace(found[0], settled=bool(norm(found[0].aside) < _CLOSE))
            if tangent.settled:
                break
        return tangent

    def _is_borne_out(self, tangent: Tangent) -> bool:
        """Whether a run at its nearest point has reached the outcome, or all but."""
        runs = self.pool.runs
        values = self._outcome.values(runs)
        at_origin = values[np.argmin(norm(runs.u, axis=1))]
        allowed = at_origin * _ON_THE_BOUNDARY / max(tangent.distance, 1)
        is_close = norm(runs.u - tangent.point, axis=1) < _CLOSE
        return bool(np.any(values[is_close] < allowed))

    async def _by_sides(self, seed: Array, unpruned: Mode) -> Mode:
        """From the side on which runs end. `unpruned` is what is known if pruning fails."""

        async def meets(u: Array) -> Mask:
            runs = await self._probe(self._recorded("pruning", u))
            return self._outcome.sides(runs) > 0

        nearest = await pruning.pruned(meets, seed)
        if nearest is None or not nearest.any():
            await self._locate(unpruned)
            return unpruned

        distance = float(norm(nearest))
        mode = self._anywhere(nearest, _ESSENTIAL_WEIGHT * (nearest / distance) ** 2)
        at_nearest = mode.plane = at_tangent(nearest / distance, distance).plane
        if distance < self._matters_within + _PRUNED_TOO_FAR * (np.count_nonzero(nearest) - 1):
            await self._locate(mode)
        if mode.plane.distance >= distance:
            mode.found = at_nearest
            mode.is_lost = False
        return mode

    async def _descend(
        self,
        start: Array,
        most: int,
        first_within: float = math.inf,
        known: descent.Known | None = None,
    ) -> list[Tangent]:
        async def values(u: Array) -> Array:
            chosen = u
            if u[0].any():
                # Recorded is only where the gradient is taken, so that its steps stay exact.
                chosen = u - u[0] + self._recorded("gradient", u[:1])
            runs = await self._problem.observe(chosen)
            self.pool.add(runs, Role.GRADIENT)
            return self._outcome.values(runs)

        return await descent.tangents(
            values, start, self._matters_within, self._is_known, most, first_within, known
        )

    def _is_known(self, tangent: Tangent) -> bool:
        return self._outcome.knows(tangent.normal, tangent.distance)

    def _anywhere(self, seed: Array, likelier: Array) -> Mode:
        """A plane in any direction, though `likelier` in some, and in those of like modes."""
        free = 1 / len(seed) + likelier
        sudden = [mode.found.normal**2 for mode in self._outcome.modes if not mode.gradual]
        if sudden:
            free += np.mean(sudden, axis=0)
        if self.kind is Kind.COLLAPSE and self._problem.model_dimension:
            free[self._problem.model_dimension :] = 0
        distance = min(self._matters_within, float(norm(seed)))
        prior = Plane.anywhere(free, distance, shift=max(distance / 2, 1))
        guess = Plane.about(seed / (norm(seed) or 1), float(norm(seed)), angle=1, shift=1)
        return Mode(prior, guess, guess, gradual=False, allowance=ROUGH_ALLOWANCE, seed=seed)

    async def _locate(self, mode: Mode) -> None:
        problem = self._problem
        self._outcome.modes.append(mode)
        count = max(math.ceil(_RUNS_PER_VARIABLE * problem.dimension), _FEWEST_RUNS)
        sides = latest = np.empty(0)
        most_rounds = _MOST_ROUNDS_IF_GRADUAL if mode.gradual else _MOST_ROUNDS
        for number in range(most_rounds + 1):
            self._outcome.refit(self.pool, [mode])
            plane = mode.plane
            is_located = plane.angle * max(plane.likely_distance, 1) < _LOCATED
            is_far = plane.likely_distance * (1 - min(plane.angle, 1) / 3) > self._matters_within
            # Where most runs on the plane end beyond it, the boundary bends towards the origin.
            lies_nearer = np.sum(latest > 0) > _MOST_BEYOND * np.sum(latest != 0)
            if number == most_rounds or (number and (is_located or is_far) and not lies_nearer):
                break
            rng = problem.rng("boundary", len(self.pool))
            runs = await self._probe(self._recorded("boundary", _on_plane(plane, count, rng)))
            latest = self._outcome.sides(runs)
            sides = np.append(sides, latest)
        mode.found = mode.plane
        mode.is_lost = np.sum(sides > 0) < _FEWEST_BEYOND * np.sum(sides != 0)

    async def _probe(self, u: Array) -> Runs:
        if self.kind is not Kind.ERROR:
            runs = await self._problem.observe(u)
            self.pool.add(runs, Role.PROBE)
            return runs
        runs = await self._retries.run(self._problem, u, hopeless=np.ones(len(u), dtype=bool))
        self.pool.add(runs, Role.PROBE, tried_again=True)
        return runs

    def _recorded(self, what: str, u: Array) -> Array:
        return self._problem.choose_table(f"{what} {self.pool.state}", u)


def _mode_at(tangent: Tangent, seed: Array | None) -> Mode:
    if tangent.settled:
        return at_design_point(tangent.normal, tangent.distance)
    return at_tangent(tangent.normal, tangent.distance, seed)


def _is_gradual(values: Array, sides: Array) -> bool:
    """Whether the values along the ray pass through 0, and do not jump over it."""
    places = np.append(_RAY, 1)
    nearest = int(np.argmax(sides > 0))
    # A line through the first two failing probes. The run itself has the last probe beside it.
    first = min(nearest, len(places) - 2)
    fall = values[first] - values[first + 1]
    if not (fall > 0 and values[nearest] <= 0):
        return False
    root = places[first] + values[first] / fall * (places[first + 1] - places[first])
    last_safe = places[nearest - 1] if nearest else 0.0
    return bool(root > last_safe - _ROOT_ALLOWANCE)


def _on_plane(plane: Plane, count: int, rng: np.random.Generator) -> Array:
    """Points around the plane's centre, before and beyond it by as much as it is in doubt."""
    normal = plane.normal
    across = rng.standard_normal((count, len(normal)))
    across -= np.outer(across @ normal, normal)
    doubt = float(plane.doubt(plane.centre[None])[0])
    along = plane.distance + doubt * np.linspace(-1, 1, count)
    return np.asarray(np.outer(along, normal) + (1 + min(plane.angle, 1) / 2) * across)
