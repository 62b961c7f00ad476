"""A variable as a job gives it. `parametrisation.py` turns its fields into a distribution."""

import math
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from quaybeta.spec import families, family_parameters, parametrisation
from quaybeta.spec.base import Number, Spec, Text
from quaybeta.spec.errors import Fault, InvalidInput, refuse, suggest
from quaybeta.spec.families import FAMILIES, Parameters, family_named, spelling_key
from quaybeta.spec.marginals import Marginal
from quaybeta.spec.parametrisation import BOUNDS, LOCATION_AND_SCALE, MOMENTS

_FIELDS_OF: dict[str, tuple[str, ...]] = {
    "normal": MOMENTS,
    "lognormal": (*MOMENTS, "shift"),
    "gumbel": (*MOMENTS, *LOCATION_AND_SCALE, "period"),
    "gumbel_min": (*MOMENTS, *LOCATION_AND_SCALE, "period"),
    "uniform": (*MOMENTS, *BOUNDS),
    "beta": (*MOMENTS, *BOUNDS),
    "weibull": (*MOMENTS, "shift", *LOCATION_AND_SCALE, "shape"),
    "exponential": (*MOMENTS, *LOCATION_AND_SCALE),
    "gamma": (*MOMENTS, "shift", *LOCATION_AND_SCALE, "shape"),
    "triangular": (*MOMENTS, "lower", "mode", "upper"),
    "empirical": ("values", "probabilities"),
    "deterministic": ("value", "mean"),
}
"""Our own distributions. Any other, and any that has `parameters`, is one of OpenTURNS's."""
_FIELDS_OF_ALL = ("distribution", "truncate", "autocorrelation", "unit", "description")

_OWN_BY_KEY = {spelling_key(name): name for name in _FIELDS_OF}
_NAMES = [*_FIELDS_OF, *FAMILIES]
_KNOWN_OTHERWISE = {
    "cauchy": "Student with nu: 1",
    "gev": "GeneralizedExtremeValue",
    "gpd": "GeneralizedPareto",
    "inversegaussian": "InverseNormal",
}

_USUAL_RANGE_OF_U = (-3.0, 3.0)
_LARGEST_USUAL_VALUE = 1e150
"""The square of a larger value, or its product with another, would overflow."""
_SHORTEST_AVERAGING = 1e-6
"""Relative to the scale of fluctuation. For less, the variance reduction is lost in rounding."""


class Truncation(Spec):
    lower: Number | None = None
    upper: Number | None = None


class Period(Spec):
    """The years over which a variable is the extreme: as it is given, and as the job wants it."""

    given: Annotated[Number, Field(gt=0)]
    wanted: Annotated[Number, Field(gt=0)] = 1


class Averaging(Spec):
    """Over a length, in which the correlation is exp(-2 distance / scale_of_fluctuation)."""

    length: Annotated[Number, Field(gt=0)]
    scale_of_fluctuation: Annotated[Number, Field(gt=0)]

    @property
    def variance_reduction(self) -> float:
        """Vanmarcke (1977): 2 (x - 1 + exp(-x)) / x^2, with x = 2 length / scale_of_fluctuation."""
        x = max(2 * self.length / self.scale_of_fluctuation, _SHORTEST_AVERAGING)
        return 2 * (x + math.expm1(-x)) / x / x


def _as_list(given: Any) -> Any:
    if isinstance(given, dict):
        return [given]
    return given


def _proper_name(given: Any) -> str:
    """Our own spelling of a distribution if we have it, and otherwise that of OpenTURNS."""
    if not isinstance(given, str):
        raise ValueError("must be the name of a distribution, such as normal")
    key = spelling_key(given)
    name = _OWN_BY_KEY.get(key) or family_named(given)
    if name:
        return name

    reason = families.why_unusable(given)
    if reason:
        raise ValueError(reason)
    unknown = f"unknown value '{given[:60]}'"
    if key in _KNOWN_OTHERWISE:
        raise ValueError(f"{unknown}; write {_KNOWN_OTHERWISE[key]}")
    hint = suggest(given, _NAMES)
    if "did you mean" not in hint:
        hint = f"; choose from {', '.join(_NAMES)}"
    raise ValueError(unknown + hint)


Distribution = Annotated[
    str, BeforeValidator(_proper_name), Field(json_schema_extra={"enum": [*_NAMES]})
]
Directions = Annotated[list[Averaging], Field(max_length=3), BeforeValidator(_as_list)]


