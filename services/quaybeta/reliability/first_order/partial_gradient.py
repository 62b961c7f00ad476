"""A gradient of Z from fewer differences than variables, where much of it is known already.

After the first step, the variables that mattered at the start get a difference each, and the weak
ones share one. After later steps, Z is differenced along the few directions of which the new
gradient is likely to be made:

    u, and the normals at the last two points;
    each of those normals, with its components scaled by w_i = (the new step / the last step)_i.

The first three hold a Z that is a sum or a difference of products. The others hold the change if
each component of the gradient goes on changing with its own variable as it did over the last step.

Convergence does not rest on these guesses. Let r be the rest of the gradient, in the k dimensions
that the directions leave. The derivative q . r along a random unit vector q among those has

    E[(q . r)^2] = |r|^2 / k,

so a few such probes estimate |r|, whatever the number of variables. If it is small, it is left out
of the gradient and counted in the test of convergence. Otherwise differences along the axes
complete the gradient, which has then cost one more round than usual, but no more runs.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from quaybeta.arrays import Array, Mask
from quaybeta.reliability.first_order import hlrf
from quaybeta.reliability.first_order.gradients import Evaluator
from quaybeta.reliability.first_order.hlrf import Linearisation
from quaybeta.reliability.sphere import orthonormal

_WEAK_SHARE = 0.25
"""Of the slope. The variables that together have less than this are weak."""
_FEWEST_PROBES = 3
"""With three, a rest of four times the allowed size passes once in fifty times."""
_VARIABLES_PER_PROBE = 18
"""More probes are surer, and among many variables they add little to the runs."""
_LEAST_SAVING = 2
"""In runs. A smaller saving is not worth the risk of a further round."""
_ALLOWED_REST = 0.5
"""Of the tolerance. It leaves room for the error of an estimate from so few probes."""
_REST_OF_THE_ANGLE = 0.3
"""A rest that is this much smaller than the angle still to go does not spoil the next step."""
_NEW_DIRECTION = 0.4
"""Of the tolerance. A direction that is nearer than this to the others adds nothing to them."""
_SHORT_STEP = 0.3
"""In standard deviations. Over it, the gradient changes too little for scaled normals to help."""
_STOOD_STILL = 0.1
"""Of the last step's mean component. A variable that moved less has shown no rate of change."""
_RATHER_NOT = 1e-6
"""The weight of an axis that is to be solved for only if no other can be."""
_STREAM = "form's probes"


async def after_first_step(
    evaluator: Evaluator, u: Array, at: Linearisation, tolerance: float
) -> Linearisation | None:
    """The tangent plane at `u`, after a step from `at`."""
    problem = evaluator.problem
    n = problem.model_dimension
    # Variables that matter equally are ranked by rounding.
    strong = problem.choose("FORM's strong variables", strong_variables(at.normal[:n]).tolist)
    likely = orthonormal([*np.eye(n)[strong], at.normal[:n]], _NEW_DIRECTION * tolerance)
    if not _saves_runs(likely, n):
        return await evaluator.tangent_plane(u, at.slope)

    return await _probed(evaluator, u, likely, at.gradient != 0, tolerance)


async def after_later_step(
    evaluator: Evaluator, u: Array, at: Linearisation, before: Linearisation, tolerance: float
) -> Linearisation | None:
    """The tangent plane at `u`, after steps from `before` to `at`, and from there to `u`."""
    problem = evaluator.problem
    n = problem.model_dimension
    likely = orthonormal(likely_directions(u, at, before)[:, :n], _NEW_DIRECTION * tolerance)
    if not _saves_runs(likely, n):
        return await evaluator.tangent_plane(u, at.slope)

    likely = list(problem.as_before("FORM's directions", np.array(likely)))
    has_mattered = (at.gradient != 0) | (before.gradient != 0)
    return await _probed(evaluator, u, likely, has_mattered, tolerance)


