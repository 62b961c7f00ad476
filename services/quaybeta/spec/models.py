"""Users' own models: how a models file registers one, and how a job refers to it."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from quaybeta.messages import WALL
from quaybeta.spec.base import Integer, Spec, Text
from quaybeta.spec.formula import Formula
from quaybeta.spec.times import Duration


def _check_model_name(name: str) -> str:
    if name == WALL:
        raise ValueError(f"'{WALL}' is the built-in model; describe one with type: wall")
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise ValueError("a model's name has at most 100 letters, digits, dots and dashes")
    return name


def _check_function(reference: str) -> str:
    target, _, name = reference.rpartition(":")
    if not (name.isidentifier() and (target.endswith(".py") or all(map(str.isidentifier, target.split("."))))):
        raise ValueError("must look like file.py:function or package.module:function")
    return reference


ModelName = Annotated[str, AfterValidator(_check_model_name)]
InputFormulas = Annotated[dict[Annotated[Text, Field(min_length=1)], Formula], Field(min_length=1, max_length=1000)]


class PythonEntry(Spec):
    type: Literal["python"]
    function: Annotated[Text, AfterValidator(_check_function)]
    timeout: Duration | None = None
    retries: Annotated[Integer, Field(ge=0, le=10)] = 2
    files: list[Text] = Field(default=[])
    version: Text | Integer | float = ""
    seats: Annotated[Integer, Field(ge=1)] | None = None


class ModelsFile(Spec):
    models: dict[ModelName, PythonEntry]


class NamedModel(Spec):
    """A model that is registered on a worker."""

    name: ModelName
    inputs: InputFormulas | None = None


class InlineModel(PythonEntry):
    """An entry written in the job itself. Only the commands that run on the user's own machine take it."""

    name: ModelName = "model"
    inputs: InputFormulas | None = None
