"""The soil on both faces of the wall as springs at the integration points.

A face is an array with a column for each point, and the rows that are named below.
"""

import numpy as np
from numpy.typing import NDArray

from quaybeta_workers.walls.compiled import kernel

Array = NDArray[np.float64]

VERTICAL, EARTH, ACTIVE, PASSIVE, MODULUS, WATER = range(6)


@kernel
def face(
    levels: Array, soils: Array, ground: float, water: float, surcharge: float, gamma_water: float, earlier: Array
) -> Array:
    """One side before the wall moves: the earlier stage's pressure, plus K0 times the change in sv'.

    `soils` has a `Soil` in each row. The first layer also reaches up to the ground.
    """
    rows = np.zeros((6, len(levels)))
    layer, reached, vertical = 0, ground, surcharge
    for i, level in enumerate(levels):
        rows[WATER, i] = gamma_water * max(water - level, 0.0)
        while reached > level:
            while layer + 1 < len(soils) and soils[layer + 1, 0] >= reached:
                layer += 1
            bottom = max(level, soils[layer + 1, 0]) if layer + 1 < len(soils) else level
            wet = max(min(reached, water) - bottom, 0.0)
            vertical += soils[layer, 1] * (reached - bottom - wet) + (soils[layer, 2] - gamma_water) * wet
            reached = bottom
        if level < ground:
            _, _, _, k, ka, k0, kp, ca, cp = soils[layer]
            stress = max(vertical, 0.0)
            active = max(ka * stress - ca, 0.0)
            passive = max(kp * stress + cp, active)
            earth = earlier[EARTH, i] + k0 * (stress - earlier[VERTICAL, i])
            rows[VERTICAL, i], rows[EARTH, i] = stress, min(max(earth, active), passive)
            rows[ACTIVE, i], rows[PASSIVE, i], rows[MODULUS, i] = active, passive, k
    return rows


@kernel
def springs(behind: Array, front: Array, weights: Array, w: Array) -> tuple[Array, Array, Array, Array]:
    """The beam's f0, k, low and high: at each point the spring behind, with the water, and then the one in front."""
    f0, k, low, high = np.zeros(len(w)), np.zeros(len(w)), np.zeros(len(w)), np.zeros(len(w))
    for i, weight in enumerate(weights):
        b, f, water = 2 * i, 2 * i + 1, behind[WATER, i] - front[WATER, i]
        k[b], k[f] = weight * behind[MODULUS, i], weight * front[MODULUS, i]
        f0[b], f0[f] = weight * (behind[EARTH, i] + water) + k[b] * w[b], -weight * front[EARTH, i] + k[f] * w[f]
        low[b], low[f] = weight * (behind[ACTIVE, i] + water), -weight * front[PASSIVE, i]
        high[b], high[f] = weight * (behind[PASSIVE, i] + water), -weight * front[ACTIVE, i]
    return f0, k, low, high


@kernel
def press(behind: Array, front: Array, weights: Array, moved: Array) -> tuple[Array, float]:
    """Change both earth pressures for this movement. Gives the net load, and the passive resistance mobilised."""
    load, used, available = np.empty(len(weights)), 0.0, 0.0
    for i, weight in enumerate(weights):
        for side, into_soil in ((behind, -moved[2 * i]), (front, moved[2 * i])):
            side[EARTH, i] = min(max(side[EARTH, i] + side[MODULUS, i] * into_soil, side[ACTIVE, i]), side[PASSIVE, i])
        load[i] = behind[EARTH, i] + behind[WATER, i] - front[EARTH, i] - front[WATER, i]
        used += weight * front[EARTH, i]
        available += weight * front[PASSIVE, i]
    return load, used / available if available else 0.0
