"""Directions and rays from the origin of standard normal space."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array

_RING = 10
"""Directions in two dimensions, where a finer cover than the four axes costs few runs."""


def spread_directions(dimension: int, rng: np.random.Generator) -> Array:
    """A few unit vectors, one in each row, that leave no large part of the sphere unseen.

    In two dimensions they form a ring. In more they run both ways along each axis, and in three
    along the diagonals too.
    """
    if dimension == 2:
        angles = 2 * np.pi * (np.arange(_RING) + rng.random()) / _RING
        return np.column_stack([np.cos(angles), np.sin(angles)])

    axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
    if dimension == 3:
        corners = np.array(list(itertools.product((1, -1), repeat=3)))
        return np.vstack([axes, corners / 3**0.5])
    return axes


def moved_outward(u: Array, distance: float | Array) -> Array:
    """`u`, moved away from the origin along its ray. A column of distances gives a row for each."""
    return np.asarray(u * (1 + distance / norm(u)))


def orthonormal(directions: Iterable[Array], least: float) -> list[Array]:
    """By Gram-Schmidt, which keeps a component at exactly 0 if it is so in all of them."""
    basis: list[Array] = []
    for direction in directions:
        new_part = direction
        for known in basis:
            new_part = new_part - (new_part @ known) * known
        if norm(new_part) > least * norm(direction):
            basis.append(new_part / norm(new_part))
    return basis
