"""What only the finite element solver reads."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from quaybeta.spec.base import Integer, Name, Number, Spec
from quaybeta.spec.formula import Formula


def _as_range(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given, given)


Range = Annotated[tuple[Formula, Formula], BeforeValidator(_as_range)]


class Zone(Spec):
    """A point or a rectangle in the soil. Distances are from the wall, and negative in front."""

    distance: Range
    level: Range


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
