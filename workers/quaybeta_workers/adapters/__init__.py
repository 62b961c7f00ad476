"""Each kind of entry in a models file, as a function from inputs to outputs.

These run in the model's own process, whose working folder is that of the models file.
"""

from importlib import import_module
from typing import Any

from quaybeta.running import Function
from quaybeta_workers.adapters import python

SCRATCH = "QUAYBETA_SCRATCH"
"""The environment variable that names a folder for runs. The worker removes it when the process has ended."""


def load(entry: dict[str, Any]) -> Function:
    """The module that is named as the entry's type has a class `Adapter`."""
    if entry["type"] == "python":
        return python.load(entry["function"])
    from quaybeta.spec.models import parse_entry

    parsed = parse_entry(entry)
    adapter: Function = import_module(f"{__name__}.{parsed.type}").Adapter(parsed)
    return adapter