def strong_variables(normal: Array) -> Array:
    """The numbers of all but the weak variables, in rising order."""
    weakest_first = np.argsort(np.abs(normal))
    together = np.sqrt(np.cumsum(normal[weakest_first] ** 2))
    return np.sort(weakest_first[together > _WEAK_SHARE])


def likely_directions(u: Array, at: Linearisation, before: Linearisation) -> Array:
    """One in each row, as at the top of this file."""
    known = [at.normal, u, before.normal]
    if norm(u - at.u) < _SHORT_STEP:
        return np.array(known)

    last_step = at.u - before.u
    stood_still = _STOOD_STILL**2 * np.mean(last_step[last_step != 0] ** 2)
    w = (u - at.u) * last_step / (last_step**2 + stood_still)
    return np.array([*known, w * at.normal, w * before.normal])


async def _probed(
    evaluator: Evaluator, u: Array, likely: list[Array], has_mattered: Mask, tolerance: float
) -> Linearisation | None:
    """The plane from the likely directions if the probes allow, and otherwise the complete one."""
    n = evaluator.problem.model_dimension
    count = _probe_count(n)
    # Each gradient has probes of its own, so that a rest cannot hide from them twice.
    runs_so_far = len(evaluator.history()[1])
    drawn = evaluator.problem.rng(_STREAM, runs_so_far).standard_normal((count, n))
    probes = orthonormal([*likely, *drawn], least=0)[-count:]
    measured = _in_full_space([*likely, *probes], len(u))
    derivatives = await evaluator.derivatives(u, measured)
    if derivatives is None:
        return None

    z = await evaluator.value(u)
    plane = Linearisation(u, z, derivatives[:-count] @ measured[:-count])
    if plane.slope > 0:
        rest = math.sqrt((n - len(likely)) * np.mean(derivatives[-count:] ** 2)) / plane.slope
        angle = hlrf.angle(plane, np.eye(len(u)))
        if rest < max(_ALLOWED_REST * tolerance, _REST_OF_THE_ANGLE * angle):
            return replace(plane, unmeasured=rest)

    axes = _missing_axes(measured, has_mattered)
    along_axes = await evaluator.derivatives(u, np.eye(len(u))[axes])
    if along_axes is None:
        return None
    gradient = _completed(measured, derivatives, axes, along_axes)
    if not gradient.any():
        return None
    return Linearisation(u, z, gradient)


def _saves_runs(likely: list[Array], variables: int) -> bool:
    saved = variables - len(likely) - _probe_count(variables)
    return bool(likely) and saved >= _LEAST_SAVING


def _probe_count(variables: int) -> int:
    return _FEWEST_PROBES + variables // _VARIABLES_PER_PROBE


def _in_full_space(directions: list[Array], dimension: int) -> Array:
    """First the axes of the variables that only the formula reads, since those cost no runs."""
    n = len(directions[0])
    padded = np.pad(directions, ((0, 0), (0, dimension - n)))
    return np.vstack([np.eye(dimension)[n:], padded])


def _missing_axes(measured: Array, has_mattered: Mask) -> Mask:
    """A mask of the axes that, with the measured directions, fix the gradient best."""
    from scipy.linalg import qr

    # A variable that Z has ignored gets its own difference, so that its alpha can stay exactly 0.
    weights = np.where(has_mattered, 1, _RATHER_NOT)
    _, best_known_first = qr(measured * weights, mode="r", pivoting=True)
    missing = np.ones(measured.shape[1], dtype=bool)
    missing[best_known_first[: len(measured)]] = False
    return missing


def _completed(measured: Array, derivatives: Array, axes: Mask, along_axes: Array) -> Array:
    """The gradient that has these derivatives along the measured directions and along the axes."""
    gradient = np.zeros(len(axes))
    gradient[axes] = along_axes
    gradient[~axes] = np.linalg.solve(measured[:, ~axes], derivatives - measured @ gradient)
    return gradient
