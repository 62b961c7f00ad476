"""The scale on which the solvers say how far a stage is from collapse.

    collapse margin = ln(resisting / driving)

Earth pressure coefficients are nearly exponential in the angle of friction, so the logarithm is
nearly linear in it. That suits both the search for a design point and a surrogate.
"""

import math

from quaybeta_workers.walls.compiled import kernel

LARGEST_MARGIN = 5.0
"""A ratio of about 150. A wall that nothing drives or that cannot move needs a number too."""
SMALLEST_MARGIN = 1e-12
"""A stage that is just at its limit gets this, with the sign that says whether it stands."""


@kernel
def log_ratio(resisting: float, driving: float) -> float:
    """It is bounded both ways, and is positive only if `resisting` is the greater."""
    if resisting == driving:
        return 0.0
    if driving <= resisting * math.exp(-LARGEST_MARGIN):
        return LARGEST_MARGIN
    if resisting <= driving * math.exp(-LARGEST_MARGIN):
        return -LARGEST_MARGIN
    return math.log(resisting / driving)


def with_sign(margin: float, stands: bool) -> float:
    """Positive for a stage that stands, and negative for one that collapses."""
    if stands:
        return max(margin, SMALLEST_MARGIN)
    return min(margin, -SMALLEST_MARGIN)
