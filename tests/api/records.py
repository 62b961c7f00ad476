"""Stands in for a coordinator by writing its records, to reach at will the states that a real one passes through."""

from contextlib import contextmanager

from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import insert

from quaybeta.spec.farm import Load, WorkerStatus
from quaybeta.store import farm, tables
from quaybeta.store.database import open_database
from quaybeta.store.leadership import SERVICE, lead
from quaybeta.store.tables import now
from tests.support.analysis import STANDARD

FORMULA = {"variables": {"x": STANDARD}, "limit_states": {"z": "3 - x"}, "method": "form"}


@contextmanager
def database_of(deployment):
    (data := deployment.folder / ".quaybeta").mkdir(exist_ok=True)
    engine = open_database(deployment.environment.get("QUAYBETA_DATABASE_URL"), data)
    try:
        yield engine
    finally:
        engine.dispose()


@contextmanager
def leading(engine, *queues, team=None, **load):
    with lead(engine, SERVICE, patience=600) as held:
        assert held
        with engine.begin() as db:
            farm.save_load(db, Load(**{"time": now(), "slots": 0, "busy": 0, "queued": 0, "broker_up": True} | load))
            farm.save_queues(db, [(queue, team) for queue in queues])
        yield


def worker(worker_id, **changes):
    fields = {"id": worker_id, "host": "node", "slots": 4, "state": "up", "models": ["wall"], "set_aside": []}
    return WorkerStatus(**fields | {"runs": 0, "errors": 0, "last_seen": now()} | changes)


def save_workers(engine, *statuses):
    rows = [{"id": s.id, "status": s.model_dump(mode="json"), "last_seen": s.last_seen} for s in statuses]
    with engine.begin() as db:
        db.execute(insert(tables.workers), rows)


def metrics(deployment, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    families = text_string_to_metric_families(deployment.http.get("/metrics", headers=headers).text)
    samples = [sample for family in families for sample in family.samples]
    return {" ".join([s.name.removeprefix("quaybeta_"), *s.labels.values()]): s.value for s in samples}
