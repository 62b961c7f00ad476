"""The three things that a run can meet: another sign of Z, a collapse, or an error.

Each has its own ways to come about, and is modelled by itself.
"""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from numpy.linalg import norm
from scipy.special import log_ndtr, ndtr

from quaybeta.arrays import Array, Indices, Mask
from quaybeta.reliability.auto.forecasting import planes
from quaybeta.reliability.auto.forecasting.planes import Plane
from quaybeta.reliability.auto.pool import Pool, Role
from quaybeta.reliability.runs import Runs

_BY_AN_UNKNOWN_WAY = 0.02
"""The chance that a run lies beyond by a way to fail that is not known yet."""
_MOST_RUNS_FOR_A_PLANE = 1200
"""The first and the latest are used, which bounds the time."""
_FAR_BEFORE = 12.0
"""In standard deviations of the plane's doubt."""
_EXPLAINED_BY_OTHERS = 0.01
_VAGUE = 0.25
"""The error in a normal."""
_PUSHED_OUT = 0.4
_ON_THE_PLANE = 0.01
"""In standard deviations."""
_ORDINARY_SPREAD = 2.0
"""Runs further to the side say little of the samples."""
_CLEARLY_INSIDE = 0.3
_FEW_ACROSS = 2
"""A sample lies beta along a normal, and about 1 in each other direction. Less these is inside."""
_ALLOWANCE = 0.15
ROUGH_ALLOWANCE = 0.3
"""In standard deviations, for a plane at a design point and for one that is only roughly known."""
_LARGEST_ALLOWANCE = 0.8
_SAME_NORMAL = 0.95
_SAME_DISTANCE = 0.7
"""A plane with this cosine to a known one, and no more than this much nearer, is the same."""
_DOUBT_AT_A_DESIGN_POINT = (0.12, 0.2)
_DOUBT_AT_A_TANGENT = (0.35, 0.6)
"""In the angle and in the distance of the plane that suits the samples best."""


class Kind(Enum):
    SIGN = "Z changes sign"
    COLLAPSE = "the structure collapses"
    ERROR = "the model gives errors"


@dataclass(eq=False)
class Mode:
    """One way for an outcome to come about."""

    prior: Plane
    found: Plane
    """Where it was found. Runs around this are not followed up again."""
    plane: Plane
    """The plane that suits all runs best. A boundary that is far from flat pushes it outwards."""
    gradual: bool
    """Whether a value announces it, so that a surrogate of that value can follow it."""
    design_point: Array | None = None
    """Where a search has settled."""
    allowance: float = _ALLOWANCE
    """How far before its plane a run is put down to its curvature, per unit of lateral spread."""
    seed: Array | None = None
    """The run from which it was found, and which is known to lie beyond it."""
    is_lost: bool = False
    """Whether runs have met it, but neither a plane nor pruning could tell where it lies."""
    chance_between: float = 0.0
    """Of the outcome, between the plane where it was found and the plane that was pushed out."""

    @property
    def point(self) -> Array:
        """Where it comes nearest to the origin, as far as is known."""
        if self.design_point is not None:
            return self.design_point
        if self.chance_between:
            return self.found.centre
        return self.plane.centre

    def believed_planes(self) -> list[Plane]:
        """A vague plane takes up the failures of unknown modes, and must not explain them away."""
        if self.plane.angle > _VAGUE:
            return [self.found]
        return [self.found, self.plane]

    @property
    def p(self) -> float:
        """The probability of the side of it that the origin is not on, to first order."""
        beyond_point = float(ndtr(-norm(self.point)))
        if not self.chance_between:
            return beyond_point
        return self.chance_between * beyond_point + float(ndtr(-abs(self.plane.distance)))


