"""An operator's orders, carried out by a real coordinator and real workers."""

import pytest

from quaybeta.client import ServiceError
from tests.api.records import metrics
from tests.support.models import MarginModel, answer, margin_job, undisturbed
from tests.support.servers import eventually


def test_a_pause_lets_the_run_under_way_finish_and_starts_no_other(laptop):
    model = MarginModel(laptop.folder / "model", "hold_while('hold')")
    (model.folder / "hold").touch()
    laptop.up("--models", model.file, slots=1)
    client = laptop.client
    job = client.submit(margin_job())
    eventually(model.started)
    with pytest.raises(ServiceError, match="part of `quaybeta serve`"):
        client.drain(eventually(client.workers)[0].id)

    assert laptop.command("pause", "margin").returncode == 0
    later = client.submit(margin_job(model={"name": "margin", "inputs": {"R": "R + 1", "S": "S"}}))
    eventually(lambda: client.job(later.id).waiting_cause == "pause")
    (model.folder / "hold").unlink()
    eventually(lambda: (found := client.job(job.id)).waiting_cause == "pause" and found.model_runs)
    assert len(model.started()) == len(model.finished()) == 1
    eventually(lambda: metrics(laptop)["model_jobs margin"] == 2)
    figures = metrics(laptop)
    assert (figures["model_paused margin"], figures["jobs_waiting pause"], figures["jobs_stalled"]) == (1, 2, 2)
    assert figures["model_runs_queued margin"] >= 2

    assert laptop.command("unpause", "margin").returncode == 0
    assert answer(client.wait(job.id)) == undisturbed(margin_job())


def test_a_drained_worker_delivers_its_run_and_exits_and_another_ends_the_job(farm):
    model = MarginModel(farm.folder / "model", "hold_while('hold')")
    (model.folder / "hold").touch()
    farm.serve()
    first = farm.worker("--models", model.file)
    job = farm.client.submit(margin_job())
    eventually(model.started)
    assert farm.command("drain", first.id).returncode == 0
    eventually(lambda: farm.client.workers()[0].state == "draining")
    assert first.poll() is None
    (model.folder / "hold").unlink()
    assert first.wait(60) == 0
    eventually(lambda: farm.client.job(job.id).waiting_cause == "worker")
    farm.worker("--models", model.file)
    ended = farm.client.wait(job.id)
    assert answer(ended) == undisturbed(margin_job())
    assert ended.workers[first.id] == 1
    assert len(model.started()) == ended.model_runs
