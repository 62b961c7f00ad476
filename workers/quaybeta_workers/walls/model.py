"""A wall description as a model: from the values of its variables to its outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quaybeta.messages import ADJUSTED
from quaybeta.spec.wall import SIDES, Wall
from quaybeta_workers.walls import blum, springs
from quaybeta_workers.walls.mesh import Solved
from quaybeta_workers.walls.sample import Sample
from quaybeta_workers.walls.soil_springs import ACTIVE, EARTH, PASSIVE, WATER, Array
from quaybeta_workers.walls.statics import DISPLACEMENT, MOMENT, SHEAR, A, W, at_ends, extremes, largest

_PROFILES = {"moment": MOMENT, "shear": SHEAR, "displacement": DISPLACEMENT}
_SOLVERS = {"springs": springs.solve, "blum": blum.solve}


class WallModel:
    def __init__(self, wall: Wall) -> None:
        self._wall = wall

    def __call__(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """The outputs that `Wall.outputs` names, or `collapsed`. `adjusted` marks a sample that was impossible."""
        sample, stages = self._solve(inputs)
        outputs: dict[str, float] = {ADJUSTED: 1.0} if sample.read.adjusted else {}
        if len(stages) < len(self._wall.stages):
            return outputs | {"collapsed": True}
        for solved in stages:
            for name, value in _outputs(solved).items():
                outputs[f"{solved.stage.name}.{name}"] = value
                if abs(value) >= abs(outputs.get(name, 0.0)):
                    outputs[name] = value
        return outputs

    def describe(self, inputs: Mapping[str, float]) -> dict[str, Any]:
        """The stages that stand, each with its profiles, as JSON."""
        _, stages = self._solve(inputs)
        fallen = self._wall.stage_names[len(stages) :]
        return {
            "collapsed": bool(fallen),
            "collapsed_stage": fallen[0] if fallen else None,
            "stages": [
                {"name": s.stage.name, **_outputs(s), "supports": s.supports, "profile": _profile(s)} for s in stages
            ],
        }

    def _solve(self, inputs: Mapping[str, float]) -> tuple[Sample, list[Solved]]:
        sample = Sample(self._wall, inputs)
        return sample, list(_SOLVERS[self._wall.solver](sample)) if sample.top - sample.toe > 1e-3 else []


def _normal(solved: Solved) -> Array | None:
    """Compression from the normal loads and from inclined supports, none of which is passed on to the soil."""
    mesh, supports = solved.mesh, solved.mesh.sample.supports
    inclined = [(supports[name], force) for name, force in solved.supports.items() if supports[name].down]
    if not (inclined or solved.stage.normals):
        return None
    normal = mesh.normal_loads(solved.stage, mesh.ends)
    for support, force in inclined:
        normal += support.down * force * (mesh.points > mesh.sample.top - support.level)
    return normal


def _outputs(solved: Solved) -> dict[str, float]:
    cells, x, normal, sample = solved.mesh.cells, solved.mesh.ends, _normal(solved), solved.mesh.sample
    shear, moment, displacement = extremes(x, solved.profiles)
    outputs = {
        "max_moment": moment,
        "max_shear": shear,
        "max_displacement": displacement,
        "max_support_force": max(map(abs, solved.supports.values()), default=0.0),
        "passive_mobilised": solved.passive_mobilised,
        "max_normal": 0.0 if normal is None else float(np.abs(normal).max()),
    }
    if sample.wall.has_stress:
        axial = 0.0 if normal is None else np.abs(normal) / cells[A]
        bending, rate = solved.profiles[[MOMENT, SHEAR]] / cells[W]
        faces = (largest(x, axial + sign * bending, sign * rate) for sign in (1, -1))
        outputs["max_stress"] = max(faces)
    if sample.wall.solver == "blum":
        outputs["required_length"] = float(x[-1])
    for name, support in sample.supports.items():
        outputs[f"{name}.force"] = force = solved.supports.get(name, 0.0)
        if support.area:
            outputs[f"{name}.stress"] = force / support.area
    for name, level in sample.levels.items():
        for what, row in _PROFILES.items():
            outputs[f"{name}.{what}"] = float(np.interp(sample.top - level, x, solved.profiles[row]))
    return outputs


def _profile(solved: Solved) -> dict[str, list[float]]:
    """Each level but the first and last stands twice, for just above and just below it."""
    normal = _normal(solved)
    profile = {
        "level": solved.mesh.sample.top - solved.mesh.ends,
        **{name: solved.profiles[row] for name, row in _PROFILES.items()},
        "normal": 0 * solved.mesh.ends if normal is None else normal,
    }
    for side in SIDES:
        face = getattr(solved, side)
        active, passive = (np.maximum(at_ends(face[row]), 0) for row in (ACTIVE, PASSIVE))
        earth = np.clip(at_ends(face[EARTH]), active, passive)
        profile |= {f"earth_{side}": earth, f"active_{side}": active, f"passive_{side}": passive}
        profile[f"water_{side}"] = at_ends(face[WATER])
    return {name: values.tolist() for name, values in profile.items()}
