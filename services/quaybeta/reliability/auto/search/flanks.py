"""Runs on the flanks of the known modes: a little before their planes, and far to the side.

The check is weakest for a way to fail that lies close beside a known one, since most of its runs
that meet the one meet the other too. Here every run is in a place that is believed to be safe. With
a cosine of 0.5 to 0.9 between two modes at the same distance, about one such run in ten meets the
unknown one. They also show where a known boundary bends towards the origin.

Weaker soil is worse for nearly every way to fail. So in the first two runs, each variable that
bears on the nearest mode at all lies equally far on its unfavourable side.
"""

import numpy as np
from numpy.linalg import norm
from scipy.special import log_ndtr, softmax

from quaybeta.arrays import Array
from quaybeta.reliability.auto.knowledge import Knowledge

_RUNS_PER_VARIABLE = 4
_MOST_RUNS = 40
_BEFORE = (0.4, 1.3)
"""How far before the plane, in standard deviations."""
_SPREADS = (0.35, 0.6)
"""To the side, as shares of the mode's distance."""
_LEAST_SPREAD = 1.2
_ALL_UNFAVOURABLE = np.array([1.0, 2.0])
_FEWEST_VARIABLES = 5
"""To the side, as shares of the mode's distance. With fewer variables, random runs go there too."""
_NO_BEARING = 1e-6
_CANDIDATES = 10
"""Are drawn for each run, since those that a known mode explains are of no use."""


def points(knowledge: Knowledge, rng: np.random.Generator) -> Array:
    n = knowledge.pool.runs.u.shape[1]
    centres = np.array([mode.point for _, mode in knowledge.modes()]).reshape(-1, n)
    centres = centres[centres.any(axis=1)]
    count = min(_RUNS_PER_VARIABLE * (n - 1), _MOST_RUNS)
    if not len(centres) or not count:
        return np.empty((0, n))

    size = _CANDIDATES * count
    distances = norm(centres, axis=1)
    chosen = rng.choice(len(centres), size, p=softmax(log_ndtr(-distances) / 2))
    distance = distances[chosen]
    normals = centres[chosen] / distance[:, None]

    across = rng.standard_normal((size, n))
    across -= normals * np.sum(across * normals, axis=1, keepdims=True)
    spread = np.maximum(distance * rng.uniform(*_SPREADS, size), _LEAST_SPREAD)
    along = distance - rng.uniform(*_BEFORE, size)
    u: Array = along[:, None] * normals + spread[:, None] * across
    u = np.vstack([_all_unfavourable(centres[0]), u])

    for outcome in knowledge.outcomes.values():
        u = u[~outcome.explains(u)]
    return u[:count]


def _all_unfavourable(centre: Array) -> Array:
    distance = float(norm(centre))
    normal = centre / distance
    signs = np.sign(normal) * (np.abs(normal) > _NO_BEARING)
    across = signs - (signs @ normal) * normal
    if np.count_nonzero(signs) < _FEWEST_VARIABLES or norm(across) < _NO_BEARING:
        return np.empty((0, len(centre)))
    before = (distance - max(_BEFORE)) * normal
    return np.asarray(before + np.outer(_ALL_UNFAVOURABLE * distance, across / norm(across)))
