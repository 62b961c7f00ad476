"""Everything that a program may rely on, one fact to a line. To record more: python -m tests.promises.interface

A line that begins with `needs` is a demand on the caller, so a new one for an old thing breaks programs too.
"""

import inspect
import tempfile
from pathlib import Path

import typer
from pydantic import BaseModel

import quaybeta
from quaybeta.spec.formula import FUNCTIONS
from quaybeta.spec.schema import job_schema, models_schema
from quaybeta_api import cli
from tests.support.deployment import Deployment

RECORD = Path(__file__).with_name("interface.txt")


def of_schema(where, schema):
    for name, part in schema.get("properties", {}).items():
        yield f"{where}.{name}"
        if name in schema.get("required", ()):
            yield f"needs {where}.{name}"
        yield from of_schema(f"{where}.{name}", part)
    yield from (f"{where} = {word}" for word in schema.get("enum", [schema["const"]] if "const" in schema else []))
    for part in [*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")]:
        yield from of_schema(where, part) if isinstance(part, dict) else ()


def of_files():
    for kind, schema in (("job", job_schema()), ("models", models_schema())):
        for name, part in {"": schema, **schema["$defs"]}.items():
            yield from of_schema(f"{kind} {name}".strip(), part)
    yield from (f"formula {name}" for name in FUNCTIONS)


def of_rest(document):
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            yield (where := f"rest {method.upper()} {path}")
            yield from (f"{where} answers {status}" for status in route["responses"])
            for parameter in route.get("parameters", ()):
                yield f"{where}.{parameter['name']}"
                yield from [f"needs {where}.{parameter['name']}"] * parameter.get("required", False)
    of_a_job = {"Job", *job_schema()["$defs"]} - {"Year", "Spread"}
    for name, schema in document["components"]["schemas"].items():
        facts = () if name in of_a_job else of_schema(f"rest {name}", schema)
        yield from (fact for fact in facts if not fact.startswith("needs"))


def of_command(where, command):
    yield where
    positional = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        names = [f"argument{positional.index(parameter) + 1}"] if parameter in positional else parameter.opts
        yield from (f"{where}.{name}" for name in names)
        yield from [f"needs {where}.{names[0]}"] * parameter.required
    for name, inner in getattr(command, "commands", {}).items():
        yield from of_command(f"{where} {name}", inner)


def of_python(where, thing):
    yield where
    if inspect.isclass(thing):
        yield from (f"{where}.{name}" for name in thing.model_fields) if issubclass(thing, BaseModel) else ()
        for name, member in vars(thing).items():
            if name == "__init__" or not name.startswith(("_", "model_")):
                yield from of_python(f"{where}.{name}", member)
    elif inspect.isfunction(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            yield f"{where}.{parameter.name}"
            yield from [f"{where}.{parameter.name} at {place}"] * (parameter.kind != parameter.KEYWORD_ONLY)
            yield from [f"needs {where}.{parameter.name}"] * (parameter.default is parameter.empty)


def facts(deployment):
    deployment.serve("--slots", 0)
    python = (fact for name in quaybeta.__all__ for fact in of_python(f"python {name}", getattr(quaybeta, name)))
    rest = of_rest(deployment.http.get("/openapi.json").json())
    return {*of_files(), *rest, *of_command("quaybeta", typer.main.get_command(cli.app)), *python}


def breaks(recorded, now):
    gone = [f"gone: {fact}" for fact in recorded - now if not fact.startswith("needs ")]
    old_things = {fact.rpartition(".")[0] for fact in recorded} | recorded
    demands = (fact for fact in now - recorded if fact.startswith("needs "))
    return sorted(gone + [f"new: {fact}" for fact in demands if fact[6:].rpartition(".")[0] in old_things])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as running:
        known = set(RECORD.read_text().splitlines()) if RECORD.exists() else set()
        if found := breaks(known, current := facts(running)):
            raise SystemExit("\n".join(found))
        RECORD.write_text("".join(f"{fact}\n" for fact in sorted(known | current)))
