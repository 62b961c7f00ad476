"""The reliability methods. Each is declared here once, by the class of its settings."""

from enum import Enum, auto
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, Union

from pydantic import BeforeValidator, Field, model_validator

from quaybeta.spec.base import Integer, Name, Number, Spec, tagged
from quaybeta.spec.errors import Fault, refuse
from quaybeta.spec.spelling import respelled
from quaybeta.spec.wall.solvers import QuickSolverName

TargetCov = Annotated[Number, Field(ge=0.001, le=0.5)]
Batch = Annotated[Integer, Field(ge=1, le=100_000)]
Samples = Annotated[Integer, Field(ge=10, le=1_000_000_000)]

KINDS: dict[str, type["Settings"]] = {}
"""Every method, by its name in a job file. It fills as the classes below are defined."""


class SystemRule(Enum):
    """How a method treats a series or parallel system."""

    SAMPLE = auto()
    """As one limit state."""
    COMBINE = auto()
    """Each member by itself, after which their tangent planes are combined."""
    COMBINE_IF_ACCURATE = auto()
    """Combined where that is known to be accurate, and otherwise sampled."""


class Settings(Spec):
    """A subclass with a field `type` is a method, and tells the rest of Quaybeta all about it."""

    if TYPE_CHECKING:
        type: str

    label: ClassVar[str]
    """Its name for people, as in "a probability of failure of 0.001, by <label>"."""
    function: ClassVar[str]
    """Its coroutine, as `module:name`, which takes a problem and these settings."""
    runs_per_variable: ClassVar[int | None] = None
    """What it usually takes, for the forecast. None if the method can tell how far it is."""
    system_rule: ClassVar[SystemRule] = SystemRule.SAMPLE
    gives_influence_factors: ClassVar[bool] = True
    needs_normal_tails: ClassVar[bool] = False
    """Whether its beta comes from the mean and variance of Z, which miss the shape of a tail."""
    checks_sweeps: ClassVar[bool] = False
    """Whether the whole method checks, at a few values, what `form_for_sweeps` has found."""

    @property
    def seeks_one_design_point(self) -> bool:
        """Whether, on a model, it looks no further than the first design point that it finds."""
        return False

    def form_for_sweeps(self) -> "Form | None":
        """The FORM that may stand in for this method, from one year or study value to the next."""
        return None

    def limit_of_search(self, on_a_model: bool) -> str | None:
        """A converged result's `checked`, for a method that makes no check of its own."""
        return None

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        if "type" not in cls.model_fields:
            return
        name = cls.model_fields["type"].default
        if name in KINDS:
            raise TypeError(f"{cls.__name__} and {KINDS[name].__name__} have the same type")
        for required in ("label", "function"):
            if required not in vars(cls):
                raise TypeError(f"The method {cls.__name__} needs a {required}")
        KINDS[name] = cls


class Start(Spec):
    """Where FORM begins, instead of at the medians."""

    point: dict[Name, Number] | None = None
    job: Annotated[str, Field(pattern="^[0-9a-f]{12}$", coerce_numbers_to_str=True)] | None = None
    """At the design points of an earlier job."""
    model: dict[str, Any] | None = None
    """At the design points that FORM finds with this cheaper model."""
    solver: QuickSolverName | None = None
    """The same, with this solver on the job's own wall."""

    @model_validator(mode="after")
    def _is_one_of_them(self) -> Self:
        choices = (self.point, self.job, self.model, self.solver)
        given = [choice for choice in choices if choice is not None]
        if len(given) != 1:
            raise ValueError("give one of point, job, model and solver")
        return self


class Search(Settings):
    """What every method that looks for design points takes."""

    system_rule = SystemRule.COMBINE

    algorithm: Literal["quaybeta", "abdo_rackwitz", "cobyla"] = "quaybeta"
    tolerance: Annotated[Number, Field(ge=1e-4, le=0.1)] = 0.02
    """On the distance to Z = 0 in standard deviations, and on the angle of u in radians."""
    max_iterations: Annotated[Integer, Field(ge=1, le=1000)] = 40
    design_points: Annotated[Integer, Field(ge=1, le=20)] | None = None
    """How many to look for. 1 unless the limit state is a plain formula, whose values are free."""
    start: Start | None = None

    @property
    def seeks_one_design_point(self) -> bool:
        return self.design_points in (None, 1)

    def limit_of_search(self, on_a_model: bool) -> str:
        if self.design_points == 1 or (on_a_model and self.seeks_one_design_point):
            return "This rests on one design point, and no other way to fail was looked for."
        return (
            "Other ways to fail were looked for in only a few directions, "
            "so one that lies between those can have been missed."
        )


class Learning(Settings):
    """What every method that trains a surrogate takes."""

    target_cov: TargetCov = 0.1
    batch: Annotated[Integer, Field(ge=1, le=200)] | None = None
    """The runs in each round."""
    max_points: Annotated[Integer, Field(ge=10, le=2000)] | None = None


class Auto(Learning):
    label = "the automatic method"
    function = "quaybeta.reliability.auto.method:auto"
    runs_per_variable = 25
    system_rule = SystemRule.COMBINE_IF_ACCURATE
    checks_sweeps = True

    type: Literal["auto"] = "auto"
    batch: Annotated[Integer, Field(ge=1, le=10_000)] | None = None
    """The fewest samples in a round. Several failures are then followed up side by side, too."""
    start: Start | None = None

    def form_for_sweeps(self) -> "Form":
        # A FORM that needs more iterations than this costs as much as the whole method.
        return Form(max_iterations=8)


