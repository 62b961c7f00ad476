import pytest
import yaml

from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.job import parse_job
from tests.api.records import FORMULA
from tests.support.models import BETA, MarginModel, margin_job
from tests.support.servers import eventually
from tests.support.walls import example

WAIT = {"wait_for_model": True}


def test_a_folder_of_mixed_jobs_waits_for_the_first_worker(farm):
    farm.serve()
    with pytest.raises(InvalidInput, match="--wait-for-model"):
        farm.client.submit(margin_job())
    with pytest.raises(InvalidInput, match="wait_for_model: is only for a job that names"):
        farm.client.submit(FORMULA, wait_for_model=True)
    model = MarginModel(farm.folder / "model", inputs=["R", "S"])
    ignored = margin_job(model={"name": "margin", "inputs": {"R": "R", "S": "S", "surcharge": "2 * S"}})
    ignored = farm.client.submit(ignored, wait_for_model=True)
    files = {"a.yaml": FORMULA, "b.yaml": margin_job(), "c.yaml": margin_job(limit_states={"z": "margni"})}
    for name, job in files.items():
        (model.folder / name).write_text(yaml.safe_dump(job))
    done = farm.command("submit", model.folder, "--wait-for-model")
    assert done.returncode == 0, done.stderr
    _, waiting, misspelt = (line.split()[0] for line in done.stdout.splitlines())
    eventually(lambda: "margin" in (farm.client.job(waiting).waiting_for or ""))
    farm.worker("--models", model.file)
    assert farm.client.wait(waiting).limit_states["z"].beta == pytest.approx(BETA, abs=0.01)
    (fault,) = farm.client.wait(misspelt).faults
    assert (fault.field, "did you mean 'margin'" in fault.message) == ("limit_states.z", True)
    refused = farm.client.wait(ignored.id)
    assert (refused.status, [fault.field for fault in refused.faults]) == ("failed", ["model.inputs.surcharge"])


def test_a_wall_cannot_wait_unless_it_starts_from_a_named_model():
    wall = example("anchored-quay").dump() | WAIT
    with pytest.raises(InvalidInput, match="wait_for_model"):
        parse_job(wall)
    piloted = parse_job(wall | {"method": {"type": "form", "start": {"model": {"name": "cheap"}}}})
    assert parse_job(piloted.pilot()).wait_for_model


def test_a_pilot_that_is_a_wall_does_not_wait():
    wall = example("anchored-quay").dump()
    method = {"type": "form", "start": {"model": wall["model"]}}
    job = parse_job(wall | WAIT | {"model": {"name": "plaxis"}, "method": method})
    assert not parse_job(job.pilot()).wait_for_model


def test_a_job_that_does_not_ask_is_stored_as_before():
    assert "wait_for_model" not in parse_job(margin_job()).dump()


def test_run_refuses_to_wait(laptop):
    model = MarginModel(laptop.folder / "model")
    refused = laptop.command("run", model.job_file(model="margin", **WAIT), "--models", model.file)
    assert (refused.returncode, "submitted to a service" in refused.stderr) == (2, True)
