"""The end of a search by one run, where the last gradients show that a further one would pass.

Each step d aims at a point where the angle of equation (7) in `form.py` is 0. It misses by as much
as the normal turns otherwise than H foresaw, which for a short step is in proportion to its length.
That turning is known twice over. The step s that led to u left the angle that is there, so that

    turning = angle |d| / |s|.

And Z at the end of the step shows how Z = 0 bends along d itself, or that it has a kink there:

    foreseen = d . (H - I) d / (2 |u + d|),
    turning = 2 |Z(u + d) / slope - foreseen| / |the part of d along the plane|.

The end of the step is the design point if both, with a margin, are within the tolerance.
"""

import math

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.first_order import hlrf
from quaybeta.reliability.first_order.gradients import Evaluator
from quaybeta.reliability.first_order.hlrf import Linearisation
from quaybeta.reliability.first_order.search_result import SearchResult

_MARGIN = 2.0
"""Z = 0 may bend more across the last two steps than along them."""
_LONGEST_STEP = 0.5
"""In standard deviations. Over a longer step the curvature itself may change."""
_CLOSING_IN = 0.25
"""Of the step's length. On an exponential that has no root nearby, 1 / e of it would be left."""


async def design_point(
    evaluator: Evaluator,
    at: Linearisation,
    before: Linearisation,
    d: Array,
    H: Array,
    tolerance: float,
) -> SearchResult | None:
    """None if it takes a gradient to tell. That gradient then needs the same run anyway."""
    length = float(norm(d))
    allowed = math.sqrt(max(tolerance**2 - at.unmeasured**2, 0)) / _MARGIN
    turning = hlrf.angle(at, H) * length / norm(at.u - before.u)
    # The step from the origin follows one ray, and shows too little of what lies beside it.
    if not before.u.any() or length > _LONGEST_STEP or turning > allowed:
        return None

    end = at.u + d
    distance = await evaluator.value(end) / at.slope
    is_on_surface = abs(distance) <= min(tolerance, _CLOSING_IN * length)
    if not is_on_surface or end @ at.normal > 0:
        return None

    radius = max(float(norm(end)), 1)
    foreseen = d @ (H - np.eye(len(d))) @ d / (2 * radius)
    # A step straight towards Z = 0 has too little of its length along the plane to divide by.
    along_the_plane = max(float(norm(d - (d @ at.normal) * at.normal)), tolerance * radius)
    if 2 * abs(distance - foreseen) / along_the_plane > allowed:
        return None
    return SearchResult(end - distance * at.normal, at.normal, slope=at.slope)
