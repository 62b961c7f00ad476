"""The tests' own tools bring many packages along, so an import that works here may fail after a plain install."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions, requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PACKAGES = [ROOT / folder for folder in PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]]
DECLARED = {canonicalize_name(Requirement(line).name) for line in PYPROJECT["project"]["dependencies"]}


def imports_of(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


def test_all_that_the_source_imports_is_declared():
    available = {*sys.stdlib_module_names, *(package.name for package in PACKAGES)}
    for module, distributions in packages_distributions().items():
        if DECLARED & set(map(canonicalize_name, distributions)):
            available.add(module)
    importers = {
        module: str(file.relative_to(ROOT))
        for package in PACKAGES
        for file in package.rglob("*.py")
        for module in imports_of(file)
    }
    assert {"numpy", "yaml", "celery"} <= importers.keys()
    assert {module: file for module, file in importers.items() if module not in available} == {}


def test_all_that_kombu_needs_for_redis_is_declared():
    needed = set()
    for requirement in map(Requirement, requires("kombu")):
        marker = requirement.marker
        if marker and marker.evaluate({"extra": "redis"}) and not marker.evaluate({"extra": ""}):
            needed.add(canonicalize_name(requirement.name))
    assert "redis" in needed
    assert needed <= DECLARED
