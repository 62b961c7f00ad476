"""Finds the few variables by which a run met its outcome, and how little of them it takes.

It assumes nothing of the region's shape, so it also serves for a band or a corner, which no plane
can hold. Each coordinate of the run is set to 0 in turn. Those without which the outcome is not met
are essential. If they alone meet it too, each is then shortened as far as it goes.
"""

from collections.abc import Awaitable, Callable

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Mask

Meets = Callable[[Array], Awaitable[Mask]]
"""Runs the model at some points, and tells at which it met the outcome."""

_MOST_ESSENTIAL = 6
"""A run that needs more lies on the boundary of a mode in many variables."""
_SHARES = np.array([0.2, 0.35, 0.5, 0.65, 0.8, 0.9])
"""Of a coordinate, that are tried."""
_STEPS_BACK = np.array([0.0, 0.25, 0.5, 0.75])
"""From all coordinates at their shortest, where one may make up for another, back to the run."""
_WORTH_A_ROUND = 0.8
"""Those are tried only if they can come nearer than this share of the nearest run so far."""


async def pruned(meets: Meets, u: Array) -> Array | None:
    """A point near the origin that meets the outcome, or None if `u` has no few that explain it."""
    axes = np.eye(len(u))
    essential = np.ones(1, dtype=bool)
    if len(u) > 1:
        essential = ~await meets(u * (1 - axes))
    if not 0 < essential.sum() <= _MOST_ESSENTIAL:
        return None

    few = u * essential
    shortened = [few * (1 - (1 - share) * axis) for axis in axes[essential] for share in _SHARES]
    met = await meets(np.vstack([few, *shortened]))
    if not met[0]:
        return None

    shortest = few.copy()
    shares = np.where(met[1:].reshape(-1, len(_SHARES)), _SHARES, 1)
    shortest[essential] *= shares.min(axis=1)
    if essential.sum() == 1:
        return np.asarray(shortest)

    found = np.vstack([few, *shortened])[met]
    nearest: Array = found[np.argmin(norm(found, axis=1))]
    if norm(shortest) > _WORTH_A_ROUND * norm(nearest):
        return nearest

    candidates = shortest + _STEPS_BACK[:, None] * (few - shortest)
    found = np.vstack([candidates[await meets(candidates)], nearest])
    return np.asarray(found[np.argmin(norm(found, axis=1))])
