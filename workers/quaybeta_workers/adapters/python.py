"""A Python function."""

import importlib
import importlib.util
import sys
from pathlib import Path

from quaybeta.running import Function


def load(reference: str) -> Function:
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
    return function
