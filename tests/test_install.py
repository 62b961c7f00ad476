"""The main job, from an install without extras in an empty venv. Run it with `python3 bootstrap.py test -m install`."""

import os
import shutil
import subprocess
import sys
import venv

import pytest

from tests.support.deployment import EXAMPLES
from tests.support.servers import eventually

pytestmark = [pytest.mark.install, pytest.mark.timeout(1200)]

ROOT = EXAMPLES.parent

IMPORT_EVERYTHING = """
import importlib, importlib.util, pkgutil, sys

assert importlib.util.find_spec("pytest") is None
for name in ("quaybeta", "quaybeta_api", "quaybeta_workers"):
    package = importlib.import_module(name)
    assert package.__file__.startswith(sys.prefix), package.__file__
    for module in pkgutil.walk_packages(package.__path__, name + "."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
"""


def without_the_checkout(environment):
    """Nothing that would lead a process to this checkout, or to the venv that runs the tests."""
    kept = {name: value for name, value in environment.items() if not name.startswith(("PYTHON", "VIRTUAL_ENV"))}
    return kept | {"PATH": os.defpath}


def run(*command, cwd):
    environment = without_the_checkout(os.environ) | {"PATH": os.environ["PATH"]}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path):
    """The venv's folder of programs. The git URL gives what has been committed."""
    assert not tmp_path.is_relative_to(ROOT)
    if request.param == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
        (source,) = tmp_path.glob("*.whl")
    else:
        source = f"git+{ROOT.as_uri()}"
    venv.create(tmp_path / "venv", with_pip=True, symlinks=True)
    programs = tmp_path / "venv/bin"
    # Python compiles what is imported, which is a small part of what is installed.
    run(programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", source, cwd=tmp_path)
    yield programs
    shutil.rmtree(tmp_path / "venv")


def test_the_anchored_quay_runs_on_a_farm(installed, farm):
    run(installed / "python", "-c", IMPORT_EVERYTHING, cwd=farm.folder)
    farm.program = [installed / "quaybeta"]
    farm.environment = without_the_checkout(farm.environment)
    farm.serve("--no-coordinator")
    farm.start("coordinator")
    workers = {farm.worker().id, farm.worker().id}
    assert farm.command("init").returncode == 0

    submitted = farm.http.post(
        "/api/v1/jobs",
        content=(farm.folder / "anchored-quay.yaml").read_bytes(),
        headers={"Content-Type": "application/yaml"},
    )
    assert submitted.is_success, submitted.text
    job_id = submitted.json()["id"]
    eventually(lambda: farm.client.job(job_id).finished, seconds=300)
    job = farm.client.job(job_id)
    (limit_state,) = job.limit_states.values()
    assert job.status == "converged"
    assert limit_state.beta == pytest.approx(4.53, abs=0.05)
    assert job.workers.keys() == workers

    pages = ["/", "/new", "/farm", "/docs", "/openapi.json", "/healthz", "/static/dashboard.js"]
    pages += [f"/jobs/{job_id}{part}" for part in ("", "/wall", "/runs", "/input")]
    pages += [f"/api/v1/jobs/{job_id}/{part}" for part in ("events", "runs", "runs?format=csv", "runs?format=jsonl")]
    assert {page: farm.http.get(page).status_code for page in pages} == dict.fromkeys(pages, 200)
    assert f"β = {limit_state.beta:.2f}" in farm.http.get(f"/api/v1/jobs/{job_id}/report").text
    assert "quaybeta_coordinator_up 1.0" in farm.http.get("/metrics").text
    farm.stop()
    assert "Traceback" not in farm.logs()
