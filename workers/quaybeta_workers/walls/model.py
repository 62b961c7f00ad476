"""A wall description as a model: from the values of its variables to its outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from quaybeta.spec.wall import SIDES, Wall
from quaybeta_workers.walls.section import Section, section_at
from quaybeta_workers.walls.soil_springs import ACTIVE, EARTH, PASSIVE, WATER
from quaybeta_workers.walls.springs import Solved, SpringWall
from quaybeta_workers.walls.statics import at_ends


class WallModel:
    def __init__(self, wall: Wall) -> None:
        self._wall = wall

    def __call__(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """The outputs that `Wall.outputs` names, or only `collapsed`."""
        _, stages = _solve(section_at(self._wall, inputs))
        if len(stages) < len(self._wall.stages):
            return {"collapsed": True}
        outputs: dict[str, float] = {}
        for stage in stages:
            forces = {f"{name}.force": stage.supports.get(name, 0.0) for name in self._wall.supports}
            for name, value in (stage.extremes | forces).items():
                outputs[name] = max(outputs.get(name, 0.0), value)
                outputs[f"{stage.name}.{name}"] = value
        return outputs

    def describe(self, inputs: Mapping[str, float]) -> dict[str, Any]:
        """The stages that stand, each with its profiles, as JSON."""
        section = section_at(self._wall, inputs)
        springs, stages = _solve(section)
        fallen = self._wall.stage_names[len(stages) :]
        return {
            "collapsed": bool(fallen),
            "collapsed_stage": fallen[0] if fallen else None,
            "stages": [
                {"name": s.name, **s.extremes, "supports": s.supports, "profile": _profile(section, springs, s)}
                for s in stages
                if springs
            ],
        }


def _solve(section: Section) -> tuple[SpringWall | None, list[Solved]]:
    if section.EI <= 0 or section.top - section.toe < 1e-3:
        return None, []
    springs = SpringWall(section)
    return springs, list(springs.stages())


def _profile(section: Section, springs: SpringWall, stage: Solved) -> dict[str, list[float]]:
    """Each level but the first and last stands twice, for just above and just below it."""
    profile = {
        "level": section.top - springs.ends,
        "moment": stage.moment,
        "shear": stage.shear,
        "displacement": springs.displacements(stage),
    }
    for side in SIDES:
        face = getattr(stage, side)
        active, passive, water = (np.maximum(at_ends(p), 0) for p in face[[ACTIVE, PASSIVE, WATER]])
        earth = np.clip(at_ends(face[EARTH]), active, passive)
        profile |= {f"earth_{side}": earth, f"active_{side}": active, f"passive_{side}": passive}
        profile[f"water_{side}"] = water
    return {name: values.tolist() for name, values in profile.items()}
