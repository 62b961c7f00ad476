"""Values of Z, and its gradient by finite differences with a step that suits the noise.

Let each value have independent noise with standard deviation sigma. Each of the n components of
a gradient from steps h then has the variance

    2 sigma^2 / h^2        by forward differences,
    sigma^2 / (2 h^2)      by central differences.

The n - 1 components across the gradient turn it, by an angle of their length over the slope.
"""

import math

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.first_order.hlrf import Linearisation
from quaybeta.reliability.first_order.search_result import SearchStalled
from quaybeta.reliability.floats import TINY
from quaybeta.reliability.problem import Problem

_WANTED_ANGLE_ERROR = 0.03
"""In radians. Steps grow until noise turns the gradient by no more than this."""
_LONGEST_FORWARD = 0.25
"""In standard deviations. Beyond it, curvature spoils a forward difference more than noise does."""
_LONGEST_CENTRAL = 1.2
"""In standard deviations. Beyond it, a difference no longer describes Z at the point."""


def step_without_noise(tolerance: float, dimension: int) -> float:
    """Curvature turns a forward difference by about h sqrt(n), which must stay within tolerance."""
    return tolerance / max(2, math.sqrt(dimension))


class Evaluator:
    """Evaluates Z for the searches on one problem, and remembers every value."""

    def __init__(self, problem: Problem, step: float) -> None:
        self.problem = problem
        self.sign = 1.0
        """Multiplies all values and makes the origin's positive, so a search looks for Z < 0."""
        self.noise = 0.0
        """The standard deviation of the noise in Z."""
        self.prefers_central = False
        """Set once a step has gone wrong. Noisy gradients are then worth twice the runs."""
        self._shortest_step = step
        self._known: dict[bytes, float] = {}

    def history(self) -> tuple[Array, Array]:
        """All points so far, one in each row, and their values."""
        u = np.frombuffer(b"".join(self._known)).reshape(len(self._known), -1)
        z = np.array(list(self._known.values()))
        return u, self.sign * z

    async def values(self, u: Array) -> Array:
        """Z at each row of `u`. Only new points are run."""
        # -0.0 and 0.0 are one point, but have different bytes.
        keys = [row.tobytes() for row in np.where(u == 0, 0.0, u)]
        new_rows = {key: row for row, key in enumerate(keys) if key not in self._known}
        if new_rows:
            z = await self.problem.evaluate_near(u[list(new_rows.values())], tries=1)
            self._known.update(zip(new_rows, z.tolist(), strict=True))
        return np.array([self.sign * self._known[key] for key in keys])

    async def value(self, u: Array) -> float:
        z = await self.values(u[None])
        return float(z[0])

    async def linearise(self, u: Array, slope: float) -> Linearisation | None:
        """Z and its gradient at `u`, where Z is expected to have about this slope."""
        h = self.noise * math.sqrt(2 * len(u)) / (_WANTED_ANGLE_ERROR * max(slope, TINY))
        if h <= self._shortest_step:
            return await self.differences(u, self._shortest_step, central=False)
        if h <= _LONGEST_FORWARD and not self.prefers_central:
            return await self.differences(u, h, central=False)
        return await self.differences(u, min(h / 2, _LONGEST_CENTRAL), central=True)

    async def linearise_centrally(self, u: Array, slope: float) -> Linearisation | None:
        """As `linearise`, in twice the runs, but without the error that curvature leaves in it."""
        self.prefers_central = True
        if self.noise == 0:
            return await self.differences(u, self._shortest_step, central=True)
        return await self.linearise(u, slope)

    async def tangent_plane(self, u: Array, slope: float) -> Linearisation | None:
        """As `linearise`, but also None where Z is flat, since no step can be taken from there."""
        at = await self.linearise(u, slope)
        if at is None or at.slope == 0:
            return None
        return at

    async def tangent_plane_or_stall(self, u: Array, slope: float) -> Linearisation:
        at = await self.tangent_plane(u, slope)
        if at is None:
            raise SearchStalled(
                "FORM got no gradient: near its last point the model fails, or Z does not change."
            )
        return at

    async def differences(self, u: Array, h: float, *, central: bool) -> Linearisation | None:
        """Z and its gradient from steps `h`, in one batch. None if the model gives too little."""
        n = len(u)
        axes = np.eye(n)
        points = [u, u + h * axes]
        if central:
            points.append(u - h * axes)
        values = await self.values(np.vstack(points))
        z = float(values[0])
        ahead, behind = np.split(values[1:], [n])
        if not math.isfinite(z):
            return None

        curvature = None
        with np.errstate(invalid="ignore"):
            if central:
                gradient = (ahead - behind) / (2 * h)
                curvature = (ahead + behind - 2 * z) / h**2
                curvature[~np.isfinite(curvature)] = 0
            else:
                gradient = (ahead - z) / h

        await self._fill_in(gradient, u, z, h, axes)
        slope = float(norm(gradient))
        if not math.isfinite(slope):
            return None
        variance_factor = 0.5 if central else 2
        error_across = self.noise / h * math.sqrt((n - 1) * variance_factor)
        return Linearisation(u, z, gradient, error_across / max(slope, TINY), curvature)

    async def derivatives(self, u: Array, directions: Array) -> Array | None:
        """Of a Z without noise along each row, in one batch. None if the model gives too little."""
        h = self._shortest_step
        values = await self.values(np.vstack([u, u + h * directions]))
        z = float(values[0])
        if not math.isfinite(z):
            return None
        derivatives = (values[1:] - z) / h
        await self._fill_in(derivatives, u, z, h, directions)
        if not np.isfinite(derivatives).all():
            return None
        return derivatives

    async def _fill_in(
        self, derivatives: Array, u: Array, z: float, h: float, directions: Array
    ) -> None:
        """Around an error or a collapse: the other side, and then other lengths."""
        for other_h in (-h, h, h / 2, -h / 2, 2 * h):
            missing = ~np.isfinite(derivatives)
            if missing.any():
                beside = await self.values(u + other_h * directions[missing])
                derivatives[missing] = (beside - z) / other_h
