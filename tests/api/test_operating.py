"""Orders, queues and names, on a service with tokens. The tests write what a coordinator would."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import timedelta

import pytest
from sqlalchemy import delete, update

from quaybeta.client import Client, ServiceError
from quaybeta.spec.errors import InvalidInput
from quaybeta.spec.farm import ModelQueue, Outage
from quaybeta.store import jobs, orders, tables, tokens
from quaybeta.store.tables import now
from tests.api.records import FORMULA, database_of, leading, metrics, save_workers, worker
from tests.support.servers import eventually
from tests.support.walls import example

LIMIT = 4


@pytest.fixture(scope="module")
def started(shared):
    shared.environment["QUAYBETA_MAX_QUEUED_JOBS"] = str(LIMIT)
    created = shared.command("token", "create", "it", "--operator", "--note", "Olga")
    shared.tokens = {"operator": created.stdout.strip()}
    with ExitStack() as stack:
        shared.engine = stack.enter_context(database_of(shared))
        with shared.engine.begin() as db:
            shared.tokens["harbour"] = tokens.create(db, "harbour", "Henk")[1]
            shared.tokens["tunnels"] = tokens.create(db, "tunnels")[1]
        for name, token in shared.tokens.items():
            setattr(shared, name, stack.enter_context(Client(shared.url, token)))
        shared.serve("--no-coordinator")
        yield shared


@pytest.fixture
def service(started):
    with started.engine.begin() as db:
        for table in (tables.jobs, tables.pauses, tables.drains, tables.workers, tables.model_queues):
            db.execute(delete(table))
    return started


def command(service, who, *arguments):
    return service.command(*arguments, QUAYBETA_TOKEN=service.tokens[who], COLUMNS="200")


def page(service, who):
    return service.http.get("/farm", headers={"Authorization": f"Bearer {service.tokens[who]}"}).text


def name_of(service, who, note):
    return f"{note} (token {service.tokens[who].split('_')[1]})"


def ended(service, client, status, hours_ago=0):
    job = client.submit(FORMULA)
    with service.engine.begin() as db:
        moment = now() - timedelta(hours=hours_ago)
        db.execute(update(tables.jobs).where(tables.jobs.c.id == job.id).values(status=status, finished_at=moment))
    return job.id


def test_only_an_operator_pauses_drains_and_resumes_for_all_teams(service):
    save_workers(service.engine, worker("node-1"))
    member = service.harbour
    for order in (
        lambda: member.pause("wall"),
        lambda: member.unpause("wall"),
        lambda: member.drain("node-1"),
        lambda: member.resume_many(statuses=["failed"], all_teams=True),
    ):
        with pytest.raises(ServiceError, match="--operator") as refusal:
            order()
        assert refusal.value.status == 403
    with service.engine.connect() as db:
        assert orders.paused(db) == orders.drained(db) == {}
    assert "/wall/pause" not in page(service, "harbour")
    assert "/wall/pause" in page(service, "operator")
    listed = json.loads(service.command("token", "list", "--json").stdout)["tokens"]
    assert [token["team"] for token in listed if token["operator"]] == ["it"]


def test_a_pause_names_its_author_and_an_unknown_model_gets_a_hint(service):
    assert "is paused" in command(service, "operator", "pause", "wall").stdout
    (model,) = service.harbour.models()
    assert (model.state, model.paused_by) == ("paused", name_of(service, "operator", "Olga"))
    assert service.operator.pause("wall") == model
    assert metrics(service, service.tokens["harbour"])["model_paused wall"] == 1
    assert service.operator.unpause("wall").paused_by is None
    for name in ("wal", "wall/", "wall\0"):
        with pytest.raises(ServiceError, match="did you mean 'wall'"):
            service.operator.pause(name)


def test_only_a_worker_that_can_exit_is_drained(service):
    save_workers(service.engine, worker("nöde-1"), worker("local-1", embedded=True), worker("old-1", state="gone"))
    for name, reason in {"local-1": "part of `quaybeta serve`", "old-1": "left", "nöde": "mean 'nöde-1'"}.items():
        with pytest.raises(ServiceError, match=reason):
            service.operator.drain(name)
    assert service.operator.drain("nöde-1").drained_by == name_of(service, "operator", "Olga")
    with service.engine.connect() as db:
        assert list(orders.drained(db)) == ["nöde-1"]


def test_each_models_queue_is_shown_until_the_coordinator_is_gone(service):
    outage = Outage(since=now(), next_try=now() + timedelta(seconds=30), error="no <licence> for phi=31")
    queues = [
        ModelQueue(name="beam", jobs=2, queued=70, busy=3, slots=4, seats=3, seconds_per_run=12.5),
        ModelQueue(name="plaxis", jobs=1, slots=2, outage=outage),
    ]
    with leading(service.engine, *queues, team="harbour", broker_up=False, broker_fault="OOM <maxmemory>"):
        states = {model.name: model.state for model in service.harbour.models()}
        figures = metrics(service, service.tokens["tunnels"])
        ours = page(service, "harbour")
        theirs = page(service, "tunnels")
        listing = command(service, "harbour", "models").stdout
    assert states == {"beam": "up", "plaxis": "outage", "wall": "no_worker"}
    names = ["jobs", "runs_queued", "slots_busy", "slots", "seats", "run_seconds", "paused", "outage"]
    assert [figures[f"model_{name} beam"] for name in names] == [2, 70, 3, 4, 3, 12.5, 0, 0]
    assert [figures[f"model_{name} wall"] for name in names] == [0] * 8
    assert figures["model_outage plaxis"] == 1
    assert "no &lt;licence&gt; for phi=31" in ours
    assert "OOM &lt;maxmemory&gt;" in ours
    assert "phi=31" not in theirs
    assert "no <licence> for phi=31" in listing
    assert "3/4" in listing

    eventually(lambda: metrics(service, service.tokens["tunnels"])["coordinator_up"] == 0, seconds=20)
    figures = metrics(service, service.tokens["tunnels"])
    assert [figures[f"model_{name} beam"] for name in names] == [0] * 8
    assert {model.state for model in service.harbour.models()} == {"unknown"}


def test_a_wait_and_an_expected_end_are_listed_and_counted(service):
    with leading(service.engine):
        patient = service.harbour.submit(FORMULA)
        stalled = service.harbour.submit(FORMULA)
        end = now().replace(year=2040, month=6, day=15, hour=12)
        with service.engine.begin() as db:
            jobs.advance(db, patient.id, 0, "running", waiting_for="a slot", waiting_cause="slot", expected_end=end)
            jobs.advance(db, stalled.id, 0, None, waiting_for="a worker", waiting_cause="worker", stalled_since=now())
        figures = metrics(service, service.tokens["tunnels"])
        assert "2040-06-15 12:" in page(service, "harbour")
        listing = command(service, "harbour", "jobs").stdout
    assert [figures[f"jobs_waiting {cause}"] for cause in ("slot", "worker", "pause")] == [1, 1, 0]
    assert figures["jobs_stalled"] == 1
    assert "waiting for a slot; expected to end at about 2040-06-1" in listing
    assert name_of(service, "harbour", "Henk") in listing


def test_the_token_says_who_submitted_and_cancelled_whatever_the_client_reports(service):
    job = service.harbour.submit(example("crow-wall-from-springs").dump())
    henk = name_of(service, "harbour", "Henk")
    assert [found.submitted_by for found in service.harbour.jobs().jobs] == [henk, henk]
    headers = {"Authorization": f"Bearer {service.tokens['harbour']}", "X-Quaybeta-User": "Olga"}
    assert service.http.post(f"/api/v1/jobs/{job.id}/cancel", headers=headers).json()["cancelled_by"] == henk
    assert f"Submitted by {henk}.\nCancelled by {henk}." in command(service, "harbour", "status", job.id).stdout
    assert service.harbour.resume(job.id).cancelled_by is None
    assert service.tunnels.submit(FORMULA).submitted_by == f"token {service.tokens['tunnels'].split('_')[1]}"


def test_each_refusal_of_many_is_reported_and_holds_up_no_other(service):
    converged = ended(service, service.harbour, "converged")
    foreign = ended(service, service.tunnels, "failed")
    failed = ended(service, service.harbour, "failed")
    active = service.harbour.submit(FORMULA).id
    done = command(service, "harbour", "resume", converged, foreign, active, failed, failed, "--max-runs", 77, "--json")
    outcome = json.loads(done.stdout)
    reasons = {refusal["id"]: refusal["reason"] for refusal in outcome["refused"]}
    assert (done.returncode, outcome["resumed"]) == (1, [failed])
    assert "has converged" in reasons[converged]
    assert "has not ended" in reasons[active]
    assert reasons[foreign] == f"there is no job '{foreign}'"
    with service.engine.connect() as db:
        assert jobs.record(db, failed).spec["budget"] == {"max_runs": 77}


def test_a_filter_finds_the_teams_jobs_and_for_an_operator_those_of_all(service):
    old = ended(service, service.harbour, "failed", hours_ago=30)
    recent = [ended(service, service.harbour, status, hours_ago=2) for status in ("unconverged", "failed")]
    cancelled = ended(service, service.harbour, "cancelled")
    foreign = ended(service, service.tunnels, "failed")
    assert command(service, "harbour", "resume", "--since", "12h").stdout.split() == recent
    assert service.harbour.resume_many(statuses=["cancelled"]).resumed == [cancelled]
    assert service.operator.resume_many(statuses=["failed"]).resumed == []
    everyones = service.operator.resume_many(statuses=["failed"], all_teams=True)
    assert everyones.model_dump() == {"resumed": [old, foreign], "refused": []}


@pytest.mark.parametrize(
    ("selection", "fault"),
    [
        ({}, "give either"),
        ({"ids": ["a"], "ended_since": "1h"}, "give either"),
        ({"ids": []}, "ids"),
        ({"statuses": ["converged"]}, "statuses"),
        ({"ended_since": "12"}, "ended_since: must be a time ago"),
    ],
)
def test_a_selection_that_is_not_clear_is_refused(service, selection, fault):
    with pytest.raises(InvalidInput, match=fault):
        service.harbour.resume_many(**selection)


def test_resuming_side_by_side_keeps_to_the_limit_of_the_queue(service):
    ids = [ended(service, service.harbour, "failed") for _ in range(3 * LIMIT)]
    with ThreadPoolExecutor(len(ids)) as threads:
        outcomes = list(threads.map(lambda job_id: service.harbour.resume_many([job_id]), ids))
    reasons = [refusal.reason for outcome in outcomes for refusal in outcome.refused]
    assert service.harbour.jobs(status="queued").total == LIMIT
    assert [f"at most {LIMIT} queued" in reason for reason in reasons] == [True] * (2 * LIMIT)
