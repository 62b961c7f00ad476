"""Calls a model's function, and judges how the run ended.

It imports little, so that a model's process starts fast.
"""

import math
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any

Function = Callable[[dict[str, float]], Any]


_FRAMES_SHOWN = 5
"""The innermost frames of a traceback say where a model failed, and the others would bury them."""
_COLLAPSE_MARGIN = "collapse_margin"
"""As in `messages`, which takes too long to import here."""


class RunFailed(Exception):
    """An error that needs no traceback. `folder` and `try_later` are as in `Outcome`."""

    def __init__(self, message: str, folder: str | None = None, try_later: bool = False) -> None:
        super().__init__(message)
        self.folder = folder
        self.try_later = try_later


def run(function: Function, inputs: dict[str, float]) -> dict[str, Any]:
    """Call the function once, and return the fields of an `Outcome`."""
    began = time.perf_counter()
    try:
        outcome = outcome_of(function(inputs))
    except (Exception, SystemExit) as error:
        outcome = failure(error)
    return outcome | {"duration": time.perf_counter() - began}


def failure(error: BaseException) -> dict[str, Any]:
    """Return the fields of the `Outcome` of a run that raised this error."""
    if not isinstance(error, RunFailed):
        return {"status": "error", "error": explain(error)}
    text = str(error).encode(errors="replace").decode()
    return {"status": "error", "error": text, "folder": error.folder, "try_later": error.try_later}


def outcome_of(returned: object) -> dict[str, Any]:
    """Return the fields of the `Outcome` of a run that returned this."""
    if not isinstance(returned, Mapping):
        message = f"the model must return a dict, not {type(returned).__name__}"
        return {"status": "error", "error": message}

    outputs = dict(numbers(returned))
    # The margin only guides the search, so a run is as good without it.
    if not math.isfinite(outputs.get(_COLLAPSE_MARGIN, 0.0)):
        del outputs[_COLLAPSE_MARGIN]

    not_finite = [name for name, value in outputs.items() if not math.isfinite(value)]
    collapsed = 0.0
    if "collapsed" not in not_finite:
        collapsed = outputs.pop("collapsed", 0.0)

    if collapsed:
        finite = {name: value for name, value in outputs.items() if name not in not_finite}
        return {"status": "collapsed", "outputs": finite}
    if not_finite:
        name = not_finite[0]
        return {"status": "error", "error": f"the output '{name}' is {outputs[name]}"}
    return {"status": "ok", "outputs": outputs}


def numbers(outputs: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """Yield the single numbers among the outputs. Those of a nested dict get dotted names."""
    for name, value in outputs.items():
        if isinstance(value, Mapping):
            yield from numbers(value, f"{prefix}{name}.")
        elif _is_single_number(value):
            if hasattr(value, "item"):
                value = value.item()
            yield f"{prefix}{name}", float(value)


def _is_single_number(value: object) -> bool:
    """An array with one element counts, and a NumPy string does not."""
    if isinstance(value, str) or not hasattr(value, "__float__"):
        return False
    return getattr(value, "size", 1) == 1


def explain(error: BaseException) -> str:
    """Give the exception first, as a table shows one line, and then where it came from."""
    frames = traceback.extract_tb(error.__traceback__)
    in_the_model = [frame for frame in frames if frame.filename != __file__]
    where = "".join(traceback.format_list(in_the_model[-_FRAMES_SHOWN:]))
    text = f"{type(error).__name__}: {error}\n{where}".strip()
    return text.encode(errors="replace").decode()
