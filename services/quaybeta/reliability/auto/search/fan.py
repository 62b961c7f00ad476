"""Leads towards a design point from run to run beyond the boundary, where HL-RF leaves it.

A boundary that curves away from the origin has tangent planes that pass the origin far too near. A
step of HL-RF then ends where another way to fail governs Z, and the one that was followed is lost.
A sum of lognormal strengths has such a boundary.

So a fan of runs is laid between the last run beyond the boundary and the normal there. The nearest
of them that is still beyond it takes that run's place, as in a method of feasible directions.
"""

import math

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.auto.search.descent import Tangent

_TURNS = (0.0, 0.35, 0.6, 0.8, 0.92)
"""The angles with the normal, as shares of the run's own."""
_RADII = (0.12, 0.4, 0.75)
"""As shares of the way from the tangent plane's distance to the run's."""


def points(tangent: Tangent) -> Array:
    """Those before the tangent plane are left out, since such a boundary lies wholly beyond it."""
    aside = tangent.aside
    own_angle = math.atan2(norm(aside), tangent.normal @ tangent.at)
    sideways = aside / (norm(aside) or 1)
    nearest = max(tangent.distance, 0)

    fan = []
    for turn in _TURNS:
        angle = turn * own_angle
        direction = math.cos(angle) * tangent.normal + math.sin(angle) * sideways
        for share in _RADII:
            radius = nearest + share * (norm(tangent.at) - nearest)
            if radius * math.cos(angle) > tangent.distance:
                fan.append(radius * direction)
    return np.reshape(fan, (-1, len(aside)))
