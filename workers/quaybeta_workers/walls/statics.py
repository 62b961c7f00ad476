"""The cells over which loads are integrated, the shear and moment that follow, and extremes between known points."""

import math

import numpy as np
from numpy.typing import NDArray

from quaybeta_workers.walls.compiled import kernel

Array = NDArray[np.float64]

GAUSS = 0.5 / math.sqrt(3)
"""A cell's two integration points lie this part of its length above and below its middle."""


@kernel
def cells(nodes: Array, cuts: Array) -> tuple[Array, Array, Array]:
    """The ends, integration points and weights of the pieces between the nodes and the sorted cuts."""
    size = 2 * (len(nodes) + len(cuts))
    ends, points, weights = np.empty(size), np.empty(size), np.empty(size)
    count, cut, start = 0, 0, nodes[0]
    for node in nodes:
        while start < node:
            while cut < len(cuts) and cuts[cut] <= start:
                cut += 1
            end = min(node, cuts[cut]) if cut < len(cuts) else node
            ends[count], ends[count + 1] = start, end
            points[count] = start + (0.5 - GAUSS) * (end - start)
            points[count + 1] = start + (0.5 + GAUSS) * (end - start)
            weights[count] = weights[count + 1] = (end - start) / 2
            count, start = count + 2, end
    return ends[:count], points[:count], weights[:count]


@kernel
def at_ends(values: Array) -> Array:
    """From values at each cell's two integration points to those of the straight line at its two ends."""
    ends = np.empty(len(values))
    for i in range(0, len(values), 2):
        middle, half = (values[i] + values[i + 1]) / 2, (values[i + 1] - values[i]) / (4 * GAUSS)
        ends[i], ends[i + 1] = middle - half, middle + half
    return ends


@kernel
def section_forces(x: Array, load: Array, point_x: Array, point_force: Array) -> tuple[Array, Array]:
    """V = -integral of the load and M = integral of V, at both ends `x` of each cell, from the free top down."""
    shear, moment = np.empty(len(x)), np.empty(len(x))
    v = m = 0.0
    for i in range(0, len(x), 2):
        for j in range(len(point_x)):
            if point_x[j] == x[i]:
                v -= point_force[j]
        length = x[i + 1] - x[i]
        shear[i], moment[i] = v, m
        m += v * length - (2 * load[i] + load[i + 1]) * length * length / 6
        v -= (load[i] + load[i + 1]) * length / 2
        shear[i + 1], moment[i + 1] = v, m
    return shear, moment


@kernel
def largest(x: Array, values: Array, slopes: Array, stride: int) -> float:
    """The largest magnitude of the cubics through each piece's end values and slopes. Pieces start each `stride`."""
    most = 0.0
    for i in range(0, len(x) - 1, stride):
        length, rise = x[i + 1] - x[i], values[i + 1] - values[i]
        b = slopes[i] * length
        c, d = 3 * rise - 2 * b - slopes[i + 1] * length, b + slopes[i + 1] * length - 2 * rise
        most = max(most, abs(values[i]), abs(values[i + 1]))
        # The roots of b + 2 c t + 3 d t^2, in the form that survives d = 0.
        if c * c > 3 * b * d:
            q = -(c + math.copysign(math.sqrt(c * c - 3 * b * d), c))
            for t in (b / q, q / (3 * d) if d else -1.0):
                if 0 < t < 1:
                    most = max(most, abs(values[i] + t * (b + t * (c + t * d))))
    return most
