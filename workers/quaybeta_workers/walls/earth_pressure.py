"""Earth pressure against a vertical wall under level ground. All coefficients are horizontal components."""

from math import asin, cos, exp, radians, sin, sqrt, tan
from typing import NamedTuple

from quaybeta_workers.walls.section import Layer

_STEEPEST = radians(80)
"""A straight wedge's passive resistance grows without bound as phi + delta nears 90 degrees."""


class Soil(NamedTuple):
    """A layer as the springs see it: pa = ka sv' - ca, p0 = k0 sv', pp = kp sv' + cp."""

    top: float
    gamma: float
    gamma_sat: float
    k: float
    ka: float
    k0: float
    kp: float
    ca: float
    cp: float


def soil_of(layer: Layer) -> Soil:
    phi, delta = radians(layer.phi), radians(layer.delta)
    delta_passive = min(delta, _STEEPEST - phi)
    if layer.rule == "koetter":
        ka, kp = koetter(phi, delta)
    else:
        ka, kp = straight_wedge(phi, delta, +1), straight_wedge(phi, delta_passive, -1)
    ka, kp = ka if layer.ka is None else layer.ka, kp if layer.kp is None else layer.kp
    ca, cp = 2 * sqrt(ka), 2 * sqrt(kp)
    if layer.rule == "coulomb" and layer.ka is None:
        ca = 2 * cos(phi) * cos(delta) / (1 + sin(phi + delta))
    if layer.rule == "coulomb" and layer.kp is None:
        cp = 2 * cos(phi) * cos(delta_passive) / (1 - sin(phi + delta_passive))
    k0 = 1 - sin(phi) if layer.k0 is None else layer.k0
    return Soil(layer.top, layer.gamma, layer.gamma_sat, layer.k, ka, k0, kp, layer.c * ca, layer.c * cp)


def straight_wedge(phi: float, delta: float, sign: int) -> float:
    """Coulomb's Ka (sign +1) or Kp (sign -1), in Mueller-Breslau's form."""
    return cos(phi) ** 2 / (1 + sign * sqrt(sin(phi + delta) * sin(phi) / cos(delta))) ** 2


def koetter(phi: float, delta: float) -> tuple[float, float]:
    """Ka and Kp for a slip surface with a logarithmic spiral."""
    turn = asin(min(sin(delta) / sin(phi), 1)) if phi else 0.0
    ka = (1 - sin(phi) * cos(turn - delta)) / (1 + sin(phi)) * exp(-(turn - delta) * tan(phi))
    kp = (1 + sin(phi) * cos(turn + delta)) / (1 - sin(phi)) * exp((turn + delta) * tan(phi))
    return ka, kp
