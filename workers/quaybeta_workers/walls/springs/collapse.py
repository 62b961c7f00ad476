"""How far a beam on elasto-plastic springs is from having no equilibrium, by the kinematic theorem.

The beam stays elastic, so it can only collapse as a rigid body. In a large movement dw, each spring
is at the limit that resists it most, and does the work

    min(low dw, high dw)

The driving work D is the sum over the springs for which that is positive, and the resisting work R
is minus the sum over the others. The beam stands if R > D in every rigid movement, and

    margin = the least ln(R / D)

R and D are linear in the movement until some dw changes sign, and in between R / D only rises or
only falls. So it is enough to try a translation, and a rotation about each spring, both ways.
"""

import numpy as np

from quaybeta.arrays import Array
from quaybeta_workers.walls.collapse_margin import log_ratio
from quaybeta_workers.walls.compiled import kernel
from quaybeta_workers.walls.records import Records
from quaybeta_workers.walls.springs.spring import Spring

Work = tuple[float, float]
"""R and D."""

_FORWARD = 0
_BACKWARD = 1
_FORCE = 0
_MOMENT = 1
_RESISTING = 0
_DRIVING = 1
"""The running sums are indexed by the number of soil springs from the top, the way in which these
move, whether they are forces or moments about the wall's top, and last by R or D."""


@kernel
def margin(soil: Records[Spring], points: Records[Spring]) -> float:
    """`soil` must be sorted by depth. `points` holds the supports and loads, in any order.

    Those stay out of the running sums, where an unlimited strength would drown the soil's.
    """
    sums = _running_sums(soil)
    worst = _worse(_translation(_FORWARD, sums, points), _translation(_BACKWARD, sums, points))

    for above, spring in enumerate(soil):
        is_new_depth = above == 0 or spring.depth != soil[above - 1].depth
        if is_new_depth:
            worst = _worse(worst, _rotation(_FORWARD, spring.depth, above, sums, points))
            worst = _worse(worst, _rotation(_BACKWARD, spring.depth, above, sums, points))

    for spring in points:
        above = 0
        while above < len(soil) and soil[above].depth < spring.depth:
            above += 1
        worst = _worse(worst, _rotation(_FORWARD, spring.depth, above, sums, points))
        worst = _worse(worst, _rotation(_BACKWARD, spring.depth, above, sums, points))

    R, D = worst
    return log_ratio(R, D)


@kernel
def _worse(one: Work, other: Work) -> Work:
    if _ratio(other) < _ratio(one):
        return other
    return one


@kernel
def _ratio(work: Work) -> float:
    """A movement that nothing resists is at its limit, also if nothing drives it."""
    R, D = work
    if R == D:
        return 1.0
    return R / D


@kernel
def _work(spring: Spring, dw: float) -> Work:
    work = min(spring.low * dw, spring.high * dw)
    if work > 0:
        return 0.0, work
    return abs(work), 0.0


@kernel
def _unit_movement(way: int) -> float:
    if way == _FORWARD:
        return 1.0
    return -1.0


@kernel
def _running_sums(soil: Records[Spring]) -> Array:
    sums = np.zeros((len(soil) + 1, 2, 2, 2))
    for i, spring in enumerate(soil):
        for way in (_FORWARD, _BACKWARD):
            work = _work(spring, _unit_movement(way))
            for j in (_RESISTING, _DRIVING):
                sums[i + 1, way, _FORCE, j] = sums[i, way, _FORCE, j] + work[j]
                sums[i + 1, way, _MOMENT, j] = sums[i, way, _MOMENT, j] + work[j] * spring.depth
    return sums


@kernel
def _translation(way: int, sums: Array, points: Records[Spring]) -> Work:
    R = sums[-1, way, _FORCE, _RESISTING]
    D = sums[-1, way, _FORCE, _DRIVING]
    for spring in points:
        if not spring.rotational:
            resisting, driving = _work(spring, _unit_movement(way))
            R += resisting
            D += driving
    return R, D


@kernel
def _rotation(way: int, pivot: float, above: int, sums: Array, points: Records[Spring]) -> Work:
    """A unit rotation about a depth below `above` soil springs, in which the toe moves this way."""
    R = _soil_work(way, pivot, above, sums, _RESISTING)
    D = _soil_work(way, pivot, above, sums, _DRIVING)
    for spring in points:
        arm = spring.depth - pivot
        if spring.rotational:
            arm = 1.0
        resisting, driving = _work(spring, _unit_movement(way) * arm)
        R += resisting
        D += driving
    return R, D


@kernel
def _soil_work(way: int, pivot: float, above: int, sums: Array, j: int) -> float:
    other_way = 1 - way
    of_upper_part = pivot * sums[above, other_way, _FORCE, j] - sums[above, other_way, _MOMENT, j]
    force_below = sums[-1, way, _FORCE, j] - sums[above, way, _FORCE, j]
    moment_below = sums[-1, way, _MOMENT, j] - sums[above, way, _MOMENT, j]
    of_lower_part = moment_below - pivot * force_below
    # Rounding may leave a work that is 0 just below it.
    return float(max(of_upper_part + of_lower_part, 0.0))
