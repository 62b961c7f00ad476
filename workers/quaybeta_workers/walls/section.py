"""A wall description at one sample, as plain numbers.

A sample far in the tail of a distribution may be impossible. It is moved to the nearest possible value, which
keeps the solvers' output continuous; docs/walls.md lists these limits.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from quaybeta.spec import wall as spec
from quaybeta.spec.formula import Formula

DRY = -1e9
"""The water level of a side that has none."""

_Reader = Callable[[Formula], float]


class Layer(NamedTuple):
    top: float
    gamma: float
    gamma_sat: float
    c: float
    phi: float
    delta: float
    k: float
    rule: str
    ka: float | None
    k0: float | None
    kp: float | None


class Support(NamedTuple):
    """Stiffness and forces are along the member."""

    level: float
    angle: float
    stiffness: float
    prestress: float | None
    capacity: float


class Side(NamedTuple):
    ground: float
    water: float
    surcharge: float


class Stage(NamedTuple):
    name: str
    front: Side
    behind: Side
    supports: set[str]


@dataclass(frozen=True)
class Section:
    top: float
    toe: float
    EI: float
    gamma_water: float
    layers: list[Layer]
    supports: dict[str, Support]
    stages: list[Stage]


def section_at(wall: spec.Wall, values: Mapping[str, float]) -> Section:
    def read(formula: Formula) -> float:
        if formula.constant is not None:
            return formula.constant
        value = float(values[formula.source] if formula.source in formula.names else formula(values))
        if not math.isfinite(value):
            raise ValueError(f"'{formula}' has no finite value at this point")
        return value

    top, toe = read(wall.top), read(wall.toe)
    layers: list[Layer] = []
    for layer in wall.layers:
        layers.append(_layer(layer, read, ceiling=layers[-1].top if layers else math.inf))
    supports = {name: _support(support, read, toe, top) for name, support in wall.supports.items()}
    stages = [
        Stage(name, _side(sides["front"], read), _side(sides["behind"], read), in_place)
        for name, sides, in_place in zip(wall.stage_names, wall.situations, wall.in_place, strict=True)
    ]
    return Section(top, toe, read(wall.EI), max(read(wall.gamma_water), 0.0), layers, supports, stages)


def _layer(layer: spec.Layer, read: _Reader, ceiling: float) -> Layer:
    gamma, phi = max(read(layer.gamma), 0), min(max(read(layer.phi), 0), 60)
    ka, k0, kp = (None if given is None else max(read(given), 0) for given in (layer.ka, layer.k0, layer.kp))
    return Layer(
        top=min(read(layer.top), ceiling),
        gamma=gamma,
        gamma_sat=max(read(layer.gamma_sat), gamma) if layer.gamma_sat else gamma,
        c=max(read(layer.c), 0),
        phi=phi,
        delta=min(max(read(layer.delta), 0), phi),
        k=max(read(layer.k), 1e-3),
        rule=layer.earth_pressure,
        ka=ka,
        k0=k0,
        kp=kp,
    )


def _support(support: spec.Support, read: _Reader, toe: float, top: float) -> Support:
    if support.EA and support.length:
        stiffness = read(support.EA) / max(read(support.length), 1e-3)
    else:
        assert support.stiffness
        stiffness = read(support.stiffness)
    return Support(
        level=min(max(read(support.level), toe), top),
        angle=min(max(read(support.angle), -89), 89),
        stiffness=max(stiffness, 1e-3),
        prestress=max(read(support.prestress), 0) if support.prestress else None,
        capacity=max(read(support.capacity), 0) if support.capacity else 1e15,
    )


def _side(side: spec.Side, read: _Reader) -> Side:
    assert side.ground
    assert side.surcharge
    return Side(read(side.ground), read(side.water) if side.water else DRY, max(read(side.surcharge), 0.0))
