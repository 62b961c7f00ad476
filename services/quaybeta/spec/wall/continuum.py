"""What only the finite element solver reads."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from quaybeta.spec.base import Integer, Name, Number, Spec
from quaybeta.spec.formula import ZERO, Formula

WIDTHS = {"front": 2, "behind": 3}
"""Of the mesh, in wall lengths, unless they are given."""


def _as_range(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given, given)


Range = Annotated[tuple[Formula, Formula], BeforeValidator(_as_range)]


class Zone(Spec):
    """A point or a rectangle in the soil. Distances are from the wall, and negative in front."""

    distance: Range
    level: Range


class PileRow(Spec):
    """Its head is hinged to the platform. All its values are for a metre of wall."""

    distance: Formula
    toe: Formula
    rake: Formula = ZERO
    EA: Formula
    EI: Formula
    skin_friction: Formula
    end_bearing: Formula = ZERO
    lateral_resistance: Formula


class Platform(Spec):
    """A slab behind the wall. The wall above it is part of it, and the wall below may be hinged to it."""

    level: Formula
    width: Formula
    EA: Formula
    EI: Formula
    weight: Formula = ZERO
    hinge: bool = True
    piles: Annotated[list[PileRow], Field(max_length=20)] = Field(default=[])


class Continuum(Spec):
    front_width: Formula | None = None
    behind_width: Formula | None = None
    base: Formula | None = None
    refinement: Annotated[Number, Field(ge=0.5, le=4)] = 1.0
    steps: Annotated[Integer, Field(ge=1, le=100)] | None = None
    initial_stress: Literal["k0", "gravity"] = "k0"
    interface_thickness: Formula = Formula(0.3)
    toe_width: Formula = Formula(0.4)
    strength_reduction: Literal["midway", "associated", "davis"] = "midway"
    zones: Annotated[dict[Name, Zone], Field(max_length=30)] = Field(default={})
