import csv
import io
import json

import pytest
import yaml

from quaybeta.client import ServiceError
from quaybeta.spec.errors import InvalidInput
from tests.support.models import BETA, MarginModel, answer, margin_job
from tests.support.servers import eventually

BODY = """
if x.get("held"): hold_while("hold")
if x.get("broken") or (x.get("flaky") and (HERE / "outage").exists()): raise RuntimeError("=no licence <b>")
if x.get("brittle") and x["R"] < x["S"]: return {"collapsed": True}
"""


@pytest.fixture(scope="module")
def model(shared):
    return MarginModel(shared.folder / "model", BODY)


@pytest.fixture(scope="module")
def service(shared, model):
    shared.up("--models", model.file)
    return shared


def job_with(flag, **changes):
    """A job whose runs no other test's job shares."""
    return margin_job(model={"name": "margin", "inputs": {"R": "R", "S": "S", flag: 1}}, **changes)


def run(service, job):
    return service.client.wait(service.client.submit(job).id)


def refusal(reply, status):
    assert reply.status_code == status
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


@pytest.mark.parametrize(("write", "kind"), [(json.dumps, "application/json"), (yaml.dump, "application/yaml")])
def test_a_job_in_json_or_yaml_gets_its_beta(service, write, kind):
    reply = service.http.post("/api/v1/jobs", content=write(margin_job()), headers={"Content-Type": kind})
    assert (reply.status_code, reply.json()["status"]) == (201, "queued")
    service.client.wait(reply.json()["id"])
    result = service.http.get(reply.headers["Location"]).json()
    assert result["status"] == "converged"
    assert result["limit_states"]["z"]["beta"] == pytest.approx(BETA, abs=1e-3)
    assert result["limit_states"]["z"]["alpha"] == pytest.approx({"R": 0.8, "S": -0.6}, abs=1e-3)


def test_a_second_job_reuses_every_run_for_the_same_answer(service, model):
    first = run(service, job_with("reuse"))
    calls = len(model.started())
    second = run(service, job_with("reuse"))
    assert (second.model_runs, second.reused_runs, len(model.started())) == (0, first.model_runs, calls)
    assert answer(second) == answer(first)


def test_jobs_that_want_the_same_runs_at_the_same_time_share_them(service, model):
    job, before = job_with("held", constants={"a": 1}), len(model.started())
    job["model"]["inputs"]["twins"] = 1
    (model.folder / "hold").touch()
    ids = [service.client.submit(job).id for _ in range(2)]
    eventually(lambda: all(service.client.job(i).status == "running" for i in ids))
    (model.folder / "hold").unlink()
    first, second = map(service.client.wait, ids)
    assert answer(first) == answer(second)
    assert first.model_runs + second.model_runs == len(model.started()) - before == answer(first)["runs"]


def test_the_event_stream_can_be_picked_up_again(service):
    job = service.client.submit(job_with("events"))
    events = list(service.client.events(job.id))
    assert [event.id for event in events] == list(range(1, len(events) + 1))
    assert [e.job.status for e in events if e.type == "status"] == ["queued", "running", "converged"]
    assert events[-1].job == service.client.job(job.id)
    assert list(service.client.events(job.id, after=2)) == events[2:]
    assert list(service.client.events(job.id, after=len(events))) == []


def test_the_same_idempotency_key_gives_the_same_job(service):
    first, second = (service.client.submit(margin_job(), idempotency_key="k") for _ in range(2))
    assert first.id == second.id
    with pytest.raises(ServiceError, match="another job"):
        service.client.submit(margin_job(seed=7), idempotency_key="k")


def test_jobs_are_paged_and_filtered(service):
    ids = [run(service, margin_job(name=f"100%_pier {n}")).id for n in range(3)]
    page = service.client.jobs(search="100%_PIER", status="converged", limit=2, offset=1)
    assert ([job.id for job in page.jobs], page.total) == ([ids[1], ids[0]], 3)
    assert service.client.jobs(search="1%pier").total == 0


def test_a_cancelled_job_frees_its_slots_and_can_be_resumed(service, model):
    (model.folder / "hold").touch()
    job = service.client.submit(job_with("held"))
    eventually(lambda: any(a.job == job.id for w in service.client.workers() for a in w.running))
    assert service.client.cancel(job.id).status == "cancelled"
    assert run(service, job_with("meanwhile")).status == "converged"
    (model.folder / "hold").unlink()
    service.client.resume(job.id)
    assert service.client.wait(job.id).limit_states["z"].beta == pytest.approx(BETA, abs=1e-3)
    for action in ("cancel", "resume"):
        refusal(service.http.post(f"/api/v1/jobs/{job.id}/{action}"), 409)


