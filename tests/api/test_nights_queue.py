"""Many jobs for few slots, and a model that stops working."""

import time

from tests.support.models import MarginModel, answer, margin_job, undisturbed
from tests.support.servers import eventually

OUTAGE = """
if len((HERE / "started.log").read_text().splitlines()) > 20: hold_while("hold")
if (HERE / "outage").exists(): raise RuntimeError("no licence")
"""


def numbered(number, **changes):
    return margin_job(model={"name": "margin", "inputs": {"R": "R", "S": "S", "number": number}}, **changes)


def test_the_wait_in_the_queue_is_no_part_of_max_time_and_older_jobs_end_first(laptop):
    model = MarginModel(laptop.folder / "model", "time.sleep(0.02)\nif x['number'] == 1: hold_while('hold')")
    (model.folder / "hold").touch()
    laptop.up("--models", model.file, slots=1)
    client = laptop.client
    client.wait(client.submit(numbered(0)).id)
    ids = [client.submit(numbered(1)).id]
    eventually(lambda: '"number": 1.0' in model.started()[-1])
    ids += [client.submit(numbered(number, budget={"max_time": 4})).id for number in range(2, 8)]
    eventually(lambda: all(client.job(job).expected_end for job in ids[1:]))
    time.sleep(4.5)
    waiting = [client.job(job) for job in ids[1:]]
    assert {(job.status, job.waiting_for, job.stalled_since) for job in waiting} == {("running", "a free slot", None)}
    (model.folder / "hold").unlink()
    results = [client.wait(job) for job in ids]
    assert {job.status for job in results} == {"converged"}
    assert results[1].finished_at < results[4].finished_at < results[6].finished_at
    assert results[0].elapsed > 4.5


def test_jobs_come_through_an_outage_and_a_restart_in_it_as_if_there_had_been_none(either):
    model = MarginModel(either.folder / "model", OUTAGE)
    (model.folder / "hold").touch()
    either.environment["QUAYBETA_FIRST_RUN_SECONDS"] = "0"
    service = either.up("--models", model.file)
    client = either.client
    jobs = [margin_job(method="directional"), numbered(1)]
    ids = [client.submit(jobs[0]).id]
    eventually(lambda: client.job(ids[0]).model_runs and len(model.started()) > 20)
    (model.folder / "outage").touch()
    (model.folder / "hold").unlink()
    eventually(lambda: client.job(ids[0]).waiting_cause == "outage")
    service.terminate()
    service.wait()
    service = either.serve(*[] if either.on_farm else ["--models", model.file])
    ids.append(client.submit(jobs[1]).id)
    eventually(lambda: client.job(ids[1]).waiting_cause == "outage")
    assert client.job(ids[1]).waiting_for.endswith("a run that worked before now fails (RuntimeError: no licence)")
    eventually(lambda: 'quaybeta_model_outage{model="margin"} 1.0' in either.http.get("/metrics").text)
    (model.folder / "outage").unlink()
    results = [client.wait(job) for job in ids]
    assert [answer(result) for result in results] == [undisturbed(job) for job in jobs]
    assert [result.warnings for result in results] == [[], []]


def test_a_model_that_is_still_starting_fails_no_job(laptop):
    model = MarginModel(laptop.folder / "model", OUTAGE)
    (model.folder / "outage").touch()
    laptop.up("--models", model.file)
    job = laptop.client.submit(margin_job())
    eventually(lambda: "may still be starting" in (laptop.client.job(job.id).waiting_for or ""))
    (model.folder / "outage").unlink()
    assert answer(laptop.client.wait(job.id)) == undisturbed(margin_job())


def test_the_time_in_which_runs_fail_in_an_outage_is_given_back(laptop):
    slow_to_fail = 'if x["R"] < 20 and (HERE / "soon").exists(): (HERE / "outage").touch()\n'
    slow_to_fail += 'if (HERE / "outage").exists(): time.sleep(3); raise RuntimeError("no licence")'
    model = MarginModel(laptop.folder / "model", slow_to_fail)
    laptop.up("--models", model.file, slots=1)
    laptop.client.wait(laptop.client.submit(numbered(0)).id)
    (model.folder / "soon").touch()
    job = laptop.client.submit(numbered(1, budget={"max_time": 8}))
    eventually(lambda: (found := laptop.client.job(job.id)).waiting_cause == "outage" or found.finished)
    (model.folder / "soon").unlink()
    (model.folder / "outage").unlink()
    assert answer(laptop.client.wait(job.id)) == undisturbed(numbered(1))
