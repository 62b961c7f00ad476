import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from quaybeta.client import ServiceError
from tests.support.analysis import STANDARD
from tests.support.models import MarginModel, margin_job
from tests.support.servers import eventually

FORMULA = {"variables": {"x": STANDARD}, "limit_states": {"z": "3 - x"}, "method": "form"}
ENDLESS = {
    "variables": {f"x{i}": STANDARD for i in range(30)},
    "limit_states": {"z": "3 - x0 + " + " + ".join(f"sin(x{i % 30}) / 1000" for i in range(400))},
    "method": {"type": "directional", "target_cov": 0.001, "max_rays": 10_000_000},
}


@pytest.fixture
def service(laptop):
    laptop.model = MarginModel(laptop.folder / "model", "time.sleep(0.02)")
    laptop.environment["QUAYBETA_MAX_QUEUED_JOBS"] = "5"
    laptop.up("--models", laptop.model.file)
    return laptop


def test_a_short_job_passes_heavy_arithmetic_and_long_sampling(service):
    long = [ENDLESS, ENDLESS, ENDLESS, margin_job(method={"type": "directional", "target_cov": 0.001})]
    ids = [service.client.submit(job).id for job in long]
    eventually(lambda: service.client.job(ids[-1]).model_runs > 10)
    assert service.client.wait(service.client.submit(margin_job()).id).status == "converged"
    assert {service.client.job(i).status for i in ids} == {"running"}


def test_a_time_budget_ends_a_job_with_what_it_has_and_resume_extends_it(service):
    job = service.client.wait(service.client.submit(ENDLESS | {"budget": {"max_time": 2}}).id)
    assert (job.status, job.limit_states["z"].converged) == ("unconverged", False)
    assert "time budget of 2 s" in job.warnings[0]
    assert "best estimate when it stopped" in job.limit_states["z"].warnings[-1]
    resumed = service.command("resume", job.id, "--max-time", "4s", "--wait", "--json")
    assert resumed.returncode == 3
    assert json.loads(resumed.stdout)["elapsed"] >= 4


def test_a_job_waits_for_its_start_time_and_says_so(service):
    soon = datetime.now(UTC) + timedelta(seconds=2)
    job = service.client.submit(FORMULA | {"start_after": soon.isoformat()})
    events = list(service.client.events(job.id))
    assert any("its start time" in (event.job.waiting_for or "") for event in events)
    assert events[-1].job.started_at >= soon


def test_the_queue_has_a_limit(service):
    for _ in range(5):
        service.client.submit(FORMULA, start_after="2999-01-01")
    with pytest.raises(ServiceError, match="at most 5 queued") as refusal:
        service.client.submit(FORMULA)
    assert refusal.value.status == 429


def test_a_body_that_is_too_large_is_refused_with_or_without_a_length(service):
    for body in (b" " * 1_000_001, iter([b" " * 600_000] * 2)):
        assert service.http.post("/api/v1/jobs", content=body).status_code == 413


def test_a_folder_is_submitted_and_one_bad_file_holds_up_no_other(service):
    for name, job in {"a.yaml": FORMULA, "b.yml": FORMULA | {"sed": 1}, "c.yaml": margin_job()}.items():
        (service.model.folder / name).write_text(yaml.safe_dump(job))
    done = service.command("submit", service.model.folder, "--priority", 7, "--after", "2020-01-01", "--wait", "--json")
    assert done.returncode == 2
    assert "b.yml: sed (line" in done.stderr
    assert [(job["status"], job["priority"]) for job in json.loads(done.stdout)["jobs"]] == [("converged", 7)] * 2


def test_old_jobs_are_pruned_but_not_active_ones(service):
    service.client.wait(service.client.submit(margin_job()).id)
    waiting = service.client.submit(FORMULA, start_after="2999-01-01")
    assert service.command("prune", "--older-than", "30").returncode == 2
    assert service.command("prune", "--older-than", "1h").stdout == "Deleted 0 jobs.\n"
    assert service.command("prune", "--older-than", "0.01s").stdout == "Deleted 1 jobs.\n"
    assert [job.id for job in service.client.jobs().jobs] == [waiting.id]


def test_metrics_and_logs_are_for_machines(service):
    job = service.client.wait(service.client.submit(margin_job()).id)
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    figures = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert figures["quaybeta_jobs", "converged"] == figures["quaybeta_coordinator_up",] == 1
    assert (figures["quaybeta_stored_runs", "model"], figures["quaybeta_slots",]) == (job.model_runs, 2)
    lines = [json.loads(line) for line in (service.folder / "000-serve.log").read_text().splitlines()]
    assert [line["message"].split()[2] for line in lines if line.get("job") == job.id] == ["started", "ended"]


def test_schemathesis_finds_no_server_error(farm):
    farm.serve()
    job = farm.client.wait(farm.client.submit(FORMULA).id)
    (farm.folder / "schemathesis.toml").write_text(f'[parameters]\njob_id = "{job.id}"\n')
    options = "--checks not_a_server_error --max-examples 25 --seed 1 --phases fuzzing --suppress-health-check all"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{farm.url}/openapi.json", *options.split()]
    done = subprocess.run([*command, "--exclude-method", "DELETE"], cwd=farm.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "passed" in done.stdout
    assert "Traceback" not in farm.logs()