@dataclass
class Outcome:
    kind: Kind
    sign: float = 1.0
    """Of Z at the origin. It is the other sign that counts as this outcome."""
    modes: list[Mode] = field(default_factory=list)

    def values(self, runs: Runs) -> Array:
        """A number that passes through 0 where the outcome begins. NaN where there is none."""
        if self.kind is Kind.SIGN:
            return np.where(np.isfinite(runs.z), self.sign * runs.z, np.nan)
        if self.kind is Kind.COLLAPSE:
            return runs.margin
        return np.full(len(runs), np.nan)

    def sides(self, runs: Runs) -> Array:
        """1 for each run that met the outcome, -1 for one that did not, and 0 if it cannot tell."""
        if self.kind is Kind.SIGN:
            met = (runs.z < 0) == (self.sign > 0)
            tells = np.isfinite(runs.z)
        elif self.kind is Kind.COLLAPSE:
            met = runs.collapsed
            tells = ~runs.errors
        else:
            met = runs.errors
            tells = np.ones(len(runs), dtype=bool)
        return np.where(met, 1.0, -1.0) * tells

    def sides_in(self, pool: Pool) -> Array:
        """As `sides`. An error counts only if it stood up to more tries."""
        sides = self.sides(pool.runs)
        if self.kind is Kind.ERROR:
            sides[(sides > 0) & ~pool.tried_again] = 0
        return sides

    def met_inside(self, pool: Pool, beta: float) -> Indices:
        """The runs that met the outcome nearer to the origin than a sample at `beta` would lie."""
        u = pool.runs.u
        n = u.shape[1]
        across = max(n - 1 - _FEW_ACROSS, 0)
        is_inside = np.sum(u * u, axis=1) < across + max(beta - _CLEARLY_INSIDE, 0) ** 2
        return np.flatnonzero((self.sides_in(pool) > 0) & is_inside & (pool.roles != Role.GRADIENT))

    def explains(self, u: Array, modes: list[Mode] | None = None) -> Mask:
        """Whether each point lies beyond, or close before, the plane of a known mode."""
        explained = np.zeros(len(u), dtype=bool)
        for mode in self.modes if modes is None else modes:
            for plane in mode.believed_planes():
                spread = np.sqrt(planes.lateral_spread(u, plane.normal))
                explained |= plane.beyond(u) > -mode.allowance * spread
        return explained

    def allow(self, u: Array) -> None:
        """A run at `u` was followed up, and led to a known mode. Others like it need not be."""

        def shortfall(mode: Mode) -> float:
            spread = np.sqrt(planes.lateral_spread(u[None], mode.found.normal))
            return float(-mode.found.beyond(u) / spread[0])

        if self.modes:
            nearest = min(self.modes, key=shortfall)
            wanted = min(shortfall(nearest), _LARGEST_ALLOWANCE)
            nearest.allowance = max(nearest.allowance, wanted)

    def knows(self, normal: Array, distance: float) -> bool:
        """Whether a known mode has about this plane, or one that hides it."""
        return any(
            plane.normal @ normal > _SAME_NORMAL and distance > plane.distance - _SAME_DISTANCE
            for mode in self.modes
            for plane in mode.believed_planes()
        )

    def refit(self, pool: Pool, modes: list[Mode]) -> dict[Mode, Array]:
        """Update the planes of `modes`. Gives the held-out score of each run in the pool."""
        sides = self.sides_in(pool)
        rows = np.flatnonzero((sides != 0) & (pool.roles != Role.GRADIENT))
        half = _MOST_RUNS_FOR_A_PLANE // 2
        rows = np.union1d(rows[:half], rows[-half:])
        u = pool.runs.u[rows]

        log_not = {mode: log_ndtr(-mode.plane.score(u)) for mode in self.modes}
        held_out = {}
        for mode in modes:
            not_by_others = np.full(len(rows), 1 - _BY_AN_UNKNOWN_WAY)
            for other in self.modes:
                if other is not mode:
                    not_by_others *= np.exp(log_not[other])

            # A run says nothing if it lies far before the plane, or if another mode explains it.
            is_near = mode.plane.score(u) > -_FAR_BEFORE
            tells = np.where(sides[rows] > 0, not_by_others > _EXPLAINED_BY_OTHERS, is_near)
            own = rows[tells]
            fit = _fit(mode, u[tells], sides[own], 1 - not_by_others[tells])

            # The fit can run away when the failures of unknown modes lie all around.
            has_run_away = fit.plane.distance < mode.found.distance / 2 - _ALLOWANCE
            if mode.design_point is None or mode.found.distance < 1 or not has_run_away:
                mode.plane = fit.plane
            log_not[mode] = log_ndtr(-mode.plane.score(u))
            held_out[mode] = mode.plane.score(pool.runs.u)
            held_out[mode][own] = fit.held_out[: len(own)]

            unexplained = not_by_others > 1 / 2
            mode.chance_between = _chance_between(mode, u[unexplained], sides[rows][unexplained])
        return held_out


def _chance_between(mode: Mode, u: Array, sides: Array) -> float:
    """A band or a corner fills only part of the space beyond its nearest point."""
    if mode.plane.distance < mode.found.distance + _PUSHED_OUT:
        return 0.0
    is_between = (mode.found.beyond(u) > -_ON_THE_PLANE) & (mode.plane.beyond(u) < 0)
    is_ordinary = planes.lateral_spread(u, mode.found.normal) < _ORDINARY_SPREAD
    between = sides[is_between & is_ordinary]
    return float(np.sum(between > 0) / (len(between) + 1))


def _fit(mode: Mode, u: Array, sides: Array, by_others: Array) -> planes.Fit:
    if mode.seed is not None:
        u = np.vstack([u, mode.seed])
        sides = np.append(sides, 1)
        by_others = np.append(by_others, 0)
    return planes.fit(mode.prior, mode.plane, u, sides, by_others)


def at_design_point(normal: Array, distance: float) -> Mode:
    """The tangent plane at a design point. Curvature moves the plane that suits samples best."""
    plane = Plane.about(normal, distance, *_DOUBT_AT_A_DESIGN_POINT)
    return Mode(plane, plane, plane, gradual=True, design_point=distance * normal)


def at_tangent(normal: Array, distance: float, seed: Array | None = None) -> Mode:
    """A tangent plane somewhere on the boundary."""
    plane = Plane.about(normal, distance, *_DOUBT_AT_A_TANGENT)
    return Mode(plane, plane, plane, gradual=True, allowance=ROUGH_ALLOWANCE, seed=seed)