class Variable(Spec):
    """`mean` and `std` are those of the physical variable, before any truncation."""

    distribution: Distribution
    parameters: dict[str, Number] | None = None
    """Those of a distribution of OpenTURNS. A job may also give them as a list."""
    mean: Number | None = None
    std: Annotated[Number, Field(ge=0)] | None = None
    cov: Annotated[Number, Field(ge=0)] | None = None
    characteristic: Number | None = None
    quantile: Annotated[Number, Field(gt=0, lt=1)] | None = None
    location: Number | None = None
    scale: Annotated[Number, Field(gt=0)] | None = None
    shape: Annotated[Number, Field(ge=0.1, le=1000)] | None = None
    shift: Number | None = None
    lower: Number | None = None
    mode: Number | None = None
    upper: Number | None = None
    value: Number | None = None
    values: Annotated[list[Number], Field(min_length=2)] | None = None
    probabilities: list[Number] | None = None
    truncate: Truncation | None = None
    period: Period | None = None
    averaging: Directions | None = None
    local_share: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The part of the variance that averages out."""
    autocorrelation: Annotated[Number, Field(ge=0, le=1)] = 1
    """Between any two years."""
    unit: Text = ""
    description: Text = ""

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if isinstance(data, int | float):
            return {"distribution": "deterministic", "value": data}
        return data

    @model_validator(mode="before")
    @classmethod
    def _has_no_loose_parameters(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        family = family_named(str(data.get("distribution")))
        if family and spelling_key(family) not in _OWN_BY_KEY:
            refuse(
                Fault(name, f"belongs under parameters; {family_parameters.describe(family)}")
                for name in FAMILIES[family].parameters
                if name in data
            )
        return data

    @field_validator("parameters", mode="before")
    @classmethod
    def _fit_the_family(cls, given: Any, info: ValidationInfo) -> dict[str, float] | None:
        distribution = info.data.get("distribution")
        if given is None or distribution is None:
            return None
        family = family_named(distribution)
        if family:
            return family_parameters.read(family, given)

        hint = f"it takes {', '.join(_FIELDS_OF[distribution])}"
        if distribution == "weibull":
            hint = "write WeibullMin, or WeibullMax"
        raise ValueError(
            f"is for the distributions of OpenTURNS, which has no {distribution}; {hint}"
        )

    @model_validator(mode="after")
    def _describes_a_distribution(self) -> Self:
        if self.family:
            self._refuse_fields_beside_parameters(self.family)
        else:
            self._refuse_unused_fields()
        if not self._can_be_calculated():
            raise ValueError("its parameters are too large or too far apart to calculate with")
        return self

    @property
    def given(self) -> set[str]:
        """The fields to which the job gives a value."""
        return {name for name in self.model_fields_set if getattr(self, name) is not None}

    @property
    def family(self) -> str | None:
        """The distribution of OpenTURNS that this variable has, if it is not one of our own."""
        if self.parameters is None and self.distribution in _FIELDS_OF:
            return None
        return family_named(self.distribution)

    @property
    def label(self) -> str:
        """Its distribution, for a table or a caption."""
        label = self.family or self.distribution
        if self.parameters:
            listed = ", ".join(f"{name} {value:g}" for name, value in self.parameters.items())
            label = f"{label} ({listed})"
        if self.period:
            label = f"{label}, from {self.period.given:g} to {self.period.wanted:g} years"
        if self.truncate:
            return f"truncated {label}"
        return label

    @property
    def has_power_tail(self) -> bool:
        """Whether a tail falls only as a power of x, so that it can govern from far out."""
        if not (self.family and self.parameters):
            return False
        is_bounded = math.isfinite(self.marginal.lower) and math.isfinite(self.marginal.upper)
        tail_index = FAMILIES[self.family].tail_index(Parameters(**self.parameters))
        return math.isfinite(tail_index) and not is_bounded

    @property
    def random(self) -> bool:
        return self.marginal.std > 0

    @cached_property
    def marginal(self) -> Marginal:
        return parametrisation.marginal_of(self)

    def _refuse_unused_fields(self) -> None:
        usable = _FIELDS_OF[self.distribution]
        unused = self.given.difference(usable, _FIELDS_OF_ALL)
        if not unused:
            return
        name = min(unused)
        hint = f"it takes {', '.join(usable)}"
        if name in BOUNDS:
            hint = f"write truncate: {{{name}: ...}}"
        message = f"is no parameter of the {self.distribution} distribution; {hint}"
        raise InvalidInput(Fault(name, message))

    def _refuse_fields_beside_parameters(self, family: str) -> None:
        described = family_parameters.describe(family)
        unused = self.given.difference(["parameters"], _FIELDS_OF_ALL)
        if FAMILIES[family].maximum_of:
            unused.discard("period")
        if unused:
            name = min(unused)
            message = f"cannot be used with the {family} of OpenTURNS"
            raise InvalidInput(Fault(name, f"{message}; {_instead_of(name, described)}"))
        if self.parameters is None and FAMILIES[family].parameters:
            raise InvalidInput(Fault("parameters", f"is required; {described}"))

    def _can_be_calculated(self) -> bool:
        try:
            with np.errstate(all="ignore"):
                usual = self.marginal.from_u(np.array(_USUAL_RANGE_OF_U))
        # OpenTURNS raises the last two.
        except (ArithmeticError, RuntimeError, TypeError):
            return False
        return bool((np.abs(usual) < _LARGEST_USUAL_VALUE).all())


def _instead_of(field: str, described: str) -> str:
    """The end of the message about a field that cannot stand beside `parameters`."""
    if field in BOUNDS:
        return f"write truncate: {{{field}: ...}}"
    if field in ("characteristic", "quantile"):
        return "its parameters fix it, and a characteristic value belongs under partial_factors"
    if field in ("averaging", "local_share"):
        return "its parameters fix its spread, so give those of the average"
    if field == "period":
        of_maxima = [name for name, family in FAMILIES.items() if family.maximum_of]
        return f"only {', '.join(of_maxima)} keep their form over another period"
    return f"give only parameters; {described}"
