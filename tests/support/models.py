"""A model for tests, which writes down each time that it is started and each time that it finishes."""

import json
import textwrap

import yaml

_SCRIPT = """\
import json, os, pathlib, signal, subprocess, sys, time

HERE = pathlib.Path(__file__).parent


def note(book, x):
    with open(HERE / book, "a") as file:
        file.write(json.dumps(x, sort_keys=True) + "\\n")


def once(name):
    try:
        (HERE / name).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def hold_while(name):
    while (HERE / name).exists():
        time.sleep(0.02)


def run(x):
    note("started.log", x)
{body}
    note("finished.log", x)
    return {{"margin": x["R"] - x["S"]}}
"""

BETA = 3.0
"""Of `margin_job`: (25 - 10) / sqrt(4^2 + 3^2)."""


def margin_job(**changes):
    return {
        "name": "margin",
        "variables": {
            "R": {"distribution": "normal", "mean": 25, "std": 4},
            "S": {"distribution": "normal", "mean": 10, "std": 3},
        },
        "model": {"name": "margin"},
        "limit_states": {"z": "margin"},
        "method": {"type": "form"},
    } | changes


def answer(job):
    """All of a result that must not depend on how the runs were made."""
    kept = job.model_dump(include={"status", "limit_states", "rounds", "error_runs", "collapsed_runs"})
    return kept | {"runs": job.model_runs + job.reused_runs}


class MarginModel:
    """R - S, after `body`, with a models file that registers it as `margin`."""

    def __init__(self, folder, body="", **entry):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.file = folder / "models.yaml"
        self.entry = {"type": "python", "function": "margin.py:run", **entry}
        self.file.write_text(yaml.safe_dump({"models": {"margin": self.entry}}))
        self.rewrite(body)

    def rewrite(self, body):
        script = _SCRIPT.format(body=textwrap.indent(textwrap.dedent(body), "    "))
        (self.folder / "margin.py").write_text(script)

    def job_file(self, **changes):
        path = self.folder / "job.yaml"
        path.write_text(yaml.safe_dump(margin_job(**{"model": self.entry} | changes), sort_keys=False))
        return path

    def started(self):
        return self._book("started.log")

    def finished(self):
        return self._book("finished.log")

    def _book(self, name):
        path = self.folder / name
        return path.read_text().splitlines() if path.exists() else []


def point(inputs):
    """A run's inputs as the model writes them down."""
    return json.dumps(inputs, sort_keys=True)
