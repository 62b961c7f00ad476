"""A model for tests, which writes down each time that it is started and each time that it finishes."""

import json
import math
import textwrap

import yaml

from tests.support.analysis import analyse

_SCRIPT = """\
import json, os, pathlib, signal, subprocess, sys, time

HERE = pathlib.Path(__file__).parent


def note(book, x):
    with open(HERE / book, "a") as file:
        file.write(f"{{time.time()}} {{json.dumps(x, sort_keys=True)}}\\n")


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

FORKS = """
sleeper = [sys.executable, "-c", "import os, time; print(os.getpid(), flush=True); time.sleep(300)"]
with open(HERE / "pids", "a") as pids:
    subprocess.Popen(sleeper, stdout=pids)
    subprocess.Popen(sleeper, stdout=pids, env={})
    if not (middle := os.fork()):  # a daemon: a session of its own, and no parent
        subprocess.Popen(sleeper, stdout=pids, start_new_session=True)
        os._exit(0)
    os.waitpid(middle, 0)
while len((HERE / "pids").read_text().split()) < 3:
    time.sleep(0.02)
"""
"""A body that leaves three descendants, one of each kind that is hard to find."""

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


def undisturbed(job):
    """The answer to a job on the margin model, worked out in this process, where nothing can go wrong."""
    found = analyse(job, lambda x: {"margin": x["R"] - x["S"]})
    states = {name: state.model_dump() for name, state in found.limit_states.items()}
    counts = {"rounds": found.rounds, "error_runs": 0, "collapsed_runs": 0, "runs": found.runs}
    return {"status": found.status, "limit_states": states} | counts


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
        return [inputs for _, inputs in self._book("started.log")]

    def finished(self):
        return [inputs for _, inputs in self._book("finished.log")]

    def repeats(self, stored_runs):
        """The runs that were started again after they had been stored."""
        stored_at = {}
        for run in sorted(stored_runs, key=lambda run: run.finished_at, reverse=True):
            stored_at[point(run.inputs)] = run.finished_at.timestamp()
        return [x for moment, x in self._book("started.log") if float(moment) > stored_at.get(x, math.inf)]

    def _book(self, name):
        path = self.folder / name
        return [line.split(" ", 1) for line in path.read_text().splitlines()] if path.exists() else []


def point(inputs):
    """A run's inputs as the model writes them down."""
    return json.dumps(inputs, sort_keys=True)
