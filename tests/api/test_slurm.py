"""The Slurm example, against a real service's metrics and stand-ins for sbatch and squeue."""

import json
import os
import subprocess
import sys

import pytest

from quaybeta.spec.farm import ModelQueue, Outage
from quaybeta.store import orders, tokens
from quaybeta.store.tables import now
from tests.api.records import database_of, leading
from tests.support.deployment import EXAMPLES, Deployment

SBATCH = """
options = dict(word.split("=") for word in sys.argv[1:-1])
assert pathlib.Path(sys.argv[-1]).read_text().startswith("#!/bin/bash")
jobs.append({"name": options["--job-name"], "state": "PENDING", "cpus": options["--cpus-per-task"]})
book.write_text(json.dumps(jobs))
"""
SQUEUE = """
options = dict(word.split("=") for word in sys.argv[1:] if "=" in word)
if "--noheader" not in sys.argv:
    print("JOBID")
for number, job in enumerate(jobs):
    if job["name"] == options["--name"] and job["state"] in options["--states"].split(","):
        print(number)
"""


class Cluster:
    def __init__(self, folder, service):
        self.book = folder / "jobs.json"
        self.book.write_text("[]")
        head = f"#!{sys.executable} -S\nimport json, pathlib, sys\nbook = pathlib.Path({str(self.book)!r})\n"
        for name, body in {"sbatch": SBATCH, "squeue": SQUEUE}.items():
            (folder / name).write_text(f"{head}jobs = json.loads(book.read_text()){body}")
            (folder / name).chmod(0o755)
        path = f"{folder}{os.pathsep}{os.environ['PATH']}"
        self.environment = service.environment | {"PATH": path, "QUAYBETA_TOKEN": service.token}

    def scale(self, model="beam"):
        command = [sys.executable, EXAMPLES / "slurm/scale.py", model, "--slots", "8", "--max-workers", "6"]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True)

    def started(self):
        before = len(json.loads(self.book.read_text()))
        done = self.scale()
        assert done.returncode == 0, done.stderr
        return json.loads(self.book.read_text())[before:]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("slurm")) as deployment, database_of(deployment) as deployment.engine:
        with deployment.engine.begin() as db:
            deployment.token = tokens.create(db, "cluster")[1]
        deployment.serve("--no-coordinator")
        yield deployment


@pytest.fixture
def cluster(tmp_path, service):
    return Cluster(tmp_path, service)


def test_workers_that_slurm_has_not_started_yet_are_not_asked_for_again(service, cluster):
    with leading(service.engine, ModelQueue(name="beam", queued=20), ModelQueue(name="other", queued=900)):
        assert cluster.started() == [{"name": "quaybeta-beam", "state": "PENDING", "cpus": "8"}] * 3
        assert cluster.started() == []
        cluster.book.write_text(cluster.book.read_text().replace("PENDING", "RUNNING"))
        assert cluster.started() == []


@pytest.mark.parametrize(
    ("queue", "expected"),
    [
        ({"queued": 9, "busy": 8, "slots": 8}, 2),
        ({"queued": 900}, 6),
        ({"queued": 900, "busy": 8, "slots": 8, "seats": 10}, 1),
        ({"queued": 900, "slots": 8, "outage": Outage(since=now(), next_try=now(), error=None)}, 0),
        ({"queued": 5, "slots": 0, "outage": Outage(since=now(), next_try=now(), error=None)}, 1),
    ],
    ids=["a queue", "the most workers", "seats", "an outage", "an outage that has outlasted its workers"],
)
def test_as_many_workers_start_as_can_be_used(service, cluster, queue, expected):
    with leading(service.engine, ModelQueue(name="beam", **queue)):
        assert len(cluster.started()) == expected


def test_nothing_starts_for_a_paused_model(service, cluster):
    with leading(service.engine, ModelQueue(name="beam", queued=900)), service.engine.connect() as db:
        orders.pause(db, "beam", "Olga")
        db.commit()
        started = cluster.started()
        orders.unpause(db, "beam")
        db.commit()
    assert started == []


def test_a_wrong_model_and_a_wrong_token_are_errors(cluster):
    assert "no worker has offered a model 'bean'" in cluster.scale("bean").stderr
    cluster.environment["QUAYBETA_TOKEN"] = "wrong"
    refused = cluster.scale()
    assert (refused.returncode, "401" in refused.stderr) == (1, True)
