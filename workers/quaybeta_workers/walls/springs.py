"""The subgrade reaction model: a beam on elasto-plastic soil springs, built in stages.

The beam's elements are equal and never move with a level. The soil is integrated over cells that are cut at
every ground, water, layer and support level. A cell shrinks to nothing as one level passes another, so the
output is continuous in all of them.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from quaybeta_workers.walls import beam, earth_pressure, soil_springs, statics
from quaybeta_workers.walls.beam import Array
from quaybeta_workers.walls.section import Section, Side, Stage, Support

ELEMENTS = 80


class Solved(NamedTuple):
    """A stage in equilibrium. Displacement is positive towards the front, and moment with tension in front."""

    name: str
    front: Array
    behind: Array
    supports: dict[str, float]
    shear: Array
    moment: Array
    unknowns: Array
    extremes: dict[str, float]


class SpringWall:
    def __init__(self, section: Section, elements: int = ELEMENTS) -> None:
        self._section, self._elements = section, elements
        length = section.top - section.toe
        self._h = length / elements
        self._soils = np.array([(*earth_pressure.soil_of(layer),) for layer in section.layers], dtype=float)
        self._nodes = _fractions(elements) * length
        support_x = [section.top - support.level for support in section.supports.values()]
        levels = [layer.top for layer in section.layers]
        levels += [z for stage in section.stages for side in (stage.front, stage.behind) for z in side[:2]]
        cuts = np.array(sorted([*support_x, *(section.top - z for z in levels)]), dtype=float)
        self.ends, points, self._weights = statics.cells(self._nodes, cuts)
        self._levels = section.top - points
        # Each point has a spring behind and one in front. The supports come last.
        self._x = np.concatenate((points.repeat(2), support_x))
        self._first, self._shapes = beam.shape_functions(self._x, self._h, elements)

    def stages(self) -> Iterator[Solved]:
        """Each stage in turn, up to the first that collapses."""
        u, w = np.zeros(2 * self._elements + 2), np.zeros(len(self._x))
        behind = front = np.zeros((6, len(self._levels)))
        supports = list(enumerate(self._section.supports.items(), start=2 * len(self._levels)))
        tensions: dict[str, float] = {}
        for stage in self._section.stages:
            behind, front = self._face(stage.behind, behind), self._face(stage.front, front)
            f0, k, low, high = soil_springs.springs(behind, front, self._weights, w)
            for i, (name, support) in supports:
                if name in stage.supports:
                    force, k[i], low[i], high[i] = _support_spring(support, tensions.get(name))
                    f0[i] = force + k[i] * w[i]
            if not beam.stands(self._x, low, high, len(supports)):
                return
            if not beam.equilibrate(u, self._h, self._section.EI, self._first, self._shapes, f0, k, low, high):
                raise ArithmeticError(f"the spring model did not converge in stage {stage.name}")
            before, w = w, beam.displacements(u, self._first, self._shapes)
            # A slack support remembers how slack it is, as a negative tension; one that yields has stretched.
            tensions = {
                name: -float(max(f0[i] - k[i] * w[i], low[i])) / _cosine(support)
                for i, (name, support) in supports
                if name in stage.supports
            }
            yield self._describe(stage, behind, front, tensions, w - before, u.copy())

    def displacements(self, solved: Solved) -> Array:
        """At the cells' ends."""
        first, shapes = beam.shape_functions(self.ends, self._h, self._elements)
        return beam.displacements(solved.unknowns, first, shapes)

    def _face(self, side: Side, earlier: Array) -> Array:
        ground, water, surcharge = side
        return soil_springs.face(
            self._levels, self._soils, ground, water, surcharge, self._section.gamma_water, earlier
        )

    def _describe(
        self, stage: Stage, behind: Array, front: Array, tensions: dict[str, float], moved: Array, u: Array
    ) -> Solved:
        load, mobilised = soil_springs.press(behind, front, self._weights, moved)
        load = statics.at_ends(load)
        forces = {name: max(tension, 0.0) for name, tension in tensions.items()}
        pushes = np.array([-forces.get(name, 0.0) * _cosine(s) for name, s in self._section.supports.items()])
        shear, moment = statics.section_forces(self.ends, load, self._x[2 * len(self._levels) :], pushes)
        extremes = {
            "max_moment": statics.largest(self.ends, moment, shear, 2),
            "max_shear": statics.largest(self.ends, shear, -load, 2),
            "max_displacement": statics.largest(self._nodes, u[::2].copy(), u[1::2].copy(), 1),
            "max_support_force": max(forces.values(), default=0.0),
            "passive_mobilised": mobilised,
        }
        return Solved(stage.name, front, behind, forces, shear, moment, u, extremes)


@cache
def _fractions(elements: int) -> Array:
    return np.arange(elements + 1) / elements


def _cosine(support: Support) -> float:
    return math.cos(math.radians(support.angle))


def _support_spring(support: Support, tension: float | None) -> tuple[float, float, float, float]:
    """Its horizontal force before the wall moves, its stiffness, and its limits."""
    cosine = _cosine(support)
    if tension is None and support.prestress is not None:
        # While it is being stressed, the jack holds its force whatever the wall does.
        force = -min(support.prestress, support.capacity) * cosine
        return force, 0, force, force
    return -(tension or 0) * cosine, support.stiffness * cosine**2, -support.capacity * cosine, 0
