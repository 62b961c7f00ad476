"""Leads towards a design point from run to run beyond the boundary, where HL-RF leaves it.

A boundary that curves away from the origin has tangent planes that pass the origin far too near. A
step of HL-RF then ends where another way to fail governs Z, and the one that was followed is lost.
A sum of lognormal strengths has such a boundary.

Such a boundary lies beyond all its tangent planes, so the aim is the nearest point that does too. A
fan of runs is laid between the last run beyond the boundary and that aim. The nearest of them that
is still beyond takes that run's place, as in a method of feasible directions.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.auto.search.descent import Tangent
from quaybeta.reliability.first_order import hlrf

_TURNS = (0.0, 0.35, 0.6, 0.8, 0.92)
"""The angles with the aim, as shares of the run's own."""
_RADII = (0.12, 0.4, 0.75)
"""As shares of the way from the aim's distance to the run's."""


def points(tangents: list[Tangent]) -> Array:
    """From the point of the last tangent plane. Those before the aim's own plane are left out."""
    last = tangents[-1]
    aim = _aim(tangents)
    aside = replace(last, normal=aim.normal).aside
    own_angle = math.atan2(norm(aside), aim.normal @ last.at)
    sideways = aside / (norm(aside) or 1)
    nearest = max(aim.distance, 0)

    fan = []
    for turn in _TURNS:
        angle = turn * own_angle
        direction = math.cos(angle) * aim.normal + math.sin(angle) * sideways
        for share in _RADII:
            radius = nearest + share * (norm(last.at) - nearest)
            if radius * math.cos(angle) > aim.distance:
                fan.append(radius * direction)
    return np.reshape(fan, (-1, len(aside)))


def _aim(tangents: list[Tangent]) -> Tangent:
    """The plane through the nearest point that lies beyond all of these, square to that point."""
    last = tangents[-1]
    planes = [hlrf.Linearisation(each.at, each.gap, -each.normal) for each in reversed(tangents)]
    step = hlrf.joint_step(planes, np.eye(len(last.at)))
    if step is None:
        return last
    point = last.at + step.d
    distance = float(norm(point))
    if not 0 < distance < norm(last.at):
        return last
    return replace(last, normal=point / distance, distance=distance)
