"""The process in which a model runs. It speaks JSON lines with its worker, and imports little, to start fast.

Its first line says whether the model loaded. Each line that it then reads holds a batch, and it answers with
a line for each run and an empty line at the end.
"""

import functools
import importlib
import importlib.util
import json
import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

Function = Callable[[dict[str, float]], Any]
Loader = Callable[[Any], Function]
"""Gives the function to run for a job's description of its model."""

_BATCH_SECONDS = 1.0
"""A batch that proves this slow is cut short, so that its finished runs get stored and the rest spread."""


def main() -> None:
    # The model may print and read as it likes: only copies of the two pipes are ours.
    requests, replies = os.fdopen(os.dup(0), encoding="utf-8"), os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    pid = os.getpid()
    try:
        load = _python(sys.argv[1]) if len(sys.argv) > 1 else _wall()
    except BaseException as error:
        _say(replies, {"status": "error", "error": f"cannot load the model: {_explain(error)}"})
        return
    _say(replies, {"status": "ok"})
    for line in requests:
        batch, began = json.loads(line), time.perf_counter()
        function = load(batch["description"])
        for inputs in batch["inputs"]:
            outcome = _run(function, inputs)
            if os.getpid() != pid:
                os._exit(0)  # The model forked, and its copy came back here too.
            _say(replies, outcome)
            if time.perf_counter() - began > _BATCH_SECONDS:
                break
        print(file=replies, flush=True)


def _say(replies: TextIO, outcome: dict[str, Any]) -> None:
    replies.write(json.dumps(outcome) + "\n")
    replies.flush()


def _python(reference: str) -> Loader:
    target, _, name = reference.rpartition(":")
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(Path.cwd()))
    if target.endswith(".py"):
        path = Path(target).resolve()
        sys.path.insert(0, str(path.parent))
        spec = importlib.util.spec_from_file_location(path.stem, path)
        assert spec
        module = importlib.util.module_from_spec(spec)
        sys.modules.setdefault(path.stem, module)
        # From the source itself: Python's cached bytecode misses an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    else:
        module = importlib.import_module(target)
    function: Function = getattr(module, name)
    return lambda _: function


def _wall() -> Loader:
    from quaybeta_workers.walls import WallModel

    @functools.lru_cache(maxsize=64)
    def build(description: str) -> Function:
        return WallModel.described(json.loads(description))

    return lambda description: build(json.dumps(description))


def _run(function: Function, inputs: dict[str, float]) -> dict[str, Any]:
    began = time.perf_counter()
    try:
        outcome = _judge(function(inputs))
    except (Exception, SystemExit) as error:
        outcome = {"status": "error", "error": _explain(error)}
    return outcome | {"duration": time.perf_counter() - began}


def _judge(returned: object) -> dict[str, Any]:
    if not isinstance(returned, Mapping):
        return {"status": "error", "error": f"the model must return a dict, not {type(returned).__name__}"}
    outputs = dict(_numbers(returned))
    unusable = [name for name, value in outputs.items() if not math.isfinite(value)]
    if "collapsed" not in unusable and outputs.pop("collapsed", False):
        return {"status": "collapsed", "outputs": {k: v for k, v in outputs.items() if k not in unusable}}
    if unusable:
        return {"status": "error", "error": f"the output '{unusable[0]}' is {outputs[unusable[0]]}"}
    return {"status": "ok", "outputs": outputs}


def _numbers(outputs: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """The single numbers among the outputs. Those of a nested dict get dotted names."""
    for name, value in outputs.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, f"{prefix}{name}.")
        elif hasattr(value, "__float__") and getattr(value, "size", 1) == 1 and not isinstance(value, str):
            yield f"{prefix}{name}", float(value.item() if hasattr(value, "item") else value)


def _explain(error: BaseException) -> str:
    """The exception first, as a table shows one line, and then where in the model it came from."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    text = "".join([f"{type(error).__name__}: {error}\n", *traceback.format_list(frames[-5:])]).strip()
    return text.encode(errors="replace").decode()


if __name__ == "__main__":
    main()
