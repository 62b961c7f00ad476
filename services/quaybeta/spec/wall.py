"""The wall description, which every built-in solver reads. Any number in it may be a formula.

Levels point up. `front` is the side that is dug or dredged, and `behind` the one that is retained.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from quaybeta.spec.base import Name, Spec, Text, join_path
from quaybeta.spec.errors import Fault, refuse, suggest
from quaybeta.spec.formula import Formula

STAGE_OUTPUTS = ("max_moment", "max_shear", "max_displacement", "max_support_force", "passive_mobilised")
SIDES = ("front", "behind")

_ZERO = Formula(0)


class Layer(Spec):
    """It reaches down to the top of the next layer."""

    name: Text = ""
    top: Formula
    gamma: Formula
    gamma_sat: Formula | None = None
    c: Formula = _ZERO
    phi: Formula
    delta: Formula = _ZERO
    k: Formula
    earth_pressure: Literal["coulomb", "mueller_breslau", "koetter"] = "coulomb"
    ka: Formula | None = None
    k0: Formula | None = None
    kp: Formula | None = None


class Support(Spec):
    """An anchor takes tension only, and a strut compression only. Both hold the wall back from the front."""

    type: Literal["anchor", "strut"]
    level: Formula
    stiffness: Formula | None = None
    EA: Formula | None = None
    length: Formula | None = None
    angle: Formula = _ZERO
    prestress: Formula | None = None
    capacity: Formula | None = None

    @model_validator(mode="after")
    def _has_one_stiffness(self) -> Self:
        if not (self.EA is None) == (self.length is None) == (self.stiffness is not None):
            refuse([Fault("stiffness", "give either stiffness, or EA and length")])
        return self


class Side(Spec):
    """What is left out stays as in the stage before."""

    ground: Formula | None = None
    water: Formula | None = None
    surcharge: Formula | None = None


class Stage(Spec):
    name: Name | None = None
    front: Side = Side()
    behind: Side = Side()
    install: list[Name] = Field(default=[])
    remove: list[Name] = Field(default=[])


class Wall(Spec):
    type: Literal["wall"]
    solver: Annotated[Literal["springs"], BeforeValidator(lambda x: x.lower() if isinstance(x, str) else x)] = "springs"
    top: Formula
    toe: Formula
    EI: Formula
    gamma_water: Formula = Formula(10)
    layers: Annotated[list[Layer], Field(min_length=1, max_length=100)]
    supports: Annotated[dict[Name, Support], Field(max_length=20)] = Field(default={})
    stages: Annotated[list[Stage], Field(min_length=1, max_length=30)]

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        refuse(self._staging_faults())
        return self

    @cached_property
    def stage_names(self) -> list[str]:
        return [stage.name or f"stage{number}" for number, stage in enumerate(self.stages, start=1)]

    @cached_property
    def situations(self) -> list[dict[str, Side]]:
        """Both sides in each stage, with what was left out filled in. `water` stays None for a dry side."""
        sides = dict.fromkeys(SIDES, Side(ground=self.layers[0].top, surcharge=_ZERO))
        situations = []
        for stage in self.stages:
            changes = {name: {k: v for k, v in getattr(stage, name) if v is not None} for name in SIDES}
            sides = {name: side.model_copy(update=changes[name]) for name, side in sides.items()}
            situations.append(sides)
        return situations

    @cached_property
    def in_place(self) -> list[set[str]]:
        """The supports that act in each stage."""
        stages: list[set[str]] = [set()]
        for stage in self.stages:
            stages.append(stages[-1].difference(stage.remove).union(stage.install))
        return stages[1:]

    def formulas(self) -> Iterator[tuple[str, Formula]]:
        """Each formula that the description gives, with its path."""
        return _formulas(self, "")

    def outputs(self) -> list[str]:
        """Without a stage in front, an output is the largest over the stages."""
        each = [*STAGE_OUTPUTS, *(f"{support}.force" for support in self.supports)]
        return [*each, *(f"{stage}.{output}" for stage in self.stage_names for output in each)]

    def faults(self, values: Mapping[str, float], where: str = "the means") -> Iterator[Fault]:
        """What makes no physical sense at these values of the variables."""
        at = {path: float(formula(values)) for path, formula in self.formulas()}
        for path, value in at.items():
            least, most, wanted = _RANGES.get(path.rpartition(".")[2], (-1e4, 1e4, "a level in metres"))
            if not least <= value <= most:
                yield Fault(path, f"must be {wanted}, but is {value:g} at {where}")
        if not at["toe"] < at["top"]:
            yield Fault("toe", f"must be below the top, {at['top']:g}; levels point up")
        for i in range(len(self.layers)):
            top, above = at[f"layers[{i}].top"], at.get(f"layers[{i - 1}].top", math.inf)
            if not top < above:
                yield Fault(f"layers[{i}].top", f"is {top:g}, not below {above:g}; list the layers from the top down")
            if at.get(f"layers[{i}].delta", 0) > at[f"layers[{i}].phi"]:
                yield Fault(f"layers[{i}].delta", "must not be larger than phi")
            if at.get(f"layers[{i}].gamma_sat", math.inf) < at[f"layers[{i}].gamma"]:
                yield Fault(f"layers[{i}].gamma_sat", "must not be less than gamma; give the total saturated weight")
        for path, value in at.items():
            if path.endswith(".level") and not at["toe"] <= value <= at["top"]:
                yield Fault(path, f"is {value:g}, which is not on the wall")
            if path.endswith(".ground") and value > at["layers[0].top"]:
                yield Fault(path, f"is {value:g}, above the top of the first layer")

    def _staging_faults(self) -> Iterator[Fault]:
        for i, (stage, name) in enumerate(zip(self.stages, self.stage_names, strict=True)):
            if name in self.stage_names[:i] or name in self.supports:
                yield Fault(f"stages[{i}].name", f"'{name}' is already the name of a stage or support")
            before = self.in_place[i - 1] if i else set()
            for action in ("install", "remove"):
                for support in getattr(stage, action):
                    field = f"stages[{i}].{action}"
                    if support not in self.supports:
                        yield Fault(field, f"unknown support '{support}'{suggest(support, self.supports)}")
                    elif (support in before) == (action == "install"):
                        yield Fault(field, f"'{support}' is {'already' if support in before else 'not'} in place")
        for support in self.supports:
            if not any(support in stage.install for stage in self.stages):
                yield Fault(f"supports.{support}", f"is never used; add 'install: [{support}]' to a stage")


_POSITIVE = (1e-12, 1e18, "above 0")
_NOT_NEGATIVE = (0.0, 1e18, "0 or more")
_RANGES = {
    **dict.fromkeys(("EI", "k", "stiffness", "EA", "length", "capacity", "kp"), _POSITIVE),
    **dict.fromkeys(("c", "prestress", "surcharge", "ka", "k0"), _NOT_NEGATIVE),
    **dict.fromkeys(("gamma", "gamma_sat", "gamma_water"), (0.0, 100.0, "from 0 to 100 kN/m3")),
    **dict.fromkeys(("phi", "delta"), (0.0, 60.0, "from 0 to 60 degrees")),
    "angle": (-80.0, 80.0, "within 80 degrees of the horizontal"),
}


def _formulas(part: Any, path: str) -> Iterator[tuple[str, Formula]]:
    if isinstance(part, Formula):
        yield path, part
    elif isinstance(part, Spec | dict):
        named = part if isinstance(part, dict) else {name: getattr(part, name) for name in type(part).model_fields}
        for name, child in named.items():
            yield from _formulas(child, join_path(path, name))
    elif isinstance(part, list):
        for index, child in enumerate(part):
            yield from _formulas(child, f"{path}[{index}]")
