"""The main job, end to end. The published values are those of Laghmouchi (2021), section on case A."""

import json

import pytest

from quaybeta.spec.result import JobResult
from tests.support.deployment import EXAMPLES
from tests.support.models import MarginModel, answer, margin_job
from tests.support.servers import eventually


def test_the_quay_on_postgres_redis_and_two_celery_workers_equals_the_embedded_mode(farm, laptop):
    farm.serve()
    workers = {farm.worker().id, farm.worker().id}
    posted = farm.http.post("/api/v1/jobs", content=(EXAMPLES / "anchored-quay.yaml").read_bytes())
    events = list(farm.client.events(posted.json()["id"]))
    job = events[-1].job
    assert job.limit_states["wall_yield"].beta == pytest.approx(4.53, abs=0.05)
    assert "progress" in {event.type for event in events}
    assert set(job.workers) == {run.worker for run in farm.client.runs(job.id)} == workers
    embedded = laptop.command("run", EXAMPLES / "anchored-quay.yaml", "--json")
    assert answer(JobResult(**json.loads(embedded.stdout))) == answer(job)
    farm.stop()


def test_a_job_whose_workers_are_down_waits_and_says_what_for(farm, tmp_path):
    model = MarginModel(tmp_path / "model")
    farm.serve()
    worker = farm.worker("--models", model.file)
    worker.terminate()
    eventually(lambda: farm.client.workers()[0].state == "gone")
    job = farm.client.submit(margin_job())
    eventually(lambda: farm.client.job(job.id).waiting_for == "a worker that offers the model 'margin'")
    assert farm.client.job(job.id).status == "queued"
    farm.worker("--models", model.file)
    assert farm.client.wait(job.id).status == "converged"


def test_an_edited_script_is_never_served_its_old_results(either, tmp_path):
    model = MarginModel(tmp_path / "model")
    either.up("--models", model.file)
    either.client.wait(either.client.submit(margin_job()).id)
    model.rewrite("x['S'] += 5")
    job = either.client.wait(either.client.submit(margin_job()).id)
    assert job.limit_states["z"].beta == pytest.approx(2, abs=1e-3)
