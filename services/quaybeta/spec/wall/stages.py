"""Construction stages."""

from typing import Annotated, Literal

from pydantic import Field

from quaybeta.spec.base import Name, Spec
from quaybeta.spec.formula import Formula

SIDES = ("front", "behind")


class Side(Spec):
    """What is left out stays as in the stage before, except that a new `ground` is level unless it has a `surface`."""

    ground: Formula | None = None
    surface: Annotated[list[tuple[Formula, Formula]], Field(max_length=50)] | None = None
    """Further points of the ground, each a distance from the wall and a level."""
    water: Formula | None = None
    surcharge: Formula | None = None
    profile: Name | None = None
    method: Literal["coefficients", "culmann"] | None = None

    def after(self, earlier: "Side") -> "Side":
        changes = {name: value for name, value in self if value is not None}
        return earlier.model_copy(update=({"surface": []} if self.ground else {}) | changes)


class Stage(Spec):
    name: Name | None = None
    front: Side = Side()
    behind: Side = Side()
    install: list[Name] = Field(default=[])
    apply: list[Name] = Field(default=[])
    remove: list[Name] = Field(default=[])
    prestress: dict[Name, Formula] = Field(default={})
    initial: bool = False
    """Whether its slopes and surcharges were there before the wall, and so do not move it."""
