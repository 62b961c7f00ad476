"""The independent check: runs spread all around the origin, wider than the variables themselves.

Their directions owe nothing to a design point or a surrogate. Only their spread s follows beta.
A flat way to fail at a distance b holds each of them with a chance of about

    Phi(-b / s),

whichever way it faces, and however many variables there are. The check's reach is the b up to
which 99 of 100 ways to fail, facing at random, hold at least one run.

The runs lie on a fixed ladder of shells, each with its own s. So limit states with like betas
share them, and a check that turns out too near only needs the next shells.

A way to fail that sums over many layers curves away from such runs. So in some of them like
variables, such as the friction angles of all layers, move together. A sum of many skewed
variables is even safer in wide runs than in ordinary ones, so a few runs move nothing else.
"""

import math

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtri

from quaybeta.arrays import Array, Indices, Mask
from quaybeta.reliability.problem import Problem

CERTAINTY = 0.99
FURTHEST_REACH = 8.0
"""What lies beyond has a probability below 1e-15."""

_SHARE_THAT_MATTERS = 0.15
"""Of pf. The check must reach every way to fail that would add this much."""
_SHELL_RATIO = 1.2
"""Shell j has s = this to the power j."""
_SHELLS = 4
"""Of one check. The inner ones see curved and narrow regions better."""
_OUTER_SPREAD = 0.75
_OUTER_SPREAD_IF_CLIPPED = 0.8
"""The least s of the outer shell, over the reach. A wider check meets more that is too far out to
matter, and more inputs that are absurd."""
_PAIRS_BY_DIMENSION = (0, 1, 3, 5, 7, 9, 11, 12)
_MOST_PAIRS = 13
"""On a shell. Few directions cover a circle, and from eight variables on more are not needed."""
_FREE_RUNS_FACTOR = 20
"""A plain formula gets this many times the runs."""
_EXTRA_DIMENSIONS = 2.5
"""A shell's radius is s sqrt(n + this), so that it lies well beyond b with few variables too."""
_FURTHEST_COORDINATE = 2.0
"""Times s. A way to fail in a single variable that lies further out does not matter."""
_CLIPPED_FROM = 4
"""With fewer variables the radius is bound enough."""
_TOGETHER_EVERY = 3
_TOGETHER = 0.35
"""In every so many pairs of runs, like variables have this correlation."""
_LEAST_GROUP = 5
_MOST_GROUPS = 3
"""A sum of fewer like variables curves too little to hide from the shells."""
_DIAGONALS = (1.25, -1.25, 2.5, -2.5)
"""Times the outer s. The first is the reach, and the second is for a sum over a quarter of them."""
_ORDINARY_RUNS = 8
_ORDINARY_PER_VARIABLE = 2
"""Are drawn as the variables are. They see a band of failure that the shells lie beyond, and with
many variables they differ much from the origin."""
_SCAN_STEP = 0.5
"""With one variable, runs at this spacing take their place."""
_TRIAL_DIRECTIONS = 2000
"""The ways to fail with which the reach is measured."""
_GOLDEN = (math.sqrt(5) - 1) / 2


def needed_reach(p_rare: float) -> float:
    return min(-float(ndtri(_SHARE_THAT_MATTERS * p_rare)), FURTHEST_REACH)


def shells_for(reach: float, dimension: int = 1) -> list[int]:
    """The numbers of the shells of a check with this reach, the outer one first."""
    spread = _OUTER_SPREAD if dimension < _CLIPPED_FROM else _OUTER_SPREAD_IF_CLIPPED
    outer = math.ceil(math.log(spread * reach, _SHELL_RATIO))
    return list(range(outer, outer - _SHELLS, -1))


