"""Runs an entry of a models file as a worker does."""

import sys
import textwrap

import yaml

from quaybeta_api.local import run_each
from quaybeta_workers.catalog import load_catalog


def registered(folder, entry, **others):
    (folder / "models.yaml").write_text(yaml.safe_dump({"models": others | {"model": entry}}, sort_keys=False))
    return load_catalog(folder / "models.yaml")["model"]


def outcomes(folder, entry, *points, **others):
    return list(run_each(registered(folder, entry, **others), points))


def program(folder, script, **entry):
    """A command entry whose script finds its inputs in `x`, and has `write(name, text)`."""
    start = "import json, os, pathlib, subprocess, sys, time\nx = json.load(open('input.json'))\n"
    start += "def write(name, text): pathlib.Path(name).write_text(text)\n"
    (folder / "solver.py").write_text(start + textwrap.dedent(script))
    return {"type": "command", "command": [sys.executable, "solver.py"]} | entry
