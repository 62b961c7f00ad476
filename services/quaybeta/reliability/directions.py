"""Directions that cover the sphere more evenly than random ones, and each of which is still uniformly random.

They come from several independently randomised low-discrepancy sequences in turn. The scatter between those
replicates gives the error of an estimate, which the scatter between single rays would overstate.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from quaybeta.reliability.problem import Problem
from quaybeta.reliability.tasks import Array

REPLICATES = 16
EVEN_UP_TO = 3
"""In more dimensions than this, a few thousand even directions are little better than random ones."""

_GOLDEN = (math.sqrt(5) - 1) / 2


def directions(problem: Problem) -> Iterator[Array]:
    """Direction i belongs to replicate i modulo `REPLICATES`, and depends on nothing but i and the seed."""
    n, rng = problem.dimension, problem.rng(1)
    shifts = rng.random((2, REPLICATES))
    for index in count():
        if n == 1:
            block = np.full((REPLICATES, 1), (-1.0) ** index)
        elif n <= EVEN_UP_TO:
            first = (shifts[0] + _van_der_corput(index)) % 1
            angle = 2 * np.pi * (first if n == 2 else shifts[1] + index * _GOLDEN)
            height = np.zeros(REPLICATES) if n == 2 else 2 * first - 1
            ring = np.sqrt(1 - height**2)
            block = np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height][:n])
        else:
            block = rng.normal(size=(REPLICATES, n))
            block /= np.linalg.norm(block, axis=1, keepdims=True)
        yield from block


def _van_der_corput(index: int) -> float:
    return int(f"{index:b}"[::-1], 2) / (1 << max(index.bit_length(), 1))
