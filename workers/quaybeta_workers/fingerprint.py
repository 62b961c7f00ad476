"""A model's version: a hash of everything that changes its outputs."""

import ast
import glob
import hashlib
import json
import sys
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from quaybeta.spec.models import PythonEntry

_Stamp = tuple[int, int, int]


@cache
def wall_version() -> str:
    """Follows the solvers' source, so no change to them can be served an old result."""
    solvers, spec = Path(str(files("quaybeta_workers"))) / "walls", Path(str(files("quaybeta.spec")))
    sources = [*solvers.rglob("*.py"), *spec.glob("wall*.py"), *spec.glob("wall*/*.py"), spec / "formula.py"]
    return _hash(sorted(map(_content, sources)))


def python_version(entry: PythonEntry, folder: Path) -> str:
    """Covers the script, the modules beside it that it imports, the entry's `files` and its `version`.

    No absolute path counts, so nodes that keep the same files in different places agree.
    """
    script = locate(entry.function, folder)
    target = entry.function.rpartition(":")[0]
    package = None if target.endswith(".py") else script.parents[target.count(".") + (script.stem == "__init__")]
    code = _imported(script, [script.parent, folder], package, target.partition(".")[0])
    contents = [(path.name, _content(path)) for path in [script, *sorted(code - {script})]]
    for pattern in entry.files:
        matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207 (may be absolute)
        contents += [(Path(m).name, _content(folder / m)) for m in matches if (folder / m).is_file()]
    return _hash([entry.function.rpartition(":")[2], entry.version, contents])


def locate(function: str, folder: Path) -> Path:
    """The source file of `script.py:name` or `package.module:name`, found without running any of it."""
    target = function.rpartition(":")[0]
    if target.endswith(".py"):
        candidates = [folder / target]
    else:
        roots = [folder, *map(Path, filter(None, sys.path))]
        candidates = [path for root in roots for path in _module_files(root, target.split("."))[-2:]]
    for path in candidates:
        if path.is_file():
            return path.resolve()
    raise FileNotFoundError(f"cannot find '{target}' in {folder}")


def _module_files(root: Path, parts: list[str]) -> list[Path]:
    """Where the files might be that importing `parts` runs, the module's own two last."""
    packages = [root.joinpath(*parts[:depth], "__init__.py") for depth in range(1, len(parts) + 1)]
    return [*packages, root.joinpath(*parts[:-1], f"{parts[-1]}.py")] if parts else [root / "__init__.py"]


def _imported(script: Path, roots: list[Path], package_root: Path | None, package: str) -> set[Path]:
    found, todo = {script}, [script]
    while todo:
        path = todo.pop()
        for level, parts in _imports(path, _stamp(path)):
            if level:
                places = list(path.parents)[level - 1 : level]
            else:
                places = [*roots, package_root] if package_root and parts[0] == package else roots
            new = {f.resolve() for root in places for f in _module_files(root, parts) if f.is_file()} - found
            found |= new
            todo += new
    return found


@lru_cache(maxsize=4096)
def _imports(path: Path, stamp: _Stamp) -> list[tuple[int, list[str]]]:
    try:
        return list(_import_statements(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):
        return []  # Loading the model reports this.


def _import_statements(tree: ast.AST) -> Iterator[tuple[int, list[str]]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = node.module.split(".") if node.module else []
            yield node.level, module
            yield from ((node.level, [*module, alias.name]) for alias in node.names)


def _stamp(path: Path) -> _Stamp:
    status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def _content(path: Path) -> str:
    return _content_at(path, _stamp(path))


@lru_cache(maxsize=4096)
def _content_at(path: Path, stamp: _Stamp) -> str:
    if path.suffix == ".py":
        # A checkout on Windows has other line ends, and is the same program.
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _hash(parts: Iterable[object]) -> str:
    return hashlib.sha256(json.dumps(list(parts)).encode()).hexdigest()[:24]