def test_a_job_stops_within_its_budget_and_goes_on_with_a_larger_one(service, model):
    before = len(model.started())
    job = run(service, job_with("budget", method={"type": "directional"}, budget={"max_runs": 60}))
    assert job.status == "unconverged"
    assert 30 < job.model_runs <= 60
    service.client.resume(job.id, max_runs=100_000)
    job = service.client.wait(job.id)
    assert job.limit_states["z"].beta == pytest.approx(BETA, abs=0.1)
    assert (job.status, job.model_runs) == ("converged", len(model.started()) - before)


def test_collapse_counts_as_failure(service):
    job = run(service, job_with("brittle", method={"type": "directional"}, limit_states={"z": "margin + 100"}))
    assert job.limit_states["z"].beta == pytest.approx(BETA, abs=0.1)
    assert job.limit_states["z"].collapse_share == 1
    assert job.collapsed_runs == len(list(service.client.runs(job.id, status="collapsed"))) > 0


def test_a_model_that_always_fails_fails_the_job_with_its_own_words(service):
    job = run(service, job_with("broken"))
    assert job.status == "failed"
    assert "=no licence" in job.error
    assert {(r.status, r.attempts) for r in service.client.runs(job.id)} == {("error", 3)}


def test_resuming_tries_error_runs_again_and_keeps_their_record(service, model):
    (model.folder / "outage").touch()
    failed = run(service, job_with("flaky"))
    (model.folder / "outage").unlink()
    service.client.resume(failed.id)
    job = service.client.wait(failed.id)
    assert (failed.status, job.status, job.error, job.error_runs) == ("failed", "converged", None, failed.error_runs)


def test_a_misspelt_output_is_named_after_the_first_run(service):
    job = run(service, margin_job(limit_states={"z": "margn"}))
    assert job.status == "failed"
    assert job.faults[0].field == "limit_states.z"
    assert "did you mean 'margin'" in job.error


def test_runs_come_as_csv(service):
    job = run(service, margin_job())
    rows = list(csv.DictReader(io.StringIO(service.http.get(f"/api/v1/jobs/{job.id}/runs?format=csv").text)))
    assert len(rows) == job.model_runs + job.reused_runs
    assert all(float(row["output.margin"]) == float(row["input.R"]) - float(row["input.S"]) for row in rows)


@pytest.mark.parametrize(
    ("change", "field", "cause"),
    [
        ({"model": {"name": "margn"}}, "model.name", "did you mean 'margin'"),
        ({"model": {"type": "python", "function": "os:getcwd"}}, "model.function", "may not carry code"),
        ({"model": {"type": "command", "command": ["ls"]}}, "model.command", "may not carry code"),
        ({"limit_state": {"z": "R"}}, "limit_state", "did you mean 'limit_states'"),
        ({"limit_states": {"z": "__import__('os')"}}, "limit_states.z", "unknown function"),
        ({"limit_states": {}}, "limit_states", ""),
        ({"variables": {"R": {"distribution": "normal", "mean": 1, "std": -1}}}, "variables.R.std", "0"),
    ],
)
def test_bad_input_is_refused_by_field_and_cause(service, change, field, cause):
    error = refusal(service.http.post("/api/v1/jobs", json=margin_job(**change)), 422)["errors"][0]
    assert error["field"] == field
    assert cause in error["message"]


def test_the_client_raises_the_services_faults(service):
    with pytest.raises(InvalidInput, match=r"sead \(line 2\): unknown field; did you mean 'seed'"):
        service.client.submit("name: x\nsead: 1\n")


def test_other_mistakes_are_problem_documents_too(service):
    assert refusal(service.http.get("/api/v1/jobs?status=runing"), 422)["errors"][0]["field"] == "status"
    refusal(service.http.get("/api/v1/jobs/0123456789ab"), 404)
    refusal(service.http.get("/api/v1/jobs/%00"), 404)
    refusal(service.http.put("/api/v1/jobs"), 405)
    refusal(service.http.post("/api/v1/jobs", content=b"\xff\x00{"), 422)


def test_the_openapi_document_describes_the_job(service):
    document = service.http.get("/openapi.json").json()
    assert "limit_states" in document["components"]["schemas"]["Job"]["properties"]
    assert service.http.get("/docs").status_code == 200
    assert service.http.get("/static/swagger/swagger-ui-bundle.js").status_code == 200


def test_the_command_line_is_a_client(service, model):
    path = model.job_file(model={"name": "margin"}, name="[bold]from the shell")
    submitted = service.command("submit", path, "--wait", "--json")
    job = json.loads(submitted.stdout)
    assert (submitted.returncode, job["status"]) == (0, "converged")
    assert "[bold]from the shell" in service.command("jobs").stdout
    assert "beta 3.000" in service.command("status", job["id"]).stdout
    refused = service.command("cancel", job["id"])
    assert (refused.returncode, refused.stderr) == (1, "error: the job has already ended as converged\n")
