"""The settings of each reliability method."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from quaybeta.spec.base import Integer, Number, Spec, tagged

TargetCov = Annotated[Number, Field(ge=0.001, le=0.5)]


class Form(Spec):
    type: Literal["form"] = "form"
    tolerance: Annotated[Number, Field(ge=1e-4, le=0.1)] = 0.02
    """On the distance to Z = 0 in standard deviations, and on the angle with the gradient in radians."""
    max_iterations: Annotated[Integer, Field(ge=1, le=1000)] = 40


class Directional(Spec):
    type: Literal["directional"] = "directional"
    target_cov: TargetCov = 0.1
    batch: Annotated[Integer, Field(ge=1, le=10_000)] = 256
    """The most rays under way at one time."""
    max_rays: Annotated[Integer, Field(ge=16, le=10_000_000)] = 200_000


class Auto(Spec):
    type: Literal["auto"] = "auto"
    target_cov: TargetCov = 0.1


Settings = Auto | Form | Directional
_KINDS: dict[str, type[Settings]] = {kind.model_fields["type"].default: kind for kind in Settings.__args__}


def _parse(data: Any) -> Settings:
    if isinstance(data, str | dict):
        data = {"type": data} if isinstance(data, str) else {"type": "auto"} | data
    return tagged("type", _KINDS, data)


Method = Annotated[Settings, BeforeValidator(_parse)]
