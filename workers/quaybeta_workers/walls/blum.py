"""Blum's method (1931): the wall is just so long that the limit pressures are in equilibrium.

The soil is fully active behind the wall and fully passive in front, down to a toe that is sought.
Each stage is solved by itself.

    x         the depth below the wall's top
    L, a      the depths of the toe and of the support
    V0, M0    the shear and the moment that the pressures and loads give, without the support;
              dV0/dx is minus their load towards the front, and dM0/dx = V0
    F         the support's force towards the front, which makes the moment M = M0 - F (x - a)
    w         the displacement towards the front, with EI w'' = -M

The toe takes no moment, so F = M0(L) / (L - a). One more condition gives L:

    cantilever            M0(L) = 0
    free earth support    M0(L) - V0(L) (L - a) = 0
    fixed earth support   the integral from a to L of M (x - a) / EI dx = 0

With free earth support the toe takes no force, so the moments about the support balance. With
fixed earth support, and in a cantilever, the toe is clamped and takes a point force. The integral
is then minus w at the support. No length is added for that point force.

The left side of each condition is the difference of R, from the passive pressure, and D, from all
else. The collapse margin is ln(R / D) for the best toe that is tried, or ln(capacity / force) of
the support if that is less.
"""

import math
from typing import NamedTuple

import numpy as np

from quaybeta.arrays import Array
from quaybeta.spec.wall.outputs import REQUIRED_LENGTH
from quaybeta_workers.walls import statics
from quaybeta_workers.walls.collapse_margin import log_ratio, with_sign
from quaybeta_workers.walls.compiled import kernel
from quaybeta_workers.walls.earth_pressure.limits import ACTIVE, EARTH, PASSIVE, WATER
from quaybeta_workers.walls.mesh import Mesh
from quaybeta_workers.walls.results import StageResult, Stages
from quaybeta_workers.walls.sample import SampledStage, SampledWall

_ELEMENTS = 100
"""For each wall length. The toe is interpolated within one, to about 0.1% of the length."""
_SEARCHED_LENGTHS = 4
"""A stage that finds no toe within this many times the wall's own length has collapsed."""
_SHORTEST_ARM = 1e-9
"""Keeps F finite where a trial toe is at the support or above it."""
_LEAST_EMBEDMENT_DIVISOR = 100
"""A wall that needs no embedment gets an element's length over this, so that it has a length."""
_NO_EMBEDMENT = 1e-3
_MOST_MOBILISED = 1e3
"""A wall with less than `_NO_EMBEDMENT` in the ground reports this, as outputs must be finite."""
_NO_POINT_LOADS = np.zeros((0, statics.POINT_LOAD_COLUMNS))


class _Loading(NamedTuple):
    """What acts on the wall, apart from the support."""

    behind: Array
    front: Array
    load: Array
    point_loads: Array


class _ToeSearch(NamedTuple):
    length: float | None
    """L, or None if no toe balances."""
    margin: float
    """How far the stage is from having no toe."""
    deepest_force: float
    """F with the deepest toe that was tried, or 0 without a support."""


def solve(sample: SampledWall) -> Stages:
    """Each stage in turn, up to the first that has no toe or that overloads its support.

    The stages after that one have a margin too, or the least would jump as an earlier one fell.
    """
    deepest = _SEARCHED_LENGTHS * (sample.top - sample.toe)
    search_mesh = Mesh.even(sample, deepest, _SEARCHED_LENGTHS * _ELEMENTS)
    margins = {}
    has_collapsed = False
    for stage in sample.stages:
        result, margins[stage.name] = _solve_stage(search_mesh, stage)
        if result is None:
            has_collapsed = True
        elif not has_collapsed:
            yield result
    return margins


def _solve_stage(search_mesh: Mesh, stage: SampledStage) -> tuple[StageResult | None, float]:
    """The stage, or None if it collapses, and its collapse margin."""
    sample = search_mesh.sample
    name = next((name for name in sample.supports if name in stage.supports), None)
    search = _search_toe(search_mesh, stage, name)
    result = None
    if search.length is not None:
        result = _stage_result(Mesh.even(sample, search.length, _ELEMENTS), stage, name)

    margin = search.margin
    if name:
        support = sample.supports[name]
        force = search.deepest_force / support.towards_front
        if result:
            force = result.supports[name]
        if force > 0:
            margin = min(margin, log_ratio(support.capacity, force))
        if force > support.capacity:
            result = None
    return result, with_sign(margin, stands=result is not None)


def _search_toe(mesh: Mesh, stage: SampledStage, support: str | None) -> _ToeSearch:
    """Try the end of each cell as the toe."""
    sample = mesh.sample
    x = mesh.ends
    loading = _loading(mesh, stage)
    V0, M0 = statics.section_forces(x, loading.load, loading.point_loads)
    passive = statics.at_ends(loading.front[PASSIVE] * mesh.cells[statics.WIDTH])
    V_passive, M_passive = statics.section_forces(x, passive, _NO_POINT_LOADS)

    shortest = max(sample.top - stage.front.ground, 0.0)
    deepest_force = 0.0
    if support is None:
        residual = -M0
        resisting = M_passive
    else:
        a = sample.top - sample.supports[support].level
        shortest = max(shortest, a)
        deepest_force = float(M0[-1] / (x[-1] - a))
        if sample.wall.earth_support == "fixed":
            residual = _fixed_earth_residual(x, a, M0, mesh.cells[statics.EI])
            resisting = _fixed_earth_residual(x, a, M_passive, mesh.cells[statics.EI])
        else:
            arm = np.maximum(x - a, 0)
            residual = M0 - V0 * arm
            resisting = M_passive - V_passive * arm

    length = _required_length(mesh, shortest, residual)
    return _ToeSearch(length, _toe_margin(x, shortest, residual, resisting), deepest_force)