def shell(problem: Problem, number: int) -> Array:
    """The runs of one shell, in pairs on opposite sides of the origin."""
    n = problem.dimension
    pairs = _MOST_PAIRS
    if n < len(_PAIRS_BY_DIMENSION):
        pairs = _PAIRS_BY_DIMENSION[n]
    if not problem.model_dimension and n > 1:
        pairs *= _FREE_RUNS_FACTOR

    rng = problem.rng("check", number + _SHELLS)
    if n == 2:
        # Each shell's directions fall between those of the others.
        turn = problem.rng("check").random() + _GOLDEN * number
        angles = np.pi * (np.arange(pairs) + turn) / pairs
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        directions = _square_to_each_other(n, pairs, rng)

    s = _SHELL_RATIO**number
    radius = s * math.sqrt(n + _EXTRA_DIMENSIONS)
    if n < _CLIPPED_FROM:
        return np.asarray(radius * np.vstack([directions, -directions]))

    if problem.families is not None:
        together = directions[::_TOGETHER_EVERY]
        together[:] = _moved_together(together, problem.families, rng)
    furthest = _FURTHEST_COORDINATE * s
    both_sides: Array = radius * np.vstack([directions, -directions])
    return np.clip(both_sides, -furthest, furthest)


def ordinary(problem: Problem, innermost: float) -> Array:
    """Runs inside the shells, the nearest of which lies at `innermost`."""
    n = problem.dimension
    if n == 1:
        distances = np.arange(_SCAN_STEP, innermost, _SCAN_STEP)
        return np.append(distances, -distances)[:, None]
    count = min(_ORDINARY_PER_VARIABLE * n, _ORDINARY_RUNS)
    if not problem.model_dimension:
        count *= _FREE_RUNS_FACTOR
    return problem.rng("ordinary").standard_normal((count, n))


def diagonals(problem: Problem, outermost: int) -> Array:
    """Runs in which variables with like names, or with one type of distribution, move as one."""
    groups: dict[bytes, Mask] = {}
    for numbers in (problem.distributions, problem.families):
        if numbers is not None:
            groups |= {(numbers == each).tobytes(): numbers == each for each in np.unique(numbers)}
    large = [group for group in groups.values() if group.sum() >= _LEAST_GROUP]
    largest = sorted(large, key=lambda group: -group.sum())[:_MOST_GROUPS]

    s = _SHELL_RATIO**outermost
    runs = [
        factor * s * group / math.sqrt(group.sum()) for group in largest for factor in _DIAGONALS
    ]
    return np.reshape(runs, (-1, problem.dimension))


def reach(problem: Problem, u: Array) -> float:
    """Of the runs at `u`."""
    if not len(u):
        return 0.0
    normals = problem.rng("reach").standard_normal((_TRIAL_DIRECTIONS, problem.dimension))
    normals /= norm(normals, axis=1, keepdims=True)
    furthest = np.max(normals @ u.T, axis=1)
    return float(np.quantile(furthest, 1 - CERTAINTY))


def _square_to_each_other(n: int, count: int, rng: np.random.Generator) -> Array:
    """Unit vectors from random frames, which cover the sphere more evenly than single ones."""
    frames = []
    for _ in range(math.ceil(count / n)):
        frame, triangle = np.linalg.qr(rng.standard_normal((n, min(n, count))))
        frames.append((frame * np.sign(triangle.diagonal())).T)
    return np.vstack(frames)[:count]


def _moved_together(directions: Array, families: Indices, rng: np.random.Generator) -> Array:
    common = rng.standard_normal((len(directions), families.max() + 1))[:, families]
    own = directions * math.sqrt(len(families))
    mixed = math.sqrt(1 - _TOGETHER) * own + math.sqrt(_TOGETHER) * common
    return np.asarray(mixed / norm(mixed, axis=1, keepdims=True))


class Check:
    """The shells that have been run so far."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shells: set[int] = set()

    def next_shells(self, needed: float) -> list[Array]:
        """Those that a check with this reach still lacks, or else the next one further out."""
        numbers = shells_for(needed, self._problem.dimension)
        outermost = max(self._shells, default=None)
        if outermost is not None:
            numbers = [number for number in numbers if number > outermost] or [outermost + 1]

        numbers = self._problem.choose(f"shells after {outermost}", lambda: numbers)
        shells = [shell(self._problem, number) for number in numbers]
        if outermost is None:
            inside = ordinary(self._problem, float(norm(shells[-1][0])))
            shells.append(np.vstack([inside, diagonals(self._problem, numbers[0])]))
        self._shells.update(numbers)
        return shells
