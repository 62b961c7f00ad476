"""FORM on a model whose Z is noisy, because it iterates to a tolerance or prints few digits.

The noise is detected with the first gradient and then measured. At the end of a search it is
averaged out of beta. `gradients.py` fits the finite differences to it.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array
from quaybeta.reliability.first_order import corners
from quaybeta.reliability.first_order.gradients import Evaluator
from quaybeta.reliability.first_order.hlrf import Linearisation
from quaybeta.reliability.first_order.search_result import SearchResult, SearchStalled
from quaybeta.reliability.problem import Problem
from quaybeta.reliability.sphere import moved_outward

# Lengths are in standard deviations of u.
_FIRST_STEP = 0.1
"""The noise is not known yet at the first gradient, so its step is long enough for some."""
_PROBE_STEP = 1e-4
"""So short that a smooth Z follows its gradient over it, and that any noise shows."""
_PROBE_TOLERANCE = 0.3
"""As a share of the slope. It leaves room for the curvature in the first gradient."""
_USABLE_GRADIENT_ERROR = 0.15
"""As a share of the slope. A first gradient with more noise in it is taken again."""
_USABLE_ANGLE_ERROR = 0.09
"""In radians. A gradient that was taken again is kept if it is this good."""
_MOST_RETAKES = 2
"""This bounds the runs where Z is all noise."""
_LINE = np.array([-1.0, -0.71, -0.38, -0.17, 0.23, 0.44, 0.79, 1.0])
"""Where the noise is measured. The spacing is uneven, so that no periodic noise hides in it."""
_LINE_LENGTHS = (0.01, 0.15, 1.0)
"""A longer line is tried while a rounded Z has one value all along the shorter."""
_LEAST_VALUES = 6
"""With fewer, a parabola leaves too little scatter to measure."""
_OUTLIER = 20.0
"""With normal noise, one value of nine hardly ever multiplies their scatter by this."""

_NEGLIGIBLE_ERROR = 0.002
"""Noise that moves beta by less than this is not worth more runs."""
_WANTED_ERROR = 0.01
"""The standard error of beta that the averaging aims for."""
_MOST_REPEATS = 24
"""This bounds the runs of the averaging."""
_WIDEST_SPREAD = 0.1
"""The repeats stay this near to the design point, so that Z is straight among them."""
_LARGEST_UNCERTAINTY = 0.06
"""A beta that is less certain than this is not called converged."""
_AT_THE_ORIGIN = 1e-9
"""A design point this near has no ray to average along."""


def first_points(problem: Problem, u: Array) -> Array:
    """All that `first_linearisation` asks of a smooth model, so that it can be run in one round."""
    steps = u + _FIRST_STEP * np.eye(len(u))
    probe = u + _PROBE_STEP * _probe_direction(problem)
    return np.vstack([u, steps, probe])


async def first_linearisation(evaluator: Evaluator, u: Array) -> Linearisation | None:
    """The gradient at the start of a search. This also sets `evaluator.noise`, if there is any."""
    at = await evaluator.differences(u, _FIRST_STEP, central=False)
    if at is None or not evaluator.problem.model_dimension or await _is_smooth(evaluator, at):
        return at

    await measure_noise(evaluator, at)
    gradient_error = evaluator.noise * math.sqrt(2 * len(u)) / _FIRST_STEP
    for _ in range(_MOST_RETAKES):
        if at is None or _is_usable(at, gradient_error):
            break
        at = await evaluator.linearise(u, slope_without_noise(at.slope, gradient_error))
    return at


def slope_without_noise(slope: float, gradient_error: float) -> float:
    """Noise adds its square to that of the slope. At least a third of the slope is believed."""
    return math.sqrt(max(slope**2 - gradient_error**2, slope**2 / 9))


async def measure_noise(evaluator: Evaluator, near: Linearisation) -> None:
    """Set `evaluator.noise` from values along a short line. A plain formula has no noise."""
    if not evaluator.problem.model_dimension:
        return
    direction = _probe_direction(evaluator.problem)
    for length in _LINE_LENGTHS:
        z = await evaluator.values(near.u + length * _LINE[:, None] * direction)
        t = np.append(_LINE[np.isfinite(z)], 0)
        z = np.append(z[np.isfinite(z)], near.z)
        if len(z) < _LEAST_VALUES:
            return

        if _is_lone_outlier(t, z):
            t = t[:-1]
            z = z[:-1]

        levels = np.unique(z)
        if len(levels) == len(z):
            evaluator.noise = _scatter_about_a_parabola(t, z)
            return
        if len(levels) > 1:
            # Z is rounded, and the error of rounding is uniform over one unit of the last digit.
            evaluator.noise = float(np.diff(levels).min()) / math.sqrt(12)
            return


async def confirm(
    evaluator: Evaluator, at: Linearisation, guess: SearchResult, H: Array, tolerance: float
) -> SearchResult | Linearisation:
    """One noisy value does not place Z = 0, so the mean of several along the ray does.

    If that mean is far from 0, `guess` is no design point, and the search gets a new plane.
    """
    sigma = evaluator.noise / at.slope
    if sigma < _NEGLIGIBLE_ERROR or guess.distance < _AT_THE_ORIGIN:
        return guess

    u = guess.point
    if guess.corner or corners.is_sharp(H) or evaluator.prefers_central:
        u = await corners.slide_into_corner(evaluator, u, at.slope, H)

    offsets = np.linspace(-1, 1, repeats(sigma)) * min(2 * sigma, _WIDEST_SPREAD)
    z = await evaluator.values(moved_outward(u, offsets[:, None]))
    usable = np.isfinite(z)
    if not usable.any():
        raise SearchStalled("The model gave no value at the design point.")

    outward = float(np.mean(offsets[usable] + z[usable] / at.slope))
    # The test of convergence and the noise explain this much, with a wide margin.
    explained = 2 * tolerance + 3 * sigma
    if abs(outward) > explained:
        return await evaluator.tangent_plane_or_stall(u, at.slope)

    found = replace(guess, u=moved_outward(u, outward))
    uncertainty = uncertainty_of_beta(float(norm(u)), sigma, int(usable.sum()), at.angle_error, H)
    if uncertainty > _LARGEST_UNCERTAINTY:
        why = f"The model is so noisy that beta is uncertain by {uncertainty:.2f}."
        return replace(found, why_unconverged=why)
    return found


def repeats(sigma: float) -> int:
    """How many values with the error `sigma` give the wanted error: one more, and then even."""
    needed = (sigma / _WANTED_ERROR) ** 2
    pairs = math.ceil(needed / 2 + 0.5)
    return min(2 * pairs, _MOST_REPEATS)


def uncertainty_of_beta(
    beta: float, sigma: float, count: int, angle_error: float, H: Array
) -> float:
    """Two standard errors of the mean, and the extra length of a ray that is off by an angle.

    That length is less where Z = 0 bends around the origin, which H shows by being below 1.
    """
    along_the_ray = 2 * sigma / math.sqrt(count)
    flatness = float(np.mean(H.diagonal().clip(0, 1)))
    across_the_ray = beta * angle_error**2 / 2 * flatness
    return along_the_ray + across_the_ray


async def _is_smooth(evaluator: Evaluator, at: Linearisation) -> bool:
    """Whether Z changes over a very short step, and does so as its gradient predicts."""
    direction = _probe_direction(evaluator.problem)
    change = await evaluator.value(at.u + _PROBE_STEP * direction) - at.z
    predicted = _PROBE_STEP * float(at.gradient @ direction)
    return change != 0 and abs(change - predicted) < _PROBE_TOLERANCE * _PROBE_STEP * at.slope


def _is_usable(at: Linearisation, gradient_error: float) -> bool:
    steep_enough = gradient_error <= _USABLE_GRADIENT_ERROR * at.slope
    # The angle error is 0 for a gradient that was taken before the noise was known.
    accurate_enough = 0 < at.angle_error < _USABLE_ANGLE_ERROR
    return steep_enough or accurate_enough


def _is_lone_outlier(t: Array, z: Array) -> bool:
    """Whether the last value, which is that at the centre, alone is off the curve of the others.

    A search may start from a run because it failed. Taken for noise, that run would excuse itself.
    """
    scatter_of_the_others = _scatter_about_a_parabola(t[:-1], z[:-1])
    return _scatter_about_a_parabola(t, z) > _OUTLIER * scatter_of_the_others


def _scatter_about_a_parabola(t: Array, z: Array) -> float:
    # The fit would lose digits to a large Z, so one of its values is taken off.
    parabola = np.polyfit(t, z - z[-1], 2)
    residuals = z - np.polyval(parabola, t) - z[-1]
    degrees_of_freedom = len(z) - len(parabola)
    return float(norm(residuals)) / math.sqrt(degrees_of_freedom)


def _probe_direction(problem: Problem) -> Array:
    """It moves every input of the model, each by another amount, so no symmetry of Z hides it."""
    axes = np.arange(problem.dimension)
    direction = np.cos(1 + 2.4 * axes)
    if problem.model_dimension:
        direction[problem.model_dimension :] = 0
    return np.asarray(direction / norm(direction))
