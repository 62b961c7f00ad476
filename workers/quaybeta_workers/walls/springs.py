"""The subgrade reaction model: a beam on elasto-plastic soil springs, built in stages.

The beam's elements are equal and never move with a level. The soil is integrated over cells that are cut at
every ground, water, layer and support level. A cell shrinks to nothing as one level passes another, so the
output is continuous in all of them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quaybeta_workers.walls import beam, earth_pressure, statics
from quaybeta_workers.walls.beam import Array
from quaybeta_workers.walls.section import Section, Side, Stage

ELEMENTS = 80


@dataclass(frozen=True)
class Face:
    """One side of the wall in a stage, at the integration points."""

    vertical: Array
    earth: Array
    active: Array
    passive: Array
    modulus: Array
    water: Array


@dataclass(frozen=True)
class Solved:
    """A stage in equilibrium. Displacement is positive towards the front, and moment with tension in front."""

    name: str
    front: Face
    behind: Face
    supports: dict[str, float]
    shear: Array
    moment: Array
    unknowns: Array
    extremes: dict[str, float]


class SpringWall:
    def __init__(self, section: Section, elements: int = ELEMENTS) -> None:
        self._section, self._elements = section, elements
        self._length = length = section.top - section.toe
        self._h = length / elements
        self._soils = np.array([earth_pressure.soil_of(layer) for layer in section.layers], dtype=float)
        self._nodes = np.arange(elements + 1) / elements * length
        self._support_x = np.array([section.top - s.level for s in section.supports.values()], dtype=float)
        levels = [layer.top for layer in section.layers]
        levels += [z for stage in section.stages for side in (stage.front, stage.behind) for z in side[:2]]
        inner = [section.top - z for z in levels if section.toe < z < section.top]
        cuts = np.array(sorted({*self._nodes.tolist(), *self._support_x.tolist(), *inner}))
        self.ends = np.repeat(cuts, 2)[1:-1]
        """The depths of both ends of each cell."""
        size = cuts[1:] - cuts[:-1]
        self._weights = np.repeat(size / 2, 2)
        points = (cuts[:-1, None] + size[:, None] * (0.5 - statics.GAUSS, 0.5 + statics.GAUSS)).ravel()
        self._levels = section.top - points
        # Each point has a spring behind and one in front. The supports come last.
        self._x = np.concatenate([np.repeat(points, 2), self._support_x])
        self._first, self._shapes = beam.shape_functions(self._x, self._h, elements)

    def stages(self) -> Iterator[Solved]:
        """Each stage in turn, up to the first that collapses."""
        u, w = np.zeros(2 * self._elements + 2), np.zeros(len(self._x))
        soil = 2 * len(self._levels)
        behind, front = slice(0, soil, 2), slice(1, soil, 2)
        solved: Solved | None = None
        tensions: dict[str, float] = {}
        for stage in self._section.stages:
            back = self._face(stage.behind, solved.behind if solved else None)
            fore = self._face(stage.front, solved.front if solved else None)
            water = back.water - fore.water
            springs = np.empty((4, len(self._x)))
            springs[:, behind] = back.earth + water, back.modulus, back.active + water, back.passive + water
            springs[:, front] = -fore.earth, fore.modulus, -fore.passive, -fore.active
            springs[:, :soil] *= np.repeat(self._weights, 2)
            for column, name in enumerate(self._section.supports, start=soil):
                springs[:, column] = self._support_spring(name, stage, tensions.get(name))
            f0, k, low, high = springs
            f0 += k * w
            if not beam.stands(self._x, low, high, len(self._support_x)):
                return
            if not beam.equilibrate(u, self._h, self._section.EI, self._first, self._shapes, f0, k, low, high):
                raise ArithmeticError(f"the spring model did not converge in stage {stage.name}")
            before, w = w, beam.displacements(u, self._first, self._shapes)
            moved = w - before
            for face, into_soil in ((back, -moved[behind]), (fore, moved[front])):
                face.earth[:] = np.minimum(np.maximum(face.earth + face.modulus * into_soil, face.active), face.passive)
            # A slack support remembers how slack it is, as a negative tension; one that yields has stretched.
            pushes = np.maximum(f0[soil:] - k[soil:] * w[soil:], low[soil:])
            tensions = {
                name: -push / math.cos(math.radians(support.angle))
                for (name, support), push in zip(self._section.supports.items(), pushes.tolist(), strict=True)
                if name in stage.supports
            }
            yield (solved := self._describe(stage, back, fore, tensions, np.minimum(pushes, 0), u.copy()))

    def displacements(self, solved: Solved) -> Array:
        """At the cells' ends."""
        first, shapes = beam.shape_functions(self.ends, self._h, self._elements)
        return beam.displacements(solved.unknowns, first, shapes)

    def _face(self, side: Side, earlier: Face | None) -> Face:
        """Before the wall moves, the pressure is the earlier one plus K0 times the change in vertical stress."""
        vertical, k0, active, passive, modulus, water = earth_pressure.pressures(
            self._levels,
            self._soils,
            float(side.ground),
            float(side.water),
            float(side.surcharge),
            float(self._section.gamma_water),
        )
        earth = k0 * vertical if earlier is None else earlier.earth + k0 * (vertical - earlier.vertical)
        return Face(vertical, np.minimum(np.maximum(earth, active), passive), active, passive, modulus, water)

    def _support_spring(self, name: str, stage: Stage, tension: float | None) -> tuple[float, float, float, float]:
        """Its horizontal force before the wall moves, its stiffness, and its limits."""
        support = self._section.supports[name]
        cosine = math.cos(math.radians(support.angle))
        if name not in stage.supports:
            return 0, 0, 0, 0
        if tension is None and support.prestress is not None:
            # While it is being stressed, the jack holds its force whatever the wall does.
            force = -min(support.prestress, support.capacity) * cosine
            return force, 0, force, force
        return -(tension or 0) * cosine, support.stiffness * cosine**2, -support.capacity * cosine, 0

    def _describe(
        self, stage: Stage, back: Face, fore: Face, tensions: dict[str, float], pushes: Array, u: Array
    ) -> Solved:
        load = statics.at_ends(back.earth + back.water - fore.earth - fore.water)
        shear, moment = statics.section_forces(self.ends, load, self._support_x, pushes)
        forces = {name: max(tension, 0.0) for name, tension in tensions.items()}
        resistance = float(fore.passive @ self._weights)
        extremes = {
            "max_moment": statics.largest(self.ends, moment, shear, 2),
            "max_shear": statics.largest(self.ends, shear, -load, 2),
            "max_displacement": statics.largest(self._nodes, u[::2].copy(), u[1::2].copy(), 1),
            "max_support_force": max(forces.values(), default=0.0),
            "passive_mobilised": float(fore.earth @ self._weights) / resistance if resistance else 0.0,
        }
        return Solved(stage.name, fore, back, forces, shear, moment, u, extremes)