class Form(Search):
    label = "FORM"
    function = "quaybeta.reliability.first_order.form:form"
    runs_per_variable = 4

    type: Literal["form"] = "form"

    def form_for_sweeps(self) -> "Form | None":
        if self.algorithm == "quaybeta" and self.design_points in (None, 1):
            return self
        return None


class Sorm(Search):
    label = "SORM"
    function = "quaybeta.reliability.first_order.sorm:sorm"
    runs_per_variable = 8

    type: Literal["sorm"] = "sorm"
    formula: Literal["hohenbichler", "breitung"] = "hohenbichler"


class Directional(Settings):
    label = "directional sampling"
    function = "quaybeta.reliability.sampling.directional:directional"

    type: Literal["directional"] = "directional"
    target_cov: TargetCov = 0.1
    batch: Annotated[Integer, Field(ge=1, le=10_000)] = 256
    """The most rays under way at one time."""
    max_rays: Annotated[Integer, Field(ge=16, le=10_000_000)] = 200_000


class Dars(Learning):
    label = "DARS"
    function = "quaybeta.reliability.surrogates.methods:dars"
    runs_per_variable = 8

    type: Literal["dars"] = "dars"
    margin: Annotated[Number, Field(ge=0.1, le=10)] = 3.0
    """The model is run on rays whose root is at most this much further than the nearest."""


class MonteCarlo(Settings):
    label = "Monte Carlo"
    function = "quaybeta.reliability.sampling.monte_carlo:monte_carlo"

    type: Literal["monte_carlo"] = "monte_carlo"
    sampling: Literal["random", "latin_hypercube", "sobol"] = "random"
    target_cov: TargetCov = 0.1
    batch: Batch | None = None
    max_samples: Samples | None = None


class Importance(Settings):
    label = "importance sampling"
    function = "quaybeta.reliability.sampling.importance:importance"

    type: Literal["importance"] = "importance"
    sampling: Literal["design_points", "adaptive", "increased_variance"] = "design_points"
    spread: Annotated[Number, Field(ge=1, le=5)] | None = None
    """The standard deviation of the samples, in standard normal space."""
    target_cov: TargetCov = 0.1
    batch: Batch | None = None
    max_samples: Samples | None = None
    start: Start | None = None

    @model_validator(mode="after")
    def _uses_its_start(self) -> Self:
        if self.start and self.sampling != "design_points":
            refuse([Fault("start", "is only used with sampling: design_points")])
        return self

    def limit_of_search(self, on_a_model: bool) -> str:
        if self.sampling == "increased_variance":
            return (
                "The samples were spread all around, "
                "and no way to fail was looked for beyond those that they reached."
            )
        return (
            "Most samples were drawn around the failures that a first search had found, "
            "so a way to fail that lies elsewhere can have been missed."
        )


class Subset(Settings):
    label = "subset simulation"
    function = "quaybeta.reliability.sampling.subset:subset"

    type: Literal["subset"] = "subset"
    target_cov: TargetCov = 0.1
    batch: Annotated[Integer, Field(ge=20, le=10_000)] = 100
    """The chains that advance side by side. A level has ten times as many samples."""
    max_samples: Samples | None = None


class ActiveLearning(Learning):
    label = "a Kriging surrogate"
    function = "quaybeta.reliability.surrogates.methods:active_learning"
    runs_per_variable = 8

    type: Literal["active_learning"] = "active_learning"


class PointEstimate(Settings):
    label = "point estimates"
    function = "quaybeta.reliability.point_estimate:point_estimate"
    runs_per_variable = 2
    system_rule = SystemRule.COMBINE
    gives_influence_factors = False
    needs_normal_tails = True

    type: Literal["point_estimate"] = "point_estimate"

    def limit_of_search(self, on_a_model: bool) -> str:
        return "This rests on the mean and spread of Z alone, and no way to fail was looked for."


# A new method goes above this line.

_OTHER_LABELS = {
    "bus": "Bayesian updating (BUS)",
    "weighting": "weighted samples",
    "hohenbichler": "Hohenbichler's method",
}
"""Results with evidence, and those of combined systems, name what a job cannot have as `method`."""


_LIMIT_OF_COMBINED_PLANES = (
    "This rests on the members' tangent planes, "
    "and no other way to fail was looked for in the system as a whole."
)


def limit_of_search(settings: Settings, method: str, on_a_model: bool) -> str | None:
    """How far other ways to fail were looked for, where the result names `method`."""
    if method == "hohenbichler":
        return _LIMIT_OF_COMBINED_PLANES
    return settings.limit_of_search(on_a_model)


def label_of(method: str) -> str:
    """The name for people of the method that a job or a result names."""
    if method in KINDS:
        return KINDS[method].label
    return _OTHER_LABELS.get(method, method)


def _parse(data: Any) -> Settings:
    if isinstance(data, str):
        data = {"type": data}
    elif isinstance(data, dict):
        data = {"type": "auto"} | respelled(data, ["type"])
    return tagged("type", KINDS, data)


if TYPE_CHECKING:
    Method = Settings
else:
    # Pydantic needs the union, to write each method's own fields and their schema.
    Method = Annotated[Union[*KINDS.values()], BeforeValidator(_parse)]