@kernel
def _fixed_earth_residual(x: Array, a: float, M0: Array, EI: Array) -> Array:
    arm = np.maximum(x - a, 0)
    F = M0 / np.maximum(arm, _SHORTEST_ARM)
    residual: Array = _integral(x, M0 * arm / EI) - F * _integral(x, arm**2 / EI)
    return residual


def _required_length(mesh: Mesh, shortest: float, residual: Array) -> float | None:
    """The residual of the condition for L is positive while the wall is too short."""
    x = mesh.ends
    too_short = residual > 0
    crossings = np.flatnonzero((x[1:] > shortest) & too_short[:-1] & ~too_short[1:])
    if len(crossings):
        i = crossings[0]
        return float(x[i] + (x[i + 1] - x[i]) * residual[i] / (residual[i] - residual[i + 1]))
    if too_short[-1]:
        return None
    return float(shortest + mesh.h / _LEAST_EMBEDMENT_DIVISOR)


@kernel
def _toe_margin(x: Array, shortest: float, residual: Array, resisting: Array) -> float:
    """There is a toe if the deepest wall is long enough, or if one is after one that is too short.

    Such a pair is as far from failing as the nearer of the two is from D = R.
    """
    R_over_D = 0.0
    least_so_far = math.inf
    of_best_pair = 0.0
    for i in range(len(x)):
        R = abs(resisting[i])
        D = R + residual[i]
        R_over_D = math.inf
        if D > 0:
            R_over_D = R / D
        of_best_pair = max(of_best_pair, min(R_over_D, 1 / least_so_far))
        if i + 1 < len(x) and x[i + 1] > shortest:
            least_so_far = min(least_so_far, R_over_D)
    return log_ratio(max(R_over_D, of_best_pair), 1.0)


def _stage_result(mesh: Mesh, stage: SampledStage, support: str | None) -> StageResult:
    """The forces and displacements of the wall that has the required length, as `mesh` does."""
    sample = mesh.sample
    x = mesh.ends
    L = x[-1]
    loading = _loading(mesh, stage)
    V, M = statics.section_forces(x, loading.load, loading.point_loads)

    forces = {}
    if support:
        a = sample.top - sample.supports[support].level
        span = max(L - a, _SHORTEST_ARM)
        F = float(M[-1]) / span
        forces[support] = F / sample.supports[support].towards_front
        point_loads = np.vstack([loading.point_loads, (a, F, 0)])
        V, M = statics.section_forces(x, loading.load, point_loads)

    # Bend the wall from its top. Then move the toe back to 0, and turn the wall about it until the
    # support is at 0 too, or until a clamped toe has no slope.
    slope = _integral(x, -M / mesh.cells[statics.EI])
    w = _integral(x, slope)
    if support and sample.wall.earth_support != "fixed":
        rotation = (np.interp(a, x, w) - w[-1]) / span
    else:
        rotation = -slope[-1]
    w = w - w[-1] + rotation * (x - L)
    slope = slope + rotation

    return StageResult(
        mesh=mesh,
        stage=stage,
        front=loading.front,
        behind=loading.behind,
        supports=forces,
        profiles=np.array([loading.load, V, M, w, slope]),
        passive_mobilised=_embedment_ratio(sample, stage, L),
        own_outputs={REQUIRED_LENGTH.name: float(L)},
    )


def _loading(mesh: Mesh, stage: SampledStage) -> _Loading:
    behind = mesh.faces(stage.behind)
    front = mesh.faces(stage.front)
    behind[EARTH] = behind[ACTIVE]
    front[EARTH] = front[PASSIVE]
    pressure = behind[EARTH] + behind[WATER] - front[EARTH] - front[WATER]
    load = statics.at_ends(pressure * mesh.cells[statics.WIDTH])

    top = mesh.sample.top
    rows = [(top - level, force, 0.0) for level, force in stage.line_loads]
    rows += [(top - level, 0.0, -moment) for level, moment in stage.moments]
    point_loads = np.array(rows, dtype=float).reshape(-1, statics.POINT_LOAD_COLUMNS)
    return _Loading(behind, front, load, point_loads)


def _embedment_ratio(sample: SampledWall, stage: SampledStage, required_length: float) -> float:
    """The embedment that is needed, over the embedment that the wall has."""
    needed = required_length - (sample.top - stage.front.ground)
    present = stage.front.ground - sample.toe
    if present <= _NO_EMBEDMENT:
        return _MOST_MOBILISED
    return min(max(float(needed / present), 0), _MOST_MOBILISED)


@kernel
def _integral(x: Array, values: Array) -> Array:
    """From the top down to each depth, by the trapezoidal rule."""
    integral = np.zeros(len(x))
    for i in range(1, len(x)):
        integral[i] = integral[i - 1] + (x[i] - x[i - 1]) * (values[i] + values[i - 1]) / 2
    return integral
